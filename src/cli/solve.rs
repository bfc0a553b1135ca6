//! `burstlab solve`.

use std::ops::ControlFlow;

use super::Status;
use super::charts::LawCharts;
use super::console::{self, Bar};
use super::input::{ExtraMetrics, Input};
use super::output::Output;
use super::solver_flags::SolverFlags;
use crate::chart::Glyphs;
use crate::error::{Error, Result};
use crate::models::Method;
use crate::report::{Entry, Format};
use crate::solution::{Detail, Iterate, Meter, Progress, Solution};
use crate::study::Case;
use crate::text::significant;

#[derive(clap::Args)]
pub(super) struct Solve {
    #[command(flatten)]
    input: Input,
    /// Exit with 1 if a case misses one of the study's targets, or one is undecided or cannot be checked
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    solver: SolverFlags,
    #[command(flatten)]
    metrics: ExtraMetrics,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    charts: LawCharts,
}

/// Solves `case` under a progress bar.
pub(super) fn watched(case: &Case, method: Method, detail: Detail) -> Result<Solution> {
    let (mut bar, mut is_sampling) = (Bar::new(), false);
    let mut observer = |progress: Progress| {
        match progress {
            Progress::Working { stage, fraction } if method != Method::Iterate && !is_sampling => {
                bar.show(fraction, || format!("{}: {stage}", case.name))
            }
            Progress::Working { .. } => {}
            Progress::Step(Iterate { work: Some([spent, left]), method, residual, .. }) => {
                is_sampling = true;
                bar.show(Some(spent / (spent + left)), || {
                    format!("{}: {method}, within {:.0}%", case.name, 100.0 * residual)
                })
            }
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
        let loaded = self.solver.applied(self.input.load(&self.metrics.names)?)?;
        let (study, cases) = (&loaded.study, loaded.cases(&[])?);
        if self.check && study.targets.is_empty() {
            return Err(Error::input(
                "--check needs targets; add a line such as `targets: [\"call_loss<=1e-9\"],` to the study",
            ));
        }
        self.charts.charts.check(&self.input.study)?;
        let report = self.output.report(Some(study), glyphs);
        let mut sink = self.output.open(&self.input.study)?;

        let detail = if report.format == Format::Json { Detail::Full } else { self.charts.detail() };
        let entry = |&(case, fault): &(&Case, Option<&Error>)| {
            Entry::in_full(study, case, fault.cloned().map_or_else(|| watched(case, case.method, detail), Err))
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
                let why = if verdict.undecided {
                    ", since the bound lies within the interval; a finer --precision may decide it"
                } else {
                    ""
                };
                console::say(&format!("{}: {} is {verdict}{why}", console::case(&entry.name), verdict.condition));
                status = status.max(Status::NoAnswer);
            }
        }
        Ok(status)
    }
}
