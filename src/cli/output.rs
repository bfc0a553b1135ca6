//! Where results go, and in what format.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::{Status, console};
use crate::chart::Glyphs;
use crate::error::{Error, Result};
use crate::report::{Entry, Format, Replacement, Report, is_same_file};
use crate::study::Study;

#[derive(clap::Args)]
pub(super) struct Output {
    /// How to write the results [default: by the ending of --output, or else table]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
    /// Write the results to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// An open destination. A file appears only when it is finished.
pub(super) struct Sink {
    name: PathBuf,
    file: Option<BufWriter<Replacement>>,
    screen: BufWriter<io::Stdout>,
}

/// Refuses to write to `path` if that is the command's `input`.
pub(super) fn spare(input: &Path, path: &Path) -> Result<()> {
    match (input.metadata(), path.metadata()) {
        (Ok(input), Ok(output)) if is_same_file(&input, &output) && input.is_file() => {
            Err(Error::file("write", path, "it is this command's input; choose another name"))
        }
        _ => Ok(()),
    }
}

impl Output {
    fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|&path| path != "-")
    }

    pub(super) fn format(&self) -> Format {
        let by_ending = || clap::ValueEnum::from_str(self.path()?.extension()?.to_str()?, true).ok();
        self.format.or_else(by_ending).unwrap_or_default()
    }

    pub(super) fn report(&self, study: Option<&Study>, glyphs: Glyphs) -> Report {
        let screen = (self.path().is_none() && io::stdout().is_terminal()).then(crossterm::terminal::window_size);
        let width =
            screen.and_then(|size| size.ok()).map(|size| usize::from(size.columns)).filter(|&columns| columns >= 40);
        let (title, link) = study.map(|study| (study.title.clone(), study.link)).unwrap_or_default();
        Report { format: self.format(), title, link, glyphs, width: width.unwrap_or(100) }
    }

    /// Opens the destination before the work starts, so that a bad name is refused at once.
    pub(super) fn open(&self, input: &Path) -> Result<Sink> {
        let Some(path) = self.path() else { return Ok(Sink::screen()) };
        spare(input, path)?;
        let file = Replacement::new(path).map_err(|cause| Error::file("write", path, cause))?;
        Ok(Sink { name: path.to_owned(), file: Some(BufWriter::new(file)), ..Sink::screen() })
    }
}

impl Sink {
    fn screen() -> Self {
        Self { name: "the output".into(), file: None, screen: BufWriter::with_capacity(1 << 16, io::stdout()) }
    }

    pub(super) fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let out: &mut dyn Write = if let Some(file) = &mut self.file { file } else { &mut self.screen };
        write(out).and_then(|()| out.flush()).map_err(|cause| match cause.kind() {
            io::ErrorKind::BrokenPipe => Error::cancelled(),
            _ => Error::file("write", &self.name, cause),
        })
    }

    pub(super) fn finish(self) -> Result<()> {
        let finish = |file: BufWriter<Replacement>| file.into_inner().map_err(io::IntoInnerError::into_error)?.finish();
        self.file.map_or(Ok(()), finish).map_err(|cause| Error::file("write", &self.name, cause))
    }

    /// Writes `entries`, and tells standard error of their errors and warnings.
    pub(super) fn report(&mut self, report: &Report, entries: &[Entry]) -> Result<Status> {
        self.write(|out| report.write(entries, out))?;
        // A table on the screen has just shown them all.
        let shown = report.format == Format::Table
            && self.file.is_none()
            && io::stdout().is_terminal()
            && io::stderr().is_terminal();
        let mut status = Status::Done;
        for entry in entries {
            let case = console::case(&entry.name);
            entry
                .warnings()
                .iter()
                .filter(|_| !shown)
                .for_each(|warning| console::say(&format!("warning: {case}: {warning}")));
            if let Err(error) = entry.solution() {
                let bad = Status::of(error) == Status::BadInput;
                status = status.max(if shown && !bad {
                    Status::of(error)
                } else {
                    console::complain(&error.clone().within(&case))
                });
            }
        }
        Ok(status)
    }
}

pub(super) fn print(text: &[u8]) -> Result<Status> {
    Sink::screen().write(|out| out.write_all(text)).map(|()| Status::Done)
}
