//! `burstlab solve`.

use std::ops::ControlFlow;

use super::Status;
use super::charts::LawCharts;
use super::console::{self, Bar};
use super::input::{ExtraMetrics, Input};
use super::output::Output;
use crate::chart::Glyphs;
use crate::error::{Error, Result};
use crate::models::Method;
use crate::report::{Entry, Format};
use crate::solution::{Detail, Meter, Progress, Solution};
use crate::study::Case;
use crate::text::significant;

#[derive(clap::Args)]
pub(super) struct Solve {
    #[command(flatten)]
    input: Input,
    /// Exit with 1 if a case misses one of the study's targets, or one cannot be checked
    #[arg(long)]
    check: bool,
    /// Solve every case this way, whatever the study says
    #[arg(long, value_parser = ["auto", "iterate"], ignore_case = true)]
    method: Option<String>,
    #[command(flatten)]
    metrics: ExtraMetrics,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    charts: LawCharts,
}

/// Solves `case` under a progress bar.
pub(super) fn watched(case: &Case, method: Method, detail: Detail) -> Result<Solution> {
    let mut bar = Bar::new();
    let mut observer = |progress: Progress| {
        match progress {
            Progress::Working { stage, fraction } if method == Method::Auto => {
                bar.show(fraction, || format!("{}: {stage}", case.name))
            }
            Progress::Working { .. } => {}
            Progress::Step(step) => bar.show(None, || {
                format!("{}: step {}, residual {}", case.name, step.iteration, significant(step.residual, 2))
            }),
        }
        ControlFlow::Continue(())
    };
    case.solve_by(method, &mut Meter::new(detail, &mut observer))
}

impl Solve {
    pub(super) fn run(self, glyphs: Glyphs) -> Result<Status> {
        let loaded = self.input.load(&self.metrics.names)?;
        let (study, cases) = (&loaded.study, loaded.cases(&[])?);
        if self.check && study.targets.is_empty() {
            return Err(Error::input(
                "--check needs targets; add a line such as `targets: [\"call_loss<=1e-9\"],` to the study",
            ));
        }
        self.charts.charts.check(&self.input.study)?;
        let report = self.output.report(Some(study), glyphs);
        let mut sink = self.output.open(&self.input.study)?;
        let method =
            self.method.map(|name| if name.eq_ignore_ascii_case("auto") { Method::Auto } else { Method::Iterate });
        let detail = if report.format == Format::Json { Detail::Full } else { self.charts.detail() };
        let entry = |&(case, fault): &(&Case, Option<&Error>)| {
            Entry::in_full(
                study,
                case,
                fault.cloned().map_or_else(|| watched(case, method.unwrap_or(case.method), detail), Err),
            )
        };
        let entries: Vec<Entry> = cases.iter().map(entry).collect();
        let mut status = sink.report(&report, &entries)?;
        let shown = self.charts.show(&entries, Some(study), &report, &mut sink);
        sink.finish().and(shown)?;
        for (entry, (case, _)) in entries.iter().zip(&cases).filter(|_| self.check) {
            for target in entry.outcome.iter().flat_map(|solution| study.unchecked(case, solution)) {
                let condition = target.condition;
                let metric = target.quantity.key;
                console::say(&format!(
                    "{}: {condition} is NOT CHECKED, since {metric} could not be computed",
                    console::case(&entry.name)
                ));
                status = status.max(Status::NoAnswer);
            }
            for verdict in entry.verdicts.iter().filter(|verdict| !verdict.met) {
                console::say(&format!("{}: {} is {verdict}", console::case(&entry.name), verdict.condition));
                status = status.max(Status::NoAnswer);
            }
        }
        Ok(status)
    }
}
