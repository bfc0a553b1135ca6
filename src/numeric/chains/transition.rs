//! The transition matrix of a chain of phases, dense or sparse.

/// A square matrix of chances.
pub(crate) enum TransitionMatrix {
    /// In strips of eight columns, each holding its part of every row, so that a product stays in registers.
    Dense { phases: usize, strips: Vec<[f64; 8]> },
    /// For each phase, the phases that it can move to, with their chances.
    Sparse(Vec<Vec<(u32, f64)>>),
}

impl TransitionMatrix {
    pub(crate) fn dense(phases: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut strips = vec![[0.0; 8]; phases.div_ceil(8) * phases];
        entries
            .filter(|(_, to, _)| *to < phases)
            .for_each(|(from, to, chance)| strips[to / 8 * phases + from][to % 8] = chance);
        Self::Dense { phases, strips }
    }

    /// Stores `rows` in whichever form is quicker to multiply by.
    pub(crate) fn from_rows(rows: Vec<Vec<(u32, f64)>>) -> Self {
        if rows.iter().map(Vec::len).sum::<usize>() * 5 < rows.len() * rows.len() {
            return Self::Sparse(rows);
        }
        let entries = rows
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |&(to, chance)| (from, to as usize, chance)));
        Self::dense(rows.len(), entries)
    }

    pub(super) fn row(&self, from: usize, out: &mut [f64]) {
        match self {
            Self::Dense { phases, strips } => {
                out.iter_mut().enumerate().for_each(|(to, out)| *out = strips[to / 8 * phases + from][to % 8])
            }
            Self::Sparse(rows) => {
                out.fill(0.0);
                rows[from].iter().for_each(|&(to, chance)| out[to as usize] = chance);
            }
        }
    }

    /// Sets `flow`, whose length is a multiple of 8, to `weights` times the matrix.
    #[inline(always)]
    pub(super) fn multiply(&self, weights: &[f64], flow: &mut [f64]) {
        match self {
            Self::Dense { phases, strips } => {
                for (out, strip) in flow.as_chunks_mut::<8>().0.iter_mut().zip(strips.chunks_exact(*phases)) {
                    let mut sums = [0.0; 8];
                    for (row, weight) in strip.iter().zip(weights) {
                        sums = std::array::from_fn(|lane| sums[lane] + weight * row[lane]);
                    }
                    *out = sums;
                }
            }
            Self::Sparse(rows) => {
                flow.fill(0.0);
                for (row, weight) in rows.iter().zip(weights).filter(|(_, weight)| **weight > 0.0) {
                    row.iter().for_each(|&(to, chance)| flow[to as usize] += weight * chance);
                }
            }
        }
    }

    pub(super) fn cost(&self) -> usize {
        match self {
            Self::Dense { strips, .. } => 8 * strips.len(),
            Self::Sparse(rows) => 5 * rows.iter().map(Vec::len).sum::<usize>(),
        }
    }
}
