//! A Markov-modulated random walk between two reflecting barriers: Lindley's recursion
//! level' = min((level + rise - fall)+, top), with the rises from a discrete batch Markovian arrival process (D-BMAP).
//!
//! With a fall of 1 this is an M/G/1-type chain. See Lindley (1952) and Blondia and Casals (1992), in docs/models.md.

use super::eliminate::{Band, Banded};
use crate::error::Result;
use crate::numeric::Budget;

/// The chain `level' = clamp(level + rise - fall, 0, top)`, where `rise` and the next phase are drawn together.
pub(crate) struct ModulatedWalk {
    phases: usize,
    fall: usize,
    top: Option<usize>,
    /// Rises from here on all reach the top, so they share one entry.
    rises: usize,
    /// The chance of each move, by new phase, then rise, then old phase.
    chances: Vec<f64>,
    /// The column of each phase at a level away from both ends, made on first use.
    regular: std::cell::OnceCell<Vec<f64>>,
}

impl ModulatedWalk {
    /// A walk with no moves yet, whose rises will be less than `rises`.
    pub(crate) fn new(
        phases: usize,
        rises: usize,
        fall: usize,
        top: Option<usize>,
        budget: &impl Budget,
    ) -> Result<Self> {
        let rises = top.map_or(rises, |top| rises.min(top + fall + 1)).max(fall + 1);
        budget.hold("tabulating the moves", 2.0 * (phases * phases) as f64 * rises as f64)?;
        Ok(Self { phases, fall, top, rises, chances: vec![0.0; phases * phases * rises], regular: Default::default() })
    }

    /// Adds the moves from phase `from` to phase `to`: a rise of `offset + k` has the chance `factor * law[k]`.
    pub(crate) fn add(&mut self, from: usize, to: usize, factor: f64, offset: usize, law: &[f64]) {
        for (rise, chance) in law.iter().enumerate().filter(|_| factor > 0.0) {
            let rise = (offset + rise).min(self.rises - 1);
            self.chances[(to * self.rises + rise) * self.phases + from] += factor * chance;
        }
    }

    /// The most levels that one move goes down and up.
    fn reach(&self) -> (usize, usize) {
        let top = self.top.unwrap_or(usize::MAX);
        (self.fall.min(top), (self.rises - 1 - self.fall).min(top))
    }

    /// Fills the column of `phase` at `level`. A barrier catches all the moves that would pass it.
    fn fill(&self, phase: usize, level: usize, out: &mut [f64]) {
        let ((down, up), phases) = (self.reach(), self.phases);
        let chances = &self.chances[phase * self.rises * phases..][..self.rises * phases];
        out.fill(0.0);
        let mut caught = vec![0.0; self.rises];
        for from in 0..phases {
            caught.iter_mut().enumerate().for_each(|(rise, chance)| *chance = chances[rise * phases + from]);
            match (level == 0, Some(level) == self.top) {
                (true, true) => caught = vec![caught.iter().sum(); self.rises],
                (true, false) => (1..self.rises).for_each(|rise| caught[rise] += caught[rise - 1]),
                (false, true) => (1..self.rises).rev().for_each(|rise| caught[rise - 1] += caught[rise]),
                (false, false) => {}
            }
            for row_level in 0..=up + down {
                out[row_level * phases + from + phases - 1 - phase] = caught[self.fall + up - row_level];
            }
        }
    }
}

impl Banded for ModulatedWalk {
    #[inline(always)]
    fn band(&self) -> Band {
        let ((down, up), phases) = (self.reach(), self.phases);
        Band {
            phases,
            levels: self.top.map(|top| top + 1),
            below: (down + 1) * phases - 1,
            above: (up + 1) * phases - 1,
            irregular_bottom: phases,
            irregular_top: if self.top.is_some() { phases } else { 0 },
        }
    }

    fn column(&self, state: usize, out: &mut [f64]) {
        let level = state / self.phases;
        let phase = state % self.phases;
        let width = out.len();
        if level == 0 || Some(level) == self.top {
            return self.fill(phase, level, out);
        }
        let regular = self.regular.get_or_init(|| {
            let mut columns = vec![0.0; width * self.phases];
            columns.chunks_exact_mut(width).enumerate().for_each(|(phase, out)| self.fill(phase, level, out));
            columns
        });
        out.copy_from_slice(&regular[phase * width..][..width]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Matrix, Unmetered, assert_close, stationary};

    const NEXT: [[f64; 2]; 2] = [[0.9, 0.1], [0.3, 0.7]];
    const RISES: [[f64; 5]; 2] = [[0.7, 0.2, 0.1, 0.0, 0.0], [0.1, 0.3, 0.2, 0.1, 0.3]];

    fn levels(fall: usize, top: Option<usize>) -> crate::numeric::Weights {
        let mut walk = ModulatedWalk::new(2, 5, fall, top, &Unmetered).unwrap();
        for (from, to) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            walk.add(from, to, NEXT[from][to], 0, &RISES[to]);
        }
        stationary(&walk, &mut Unmetered).unwrap().project(&[1.0, 1.0])
    }

    fn dense_levels(fall: usize, top: usize) -> Vec<f64> {
        let chance = |from: usize, to: usize| {
            let lands = |rise: &usize| (from / 2 + rise).saturating_sub(fall).min(top) == to / 2;
            (0..5).filter(lands).map(|rise| NEXT[from % 2][to % 2] * RISES[to % 2][rise]).sum()
        };
        Matrix::from_fn(2 * top + 2, chance).stationary().chunks(2).map(|level| level[0] + level[1]).collect()
    }

    #[test]
    fn the_short_cuts_match_a_dense_elimination() {
        for (fall, top) in [1, 2, 3].into_iter().flat_map(|fall| [0, 1, 2, 5, 40, 300].map(|top| (fall, top))) {
            let law = levels(fall, Some(top));
            for (level, want) in dense_levels(fall, top).into_iter().enumerate() {
                assert_close(law.get(level) / law.total(), want, 1e-9);
            }
        }
    }

    #[test]
    fn an_infinite_walk_is_the_limit_of_finite_ones() {
        let law = levels(2, None);
        for (level, want) in dense_levels(2, 400).into_iter().enumerate().take(120) {
            assert_close(law.get(level) / law.total(), want, 1e-9);
        }
    }

    #[test]
    fn an_upward_drift_does_not_overflow() {
        let mut walk = ModulatedWalk::new(1, 3, 1, Some(50_000), &Unmetered).unwrap();
        walk.add(0, 0, 1.0, 0, &[0.2, 0.0, 0.8]);
        let law = stationary(&walk, &mut Unmetered).unwrap().project(&[1.0]);
        assert_close(law.get(50_000) / law.total(), 0.75, 1e-12);
    }
}
