//! Laws as the time that a small Markov chain takes to leave.

use super::generating::Pgf;
use super::law::{Family, IppChances};
use crate::numeric::suffix_sums;

/// A phase-type law. The first slot is spent in a phase drawn from `start`; after each slot the chain leaves or moves.
#[derive(Clone, Debug)]
pub(crate) struct Phases {
    pub(crate) start: Vec<f64>,
    /// For each phase, the phases that it can move to, with their chances.
    pub(crate) moves: Vec<Vec<(usize, f64)>>,
    /// For each phase, the chance of leaving.
    pub(crate) exit: Vec<f64>,
}

impl Phases {
    fn from_first(moves: Vec<Vec<(usize, f64)>>, exit: Vec<f64>) -> Self {
        let start = (0..exit.len()).map(|phase| f64::from(phase == 0)).collect();
        Self { start, moves, exit }.without_zeros()
    }

    fn without_zeros(mut self) -> Self {
        self.moves.iter_mut().for_each(|row| row.retain(|(_, chance)| *chance > 0.0));
        self
    }

    /// The law `pmf`, which has no weight at 0, with the age as its phase.
    pub(crate) fn by_age(pmf: &[f64]) -> Self {
        let at_least = suffix_sums(pmf);
        let goes_on = |age: usize| at_least.get(age + 1).map_or(0.0, |longer| longer / at_least[age]);
        let moves = (1..pmf.len()).map(|age| vec![(age, goes_on(age))]).collect();
        Self::from_first(moves, (1..pmf.len()).map(|age| pmf[age] / at_least[age]).collect())
    }

    pub(crate) fn len(&self) -> usize {
        self.exit.len()
    }

    /// The weights of the phases one slot after `weights`.
    pub(super) fn advanced(&self, weights: &[f64]) -> Vec<f64> {
        let mut next = vec![0.0; weights.len()];
        for (row, weight) in self.moves.iter().zip(weights) {
            row.iter().for_each(|&(to, chance)| next[to] += weight * chance);
        }
        next
    }
}

impl Pgf {
    /// The law's phase-type form, if it has one with few phases.
    pub(crate) fn few_phases(&self) -> Option<Phases> {
        match self.0 {
            Family::Mix(ref parts) => {
                let moves =
                    parts.iter().enumerate().map(|(phase, (_, mean))| vec![(phase, (mean - 1.0) / mean)]).collect();
                let (start, exit) = parts.iter().map(|(share, mean)| (*share, 1.0 / mean)).unzip();
                Some(Phases { start, moves, exit }.without_zeros())
            }
            Family::NegativeBinomial(extra, shape) if shape.fract() == 0.0 && shape <= 24.0 => {
                // Each slot the chain passes stages until one holds it.
                let stages = shape as usize;
                let hold = extra / (extra + shape);
                let pass = shape / (extra + shape);
                let row = |from: usize| (from..stages).map(|to| (to, pass.powi((to - from) as i32) * hold)).collect();
                let exit = (0..stages).map(|from| pass.powi((stages - from) as i32)).collect();
                Some(Phases::from_first((0..stages).map(row).collect(), exit))
            }
            Family::Gaps(IppChances { on_to_off, off_to_on, rate }) => {
                let on = vec![(0, (1.0 - on_to_off) * (1.0 - rate)), (1, on_to_off)];
                let off = vec![(0, off_to_on * (1.0 - rate)), (1, 1.0 - off_to_on)];
                Some(Phases::from_first(vec![on, off], vec![(1.0 - on_to_off) * rate, off_to_on * rate]))
            }
            _ => None,
        }
    }
}
