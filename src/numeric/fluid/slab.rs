//! A slab of levels as a scattering matrix, and Redheffer's star product of two alike.
//!
//! A slab entered from below in a rising state is left at the top (T↑) or back at the bottom (R↑); T↓ and R↓ are the
//! same from above. With W = (I - R↑R↓)^-1, two slabs make T↑' = T↑·W·T↑ and R↑' = R↑ + T↑·W·R↑·T↓, and likewise
//! downward. W comes from Grassmann-Taksar-Heyman elimination on whichever side has fewer states.

use super::censored::Censored;
use super::{FALLING, RISING};
use crate::numeric::Matrix;
use crate::numeric::simd::kernel::{axpy, sum, vectorised};

/// The most changes of state within the thinnest slab that are followed. One more has a chance of 1e-16.
const MOST_CHANGES: usize = 3;

/// Each matrix has a row for each state that can enter from one side.
pub(super) struct FluidSlab {
    pub(super) height: f64,
    /// The state in which the far side is reached.
    pub(super) through: [Matrix; 2],
    /// The state in which the near side is reached again.
    pub(super) back: [Matrix; 2],
    /// Each reward earned inside, and then each weighted by the height above the slab's bottom.
    pub(super) earned: [Matrix; 2],
}

/// What it takes to halve a slab again.
pub(super) struct Halving {
    /// By the side entered and then the direction, the expected crossings of the middle in each state.
    pub(super) crossings: [[Matrix; 2]; 2],
    /// What is earned in one half.
    pub(super) earned: [Matrix; 2],
}

impl FluidSlab {
    /// A slab in which the state seldom changes. With S the generator over the speeds, the trapezoidal rule gives the
    /// Cayley transform (I - hS/2)^-1·(I + hS/2), which has S's own eigenvectors and is stochastic.
    pub(super) fn thin(chain: &Censored, height: f64) -> Self {
        let size = chain.len();
        let scale = |state: usize| height / 2.0 / chain.speeds[state];
        let stays = |state: usize| 1.0 / (1.0 + scale(state) * chain.leaving[state]);
        // The inverse, by Jacobi's iteration. It is the mean flow through the slab.
        let mut mean = Matrix::from_fn(size, |from, to| if from == to { stays(from) } else { 0.0 });
        for _ in 0..MOST_CHANGES {
            let mut next = Matrix::zeros(size, size);
            for (from, moves) in chain.moves.iter().enumerate() {
                next[from][from] = stays(from);
                moves.iter().for_each(|&(to, rate)| axpy(&mut next[from], stays(from) * scale(from) * rate, &mean[to]));
            }
            mean = next;
        }
        let kinds = chain.rewards.columns();
        let rewards = Matrix::tabulated(size, 2 * kinds, |state, column| {
            2.0 * scale(state) * chain.rewards[state][column % kinds] * if column < kinds { 1.0 } else { height / 2.0 }
        });
        let earned = mean.times(&rewards);
        let leaves = Matrix::from_fn(size, |from, to| 2.0 * mean[from][to] - f64::from(from == to));
        let sides = [RISING, FALLING];
        Self {
            height,
            through: sides.map(|side| leaves.part(chain.side(side), chain.side(side))),
            back: sides.map(|side| leaves.part(chain.side(side), chain.side(1 - side))),
            earned: sides.map(|side| earned.part(chain.side(side), 0..2 * kinds)),
        }
        .conserving()
    }

    /// About the multiply-adds of one doubling.
    pub(super) fn cost(chain: &Censored) -> usize {
        let [rising, falling] = [RISING, FALLING].map(|side| chain.side(side).len());
        let (many, few) = (rising.max(falling), rising.min(falling));
        many.pow(3) + 3 * many * many * few + 4 * many * few * few + 3 * few.pow(3)
    }

    /// Two of this slab, one on the other. `None` if some state never leaves them, which only underflow can bring about.
    pub(super) fn doubled(self) -> Option<(Self, Halving)> {
        let Self { height, through, back, earned } = self;
        let many = if through[RISING].rows() >= through[FALLING].rows() { RISING } else { FALLING };
        let few = 1 - many;
        let passing = through[many].row_sums();
        let escapes = |state: usize| sum(&through[few][state]) + crate::numeric::dot(&back[few][state], &passing);
        let bounces = back[few].times(&back[many]).visits((0..back[few].rows()).map(escapes).collect())?;

        let mut crossings: [[Matrix; 2]; 2] = Default::default();
        crossings[many][few] = through[many].times(&back[many]).times(&bounces);
        crossings[few][few] = through[few].times(&bounces);
        crossings[many][many] = through[many].clone().plus_product(&crossings[many][few], &back[few]);
        crossings[few][many] = crossings[few][few].times(&back[few]);

        // A rising crossing enters the upper half, and so does the flow from above.
        let lifted = earned.each_ref().map(|earned| lifted(earned, height));
        let in_all = |side: usize, first: &Matrix| {
            let with_upper = first.clone().plus_product(&crossings[side][RISING], &lifted[RISING]);
            with_upper.plus_product(&crossings[side][FALLING], &earned[FALLING])
        };
        let [back_up, back_down] = back;
        let slab = Self {
            height: 2.0 * height,
            through: [RISING, FALLING].map(|side| crossings[side][side].times(&through[side])),
            back: [
                back_up.plus_product(&crossings[RISING][FALLING], &through[FALLING]),
                back_down.plus_product(&crossings[FALLING][RISING], &through[RISING]),
            ],
            earned: [in_all(RISING, &earned[RISING]), in_all(FALLING, &lifted[FALLING])],
        };
        Some((slab.conserving(), Halving { crossings, earned }))
    }

    /// The same slab with each row scaled to add up to 1. A leak of one rounding would double along with the height.
    fn conserving(mut self) -> Self {
        vectorised(
            #[inline(always)]
            || {
                for (through, back) in self.through.iter_mut().zip(&mut self.back) {
                    for state in 0..through.rows() {
                        let factor = 1.0 / (sum(&through[state]) + sum(&back[state]));
                        through[state].iter_mut().for_each(|chance| *chance *= factor);
                        back[state].iter_mut().for_each(|chance| *chance *= factor);
                    }
                }
            },
        );
        self
    }
}

/// `earned`, with the heights counted from `lift` further down.
fn lifted(earned: &Matrix, lift: f64) -> Matrix {
    let mut lifted = earned.clone();
    for state in 0..earned.rows() {
        let (plain, weighted) = lifted[state].split_at_mut(earned.columns() / 2);
        axpy(weighted, lift, plain);
    }
    lifted
}
