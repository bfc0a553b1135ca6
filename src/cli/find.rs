//! `burstlab find`.

use rayon::prelude::*;

use super::Status;
use super::input::Input;
use super::output::Output;
use crate::chart::Glyphs;
use crate::error::{Error, Result};
use crate::explore::{Goal, Search};
use crate::report::Entry;
use crate::study::{Case, Condition, Study, interval};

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
        let entry = |&(case, fault): &(&Case, Option<&Error>)| {
            let search = search(case);
            match fault.cloned().map_or_else(|| search.run(case), Err) {
                Ok(found) => {
                    let mut asked = Study::new(Vec::new());
                    (asked.targets, asked.link) = (search.conditions, study.link);
                    Entry {
                        found: found.case.parameter(&path).ok(),
                        ..Entry::judged(&asked, &found.case, Ok(found.solution))
                    }
                }
                Err(error) => Entry::judged(study, case, Err(error)),
            }
        };
        let status =
            sink.report(&self.output.report(Some(study), glyphs), &cases.par_iter().map(entry).collect::<Vec<_>>())?;
        sink.finish().map(|()| status)
    }
}
