//! Fitting a model to a packet trace in the background, and replaying the trace beside that.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::capture::{Teller, read_settings};
use crate::dashboard::app::App;
use crate::dashboard::dialog::{Dialog, Prompt, Purpose, Question};
use crate::dashboard::event::News;
use crate::dashboard::outbox::Outbox;
use crate::dashboard::panes::Measured;
use crate::error::{Error, Result};
use crate::form::{Range, Sense};
use crate::models::LARGEST_BUFFER;
use crate::reader::{Options, TraceFormat, Watched};
use crate::solution::flow;
use crate::study::StudyText;
use crate::trace::{Fitted, Trace, USUAL_CELL};
use crate::units::{Link, Measure, Unit};
use crate::worker::{Control, Orders, guarded};

const HELP: &str = "The link's rate. After commas you may add: buffer 256 kB, cell 64 B, to ADDRESS, from ADDRESS, \
                    where COLUMN=VALUE, column NAME, sizes NAME, unit us, gaps, sort. For one cell a packet, give `slot 2ms` \
                    in place of the rate.";

/// The library's names for its settings, and the words for them here.
const WORDS: [(&str, &str); 4] = [
    ("separator` to comma or space", "separator comma` or `separator space`"),
    ("a `slot` alone", "`slot` in place of the rate,"),
    ("a shorter `slot`", "a higher rate"),
    ("a larger cell size", "a larger `cell`"),
];

/// The buffer, in bytes on a link and otherwise in cells, where none is given.
const USUAL_BUFFER: [&str; 2] = ["64 kB", "100"];

fn in_words(message: &str) -> String {
    WORDS.iter().fold(Options::reworded(message), |message, (setting, word)| message.replace(setting, word))
}

/// The format and the buffer that `text` asks for.
fn settings(text: &str) -> Result<(TraceFormat, u64)> {
    let (speed, rest) = text.split_once(',').map_or((text.trim(), ""), |(speed, rest)| (speed.trim(), rest));
    let (options, others) = read_settings(rest, &["cell", "buffer"])?;
    let given = |name: &str| others.iter().rfind(|(word, _)| *word == name).map(|(_, value)| *value);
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
    format.cell_bytes = format.cell_bytes.or(options.size_column.is_some().then_some(USUAL_CELL));
    let format = options.applied(format)?;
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
    let teller = Teller::new(outbox, control);
    let tell = |stage: &str, share: f64| teller.tell(stage, share);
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
        let (settings, words) = (settings(words)?, words.to_owned());
        let outbox = self.begin_reading();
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
        if let Err(error) = self.may_replace_study() {
            return self.tell(Err(error));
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
    use crate::text::Separator;

    #[test]
    fn a_separator_is_the_one_named_or_is_refused() {
        assert_eq!(settings("1 Gb/s, separator semicolon").unwrap().0.separator, Some(Separator::Semicolon));
        assert!(settings("1 Gb/s, separator colon").is_err());
    }
}
