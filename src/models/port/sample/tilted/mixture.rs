//! The mixture of tilts that paths are drawn from, and the weight of a path.
//!
//! A path drawn from part k, which has the chance p(k), gets the weight L(k) · T(k) / Σ p(j)·T(j). L(k) is the exact
//! likelihood ratio of the tables that drew it, and T(j) = exp(θ·bytes - ln E[exp(θ·bytes)]) is what part j would make of it
//! if its tables were perfect. The shares p(j)·T(j) / Σ add up to 1 on every path, so the estimate has no bias however rough
//! the tables are. With perfect ones this is the plain density over that of the whole mixture.

use std::collections::HashMap;

use super::ladder::Plan;
use super::rung::{Rung, Scout, Stretch};
use super::tilt::{Horizon, Theta, Tilt};
use crate::error::Result;
use crate::numeric::Budget;

/// The shares of the paths: those that are not tilted, and those for the rungs that must be precise. The rest are for the
/// other rungs. The plain ones keep every weight under 20.
const PLAIN_SHARE: f64 = 0.05;
const PRESSING_SHARE: f64 = 0.7;

/// A level whose exponent is under this is met often enough with no tilt.
const COMMON: f64 = 1.0;

/// The window in which a path is counted lasts so many times 1/θ. A longer one meets the event more often, and makes the
/// weights of the paths that do more uneven.
const WINDOW: f64 = 1.5;

/// A part whose term in the sum is so many e-folds under the largest is left out of it.
const NEGLIGIBLE_E_FOLDS: f64 = 30.0;

/// One stream's tilt within a part.
pub(super) struct Tilted {
    pub(super) stretch: Stretch,
    pub(super) theta: Theta,
    pub(super) horizon: Horizon,
    /// θ, and where the stream's running bytes at the two ends of the stretch are kept.
    factor: f64,
    places: [usize; 2],
}

/// One way to draw a path.
pub(super) struct Part {
    pub(super) tilted: Vec<Tilted>,
    /// The chance of it and of the parts before it, and the logarithm of its own.
    cumulative: f64,
    log_chance: f64,
}

pub(super) struct Mixture<'a> {
    pub(super) tilts: HashMap<(usize, Theta), Tilt<'a>>,
    pub(super) parts: Vec<Part>,
    /// How far back a path starts, and the last stretch of it, which is counted.
    pub(super) span: f64,
    pub(super) window: f64,
    /// The times back, from the earliest, at which each stream's bytes so far are noted.
    pub(super) marks: Vec<f64>,
}

impl<'a> Mixture<'a> {
    pub(super) fn new(plan: &Plan, mut scout: Scout<'a>, streams: usize, budget: &mut dyn Budget) -> Result<Self> {
        let pressing = plan.rungs.iter().filter(|own| own.1).count();
        let share = |is_pressing: bool| match (is_pressing, plan.rungs.len() - pressing) {
            (true, 0) => (1.0 - PLAIN_SHARE) / pressing as f64,
            (true, _) => PRESSING_SHARE / pressing as f64,
            (false, others) => (1.0 - PLAIN_SHARE - if pressing > 0 { PRESSING_SHARE } else { 0.0 }) / others as f64,
        };
        let mut chances = vec![(PLAIN_SHARE, &[][..])];
        for (rung, is_pressing) in &plan.rungs {
            let odds = |exponent: f64| ((rung.exponent - exponent) / 2.0).exp();
            let each = share(*is_pressing) / rung.ways.iter().map(|way| odds(way.exponent)).sum::<f64>();
            for way in &rung.ways {
                match way.exponent {
                    ..COMMON => chances[0].0 += each * odds(way.exponent),
                    _ => chances.push((each * odds(way.exponent), &way.tilts)),
                }
            }
        }
        let window_of = |rung: &Rung| (WINDOW / rung.theta).min(rung.length);
        let deciding = plan.rungs.iter().filter(|own| own.1 || pressing == 0).map(|(rung, _)| window_of(rung));
        let window = if pressing > 0 {
            deciding.fold(plan.span, f64::min)
        } else {
            deciding.fold(0.0, f64::max).min(1.0 / plan.rungs.last().map_or(0.0, |own| own.0.theta) * WINDOW)
        };

        let ends = |stretch: &Stretch| [stretch.origin + stretch.length, stretch.origin];
        let stretches = chances.iter().flat_map(|(_, tilts)| tilts.iter());
        let mut marks: Vec<f64> = stretches.flat_map(|(stretch, _)| ends(stretch)).chain([window, 0.0]).collect();
        marks.sort_by(|a, b| b.total_cmp(a));
        marks.dedup();

        let (total, mut cumulative) = (chances.iter().map(|own| own.0).sum::<f64>(), 0.0);
        let mut parts = Vec::with_capacity(chances.len());
        for (chance, tilts) in chances {
            let tilted = tilts.iter().map(|&(stretch, theta)| {
                let places =
                    ends(&stretch).map(|end| marks.partition_point(|&mark| mark > end) * streams + stretch.stream);
                Ok(Tilted {
                    stretch,
                    theta,
                    horizon: scout.horizon(stretch, theta, budget)?,
                    factor: theta.value(),
                    places,
                })
            });
            cumulative += chance / total;
            parts.push(Part { tilted: tilted.collect::<Result<_>>()?, cumulative, log_chance: (chance / total).ln() });
        }
        Ok(Self { tilts: scout.tilts, parts, span: plan.span.max(window), window, marks })
    }

    /// The number of the part that a uniform `pick` falls in.
    pub(super) fn part_at(&self, pick: f64) -> usize {
        self.parts.partition_point(|part| part.cumulative <= pick).min(self.parts.len() - 1)
    }

    /// ln(T(`own`) / Σ p(j)·T(j)) for a path with these running `bytes`, by mark and then by stream. `terms` is scratch space.
    pub(super) fn log_share(&self, own: usize, bytes: &[f64], terms: &mut Vec<f64>) -> f64 {
        let log_tilt =
            |own: &Tilted| own.factor * (bytes[own.places[1]] - bytes[own.places[0]]) - own.horizon.log_generating;
        terms.clear();
        terms.extend(self.parts.iter().map(|part| part.log_chance + part.tilted.iter().map(log_tilt).sum::<f64>()));
        let largest = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let near = terms.iter().filter(|&&term| term > largest - NEGLIGIBLE_E_FOLDS);
        terms[own] - self.parts[own].log_chance - largest - near.map(|term| (term - largest).exp()).sum::<f64>().ln()
    }
}
