//! Power iteration on the chain embedded before each cell of the call: c' = Σ a(k)·c·T^k, where a is the law of the gaps
//! and T one slot of Lindley's recursion, applied as a convolution.
//!
//! This is section 4 of the admission paper; see docs/models.md.

use super::solve::{AdmissionChain, Gaps, QueueSeen, staying};
use super::{CALL_LOSS, MEAN_QUEUE};
use crate::error::Result;
use crate::models::iteration::{FixedPoint, ITERATION};
use crate::models::require_steady_state;
use crate::numeric::{Budget, Resolvent, SCALE, Truncation, Weights, Window, dot, suffix_sums};
use crate::solution::{Detail, Meter, Metric, Solution};

pub(super) struct CellToCell<'a> {
    chain: &'a AdmissionChain,
    top: usize,
    /// For a gap with no longest value, the sum of the convolutions over all its lengths, so that none is cut off.
    endless_gap: Option<Resolvent>,
    /// The chance that the call's cell is lost, by how far under the top the queue stands.
    loss_by_room: Vec<f64>,
}

impl<'a> CellToCell<'a> {
    pub(super) fn new(chain: &'a AdmissionChain, meter: &mut Meter) -> Result<Self> {
        let top = chain.buffer.map_or_else(|| chain.top(None, meter), Ok)?;
        let endless_gap = match &chain.gaps {
            Gaps::Phases(phases) => {
                Some(Resolvent::new(&chain.walk_between_cells(phases, Some(top), meter)?, &phases.exit, meter)?)
            }
            Gaps::Table { .. } => None,
        };
        Ok(Self { chain, top, endless_gap, loss_by_room: suffix_sums(&chain.call_places()).split_off(2) })
    }

    /// The law before the next cell, and in full `detail` the weights in the slots on the way.
    fn cross(&self, law: &[f64], detail: Detail, meter: &mut Meter) -> Result<(Vec<f64>, Vec<f64>)> {
        let with_between = detail == Detail::Full;
        let mut window = Window::new(0, law.to_vec());
        let levels = self.top + 1;
        let (Gaps::Phases(phases), Some(resolvent)) = (&self.chain.gaps, &self.endless_gap) else {
            let mut between = Window::default();
            self.chain.cross_gap(
                &mut window,
                self.top,
                Truncation::UNDERFLOW,
                with_between.then_some(&mut between),
                meter,
            )?;
            return Ok((window.into_dense(levels), between.into_dense(levels)));
        };
        window.rise(&self.chain.rise, self.top, meter)?;
        let after_cell = window.into_dense(levels);
        let start: Vec<f64> =
            after_cell.iter().flat_map(|weight| phases.start.iter().map(move |share| weight * share)).collect();
        let visits = resolvent.visits(&start, meter)?;
        let project = |shares: &[f64]| visits.chunks_exact(phases.len()).map(|level| dot(level, shares)).collect();
        Ok((project(&phases.exit), if with_between { project(&staying(phases)) } else { Vec::new() }))
    }
}

impl FixedPoint for CellToCell<'_> {
    fn top(&self) -> usize {
        self.top
    }

    fn advance(&self, law: &[f64], meter: &mut Meter) -> Result<Vec<f64>> {
        meter.spend(30 * law.len())?;
        Ok(self.cross(law, Detail::Metrics, meter)?.0)
    }

    fn estimate(&self, law: &[f64]) -> Metric {
        if self.chain.buffer.is_none() {
            return Metric::new(MEAN_QUEUE, Some(Weights::from(law.to_vec()).mean()));
        }
        let lost: f64 = law.iter().rev().zip(&self.loss_by_room).map(|(weight, loss)| weight * loss).sum();
        Metric::new(CALL_LOSS, Some(lost / SCALE))
    }

    fn solution(&self, law: &[f64], meter: &mut Meter) -> Result<Solution> {
        let between = self.cross(law, Detail::Full, meter)?.1.into();
        Ok(self.chain.answer(QueueSeen { at_call: law.to_vec().into(), between }, ITERATION, meter))
    }

    fn unlimited(&self, meter: &mut Meter) -> Result<Weights> {
        require_steady_state(None, self.chain.load)?;
        Ok(self.chain.seen(None, meter)?.answer.at_call)
    }
}
