//! How fast the queue's tail falls, which tells how much of the buffer and of each law of arrivals can matter.

use super::chain::Chain;
use crate::numeric::{Matrix, Weights};

/// The decays searched, in e-folds a cell, and the halvings of that range's logarithm, which find one to a part in 1e5.
const DECAYS: [f64; 2] = [1e-13, 50.0];
const HALVINGS: usize = 22;

impl Chain {
    /// Just under the `t > 0` at which `next · diag(A(e^t)) · e^(-servers·t)` has spectral radius 1. The tail falls as
    /// `e^(-t·x)`. The load must be below 1.
    pub(super) fn decay(&self, servers: usize) -> f64 {
        let [mut low, mut high] = DECAYS;
        for _ in 0..HALVINGS {
            let middle = (low * high).sqrt();
            *(if self.is_damped(middle, servers) { &mut low } else { &mut high }) = middle;
        }
        low
    }

    /// Whether that radius is below 1, which is when every pivot of the identity less the matrix is positive. Each pivot is
    /// its row's leak and its other entries, as in Grassmann-Taksar-Heyman elimination, but a leak here may be negative.
    fn is_damped(&self, tilt: f64, servers: usize) -> bool {
        let gains: Vec<f64> = self.arrivals.iter().map(|law| law.cumulant(tilt).0 - servers as f64 * tilt).collect();
        let mut moves = Matrix::from_fn(gains.len(), |from, to| self.next[from][to] * gains[to].exp());
        let leak =
            |from: usize| -self.next[from].iter().zip(&gains).map(|(next, gain)| next * gain.exp_m1()).sum::<f64>();
        let mut leaks: Vec<f64> = (0..gains.len()).map(leak).collect();
        (0..gains.len()).rev().all(|state| {
            let onward = moves[state][..state].to_vec();
            let pivot = onward.iter().sum::<f64>() + leaks[state];
            for row in 0..state {
                let share = moves[row][state] / pivot;
                crate::numeric::axpy(&mut moves[row], share, &onward);
                leaks[row] += share * leaks[state];
            }
            pivot > 0.0
        })
    }
}

/// `table` with its far end gathered in one entry, from where each chance is under `least` even when it counts
/// `e^(tilt·surplus)` times, for its surplus over the `servers`.
pub(super) fn shortened(table: &[f64], servers: usize, tilt: f64, least: f64) -> Vec<f64> {
    let matters = |&cells: &usize| table[cells].ln() + tilt * cells.saturating_sub(servers) as f64 > least.ln();
    let mut law = Weights::from(table.to_vec());
    law.lump_from((0..table.len()).rfind(matters).unwrap_or(0) + 1);
    law.into_head()
}
