//! The dashboard's state, and how word from the background changes it.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Options;
use super::dialog::{Dialog, Prompt, Purpose, Question};
use super::document::Document;
use super::event::{Events, News, Steps, Ticket, Update};
use super::jobs::{self, Outbox};
use super::keymap::Place;
use super::recovery::{Orphan, Recovery};
use super::view::Drawn;
use crate::chart::{Curves, LawView};
use crate::error::{Error, Result};
use crate::form::Parameter;
use crate::models::Method;
use crate::sampling::Simulated;
use crate::solution::Solution;
use crate::study::{Axis, Source, Study};
use crate::worker::{Orders, Pace, Worker};

/// Cases past this many are solved only once they are selected or compared.
const SOLVED_UNASKED: usize = 32;

/// What the state asks of the loop around it.
pub(super) enum Request {
    Quit,
    Suspend,
    Redraw,
}

/// The solve of the selected case.
#[derive(Default)]
pub(super) struct Watch {
    ticket: Ticket,
    /// The revision, method and start that it is for.
    subject: Option<(Ticket, Method, crate::Start)>,
    pub(super) state: State,
    pub(super) working: Option<(&'static str, Option<f64>, Duration, Option<Duration>)>,
    /// The latest steps, with the residuals of all before.
    pub(super) steps: Option<Steps>,
}

#[derive(Default)]
pub(super) enum State {
    #[default]
    Running,
    Paused,
    Cancelled,
    Finished(Result<Arc<Solution>>),
}

/// A sweep on show.
pub(super) struct Figure {
    pub(super) ticket: Ticket,
    pub(super) axes: Vec<Axis>,
    /// The revisions and names of the cases that it is of.
    pub(super) subject: Vec<(Ticket, String)>,
    pub(super) curves: Curves,
    /// The points done, and in all.
    pub(super) progress: (u64, u64),
    pub(super) cancelled: bool,
    pub(super) metric: usize,
    pub(super) log: Option<bool>,
    /// The number of the point under the cursor.
    pub(super) cursor: Option<usize>,
}

/// A simulation laid over the chart.
#[derive(Default)]
pub(super) struct Overlay {
    ticket: Ticket,
    pub(super) latest: Option<Arc<Simulated>>,
    pub(super) finished: bool,
}

/// One thread for each kind of job, so that none waits for another kind.
pub(super) struct Workers {
    pub(super) watch: Worker,
    pub(super) others: Worker,
    pub(super) sweep: Worker,
    pub(super) find: Worker,
    pub(super) simulate: Worker,
}

pub(super) struct App {
    pub(super) options: Options,
    pub(super) document: Document,
    /// The selected case's parameters, and the row of the cursor.
    pub(super) parameters: Vec<Parameter>,
    pub(super) row: usize,

    pub(super) watch: Watch,
    pub(super) pace: Pace,
    pub(super) figure: Option<Figure>,
    pub(super) overlay: Option<Overlay>,
    /// The search under way, and its parameter.
    pub(super) search: Option<(Ticket, String)>,

    pub(super) place: Place,
    /// The pane to go back to from a comparison or a sweep.
    pub(super) pane: Place,
    pub(super) enlarged: bool,
    /// The distribution in view, how it is shown, and the value under the cursor.
    pub(super) law: Option<&'static str>,
    pub(super) view: LawView,
    pub(super) cursor: Option<f64>,
    /// The baseline's place among the compared cases, and whether the table shows ratios alone.
    pub(super) baseline: usize,
    pub(super) ratios: bool,
    /// The lines scrolled off the top of the comparison, and of the pop-up.
    pub(super) scroll: (usize, usize),
    /// The pop-up on show, then those that wait for it.
    pub(super) dialogs: VecDeque<Dialog>,
    /// A line for the header, until the next key.
    pub(super) message: Option<String>,
    pub(super) drawn: Drawn,

    pub(super) recovery: Recovery,
    pub(super) orphan: Option<Orphan>,
    /// The text on disk that the user has already been told of.
    pub(super) noticed: Option<String>,
    /// Whether the user chose to leave the unsaved edits behind.
    pub(super) discarding: bool,
    pub(super) request: Option<Request>,
    pub(super) workers: Workers,
    pub(super) events: Events,
}

impl App {
    pub(super) fn new(
        source: Source,
        study: Study,
        options: Options,
        state_folder: Option<PathBuf>,
        events: Events,
    ) -> Self {
        let (document, recovery) = (Document::new(source, study, 0), Recovery::new(state_folder));
        let [watch, others, sweep, find, simulate] = std::array::from_fn(|_| Worker::new());
        let mut app = Self {
            options,
            orphan: recovery.orphan(&document),
            document,
            parameters: Vec::new(),
            row: 0,

            watch: Watch::default(),
            pace: Pace::default(),
            figure: None,
            overlay: None,
            search: None,
            place: Place::Parameters,
            pane: Place::Parameters,
            enlarged: false,
            law: None,
            view: LawView::default(),
            cursor: None,
            baseline: 0,
            ratios: false,
            scroll: (0, 0),
            dialogs: VecDeque::new(),
            message: None,
            drawn: Drawn::default(),
            recovery,
            noticed: None,
            discarding: false,
            request: None,
            workers: Workers { watch, others, sweep, find, simulate },
            events,
        };
        app.begin();
        app
    }

    /// Shows a study that has just been opened: on its sweep if it has one, and else on the parameter that sets its cases
    /// apart.
    pub(super) fn begin(&mut self) {
        (self.place, self.pane, self.enlarged, self.figure, self.noticed) =
            (Place::Parameters, Place::Parameters, false, None, None);
        (self.law, self.view, self.cursor, self.baseline, self.scroll) = (None, LawView::default(), None, 0, (0, 0));
        self.workers.sweep.cancel();
        self.sync();
        let cases: Vec<_> = self.document.study.cases.iter().take(2).map(|case| case.parameters()).collect();
        let varying = crate::report::varying(&cases);
        let numbers = || self.parameters.iter().enumerate().filter(|(_, parameter)| parameter.range().is_some());
        self.row = numbers()
            .find(|(_, parameter)| varying.contains(&parameter.path()))
            .or(numbers().next())
            .map_or(0, |(row, _)| row);
        if let Some(axes) = self.document.study.sweep.as_ref().map(|figure| figure.vary.clone()) {
            let shown = self.show_sweep(axes);
            self.tell(shown);
        }
    }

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

        let (case, revision) = (self.document.case(), self.document.slot().revision);
        if self.watch.subject != Some((revision, case.method, case.start)) {
            if self.watch.subject.is_none_or(|(watched, ..)| watched != revision) {
                self.search = None;
                self.workers.find.cancel();
                self.simulate(self.overlay.is_some());
            }
            self.solve(true);
        }
        let document = &self.document;
        let wanted =
            |&index: &usize| index != document.selected && (index < SOLVED_UNASKED || document.slots[index].compared);
        let mut waiting: Vec<usize> =
            (0..document.slots.len()).filter(wanted).filter(|&index| document.slots[index].outcome.is_none()).collect();
        waiting.sort_by_key(|&index| !document.slots[index].compared);
        let cases = waiting
            .into_iter()
            .map(|index| (self.outbox(document.slots[index].revision), document.study.cases[index].clone()))
            .collect();
        self.workers.others.start(Orders::default(), move |control| jobs::solve_all(cases, control));
        self.refresh_sweep();
    }

    /// Solves the selected case in view. With `reuse`, a known answer that took long is not worked out again.
    pub(super) fn solve(&mut self, reuse: bool) {
        let (ticket, case, slot) = (self.document.ticket(), self.document.case().clone(), self.document.slot());
        let paused = matches!(self.watch.state, State::Paused) && !reuse;
        let state = if paused { State::Paused } else { State::Running };
        self.watch = Watch {
            ticket,
            subject: Some((slot.revision, case.method, case.start)),
            state,
            working: None,
            steps: None,
        };
        if let Err(error) = case.check() {
            self.watch.state = State::Finished(Err(error));
            return self.workers.watch.cancel();
        }
        let known = slot.solution.clone().filter(|known| {
            slot.fresh().is_some() && (reuse && known.seconds > 0.02 || case.method == Method::Iterate)
        });
        let outboxes = (self.outbox(slot.revision), self.outbox(ticket));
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
        self.document.slot().outcome.is_none() && matches!(self.watch.state, State::Running)
    }

    /// Takes in word from a job. Returns whether it should be shown at once.
    pub(super) fn update(&mut self, Update { ticket, news }: Update) -> bool {
        let watched = ticket == self.watch.ticket && !matches!(self.watch.state, State::Cancelled);
        match news {
            News::Traffic(traffic) => {
                if let Some(slot) = self.document.slot_at(ticket) {
                    slot.traffic = Some(Arc::new(traffic));
                }
            }
            News::Answer(answer) => {
                if let Some(slot) = self.document.slot_at(ticket) {
                    slot.outcome = Some(answer.map(|solution| slot.solution = Some(solution)));
                }
                return ticket == self.document.slot().revision && self.document.case().method == Method::Iterate;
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

    /// Shows what went wrong, if anything did.
    pub(super) fn tell(&mut self, result: Result<()>) {
        if let Err(error) = result {
            self.dialogs.push_back(Dialog::Question(Question {
                title: "That did not work",
                text: error.to_string(),
                answers: Vec::new(),
            }));
        }
    }

    /// The value being typed into its own row.
    pub(super) fn typing(&self) -> Option<&Prompt> {
        match self.dialogs.front() {
            Some(Dialog::Prompt(prompt @ Prompt { purpose: Purpose::Value(_), .. })) => Some(prompt),
            _ => None,
        }
    }

    /// The error of the selected case, or of its iteration.
    pub(super) fn error(&self) -> Option<&Error> {
        let failed = if let State::Finished(Err(error)) = &self.watch.state { Some(error) } else { None };
        self.document.slot().error().or(failed)
    }

    /// Whether the answer on show is not that of the parameters on show.
    pub(super) fn is_stale(&self) -> bool {
        let slot = self.document.slot();
        slot.solution.is_some()
            && (slot.fresh().is_none() || self.typing().is_some_and(|prompt| prompt.error.is_some()))
    }

    /// Settles the recovery file, and returns what the user should know of it.
    pub(super) fn close(&mut self) -> Option<String> {
        match self.recovery.keep_now(Some(&self.document).filter(|_| !self.discarding)) {
            Ok(kept) => kept.then(|| "Unsaved edits were kept; the next start offers them back.".to_owned()),
            Err(error) => Some(format!("Unsaved edits could not be kept: {error}")),
        }
    }
}
