//! Opening a packet trace: fitting a model to it in the background, and replaying it beside that.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::dashboard::app::App;
use crate::dashboard::dialog::{Dialog, Prompt, Purpose, Question};
use crate::dashboard::event::News;
use crate::dashboard::outbox::{Outbox, REPORT_EVERY};
use crate::dashboard::panes::Measured;
use crate::error::{Error, Result};
use crate::form::{Range, Sense};
use crate::models::LARGEST_BUFFER;
use crate::solution::flow;
use crate::study::StudyText;
use crate::text::{Separator, clip};
use crate::trace::{Column, Fitted, Trace, TraceFormat, USUAL_CELL, Watched};
use crate::units::{Link, Measure, Unit};
use crate::worker::{Control, Orders, guarded};

const HELP: &str = "The link's rate. After commas you may add: buffer 256 kB, cell 64 B, to ADDRESS, from ADDRESS, \
                    where COLUMN=VALUE, column NAME, sizes NAME, unit us, gaps, sort. For one cell a packet, give `slot 2ms` \
                    in place of the rate.";

/// The library's names for its settings, and the words for them here.
const WORDS: [(&str, &str); 9] = [
    ("set `TraceFormat::", "add `TraceFormat::"),
    ("TraceFormat::in_unit", "unit"),
    ("TraceFormat::matching", "where"),
    ("TraceFormat::cell_bytes", "cell"),
    ("TraceFormat::separator` to comma or space", "separator comma` or `separator space`"),
    ("TraceFormat::", ""),
    ("a `slot` alone", "`slot` in place of the rate,"),
    ("a shorter `slot`", "a higher rate"),
    ("a larger cell size", "a larger `cell`"),
];

/// The buffer, in bytes on a link and otherwise in cells, where none is given.
const USUAL_BUFFER: [&str; 2] = ["64 kB", "100"];

fn in_words(message: &str) -> String {
    WORDS.iter().fold(message.to_owned(), |message, (setting, word)| message.replace(setting, word))
}

fn separator(name: &str) -> Result<Separator> {
    let named = Separator::ALL.into_iter().find(|own| own.name().strip_suffix('s') == Some(name));
    named.ok_or_else(|| Error::input("the separator is comma, semicolon, tab, space or pipe"))
}

/// The format and the buffer that `text` asks for.
fn settings(text: &str) -> Result<(TraceFormat, u64)> {
    let mut parts = text.split(',').map(str::trim).filter(|part| !part.is_empty());
    let speed = parts.next().unwrap_or_default();
    let options: Vec<(&str, &str)> =
        parts.map(|part| part.split_once(' ').map_or((part, ""), |(word, value)| (word, value.trim()))).collect();
    let given = |name: &str| options.iter().rfind(|(word, _)| *word == name).map(|(_, value)| *value);
    let measure = |text: &str| text.parse::<Measure>().map_err(Error::input);
    let native = |text: &str, unit| measure(text)?.native(unit, None).map_err(Error::input);
    let cell = given("cell").map(|size| native(size, Unit::Bytes)).transpose()?;
    let mut format = match speed.strip_prefix("slot") {
        Some(slot) => TraceFormat::new(slot)?,
        None => {
            TraceFormat::on_link(Link::new(native(speed, Unit::BitsPerSecond)?, cell.unwrap_or(USUAL_CELL as f64)))?
        }
    };
    format.cell_bytes = format.cell_bytes.or(cell.map(|cell| cell as u64));
    for &(word, value) in &options {
        match (word, value.split_once('='), format.cell_bytes) {
            ("cell" | "buffer", ..) => {}
            ("gaps", ..) => format.gaps = true,
            ("sort", ..) => format.sort = true,
            ("to", ..) => format.to.push(value.parse()?),
            ("from", ..) => format.from.push(value.parse()?),
            ("where", Some((name, wanted)), _) => format.matching.push((Column::called(name), wanted.to_owned())),
            ("column", ..) => format.column = Some(Column::called(value)),
            ("sizes", _, cell) => format.sizes = Some((Column::called(value), cell.unwrap_or(USUAL_CELL))),
            ("unit", ..) => format = format.in_unit(value)?,
            ("separator", ..) => format.separator = Some(separator(value)?),
            _ => return Err(Error::input(format!("`{}` is not one of the settings above", clip(word, 20)))),
        }
    }
    let buffer = measure(given("buffer").unwrap_or(USUAL_BUFFER[usize::from(format.cell_bytes.is_none())]))?;
    let cells = Range::whole(1, LARGEST_BUFFER).of(Sense::Room).read(
        buffer,
        Unit::Cells,
        format.cell_bytes.map(|cell| Link::new(1.0, cell as f64)),
    );
    Ok((format, cells.map_err(|problem| Error::parameter("buffer", problem))? as u64))
}

fn fit(
    path: &Path,
    (format, buffer): (TraceFormat, u64),
    outbox: &Outbox,
    control: &Control,
) -> Result<(Trace, Fitted)> {
    let told = Mutex::new(Instant::now());
    let tell = |stage: &str, share: f64| {
        if let Some(mut told) = told.try_lock().ok().filter(|told| told.elapsed() >= REPORT_EVERY) {
            *told = Instant::now();
            outbox.send(News::Fitting(format!(
                "{stage} {:·<20} {:.0}%",
                "█".repeat((20.0 * share.min(1.0)) as usize),
                100.0 * share
            )));
        }
        control.go_on()
    };
    let file = File::open(path).map_err(|cause| Error::file("read", path, cause))?;
    let length = file.metadata().map_or(1, |about| about.len().max(1));
    let trace =
        Trace::read(Watched::new(file, |done| tell("Reading the trace", done as f64 / length as f64)), &format)?;
    let fitted = trace.fit_with(Some(buffer), 1, &[], |share| flow(tell("Fitting a model", share)))?;
    Ok((trace, fitted))
}

impl App {
    pub(super) fn ask_rate(&mut self, path: PathBuf, words: String, error: Option<String>) {
        let title = format!("Fit a model to {}", path.file_name().unwrap_or_default().display());
        let prompt = Prompt::new(Purpose::Trace(path), title, HELP, words);
        self.popups.queue.push_front(Dialog::Prompt(Prompt { untouched: error.is_none(), error, ..prompt }));
    }

    pub(super) fn fit_trace(&mut self, path: PathBuf, words: &str) -> Result<()> {
        let (settings, words, ticket) = (settings(words)?, words.to_owned(), self.document.ticket());
        let outbox = self.outbox(ticket);
        self.workers.fitted_over = Some(self.document.study.clone());
        self.workers.fitting = Some((ticket, "Reading the trace".to_owned()));
        self.workers.trace.start(Orders::default(), move |control| {
            outbox.send(News::Fitted(Box::new(guarded(|| fit(&path, settings, &outbox, control))), path, words));
        });
        Ok(())
    }

    pub(in crate::dashboard) fn show_fitted(&mut self, fitted: Result<(Trace, Fitted)>, path: PathBuf, words: String) {
        let (trace, mut fitted) = match fitted {
            Ok(fitted) => fitted,
            Err(error) => return self.ask_rate(path, words, Some(in_words(&error.to_string()))),
        };
        let name = path.file_name().unwrap_or_default().display().to_string();
        let report = in_words(&fitted.report());
        fitted.study.title = format!("Fitted to {name}");
        fitted.study.description =
            format!("{}. The dots are the trace itself, through the same queue.", fitted.trace.lines()[1]);
        if self.workers.fitted_over.take().is_some_and(|before| before != self.document.study)
            && self.document.is_dirty()
        {
            return self.tell(Err(Error::input(
                "the trace is fitted, but the study has been edited since; save it, and open the trace again",
            )));
        }
        self.show(StudyText::from_text(name.split('.').next().unwrap_or("fitted"), ""), fitted.study);
        self.measured = Some(Measured { trace: Arc::new(trace), ticket: 0, replayed: None });
        self.refresh_replay();
        self.popups
            .queue
            .push_back(Dialog::Question(Question::notice("What was read, and how the model does", report)));
    }

    /// Replays the trace, if there is one, through the buffer and the servers of the selected case.
    pub(in crate::dashboard) fn refresh_replay(&mut self) {
        let ticket = self.document.ticket();
        let (outbox, case) = (self.outbox(ticket), self.document.case());
        let Some(measured) = self.measured.as_mut().filter(|_| self.workers.fitting.is_none()) else { return };
        (measured.ticket, measured.replayed) = (ticket, None);
        let number = |path: &str| case.parameter(path).ok()?.number().map(|number| number as u64);
        let (trace, buffer, Some(servers)) = (measured.trace.clone(), number("buffer"), number("servers")) else {
            return;
        };
        self.workers.trace.start(Orders::default(), move |_| {
            guarded(|| trace.replay(buffer, servers))
                .into_iter()
                .for_each(|solution| outbox.send(News::Replayed(Arc::new(solution))));
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_separator_is_the_one_named_or_is_refused() {
        assert_eq!(settings("1 Gb/s, separator semicolon").unwrap().0.separator, Some(Separator::Semicolon));
        assert!(settings("1 Gb/s, separator colon").is_err());
    }
}
