//! `burstlab replay` and `burstlab fit`.

use std::io::IsTerminal;
use std::sync::Mutex;

use super::charts::LawCharts;
use super::console::Bar;
use super::flags::in_flags;
use super::output::Output;
use super::trace_flags::TraceFlags;
use super::{Status, console};
use crate::chart::Glyphs;
use crate::error::Result;
use crate::reader::TraceReport;
use crate::report::{Entry, Format, Report, Setting};
use crate::solution::Solution;
use crate::trace::{CallFit, Check, Replayed, Trace};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Call {
    /// An IPP with the moments of the gaps
    Ipp,
    /// The measured gaps
    Gaps,
}

fn with_flags<'a>(remarks: impl IntoIterator<Item = &'a mut String>) {
    remarks.into_iter().for_each(|remark| *remark = in_flags(remark));
}

/// CSV has no place for what was read, so that goes to standard error.
fn tell(trace: &TraceReport, report: &Report) {
    trace.lines().iter().filter(|_| report.format == Format::Csv).for_each(|line| console::say(&in_flags(line)));
}

/// What a trace did to the queue of this `model`, with flags in its remarks.
pub(super) fn entry_of(
    Replayed { mut solution, mut trace }: Replayed,
    name: &str,
    model: &'static str,
    report: &Report,
) -> Entry {
    with_flags(
        solution.warnings.iter_mut().chain(&mut solution.notes).chain(&mut trace.warnings).chain(&mut trace.notes),
    );
    tell(&trace, report);
    Entry { trace: Some(trace), ..Entry::new(name, model, Ok(solution)) }
}

#[derive(clap::Args)]
pub(super) struct Replay {
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    flags: TraceFlags,
    #[command(flatten)]
    charts: LawCharts,
}

impl Replay {
    pub(super) fn run(self, glyphs: Glyphs) -> Result<Status> {
        let flags = &self.flags;
        let report = Report { link: flags.link(), ..self.output.report(None, glyphs) };
        let buffer = flags.buffer()?;
        self.charts.charts.check(&flags.reading.trace)?;
        let mut sink = self.output.open(&flags.reading.trace)?;
        let replayed = flags
            .reading
            .with_trace(flags.format()?, |source, format| format.replay_with_report(source, buffer, flags.servers))?;
        let entries = [entry_of(replayed, "replayed", "Markov", &report)];
        let status = sink.report(&report, &entries)?;
        let shown = self.charts.show(&entries, None, &report, &mut sink);
        sink.finish().and(shown).map(|()| status)
    }
}

#[derive(clap::Args)]
#[command(mut_arg("format", |format| format.help("With json, csv or markdown, print the comparison with the trace in place of the study")))]
pub(super) struct Fit {
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    flags: TraceFlags,
    /// Add an Admission case with the trace as its call; may be repeated
    #[arg(long = "call", value_enum, value_name = "KIND")]
    calls: Vec<Call>,
}

impl Fit {
    pub(super) fn run(self, glyphs: Glyphs) -> Result<Status> {
        let flags = &self.flags;
        let buffer = flags.buffer()?;
        let mut sink = self.output.open(&flags.reading.trace)?;
        let calls: Vec<CallFit> = self.calls.iter().map(|&call| [CallFit::Ipp, CallFit::Gaps][call as usize]).collect();
        let mut fitted = flags.reading.with_trace(flags.format()?, |source, format| {
            let (trace, bar) = (Trace::read(source, format)?, Mutex::new(Bar::new()));
            trace.fit_with(buffer, flags.servers, &calls, |done| {
                bar.try_lock().iter_mut().for_each(|bar| bar.show(Some(done), || "fitting".to_owned()));
                std::ops::ControlFlow::Continue(())
            })
        })?;
        with_flags(fitted.trace.warnings.iter_mut().chain(&mut fitted.trace.notes));
        if self.output.format() == Format::Table {
            sink.write(|out| out.write_all(in_flags(&fitted.to_text()).as_bytes()))?;
            // The study's head has scrolled away or gone to a file, and the comparison must be seen.
            console::say(&format!(
                "{}{}",
                if std::io::stdout().is_terminal() { "\n" } else { "" },
                in_flags(&fitted.report())
            ));
        } else {
            let report = Report { link: flags.link(), ..self.output.report(None, glyphs) };
            let mut entries = compared(&fitted.checks, &fitted.trace);
            if let Some(Entry { outcome: Ok(first), .. }) = entries.first_mut() {
                first.notes.extend(fitted.trace.lines().iter().map(|line| in_flags(line)));
                first.warnings.extend(fitted.trace.warnings.iter().cloned());
            }
            tell(&fitted.trace, &report);
            sink.report(&report, &entries)?;
        }
        sink.finish().map(|()| Status::Done)
    }
}

/// The replayed queue and the model's at each buffer.
fn compared(checks: &[Check], trace: &TraceReport) -> Vec<Entry> {
    let entry = |name: &str, buffer: u64, outcome: Result<Solution>| Entry {
        params: vec![Setting { path: "buffer".to_owned(), text: buffer.to_string(), number: Some(buffer as f64) }],
        trace: Some(trace.clone()),
        ..Entry::new(name, "Markov", outcome)
    };
    let pair = |check: &Check| {
        let held_out = check.held_out.as_deref().and_then(Check::ratio);
        [
            entry("replayed", check.buffer, Ok(check.replayed.clone())),
            Entry { held_out, ..entry("fitted", check.buffer, check.model.clone()) },
        ]
    };
    checks.iter().flat_map(pair).collect()
}
