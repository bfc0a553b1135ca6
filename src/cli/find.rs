//! `burstlab find`.

use rayon::prelude::*;

use super::Status;
use super::input::Input;
use super::output::Output;
use crate::chart::Glyphs;
use crate::error::{Error, Result};
use crate::explore::{Found, Goal, Search};
use crate::report::Entry;
use crate::study::{Case, Condition, interval};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("goal").required(true))]
pub(super) struct Find {
    #[command(flatten)]
    input: Input,
    /// Find the smallest value of this parameter
    #[arg(long, value_name = "PATH", group = "goal")]
    smallest: Option<String>,
    /// Find the largest value of this parameter
    #[arg(long, value_name = "PATH", group = "goal")]
    largest: Option<String>,
    /// What must hold, such as 'call_loss<=1e-9'; may be repeated [default: the study's targets]
    #[arg(long = "such-that", value_name = "CONDITION")]
    conditions: Vec<Condition>,
    /// Look only between these values
    #[arg(long, value_name = "FROM..TO", value_parser = |text: &str| interval(text).ok_or("write two numbers, as in 10..500"))]
    between: Option<(f64, f64)>,
    #[command(flatten)]
    output: Output,
}

impl Find {
    pub(super) fn run(self, glyphs: Glyphs) -> Result<Status> {
        let loaded = self.input.load()?;
        let goal = if self.largest.is_some() { Goal::Largest } else { Goal::Smallest };
        let path = self.largest.or(self.smallest).unwrap_or_default();
        let (study, cases) = (&loaded.study, loaded.cases(&[&path])?);
        let search = |case: &Case| {
            let targets = || study.targets_of(case).map(|target| target.condition).collect();
            let conditions = if self.conditions.is_empty() { targets() } else { self.conditions.clone() };
            Search { between: self.between, link: study.link, ..Search::new(goal, &path, conditions) }
        };
        if cases.iter().all(|(case, _)| search(case).targets(case).is_err()) {
            search(cases[0].0).targets(cases[0].0)?;
        }
        let mut sink = self.output.open(&self.input.study)?;
        let entry =
            |&(case, fault): &(&Case, Option<&Error>)| match fault.cloned().map_or_else(|| search(case).run(case), Err)
            {
                Ok(Found { case, solution, verdicts, .. }) => Entry {
                    found: case.parameter(&path).ok(),
                    verdicts,
                    ..Entry::new(&case.name, case.model.name(), Ok(solution))
                },
                Err(error) => Entry::new(&case.name, case.model.name(), Err(error)),
            };
        let status =
            sink.report(&self.output.report(Some(study), glyphs), &cases.par_iter().map(entry).collect::<Vec<_>>())?;
        sink.finish().map(|()| status)
    }
}
