//! Choosing an ON-period law from its first two moments.

use crate::text::rounded;
use crate::traffic::{LARGEST_VALUE, Law};

/// A mean this near 1 is 1 but for the rounding of the burstiness that it came from.
const ONE_SLOT: f64 = 1e-9;

/// The largest shape that a negative binomial law may have.
const LARGEST_SHAPE: f64 = 1e6;

/// A law with this mean, and a variance of `factor · mean · (mean - 1)` or as near above it as whole slots allow.
pub(super) fn matching_law(mean: f64, factor: f64) -> Law {
    let extra = mean - 1.0;
    let variance = factor * mean * (mean - 1.0);
    if !(ONE_SLOT..2.0 * LARGEST_VALUE as f64).contains(&extra) || factor == 1.0 {
        Law::Geometric { mean: if extra.abs() < ONE_SLOT { 1.0 } else { mean } }
    } else if factor > 1.0 {
        // Two geometric laws that each bring half of the slots past the first.
        let long = (1.0 - (1.0 - 2.0 * extra * extra / (variance - extra + extra * extra)).sqrt()) / 2.0;
        Law::GeometricMix([1.0 - long, long].map(|share| (share, 1.0 + extra / (2.0 * share))).to_vec())
    } else if variance > extra * (1.0 + extra / LARGEST_SHAPE) {
        Law::NegativeBinomial { mean, shape: rounded(extra * extra / (variance - extra), 12) }
    } else {
        // A blend of the narrowest law with this mean, and a wider one on two values.
        let below = mean.floor();
        let fraction = mean.fract();
        let far = mean.ceil() + 2.0;
        let narrowest = fraction * (1.0 - fraction);
        let wide = ((variance - narrowest) / (extra * (far - mean) - narrowest)).clamp(0.0, 1.0);
        let at_far = extra / (far - 1.0);
        let rows = [
            (1.0, wide * (1.0 - at_far)),
            (below, (1.0 - wide) * (1.0 - fraction)),
            (below + 1.0, (1.0 - wide) * fraction),
            (far, wide * at_far),
        ];
        Law::Table(
            rows.into_iter()
                .filter(|(_, chance)| *chance > 0.0)
                .map(|(value, chance)| (value as u64, chance))
                .collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;
    use crate::traffic::Pgf;

    #[test]
    fn the_chosen_law_has_both_moments() {
        for mean in [1.3, 2.0, 5.263, 40.0] {
            for factor in [0.01, 0.1, 0.595, 0.9, 1.0, 1.001, 2.0, 50.0] {
                let law = Pgf::from(&matching_law(mean, factor));
                assert_close(law.mean(), mean, 1e-10);
                assert_close(
                    law.variance(),
                    f64::max(factor * mean * (mean - 1.0), mean.fract() * (1.0 - mean.fract())),
                    1e-9,
                );
            }
        }
    }
}
