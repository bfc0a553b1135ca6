//! A stretch of levels of a Markov-modulated random walk, as a whole: where the walk leaves it, given where it enters.
//!
//! Two slabs make one of twice the thickness by a few matrix products. That is the doubling form of cyclic reduction, and it
//! subtracts nothing unless the crossings are [binned](super::bins). See Bini, Iannazzo and Meini (2012), in docs/models.md.

use std::ops::Range;

use super::bins::{Binning, Crossings};
use crate::numeric::Matrix;
use crate::numeric::simd::kernel::{axpy, sum};

/// A walk whose phase moves by `next`. The new phase then draws a rise, and the level moves by that less `fall`.
pub(super) struct Moves<'a> {
    pub(super) next: &'a Matrix,
    pub(super) rises: &'a [Vec<f64>],
    pub(super) fall: usize,
    /// The states of crossing a cut upward, and downward.
    pub(super) ups: Crossings,
    pub(super) downs: Crossings,
}

/// The chances of passing the cut that is `levels` levels under a walk by 0, 1, … levels.
fn falling(law: &[f64], fall: usize, levels: usize) -> impl Iterator<Item = f64> {
    (0..fall.saturating_sub(levels)).rev().map(|rise| law.get(rise).copied().unwrap_or(0.0))
}

/// The same for the cut that is `levels` levels above it.
fn rising(law: &[f64], fall: usize, levels: usize) -> impl Iterator<Item = f64> {
    law.iter().skip(fall + 1 + levels).copied()
}

impl<'a> Moves<'a> {
    pub(super) fn new(next: &'a Matrix, rises: &'a [Vec<f64>], fall: usize, binning: Option<Binning>) -> Self {
        let ups = Crossings::new(rises.iter().map(|law| rising(law, fall, 0).collect()), binning);
        // In a deep tail a fall counts for less than it is, so its error must be smaller by as much.
        let untilted =
            |Binning { tolerance, tilt }| Binning { tolerance: tolerance * (-tilt * fall as f64).exp(), tilt: 0.0 };
        let downs = Crossings::new(rises.iter().map(|law| falling(law, fall, 0).collect()), binning.map(untilted));
        Self { next, rises, fall, ups, downs }
    }

    /// The numbers of states of crossing up and down.
    pub(super) fn crossings(&self) -> [usize; 2] {
        [self.ups.len(), self.downs.len()]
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
        for level in 0..levels {
            let (mut lower, mut higher) = (vec![0.0; down], vec![0.0; up]);
            for (to, law) in self.rises.iter().enumerate() {
                self.downs.gather(to, falling(law, self.fall, level), &mut lower);
                self.ups.gather(to, rising(law, self.fall, levels - 1 - level), &mut higher);
            }
            for (from, to) in (0..phases).flat_map(|from| (0..phases).map(move |to| (from, to))) {
                let (state, chance) = (level * phases + from, self.next[from][to]);
                let (downs, ups) = (self.downs.states[to].clone(), self.ups.states[to].clone());
                axpy(&mut downward[state][downs.clone()], chance, &lower[downs]);
                axpy(&mut upward[state][ups.clone()], chance, &higher[ups]);
            }
        }
        [downward, upward]
    }
}

/// By the state of entry, the chances of each state of leaving.
#[derive(Default)]
pub(super) struct LevelSlab {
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

impl LevelSlab {
    /// A slab of a few `levels`, by the fundamental matrix of all its states. `None` if the walk can be caught in it.
    pub(super) fn thin(moves: &Moves, levels: usize) -> Option<(Self, Visits)> {
        let phases = moves.rises.len();
        let inner = Matrix::from_fn(levels * phases, |from, to| {
            let rise = (moves.fall + to / phases).checked_sub(from / phases);
            moves.next[from % phases][to % phases]
                * rise.and_then(|rise| moves.rises[to % phases].get(rise)).unwrap_or(&0.0)
        });
        let exits = moves.exits(levels);
        let leaks = exits[0].row_sums().iter().zip(exits[1].row_sums()).map(|(down, up)| down + up).collect();
        let visits = inner.visits(leaks)?;
        let [downward, upward] = exits.map(|exits| visits.times(&exits));
        let by_level =
            Matrix::tabulated(levels * phases, levels, |from, level| sum(&visits[from][level * phases..][..phases]));
        // A move that has more levels to pass than the slab holds goes straight through.
        let entered = |crossings: &Crossings, level: &dyn Fn(usize) -> usize, onward: &Matrix, passes: bool| {
            let mut rows = Matrix::zeros(crossings.len(), onward.columns());
            for (state, (phase, shape)) in crossings.shapes().enumerate() {
                for (ahead, &share) in shape.iter().enumerate().take(levels).filter(|(_, share)| **share != 0.0) {
                    axpy(&mut rows[state], share, &onward[level(ahead) * phases + phase]);
                }
                if passes {
                    crossings.gather(phase, shape.into_iter().skip(levels), &mut rows[state]);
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
        let mut leaks = self.through_down.row_sums();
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
            || self.returns(back_down, Some(&through_up.row_sums())),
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
