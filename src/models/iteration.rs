//! Power iteration, π' = πP, on a queue's law. A model supplies one step; this owns the loop and the stopping rule.
//!
//! Steps that shrink by a factor r leave an error of step·r/(1 - r), and that is what the rule bounds. See Stewart (1994),
//! in docs/models.md.

use std::collections::VecDeque;

use super::Start;
use crate::error::{Error, ErrorKind, Result};
use crate::numeric::{Budget, EXTRAPOLATED, SCALE, Weights, flushed};
use crate::solution::{Detail, Iterate, Meter, Metric, Progress, Solution, Stop};

const MOST_STEPS: u64 = 2_000_000;
pub(super) const ITERATION: &str = "fixed-point iteration";

/// Steps must also be this small, in case a slow mode still hides behind a fast one.
const LARGEST_LAST_STEP: f64 = 1e-12;

/// A step this small is rounding, and shows no rate.
const NOISE: f64 = 1e-14;

/// A map on the weights of levels `0..=top`, whose fixed point is wanted.
pub(super) trait FixedPoint {
    fn top(&self) -> usize;

    fn advance(&self, law: &[f64], meter: &mut Meter) -> Result<Vec<f64>>;

    /// The headline metric, cheaply.
    fn estimate(&self, law: &[f64]) -> Metric;

    /// The full answer, were `law` the fixed point.
    fn solution(&self, law: &[f64], meter: &mut Meter) -> Result<Solution>;

    /// The fixed point that an infinite buffer would have.
    fn unlimited(&self, meter: &mut Meter) -> Result<Weights>;
}

pub(super) fn iterate(map: &impl FixedPoint, start: Start, meter: &mut Meter) -> Result<Solution> {
    let (mut law, remark) = first_law(map, start, meter)?;
    let mut rate = Rate::default();
    for iteration in 1..=MOST_STEPS {
        let next = rescaled(map.advance(&law, meter)?);
        let residual = largest_change(&law, &next);
        law = next;
        let goal = rate.goal_after(residual);
        let preview = || map.solution(&law, &mut Meter::silent(Detail::Full)).ok();
        let remaining = rate.steps_to(goal);
        let estimate = map.estimate(&law);
        meter.report(Progress::Step(Iterate {
            method: ITERATION,
            iteration,
            residual,
            remaining,
            estimate,
            work: None,
            preview: &preview,
        }))?;
        if residual <= goal {
            // Steps that have shrunk this far from 1 cannot add up to more than their number times the last.
            meter.concede(residual * iteration as f64 / -residual.ln());
            let mut solution = map.solution(&law, meter)?;
            solution.stop = Stop::Converged(iteration);
            solution.notes.extend(remark.map(str::to_owned));
            return Ok(solution);
        }
    }
    let message = format!("not converged after {MOST_STEPS} steps; use `method: Auto`, which does not iterate");
    Err(Error::new(ErrorKind::NotConverged, message))
}

fn first_law(map: &impl FixedPoint, start: Start, meter: &mut Meter) -> Result<(Vec<f64>, Option<&'static str>)> {
    let (mut weights, remark) = match start {
        Start::Empty => (Weights::from(vec![1.0]), None),
        Start::Infinite => match map.unlimited(meter) {
            Err(error) if matches!(error.kind(), ErrorKind::Unstable | ErrorKind::TooCostly) => (
                vec![1.0].into(),
                Some("an infinite buffer has no usable law at this load, so the iteration began empty"),
            ),
            other => (other?, None),
        },
    };
    weights.lump_from(map.top());
    weights.extend_to(map.top() + 1);
    Ok((rescaled(weights.into_head()), remark))
}

fn rescaled(mut law: Vec<f64>) -> Vec<f64> {
    let factor = SCALE / law.iter().sum::<f64>();
    law.iter_mut().for_each(|weight| *weight = flushed(*weight * factor));
    law
}

/// The largest relative change of an entry. Entries dwarfed by the weight above them count in proportion, as do those
/// at the edge of underflow: neither can be seen in a tail or a loss.
fn largest_change(before: &[f64], after: &[f64]) -> f64 {
    /// An entry under this share of the weight above it changes no tail in its first twelve digits.
    const DWARFED: f64 = 1e-12;
    /// Beside [`SCALE`] this is a probability of 1e-310, which no loss is reported down to.
    const NEAR_UNDERFLOW: f64 = 1e-280;
    let (mut above, mut largest) = (0.0, 0.0);
    for (before, after) in before.iter().zip(after).rev() {
        let size = before.max(*after).max(DWARFED * above).max(NEAR_UNDERFLOW);
        largest = f64::max(largest, (after - before).abs() / size);
        above += after;
    }
    largest
}

/// The rate of convergence, measured over the latest tenth of the steps.
#[derive(Default)]
struct Rate {
    steps: usize,
    residuals: VecDeque<f64>,
}

impl Rate {
    /// Records a step, and returns how small a step must be for the remaining error to be within the tolerance.
    fn goal_after(&mut self, residual: f64) -> f64 {
        self.steps += 1;
        self.residuals.push_back(residual);
        if self.residuals.len() > 4 + self.steps / 10 {
            self.residuals.pop_front();
        }
        // Steps that shrink by e^-decay each add up to residual / (e^decay - 1).
        // Once they have stopped shrinking they are rounding. The allowance for that grows, so that the test must end.
        let stalled = NOISE * (1.0 + self.steps as f64 / 100.0);
        self.decay().map_or(stalled, |decay| (EXTRAPOLATED * decay.exp_m1()).clamp(NOISE, LARGEST_LAST_STEP))
    }

    fn decay(&self) -> Option<f64> {
        let decay = (self.residuals.front()? / self.residuals.back()?).ln() / (self.residuals.len() - 1) as f64;
        (decay > 0.0 && self.residuals.len() > 3).then_some(decay)
    }

    fn steps_to(&self, goal: f64) -> Option<u64> {
        let latest = self.residuals.back().filter(|&&residual| residual < 0.3)?;
        Some(((latest / goal).ln() / self.decay()?).ceil().max(0.0) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_that_rounding_keeps_from_shrinking_still_end() {
        let mut rate = Rate::default();
        let residual = |step: i32| 0.5f64.powi(step).max(3e-12);
        let last = (1..100_000).find(|&step| residual(step) <= rate.goal_after(residual(step)));
        assert!(matches!(last, Some(100..40_000)), "{last:?}");
    }
}
