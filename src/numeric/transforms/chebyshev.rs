//! Adaptive piecewise Chebyshev interpolation: a costly function on a fine grid, from a few of its values.

use std::array::from_fn;
use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use crate::error::Result;
use crate::numeric::simd::lanes::LANES;

/// The points of one Chebyshev panel. On a panel no nearer to a pole than it is long, they leave an error of 1e-18.
const NODES: usize = 3 * LANES;

/// The most places sampled in one call, which may be shared between threads.
const AT_ONCE: usize = 32 * LANES;

/// Gives the samples at each group of places.
type Sampler<'a> = &'a mut dyn FnMut(&[[f64; LANES]]) -> Result<Vec<Samples>>;

/// Two functions at each of several places.
#[derive(Default)]
pub(crate) struct Samples {
    pub(crate) values: [[Complex64; 2]; LANES],
    /// A bound on each value's rounding error. Interpolation need be no better.
    pub(crate) rounding: f64,
    /// How far each value may be off for any other reason.
    pub(crate) shortfall: f64,
}

/// Two functions on the whole numbers, which may have poles near 0.
pub(crate) struct ChebyshevGrid {
    pub(crate) values: Vec<[Complex64; 2]>,
    /// The sum over the grid of the errors from interpolating and from shortfalls.
    pub(crate) error: f64,
}

impl ChebyshevGrid {
    /// The functions at `0..length`, a power of two. No panel longer than `longest` is tried.
    pub(crate) fn new(length: usize, longest: f64, sample: Sampler) -> Result<Self> {
        let mut grid = Self { values: Vec::with_capacity(length), error: 0.0 };
        while grid.values.len() < length {
            grid.fill(grid.values.len()..(2 * grid.values.len()).max(LANES), longest, sample)?;
        }
        Ok(grid)
    }

    fn fill(&mut self, panel: Range<usize>, longest: f64, sample: Sampler) -> Result<()> {
        if panel.len() < 2 * NODES || longest < (2 * NODES) as f64 && panel.len() <= AT_ONCE {
            let places: Vec<_> = panel.step_by(LANES).map(|first| from_fn(|lane| (first + lane) as f64)).collect();
            for samples in sample(&places)? {
                self.values.extend(samples.values);
                self.error += samples.shortfall * LANES as f64;
            }
            return Ok(());
        }
        let half = panel.len() as f64 / 2.0;
        let middle = panel.start + panel.len() / 2;
        if 2.0 * half <= longest {
            let angle = |node: usize| PI * (node as f64 + 0.5) / NODES as f64;
            let mut values = Vec::with_capacity(NODES);
            let mut rounding = 0f64;
            let mut shortfall = 0f64;
            let places: [_; NODES / LANES] =
                from_fn(|group| from_fn(|lane| middle as f64 + half * angle(group * LANES + lane).cos()));
            for samples in sample(&places)? {
                values.extend(samples.values);
                rounding = rounding.max(samples.rounding);
                shortfall = shortfall.max(samples.shortfall);
            }
            let coefficient = |order: usize| {
                let weight = |node: usize| {
                    (order as f64 * angle(node)).cos() * if order == 0 { 1.0 } else { 2.0 } / NODES as f64
                };
                [0, 1].map(|part| {
                    values.iter().enumerate().map(|(node, value)| value[part] * weight(node)).sum::<Complex64>()
                })
            };
            let series: [[Complex64; 2]; NODES] = from_fn(coefficient);
            let last = series[NODES - 3..].as_flattened().iter().map(|term| term.l1_norm()).fold(0.0, f64::max);
            if last <= rounding + shortfall {
                self.values.extend(panel.clone().map(|at| evaluated(&series, (at as f64 - middle as f64) / half)));
                self.error += (last + shortfall) * panel.len() as f64;
                return Ok(());
            }
        }
        self.fill(panel.start..middle, longest, sample)?;
        self.fill(middle..panel.end, longest, sample)
    }
}

/// A Chebyshev series at `x`, by Clenshaw's recurrence.
fn evaluated(series: &[[Complex64; 2]; NODES], x: f64) -> [Complex64; 2] {
    let mut next = [Complex64::ZERO; 2];
    let mut after = [Complex64::ZERO; 2];
    for terms in series[1..].iter().rev() {
        (next, after) = (from_fn(|part| terms[part] + next[part] * (2.0 * x) - after[part]), next);
    }
    from_fn(|part| series[0][part] + next[part] * x - after[part])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hidden_spike_is_found_and_the_rest_is_cheap() {
        let function = |x: f64| [Complex64::new(x, 3.0).inv(), Complex64::new(x - 5000.3, 0.5).inv() * 1e-3];
        let mut samples = 0;
        let mut sample = |groups: &[[f64; LANES]]| {
            samples += LANES * groups.len();
            Ok(groups
                .iter()
                .map(|places| Samples { values: places.map(function), rounding: 1e-17, shortfall: 0.0 })
                .collect())
        };
        let grid = ChebyshevGrid::new(1 << 14, f64::INFINITY, &mut sample).unwrap();
        for (at, values) in grid.values.iter().enumerate() {
            assert!((0..2).all(|part| (values[part] - function(at as f64)[part]).norm() < 2e-16), "{at}");
        }
        assert!(grid.values.len() == 1 << 14 && samples < 1200, "{samples}");
    }
}
