//! Keeping the background jobs in step with the study, and taking in what they send back.

use std::sync::Arc;

use super::app::{App, Overlay, State, Watch};
use super::event::{News, Ticket, Update};
use super::jobs::{self, Outbox};
use crate::models::Method;
use crate::worker::Orders;

/// Cases past this many are solved only once they are selected or compared.
const SOLVED_UNASKED: usize = 32;

impl App {
    pub(super) fn outbox(&self, ticket: Ticket) -> Outbox {
        Outbox { events: self.events.clone(), ticket }
    }

    /// Follows up a change to the study.
    pub(super) fn changed(&mut self) {
        self.sync();
        self.recovery.keep(&self.document, &self.events);
    }

    /// Starts whatever the selection and the study now call for, and stops what they no longer do.
    pub(super) fn sync(&mut self) {
        let path = self.parameters.get(self.row).map(|parameter| parameter.path.clone());
        self.parameters = self.document.case().parameters();
        let same = self.parameters.iter().position(|parameter| Some(&parameter.path) == path.as_ref());
        self.row = same.unwrap_or(self.row).min(self.parameters.len() - 1);

        let (case, revision) = (self.document.case(), self.document.status().revision);
        if self.watch.subject != Some((revision, case.method, case.start)) {
            if self.watch.subject.is_none_or(|(watched, ..)| watched != revision) {
                self.search = None;
                self.workers.find.cancel();
                self.simulate(self.overlay.is_some());
            }
            self.solve(true);
        }
        let document = &self.document;
        let wanted = |&index: &usize| {
            index != document.selected && (index < SOLVED_UNASKED || document.statuses[index].compared)
        };
        let mut waiting: Vec<usize> = (0..document.statuses.len())
            .filter(wanted)
            .filter(|&index| document.statuses[index].outcome.is_none())
            .collect();
        waiting.sort_by_key(|&index| !document.statuses[index].compared);
        let cases = waiting
            .into_iter()
            .map(|index| (self.outbox(document.statuses[index].revision), document.study.cases[index].clone()))
            .collect();
        self.workers.others.start(Orders::default(), move |control| jobs::solve_all(cases, control));
        self.refresh_sweep();
    }

    /// Solves the selected case in view. With `reuse`, a known answer that took long is not worked out again.
    pub(super) fn solve(&mut self, reuse: bool) {
        let (ticket, case, status) = (self.document.ticket(), self.document.case().clone(), self.document.status());
        let paused = matches!(self.watch.state, State::Paused) && !reuse;
        let state = if paused { State::Paused } else { State::Running };
        self.watch = Watch {
            ticket,
            subject: Some((status.revision, case.method, case.start)),
            state,
            working: None,
            steps: None,
        };
        if let Err(error) = case.check() {
            self.watch.state = State::Finished(Err(error));
            return self.workers.watch.cancel();
        }
        let known = status.solution.clone().filter(|known| {
            status.fresh().is_some() && (reuse && known.seconds > 0.02 || case.method == Method::Iterate)
        });
        let outboxes = (self.outbox(status.revision), self.outbox(ticket));
        self.workers.watch.start(Orders { pace: self.pace, paused, ..Orders::default() }, move |control| {
            jobs::watch(&case, known, outboxes, control)
        });
    }

    /// Starts the simulation of the selected case afresh, or takes it away.
    pub(super) fn simulate(&mut self, on: bool) {
        self.workers.simulate.cancel();
        self.overlay = on.then(|| Overlay { ticket: self.document.ticket(), ..Overlay::default() });
        if let Some(overlay) = self.overlay.as_ref().filter(|_| self.document.case().check().is_ok()) {
            let (case, outbox) = (self.document.case().clone(), self.outbox(overlay.ticket));
            self.workers.simulate.start(Orders::default(), move |control| jobs::simulate(&case, &outbox, control));
        }
    }

    /// Whether the selected case's answer should arrive any moment.
    pub(super) fn awaits_answer(&self) -> bool {
        self.document.status().outcome.is_none() && matches!(self.watch.state, State::Running)
    }

    /// Takes in word from a job. Returns whether it should be shown at once.
    pub(super) fn update(&mut self, Update { ticket, news }: Update) -> bool {
        let watched = ticket == self.watch.ticket && !matches!(self.watch.state, State::Cancelled);
        match news {
            News::Traffic(traffic) => {
                if let Some(status) = self.document.status_at(ticket) {
                    status.traffic = Some(Arc::new(traffic));
                }
            }
            News::Answer(answer) => {
                if let Some(status) = self.document.status_at(ticket) {
                    status.outcome = Some(answer.map(|solution| status.solution = Some(solution)));
                }
                return ticket == self.document.status().revision && self.document.case().method == Method::Iterate;
            }
            News::Working { stage, fraction, spent, left } if watched => {
                self.watch.working = Some((stage, fraction, spent, left))
            }
            News::Steps(mut steps) if watched => {
                if let Some(earlier) =
                    self.watch.steps.take().filter(|earlier| earlier.residuals.last() < steps.residuals.first())
                {
                    let thin = earlier.residuals.len() / 4000 + 1;
                    steps.residuals.splice(..0, earlier.residuals.into_iter().step_by(thin));
                }
                self.watch.steps = Some(steps);
                return matches!(self.watch.state, State::Paused);
            }
            News::Finished(result) if watched => {
                self.watch.state = State::Finished(result);
                return true;
            }
            News::Points(points) => {
                if let Some(figure) = self.figure.as_mut().filter(|figure| figure.ticket == ticket && !figure.cancelled)
                {
                    points.iter().for_each(|point| figure.curves.add(point));
                    figure.progress.0 += points.len() as u64;
                }
            }
            News::SweepFailed(error) => {
                self.figure
                    .iter_mut()
                    .filter(|figure| figure.ticket == ticket)
                    .for_each(|figure| figure.cancelled = true);
                self.tell(Err(error));
            }
            News::Found(found) => {
                if let Some((_, path)) = self.search.take_if(|(asked, _)| *asked == ticket) {
                    self.show_found(&path, *found);
                }
            }
            News::Simulated(result, finished)
                if self.overlay.as_ref().is_some_and(|overlay| overlay.ticket == ticket) =>
            {
                self.message =
                    result.as_ref().err().map(|error| format!("No simulation: {error}")).or(self.message.take());
                self.overlay = Some(Overlay { ticket, latest: result.ok(), finished });
            }
            News::NotKept(error) => self.message = Some(format!("Edits are not being kept for recovery: {error}")),
            _ => {}
        }
        false
    }
}
