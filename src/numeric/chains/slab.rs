//! A stretch of levels of a Markov-modulated random walk, as a whole: where the walk leaves it, given where it enters.
//!
//! Two slabs make one of twice the thickness by a few matrix products. That is the doubling form of cyclic reduction, and it
//! subtracts nothing. See Bini, Iannazzo and Meini (2012), in docs/models.md.

use std::ops::Range;

use crate::numeric::Matrix;
use crate::numeric::simd::kernel::sum;

/// A walk whose phase moves by `next`. The new phase then draws a rise, and the level moves by that less `fall`.
///
/// A move crosses a cut in a state that says where it will land: its phase, and how many levels it has still to pass.
pub(super) struct Moves<'a> {
    pub(super) next: &'a Matrix,
    pub(super) rises: &'a [Vec<f64>],
    pub(super) fall: usize,
    /// For each phase, its states of crossing up and down.
    pub(super) ups: Vec<Range<usize>>,
    pub(super) downs: Vec<Range<usize>>,
}

fn consecutive(lengths: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let mut end = 0;
    let next = |length| {
        end += length;
        end - length..end
    };
    lengths.map(next).collect()
}

impl<'a> Moves<'a> {
    pub(super) fn new(next: &'a Matrix, rises: &'a [Vec<f64>], fall: usize) -> Self {
        let least = |law: &Vec<f64>| law.iter().position(|&chance| chance > 0.0).unwrap_or(0);
        let ups = consecutive(rises.iter().map(|law| law.len().saturating_sub(fall + 1)));
        let downs = consecutive(rises.iter().map(|law| fall.saturating_sub(least(law))));
        Self { next, rises, fall, ups, downs }
    }

    /// The states of crossing up and down.
    pub(super) fn crossings(&self) -> [usize; 2] {
        [&self.ups, &self.downs].map(|states| states.last().map_or(0, |last| last.end))
    }

    /// The chances of moving between the phases with a rise in `rises`.
    pub(super) fn within(&self, rises: Range<usize>) -> Matrix {
        let shares: Vec<f64> =
            self.rises.iter().map(|law| law.iter().take(rises.end).skip(rises.start).sum()).collect();
        Matrix::from_fn(shares.len(), |from, to| self.next[from][to] * shares[to])
    }

    /// From each phase on each of `levels` levels, the chances of leaving them all downward, and upward.
    pub(super) fn exits(&self, levels: usize) -> [Matrix; 2] {
        let phases = self.rises.len();
        let [up, down] = self.crossings();
        let [mut downward, mut upward] = [down, up].map(|columns| Matrix::zeros(levels * phases, columns));
        for state in 0..levels * phases {
            let (level, next) = (state / phases, &self.next[state % phases]);
            for (to, law) in self.rises.iter().enumerate() {
                let lower = (0..self.fall.saturating_sub(level)).rev().map(|rise| law.get(rise).unwrap_or(&0.0));
                let higher = law.iter().skip(self.fall + levels - level);
                let put = |(out, chance): (&mut f64, &f64)| *out = next[to] * chance;
                downward[state][self.downs[to].clone()].iter_mut().zip(lower).for_each(put);
                upward[state][self.ups[to].clone()].iter_mut().zip(higher).for_each(put);
            }
        }
        [downward, upward]
    }
}

/// By the state of entry, the chances of each state of leaving.
#[derive(Default)]
pub(super) struct Slab {
    /// Entered from below, and left downward or upward.
    pub(super) back_down: Matrix,
    pub(super) through_up: Matrix,
    /// Entered from above, and left downward or upward.
    pub(super) through_down: Matrix,
    pub(super) back_up: Matrix,
}

/// By the state of entry from below and from above, the visits to each level of a slab.
pub(super) struct Visits(pub(super) [Matrix; 2]);

/// By the state of entry from below and from above, the downward crossings of the middle of a doubled slab.
pub(super) struct Middle(pub(super) [Matrix; 2]);

pub(super) fn row_sums(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.rows()).map(|row| sum(&matrix[row])).collect()
}

impl Slab {
    /// A slab of a few `levels`, by the fundamental matrix of all its states. `None` if the walk can be caught in it.
    pub(super) fn thin(moves: &Moves, levels: usize) -> Option<(Self, Visits)> {
        let phases = moves.rises.len();
        let inner = Matrix::from_fn(levels * phases, |from, to| {
            let rise = (moves.fall + to / phases).checked_sub(from / phases);
            moves.next[from % phases][to % phases]
                * rise.and_then(|rise| moves.rises[to % phases].get(rise)).unwrap_or(&0.0)
        });
        let exits = moves.exits(levels);
        let leaks = row_sums(&exits[0]).iter().zip(row_sums(&exits[1])).map(|(down, up)| down + up).collect();
        let visits = inner.visits(leaks)?;
        let [downward, upward] = exits.map(|exits| visits.times(&exits));
        let by_level =
            Matrix::tabulated(levels * phases, levels, |from, level| sum(&visits[from][level * phases..][..phases]));
        // A move that has more levels to pass than the slab holds goes straight through.
        let entered = |states: &[Range<usize>], level: &dyn Fn(usize) -> usize, onward: &Matrix, passes: bool| {
            let mut rows = Matrix::zeros(states[phases - 1].end, onward.columns());
            for (phase, states) in states.iter().enumerate() {
                for (ahead, state) in states.clone().enumerate() {
                    if ahead < levels {
                        rows[state].copy_from_slice(&onward[level(ahead) * phases + phase]);
                    } else if passes {
                        rows[state][state - levels] = 1.0;
                    }
                }
            }
            rows
        };
        let from_below = |onward, passes| entered(&moves.ups, &|ahead| ahead, onward, passes);
        let from_above = |onward, passes| entered(&moves.downs, &|ahead| levels - 1 - ahead, onward, passes);
        let slab = Self {
            back_down: from_below(&downward, false),
            through_up: from_below(&upward, true),
            through_down: from_above(&downward, true),
            back_up: from_above(&upward, false),
        };
        Some((slab, Visits([from_below(&by_level, false), from_above(&by_level, false)])))
    }

    /// Does two pieces of work, at once if the slab has states enough to repay a second thread.
    fn both<A: Send, B: Send>(&self, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
        if self.through_up.rows() + self.through_down.rows() > 150 { rayon::join(a, b) } else { (a(), b()) }
    }

    /// The downward crossings of its top for each first one, where what lies above sends the walk `back` and lets the share
    /// `escapes` of it go for good.
    fn returns(&self, back: &Matrix, escapes: Option<&[f64]>) -> Option<Matrix> {
        let mut leaks = row_sums(&self.through_down);
        for (state, leak) in leaks.iter_mut().enumerate() {
            *leak += escapes.map_or(0.0, |escapes| crate::numeric::dot(&self.back_up[state], escapes));
        }
        self.back_up.times(back).visits(leaks)
    }

    /// Under levels that always send the walk `back`: how the whole sends it back, and by the state of entry, the downward
    /// crossings of the slab's top.
    pub(super) fn under(&self, back: &Matrix) -> Option<[Matrix; 2]> {
        let (returns, reflected) = self.both(|| self.returns(back, None), || self.through_up.times(back));
        let crossings = reflected.times(&returns?);
        let mut whole = self.back_down.clone().plus_product(&crossings, &self.through_down);
        normalise(&mut [&mut whole]);
        Some([whole, crossings])
    }

    pub(super) fn doubled(&self) -> Option<(Self, Middle)> {
        let Self { back_down, through_up, through_down, back_up } = self;
        let (returns, [reflected, out_at_top, straight_up]) = self.both(
            || self.returns(back_down, Some(&row_sums(through_up))),
            || [through_up.times(back_down), back_up.times(through_up), through_up.times(through_up)],
        );
        let returns = returns?;
        // The crossings of the middle from one side, and with them the ways out, added to those that never cross it downward.
        let side = |reaching: &Matrix, mut down: Matrix, mut up: Matrix| {
            let crossings = reaching.times(&returns);
            (down, up) = (down.plus_product(&crossings, through_down), up.plus_product(&crossings, &out_at_top));
            normalise(&mut [&mut down, &mut up]);
            [crossings, down, up]
        };
        let ([from_below, back_down, through_up], [from_above, through_down, back_up]) = self.both(
            || side(&reflected, back_down.clone(), straight_up),
            || side(through_down, Matrix::zeros(returns.rows(), returns.rows()), back_up.clone()),
        );
        let slab = Self { back_down, through_up, through_down, back_up };
        Some((slab, Middle([from_below, from_above])))
    }
}

/// Makes the rows of `parts`, side by side, add up to 1. Else each doubling would double the rounding in their sums.
pub(super) fn normalise(parts: &mut [&mut Matrix]) {
    for row in 0..parts[0].rows() {
        let factor = 1.0 / parts.iter().map(|part| sum(&part[row])).sum::<f64>();
        parts.iter_mut().for_each(|part| part[row].iter_mut().for_each(|chance| *chance *= factor));
    }
}
