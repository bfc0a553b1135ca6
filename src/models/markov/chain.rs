//! The phase chain by itself: its closed classes and its stationary law.

use super::Phase;
use crate::numeric::Matrix;
use crate::traffic::Pgf;

/// The phases that recur, of a chain with one closed class.
pub(super) struct Chain {
    pub(super) next: Matrix,
    pub(super) arrivals: Vec<Pgf>,
    /// The share of slots in each phase.
    pub(super) shares: Vec<f64>,
}

impl Chain {
    pub(super) fn new(phases: &[Phase]) -> Self {
        let class = closed_classes(phases).swap_remove(0);
        let sums: Vec<f64> = class.iter().map(|&phase| phases[phase].next.iter().sum()).collect();
        let next = Matrix::from_fn(class.len(), |from, to| phases[class[from]].next[class[to]] / sums[from]);
        let arrivals = class.iter().map(|&phase| Pgf::from(&phases[phase].arrivals)).collect();
        Self { shares: next.clone().stationary(), next, arrivals }
    }

    pub(super) fn mean_arrivals(&self) -> f64 {
        self.shares.iter().zip(&self.arrivals).map(|(share, law)| share * law.mean()).sum()
    }
}

/// Each set of phases that all lead to one another and to no other. There is always at least one.
pub(super) fn closed_classes(phases: &[Phase]) -> Vec<Vec<usize>> {
    let mut leads: Vec<Vec<bool>> =
        phases.iter().map(|phase| phase.next.iter().map(|&chance| chance > 0.0).collect()).collect();
    for via in 0..phases.len() {
        let onward = leads[via].clone();
        for row in leads.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(leads, onward)| *leads |= onward);
        }
    }
    let reached = |from: usize| (0..phases.len()).filter(|&to| leads[from][to]).collect::<Vec<_>>();
    let closed = |(first, class): &(usize, Vec<usize>)| {
        class.first() == Some(first) && class.iter().all(|&other| leads[other][*first])
    };
    (0..phases.len()).map(|first| (first, reached(first))).filter(closed).map(|(_, class)| class).collect()
}
