//! The likeliest ways to reach one level: for each horizon t, the tilt that maximises the Chernoff exponent
//!
//! ```text
//! I(t) = θ·(level + t) - Σ ln E[exp(θ · a stream's bytes in t)].
//! ```

use std::collections::HashMap;

use super::super::memory;
use super::bursts::Bursts;
use super::tilt::{Horizon, TILTS_A_DOUBLING, Theta, Tilt};
use crate::error::Result;
use crate::models::port::streams::{Stream, Traffic};
use crate::numeric::{Budget, LARGEST_EXPONENT};

/// Neighbouring horizons differ by this factor.
const HORIZON_FACTOR: f64 = 1.2;

/// A horizon is tilted if its exponent is within so many e-folds of the least, and lies within the paths if it is within
/// so many. What lies further back adds about e^-9, or 1e-4, of the answer.
const TILTED_WITHIN: f64 = 8.0;
const DRAWN_WITHIN: f64 = 9.0;

/// The search for a tilt ends when its neighbours on both sides are within so many e-folds. Horizons are added between the
/// likelier ones until theirs are within so many, in at most so many halvings.
const FLAT_IN_TILT: f64 = 0.6;
const FLAT_IN_HORIZON: f64 = 2.5;
const MOST_HALVINGS: usize = 8;

/// A path's tilt stops where it reaches the level only if the best horizon is so many times as long as the longest bursts.
/// In a shorter one the bursts that are under way have settled the rest already.
const BURSTS_TO_STOP: f64 = 3.0;

/// Nor does it stop if the bursts under way would cost more e-folds of variance than this, which is about what stopping saves.
const MOST_COST_OF_STOPPING: f64 = 1.5;

/// About the multiply-adds of one horizon of one stream.
const HORIZON_COST: usize = 20_000;

/// What must be large. Each names the rank of a priority.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// The work of that priority and those above it. With one priority this is the level.
    Work(usize),
    /// Its own queue, which takes both its own bytes and a busy port.
    OwnQueue(usize),
    /// The delay of one of its packets, which ends now. Those above it are tilted while it waits, too.
    Wait(usize),
}

impl Aim {
    pub(super) fn rank(self) -> usize {
        let (Self::Work(rank) | Self::OwnQueue(rank) | Self::Wait(rank)) = self;
        rank
    }
}

/// The stretch of one stream's past that is tilted: from so far back, and for so long.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub(super) stream: usize,
    pub(super) origin: f64,
    pub(super) length: f64,
}

/// One horizon with its best tilts.
#[derive(Clone)]
pub(super) struct Way {
    length: f64,
    pub(super) exponent: f64,
    pub(super) tilts: Vec<(Stretch, Theta)>,
}

/// The ways to one level.
pub(super) struct Rung {
    pub(super) ways: Vec<Way>,
    /// The least exponent, with the largest tilt and the length of the way that has it.
    pub(super) exponent: f64,
    pub(super) theta: f64,
    pub(super) length: f64,
    /// How far back a path must go.
    pub(super) span: f64,
    /// If its tilts stop once they have done their work: by how much the tilted bytes must then exceed the port's.
    pub(super) excess: Option<f64>,
}

/// Where a search for a tilt starts, and its first stride.
#[derive(Clone, Copy)]
struct Guess {
    theta: Theta,
    stride: i32,
}

pub(super) struct Scout<'a> {
    traffic: &'a Traffic,
    bursts: &'a [Bursts<'a>],
    pub(super) tilts: HashMap<(usize, Theta), Tilt<'a>>,
    log_generating: HashMap<(usize, Theta, u64), f64>,
    /// The best horizon of the latest rung, and its tilt.
    latest: Option<(f64, Guess)>,
}

impl<'a> Scout<'a> {
    pub(super) fn new(traffic: &'a Traffic, bursts: &'a [Bursts]) -> Self {
        Self { traffic, bursts, tilts: HashMap::new(), log_generating: HashMap::new(), latest: None }
    }

    pub(super) fn horizon(&mut self, stretch: Stretch, theta: Theta, budget: &mut dyn Budget) -> Result<Horizon> {
        budget.spend(HORIZON_COST)?;
        let tilt =
            self.tilts.entry((stretch.stream, theta)).or_insert_with(|| Tilt::new(&self.bursts[stretch.stream], theta));
        tilt.horizon(stretch.length, budget)
    }

    fn exponent(&mut self, stretches: &[Stretch], bytes: f64, theta: Theta, budget: &mut dyn Budget) -> Result<f64> {
        let mut exponent = theta.value() * bytes;
        for &stretch in stretches {
            let key = (stretch.stream, theta, stretch.length.to_bits());
            if !self.log_generating.contains_key(&key) {
                let horizon = self.horizon(stretch, theta, budget)?;
                self.log_generating.insert(key, horizon.log_generating);
            }
            exponent -= self.log_generating[&key];
        }
        Ok(if exponent.is_finite() { exponent } else { f64::NEG_INFINITY })
    }

    /// The exponent of so many `bytes` in the `stretches`, by a pattern search that leaves its tilt in `guess`. Any tilt gives
    /// a lower bound, so it stops at one that is past `enough`.
    fn search(
        &mut self,
        stretches: &[Stretch],
        bytes: f64,
        enough: f64,
        guess: &mut Guess,
        budget: &mut dyn Budget,
    ) -> Result<f64> {
        // Under the first tilt the exponent cannot reach 1, and over the second rounding would swamp it.
        let [lowest, highest] = [0.25, 1e8].map(|product| Theta::near(product / bytes).0);
        let mut at = |key: i32| self.exponent(stretches, bytes, Theta(key), budget);
        let (mut key, mut stride, mut is_closing_in) = (guess.theta.0.clamp(lowest, highest), guess.stride, false);
        let mut best = at(key)?;
        while best <= enough {
            // Neighbours are multiples of the stride, so that other searches have their tables.
            let [down, up] =
                [(key - 1).div_euclid(stride), key.div_euclid(stride) + 1].map(|multiple| multiple * stride);
            let below = if down >= lowest { at(down)? } else { best };
            let is_down = below > best || best.is_infinite() && down >= lowest;
            let above = if up <= highest && !is_down { at(up)? } else { best };
            if is_down || above > best {
                (key, best) = if is_down { (down, below) } else { (up, above) };
                stride = if is_closing_in { stride } else { (2 * stride).min(TILTS_A_DOUBLING) };
            } else if stride > 1 && best - below.min(above) > FLAT_IN_TILT {
                (stride, is_closing_in) = (stride / 2, true);
            } else {
                stride = if is_closing_in { stride } else { (2 * stride).min(TILTS_A_DOUBLING) };
                break;
            }
        }
        *guess = Guess { theta: Theta(key), stride };
        Ok(best.max(0.0))
    }

    fn streams(&self, aim: Aim) -> impl Iterator<Item = (usize, &'a Stream)> + Clone + use<'a> {
        self.traffic.streams.iter().enumerate().filter(move |(_, stream)| stream.rank <= aim.rank())
    }

    /// Among the ranks that are meant.
    fn largest_packet(&self, is_meant: impl Fn(usize) -> bool) -> f64 {
        self.traffic.streams.iter().filter(|own| is_meant(own.rank)).map(Stream::wire_packet).fold(0.0, f64::max)
    }

    fn way(
        &mut self,
        (aim, level): (Aim, f64),
        length: f64,
        enough: f64,
        guess: &mut Guess,
        budget: &mut dyn Budget,
    ) -> Result<Way> {
        let waited =
            if let Aim::Wait(rank) = aim { (level - self.largest_packet(|own| own == rank)).max(0.0) } else { 0.0 };
        let stretch = |(stream, own): (usize, &Stream)| match own.rank == aim.rank() {
            true => Stretch { stream, origin: waited, length },
            false => Stretch { stream, origin: 0.0, length: waited + length },
        };
        let stretches: Vec<Stretch> = self.streams(aim).map(stretch).collect();
        // A lower priority's packet in service holds the others up, at little cost in likelihood.
        let busy = length - self.largest_packet(|own| own > aim.rank());
        let exponent = self.search(&stretches, (level + busy).max(length / 2.0), enough, guess, budget)?;
        let way = Way { length, exponent, tilts: stretches.iter().map(|&stretch| (stretch, guess.theta)).collect() };
        if !matches!(aim, Aim::OwnQueue(_)) || exponent > enough {
            return Ok(way);
        }
        // If that tilt would leave the higher ones a queue, they need only keep the port busy, and its own bytes do the rest.
        let is_own = |stretch: &Stretch| self.traffic.streams[stretch.stream].rank == aim.rank();
        let (own, higher): (Vec<Stretch>, Vec<Stretch>) = stretches.iter().partition(|stretch| is_own(stretch));
        let mut guesses = [*guess; 2];
        let exponent =
            self.search(&own, level.max(self.traffic.slack()), 2.0 * LARGEST_EXPONENT, &mut guesses[0], budget)?
                + self.search(&higher, busy.max(length / 2.0), 2.0 * LARGEST_EXPONENT, &mut guesses[1], budget)?;
        let tilts = [own, higher]
            .into_iter()
            .zip(guesses)
            .flat_map(|(some, guess)| some.into_iter().map(move |own| (own, guess.theta)));
        Ok(if guesses[1].theta < guesses[0].theta { Way { length, exponent, tilts: tilts.collect() } } else { way })
    }

    /// The part of the level that the tilted bytes, counted at the start of a burst, may not show: a lower priority's packet in
    /// service, what drains before a burst's first packet arrives, and a waiting packet's own sending.
    fn unaccounted(&self, aim: Aim) -> f64 {
        let spacing =
            self.streams(aim).map(|(_, own)| own.wire_packet() * own.speed.recip().min(1.0)).fold(0.0, f64::max);
        let own = self.largest_packet(|rank| aim == Aim::Wait(rank));
        self.largest_packet(|rank| rank > aim.rank()) + spacing + own
    }

    /// The horizons to try, in order, and the one past which the exponent can only go on rising once it has begun to.
    fn lengths(&self, aim: Aim, level: f64) -> (Vec<f64>, f64) {
        let streams = || self.streams(aim).map(|(_, stream)| stream);
        let least = |part: &dyn Fn(&Stream) -> f64| streams().map(part).fold(f64::INFINITY, f64::min);
        // More of the endless senders than this are never ON, to within a double.
        let most_on = |own: &Stream| own.count().map_or(2.0 * own.mean_on() + 1000.0, |count| count as f64);
        let peak: f64 = streams().map(|own| most_on(own) * own.wire_speed()).sum();
        let at_once: f64 = streams().map(|own| 2.0 * most_on(own) * own.copies * own.wire_packet()).sum();
        let filling = if peak > 1.0 && !matches!(aim, Aim::Wait(_)) { (level - at_once) / (peak - 1.0) } else { 0.0 };
        let shortest = match self.traffic.has_packets {
            true => filling.max(least(&Stream::wire_packet) / 4.0),
            false if level > 0.0 && filling > 0.0 => filling,
            false => 1e-3 * least(&Stream::mean_duration),
        };
        let lasting = |own: &Stream| own.period().map_or(10.0 * own.large_duration(), |period| 2.0 * period);
        let settled = streams().filter(|own| !own.is_steady()).map(lasting).fold(0.0, f64::max);
        let farthest = 1e3 * settled.max(shortest).max(level / (1.0 - self.traffic.load_through(aim.rank())));
        let longest = farthest.min(memory::exit_time(self.traffic).max(HORIZON_FACTOR.powi(2) * shortest));
        let first = (shortest.ln() / HORIZON_FACTOR.ln()).ceil() as i32;
        let mut lengths: Vec<f64> =
            (first..).map(|power| HORIZON_FACTOR.powi(power)).take_while(|&own| own <= longest).collect();
        // Far out, the likeliest way may be for every sender to stay ON, which takes barely longer than the shortest.
        lengths.push(1.001 * shortest);
        // The exponent has a corner where a horizon just holds a largest burst.
        lengths
            .extend(streams().map(|own| own.sizes.max() / own.speed).filter(|own| (shortest..longest).contains(own)));
        lengths.sort_by(f64::total_cmp);
        lengths.dedup();
        (lengths, settled)
    }

    /// The ways to bring `aim` to `level`. Its exponent is past [`LARGEST_EXPONENT`] if none was found.
    pub(super) fn rung(&mut self, aim: Aim, level: f64, budget: &mut dyn Budget) -> Result<Rung> {
        let (lengths, settled) = self.lengths(aim, level);
        let fresh = Guess { theta: Theta(i32::MIN), stride: TILTS_A_DOUBLING };
        let (near, mut guess) = self.latest.unwrap_or((level, fresh));
        let first = lengths.partition_point(|&length| length < near).min(lengths.len() - 1);
        // From the latest best horizon up, and then down. Most are seen to be too unlikely at their first tilt.
        let (mut ways, mut least, mut best) = (Vec::<Way>::new(), LARGEST_EXPONENT, (lengths[first], guess));
        let mut turning = None;
        for run in [lengths[first..].to_vec(), lengths[..first].iter().rev().copied().collect()] {
            guess = turning.unwrap_or(guess);
            for length in run {
                let way = self.way((aim, level), length, least + DRAWN_WITHIN, &mut guess, budget)?;
                turning.get_or_insert(guess);
                (least, best) = if way.exponent < least { (way.exponent, (length, guess)) } else { (least, best) };

                let is_past =
                    way.exponent > least + DRAWN_WITHIN && length > settled.max(best.0) && least < LARGEST_EXPONENT;
                ways.push(way);
                if is_past && length >= lengths[first] {
                    break;
                }
            }
        }
        for _ in 0..if least < LARGEST_EXPONENT { MOST_HALVINGS } else { 0 } {
            ways.sort_by(|a, b| a.length.total_cmp(&b.length));
            let is_coarse = |pair: &&[Way]| {
                // An exponent may bend by about its own size over an e-fold of time, and so hide a dip between two horizons.
                let bend = least * (pair[1].length / pair[0].length).ln().powi(2);
                let lower = pair[0].exponent.min(pair[1].exponent);
                lower <= least + TILTED_WITHIN / 2.0
                    && (pair[0].exponent - pair[1].exponent).abs().max(bend) > FLAT_IN_HORIZON
            };
            let between: Vec<f64> =
                ways.windows(2).filter(is_coarse).map(|pair| (pair[0].length * pair[1].length).sqrt()).collect();
            for length in between {
                guess = best.1;
                let way = self.way((aim, level), length, least + DRAWN_WITHIN, &mut guess, budget)?;
                (least, best) = if way.exponent < least { (way.exponent, (length, guess)) } else { (least, best) };
                ways.push(way);
            }
        }
        self.latest = Some(best).filter(|_| least < LARGEST_EXPONENT).or(self.latest);
        let reach = |way: &Way| way.tilts.iter().map(|(own, _)| own.origin + own.length).fold(0.0, f64::max);
        let span = ways.iter().filter(|way| way.exponent <= least + DRAWN_WITHIN).map(reach).fold(0.0, f64::max);
        let likeliest = ways.iter().filter(|way| way.length == best.0).flat_map(|way| &way.tilts);
        let theta = likeliest.map(|(_, theta)| theta.value()).fold(0.0, f64::max);
        ways.retain(|way| way.exponent <= least + TILTED_WITHIN);
        let likeliest = ways.iter().filter(|way| way.length == best.0).flat_map(|way| &way.tilts);
        let costs = likeliest.map(|&(stretch, theta)| Ok(self.horizon(stretch, theta, budget)?.cost_of_stopping));
        let is_cheap = costs.sum::<Result<f64>>()? < MOST_COST_OF_STOPPING;
        let is_brief = |own: &Stream| own.is_steady() || own.rests() && BURSTS_TO_STOP * own.large_duration() < best.0;
        let stops =
            is_cheap && !matches!(aim, Aim::OwnQueue(_)) && self.streams(aim).all(|(_, stream)| is_brief(stream));
        let excess = stops.then(|| level - self.unaccounted(aim));
        Ok(Rung { ways, exponent: least, theta, length: best.0, span: HORIZON_FACTOR.sqrt() * span, excess })
    }
}
