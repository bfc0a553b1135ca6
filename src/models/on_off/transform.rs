//! The transform route, whose cost hardly depends on the number of sources: Beneš's formula for the virtual waiting time,
//! P(s > x) = (1 - p)·Σ_k P(k + x cells arrive in k slots, starting with all OFF), inverted by FFT.
//!
//! Start the queue at 0 with every source OFF, and let it go negative. Its expected visits `H(x)` to level `x` are the
//! coefficients of `Σ_k z^-k Π φ_k(z)^N`, where `φ_k` is the generating function of one source's cells in `k` slots.
//! Below 0, `H` is exactly the term of the smaller root of `G(z) = z`; far above, it tends to that of the larger. With
//! both taken out, what is left is short, and an FFT on the larger root's circle finds it with an error that shrinks
//! along with the tail. The queue's weight up to level `x` is then the smaller root's term less `H(x)`.
//!
//! See Roberts, Mocci and Virtamo (1996), in docs/models.md.

use num_complex::Complex64;

use super::ActiveClass;
use super::circle::{Circle, CircleSearch, DAMPING, Noise};
use super::content::{Buffer, Content, Extent, LevelWeights};
use super::pole::Root;
use super::series::{Series, exp_m1};
use crate::error::{ErrorKind, Result};
use crate::numeric::{Budget, ChebyshevGrid, Depth, LANES, SCALE, Weights, flushed, inverse_on_shifted_circle};
use crate::solution::Meter;

const STAGE: &str = "sampling the transform";

/// A tail falls to 1e-25 of its coefficient in so many e-folds, five digits past the last value listed.
const LISTED_E_FOLDS: f64 = 58.0;

/// What is left of `H(x)·z^x` at the larger root `z`, once both roots' terms are taken out.
struct Remainder {
    values: Vec<f64>,
    /// The size of the error in any value, and of each value left off the end.
    noise: f64,
    /// The same in the first value. It grows by `damping` e-folds a level.
    first_noise: f64,
    damping: f64,
    /// How many times as large the noise is a quarter of the circle earlier.
    fall: f64,
}

/// The first number of points on the circle.
pub(super) fn first_size(series: &Series) -> usize {
    (series.settling.clamp(64.0, 1e12) as usize).next_power_of_two()
}

pub(super) fn content(
    classes: &[ActiveClass],
    series: &mut Series,
    root: &Root,
    buffer: Buffer,
    meter: &mut Meter,
) -> Result<Content> {
    let extent = buffer.extent(Some(root.tilt));
    let unit = Root::at(classes, 0.0)?;
    let (low, high) = if root.tilt > 0.0 { (&unit, root) } else { (root, &unit) };
    let remainders = cleanest(classes, series, (low, high), extent, meter)?;

    // A residue is divided by the distance of a sum of rates from 1, and so has that sum's rounding, magnified.
    let of_residues = 4.0 * f64::EPSILON / (1.0 - buffer.load).abs();
    let mut error: f64 = 0.0;
    let mut laws =
        remainders.iter().zip(residues(low)).zip(residues(high)).map(|((left, below), above)| match extent {
            Extent::Endless { needed } => {
                error = error.max(left.error((high.tilt, above), needed, below * buffer.depth.least_tail()));
                left.endless(above, high.tilt)
            }
            Extent::Below(size) => {
                // The weights are differences of visits, so their sum has the error of the visits at its two ends.
                let weights = left.below(size, (low.tilt, below), (high.tilt, above));
                let noise = 2.0 * left.noise + 4.0 * f64::EPSILON * below;
                error = error.max(noise * weights.get(0) / weights.total() + of_residues);
                weights
            }
        });
    let all = laws.next().unwrap_or_default();
    let all_off = laws.next().unwrap_or_default();
    let content = buffer.content(LevelWeights { all, all_off, error }, extent);
    Ok(Content { error: content.error + of_residues, ..content })
}

fn residues(root: &Root) -> [f64; 2] {
    [root.residue, root.all_off_residue]
}

/// The [`remainders`] with the least noise, from ever larger circles.
fn cleanest(
    classes: &[ActiveClass],
    series: &mut Series,
    (low, high): (&Root, &Root),
    extent: Extent,
    meter: &mut Meter,
) -> Result<Vec<Remainder>> {
    let parts = if matches!(extent, Extent::Endless { needed: 0 }) { 1 } else { 2 };
    // Past this level an infinite buffer has nothing left that a listing or a loss could show.
    // A finite one needs only its own levels, but the circle must stay well outside the smaller root.
    let reach = match extent {
        Extent::Endless { needed: 0 } => meter.depth.e_folds(LISTED_E_FOLDS) / high.tilt,
        Extent::Endless { needed } => (2.0 * DAMPING / high.tilt).max(needed as f64 + 1.0),
        Extent::Below(_) => f64::INFINITY,
    };
    let mut search = CircleSearch::new(first_size(series), reach, high.residue / low.residue);
    let (mut best, mut spent) = (Vec::new(), 0.0);
    loop {
        let cost = series.cost(search.circle.size, parts);
        spent += cost;
        meter.plan(STAGE, spent, 12.0 * search.circle.size as f64)?;
        meter.begin(STAGE, cost);
        series.move_to(&Root::at(classes, high.tilt - search.circle.damping)?);
        let remainders = match remainders(series, (low, high), search.circle, parts, meter) {
            Err(error) if error.kind() == ErrorKind::TooCostly && search.move_inward() => continue,
            remainders => remainders?,
        };
        let noise = noise(&remainders, (low, high), extent, meter.depth);
        // Damping magnifies rounding, so a later circle may be the worse one.
        if noise.of_tail < search.least_error || best.is_empty() {
            best = remainders;
        }
        if !search.advance(noise, |size| series.cost(size, parts), spent) {
            return Ok(best);
        }
    }
}

/// The noise of the noisiest of `remainders`.
fn noise(remainders: &[Remainder], (low, high): (&Root, &Root), extent: Extent, depth: Depth) -> Noise {
    let of_tail = |(part, left): (usize, &Remainder)| match extent {
        Extent::Endless { needed } => {
            left.error((high.tilt, residues(high)[part]), needed, residues(low)[part] * depth.least_tail())
        }
        Extent::Below(_) => left.noise / residues(high)[part],
    };
    Noise {
        of_tail: remainders.iter().enumerate().map(of_tail).fold(0.0, f64::max),
        of_whole: remainders[0].noise / low.residue,
        fall: remainders.iter().map(|left| left.fall).fold(0.0, f64::max),
    }
}

/// The remainder of the visits in all phases, and if `parts` is 2 that of the visits with every source OFF.
fn remainders(
    series: &Series,
    (low, high): (&Root, &Root),
    circle: Circle,
    parts: usize,
    meter: &mut Meter,
) -> Result<Vec<Remainder>> {
    let size = circle.size;
    let spacing = std::f64::consts::TAU / size as f64;
    let mut sample = |groups: &[[f64; LANES]]| {
        let log = |place: f64| Complex64::new(high.tilt - circle.damping, (place + 0.5) * spacing);
        let logs: Vec<_> = groups.iter().map(|places| places.map(log)).collect();
        let mut samples = series.sums(&logs, parts, meter)?;
        samples.iter_mut().for_each(|samples| samples.smooth_over /= spacing);
        let values = samples.iter_mut().flat_map(|samples| &mut samples.values);
        for (values, &place) in values.zip(groups.as_flattened()) {
            let [near_low, near_high] = [low, high].map(|root| exp_m1(log(place) - root.tilt).inv());
            let parts = values.iter_mut().zip(residues(low)).zip(residues(high)).take(parts);
            parts.for_each(|((value, below), above)| *value += above * near_high - below * near_low);
        }
        Ok(samples)
    };
    let grid = ChebyshevGrid::new(size / 2, series.widest_panel() / spacing, &mut sample)?;
    let remainder = |part: usize| {
        let values: Vec<Complex64> = grid.values.iter().map(|values| values[part]).collect();
        Remainder::new(inverse_on_shifted_circle(&values), grid.error / size as f64).undamped(circle)
    };
    Ok((0..parts).map(remainder).collect())
}

impl Remainder {
    /// The last quarter of `values` should hold nothing, so it shows the noise, but for that of `interpolating`.
    fn new(mut values: Vec<f64>, interpolating: f64) -> Self {
        let largest = |quarter: &[f64]| quarter.iter().map(|value| value.abs()).fold(interpolating, f64::max);
        let [earlier, noise] = [2, 3].map(|at| largest(&values[values.len() / 4 * at..][..values.len() / 4]));
        values.truncate(values.iter().rposition(|value| value.abs() > 2.0 * noise).map_or(0, |last| last + 1));
        Self { values, noise, first_noise: noise, damping: 0.0, fall: earlier / noise }
    }

    fn undamped(mut self, Circle { damping, reach, .. }: Circle) -> Self {
        if damping > 0.0 {
            self.values.truncate(reach as usize + 1);
            self.values.iter_mut().enumerate().for_each(|(level, value)| *value *= (damping * level as f64).exp());
            self.noise *= (damping * reach).exp();
            self.damping = damping;
        }
        self
    }

    /// `H(level)`, given the larger root's tilt and residue.
    fn visits(&self, level: usize, (tilt, residue): (f64, f64)) -> f64 {
        (residue + self.values.get(level).unwrap_or(&0.0)) * (-tilt * level as f64).exp()
    }

    /// The largest relative error of `H` out to level `needed`, or if that is 0 to `H = least`.
    fn error(&self, (tilt, residue): (f64, f64), needed: usize, least: f64) -> f64 {
        let (mut noise, mut least, mut error) = (self.first_noise, least, 0f64);
        let (growth, pole) = (self.damping.exp(), tilt.exp());
        for (level, value) in self.values.iter().enumerate() {
            error = error.max(noise / (residue + value).max(0.0));
            if if needed > 0 { level == needed } else { residue + value < least } {
                return error;
            }
            (noise, least) = (noise * growth, least * pole);
        }
        error.max(self.noise / residue)
    }

    /// The weights of an infinite buffer.
    fn endless(&self, residue: f64, tilt: f64) -> Weights {
        let mut visits: Vec<f64> =
            (0..self.values.len().max(1)).map(|level| self.visits(level, (tilt, residue))).collect();
        // From here the tail falls by the pole alone.
        visits.push(visits[visits.len() - 1] * (-tilt).exp());
        let mut weights = vec![SCALE];
        weights.extend(visits.windows(2).map(|pair| flushed(SCALE * (pair[0] - pair[1]))));
        weights[visits.len() - 1] = SCALE * visits[visits.len() - 1] * tilt.exp_m1();
        Weights::new(weights, Some(tilt))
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
