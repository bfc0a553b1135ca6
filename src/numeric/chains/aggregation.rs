//! The stationary law of a chain with a very wide band, by iterative aggregation and disaggregation.
//!
//! A move is a rise and then a row of a quasi-Toeplitz matrix. The levels are cut into bins, each much narrower than a move.
//! Given the law's shape within each bin, the bins form a small chain, which elimination solves. One move from that solution
//! gives better shapes, since a wide move forgets where in its bin it began. The fixed point is the exact law. A round gains
//! about two digits at any load, and nothing is subtracted.

use std::ops::Range;

use rayon::prelude::*;

use super::banded::stationary;
use super::eliminate::Banded;
use super::quasi_toeplitz::QuasiToeplitz;
use crate::error::Result;
use crate::numeric::simd::kernel::{axpy, direct, sum, vectorised};
use crate::numeric::{Budget, EXTRAPOLATED, LEFT_OVER, SCALE, Weights, Window, flushed};

const STAGE: &str = "aggregating levels";

/// The bins in one standard deviation of a move. A round leaves about the square of its inverse, over six, of the error.
const BINS_A_DEVIATION: f64 = 4.0;

/// The rounds that it usually takes, and those after which elimination is the better bet.
const USUAL_ROUNDS: f64 = 8.0;
const MOST_ROUNDS: usize = 60;

/// Out of a total of [`SCALE`], a weight under this is fed by ones that have underflowed, and need not settle.
const FAINTEST: f64 = 1e-275;

/// The tail's second term dies by about 1.6 e-folds in each standard deviation of a move, so after these it is 1e-12 of the
/// first. That is only a first guess, which is checked.
const DEVIATIONS_TO_SETTLE: f64 = 17.0;

/// A chain on the levels of `onward`: a rise, which the top holds down, and then one of its rows.
pub(crate) struct WideChain<'a> {
    pub(crate) rise: &'a [f64],
    pub(crate) onward: &'a QuasiToeplitz,
    /// The law falls as `e^(-decay·level)` between the barriers; 0 if it does not fall.
    pub(crate) decay: f64,
    /// Whether the top only stands in for an infinite buffer.
    pub(crate) is_endless: bool,
}

/// The levels `0..=top` in bins of one width, but for the two barriers, which have a bin each.
#[derive(Clone, Copy)]
struct LevelBins {
    top: usize,
    width: usize,
}

impl LevelBins {
    fn of(self, level: usize) -> usize {
        if level >= self.top { self.top.saturating_sub(1).div_ceil(self.width) + 1 } else { level.div_ceil(self.width) }
    }

    fn count(self) -> usize {
        self.of(self.top) + 1
    }

    fn levels(self, bin: usize) -> Range<usize> {
        let end =
            |bin: usize| if bin + 1 == self.count() { self.top + 1 } else { (bin * self.width + 1).min(self.top) };
        bin.checked_sub(1).map_or(0, end)..end(bin)
    }

    /// The weight of `window` in each bin.
    fn gathered(self, window: &Window) -> Window {
        let first = self.of(window.start);
        let weight = |bin: usize| {
            let Range { start, end } = self.levels(bin);
            sum(&window.values[start.saturating_sub(window.start)..end.min(window.end()) - window.start])
        };
        Window::new(first, (first..=self.of(window.end() - 1)).map(weight).collect())
    }
}

/// The bins before the rise, and after it.
#[derive(Clone, Copy)]
struct Layout {
    before: LevelBins,
    after: LevelBins,
    /// Whether the top bin stands for a geometric tail.
    has_tail: bool,
}

impl WideChain<'_> {
    /// About the multiply-adds that [`stationary`](Self::stationary) takes; infinite where it must not be used.
    pub(crate) fn cost(&self) -> f64 {
        // Two neighbouring rises cannot both balance the fall, so one drives every level to a barrier, and the chain has
        // only one stationary law. Bins would blur the choice among several.
        let has_one_law = self.rise.windows(2).any(|pair| pair[0] > 0.0 && pair[1] > 0.0);
        if has_one_law { USUAL_ROUNDS * self.round_cost(self.layout(1)) } else { f64::INFINITY }
    }

    /// The weights of the levels. `None` if they do not settle.
    pub(crate) fn stationary(&self, budget: &mut impl Budget) -> Result<Option<Weights>> {
        for stretch in [1, 2, 4] {
            let layout = self.layout(stretch);
            let reach = layout.before.width + self.rise.len() + self.middle_row().len();
            budget.plan(STAGE, USUAL_ROUNDS * self.round_cost(layout), (layout.after.count() * reach) as f64)?;
            let Some(mut law) = self.settle(layout, budget)? else { break };
            if !layout.has_tail {
                return Ok(Some(law.into()));
            }
            let top = layout.before.top;
            law[top] *= -(-self.decay).exp_m1();
            let miss = |depth: usize| (law[top - depth] / law[top] * (-self.decay * depth as f64).exp() - 1.0).abs();
            if (1..=self.furthest_up()).all(|depth| miss(depth) < EXTRAPOLATED) {
                return Ok(Some(Weights::new(law, Some(self.decay))));
            }
        }
        Ok(None)
    }

    fn middle_row(&self) -> &[f64] {
        self.onward.row(self.onward.top() / 2).1
    }

    /// The furthest that a move goes up.
    fn furthest_up(&self) -> usize {
        self.rise.len() + self.onward.band().above
    }

    fn round_cost(&self, layout: Layout) -> f64 {
        // A row is read from memory for one use, which takes as long as several multiply-adds of a convolution.
        layout.before.top as f64 * self.rise.len() as f64 + 6.0 * (layout.after.top * self.middle_row().len()) as f64
    }

    /// With an endless tail, it starts `stretch` times as high as is usually enough.
    fn layout(&self, stretch: usize) -> Layout {
        let (top, band) = (self.onward.top(), self.onward.band());
        let deviation = (variance(self.rise, self.decay) + variance(self.middle_row(), self.decay)).sqrt();
        // Under this width, eliminating the bins would cost more than the rest of a round.
        let least = 2.0 * ((self.rise.len() + self.middle_row().len()) as f64).cbrt();
        let width = (deviation / BINS_A_DEVIATION).max(least) as usize;
        let tail = stretch * (self.furthest_up() + (DEVIATIONS_TO_SETTLE * deviation) as usize);
        let has_tail = self.is_endless && self.decay > 0.0 && tail + band.below + band.irregular_top < top;
        // From `band.below` above the tail's start, no row comes back under it.
        let before = if has_tail { tail } else { self.onward.highest().max(1) };
        let after = if has_tail { tail + band.below } else { top.min(before + self.rise.len()) };
        Layout { before: LevelBins { top: before, width }, after: LevelBins { top: after, width }, has_tail }
    }

    fn settle(&self, layout: Layout, budget: &mut impl Budget) -> Result<Option<Vec<f64>>> {
        let mut law = vec![0.0; layout.before.top + 1];
        let mut earlier = f64::INFINITY;
        for _ in 0..MOST_ROUNDS {
            budget.spend(self.round_cost(layout) as usize)?;
            let next = self.round(&law, layout, budget)?;
            let pairs = law.iter().zip(&next).filter(|(old, new)| old.max(**new) > FAINTEST);
            let change = pairs.map(|(old, new)| (old - new).abs() / old.max(*new)).fold(0.0, f64::max);
            law = next;
            // Changes that at least halve each round add up to no more than the last one.
            if change < LEFT_OVER && change <= earlier / 2.0 {
                return Ok(Some(law));
            }
            earlier = change;
        }
        Ok(None)
    }

    /// A better `law`.
    fn round(&self, law: &[f64], layout: Layout, budget: &mut impl Budget) -> Result<Vec<f64>> {
        let Layout { before, after, .. } = layout;
        let rises: Vec<Window> = (0..before.count()).into_par_iter().map(|bin| self.risen(law, bin, layout)).collect();
        let masses = (0..before.count()).map(|bin| sum(&law[before.levels(bin)]));
        let risen = mixture(masses.zip(&rises)).into_dense(after.top + 1);
        let rows: Vec<Window> = (0..after.count()).into_par_iter().map(|bin| self.moved(&risen, bin, layout)).collect();

        let bin_rises: Vec<Window> = rises.iter().map(|rise| after.gathered(rise)).collect();
        let bin_rows: Vec<Window> = rows.iter().map(|row| before.gathered(row)).collect();
        let whole_move = |rise: &Window| mixture(rise.values.iter().copied().zip(&bin_rows[rise.start..]));
        let chain = QuasiToeplitz::of_rows(before.count() - 1, bin_rises.iter().map(whole_move).collect(), Vec::new());
        let masses = stationary(&chain, budget)?.project(&[1.0]);
        let scale = SCALE / masses.total();
        let masses: Vec<f64> = (0..before.count()).map(|bin| masses.get(bin) * scale).collect();

        let risen = mixture(masses.iter().copied().zip(&bin_rises));
        let mut next = mixture(risen.values.iter().copied().zip(&rows[risen.start..])).into_dense(before.top + 1);
        if layout.has_tail {
            next[before.top] = masses[before.count() - 1];
        }
        Ok(next.into_iter().map(flushed).collect())
    }

    /// The law after the rise from `bin`, within which the levels are weighted as in `law`.
    fn risen(&self, law: &[f64], bin: usize, layout: Layout) -> Window {
        let levels = layout.before.levels(bin);
        let mut risen = Window::new(levels.start, Vec::new());
        if layout.has_tail && levels.start == layout.before.top {
            // What rises past `after.top` stays in the tail, and elimination has no use for that chance.
            let (ratio, first, mut chance) = ((-self.decay).exp(), -(-self.decay).exp_m1(), 0.0);
            for level in 0..=layout.after.top - levels.start {
                chance = flushed(ratio * chance + first * self.rise.get(level).unwrap_or(&0.0));
                risen.values.push(chance);
            }
        } else {
            direct(self.rise, &self.shape(&law[levels]), &mut Vec::new(), &mut risen.values);
            risen.hold_to(layout.after.top);
        }
        risen
    }

    /// The same for the rest of the move.
    fn moved(&self, risen: &[f64], bin: usize, layout: Layout) -> Window {
        let levels = layout.after.levels(bin);
        let rows = levels.clone().map(|level| self.onward.row(level));
        let start = rows.clone().map(|(start, _)| start).min().unwrap_or(0);
        let end = rows.clone().map(|(start, row)| start + row.len()).max().unwrap_or(0);
        let mut moved = Window::new(start, vec![0.0; end - start]);
        vectorised(
            #[inline(always)]
            || {
                for ((first, row), share) in rows.zip(self.shape(&risen[levels])) {
                    axpy(&mut moved.values[first - start..], share, row);
                }
            },
        );
        moved.hold_to(layout.before.top);
        moved
    }

    /// `weights` as shares of their sum. If they have none yet, those of the exponential tail.
    fn shape(&self, weights: &[f64]) -> Vec<f64> {
        let guess = || (0..weights.len()).map(|level| (-self.decay * level as f64).exp()).collect();
        let weights: Vec<f64> = if sum(weights) > 0.0 { weights.to_vec() } else { guess() };
        let total = sum(&weights);
        weights.iter().map(|weight| flushed(weight / total)).collect()
    }
}

/// The sum of the windows, each times its weight.
fn mixture<'a>(parts: impl Iterator<Item = (f64, &'a Window)>) -> Window {
    let mut total = Window::default();
    parts.filter(|(weight, _)| *weight > 0.0).for_each(|(weight, part)| total.add(weight, part, 0));
    total
}

/// The variance of `law` along the paths that lead into a tail with this `decay`.
fn variance(law: &[f64], decay: f64) -> f64 {
    let logs = law.iter().enumerate().map(|(at, chance)| chance.ln() + decay * at as f64);
    let largest = logs.clone().fold(f64::MIN, f64::max);
    let tilted: Vec<f64> = logs.map(|log| (log - largest).exp()).collect();
    let moment = |about: f64, power: i32| {
        tilted.iter().enumerate().map(|(at, weight)| weight * (at as f64 - about).powi(power)).sum::<f64>()
            / sum(&tilted)
    };
    moment(moment(0.0, 1), 2)
}
