//! The first-passage law of a birth-death chain with rewards, by its spectral representation.
//!
//! The reward earned before the chain leaves its lowest state is phase-type. Since the chain is reversible, its tail is
//! Σ w·e^(-αx), where the α solve det(Q + αR) = 0 for the generator Q and the diagonal R of the rewards. They are found
//! by Sturm-sequence bisection, and the w by twisted factorisation. See Asmussen (2003), in docs/models.md.

use crate::error::Result;
use crate::numeric::{Budget, vectorised};

/// One term `weight · e^(-rate·x)` of a tail.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ExponentialTerm {
    pub(crate) weight: f64,
    pub(crate) rate: f64,
}

/// A chain in continuous time that starts in state 0, and ends when it goes down from there.
pub(crate) struct BirthDeath {
    /// The rate of going up from each state. The last one's is ignored.
    pub(crate) up: Vec<f64>,
    pub(crate) down: Vec<f64>,
    /// What each state earns in a unit of time. All are positive.
    pub(crate) reward: Vec<f64>,
}

impl BirthDeath {
    /// The tail of the total reward, as a mixture of exponentials in order of rate.
    ///
    /// The rates are the eigenvalues of a symmetric tridiagonal pencil, found by bisection. The weights come from
    /// eigenvectors built outward from their largest entry, so that even a weight of 1e-30 keeps its digits.
    pub(crate) fn modes(&self, budget: &mut impl Budget) -> Result<Vec<ExponentialTerm>> {
        /// Under any rate that the limits on the parameters allow.
        const SLOWEST: f64 = 1e-150;
        /// Halving the logarithm of the bracket so often leaves it one rounding wide.
        const HALVINGS: usize = 64;
        let size = self.reward.len();
        budget.plan("finding the spectrum", 8.0 * (HALVINGS * size) as f64 * size as f64, size as f64)?;
        let speeds = (0..size).map(|n| 2.0 * (self.up[n] + self.down[n]) / self.reward[n]);
        let mut low = vec![SLOWEST; size];
        let mut high = vec![speeds.fold(0.0, f64::max); size];
        for _ in 0..HALVINGS {
            let middle: Vec<f64> = low.iter().zip(&high).map(|(low, high): (&f64, _)| (low * high).sqrt()).collect();
            for (index, count) in self.eigenvalues_below(&middle).into_iter().enumerate() {
                *(if count > index as f64 { &mut high[index] } else { &mut low[index] }) = middle[index];
            }
            budget.spend(8 * size * size)?;
        }
        Ok(high.into_iter().map(|rate| ExponentialTerm { weight: self.weight(rate), rate }).collect())
    }

    /// For each of `shifts`, the number of negative pivots in an elimination from the top.
    fn eigenvalues_below(&self, shifts: &[f64]) -> Vec<f64> {
        let mut counts = vec![0.0; shifts.len()];
        let mut carried = vec![0.0; shifts.len()];
        vectorised(
            #[inline(always)]
            || {
                for ((up, &down), reward) in self.up.iter().zip(&self.down).zip(&self.reward).rev() {
                    for ((count, carried), shift) in counts.iter_mut().zip(&mut carried).zip(shifts) {
                        let excess = up * *carried - shift * reward;
                        let pivot = nonzero(down + excess, down);
                        *count += f64::from(pivot < 0.0);
                        *carried = excess / pivot;
                    }
                }
            },
        );
        counts
    }

    fn weight(&self, rate: f64) -> f64 {
        let size = self.reward.len();
        // What the states above, and those below, add to each state's diagonal.
        let mut from_above = vec![0.0; size];
        let mut from_below = vec![self.down[0]; size];
        // The eigenvector's entry n + 1 over entry n as seen from above, and the inverse as seen from below.
        let mut rising = vec![0.0; size];
        let mut falling = vec![0.0; size];
        for n in (0..size - 1).rev() {
            let excess = from_above[n + 1] - rate * self.reward[n + 1];
            let pivot = nonzero(self.down[n + 1] + excess, self.down[n + 1]);
            (from_above[n], rising[n]) = (self.up[n] * excess / pivot, self.down[n + 1] / pivot);
        }
        for n in 0..size - 1 {
            let excess = from_below[n] - rate * self.reward[n];
            let pivot = nonzero(self.up[n] + excess, self.up[n]);
            (from_below[n + 1], falling[n]) = (self.down[n + 1] * excess / pivot, self.up[n] / pivot);
        }
        let residual = |n: usize| ((from_above[n] + from_below[n]) / self.reward[n] - rate).abs();
        let peak = (0..size).min_by(|&a, &b| residual(a).total_cmp(&residual(b))).unwrap_or(0);
        // Each square is of an entry times the state's stationary weight, relative to the peak's.
        let (mut norm, mut square) = (self.reward[peak], 1.0);
        for (n, rise) in rising[..size - 1].iter().enumerate().skip(peak) {
            square *= rise * rise * self.up[n] / self.down[n + 1];
            norm += square * self.reward[n + 1];
        }
        square = 1.0;
        for n in (0..peak).rev() {
            square *= falling[n] * falling[n] * self.down[n + 1] / self.up[n];
            norm += square * self.reward[n];
        }
        self.down[0] * square / (rate * norm)
    }
}

/// A pivot of exactly 0 is moved by far less than a rounding, which counts its eigenvalue as under the shift.
#[inline(always)]
fn nonzero(pivot: f64, size: f64) -> f64 {
    if pivot == 0.0 { -1e-30 * size } else { pivot }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Unmetered, assert_close};

    #[test]
    fn the_modes_give_the_mean_of_a_busy_period() {
        let chain = BirthDeath { up: vec![0.5; 150], down: vec![1.0; 150], reward: vec![1.0; 150] };
        let modes = chain.modes(&mut Unmetered).unwrap();
        assert_close(modes.iter().map(|mode| mode.weight).sum(), 1.0, 1e-12);
        assert_close(modes.iter().map(|mode| mode.weight / mode.rate).sum(), 2.0, 1e-12);
    }
}
