//! The laws that a study can name.

use serde::{Deserialize, Serialize};

use super::Histogram;
use crate::form::whole;

/// A law on the whole numbers. Gaps, ON periods and periodic batches must be at least 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Law {
    /// Always this value.
    Fixed(#[serde(deserialize_with = "whole::number")] u64),
    /// Equal weights, with both ends included.
    Uniform {
        /// The least value.
        #[serde(deserialize_with = "whole::number")]
        min: u64,
        /// The greatest value.
        #[serde(deserialize_with = "whole::number")]
        max: u64,
    },
    /// Pairs of a value and its probability.
    Table(#[serde(deserialize_with = "whole::pairs")] Vec<(u64, f64)>),
    /// A table read from a histogram file, by a path relative to the study.
    TableFile(Histogram),
    /// Poisson, on 0, 1, 2, …
    Poisson {
        /// The mean.
        mean: f64,
    },
    /// The successes in `n` trials.
    Binomial {
        /// The number of trials.
        #[serde(deserialize_with = "whole::number")]
        n: u64,
        /// The chance of each.
        p: f64,
    },
    /// Geometric, on 1, 2, 3, …
    Geometric {
        /// The mean.
        mean: f64,
    },
    /// The law with generating function `z((1-g)/(1-gz))^shape`, where `g = (mean-1)/(mean-1+shape)`.
    NegativeBinomial {
        /// The mean.
        mean: f64,
        /// 1 gives the geometric law, and larger values narrower ones.
        shape: f64,
    },
    /// Pairs of a probability and the mean of a geometric law.
    GeometricMix(Vec<(f64, f64)>),
    /// `P(k) = g(1-g)^(max-k)` for `k` from 2 to `max`, with the rest at 1.
    ReverseGeometric {
        /// The greatest value.
        #[serde(deserialize_with = "whole::number")]
        max: u64,
        /// Its probability.
        g: f64,
    },
    /// A heavy tail: `P(k)` is proportional to `k^-shape - (k+1)^-shape` for `k` from `min` to `max`.
    Pareto {
        /// The tail's exponent. Smaller is heavier.
        shape: f64,
        /// The least value; 1 if left out of a study.
        #[serde(default = "whole::one", deserialize_with = "whole::number", skip_serializing_if = "whole::is_one")]
        min: u64,
        /// The greatest value.
        #[serde(deserialize_with = "whole::number")]
        max: u64,
    },
    /// The gaps of an ON/OFF source with geometric periods. Each slot it first changes state, and then sends a cell
    /// with probability `rate` if it is ON.
    Ipp {
        /// The mean ON period, in slots.
        mean_on: f64,
        /// The mean OFF period, in slots.
        mean_off: f64,
        /// The chance of a cell in an ON slot.
        rate: f64,
    },
    /// An [`Ipp`](Self::Ipp) whose load and cycle stay fixed while its ON period grows.
    Smoothed {
        /// Cells a slot.
        load: f64,
        /// The mean ON and OFF periods together, in slots.
        cycle: f64,
        /// The mean ON period, in slots. At `cycle` the source is always ON.
        mean_on: f64,
    },
    /// A table read from a cumulative file: each row is a value, and the share or the percentage at or below it.
    CdfFile(Histogram),
    /// The same for a file of sizes in bytes, each of which is rounded up to whole cells of the study's link.
    CdfBytesFile(Histogram),
}

/// An ON/OFF source, by its chances in one slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct IppChances {
    pub(super) on_to_off: f64,
    pub(super) off_to_on: f64,
    pub(super) rate: f64,
}

/// The few families that all laws fall into.
#[derive(Clone, Debug)]
pub(super) enum Family {
    /// The probability of each value from 0.
    Table(Vec<f64>),
    Poisson(f64),
    Binomial(u64, f64),
    /// The mean less 1, and the shape.
    NegativeBinomial(f64, f64),
    /// Probabilities and means of geometric laws.
    Mix(Vec<(f64, f64)>),
    Gaps(IppChances),
}

impl Law {
    /// The family of a law that has passed its checks.
    pub(super) fn family(&self) -> Family {
        let over = |min: u64, max: u64, weight: &dyn Fn(f64) -> f64| table((min..=max).map(|k| (k, weight(k as f64))));
        match *self {
            Self::Fixed(value) => over(value, value, &|_| 1.0),
            Self::Uniform { min, max } => over(min, max, &|_| 1.0),
            Self::Table(ref rows) => table(rows.iter().copied()),
            Self::TableFile(ref file) | Self::CdfFile(ref file) | Self::CdfBytesFile(ref file) => {
                table(file.rows.iter().copied())
            }
            Self::ReverseGeometric { max, g } => {
                over(1, max, &|k| (1.0 - g).powf(max as f64 - k) * if k > 1.0 { g } else { 1.0 })
            }
            Self::Pareto { shape, min, max } => {
                over(min, max, &|k| (k / min as f64).powf(-shape) * -(-shape * (1.0 / k).ln_1p()).exp_m1())
            }
            Self::Poisson { mean: 0.0 } | Self::Binomial { n: 0, .. } | Self::Binomial { p: 0.0, .. } => {
                Self::Fixed(0).family()
            }
            Self::Binomial { n, p: 1.0 } => Self::Fixed(n).family(),
            Self::Poisson { mean } => Family::Poisson(mean),
            Self::Binomial { n, p } => Family::Binomial(n, p),
            Self::Geometric { mean } | Self::NegativeBinomial { mean, shape: 1.0 } => mix(&[(1.0, mean)]),
            Self::NegativeBinomial { mean: 1.0, .. } => Self::Fixed(1).family(),
            Self::NegativeBinomial { mean, shape } => Family::NegativeBinomial(mean - 1.0, shape),
            Self::GeometricMix(ref parts) => mix(parts),
            Self::Ipp { mean_on: 1.0, mean_off: 1.0, rate: 1.0 } => Self::Fixed(2).family(),
            Self::Ipp { mean_on, mean_off, rate } => {
                Family::Gaps(IppChances { on_to_off: 1.0 / mean_on, off_to_on: 1.0 / mean_off, rate })
            }
            Self::Smoothed { load, cycle, mean_on } if mean_on >= cycle => mix(&[(1.0, 1.0 / load)]),
            Self::Smoothed { load, cycle, mean_on } => {
                Self::Ipp { mean_on, mean_off: (cycle - mean_on).max(1.0), rate: (load * cycle / mean_on).min(1.0) }
                    .family()
            }
        }
    }
}

fn table(rows: impl Iterator<Item = (u64, f64)>) -> Family {
    let mut pmf = Vec::new();
    for (value, weight) in rows.filter(|(_, weight)| *weight > 0.0) {
        pmf.resize(pmf.len().max(value as usize + 1), 0.0);
        pmf[value as usize] += weight;
    }
    Family::Table(normalised(pmf))
}

fn mix(parts: &[(f64, f64)]) -> Family {
    let total: f64 = parts.iter().map(|(share, _)| share).sum();
    let parts: Vec<_> =
        parts.iter().filter(|(share, _)| *share > 0.0).map(|(share, mean)| (share / total, *mean)).collect();
    if parts.iter().all(|(_, mean)| *mean == 1.0) { Family::Table(vec![0.0, 1.0]) } else { Family::Mix(parts) }
}

pub(super) fn normalised(mut weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().rev().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}
