//! The mixture of tilts that paths are drawn from, and the weight of a path.
//!
//! A path drawn from part k, which has the chance p(k), gets the weight L(k) · T(k) / Σ p(j)·T(j). L(k) is the exact
//! likelihood ratio of the tables that drew it, and T(j) = exp(θ·bytes - ln E[exp(θ·bytes)]) is what part j would make of it
//! if its tables were perfect. The shares p(j)·T(j) / Σ add up to 1 on every path, so the estimate has no bias however rough
//! the tables are. With perfect ones this is the plain density over that of the whole mixture.
//!
//! Over a long horizon the tilted bytes spread by many times 1/θ, and few paths would end near the level. So for a level that
//! must be precise, the tilt stops as soon as the past that has been drawn is enough to reach it, as in Siegmund's algorithm.

use std::collections::HashMap;

use super::ladder::{Need, Plan};
use super::path::{Path, Windows};
use super::rung::{Rung, Scout, Stretch, Way};
use super::tilt::{Horizon, Theta, Tilt};
use crate::error::Result;
use crate::models::port::streams::Traffic;
use crate::numeric::Budget;

/// The shares of the paths: those that are not tilted, and those for the rungs that must be precise. The rest are for the
/// other rungs. The plain ones keep every weight under 20.
const PLAIN_SHARE: f64 = 0.05;
const PRESSING_SHARE: f64 = 0.8;

/// A level whose exponent is under this is met often enough with no tilt.
const COMMON: f64 = 1.0;

/// A window lasts so many times 1/θ, for a tilt that stops and for one that does not. A longer one meets the event more often,
/// but the tilt within it then makes the weights more uneven.
const WINDOWS: [f64; 2] = [1.4, 2.2];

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
    /// The number of its rule for stopping, if it has one.
    pub(super) stop: Option<usize>,
    /// The chance of it and of the parts before it, and the logarithm of its own.
    cumulative: f64,
    log_chance: f64,
}

/// Where a rung's tilts stop: once some streams' bytes exceed the port's by `excess`, counted from so far back as `origin`.
struct Stop {
    excess: f64,
    origin: f64,
    /// Each of those streams, and where its running bytes at the start of its tilt are kept.
    streams: Vec<(usize, usize)>,
}

impl Stop {
    /// How far back it is met on `path`, and each stream's running bytes there.
    fn on<'p>(&self, path: &'p Path) -> Option<(f64, &'p [f64])> {
        let total: f64 = self.streams.iter().map(|(_, place)| path.bytes[*place]).sum();
        path.at_bursts().find(|(back, bytes)| {
            let earlier: f64 = self.streams.iter().map(|(stream, _)| bytes[*stream]).sum();
            *back > self.origin && total - earlier - (back - self.origin) >= self.excess
        })
    }
}

pub(super) struct Mixture<'a> {
    stops: Vec<Stop>,
    pub(super) tilts: HashMap<(usize, Theta), Tilt<'a>>,
    pub(super) parts: Vec<Part>,
    /// How far back a path starts.
    pub(super) span: f64,
    pub(super) windows: Windows,
    /// The times back, from the earliest, at which each stream's bytes so far are noted.
    pub(super) marks: Vec<f64>,
}

/// The longest windows that suit each rung that must be precise. The deepest rung decides where none must.
fn windows(plan: &Plan) -> Windows {
    let suiting =
        |(rung, _): &(Rung, Need)| (WINDOWS[usize::from(rung.excess.is_none())] / rung.theta).min(rung.length);
    let deepest = plan.rungs.iter().max_by(|a, b| a.0.exponent.total_cmp(&b.0.exponent)).map_or(0.0, suiting);
    let shortest = |is_loss: bool| {
        let deciding = plan.rungs.iter().filter(|(_, need)| need.share > 0.0 && need.is_loss == is_loss);
        deciding.map(suiting).reduce(f64::min).unwrap_or(deepest)
    };
    Windows { losses: shortest(true), laws: shortest(false) }
}

impl<'a> Mixture<'a> {
    pub(super) fn new(plan: &Plan, mut scout: Scout<'a>, traffic: &Traffic, budget: &mut dyn Budget) -> Result<Self> {
        let (pressing, streams) = (plan.rungs.iter().map(|(_, need)| need.share).sum::<f64>(), traffic.streams.len());
        let others = plan.rungs.iter().filter(|(_, need)| need.share == 0.0).count() as f64;
        let for_others = 1.0 - PLAIN_SHARE - if pressing > 0.0 { PRESSING_SHARE } else { 0.0 };
        let share =
            |need: &Need| if need.share > 0.0 { PRESSING_SHARE * need.share / pressing } else { for_others / others };
        let (mut stopping, windows) = (Vec::new(), windows(plan));
        let mut chances = vec![(PLAIN_SHARE, &[][..], None)];
        for (rung, need) in &plan.rungs {
            let odds = |exponent: f64| ((rung.exponent - exponent) / 2.0).exp();
            let each = share(need) / rung.ways.iter().map(|way| odds(way.exponent)).sum::<f64>();
            // The level may be met at the start of the window and fall from there. Every path that counts must stop, since one that is
            // tilted on can fall back and earn a weight with no bound.
            let window = if need.is_loss { windows.losses } else { windows.laws };
            let excess = rung.excess.filter(|_| need.share >= 1.0).map(|excess| excess - window).zip(rung.ways.first());
            let stop = excess.map(|_| stopping.len());
            stopping.extend(excess);
            for way in &rung.ways {
                match way.exponent {
                    ..COMMON => chances[0].0 += each * odds(way.exponent),

                    _ => chances.push((each * odds(way.exponent), &way.tilts, stop)),
                }
            }
        }
        let ends = |stretch: &Stretch| [stretch.origin + stretch.length, stretch.origin];
        let stretches = chances.iter().flat_map(|(_, tilts, _)| tilts.iter());
        let mut marks: Vec<f64> =
            stretches.flat_map(|(stretch, _)| ends(stretch)).chain([windows.losses, windows.laws, 0.0]).collect();
        marks.sort_by(|a, b| b.total_cmp(a));
        marks.dedup();

        let place = |back: f64, stream: usize| marks.partition_point(|&mark| mark > back) * streams + stream;
        let stop = |(excess, way): (f64, &Way)| Stop {
            excess,
            origin: way.tilts.iter().map(|(own, _)| own.origin).fold(0.0, f64::max),
            streams: way.tilts.iter().map(|(own, _)| (own.stream, place(own.origin, own.stream))).collect(),
        };
        let stops = stopping.into_iter().map(stop).collect();
        let (total, mut cumulative) = (chances.iter().map(|own| own.0).sum::<f64>(), 0.0);
        let mut parts = Vec::with_capacity(chances.len());
        for (chance, tilts, stop) in chances {
            let tilted = tilts.iter().map(|&(stretch, theta)| {
                let places = ends(&stretch).map(|end| place(end, stretch.stream));
                Ok(Tilted {
                    stretch,
                    theta,
                    horizon: scout.horizon(stretch, theta, budget)?,
                    factor: theta.value(),
                    places,
                })
            });
            cumulative += chance / total;
            parts.push(Part {
                tilted: tilted.collect::<Result<_>>()?,
                stop,
                cumulative,
                log_chance: (chance / total).ln(),
            });
        }
        Ok(Self { stops, tilts: scout.tilts, parts, span: plan.span.max(marks[0]), windows, marks })
    }

    /// The number of the part that a uniform `pick` falls in.
    pub(super) fn part_at(&self, pick: f64) -> usize {
        self.parts.partition_point(|part| part.cumulative <= pick).min(self.parts.len() - 1)
    }

    /// How far back the tilt of this `part` stops on a `path` that has been run, if it does within its horizon.
    pub(super) fn stop_of(&self, part: &Part, path: &Path) -> Option<f64> {
        let (back, _) = self.stops[part.stop?].on(path)?;
        part.tilted.iter().all(|own| back < own.stretch.origin + own.stretch.length).then_some(back)
    }

    /// ln(T(`own`) / Σ p(j)·T(j)) for a `path` that has been run. `terms` is scratch space.
    pub(super) fn log_share(&self, own: usize, path: &Path, terms: &mut Vec<f64>) -> f64 {
        let (bytes, stops) = (&path.bytes, self.stops.iter().map(|stop| stop.on(path)).collect::<Vec<_>>());
        let log_tilt = |own: &Tilted, stop: Option<(f64, &[f64])>| {
            let stopped =
                stop.map(|(back, bytes)| (own.stretch.origin + own.stretch.length - back, bytes[own.stretch.stream]));
            let (spared, earlier) = stopped.filter(|(spared, _)| *spared > 0.0).unwrap_or((0.0, bytes[own.places[0]]));
            own.factor * (bytes[own.places[1]] - earlier) - own.horizon.log_generating + own.horizon.slope * spared
        };
        let term = |part: &Part| {
            part.log_chance
                + part.tilted.iter().map(|own| log_tilt(own, part.stop.and_then(|stop| stops[stop]))).sum::<f64>()
        };
        terms.clear();
        terms.extend(self.parts.iter().map(term));
        let largest = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let near = terms.iter().filter(|&&term| term > largest - NEGLIGIBLE_E_FOLDS);
        terms[own] - self.parts[own].log_chance - largest - near.map(|term| (term - largest).exp()).sum::<f64>().ln()
    }
}
