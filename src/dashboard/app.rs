//! The dashboard's state.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Options;
use super::dialog::{Dialog, Prompt, Purpose, Question};
use super::document::Document;
use super::event::{Events, Steps, Ticket};
use super::keymap::Place;
use super::recovery::{Orphan, Recovery};
use super::view::Drawn;
use crate::chart::{Curves, LawView};
use crate::error::{Error, Result};
use crate::form::Parameter;
use crate::models::Method;
use crate::sampling::Simulated;
use crate::solution::Solution;
use crate::study::{Axis, Study, StudyText};
use crate::worker::{Pace, Worker};

/// What the state asks of the loop around it.
pub(super) enum Request {
    Quit,
    Suspend,
    Redraw,
}

/// The solve of the selected case.
#[derive(Default)]
pub(super) struct Watch {
    pub(super) ticket: Ticket,
    /// The revision, method and start that it is for.
    pub(super) subject: Option<(Ticket, Method, crate::Start)>,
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
    pub(super) ticket: Ticket,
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
        source: StudyText,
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
        self.document.status().error().or(failed)
    }

    /// Whether the answer on show is not that of the parameters on show.
    pub(super) fn is_stale(&self) -> bool {
        let status = self.document.status();
        status.solution.is_some()
            && (status.fresh().is_none() || self.typing().is_some_and(|prompt| prompt.error.is_some()))
    }

    /// Settles the recovery file, and returns what the user should know of it.
    pub(super) fn close(&mut self) -> Option<String> {
        match self.recovery.keep_now(Some(&self.document).filter(|_| !self.discarding)) {
            Ok(kept) => kept.then(|| "Unsaved edits were kept; the next start offers them back.".to_owned()),
            Err(error) => Some(format!("Unsaved edits could not be kept: {error}")),
        }
    }
}
