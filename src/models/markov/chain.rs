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

    /// The most cells that an infinite buffer ever holds, if the traffic fills `servers` exactly and is strictly paced:
    /// each phase has fixed arrivals, and every way round to a phase brings just what is served meanwhile.
    pub(super) fn paced_peak(&self, servers: usize) -> Option<usize> {
        let surplus = |law: &Pgf| Some(law.constant()? as i64 - servers as i64);
        let surplus: Vec<i64> = self.arrivals.iter().map(surplus).collect::<Option<_>>()?;
        // Each phase's backlog, relative to that of phase 0.
        let mut backlog = vec![None; surplus.len()];
        let mut waiting = vec![(0, 0)];
        backlog[0] = Some(0);
        while let Some((from, before)) = waiting.pop() {
            for to in (0..surplus.len()).filter(|&to| self.next[from][to] > 0.0) {
                let after = before + surplus[to];
                match backlog[to].replace(after) {
                    None => waiting.push((to, after)),
                    Some(known) if known != after => return None,
                    Some(_) => {}
                }
            }
        }
        Some((backlog.iter().flatten().max()? - backlog.iter().flatten().min()?) as usize + servers)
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
