//! The flags that draw and export charts.

use std::path::{Path, PathBuf};

use super::console;
use super::output::{Sink, spare};
use crate::chart::{Chart, LawChart, LawView, Style};
use crate::distinct::distinct;
use crate::error::{Error, Result};
use crate::report::{Entry, Format, Picture, Report, export};
use crate::solution::{Detail, Quantity};
use crate::study::{Target, quantity_named};

#[derive(clap::Args)]
#[command(next_help_heading = "Charts")]
pub(super) struct Charts {
    /// Draw text charts after the results
    #[arg(long)]
    plot: bool,
    /// Save the first chart as FILE.svg, or its data as FILE.csv; may be repeated
    #[arg(long = "export", visible_alias = "svg", value_name = "FILE")]
    exports: Vec<PathBuf>,
    /// Use a linear vertical axis
    #[arg(long)]
    pub(super) linear: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Charts")]
pub(super) struct LawCharts {
    #[command(flatten)]
    pub(super) charts: Charts,
    /// Chart only this distribution; may be repeated
    #[arg(long = "distribution", value_name = "NAME")]
    distributions: Vec<String>,
    /// Chart the chance of each value, and not the tail
    #[arg(long)]
    mass: bool,
    /// Lay the first case's asymptotes over its tail
    #[arg(long)]
    asymptotes: bool,
}

impl Charts {
    pub(super) fn wanted(&self) -> bool {
        self.plot || !self.exports.is_empty()
    }

    /// Refuses a bad file name before the work starts.
    pub(super) fn check(&self, input: &Path) -> Result<()> {
        self.exports.iter().try_for_each(|path| Picture::named(path).and_then(|_| spare(input, path)))
    }

    /// Draws `count` charts and exports the first. `chart` takes a chart's number and the most points on a curve.
    pub(super) fn show(
        &self,
        count: usize,
        chart: impl Fn(usize, usize) -> Chart,
        report: &Report,
        sink: &mut Sink,
    ) -> Result<()> {
        for path in &self.exports {
            if count == 0 {
                return Err(Error::new(crate::ErrorKind::Solver, "there is no chart to export, since no case has one"));
            }
            export(&Chart { title: report.title.clone(), ..chart(0, Picture::named(path)?.detail()) }, path)?;
        }
        for index in (0..count).filter(|_| self.plot) {
            let text = chart(index, 1000).to_text((report.width.min(110) - 1, 18), report.glyphs);
            match report.format {
                Format::Table => sink.write(|out| write!(out, "\n{text}"))?,
                // Indenting makes a code block that no name can close.
                Format::Markdown => {
                    sink.write(|out| write!(out, "\n    {}\n", text.trim_end().replace('\n', "\n    ")))?
                }
                Format::Json | Format::Csv => console::say(&text),
            }
        }
        Ok(())
    }
}

impl LawCharts {
    /// How much of an answer the charts need.
    pub(super) fn detail(&self) -> Detail {
        if self.charts.wanted() { Detail::Full } else { Detail::Metrics }
    }

    pub(super) fn show(&self, entries: &[Entry], targets: &[Target], report: &Report, sink: &mut Sink) -> Result<()> {
        let solutions = entries.iter().filter_map(|entry| entry.solution().ok());
        let mut laws: Vec<&Quantity> =
            distinct(solutions.flat_map(|solution| &solution.distributions).map(|law| law.quantity), |law| law.key);
        if self.charts.wanted() && !self.distributions.is_empty() && !laws.is_empty() {
            laws = self.distributions.iter().map(|name| quantity_named(name, &laws)).collect::<Result<_>>()?;
        }
        let view = LawView { mass: self.mass, linear: self.charts.linear, guides: self.asymptotes, window: None };
        let simulated: Vec<String> = entries.iter().map(|entry| format!("{}, simulated", entry.name)).collect();
        let chart = |index: usize, detail: usize| {
            let mut chart = LawChart::new(laws[index].key, view, report.link);
            for (number, entry) in entries.iter().enumerate() {
                entry.outcome.iter().for_each(|solution| chart.add(&entry.name, solution, Style::Line(number)));
                entry
                    .simulated
                    .iter()
                    .for_each(|run| chart.add(&simulated[number], &run.solution, Style::Dots(entries.len() + number)));
            }
            chart.chart(detail, targets)
        };
        self.charts.show(laws.len(), chart, report, sink)
    }
}
