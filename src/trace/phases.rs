//! Counting a Markov model out of a trace.
//!
//! The trace is cut into windows, which are sorted into levels by their rate, finer toward the busiest. A slot's phase
//! is its window's level, or the pair of levels of a short and a long window. The moves between phases and the cells in
//! each phase's slots are then counted, with the end joined to the start so that the model's load is the trace's.

use super::stretch::Stretch;
use crate::models::Phase;
use crate::text::rounded;
use crate::traffic::{LARGEST_VALUE, Law};

/// The shares of windows under each boundary between levels.
const FINE: &[f64] = &[0.2, 0.4, 0.6, 0.75, 0.87, 0.94, 0.975, 0.99, 0.997, 0.9993];
const COARSE: &[f64] = &[0.45, 0.8, 0.95, 0.99];
const HALVES: &[f64] = &[0.6, 0.92];

/// A way to give each slot a phase.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scheme {
    /// The slots in a window.
    window: u64,
    /// How many windows make a long one, if there are two scales.
    long: Option<u64>,
}

impl Scheme {
    /// The schemes worth trying on a trace of this many slots, the simplest first.
    pub(super) fn all(slots: u64) -> Vec<Self> {
        let lengths = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let windows: Vec<u64> =
            lengths.filter(|window| (40..=2_000_000).contains(&(slots / window))).take(12).collect();
        let single = windows.iter().map(|&window| Self { window, long: None });
        let double = windows.iter().take(9).flat_map(|&window| [8, 40].map(|long| Self { window, long: Some(long) }));
        let memoryless = Self { window: slots, long: None };
        [memoryless]
            .into_iter()
            .chain(single)
            .chain(double.filter(|scheme| slots / scheme.window / scheme.long.unwrap_or(1) >= 100))
            .collect()
    }

    /// The same windows, in slots that are so many `times` shorter.
    pub(super) fn refined(self, times: u64) -> Self {
        Self { window: self.window * times, ..self }
    }

    pub(super) fn describe(&self) -> String {
        match self.long {
            None => format!("the rate in windows of {} slots", self.window),
            Some(long) => format!("the rates in windows of {} and of {} slots", self.window, self.window * long),
        }
    }

    /// `None` if some slot has more cells than a table can hold.
    pub(super) fn phases(&self, trace: Stretch) -> Option<Vec<Phase>> {
        let mut sums = vec![0; trace.slots().div_ceil(self.window) as usize];
        trace.arrivals().for_each(|(slot, cells)| sums[(slot / self.window) as usize] += cells);
        let mut labels = levels(&sums, if self.long.is_some() { COARSE } else { FINE });
        if let Some(long) = self.long {
            let slow = levels(&sums.chunks(long as usize).map(|chunk| chunk.iter().sum()).collect::<Vec<_>>(), HALVES);
            labels
                .iter_mut()
                .enumerate()
                .for_each(|(at, label)| *label += slow[at / long as usize] * (COARSE.len() + 1));
        }
        let count = labels.iter().max()? + 1;
        let mut slots = vec![0; count];
        let mut moves = vec![vec![0; count]; count];
        let mut cells = vec![vec![0]; count];
        for (at, &label) in labels.iter().enumerate() {
            slots[label] += self.window.min(trace.slots() - at as u64 * self.window);
            moves[label][labels[(at + 1) % labels.len()]] += 1;
        }
        for (slot, arrived) in trace.arrivals() {
            let counts = &mut cells[labels[(slot / self.window) as usize]];
            if arrived as usize >= counts.len() {
                counts.resize((arrived <= LARGEST_VALUE).then_some(arrived as usize + 1)?, 0);
            }
            counts[arrived as usize] += 1;
        }
        let used: Vec<usize> = (0..count).filter(|&label| slots[label] > 0).collect();
        let phase = |&label: &usize| {
            let mut cells = cells[label].clone();
            let mut moves = moves[label].clone();
            cells[0] = slots[label] - cells[1..].iter().sum::<u64>();
            moves[label] += slots[label] - moves.iter().sum::<u64>();
            Phase::new(table_of(&cells), used.iter().map(|&to| share(moves[to], slots[label])).collect())
        };
        Some(used.iter().map(phase).collect())
    }
}

fn share(count: u64, total: u64) -> f64 {
    rounded(count as f64 / total as f64, 8)
}

/// The law in which each value has its share of `counts`.
pub(super) fn table_of(counts: &[u64]) -> Law {
    let total = counts.iter().sum();
    Law::Table(
        (0..)
            .zip(counts)
            .filter(|(_, count)| **count > 0)
            .map(|(value, &count)| (value, share(count, total)))
            .collect(),
    )
}

/// Each window's level. Empty windows have one to themselves, if there are many.
fn levels(sums: &[u64], shares: &[f64]) -> Vec<usize> {
    let mut sorted: Vec<u64> = sums.iter().copied().filter(|&sum| sum > 0).collect();
    let mostly_empty = (sorted.len() as f64) < (1.0 - shares[0]) * sums.len() as f64;
    sorted.sort_unstable();
    let mut bounds: Vec<u64> =
        shares.iter().filter_map(|share| sorted.get((share * sorted.len() as f64) as usize).copied()).collect();
    if mostly_empty && !bounds.is_empty() {
        bounds[0] = 0;
    }
    // Where boundaries coincide, as in short windows, the later ones move up so that the busiest still stand apart.
    (1..bounds.len()).for_each(|at| bounds[at] = bounds[at].max(bounds[at - 1] + 1));
    sums.iter().map(|sum| bounds.partition_point(|bound| bound < sum)).collect()
}
