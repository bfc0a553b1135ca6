//! The sum in a source's renewal equation: its earlier starts, each times the chance that an ON period lasts so long.
//!
//! Summed afresh, each slot costs the longest period. Where the period's law has a few flat runs, the sum follows from the
//! slot before. Otherwise the older starts' part in many slots at once is a matrix product.

use std::ops::Range;

use crate::numeric::{Block, LANES, Lanes, add_product, suffix_sums};

/// The slots between two sums from scratch.
const BLOCK: usize = 32;

/// The most flat runs that are worth following one by one.
const MOST_RUNS: usize = 8;

/// A period that is never longer than this is quickest summed afresh.
const SHORT: usize = 24;

/// A tabulated ON period.
pub(super) struct Survival {
    /// The chance that it lasts past each number of slots, from the longest down to 0, after [`BLOCK`] zeros.
    reversed: Vec<f64>,
    route: Route,
}

enum Route {
    Afresh,
    /// Each run of lengths with one chance, and the slots for which rounding may mount up.
    Runs(Vec<(Range<usize>, f64)>, usize),
    Product,
}

impl Survival {
    /// For the law `pmf`, on a circle on which a slot's cell weighs `e^tilt`.
    pub(super) fn new(pmf: &[f64], tilt: f64) -> Self {
        let mut runs = Vec::new();
        let mut length = 0;
        for run in pmf.chunk_by(|a, b| a == b) {
            runs.extend((run[0] > 0.0).then_some((length..length + run.len(), run[0])));
            length += run.len();
        }
        // A running sum drops its oldest and heaviest start, so its relative error grows by e^tilt a slot.
        let running = ((1.0 / tilt) as usize).min(2 * BLOCK);
        let route = match pmf.len() {
            ..=SHORT => Route::Afresh,
            _ if runs.len() <= MOST_RUNS && running >= 8 => Route::Runs(runs, running),
            length if length <= 2 * BLOCK => Route::Afresh,
            _ => Route::Product,
        };
        let reversed = std::iter::repeat_n(0.0, BLOCK).chain(suffix_sums(pmf).into_iter().skip(1).rev()).collect();
        Self { reversed, route }
    }

    fn longest(&self) -> usize {
        self.reversed.len() - BLOCK
    }

    /// About the multiply-adds for a slot at one point, at the speed of plain code, after `slots` slots.
    pub(super) fn cost(&self, slots: usize) -> usize {
        let reach = self.longest().min(slots);
        match &self.route {
            Route::Afresh => 2 * reach,
            Route::Runs(runs, running) => 8 * runs.len() + 3 * reach / running,
            Route::Product => BLOCK + reach / 2,
        }
    }
}

/// One source's starts, each divided by its power of `z`.
#[derive(Default)]
pub(super) struct Starts {
    starts: Vec<Lanes>,
    /// The slots since the sums below were made.
    age: usize,
    sum: Lanes,
    /// The starts in each run, or the older starts' part in each slot of the block, from the last.
    parts: Vec<Lanes>,
    /// `starts` as plain numbers, for the product.
    flat: Vec<f64>,
}

impl Starts {
    /// Multiplies every start by `factor`.
    #[inline(always)]
    pub(super) fn rescale(&mut self, survival: &Survival, factor: Lanes) {
        self.starts.drain(..self.starts.len().saturating_sub(survival.longest() + 1));
        for start in &mut self.starts {
            *start = *start * factor;
        }
        self.flat.clear();
        self.age = 0;
    }

    /// Adds a slot with this `start`, and returns the sum.
    #[inline(always)]
    pub(super) fn push(&mut self, survival: &Survival, start: Lanes) -> Lanes {
        self.starts.push(start);
        let age = self.age;
        let aged =
            |starts: &[Lanes], age: usize| starts.len().checked_sub(age + 1).map_or(Lanes::default(), |at| starts[at]);
        match &survival.route {
            Route::Afresh => self.latest(survival, survival.longest()),
            Route::Runs(runs, running) => {
                self.age = if age + 1 == *running { 0 } else { age + 1 };
                if age == 0 {
                    self.parts.clear();
                    for (run, _) in runs {
                        let [from, to] = [run.end, run.start].map(|age| self.starts.len().saturating_sub(age));
                        self.parts.push(self.starts[from..to].iter().fold(Lanes::default(), |sum, start| sum + *start));
                    }
                    self.sum = self.latest(survival, survival.longest());
                    return self.sum;
                }
                let mut change = start;
                for ((run, chance), part) in runs.iter().zip(&mut self.parts) {
                    let entering = aged(&self.starts, run.start);
                    *part = if run.len() == 1 { entering } else { *part + (entering - aged(&self.starts, run.end)) };
                    change = change - *part * *chance;
                }
                self.sum = self.sum + change;
                self.sum
            }
            Route::Product => {
                self.age = (age + 1) % BLOCK;
                if age == 0 {
                    self.multiply(survival);
                }
                self.parts[BLOCK - 1 - age] + self.latest(survival, age + 1)
            }
        }
    }

    /// The sum over the last `slots` starts.
    #[inline(always)]
    fn latest(&self, survival: &Survival, slots: usize) -> Lanes {
        let reach = self.starts.len().min(slots);
        let starts = &self.starts[self.starts.len() - reach..];
        let chances = &survival.reversed[survival.reversed.len() - reach..];
        let [mut even, mut odd] = [Lanes::default(); 2];
        for (starts, chances) in starts.as_chunks::<2>().0.iter().zip(chances.as_chunks::<2>().0) {
            even = even + starts[0] * chances[0];
            odd = odd + starts[1] * chances[1];
        }
        if reach % 2 == 1 {
            even = even + starts[reach - 1] * chances[reach - 1];
        }
        even + odd
    }

    /// The part of all starts but the latest in the next block of slots. The rows of chances are shifts of one another.
    #[inline(always)]
    fn multiply(&mut self, survival: &Survival) {
        const WIDTH: usize = 2 * LANES;
        let older = &self.starts[..self.starts.len() - 1];
        older[self.flat.len() / WIDTH..].iter().for_each(|start| self.flat.extend(start.parts().as_flattened()));
        let reach = older.len().min(survival.longest() - 1);
        let chances = &survival.reversed[survival.reversed.len() - reach - BLOCK..];
        let mut sums = [[[0.0; LANES]; 2]; BLOCK];
        add_product(
            sums.as_flattened_mut().as_flattened_mut(),
            WIDTH,
            Block { values: chances, stride: 1, rows: BLOCK, columns: reach },
            Block { values: &self.flat[(older.len() - reach) * WIDTH..], stride: WIDTH, rows: reach, columns: WIDTH },
        );
        self.parts.clear();
        self.parts.extend(sums.map(Lanes::from_parts));
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn every_route_matches_the_plain_sum() {
        let laws: [&dyn Fn(usize) -> f64; 4] = [
            &|length| f64::from(length == 90),
            &|length| f64::from(length >= 30),
            &|length| f64::from([1, 2, 77, 90].contains(&length)),
            &|length| f64::from(length > 0) / (1 + length * length) as f64,
        ];
        for (law, tilt) in laws.into_iter().flat_map(|law| [(law, 0.01), (law, 0.5)]) {
            let pmf: Vec<f64> = (0..=90).map(|length| law(length) / (0..=90).map(law).sum::<f64>()).collect();
            let (survival, mut starts, mut plain) = (Survival::new(&pmf, tilt), Starts::default(), Vec::new());
            for slot in 0..400 {
                plain.push(Complex64::cis(f64::from(slot * slot)));
                let got = starts.push(&survival, Lanes::from_fn(|_| plain[plain.len() - 1]));
                let want: Complex64 =
                    plain.iter().rev().zip(&suffix_sums(&pmf)[1..]).map(|(start, on)| start * on).sum();
                assert!((got.get(3) - want).norm() < 1e-13, "slot {slot}");
                if slot % 150 == 140 {
                    starts.rescale(&survival, Lanes::default() + -1.0);
                    plain.iter_mut().for_each(|start| *start = -*start);
                }
            }
        }
    }
}
