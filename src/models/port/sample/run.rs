//! A run in rounds. Each gives more work to the sampler that needs the least for a goal that is still open.

use super::best::Best;
use super::goals::{Goal, goals};
use super::plain::Plain;
use super::tilted::Importance;
use super::{Ground, IMPORTANCE, SAMPLING};
use crate::error::{Error, ErrorKind, Result};
use crate::models::port::answer::{Asked, Counted, Estimate, Known};
use crate::numeric::{Budget, Limit};
use crate::solution::{Iterate, Meter, Metric, Progress, Sampling, Solution};
use crate::text::{rounded, significant};

/// Work is counted in nanoseconds of one core, by a model and not by a clock.
const MILLISECOND: f64 = 1e6;

/// The first round, which is short so that a first curve can be shown at once; the most between two chances to stop; and
/// the most between two estimates.
const FIRST_ROUND: f64 = 4.0 * MILLISECOND;
const SLICE: f64 = 20.0 * MILLISECOND;
const LONGEST_ROUND: f64 = 400.0 * MILLISECOND;

/// The least and the most that a round adds to a sampler's work, as shares of it.
const GROWTH: [f64; 2] = [0.15, 1.0];

/// The plain work before importance sampling is considered, and the plain work still needed that makes it worth planning.
const PILOT: f64 = 16.0 * MILLISECOND;
const WORTH_TILTING: f64 = 400.0 * MILLISECOND;

/// The least work of importance sampling, which gives the chart its far tail even if no metric needs that.
const LEAST_TILTED: f64 = 150.0 * MILLISECOND;

/// The limit on work at the usual precision: ten seconds on two cores. It goes as the inverse square of the precision,
/// within the second pair.
const USUAL_LIMIT: f64 = 20e3 * MILLISECOND;
const LIMITS: [f64; 2] = [5e3 * MILLISECOND, 600e3 * MILLISECOND];

/// The share of the limit that goes to a metric that nobody asked for, or to an event that has not been seen.
const SHARE_FOR_LESSER: f64 = 0.2;

/// The most multiply-adds of planning the tilts: a few seconds.
const MOST_PLANNING: usize = 10_000_000_000;

/// Passes on the work of planning, and gives up past [`MOST_PLANNING`].
struct Planning<'a, 'b>(&'a mut Meter<'b>, usize);

impl Budget for Planning<'_, '_> {
    fn spend(&mut self, operations: usize) -> Result<()> {
        self.1 += operations;
        if self.1 > MOST_PLANNING { Err(Error::too_costly("too many tilts")) } else { self.0.spend(operations) }
    }

    fn remedy(&self, limit: Limit) -> &'static str {
        self.0.remedy(limit)
    }

    fn begin(&mut self, stage: &'static str, operations: f64) {
        self.0.begin(stage, operations);
    }
}

/// How one goal stands.
struct Standing {
    estimate: Estimate,
    is_met: bool,
    /// The work that plain and importance sampling would still need for it. Infinite if that cannot be told yet.
    work_left: [f64; 2],
}

pub(super) struct Run<'a> {
    known: &'a Known<'a>,
    ground: &'a Ground<'a>,
    goals: Vec<Goal>,
    limit: f64,
    plain: Plain<'a>,
    tilted: Option<Importance<'a>>,
    rounds: u64,
    pub(super) is_finished: bool,
}

impl<'a> Run<'a> {
    pub(super) fn new(known: &'a Known, ground: &'a Ground, meter: &Meter) -> Self {
        let Sampling { seed, precision, .. } = meter.sampling;
        let limit = (USUAL_LIMIT * (Sampling::default().precision / precision).powi(2)).clamp(LIMITS[0], LIMITS[1]);
        let plain = Plain::new(known, &ground.scale, seed, limit);
        Self { known, ground, goals: goals(known, meter), limit, plain, tilted: None, rounds: 0, is_finished: false }
    }

    fn works(&self) -> [f64; 2] {
        [self.plain.work, self.tilted.as_ref().map_or(0.0, |own| own.work)]
    }

    fn route(&self) -> &'static str {
        if self.tilted.is_some() { IMPORTANCE } else { SAMPLING }
    }

    fn best(&self) -> Best<'_> {
        let is_mature = self.plain.immaturity().0 == 0.0 && !self.plain.is_hurried;
        let weighted = self.tilted.as_ref().map(Importance::findings);
        Best { known: self.known, scale: &self.ground.scale, plain: self.plain.pooled(), is_mature, weighted }
    }

    fn standings(&self, best: &Best) -> Vec<Standing> {
        let (works, immaturity) = (self.works(), self.plain.immaturity().0);
        let standing = |goal: &Goal| {
            let estimate = self.known.estimate(best, goal.asked);
            // With nothing accepted there is no delay, and no more work would find one.
            let is_void = best.is_mature && matches!(goal.asked, Asked::Mean(_)) && estimate.value.is_none();
            if estimate.interval.is_none() && (estimate.value.is_some() || is_void) {
                return Standing { estimate, is_met: true, work_left: [0.0; 2] };
            }
            let weighted = best.weighted.as_ref().map(|own| own.estimate(goal.asked)).unwrap_or_default();
            let plain = goal.work_left(best.plain.estimate(goal.asked), works[0]).max(immaturity);
            let work_left = [plain, goal.work_left(weighted, works[1])];
            Standing { estimate, is_met: work_left.contains(&0.0) && goal.work_left(estimate, 1.0) == 0.0, work_left }
        };
        self.goals.iter().map(standing).collect()
    }

    /// Whether this is a search's probe, and each metric that it asks about lies clear of its bounds.
    fn is_decided(&self, standings: &[Standing]) -> bool {
        let mut searched = self.goals.iter().zip(standings).filter(|(goal, _)| !goal.bounds.is_empty()).peekable();
        searched.peek().is_some() && searched.all(|(goal, own)| goal.is_decided(own.estimate))
    }

    /// The work that each sampler is still to be given, as far as can be told.
    fn wanted(&self, standings: &[Standing]) -> [f64; 2] {
        let (works, mut wanted) = (self.works(), [0.0f64; 2]);
        let spent = works[0] + works[1];
        // A search may move on before the other metrics are wanted, so those wait for its own.
        let open = || self.goals.iter().zip(standings).filter(|(_, standing)| !standing.is_met);
        let is_searching = open()
            .any(|(goal, own)| !goal.bounds.is_empty() && (own.estimate.value.is_some() || self.tilted.is_some()));
        for (goal, standing) in open().filter(|(goal, _)| !is_searching || !goal.bounds.is_empty()) {
            let [plain, tilted] = standing.work_left;
            let is_covered = self.tilted.as_ref().is_some_and(|own| own.covers(goal.asked));
            // An estimate that importance sampling does not have yet is likely to come within a few times its work.
            let tilted = if is_covered && tilted.is_infinite() { 30.0 * works[1].max(FIRST_ROUND) } else { tilted };
            let (sampler, left) = if tilted < plain { (1, tilted) } else { (0, plain) };
            let is_worth_it = match (goal.is_required, standing.work_left[sampler].is_finite()) {
                (true, is_seen) => is_seen || sampler == 1 || spent < SHARE_FOR_LESSER * self.limit,
                (false, true) => spent + left < SHARE_FOR_LESSER * self.limit,
                (false, false) => sampler == 1 && works[1] < SHARE_FOR_LESSER.powi(2) * self.limit,
            };
            wanted[sampler] = wanted[sampler].max(if is_worth_it { left.max(f64::MIN_POSITIVE) } else { 0.0 });
        }
        if self.tilted.as_ref().is_some_and(Importance::has_paths) {
            wanted[1] = wanted[1].max(LEAST_TILTED - works[1]);
        }
        wanted[0] = wanted[0].max(PILOT - works[0]);
        wanted.map(|work| work.min(self.limit - spent).max(0.0))
    }

    /// Gives each sampler some of what it `wanted`.
    fn advance(&mut self, wanted: [f64; 2], meter: &mut Meter) -> Result<()> {
        for (sampler, work) in self.works().into_iter().enumerate().filter(|(sampler, _)| wanted[*sampler] > 0.0) {
            let [least, most] = GROWTH.map(|share| (share * work).max(FIRST_ROUND).min(LONGEST_ROUND.max(work / 50.0)));
            let round = wanted[sampler].clamp(least, most);
            let slices = (round / SLICE).ceil();
            for _ in 0..slices as u64 {
                match self.tilted.as_mut().filter(|_| sampler == 1) {
                    Some(tilted) => tilted.advance(round / slices),
                    None => self.plain.advance(round / slices),
                }
                meter.report(Progress::Working { stage: self.route(), fraction: None })?;
            }
        }
        self.rounds += 1;
        Ok(())
    }

    /// Reports how the run stands. Returns the work that is still wanted, which is none once a search has learnt enough.
    fn review(&self, meter: &mut Meter) -> Result<[f64; 2]> {
        let best = self.best();
        let standings = self.standings(&best);
        let (wanted, goals) = (self.wanted(&standings), || self.goals.iter().zip(&standings));

        let spreads = goals().filter(|(goal, _)| goal.is_required).map(|(_, own)| own.estimate.spread());
        let (blank, spent) = (meter.solution(self.route()), self.works().iter().sum::<f64>());
        let headline = self.goals.iter().find(|goal| goal.is_required).unwrap_or(&self.goals[0]);
        let Estimate { value, interval } = self.known.in_real_units(&best, headline.asked);
        meter.report(Progress::Step(Iterate {
            method: self.route(),
            iteration: self.rounds,
            residual: spreads.fold(0.0, f64::max).min(1.0),
            remaining: None,
            estimate: Metric { interval, ..Metric::new(headline.quantity, value) },
            work: Some([spent, wanted[0] + wanted[1]].map(|work| work / MILLISECOND / 1e3)),
            preview: &|| Some(self.solution(&best, blank.clone())),
        }))?;
        Ok(if self.is_decided(&standings) && self.plain.work >= PILOT { [0.0; 2] } else { wanted })
    }

    /// Takes the first few rounds. Returns whether importance sampling is then worth planning: if plain sampling would take
    /// long for some goal, or has not seen the top of the buffer.
    pub(super) fn pilot(&mut self, meter: &mut Meter) -> Result<bool> {
        let mut wanted = [PILOT; 2];
        while self.plain.work < PILOT {
            self.advance([PILOT, 0.0], meter)?;
            wanted = self.review(meter)?;
        }
        let best = self.best();
        let is_searched = wanted == [0.0; 2] && self.goals.iter().any(|goal| !goal.bounds.is_empty());
        let is_slow = self.standings(&best).iter().any(|own| own.work_left[0] > WORTH_TILTING);
        Ok(!is_searched && (is_slow || best.plain.estimate(Asked::Loss(None, Counted::Bytes)).value.is_none()))
    }

    /// Plans importance sampling. Returns whether it has anything to add.
    pub(super) fn tilt(&mut self, meter: &mut Meter) -> Result<bool> {
        if self.tilted.is_none() && !self.known.traffic.has_trace() {
            let standings = self.standings(&self.best());
            let is_slow =
                |goal: &Goal, own: &Standing| !own.is_met && own.work_left[0] > WORTH_TILTING && goal.is_required;
            let has_slow = self.goals.iter().zip(&standings).any(|(goal, own)| is_slow(goal, own));
            let question = |(goal, own): (&Goal, &Standing)| {
                (goal.asked, is_slow(goal, own) || !has_slow && own.work_left[0] > WORTH_TILTING)
            };
            let questions: Vec<_> = self.goals.iter().zip(&standings).map(question).collect();
            let (Ground { bursts, scale }, seed) = (self.ground, meter.sampling.seed);
            meter.begin("choosing the tilts", 0.0);
            self.tilted = match Importance::new(self.known, bursts, scale, seed, &questions, &mut Planning(meter, 0)) {
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(_) => None,
                Ok(own) => {
                    let is_of_use = |goal: &Goal| own.findings().estimate(goal.asked).interval.is_some();
                    (own.has_paths() || self.goals.iter().any(is_of_use)).then_some(own)
                }
            };
        }
        Ok(self.tilted.is_some())
    }

    /// Goes on until every goal is met, or the work is spent.
    pub(super) fn finish(&mut self, meter: &mut Meter) -> Result<Solution> {
        loop {
            match self.review(meter)? {
                [0.0, 0.0] => break,
                wanted => self.advance(wanted, meter)?,
            }
        }
        self.is_finished = true;
        let best = self.best();
        let mut solution = self.solution(&best, meter.solution(self.route()));
        solution.notes.push(self.extent());
        let standings = self.standings(&best);
        solution.is_cut_short = self.is_decided(&standings);
        if !solution.is_cut_short {
            self.warn_of_shortfalls(&best, &standings, meter.sampling, &mut solution);
        }
        Ok(solution)
    }

    fn solution(&self, best: &Best, blank: Solution) -> Solution {
        let mut solution = self.known.answer(best, blank);
        solution.put_readings();
        (solution.approximate, solution.is_sampled) = (true, true);
        solution
    }

    /// How much was sampled.
    fn extent(&self) -> String {
        let (count, things) = self.plain.drawn();
        let paths =
            self.tilted.as_ref().map(|own| format!("{} weighted paths and ", significant(rounded(own.paths(), 2), 2)));
        format!(
            "± gives each 95% interval, from {}{} {things}",
            paths.unwrap_or_default(),
            significant(rounded(count, 2), 2)
        )
    }

    /// Why importance sampling has no estimate for `goal`.
    fn obstacle(&self, goal: &Goal, sampling: Sampling) -> &'static str {
        match &self.tilted {
            _ if !sampling.importance => "is switched off",
            _ if self.known.traffic.has_trace() => "does not take traces",
            Some(tilted) if tilted.covers(goal.asked) => "gave it weights too uneven to be trusted",
            _ if self.known.traffic.load() >= 1.0 => "needs a load under 1",
            _ => {
                "cannot reach it, since the time scales are too far apart, the load is too near 1, or it is too near the worst case"
            }
        }
    }

    fn warn_of_shortfalls(&self, best: &Best, standings: &[Standing], sampling: Sampling, solution: &mut Solution) {
        let (mut rough, mut rests_on_plain) = (Vec::new(), false);
        for (goal, standing) in self.goals.iter().zip(standings).filter(|(goal, _)| goal.is_required) {
            let (key, estimate) = (goal.quantity.key, standing.estimate);
            let weighted = best.weighted.as_ref().map(|own| own.estimate(goal.asked)).unwrap_or_default();
            rests_on_plain |= estimate.interval.is_some() && !best.prefers(weighted, best.plain.estimate(goal.asked));
            if standing.is_met {
                continue;
            }
            let obstacle = self.obstacle(goal, sampling);
            match (estimate.value, estimate.interval) {
                (Some(_), _) if goal.work_left(estimate, 1.0) == 0.0 => {}
                (Some(_), _) => rough.push(key),
                (None, Some(_)) => {
                    solution.warn(format!("{key} was not seen, so it has only a bound; importance sampling {obstacle}"))
                }
                (None, None) => {
                    solution.uncomputed.push(key);
                    solution.warn(format!("{key} lies past all that was seen; importance sampling {obstacle}"));
                }
            }
        }
        let remedy = "a finer precision allows more";
        if !rough.is_empty() {
            let (keys, wanted) = (rough.join(", "), significant(100.0 * sampling.precision, 2));
            solution.warn(format!("the limit on work came before {wanted}% for {keys}; {remedy}"));
        }
        let doubt = match self.plain.immaturity() {
            _ if !rests_on_plain => return,
            (left, Some(stream)) if left > 0.0 => {
                format!("met the large bursts of senders.{} too seldom", stream.class)
            }
            (left, _) if left > 0.0 || self.plain.is_hurried => {
                "is short for a queue that settles so slowly".to_owned()
            }
            _ => return,
        };
        solution.warn(format!("the intervals may be too narrow, since the run {doubt}; {remedy}"));
    }
}
