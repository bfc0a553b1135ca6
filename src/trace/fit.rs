//! Fitting a Markov model to a trace, and showing how far it can be trusted.

use std::io::Read;
use std::ops::ControlFlow;

use rayon::prelude::*;

use super::call;
use super::replay::Replay;
use super::select::{GoOn, best_model, solved};
use super::stretch::Stretch;
use crate::error::{Error, Result};
use crate::models::{Admission, LARGEST_BUFFER, Markov};
use crate::reader::{TraceFormat, TraceReport};
use crate::solution::Solution;
use crate::study::{Case, Study};
use crate::text::significant;
use crate::traffic::Law;
use crate::units::Link;

/// The most slots with packets that are held for fitting.
const MOST_BUSY_SLOTS: usize = 70_000_000;

/// Halves with fewer busy slots are too short to fit one and judge by the other.
const FEWEST_TO_HOLD_OUT: usize = 100;

/// A trace in memory, as the cells in each slot.
#[derive(Clone, Debug)]
pub struct Trace {
    /// Each slot with a packet, and its cells. Never empty.
    busy: Vec<(u64, u64)>,
    slot_seconds: f64,
    link: Option<Link>,
    report: TraceReport,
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
    /// What was read.
    pub trace: TraceReport,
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
    /// The same for a model fitted to the first half of the trace alone, beside the second half. `None` for a short trace.
    pub held_out: Option<Box<Check>>,
}

impl Trace {
    /// Reads the whole of `source`.
    ///
    /// # Errors
    ///
    /// If the source cannot be read, is not a trace in this format, could mean two things, or is too long to hold.
    pub fn read(source: impl Read, format: &TraceFormat) -> Result<Self> {
        let mut busy = Vec::new();
        let report = format.read_slots(source, |slot, cells| {
            busy.push((slot, cells));
            (busy.len() <= MOST_BUSY_SLOTS)
                .then_some(())
                .ok_or_else(|| Error::too_costly("fitting holds at most 7e7 busy slots; fit a part of the trace"))
        })?;
        Ok(Self { busy, slot_seconds: format.slot_seconds().unwrap_or(1.0), link: format.link, report })
    }

    /// What was read.
    pub fn report(&self) -> &TraceReport {
        &self.report
    }

    pub(super) fn whole(&self) -> Stretch<'_> {
        Stretch { busy: &self.busy, origin: 0 }
    }

    /// Fits a Markov model, and gives it this `buffer` and these `servers`. Each of `calls` adds an Admission case.
    ///
    /// Every number in the model is a count from the trace. Several window lengths are counted, and the one whose queue
    /// is most like the replayed one is kept. That choice does not depend on `buffer`.
    ///
    /// # Errors
    ///
    /// If `buffer` or `servers` is out of range, or the trace has too few packets or too large a batch to fit.
    pub fn fit(&self, buffer: Option<u64>, servers: u64, calls: &[CallFit]) -> Result<Fitted> {
        self.fit_with(buffer, servers, calls, |_| ControlFlow::Continue(()))
    }

    /// As [`fit`](Self::fit), telling `observer` the share that is done, from several threads. It can cancel the work by
    /// returning `Break`.
    ///
    /// # Errors
    ///
    /// As [`fit`](Self::fit), and [`Cancelled`](crate::ErrorKind::Cancelled) if the observer says so.
    pub fn fit_with(
        &self,
        buffer: Option<u64>,
        servers: u64,
        calls: &[CallFit],
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Fitted> {
        let go_on = |share: f64| observer(share).is_continue();
        Replay::new(buffer, servers)?;
        let packet = (self.whole().cells() as f64 / self.report.packets as f64).round().max(1.0) as u64;
        let halves =
            self.whole().halves().filter(|halves| halves.iter().all(|half| half.busy.len() >= FEWEST_TO_HOLD_OUT));
        let (best, early) = rayon::join(
            || best_model(self.whole(), servers, packet, &|| go_on(0.0)),
            || {
                halves.and_then(|[first, second]| {
                    Some((best_model(first, servers, packet, &|| go_on(0.0)).ok()?.1, second))
                })
            },
        );
        let (scheme, mut model) = best?;
        model.buffer = buffer;
        let around = buffer.unwrap_or(100 * packet) as f64;
        let mut sizes = [0.1, 0.3, 1.0, 3.0, 10.0]
            .map(|factor| ((around * factor).round() as u64).clamp(1, LARGEST_BUFFER))
            .to_vec();
        sizes.dedup();
        let checked = |&buffer: &u64| {
            let go_on = &|| go_on(0.6);
            let (own, held_out) = rayon::join(
                || check(&model, self.whole(), buffer, go_on),
                || early.as_ref().map(|(early, second)| check(early, *second, buffer, go_on).map(Box::new)),
            );
            Ok(Check { held_out: held_out.transpose()?, ..own? })
        };
        let checks = sizes.par_iter().map(checked).collect::<Result<_>>()?;
        go_on(1.0).then_some(()).ok_or_else(Error::cancelled)?;

        let mut summary = vec![
            format!(
                "Fitted to {} cells in {} slots of {} s.",
                self.whole().cells(),
                self.whole().slots(),
                significant(self.slot_seconds, 6)
            ),
            format!(
                "The {} phase(s) follow {}. Every number is a count from the trace;",
                model.phases.len(),
                scheme.describe()
            ),
            "of the window lengths tried, these gave the queue most like the replayed one.".to_owned(),
        ];
        let mut cases = vec![Case::new("fitted", model)];
        for &kind in calls {
            let gaps = call::measured_gaps(self.whole())?;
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
        study.link = self.link;
        study.apply()?;
        Ok(Fitted { study, checks, trace: self.report.clone(), summary })
    }

    /// What the trace does to a queue with this `buffer` and these `servers`.
    ///
    /// # Errors
    ///
    /// If `buffer` or `servers` is out of range, or the queue grows past the limit.
    pub fn replay(&self, buffer: Option<u64>, servers: u64) -> Result<Solution> {
        self.whole().replayed(buffer, servers).map(|queue| queue.solution())
    }
}

/// `model` beside the `stretch` of the trace, at one buffer size.
fn check(model: &Markov, stretch: Stretch, buffer: u64, go_on: GoOn) -> Result<Check> {
    let queue = stretch.replayed(Some(buffer), model.servers)?;
    let model = solved(model, buffer, go_on);
    Ok(Check { buffer, overflows: queue.overflows, replayed: queue.solution(), model, held_out: None })
}
