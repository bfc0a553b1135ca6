//! From the tallies of independent streams to estimates with 95% intervals.
//!
//! Slots within a stream are correlated, but whole streams are not, so the spread between them gives honest intervals.

use super::tally::Counts;
use super::{STREAMS, Tally};
use crate::numeric::suffix_sums;
use crate::solution::P999;

/// The 97.5% point of Student's t with `STREAMS - 1` degrees of freedom.
const STUDENT: f64 = 2.1314;
const _: () = assert!(STREAMS == 16);

/// How a metric follows from a tally. The numbers are indices of its sums or histograms.
#[derive(Clone, Copy)]
pub(crate) enum Estimator {
    /// One sum over another.
    Ratio(usize, usize),
    /// A ratio of events to trials that may never be seen.
    Rare { events: usize, trials: usize, cluster: Cluster },
    /// The squared coefficient of variation, from the sums of 1, of the values and of their squares.
    Variation(usize, usize, usize),
    /// The mean of a histogram.
    Mean(usize),
    /// The squared coefficient of variation of a histogram.
    Scv(usize),
    /// The value of a histogram that one in a thousand exceeds.
    P999(usize),
}

/// How many rare events may come together.
#[derive(Clone, Copy)]
pub(crate) enum Cluster {
    Fixed(f64),
    /// One more than the largest value in this histogram: an overflow loses fewer cells than the longest queue holds.
    Longest(usize),
}

impl Cluster {
    fn size(self, tallies: &[&Tally]) -> f64 {
        let longest = |counts: &Counts| counts.largest_beyond.max(counts.bins.len() as u64) as f64;
        match self {
            Self::Fixed(size) => size,
            Self::Longest(histogram) => {
                tallies.iter().map(|tally| longest(&tally.histograms[histogram])).fold(1.0, f64::max)
            }
        }
    }
}

/// A metric's estimate and its interval. An event never seen has an interval but no estimate.
#[derive(Default)]
pub(super) struct Estimate {
    pub(super) value: Option<f64>,
    pub(super) interval: Option<[f64; 2]>,
}

impl Estimator {
    /// The share of cells that a buffer loses. The first histogram must be of its queue, which bounds one overflow.
    pub(crate) fn loss(lost: usize, offered: usize) -> Self {
        Self::Rare { events: lost, trials: offered, cluster: Cluster::Longest(0) }
    }
    pub(super) fn estimate(self, tallies: &[&Tally]) -> Estimate {
        let each = |part: &dyn Fn(&Tally) -> [f64; 3]| tallies.iter().map(|tally| part(tally)).collect::<Vec<_>>();
        let ratio = |[count, sum, _]: [f64; 3]| sum / count;
        let scv = |[count, sum, squares]: [f64; 3]| (count * squares / (sum * sum) - 1.0).max(0.0);
        match self {
            Self::Ratio(sum, count) => jackknife(&each(&|tally| [tally.sums[count], tally.sums[sum], 0.0]), ratio),
            Self::Variation(count, sum, squares) => {
                jackknife(&each(&|tally| [count, sum, squares].map(|at| tally.sums[at])), scv)
            }
            Self::Mean(histogram) => jackknife(&each(&|tally| tally.histograms[histogram].moments()), ratio),
            Self::Scv(histogram) => jackknife(&each(&|tally| tally.histograms[histogram].moments()), scv),
            Self::P999(histogram) => quantile(tallies, histogram),
            Self::Rare { events, trials, cluster } => {
                let mut estimate = Self::Ratio(events, trials).estimate(tallies);
                let seen_by = tallies.iter().filter(|tally| tally.sums[events] > 0.0).count();
                if let Some([_, high]) = estimate.interval.as_mut().filter(|_| seen_by < STREAMS / 2) {
                    // With so few events the spread says little. Three clusters could have been missed by chance.
                    let trials: f64 = tallies.iter().map(|tally| tally.sums[trials]).sum();
                    *high = (*high + 3.0 * cluster.size(tallies) / trials).min(1.0);
                    estimate.value = estimate.value.filter(|_| seen_by > 0);
                }
                estimate
            }
        }
    }
}

/// `statistic` of the pooled `parts`, with an interval from leaving out each in turn.
fn jackknife(parts: &[[f64; 3]], statistic: impl Fn([f64; 3]) -> f64) -> Estimate {
    let without = |skipped: usize| {
        let kept = parts.iter().enumerate().filter(|(at, _)| *at != skipped);
        statistic(kept.fold([0.0; 3], |sums, (_, part)| std::array::from_fn(|i| sums[i] + part[i])))
    };
    let value = without(parts.len());
    let count = parts.len() as f64;
    let mean = (0..parts.len()).map(without).sum::<f64>() / count;
    let spread: f64 = (0..parts.len()).map(|at| (without(at) - mean).powi(2)).sum();
    let half = STUDENT * (spread * (count - 1.0) / count).sqrt();
    let seen = parts.iter().any(|part| part[0] > 0.0) && value.is_finite();
    Estimate {
        value: seen.then_some(value),
        interval: (seen && half.is_finite()).then(|| [(value - half).max(0.0), value + half]),
    }
}

/// The interval holds each value at which the tail's own interval allows one in a thousand.
fn quantile(tallies: &[&Tally], histogram: usize) -> Estimate {
    let at_least = |tally: &&Tally| {
        let counts = &tally.histograms[histogram];
        suffix_sums(&counts.bins.iter().map(|&count| count as f64).chain([counts.beyond[0]]).collect::<Vec<_>>())
    };
    let sums: Vec<Vec<f64>> = tallies.iter().map(at_least).collect();
    let tail = |x: usize| {
        let parts: Vec<_> = sums.iter().map(|sums| [sums[0], sums[(x + 1).min(sums.len() - 1)], 0.0]).collect();
        jackknife(&parts, |[count, over, _]| over / count)
    };
    let values: Vec<usize> = (0..sums.iter().map(Vec::len).max().unwrap_or(0)).collect();
    let first = |level: &dyn Fn(Estimate) -> Option<f64>| {
        let at = values.partition_point(|&x| level(tail(x)).is_none_or(|level| level > P999));
        (at < values.len()).then_some(at as f64)
    };
    let [low, high] = [0, 1].map(|end| first(&|estimate| estimate.interval.map(|interval| interval[end])));
    Estimate { value: first(&|estimate| estimate.value), interval: low.zip(high).map(Into::into) }
}
