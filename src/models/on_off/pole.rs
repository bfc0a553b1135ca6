//! The dominant-pole approximation, P(s > x) ≈ c·z^-x, and the closed form of the mean. The pole solves `G(z) = z`.
//!
//! For each class `g(z)` solves `g = 1 - w + w·A(z/g)`, and `G` is the product of the `g^N`. All is done in logarithms,
//! since with many sources `g` is very near 1. See the ON/OFF paper, and Bruneel and Kim (1993), in docs/models.md.

use super::ActiveClass;
use crate::error::Result;
use crate::numeric::{increasing_root, root};

/// A root `z = e^tilt`. There, the expected visits of the unreflected queue to level `x` have a term `residue · z^-x`.
pub(super) struct Root {
    pub(super) tilt: f64,
    pub(super) residue: f64,
    /// The part of the residue with every source OFF.
    pub(super) all_off_residue: f64,
    pub(super) classes: Vec<Tilted>,
}

/// One class, along the paths that a root describes.
#[derive(Clone, Copy)]
pub(super) struct Tilted {
    /// A source's odds of being ON: `u = w·x·A'(x)/g`, where `x = z/g`.
    pub(super) odds: f64,
    /// `ln(z/g)`, by which each slot of an ON period is tilted.
    pub(super) inner: f64,
    /// `ln g`.
    pub(super) growth: f64,
}

impl ActiveClass {
    /// `ln g` as a function of `ln(z/g)`.
    fn growth(&self, inner: f64) -> f64 {
        (self.off_to_on * self.on.cumulant(inner).0.exp_m1()).ln_1p()
    }

    /// The class at `z = e^tilt`.
    fn at(&self, tilt: f64) -> Result<Tilted> {
        let miss = |inner: f64| inner + self.growth(inner) - tilt;
        let inner = if tilt == 0.0 { 0.0 } else { root(miss, (0.0, -tilt), (tilt, self.growth(tilt)))? };
        let (value, slope) = self.on.cumulant(inner);
        let direct = self.growth(inner);
        let odds = self.off_to_on * (value - direct).exp() * slope;
        // Of the two forms of ln g, take the one that the rounding of the root disturbs less.
        Ok(Tilted { odds, inner, growth: if odds < 1.0 { direct } else { tilt - inner } })
    }
}

impl Root {
    pub(super) fn at(classes: &[ActiveClass], tilt: f64) -> Result<Self> {
        let mut all = 0.0;
        let mut all_off = 0.0;
        let mut rate = 0.0;
        let mut each = Vec::new();
        for class in classes {
            let count = class.count as f64;
            let Tilted { odds, inner, growth } = class.at(tilt)?;
            // w·x(A(x) - 1)/(x - 1), where w(A(x) - 1) = g - 1.
            let started = if inner == 0.0 { odds } else { growth.exp_m1() / -(-inner).exp_m1() };
            all += count * started.ln_1p();
            all_off -= count * odds.ln_1p();
            rate += count * odds / (1.0 + odds);
            each.push(Tilted { odds, inner, growth });
        }
        let drift = (rate - 1.0).abs();
        Ok(Self { tilt, residue: (all + all_off).exp() / drift, all_off_residue: all_off.exp() / drift, classes: each })
    }

    /// The root other than 1: above it at a load below 1, and under it otherwise. A queue that never builds up has none.
    pub(super) fn dominant(classes: &[ActiveClass], load: f64) -> Result<Option<Self>> {
        let peak = |class: &ActiveClass| {
            class.count as f64 * class.on.max().map_or(1.0, |most| most as f64 / (most + 1) as f64)
        };
        if load == 1.0 || classes.iter().map(peak).sum::<f64>() <= 1.0 {
            return Ok(None);
        }
        let side = (1.0 - load).signum();
        // An inner search that fails gives NaN, on which the outer one fails too.
        let own = |class: &ActiveClass, tilt: f64| class.at(tilt).map_or(f64::NAN, |at| class.count as f64 * at.growth);
        let log_growth = |tilt: f64| classes.iter().map(|class| own(class, tilt)).sum::<f64>();
        let guess = 2.0 * (1.0 - load).abs() / derivatives(classes)[0].abs();
        let distance = increasing_root(|t| log_growth(side * t) / t - side, -(1.0 - load).abs(), guess.min(1.0))?;
        distance.map(|distance| Self::at(classes, side * distance)).transpose()
    }
}

/// `G''(1)` and `G'''(1)`.
fn derivatives(classes: &[ActiveClass]) -> [f64; 2] {
    let mut cumulants = [0.0; 3];
    for class in classes {
        let [first, second, third] = class.on.factorial_moments().map(|moment| class.off_to_on * moment);
        // The cumulants of ln g in ln(z/g), and from them those in ln z.
        let square = second + first;
        let cube = third + 3.0 * second + first;
        let a = first;
        let b = square - first * first;
        let c = cube - 3.0 * square * first + 2.0 * first.powi(3);
        let own = [a / (1.0 + a), b / (1.0 + a).powi(3), (c * (1.0 + a) - 3.0 * b * b) / (1.0 + a).powi(5)];
        cumulants = std::array::from_fn(|order| cumulants[order] + class.count as f64 * own[order]);
    }
    let [mean, variance, skew] = cumulants;
    let square = variance + mean * mean;
    let cube = skew + 3.0 * variance * mean + mean.powi(3);
    [square - mean, cube - 3.0 * square + 2.0 * mean]
}

/// The pole less 1, with `G` expanded at 1 to second and to third order. `None` where the expansion has no such root.
pub(super) fn heavy_load_estimates(classes: &[ActiveClass], load: f64) -> [Option<f64>; 2] {
    let [second, third] = derivatives(classes);
    let spare = 1.0 - load;
    let cubic = 4.0 * spare / (second + (second * second + 8.0 / 3.0 * third * spare).sqrt());
    [2.0 * spare / second, cubic].map(|excess| (excess > 0.0 && excess.is_finite()).then_some(excess))
}

/// The mean content of an infinite buffer.
pub(super) fn mean_content(classes: &[ActiveClass], load: f64) -> f64 {
    let part = |class: &ActiveClass| {
        let (own, mean) = (class.load, class.on.mean());
        class.count as f64 * own * (load - own) * ((1.0 - own) * (mean + class.on.variance() / mean) - own)
    };
    load + classes.iter().map(part).sum::<f64>() / (2.0 * (1.0 - load))
}
