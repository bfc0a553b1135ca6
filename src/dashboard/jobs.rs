//! What the background threads do. Each job reports under its ticket, and at a rate that a screen can use.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::SeedableRng;

use super::event::{Event, Events, News, Steps, Ticket, Traffic, Update};
use crate::error::{ErrorKind, Result};
use crate::explore::{Length, Search, Simulation, Sweep};
use crate::models::Method;
use crate::solution::{Iterate, Meter, Progress, Solution};
use crate::study::Case;
use crate::traffic::Rng;
use crate::worker::{Control, guarded};

const REPORT_EVERY: Duration = Duration::from_millis(40);

/// Sends one job's news.
#[derive(Clone)]
pub(super) struct Outbox {
    pub(super) events: Events,
    pub(super) ticket: Ticket,
}

impl Outbox {
    fn send(&self, news: News) {
        let _ = self.events.send(Event::Update(Update { ticket: self.ticket, news }));
    }

    /// Sends the news that `wrap` makes of `result`, unless the job was cancelled.
    fn send_result<T>(&self, result: Result<T>, wrap: impl FnOnce(Result<T>) -> News) {
        if !result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Cancelled) {
            self.send(wrap(result));
        }
    }
}

fn flow(go_on: bool) -> ControlFlow<()> {
    if go_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

/// Panics if a test of a debug build has asked for a fault at this `place`.
pub(super) fn fault_point(place: &str) {
    assert!(
        !(cfg!(debug_assertions) && std::env::var("BURSTLAB_FAULT").is_ok_and(|asked| asked == place)),
        "a test asked for this fault"
    );
}

fn solved(case: &Case, method: Method, observer: &mut dyn FnMut(Progress) -> ControlFlow<()>) -> Result<Arc<Solution>> {
    guarded(|| {
        fault_point(&case.name);
        case.solve_by(method, &mut Meter::new(true, observer)).map(Arc::new)
    })
}

/// The seed is always the same, so that the sample changes only with the parameters.
fn sample(case: &Case, outbox: &Outbox) {
    let queue = case.model.queue();
    if let Ok(traffic) =
        guarded(|| Ok(Traffic { load: queue.load(), strip: queue.strip(&mut Rng::seed_from_u64(3)).ok() }))
    {
        outbox.send(News::Traffic(traffic));
    }
}

/// Solves each case directly, and reports under its revision.
pub(super) fn solve_all(cases: Vec<(Outbox, Case)>, control: &Control) {
    for (outbox, case) in cases.iter().take_while(|_| control.go_on()) {
        sample(case, outbox);
        outbox.send_result(solved(case, Method::Auto, &mut |_| flow(control.go_on())), News::Answer);
    }
}

/// Solves the selected case in view: directly unless that answer is `known`, and then by its iteration if it asks for that.
pub(super) fn watch(case: &Case, known: Option<Arc<Solution>>, (answers, outbox): (Outbox, Outbox), control: &Control) {
    let queue = case.model.queue();
    sample(case, &answers);
    let mut result = known.map_or_else(|| Reporter::new(&outbox, control, false).follow(case, Method::Auto), Ok);
    answers.send_result(result.clone(), News::Answer);
    if case.method == Method::Iterate
        && queue.iterates()
        && !result.as_ref().is_err_and(|error| error.kind() != ErrorKind::TooCostly)
    {
        let direct_failed = result.is_err();
        result = Reporter::new(&outbox, control, true).follow(case, Method::Iterate);
        if direct_failed && result.is_ok() {
            answers.send(News::Answer(result.clone()));
        }
    }
    outbox.send_result(result, News::Finished);
}

/// Passes on one solver's progress, and holds it to its pace.
struct Reporter<'a> {
    outbox: &'a Outbox,
    control: &'a Control,
    paced: bool,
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
    fn new(outbox: &'a Outbox, control: &'a Control, paced: bool) -> Self {
        let (now, zero) = (Instant::now(), Duration::ZERO);
        let next_report = if paced { now } else { now + REPORT_EVERY };
        Self {
            outbox,
            control,
            paced,
            started: now,
            stage: (now, ""),
            next_report,
            idle: zero,
            paused: zero,
            owed: zero,
            steps: None,
        }
    }

    fn follow(mut self, case: &Case, method: Method) -> Result<Arc<Solution>> {
        let mut solution = solved(case, method, &mut |progress| match progress {
            Progress::Working { stage, fraction } => flow(self.working(stage, fraction)),
            Progress::Step(step) => flow(self.step(&step)),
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
        if now >= self.next_report && !self.paced {
            self.next_report = now + 2 * REPORT_EVERY;
            let left =
                fraction.filter(|&done| done > 0.02).map(|done| (now - self.stage.0).mul_f64((1.0 - done) / done));
            self.outbox.send(News::Working { stage, fraction, spent: now - self.started, left });
        }
        self.control.go_on()
    }

    fn step(&mut self, step: &Iterate) -> bool {
        let (orders, elapsed, number) = (self.control.orders(), self.started.elapsed(), step.iteration);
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
        let resting = self.paced && (orders.paused || self.owed >= REPORT_EVERY);
        let due = resting || Instant::now() >= self.next_report;
        let before = Instant::now();
        steps.preview = (due && self.paced).then(|| step.preview().map(Arc::new)).flatten();
        self.steps = Some(steps);
        if due {
            // A costly preview is made less often, so that showing the iteration does not hold it up.
            self.next_report = Instant::now() + REPORT_EVERY.max(4 * before.elapsed());
            self.flush();
        }
        let go_on = if resting { self.rest() } else { !orders.cancelled };
        self.idle += before.elapsed();
        go_on
    }

    fn rest(&mut self) -> bool {
        let (before, owed) = (Instant::now(), std::mem::take(&mut self.owed));
        let go_on = self.control.wait(owed);
        self.paused += before.elapsed().saturating_sub(owed);
        go_on
    }

    fn flush(&mut self) {
        self.steps.take().into_iter().for_each(|steps| self.outbox.send(News::Steps(steps)));
    }
}

pub(super) fn sweep(sweep: &Sweep, outbox: &Outbox, control: &Control) {
    let (mut points, mut sent) = (Vec::new(), Instant::now());
    let run = guarded(|| {
        sweep.run_mapped(
            &|| control.go_on(),
            |point| point,
            |point| {
                points.push(point);
                if sent.elapsed() >= REPORT_EVERY {
                    outbox.send(News::Points(std::mem::take(&mut points)));
                    sent = Instant::now();
                }
                flow(control.go_on())
            },
        );
        Ok(())
    });
    outbox.send(run.map_or_else(News::SweepFailed, |()| News::Points(points)));
}

pub(super) fn find(search: &Search, case: &Case, outbox: &Outbox, control: &Control) {
    outbox.send_result(guarded(|| search.run_while(case, &|| control.go_on())), |found| News::Found(Box::new(found)));
}

/// Simulates in stages that double in length, for about a minute on one core in all.
pub(super) fn simulate(case: &Case, outbox: &Outbox, control: &Control) {
    const STAGES: u32 = 11;
    let run = guarded(|| {
        let mut run = Simulation::new(1, Length::About(0.0)).start(case)?;
        let mut go_on = |_| flow(control.go_on());
        run.stage(run.steps_in(0.01), &mut go_on)?;
        for stage in 0..STAGES {
            let estimates = run.stage(run.steps_in(0.03) << stage, &mut go_on)?;
            outbox.send(News::Simulated(Ok(Arc::new(estimates)), stage + 1 == STAGES));
        }
        Ok(())
    });
    if let Err(error) = run {
        outbox.send_result(Err(error), |failure| News::Simulated(failure, true));
    }
}
