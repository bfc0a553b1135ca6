//! The fundamental matrix of a banded absorbing chain, applied to a vector: y = x(I - P)^-1.
//!
//! I - P is factored once by Grassmann-Taksar-Heyman elimination (see `banded.rs`), and each x then takes two substitutions.

use super::eliminate::{Band, Banded, Eliminator};
use crate::error::Result;
use crate::numeric::Budget;
use crate::numeric::flushed;
use crate::numeric::simd::kernel::{axpy, dot, vectorised};

/// The factors of `I - P`, which give `x + xP + xP² + …` in time linear in the number of states.
pub(crate) struct Resolvent {
    band: Band,
    /// For each state from the top down: its inflow, its outflow as shares of the pivot from the lowest state up,
    /// and the pivot.
    records: Vec<f64>,
}

impl Resolvent {
    /// Factors a finite `chain` that is left from phase `i` with probability `leaks[i]`.
    pub(crate) fn new(chain: &impl Banded, leaks: &[f64], budget: &mut impl Budget) -> Result<Self> {
        let band = chain.band();
        let Band { phases, above, below, .. } = band;
        let states = band.levels.unwrap_or(1) * phases;
        let (size, width) = (states as f64, above + below + 1);
        budget.plan("summing over the gap", size * (above * below) as f64, size * width as f64)?;
        let mut leak = vec![0.0; above];
        leak.extend(leaks.iter().cycle().take(states));
        let mut records = Vec::with_capacity(states * width);
        let mut eliminator = Eliminator::new(chain, states - 1);
        for state in (0..states).rev() {
            let pivot = eliminator.outflow().sum::<f64>() + leak[above + state];
            records.extend_from_slice(eliminator.inflow());
            let start = records.len();
            records.extend(eliminator.outflow().map(|chance| chance / pivot));
            records.resize(start + below, 0.0);
            records[start..].reverse();
            records.push(pivot);
            let share = leak[above + state] / pivot;
            axpy(&mut leak[state..], share, eliminator.inflow());
            if state > 0 {
                eliminator.step(pivot);
            }
            budget.spend(above * (below + 1))?;
        }
        Ok(Self { band, records })
    }

    /// The expected visits to each state, from the weights `start`.
    pub(crate) fn visits(&self, start: &[f64], budget: &mut impl Budget) -> Result<Vec<f64>> {
        let Band { above, below, .. } = self.band;
        let records = self.records.chunks_exact(above + below + 1);
        let padding = above.max(below);
        let mut values = vec![0.0; padding + records.len()];
        values[padding..][..start.len()].copy_from_slice(start);
        vectorised(
            #[inline(always)]
            || {
                for (at, record) in (padding..values.len()).rev().zip(records.clone()) {
                    let weight = values[at];
                    axpy(&mut values[at - below..at], weight, &record[above..]);
                }
                for (at, record) in (padding..).zip(records.rev()) {
                    values[at] = flushed((values[at] + dot(&values[at - above..at], record)) / record[above + below]);
                }
            },
        );
        budget.spend(4 * self.records.len())?;
        Ok(values.split_off(padding))
    }
}
