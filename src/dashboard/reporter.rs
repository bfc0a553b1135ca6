//! Passing on one solver's progress, and holding it to its pace.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::event::{News, Steps, Working};
use super::outbox::{Outbox, REPORT_EVERY, solved};
use crate::error::Result;
use crate::models::Method;
use crate::solution::{Iterate, Progress, Solution, flow};
use crate::study::Case;
use crate::worker::Control;

pub(super) struct Reporter<'a> {
    outbox: &'a Outbox,
    /// Where the rough answers of a sampled route go.
    answers: &'a Outbox,
    control: &'a Control,
    method: Method,
    /// An iteration is held to its pace, and a direct method is not.
    paced: bool,
    is_sampling: bool,
    started: Instant,
    /// When the current stage of a direct method began, and its name.
    stage: (Instant, &'static str),
    next_report: Instant,
    /// The time not spent solving, the part of that spent paused, and the waiting that the pace still calls for.
    idle: Duration,
    paused: Duration,
    owed: Duration,
    steps: Option<Steps>,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(outbox: &'a Outbox, answers: &'a Outbox, control: &'a Control, method: Method) -> Self {
        let paced = method == Method::Iterate;
        let (now, zero) = (Instant::now(), Duration::ZERO);
        let next_report = if paced { now } else { now + REPORT_EVERY };
        Self {
            outbox,
            answers,
            control,
            method,
            paced,
            is_sampling: false,
            started: now,
            stage: (now, ""),
            next_report,
            idle: zero,
            paused: zero,
            owed: zero,
            steps: None,
        }
    }

    pub(super) fn follow(mut self, case: &Case) -> Result<Arc<Solution>> {
        let mut solution = solved(case, self.method, &mut |progress| match progress {
            Progress::Working { stage, fraction } => flow(self.working(stage, fraction)),
            Progress::Step(step) => {
                flow(if let Some(work) = step.work { self.round(&step, work) } else { self.step(&step) })
            }
        });
        self.flush();
        if let Some(solution) = solution.as_mut().ok().and_then(Arc::get_mut) {
            solution.seconds = (solution.seconds - self.idle.as_secs_f64()).max(0.0);
        }
        solution
    }

    fn working(&mut self, stage: &'static str, fraction: Option<f64>) -> bool {
        let now = Instant::now();
        self.stage = if self.stage.1 == stage { self.stage } else { (now, stage) };
        if now >= self.next_report && !self.paced && !self.is_sampling {
            self.next_report = now + 2 * REPORT_EVERY;
            let left =
                fraction.filter(|&done| done > 0.02).map(|done| (now - self.stage.0).mul_f64((1.0 - done) / done));
            self.outbox.send(News::Working(Working { stage, fraction, spent: now - self.started, left }));
        }
        self.control.go_on()
    }

    fn step(&mut self, step: &Iterate) -> bool {
        let orders = self.control.orders();
        let elapsed = self.started.elapsed();
        let number = step.iteration;
        let spent = elapsed.saturating_sub(self.paused);
        let work = |steps: u64| elapsed.saturating_sub(self.idle).mul_f64((steps as f64 / number as f64).min(1e6));
        let left = step.remaining.map(|steps| work(steps) + orders.pace.time(number, number.saturating_add(steps)));
        let mut residuals = self.steps.take().map(|steps| steps.residuals).unwrap_or_default();
        // A chart cannot show more than a few hundred of them.
        residuals.pop_if(|(last, _)| !(*last as u64).is_multiple_of(number / 200 + 1));
        residuals.push((number as f64, step.residual));
        let mut steps = Steps {
            method: step.method,
            residuals,
            estimate: step.estimate,
            remaining: step.remaining,
            spent,
            left,
            preview: None,
        };
        if self.paced && !orders.paused {
            self.owed += orders.pace.time(number - 1, number);
        }
        let waiting = self.paced && (orders.paused || self.owed >= REPORT_EVERY);
        let due = waiting || Instant::now() >= self.next_report;
        let before = Instant::now();
        steps.preview = (due && self.paced).then(|| step.preview().map(Arc::new)).flatten();
        self.steps = Some(steps);
        if due {
            // A costly preview is made less often, so that showing the iteration does not hold it up.
            self.next_report = Instant::now() + REPORT_EVERY.max(4 * before.elapsed());
            self.flush();
        }
        let go_on = if waiting { self.rest() } else { !orders.cancelled };
        self.idle += before.elapsed();
        go_on
    }

    /// Passes on a round of sampling, which has `done` so much work and expects so much `more`. It is never held to a pace.
    fn round(&mut self, round: &Iterate, [done, more]: [f64; 2]) -> bool {
        let (before, orders) = (Instant::now(), self.control.orders());
        let spent = self.started.elapsed().saturating_sub(self.paused);
        let mut residuals = self.steps.take().map(|steps| steps.residuals).unwrap_or_default();
        residuals.push((done, round.residual));
        let left = Some(spent.mul_f64((more / done).min(1e6))).filter(|_| round.residual < 1.0);
        let Iterate { method, estimate, remaining, .. } = *round;
        self.steps = Some(Steps { method, residuals, estimate, remaining, spent, left, preview: None });
        if orders.paused || before >= self.next_report || !self.is_sampling {
            round.preview().into_iter().for_each(|rough| self.answers.send(News::Rough(Arc::new(rough))));
            self.next_report = Instant::now() + REPORT_EVERY.max(4 * before.elapsed());
            self.flush();
        }
        self.is_sampling = true;
        let go_on = if orders.paused { self.rest() } else { !orders.cancelled };
        self.idle += before.elapsed();
        go_on
    }

    fn rest(&mut self) -> bool {
        let before = Instant::now();
        let owed = std::mem::take(&mut self.owed);
        let go_on = self.control.wait(owed);
        self.paused += before.elapsed().saturating_sub(owed);
        go_on
    }

    fn flush(&mut self) {
        self.steps.take().into_iter().for_each(|steps| self.outbox.send(News::Steps(steps)));
    }
}
