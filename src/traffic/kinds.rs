//! The kinds of law by name, and turning a law into one of another kind.

use super::{Law, Role};
use crate::text::rounded;

/// The kinds that an editor offers. The first two can be 0.
pub(super) const KINDS: [&str; 12] = [
    "Poisson",
    "Binomial",
    "Fixed",
    "Uniform",
    "Table",
    "Geometric",
    "NegativeBinomial",
    "GeometricMix",
    "ReverseGeometric",
    "Pareto",
    "Ipp",
    "Smoothed",
];

impl Law {
    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Fixed(_) => "Fixed",
            Self::Uniform { .. } => "Uniform",
            Self::Table(_) => "Table",
            Self::TableFile(_) => "TableFile",
            Self::CdfFile(_) => "CdfFile",
            Self::CdfBytesFile(_) => "CdfBytesFile",
            Self::Poisson { .. } => "Poisson",
            Self::Binomial { .. } => "Binomial",
            Self::Geometric { .. } => "Geometric",
            Self::NegativeBinomial { .. } => "NegativeBinomial",
            Self::GeometricMix(_) => "GeometricMix",
            Self::ReverseGeometric { .. } => "ReverseGeometric",
            Self::Pareto { .. } => "Pareto",
            Self::Ipp { .. } => "Ipp",
            Self::Smoothed { .. } => "Smoothed",
        }
    }

    /// A law of the named kind, with about the same mean where that kind allows it.
    pub(super) fn as_kind(&self, kind: &str, role: Role) -> Self {
        let round = |value: f64| rounded(value, 4);
        let mean: f64 = round(self.checked(role).map_or(2.0, |law| law.mean()).min(1e4));
        let whole = mean.round().max(role.least() as f64) as u64;
        let long = mean.max(1.0);
        match (kind, self) {
            ("Table", Self::TableFile(histogram) | Self::CdfFile(histogram) | Self::CdfBytesFile(histogram)) => {
                Self::Table(histogram.rows.clone())
            }
            ("Ipp", &Self::Smoothed { load, cycle, mean_on }) if mean_on + 1.0 <= cycle => {
                Self::Ipp { mean_on, mean_off: cycle - mean_on, rate: (load * cycle / mean_on).min(1.0) }
            }
            ("Smoothed", &Self::Ipp { mean_on, mean_off, rate }) => {
                Self::Smoothed { load: rate * mean_on / (mean_on + mean_off), cycle: mean_on + mean_off, mean_on }
            }
            ("Poisson", _) => Self::Poisson { mean },
            ("Binomial", _) => Self::Binomial { n: 10 * whole.max(1), p: round(mean / (10 * whole.max(1)) as f64) },
            ("Fixed", _) => Self::Fixed(whole),
            ("Uniform", _) => Self::Uniform { min: role.least(), max: (2 * whole - role.least()).max(1) },
            ("Table", _) => {
                let (low, high) = (role.least(), 2 * whole + 2);
                let share = round((mean - low as f64).max(0.0) / (high - low) as f64);
                Self::Table(vec![(low, rounded(1.0 - share, 10)), (high, share)])
            }
            ("NegativeBinomial", _) => Self::NegativeBinomial { mean: long, shape: 2.0 },
            ("GeometricMix", _) => {
                Self::GeometricMix(vec![(0.5, round(0.5 * long + 0.5)), (0.5, round(1.5 * long - 0.5))])
            }
            ("ReverseGeometric", _) => Self::ReverseGeometric { max: whole + 1, g: 0.5 },
            ("Pareto", _) => Self::Pareto { shape: 1.5, min: (whole * 4 / 9).max(1), max: 20 * whole.max(1) },
            ("Ipp", _) => Self::Ipp { mean_on: 10.0, mean_off: round(10.0 * (long - 1.0)).max(1.0), rate: 1.0 },
            ("Smoothed", _) => {
                let cycle = round(10.0 * long).max(20.0);
                Self::Smoothed { load: round(1.0 / long), cycle, mean_on: if long < 4.0 { cycle } else { 20.0 } }
            }
            _ => Self::Geometric { mean: long },
        }
    }
}
