//! Grassmann-Taksar-Heyman (GTH) elimination on dense matrices: π = πP, and the fundamental matrix (I - P)^-1 of an
//! absorbing chain.
//!
//! This is Gaussian elimination in which each pivot is the sum of its row's other entries and its leak, and not
//! 1 - P(n, n). See Grassmann, Taksar and Heyman (1985) and Stewart (1994), in docs/models.md.

use crate::numeric::Matrix;
use crate::numeric::simd::kernel::{axpy, dot, sum, vectorised};

/// A matrix of more states than this is split in two, so that most of the work is in matrix products.
const LARGEST_UNSPLIT: usize = 16;

impl Matrix {
    /// The stationary law of an irreducible chain, by the Grassmann-Taksar-Heyman elimination.
    pub(crate) fn stationary(mut self) -> Vec<f64> {
        let pivots = self.eliminate(vec![0.0; self.rows()]);
        let mut law = vec![1.0; self.rows()];
        for state in 1..self.rows() {
            law[state] = (0..state).map(|from| law[from] * self[from][state]).sum::<f64>() / pivots[state];
        }
        let total: f64 = law.iter().sum();
        law.iter().map(|weight| weight / total).collect()
    }

    /// `(I - self)^-1`, the expected visits to each state from each other, where state `i` is left for good with
    /// probability `leak[i]`. `None` if some state is never left.
    pub(crate) fn visits(self, leak: Vec<f64>) -> Option<Self> {
        let size = self.rows();
        if size <= LARGEST_UNSPLIT {
            return self.visits_by_rows(leak);
        }
        // The second half is censored out as one block: its Schur complement is again a sum of non-negative terms.
        let half = (size / 2).next_multiple_of(8);
        let (forth, back) = (self.part(0..half, half..size), self.part(half..size, 0..half));
        let leaving = (0..size - half).map(|state| leak[half + state] + sum(&back[state])).collect();
        let second = self.part(half..size, half..size).visits(leaving)?;
        let (entered, returned) = (forth.times(&second), second.times(&back));
        let leaving = (0..half).map(|state| leak[state] + dot(&entered[state], &leak[half..])).collect();
        let first = self.part(0..half, 0..half).plus_product(&entered, &back).visits(leaving)?;
        let across = first.times(&entered);
        Some(Self::joined([[&first, &across], [&returned.times(&first), &second.plus_product(&returned, &across)]]))
    }

    fn visits_by_rows(mut self, leak: Vec<f64>) -> Option<Self> {
        let pivots = self.eliminate(leak);
        if pivots.iter().any(|&pivot| pivot < f64::MIN_POSITIVE) {
            return None;
        }
        let mut visits = Self::from_fn(self.rows(), |row, column| f64::from(row == column));
        for state in (1..self.rows()).rev() {
            for row in 0..state {
                visits.add_row(row, self[row][state] / pivots[state], state, self.rows());
            }
        }
        for (state, pivot) in pivots.iter().enumerate() {
            for lower in 0..state {
                visits.add_row(state, self[state][lower], lower, self.rows());
            }
            visits[state].iter_mut().for_each(|count| *count /= pivot);
        }
        Some(visits)
    }

    /// `(I - self)^-1` times each of `rewards`: what is earned from each state until the chain is left, which it is from
    /// state `i` with probability `leak[i]`. `None` if some state is never left.
    pub(crate) fn earnings<const N: usize>(
        mut self,
        leak: Vec<f64>,
        mut rewards: [Vec<f64>; N],
    ) -> Option<[Vec<f64>; N]> {
        let pivots = self.eliminate(leak);
        if pivots.iter().any(|&pivot| pivot < f64::MIN_POSITIVE) {
            return None;
        }
        for reward in &mut rewards {
            for state in (1..self.rows()).rev() {
                let earned = reward[state] / pivots[state];
                (0..state).for_each(|row| reward[row] += self[row][state] * earned);
            }
            for (state, pivot) in pivots.iter().enumerate() {
                reward[state] = (reward[state] + dot(&self[state][..state], reward)) / pivot;
            }
        }
        Some(rewards)
    }

    /// Censors the states out from the last, and returns each one's chance of moving to an earlier state or leaking.
    fn eliminate(&mut self, mut leak: Vec<f64>) -> Vec<f64> {
        let mut pivots = vec![0.0; self.rows()];
        for state in (0..self.rows()).rev() {
            pivots[state] = self[state][..state].iter().sum::<f64>() + leak[state];
            for row in (0..state).filter(|_| pivots[state] > 0.0) {
                let share = self[row][state] / pivots[state];
                self.add_row(row, share, state, state);
                leak[row] += share * leak[state];
            }
        }
        pivots
    }

    /// Adds `factor` times the first `columns` entries of row `source` to row `target`.
    fn add_row(&mut self, target: usize, factor: f64, source: usize, columns: usize) {
        let spans = [target, source].map(|row| row * self.columns()..row * self.columns() + columns);
        if let (true, Ok([target, source])) = (factor != 0.0, self.values.get_disjoint_mut(spans)) {
            vectorised(
                #[inline(always)]
                || axpy(target, factor, source),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn visits_invert_the_matrix() {
        let rows = [[0.2, 0.3, 0.1], [0.0, 0.5, 0.5], [0.6, 0.1, 0.2]];
        let visits = Matrix::from_fn(3, |i, j| rows[i][j]).visits(vec![0.4, 0.0, 0.1]).unwrap();
        for (i, j) in (0..9).map(|n| (n / 3, n % 3)) {
            let after_a_step: f64 = (0..3).map(|k| rows[i][k] * visits[k][j]).sum();
            assert_close(visits[i][j], f64::from(i == j) + after_a_step, 1e-14);
        }
    }

    #[test]
    fn visits_in_blocks_match_those_by_rows() {
        let matrix = Matrix::from_fn(53, |i, j| 0.3f64.powi(3 * i.abs_diff(j) as i32 + 1) * ((i + 2 * j) % 3) as f64);
        let leak: Vec<f64> = (0..53).map(|state| if state == 40 { 1e-9 } else { 0.0 }).collect();
        let (got, want) = (matrix.clone().visits(leak.clone()).unwrap(), matrix.visits_by_rows(leak).unwrap());
        got.values.iter().zip(&want.values).for_each(|(&got, &want)| assert_close(got, want, 1e-13));
    }

    #[test]
    fn a_rare_state_keeps_its_digits() {
        let rows = [[1.0, 1e-200], [0.5, 0.5]];
        assert_close(Matrix::from_fn(2, |i, j| rows[i][j]).stationary()[1], 2e-200, 1e-15);
    }
}
