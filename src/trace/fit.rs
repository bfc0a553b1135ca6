//! Fitting a Markov model to a trace, and showing how far it can be trusted.

use std::io::Read;

use rayon::prelude::*;

use super::phases::Scheme;
use super::replay::Replay;
use super::{TraceFormat, call};
use crate::error::{Error, Result};
use crate::models::{Admission, LARGEST_BUFFER, Markov, Phase};
use crate::solution::{Detail, Solution};
use crate::study::{Case, Study};
use crate::text::significant;
use crate::traffic::Law;

/// The most slots with packets that are held for fitting.
const MOST_BUSY_SLOTS: usize = 70_000_000;

/// The most numbers that judging one model at one buffer may hold: 320 MB.
const MOST_NUMBERS: f64 = 4e7;

/// A trace in memory, as the cells in each slot.
#[derive(Clone, Debug)]
pub struct Trace {
    /// Each slot with a packet, and its cells. Never empty.
    pub(super) busy: Vec<(u64, u64)>,
    slot_seconds: f64,
    warning: Option<String>,
}

/// A way to make a trace the call of an Admission case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CallFit {
    /// An IPP with the first moments of the gaps.
    Ipp,
    /// The measured gaps, taken as independent.
    Gaps,
}

/// A model fitted to a trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The Markov case, and then any Admission cases.
    pub study: Study,
    /// The Markov model beside the replayed trace, at several buffer sizes.
    pub checks: Vec<Check>,
    pub(super) summary: Vec<String>,
}

/// The fitted model and the replayed trace at one buffer size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The buffer.
    pub buffer: u64,
    /// What the trace does.
    pub replayed: Solution,
    /// What the model does.
    pub model: Result<Solution>,
    /// How many separate overflows the replayed loss rests on.
    pub overflows: u64,
}

impl Trace {
    /// Reads the whole of `source`.
    pub fn read(source: impl Read, format: &TraceFormat) -> Result<Self> {
        let mut busy = Vec::new();
        let warning = format.read(source, |slot, cells| {
            busy.push((slot, cells));
            (busy.len() <= MOST_BUSY_SLOTS)
                .then_some(())
                .ok_or_else(|| Error::too_costly("fitting holds at most 7e7 busy slots; fit a part of the trace"))
        })?;
        Ok(Self { busy, slot_seconds: format.slot_seconds(), warning })
    }

    pub(super) fn slots(&self) -> u64 {
        self.busy.last().map_or(0, |(slot, _)| slot + 1)
    }

    pub(super) fn cells(&self) -> u64 {
        self.busy.iter().map(|(_, cells)| cells).sum()
    }

    /// Fits a Markov model, and gives it this `buffer` and these `servers`. Each of `calls` adds an Admission case.
    ///
    /// Every number in the model is a count from the trace. Several window lengths are counted, and the one whose queue
    /// is most like the replayed one is kept. That choice does not depend on `buffer`.
    pub fn fit(&self, buffer: Option<u64>, servers: u64, calls: &[CallFit]) -> Result<Fitted> {
        Replay::new(buffer, servers)?;
        let (scheme, mut model) = self.best_model(servers)?;
        model.buffer = buffer;
        let around = buffer.unwrap_or(100) as f64;
        let mut sizes = [0.1, 0.3, 1.0, 3.0, 10.0]
            .map(|factor| ((around * factor).round() as u64).clamp(1, LARGEST_BUFFER))
            .to_vec();
        sizes.dedup();
        let check = |&buffer: &u64| {
            let (replayed, overflows) = self.replayed(buffer, servers)?;
            let affordable = buffer as f64 <= around || cost(&model, buffer).1 <= 2.0 * MOST_NUMBERS;
            let model = if affordable {
                solved(&model, buffer)
            } else {
                Err(Error::too_costly("too large to check while fitting"))
            };
            Ok(Check { buffer, replayed, overflows, model })
        };
        let checks = sizes.par_iter().map(check).collect::<Result<_>>()?;

        let mut summary = vec![
            format!(
                "Fitted to {} cells in {} slots of {} s.",
                self.cells(),
                self.slots(),
                significant(self.slot_seconds, 6)
            ),
            format!(
                "The {} phase(s) follow {}. Every number is a count from the trace;",
                model.phases.len(),
                scheme.describe()
            ),
            "of the window lengths tried, these gave the queue most like the replayed one.".to_owned(),
        ];
        summary.extend(self.warning.iter().map(|warning| format!("Warning: {warning}.")));
        let mut cases = vec![Case::new("fitted", model)];
        for &kind in calls {
            let gaps = call::measured_gaps(self)?;
            let (name, call) = if kind == CallFit::Ipp {
                ("as an IPP call", call::matching_ipp(&gaps))
            } else {
                ("as a call with the measured gaps", gaps)
            };
            cases.push(Case::new(
                name,
                Admission::new(call, Law::Poisson { mean: 0.0 }, buffer.map(|buffer| buffer - 1)),
            ));
        }
        if !calls.is_empty() {
            summary.push(
                "As a call, the trace is spread to one cell a slot and its gaps are taken as independent, so it"
                    .to_owned(),
            );
            summary.push(
                "queues only behind other traffic: set background.mean. The table is for the Markov case alone."
                    .to_owned(),
            );
        }
        let mut study = Study::new(cases);
        study.title = "Fitted to a trace".to_owned();
        Ok(Fitted { study, checks, summary })
    }

    fn replayed(&self, buffer: u64, servers: u64) -> Result<(Solution, u64)> {
        let mut queue = Replay::new(Some(buffer), servers)?;
        self.busy.iter().try_for_each(|&(slot, cells)| queue.arrive(slot, cells))?;
        let overflows = queue.overflows;
        Ok((queue.solution(), overflows))
    }

    fn best_model(&self, servers: u64) -> Result<(Scheme, Markov)> {
        // Buffers that the trace overflows often enough to judge a model by, and the first that it does not.
        let buffers = [3, 10, 30, 100, 300, 1000, 3000].map(|size| (size * servers).min(LARGEST_BUFFER));
        let replay =
            |&buffer: &u64| self.replayed(buffer, servers).map(|(solution, overflows)| (buffer, solution, overflows));
        let mut replays = buffers.par_iter().map(replay).collect::<Result<Vec<_>>>()?;
        replays.truncate(replays.iter().position(|(.., overflows)| *overflows < 5).map_or(replays.len(), |at| at + 1));
        let floor = 1.0 / self.cells().max(1) as f64;
        let candidate = |scheme: Scheme| {
            let model = Markov { servers, ..Markov::new(scheme.phases(self)?, None) };
            // Of two models that do about as well, the smaller is better.
            Some((1e-3 * model.phases.len() as f64, scheme, model))
        };
        let mut field: Vec<_> = Scheme::all(self.slots()).into_par_iter().filter_map(candidate).collect();
        for (buffer, replayed, overflows) in &replays {
            // Where solving is dear, as with many cells to a packet, only the best so far go on.
            let Some((operations, numbers)) =
                field.iter().map(|(.., model)| cost(model, *buffer)).reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))
            else {
                break;
            };
            if numbers > MOST_NUMBERS {
                break;
            }
            field.truncate(((1e10 / operations) as usize).max(4));
            field.par_iter_mut().for_each(|(misfit, _, model)| {
                let solution = solved(model, *buffer);
                let apart = |key, floor: f64| {
                    let own = solution.as_ref().map_or(f64::INFINITY, |solution| solution.metric(key).unwrap_or(0.0));
                    ((own + floor) / (replayed.metric(key).unwrap_or(0.0) + floor)).ln()
                };
                let trust = ((*overflows as f64 + 0.5) / 20.0).min(1.0);
                *misfit += trust
                    * (apart("loss", floor * (*buffer as f64).sqrt()).powi(2)
                        + 0.5 * apart("mean_content", 1e-9).powi(2));
            });
            field.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let best = field.into_iter().next().map(|(_, scheme, model)| (scheme, model));
        best.ok_or_else(|| {
            Error::too_costly(
                "the slots hold too many cells to fit a model to; use a shorter `slot` or a larger cell size",
            )
        })
    }
}

/// At most about the multiply-adds, and the numbers held, in solving `model` with this `buffer`.
fn cost(model: &Markov, buffer: u64) -> (f64, f64) {
    let largest =
        |phase: &Phase| if let Law::Table(rows) = &phase.arrivals { rows.last().map_or(0, |row| row.0) } else { 0 };
    let phases = model.phases.len() as f64;
    let reach = model.phases.iter().map(largest).max().unwrap_or(0).min(buffer) + 1;
    let numbers = buffer as f64 * phases * phases * reach as f64;
    (numbers * phases * (model.servers + 1) as f64, numbers)
}

/// The metrics of `model` with this `buffer`.
fn solved(model: &Markov, buffer: u64) -> Result<Solution> {
    Case::new("fitted", Markov { buffer: Some(buffer), ..model.clone() }).solve_while(Detail::Metrics, &|| true)
}
