//! Eliminations that are put off, so that many are applied at once as a matrix product.
//!
//! Each is the outer product of a state's inflow and its shares of outflow. Only the row and the column of the next state to
//! go need them sooner. The sums are those of `eliminate.rs` in another order, and still subtract nothing.

use crate::numeric::simd::kernel::axpy;
use crate::numeric::simd::product::{Block, add_product};

/// The eliminations held at most. More make the product quicker, and each state's own row and column slower.
const DEPTH: usize = 48;

/// A narrower band is quicker one state at a time.
pub(super) const NARROWEST: usize = 40;

pub(super) struct Panel {
    above: usize,
    below: usize,
    held: usize,
    /// A row for each elimination. The first one's inflow starts at column [`DEPTH`], and each later one a column sooner.
    inflows: Vec<f64>,
    /// A row for each elimination, by depth under the first one's state.
    shares: Vec<f64>,
    transposed: Vec<f64>,
}

impl Panel {
    pub(super) fn new(above: usize, below: usize) -> Self {
        let [inflows, shares, transposed] = [above, below, below].map(|reach| vec![0.0; DEPTH * (reach + DEPTH + 1)]);
        Self { above, below, held: 0, inflows, shares, transposed }
    }

    pub(super) fn is_full(&self) -> bool {
        self.held == DEPTH
    }

    /// Holds the elimination of the top state.
    #[inline(always)]
    pub(super) fn hold(&mut self, inflow: &[f64], outflow: &[f64], pivot: f64) {
        let (held, [wide, deep]) = (self.held, self.strides());
        self.inflows[held * wide + DEPTH - held..][..self.above].copy_from_slice(inflow);
        let shares = &mut self.shares[held * deep + held + 1..][..self.below];
        shares.fill(0.0);
        for (share, &chance) in shares.iter_mut().zip(outflow).filter(|_| pivot > 0.0) {
            *share = chance / pivot;
        }
        self.held += 1;
    }

    fn strides(&self) -> [usize; 2] {
        [self.above + DEPTH + 1, self.below + DEPTH + 1]
    }

    /// Adds what is held to the column and the row of the top state.
    #[inline(always)]
    pub(super) fn complete(&self, inflow: &mut [f64], outflow: &mut [f64]) {
        let (held, [wide, deep]) = (self.held, self.strides());
        for (inflows, shares) in self.inflows.chunks_exact(wide).zip(self.shares.chunks_exact(deep)).take(held) {
            let (from_below, from_top) = (&inflows[DEPTH - held..], inflows[DEPTH - held + self.above]);
            if shares[held] > 0.0 {
                axpy(inflow, shares[held], from_below);
            }
            if from_top > 0.0 {
                axpy(outflow, from_top, &shares[held + 1..]);
            }
        }
    }

    /// Adds what is held to a ring of `columns`, in which that of the top `state` is at `head`.
    pub(super) fn apply(&mut self, columns: &mut [f64], head: usize, state: usize) {
        let (held, [wide, deep]) = (std::mem::take(&mut self.held), self.strides());
        let (width, slots) = (self.above + self.below + 1, self.below + 1);
        let depths = self.below.min(state + 1);
        for (row, shares) in self.shares.chunks_exact(deep).take(held).enumerate() {
            shares[held..][..depths]
                .iter()
                .enumerate()
                .for_each(|(at, &share)| self.transposed[at * DEPTH + row] = share);
        }
        let missing = self.above.saturating_sub(state + 1);
        let values = &self.inflows[DEPTH + 1 - held + missing..];
        let right = Block { values, stride: wide, rows: held, columns: self.above - missing };
        let unwrapped = depths.min(slots - head);
        // Each column is stored from its own diagonal, so a row of the chain moves on by one place in each.
        for (first, rows, slot) in [(0, unwrapped, head), (unwrapped, depths - unwrapped, 0)] {
            let left = Block { values: &self.transposed[first * DEPTH..], stride: DEPTH, rows, columns: held };
            add_product(&mut columns[slot * width + first + 1 + missing..], width + 1, left, right);
        }
    }
}
