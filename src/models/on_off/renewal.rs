//! The sum in a source's renewal equation: its earlier starts, each times the chance that an ON period lasts so long.
//!
//! Summed afresh, each slot costs the longest period. Where the period's law has a few flat runs, the sum follows from the
//! slot before. Otherwise the older starts' part in a block of slots comes from FFTs.

use std::ops::Range;

use pulp::Simd;

use crate::numeric::{Lanes, PartitionedKernel, PartitionedStream, suffix_sums};

/// The most slots between two sums from scratch.
const LONGEST_RUNNING: usize = 128;

/// The most flat runs that are worth following one by one.
const MOST_RUNS: usize = 8;

/// A period that is never longer than these is quickest summed afresh, and not by runs or by FFTs.
const SHORT_FOR_RUNS: usize = 16;
const SHORT_FOR_BLOCKS: usize = 128;

/// A tabulated ON period.
pub(super) struct Survival {
    /// The chance that it lasts past each number of slots, from the longest down to 0.
    reversed: Vec<f64>,
    summation: Summation,
}

/// How the sum over the ages of a burst is formed in each slot.
enum Summation {
    /// Term by term.
    Afresh,
    /// Each run of lengths with one chance, and the slots for which rounding may mount up.
    Runs(Vec<(Range<usize>, f64)>, usize),
    /// By partitioned FFTs, a block of slots at a time.
    Blocks(PartitionedKernel),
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
        let mut survival = suffix_sums(pmf).split_off(1);
        // Older starts are heavier by e^tilt a slot. A running sum drops the heaviest, and an FFT spreads its rounding, so
        // either loses a bit or two over so many slots.
        let steady = (1.0 / tilt) as usize;
        // This length balances the sums within a block against those over the blocks.
        let block = (3 * length.isqrt()).min(steady.saturating_mul(2));
        let summation = if length > SHORT_FOR_RUNS && runs.len() <= MOST_RUNS && steady >= 8 {
            Summation::Runs(runs, steady.min(LONGEST_RUNNING))
        } else if length > SHORT_FOR_BLOCKS && block >= 16 {
            Summation::Blocks(PartitionedKernel::new(&survival, 1 << block.ilog2()))
        } else {
            Summation::Afresh
        };
        survival.reverse();
        Self { reversed: survival, summation }
    }

    fn longest(&self) -> usize {
        self.reversed.len()
    }

    /// About the multiply-adds for a slot at one point, after `slots` slots.
    pub(super) fn cost(&self, slots: usize) -> usize {
        let reach = self.longest().min(slots);
        match &self.summation {
            Summation::Afresh => 2 * reach,
            Summation::Runs(runs, running) => 8 * runs.len() + 3 * reach / running,
            Summation::Blocks(kernel) => 120 + kernel.block() + 8 * reach / kernel.block(),
        }
    }
}

/// One source's starts, each divided by its power of `z`.
pub(super) struct Starts<S: Simd> {
    /// With blocks, only those of the present one.
    starts: Vec<Lanes<S>>,
    /// The slots since the sums below were made.
    age: usize,
    sum: Lanes<S>,
    /// The starts in each run, or the earlier blocks' part in each slot of the present one.
    parts: Vec<Lanes<S>>,
    blocks: PartitionedStream<S>,
}

impl<S: Simd> Starts<S> {
    pub(super) fn new(simd: S) -> Self {
        Self { starts: Vec::new(), age: 0, sum: Lanes::zero(simd), parts: Vec::new(), blocks: PartitionedStream::new() }
    }

    /// Multiplies every start by `factor`.
    #[inline(always)]
    pub(super) fn rescale(&mut self, survival: &Survival, factor: Lanes<S>) {
        self.starts.drain(..self.starts.len().saturating_sub(survival.longest() + 1));
        for weights in [&mut self.starts, &mut self.parts] {
            for weight in weights {
                *weight = *weight * factor;
            }
        }
        self.blocks.rescale(factor);
        self.age = 0;
    }

    /// Adds a slot with this `start`, and returns the sum.
    #[inline(always)]
    pub(super) fn push(&mut self, survival: &Survival, start: Lanes<S>) -> Lanes<S> {
        match &survival.summation {
            Summation::Afresh => {
                let earlier = self.earlier(survival);
                self.starts.push(start);
                earlier + start
            }
            Summation::Runs(runs, running) => {
                let age = self.age;
                self.age = if age + 1 == *running { 0 } else { age + 1 };
                if age == 0 {
                    self.restart_runs(survival, runs, start)
                } else {
                    self.continue_runs(runs, start)
                }
                self.sum
            }
            Summation::Blocks(kernel) => {
                if self.starts.len() == kernel.block() {
                    self.blocks.push(kernel, &self.starts, &mut self.parts);
                    self.starts.clear();
                }
                let mut earlier = self.earlier(survival);
                if let Some(&older) = self.parts.get(self.starts.len()) {
                    earlier = earlier + older;
                }
                self.starts.push(start);
                earlier + start
            }
        }
    }

    #[inline(always)]
    fn restart_runs(&mut self, survival: &Survival, runs: &[(Range<usize>, f64)], start: Lanes<S>) {
        self.sum = self.earlier(survival) + start;
        self.starts.push(start);
        self.parts.clear();
        for (run, _) in runs {
            let [from, to] = [run.end, run.start].map(|age| self.starts.len().saturating_sub(age));
            let mut part = Lanes::zero(start.simd());
            for &start in &self.starts[from..to] {
                part = part + start;
            }
            self.parts.push(part);
        }
    }

    #[inline(always)]
    fn continue_runs(&mut self, runs: &[(Range<usize>, f64)], start: Lanes<S>) {
        self.starts.push(start);
        let (mut ending, zero) = (Lanes::zero(start.simd()), Lanes::zero(start.simd()));
        for ((run, chance), part) in runs.iter().zip(&mut self.parts) {
            let aged = |age: usize| self.starts.get(self.starts.len().wrapping_sub(age + 1)).unwrap_or(&zero);
            *part = if run.len() == 1 { *aged(run.start) } else { *part + (*aged(run.start) - *aged(run.end)) };
            ending = ending.plus_scaled(*part, *chance);
        }
        self.sum = self.sum + (start - ending);
    }

    /// The part of the starts so far in the next slot's sum.
    #[inline(always)]
    fn earlier(&self, survival: &Survival) -> Lanes<S> {
        let chances = &survival.reversed[..survival.longest() - 1];
        let reach = self.starts.len().min(chances.len());
        let (starts, last_starts) = self.starts[self.starts.len() - reach..].as_chunks::<4>();
        let (chances, last_chances) = chances[chances.len() - reach..].as_chunks::<4>();
        let mut sums = [Lanes::zero(self.sum.simd()); 4];
        for (starts, chances) in starts.iter().zip(chances) {
            for at in 0..4 {
                sums[at] = sums[at].plus_scaled(starts[at], chances[at]);
            }
        }
        let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (&start, &chance) in last_starts.iter().zip(last_chances) {
            sum = sum.plus_scaled(start, chance);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn every_route_matches_the_plain_sum() {
        let laws: [&dyn Fn(usize) -> f64; 4] = [
            &|length| f64::from(length == 190),
            &|length| f64::from(length >= 30),
            &|length| f64::from([1, 2, 77, 190].contains(&length)),
            &|length| f64::from(length > 0) / (1 + length * length) as f64,
        ];
        let simd = pulp::Scalar::new();
        for (law, tilt) in laws.into_iter().flat_map(|law| [(law, 0.01), (law, 0.5)]) {
            let pmf: Vec<f64> = (0..=190).map(|length| law(length) / (0..=190).map(law).sum::<f64>()).collect();
            let (survival, mut starts, mut plain) = (Survival::new(&pmf, tilt), Starts::new(simd), Vec::new());
            for slot in 0..500 {
                plain.push(Complex64::cis(f64::from(slot * slot)));
                let got = starts.push(&survival, Lanes::splat(simd, plain[plain.len() - 1]));
                let want: Complex64 =
                    plain.iter().rev().zip(&suffix_sums(&pmf)[1..]).map(|(start, on)| start * on).sum();
                assert!((got.get(0) - want).norm() < 1e-13, "slot {slot}");
                if slot % 150 == 140 {
                    starts.rescale(&survival, Lanes::zero(simd) + -1.0);
                    plain.iter_mut().for_each(|start| *start = -*start);
                }
            }
        }
    }
}
