//! The values that a number may take, and sensible steps among them.

use crate::text::exact;

/// A closed range of real or whole numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub(crate) min: f64,
    pub(crate) max: f64,
    pub(crate) whole: bool,
}

impl Range {
    pub(crate) const PROBABILITY: Self = Self::real(0.0, 1.0);

    pub(crate) const fn real(min: f64, max: f64) -> Self {
        Self { min, max, whole: false }
    }

    pub(crate) const fn whole(min: u64, max: u64) -> Self {
        Self { min: min as f64, max: max as f64, whole: true }
    }

    pub(crate) fn contains(self, value: f64) -> bool {
        (self.min..=self.max).contains(&value) && (!self.whole || value.fract() == 0.0)
    }

    /// What is wrong with a value spelt `found`.
    pub(crate) fn complaint(self, found: &str) -> String {
        format!("must be {self}, not {}", crate::text::clip(found, 30))
    }

    /// `value` moved by `steps` in its second significant digit, or by 1 if that is more and it is whole.
    pub(crate) fn nudged(self, value: f64, steps: i32) -> f64 {
        let size = if steps < 0 { value * (1.0 - 1e-9) } else { value * (1.0 + 1e-9) };
        let exponent = if size > 0.0 { size.log10().floor() as i32 - 1 } else { -2 };
        let exponent = if self.whole { exponent.max(0) } else { exponent };
        let count = value / 10f64.powi(exponent);
        let on_grid = if steps < 0 { (count - 1e-6).ceil() } else { (count + 1e-6).floor() };
        // Reading the digits back avoids results such as 0.30000000000000004.
        let moved = format!("{}e{exponent}", on_grid + f64::from(steps)).parse().unwrap_or(value);
        f64::clamp(moved, self.min, self.max)
    }
}

impl std::fmt::Display for Range {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let bound = |value: f64| if value >= 1e6 { format!("{value:e}") } else { exact(value) };
        write!(
            out,
            "a {}number from {} to {}",
            if self.whole { "whole " } else { "" },
            bound(self.min),
            bound(self.max)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nudges_land_on_round_values() {
        let (real, whole) = (Range::real(0.0, 1e3), Range::whole(0, 1000));
        let cases =
            [(0.29, 1, 0.3), (0.1, -1, 0.099), (10.0, 1, 11.0), (5.263, -1, 5.2), (0.0, 1, 0.01), (990.0, 10, 1e3)];
        for (value, steps, want) in cases {
            assert_eq!(real.nudged(value, steps), want);
        }
        assert_eq!((whole.nudged(3.0, -1), whole.nudged(0.0, -1), whole.nudged(200.0, 1)), (2.0, 0.0, 210.0));
    }
}
