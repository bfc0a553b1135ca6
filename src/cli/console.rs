//! Standard error: complaints, warnings and progress. Nothing here fails if it is closed.

use std::io::Write;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::Status;
use crate::chart::Glyphs;
use crate::error::{Error, ErrorKind};
use crate::text::{clip, printable};

static GLYPHS: OnceLock<Glyphs> = OnceLock::new();

pub(super) fn use_glyphs(glyphs: Glyphs) {
    GLYPHS.get_or_init(|| glyphs);
}

fn harmless(line: &str) -> String {
    GLYPHS.get().unwrap_or(&Glyphs::Unicode).spell(&printable(line))
}

pub(super) fn say(text: &str) {
    let lines: String = text.lines().map(|line| harmless(line) + "\n").collect();
    let _ = std::io::stderr().write_all(lines.as_bytes());
}

pub(super) fn warn(warning: &str) {
    say(&format!("warning: {warning}"));
}

/// Reports `error`, and returns the status that it calls for.
pub(super) fn complain(error: &Error) -> Status {
    if error.kind() != ErrorKind::Cancelled {
        say(&format!("error: {error}"));
    }
    Status::of(error)
}

/// A case's name, as messages give it.
pub(super) fn case(name: &str) -> String {
    format!("case \"{}\"", clip(&printable(name), 60))
}

/// A progress bar that shows only on a terminal, and only once the work has taken a moment.
pub(super) struct Bar {
    bar: Option<ProgressBar>,
    due: Instant,
}

impl Bar {
    pub(super) fn new() -> Self {
        Self { bar: None, due: Instant::now() + Duration::from_millis(200) }
    }

    pub(super) fn show(&mut self, fraction: Option<f64>, message: impl FnOnce() -> String) {
        if Instant::now() < self.due {
            return;
        }
        self.due = Instant::now() + Duration::from_millis(100);
        let template = if fraction.is_some() { "[{bar:24}] {percent:>3}% {wide_msg}" } else { "{elapsed} {wide_msg}" };
        let bar = self.bar.get_or_insert_with(|| ProgressBar::new(1000));
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()).progress_chars("=> "),
        );
        bar.set_position((1000.0 * fraction.unwrap_or(0.0)) as u64);
        bar.set_message(harmless(&message()));
    }

    /// Takes the bar off the screen while `write` puts something there.
    pub(super) fn aside<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
