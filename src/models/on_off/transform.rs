//! The transform route, whose cost does not depend on the number of sources.
//!
//! Start the queue at 0 with every source OFF, and let it go negative. Its expected visits `H(x)` to level `x` are the
//! coefficients of `Σ_k z^-k Π φ_k(z)^N`, where `φ_k` is the generating function of one source's cells in `k` slots.
//! Below 0, `H` is exactly the term of the smaller root of `G(z) = z`; far above, it tends to that of the larger. With
//! both taken out, what is left is short, and an FFT on the larger root's circle finds it with an error that shrinks
//! along with the tail. The queue's weight up to level `x` is then the smaller root's term less `H(x)`.

use num_complex::Complex64;

use super::Active;
use super::pole::Root;
use super::series::Series;
use super::solve::{Extent, Levels};
use crate::error::Result;
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::{Budget, SCALE, Weights, flushed, inverse_on_shifted_circle};
use crate::solution::{LISTED_DOWN_TO, Meter};

const STAGE: &str = "sampling the transform";

/// What is left of `H(x)·z^x` at the larger root `z`, once both roots' terms are taken out.
struct Remainder {
    values: Vec<f64>,
    /// The size of the error in each value, and of each value left off the end.
    noise: f64,
}

/// The first number of points on the circle, and about the multiply-adds that they take.
pub(super) fn first_size(series: &Series) -> (usize, f64) {
    let size = ((16.0 * series.memory).clamp(64.0, 1e12) as usize).next_power_of_two();
    (size, series.cost(size))
}

pub(super) fn levels(
    classes: &[Active],
    series: &Series,
    root: &Root,
    extent: Extent,
    meter: &mut Meter,
) -> Result<Levels> {
    let unit = Root::at(classes, 0.0);
    let (low, high) = if root.tilt > 0.0 { (&unit, root) } else { (root, &unit) };
    let finite = !matches!(extent, Extent::Endless { needed: 0 });
    let residues = |root: &Root| [root.residue, root.resting_residue];
    let (mut size, mut earlier) = (first_size(series).0, f64::INFINITY);
    let remainders = loop {
        meter.plan(STAGE, series.cost(size), 12.0 * size as f64)?;
        let remainders = remainders(series, (low, high), size, 1 + usize::from(finite), meter)?;
        let share =
            remainders.iter().zip(residues(high)).map(|(left, residue)| left.noise / residue).fold(0.0, f64::max);
        let noise = remainders[0].noise;
        let at_floor = noise < 1e-16 * low.residue || (noise < 1e-10 * low.residue && noise > earlier / 4.0);
        if share < 1e-9 || at_floor || !noise.is_finite() {
            break remainders;
        }
        (size, earlier) = (2 * size, noise);
    };

    let mut doubt: f64 = 0.0;
    let mut laws =
        remainders.iter().zip(residues(low)).zip(residues(high)).map(|((left, below), above)| match extent {
            Extent::Endless { needed } => {
                let (weights, error) = left.endless(above, high.tilt, needed, below * LISTED_DOWN_TO);
                doubt = doubt.max(error);
                weights
            }
            Extent::Below(buffer) => {
                doubt = doubt.max((left.noise + 1e-15 * below) * (low.tilt * buffer as f64).exp() * buffer as f64);
                left.below(buffer, (low.tilt, below), (high.tilt, above))
            }
        });
    let (all, resting) = (laws.next().unwrap_or_default(), laws.next().unwrap_or_default());
    Ok(Levels {
        all,
        resting,
        doubt: if remainders.iter().all(|left| left.noise.is_finite()) { doubt } else { f64::INFINITY },
    })
}

/// The remainder of the visits in all phases, and if `parts` is 2 that of the visits with every source OFF.
fn remainders(
    series: &Series,
    (low, high): (&Root, &Root),
    size: usize,
    parts: usize,
    meter: &mut Meter,
) -> Result<Vec<Remainder>> {
    let angle = |point: usize| std::f64::consts::PI * (2 * point + 1) as f64 / size as f64;
    let mut samples = vec![Vec::with_capacity(size / 2); parts];
    for first in (0..size / 2).step_by(LANES) {
        let logs = Lanes::from_fn(|lane| Complex64::new(high.tilt, angle(first + lane)));
        let sums = series.sum(logs, parts, meter)?;
        let residues = [(low.residue, high.residue), (low.resting_residue, high.resting_residue)];
        for ((samples, sums), (below, above)) in samples.iter_mut().zip(sums).zip(residues) {
            let term = |lane: usize, tilt: f64| super::series::exp_m1(logs.get(lane) - tilt).inv();
            samples.extend(
                (0..LANES).map(|lane| sums[lane] - below * term(lane, low.tilt) + above * term(lane, high.tilt)),
            );
        }
    }
    Ok(samples.iter().map(|samples| Remainder::new(inverse_on_shifted_circle(samples))).collect())
}

impl Remainder {
    /// The last quarter of `values` should hold nothing, so it shows the noise.
    fn new(mut values: Vec<f64>) -> Self {
        let size = |value: &f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
        let noise = values[values.len() / 4 * 3..].iter().map(size).fold(0.0, f64::max);
        values.truncate(values.iter().rposition(|value| value.abs() > 2.0 * noise).map_or(0, |last| last + 1));
        Self { values, noise }
    }

    /// `H(level)`, given the larger root's tilt and residue.
    fn visits(&self, level: usize, (tilt, residue): (f64, f64)) -> f64 {
        (residue + self.values.get(level).unwrap_or(&0.0)) * (-tilt * level as f64).exp()
    }

    /// The weights of an infinite buffer, and their relative error out to level `needed` and to `H = least`.
    fn endless(&self, residue: f64, tilt: f64, needed: usize, least: f64) -> (Weights, f64) {
        let visits: Vec<f64> = (0..self.values.len() + 2).map(|level| self.visits(level, (tilt, residue))).collect();
        let mut weights = vec![SCALE];
        weights.extend(visits.windows(2).map(|pair| flushed(SCALE * (pair[0] - pair[1]))));
        weights[visits.len() - 1] = SCALE * visits[visits.len() - 1] * tilt.exp_m1();
        let listed = visits.iter().position(|&visits| visits < least).unwrap_or(visits.len());
        let smallest =
            (0..=listed.max(needed).min(visits.len())).map(|level| residue + self.values.get(level).unwrap_or(&0.0));
        (Weights::new(weights, Some(tilt)), self.noise / smallest.fold(f64::INFINITY, f64::min).max(0.0))
    }

    /// The weights of the levels under `buffer`, scaled so that they cannot overflow.
    fn below(&self, buffer: usize, (tilt, residue): (f64, f64), high: (f64, f64)) -> Weights {
        let scale = SCALE * (tilt * buffer as f64).exp();
        let weight = |level: usize| {
            let growth = SCALE * residue * -tilt.exp_m1() * (tilt * (buffer - level) as f64).exp();
            flushed(growth + scale * (self.visits(level - 1, high) - self.visits(level, high)))
        };
        std::iter::once(scale).chain((1..buffer).map(weight)).collect::<Vec<_>>().into()
    }
}
