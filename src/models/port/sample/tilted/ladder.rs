//! Which levels are aimed at: each that a question names, and a ladder of others, so that one run gives a whole tail.

use super::super::memory;
use super::super::queue::{BURST_WORK, Queue};
use super::rung::{Aim, Rung, Scout};
use crate::error::Result;
use crate::models::is_full;
use crate::models::port::answer::{Asked, Group, Known, Measured};
use crate::models::port::streams::{Stream, Traffic};
use crate::numeric::{Budget, LARGEST_EXPONENT};
use crate::solution::{LISTED_DOWN_TO, Place};

/// The most nanoseconds that a path may take. The usual limit on work then allows 4,000, which is about the fewest that
/// give an answer. A rung that no question needs may make a path cost the second number, or so many times what those that
/// are needed do.
const MOST_PATH_WORK: f64 = 5e6;
const MOST_CHART_PATH_WORK: f64 = 1e5;
const CHART_SURCHARGE: f64 = 1.3;

/// The claim of each of the few rungs that make a mean, and a percentile.
const MEAN_SHARE: f64 = 0.1;
const PERCENTILE_SHARE: f64 = 0.4;

/// A mean is made by the levels within so many e-folds of the lowest.
const MEAN_E_FOLDS: f64 = 12.0;

/// Chernoff's bound is over the chance that it bounds, by up to so many e-folds.
const CHERNOFF_SLACK: f64 = 8.0;

/// The most levels that are aimed at by name, and the most rungs of a ladder. Other levels rely on the ladder.
const MOST_NAMED: usize = 24;
const MOST_RUNGS: usize = 60;

/// Whether the paths speak for a level.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Cover {
    /// It is reached with a chance under 1e-300.
    Negligible,
    Sampled,
    Missing,
}

struct Ladder {
    aim: Aim,
    /// The highest level that it covers.
    top: f64,
    has_means: bool,
}

/// The levels that the paths speak for.
pub(super) struct Coverage {
    named: Vec<(Aim, f64, Cover)>,
    ladders: Vec<Ladder>,
}

/// What a rung is needed for.
#[derive(Clone, Copy, Default)]
pub(super) struct Need {
    /// Its claim on the paths, in questions that it must make precise. It is 0 if plain sampling can answer them.
    pub(super) share: f64,
    pub(super) is_loss: bool,
}

pub(super) struct Plan {
    pub(super) rungs: Vec<(Rung, Need)>,
    pub(super) coverage: Coverage,
    pub(super) span: f64,
    /// The part of that which lets the lower priorities settle, since they decide whether the port is found busy.
    warm_up: f64,
    /// The span that the needed rungs call for, once there is one.
    needed_span: Option<f64>,
}

fn ranks_of(traffic: &Traffic, group: Group) -> impl Iterator<Item = usize> {
    (0..traffic.ranks).filter(move |&rank| group.is_none_or(|stream| traffic.streams[stream].rank == rank))
}

/// The aims that `law` depends on, each with the level that it cannot pass; and the level at which the law leaves 0.
fn aims_of(known: &Known, law: Measured) -> (Vec<(Aim, f64)>, f64) {
    let traffic = &known.traffic;
    let of_rank = |rank: usize| {
        let stream = traffic.streams.iter().position(|stream| stream.rank == rank);
        (
            if rank == 0 { Aim::Work(0) } else { Aim::Wait(rank) },
            traffic.bucket + known.ceiling(Measured::Delay(stream)),
        )
    };
    match law {
        Measured::Delay(group) => (ranks_of(traffic, group).map(of_rank).collect(), traffic.bucket),
        _ => {
            let all = (Aim::Work(traffic.ranks - 1), traffic.bucket + known.ceiling(Measured::Queue));
            (vec![all], if law == Measured::Queue { traffic.bucket } else { 0.0 })
        }
    }
}

/// The levels that a loss or a threshold is made at.
fn levels_of(known: &Known, asked: Asked) -> Vec<(Aim, f64)> {
    let traffic = &known.traffic;
    match asked {
        Asked::Loss(group, _) => {
            let losing =
                ranks_of(traffic, group).filter(|&rank| known.highest_level(rank) > traffic.top() + traffic.slack());
            losing.map(|rank| (if rank == 0 { Aim::Work(0) } else { Aim::OwnQueue(rank) }, traffic.top())).collect()
        }
        Asked::Read(law, Place::Over(value)) => {
            let (aims, origin) = aims_of(known, law);
            aims.into_iter().filter(|(_, most)| origin + value < *most).map(|(aim, _)| (aim, origin + value)).collect()
        }
        _ => Vec::new(),
    }
}

impl Coverage {
    /// For a percentile, ask about the threshold that it came to.
    pub(super) fn of(&self, known: &Known, asked: Asked) -> Cover {
        let ladder = |aim: Aim| self.ladders.iter().find(|ladder| ladder.aim == aim);
        if let Asked::Mean(law) = asked {
            let is_covered = aims_of(known, law).0.iter().all(|(aim, _)| ladder(*aim).is_some_and(|own| own.has_means));
            return if is_covered { Cover::Sampled } else { Cover::Missing };
        }
        let cover = |(aim, level): (Aim, f64)| match self.named.iter().find(|own| (own.0, own.1) == (aim, level)) {
            Some(own) => own.2,
            None if ladder(aim).is_some_and(|ladder| level <= ladder.top) => Cover::Sampled,
            None => Cover::Missing,
        };
        levels_of(known, asked)
            .into_iter()
            .map(cover)
            .reduce(|a, b| if a > b { a } else { b })
            .unwrap_or(Cover::Sampled)
    }
}

/// About the nanoseconds of a path of this `span`.
pub(super) fn path_work(traffic: &Traffic, span: f64) -> f64 {
    2.0 * (Queue::work_rate(traffic) * span
        + BURST_WORK * (20.0 + traffic.streams.iter().map(Stream::to_be_drawn).sum::<f64>()))
}

impl Plan {
    /// For these `questions`, each with whether plain sampling leaves it short.
    pub(super) fn new(
        known: &Known,
        scout: &mut Scout,
        questions: &[(Asked, bool)],
        budget: &mut dyn Budget,
    ) -> Result<Self> {
        let traffic = &known.traffic;
        let warm_up = if traffic.ranks > 1 { memory::warm_up(known) } else { 0.0 };
        let coverage = Coverage { named: Vec::new(), ladders: Vec::new() };
        let mut plan = Self { rungs: Vec::new(), coverage, span: warm_up, warm_up, needed_span: None };
        let is_stable =
            |aim: Aim| Some(traffic.load_through(aim.rank())).is_some_and(|load| load < 1.0 && !is_full(load));
        for is_pressing in [true, false] {
            let own = questions.iter().filter(|own| own.1 == is_pressing);
            let levels = own.flat_map(|&(asked, _)| {
                levels_of(known, asked).into_iter().map(move |(aim, level)| (asked, aim, level))
            });
            for (asked, aim, level) in levels.filter(|(_, aim, _)| is_stable(*aim)) {
                let need = Need { share: f64::from(is_pressing), is_loss: matches!(asked, Asked::Loss(..)) };
                let named = &plan.coverage.named;
                if named.len() < MOST_NAMED && named.iter().all(|own| (own.0, own.1) != (aim, level)) {
                    let cover = plan.aim_at(traffic, scout, (aim, level), need, budget)?;
                    plan.coverage.named.push((aim, level, cover));
                }
            }
        }
        for (aim, most) in [Measured::Queue, Measured::Delay(None)].into_iter().flat_map(|law| aims_of(known, law).0) {
            if is_stable(aim) && plan.coverage.ladders.iter().all(|ladder| ladder.aim != aim) {
                plan.climb(known, scout, (aim, most), questions, budget)?;
            }
        }
        Ok(plan)
    }

    /// Takes `rung` in, unless it would make a path cost too much.
    fn afford(&mut self, traffic: &Traffic, rung: Rung, need: Need, is_needed: bool) -> bool {
        let span = self.warm_up + rung.span;
        let for_chart =
            self.needed_span.map_or(MOST_CHART_PATH_WORK, |span| CHART_SURCHARGE * path_work(traffic, span));
        let is_affordable = path_work(traffic, span) <= if is_needed { MOST_PATH_WORK } else { for_chart };
        if is_affordable {
            self.span = self.span.max(span);
            self.needed_span = if is_needed { Some(self.span) } else { self.needed_span };
            self.rungs.push((rung, need));
        }
        is_affordable
    }

    fn aim_at(
        &mut self,
        traffic: &Traffic,
        scout: &mut Scout,
        (aim, level): (Aim, f64),
        need: Need,
        budget: &mut dyn Budget,
    ) -> Result<Cover> {
        let rung = scout.rung(aim, level, budget)?;
        if rung.exponent < LARGEST_EXPONENT {
            return Ok(if self.afford(traffic, rung, need, need.share > 0.0) {
                Cover::Sampled
            } else {
                Cover::Missing
            });
        }
        // Near their worst case, bounded senders reach a level only within a few horizons, which the grid may have missed. So
        // the level must still be out of reach when it is lowered by all that they can send at once.
        let at_once = |own: &Stream| {
            own.count().unwrap_or(0) as f64
                * own.period().map_or(own.copies * own.wire_packet(), |_| own.on_wire(own.sizes.max()))
        };
        let lowered = level - traffic.streams.iter().map(at_once).sum::<f64>();
        let is_negligible =
            lowered == level || lowered > 0.0 && scout.rung(aim, lowered, budget)?.exponent >= LARGEST_EXPONENT;
        Ok(if is_negligible { Cover::Negligible } else { Cover::Missing })
    }

    /// Adds rungs from the bottom up to the level `most`, or as far as a tail is listed or asked for.
    ///
    /// A rung's paths spread over about √(2I) e-folds of the tail, so the next is put that much further on.
    fn climb(
        &mut self,
        known: &Known,
        scout: &mut Scout,
        (aim, most): (Aim, f64),
        questions: &[(Asked, bool)],
        budget: &mut dyn Budget,
    ) -> Result<()> {
        let traffic = &known.traffic;
        let is_own = |law: Measured| aims_of(known, law).0.iter().any(|own| own.0 == aim);
        // A tail over packets can be above one over time by as much as the load is under 1.
        let depth_of = |tail: f64| -(tail * traffic.load_through(aim.rank())).ln();
        let percentiles = || {
            questions.iter().filter_map(|&(asked, is_pressing)| match asked {
                Asked::Read(law, Place::Percentile(tail)) if is_own(law) => Some((depth_of(tail), is_pressing)),
                _ => None,
            })
        };
        let is_mean_pressing = questions.iter().any(|own| matches!(own, (Asked::Mean(law), true) if is_own(*law)));
        let smallest = |own: &Stream| own.packet.map_or(1e-2 * own.mean_size, |_| own.wire_packet());
        let mut level = traffic.streams.iter().map(smallest).fold(most, f64::min);
        let (mut ladder, mut below) = (Ladder { aim, top: -1.0, has_means: false }, None::<(f64, f64)>);
        // The exponent at which the queue starts, past the bucket.
        let mut lowest = f64::INFINITY;
        for _ in 0..MOST_RUNGS {
            let rung = scout.rung(aim, level, budget)?;
            let (exponent, stride) = (rung.exponent, |exponent: f64| (1.2 * (2.0 * exponent).sqrt()).max(4.0));
            if let Some((earlier, _)) =
                below.filter(|&(earlier, before)| exponent > before + 2.0 * stride(before) && level > 1.01 * earlier)
            {
                level = f64::midpoint(earlier, level);
                continue;
            }
            lowest = if level >= traffic.bucket { lowest.min(exponent) } else { lowest };
            let depth = percentiles()
                .filter(|own| own.1)
                .map(|own| own.0)
                .fold(if is_mean_pressing { lowest + MEAN_E_FOLDS } else { 0.0 }, f64::max);
            let is_near = |depth: f64| (depth - CHERNOFF_SLACK - stride(depth) / 2.0..=depth).contains(&exponent);
            let share = MEAN_SHARE * f64::from(is_mean_pressing && (lowest..=lowest + 5.0).contains(&exponent))
                + PERCENTILE_SHARE * f64::from(percentiles().any(|own| own.1 && is_near(own.0)));
            let is_needed = share > 0.0 || below.map_or(0.0, |(_, before)| before) < depth;
            let rise =
                below.map(|(earlier, before)| (exponent - before) / (level - earlier)).filter(|&rise| rise > 0.0);
            let step = (stride(exponent) / rise.map_or(rung.theta, |rise| rise.min(rung.theta))).min(10.0 * level);

            if exponent >= LARGEST_EXPONENT || !self.afford(traffic, rung, Need { share, is_loss: false }, is_needed) {
                break;
            }
            (ladder.top, below) = (level + step / 2.0, Some((level, exponent)));
            ladder.has_means = level >= most || exponent >= lowest + MEAN_E_FOLDS;
            if level >= most || exponent > percentiles().map(|own| own.0).fold(depth_of(LISTED_DOWN_TO), f64::max) {
                break;
            }
            // A rung stands where the queue starts.
            level = (level + step).min(if level < traffic.bucket { traffic.bucket } else { most });
        }
        self.coverage.ladders.push(ladder);
        Ok(())
    }
}
