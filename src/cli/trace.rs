//! `burstlab replay` and `burstlab fit`.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::PathBuf;

use super::charts::LawCharts;
use super::flags::in_flags;
use super::output::Output;
use super::simulate::whole_number;
use super::{Status, console};
use crate::chart::Glyphs;
use crate::error::{Error, Result};
use crate::report::{Entry, Format, Setting};
use crate::text::Separator;
use crate::trace::{CallFit, Column, Trace, TraceFormat};

#[derive(clap::Args)]
struct Queue {
    /// A file with one packet a row, or - for standard input
    trace: PathBuf,
    /// The time to send one cell, such as 2ms or 20.48ns
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    slot: String,
    /// Room for cells, counting those in service, or inf
    #[arg(long, value_name = "CELLS", default_value = "inf", value_parser = buffer)]
    buffer: Buffer,
    /// The cells sent in a slot
    #[arg(long, value_name = "COUNT", default_value = "1", value_parser = whole_number)]
    servers: u64,
    /// The rows hold the gap since the packet before, and not times
    #[arg(long)]
    gaps: bool,
    /// The unit of the times or gaps
    #[arg(long, default_value = "s", value_parser = ["s", "ms", "us", "ns", "ps"])]
    unit: String,
    /// The column of times or gaps: its heading, or its number from 1
    #[arg(long)]
    column: Option<String>,
    /// The column of packet sizes in bytes: its heading, or its number from 1
    #[arg(long, value_name = "COLUMN", requires = "cell_size")]
    size_column: Option<String>,
    /// The bytes that a cell carries
    #[arg(long, value_name = "BYTES", requires = "size_column", value_parser = whole_number)]
    cell_size: Option<u64>,
    /// What parts the columns [default: told from the first rows]
    #[arg(long, value_enum)]
    separator: Option<Parting>,
    /// Sort rows that are out of order
    #[arg(long)]
    sort: bool,
}

#[derive(Clone, Copy)]
struct Buffer(Option<u64>);

fn buffer(text: &str) -> Result<Buffer, &'static str> {
    if text.eq_ignore_ascii_case("inf") { Ok(Buffer(None)) } else { whole_number(text).map(|size| Buffer(Some(size))) }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Parting {
    Comma,
    Semicolon,
    Tab,
    Space,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Call {
    /// An IPP with the moments of the gaps
    Ipp,
    /// The measured gaps
    Gaps,
}

impl Queue {
    /// Calls `work` on the open trace, and names the file in what goes wrong.
    fn with_trace<T>(&self, work: impl FnOnce(Box<dyn Read>, &TraceFormat) -> Result<T>) -> Result<T> {
        let column = |name: &String| name.parse().map_or_else(|_| Column::Name(name.clone()), Column::Number);
        let mut format = TraceFormat::new(&self.slot)?.in_unit(&self.unit)?;
        format.gaps = self.gaps;
        format.sort = self.sort;
        format.column = self.column.as_ref().map(column);
        format.sizes = self.size_column.as_ref().map(column).zip(self.cell_size);
        format.separator = self.separator.map(|parting| {
            [Separator::Comma, Separator::Semicolon, Separator::Tab, Separator::Space][parting as usize]
        });
        let (name, source): (_, Box<dyn Read>) = match self.trace.to_str() {
            Some("-") => ("standard input".to_owned(), Box::new(std::io::stdin())),
            _ => (
                self.trace.display().to_string(),
                Box::new(File::open(&self.trace).map_err(|cause| Error::file("read", &self.trace, cause))?),
            ),
        };
        work(source, &format)
            .map_err(|error| error.reworded(in_flags))
            .map_err(|error| if error.path().is_some() { error } else { error.within(name) })
    }
}

#[derive(clap::Args)]
pub(super) struct Replay {
    #[command(flatten)]
    queue: Queue,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    charts: LawCharts,
}

impl Replay {
    pub(super) fn run(self, glyphs: Glyphs) -> Result<Status> {
        let queue = &self.queue;
        let report = self.output.report(None, glyphs);
        self.charts.charts.check(&queue.trace)?;
        let mut sink = self.output.open(&queue.trace)?;
        let mut solution = queue.with_trace(|source, format| format.replay(source, queue.buffer.0, queue.servers))?;
        solution.warnings.iter_mut().for_each(|warning| *warning = in_flags(warning));
        let entries = [Entry::new("replayed", "Markov", Ok(solution))];
        let status = sink.report(&report, &entries)?;
        let shown = self.charts.show(&entries, &[], &report, &mut sink);
        sink.finish().and(shown).map(|()| status)
    }
}

#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.help("With json, csv or markdown, print the comparison with the trace in place of the study")))]
pub(super) struct Fit {
    #[command(flatten)]
    queue: Queue,
    /// Add an Admission case with the trace as its call; may be repeated
    #[arg(long = "call", value_enum, value_name = "KIND")]
    calls: Vec<Call>,
    #[command(flatten)]
    output: Output,
}

impl Fit {
    pub(super) fn run(self, glyphs: Glyphs) -> Result<Status> {
        let queue = &self.queue;
        let mut sink = self.output.open(&self.queue.trace)?;
        let calls: Vec<CallFit> = self.calls.iter().map(|&call| [CallFit::Ipp, CallFit::Gaps][call as usize]).collect();
        let fitted = queue
            .with_trace(|source, format| Trace::read(source, format)?.fit(queue.buffer.0, queue.servers, &calls))?;
        if self.output.format() == Format::Table {
            sink.write(|out| out.write_all(in_flags(&fitted.to_text()).as_bytes()))?;
            // The study's head has scrolled away or gone to a file, and the comparison must be seen.
            console::say(&format!(
                "{}{}",
                if std::io::stdout().is_terminal() { "\n" } else { "" },
                in_flags(&fitted.report())
            ));
        } else {
            let pairs = fitted.checks.into_iter().flat_map(|check| {
                [("replayed", Ok(check.replayed)), ("fitted", check.model)].map(|pair| (check.buffer, pair))
            });
            let entry = |(buffer, (name, outcome)): (u64, _)| Entry {
                params: vec![Setting {
                    path: "buffer".to_owned(),
                    text: buffer.to_string(),
                    number: Some(buffer as f64),
                }],
                ..Entry::new(name, "Markov", outcome)
            };
            sink.report(&self.output.report(None, glyphs), &pairs.map(entry).collect::<Vec<_>>())?;
        }
        sink.finish().map(|()| Status::Done)
    }
}
