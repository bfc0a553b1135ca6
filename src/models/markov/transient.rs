//! Lindley's recursion, followed slot by slot from an empty queue. It is the quickest route where every phase drains the queue.
//!
//! The tail after `n` slots rises to the steady one, by Loynes's theorem. The two differ only if some longer stretch of slots brings
//! a surplus over `x - c`. By Chernoff's bound that has a chance under `e^(-t(x - c))·g^n / (1 - g)`, where `g` is the largest
//! of the phases' `E[e^(t(A - c))]`. So the recursion stops on a bound, and not on the size of its steps.

use super::chain::Chain;
use crate::error::Result;
use crate::numeric::{Budget, LEFT_OVER, Matrix, SCALE, Weights, axpy, convolve, flushed, suffix_sums};

/// The tilts `t` that are tried, evenly up to the tail's decay, and the slots between two tests of the bound.
const TILTS: u32 = 24;
const SLOTS_AT_ONCE: usize = 8;

pub(super) struct Transient<'a> {
    chain: &'a Chain,
    tables: &'a [Vec<f64>],
    servers: usize,
    decay: f64,
    /// Each tilt at which every phase drains the queue.
    bounds: Vec<Bound>,
}

struct Bound {
    tilt: f64,
    /// `ln g`.
    gain: f64,
    /// The logarithm of the bound's constant. It has a factor `1 / (1 - e^-t)`, so that it also bounds the cells lost.
    offset: f64,
}

impl<'a> Transient<'a> {
    /// For a queue whose tail falls by `decay` e-folds a cell.
    pub(super) fn new(chain: &'a Chain, tables: &'a [Vec<f64>], servers: usize, decay: f64) -> Self {
        let bound = |step: u32| {
            let (tilt, servers) = (decay * f64::from(step) / f64::from(TILTS), servers as f64);
            let gain = chain.arrivals.iter().map(|law| law.cumulant(tilt).0).fold(0.0, f64::max) - servers * tilt;
            let offset = tilt * servers - (gain.exp_m1() * (-tilt).exp_m1()).ln();
            (tilt > 0.0 && gain < 0.0).then_some(Bound { tilt, gain, offset })
        };
        Self { chain, tables, servers, decay, bounds: (1..=TILTS).filter_map(bound).collect() }
    }

    /// The slots after which the tail at `content` is within [`LEFT_OVER`] of `e^log_tail`.
    fn slots_for(&self, content: usize, log_tail: f64) -> f64 {
        let slots =
            |bound: &Bound| (LEFT_OVER.ln() + log_tail + bound.tilt * content as f64 - bound.offset) / bound.gain;
        self.bounds.iter().map(slots).fold(f64::INFINITY, f64::min)
    }

    /// About the multiply-adds for a buffer of `size`. Infinite if some phase does not drain the queue.
    pub(super) fn cost(&self, size: usize) -> f64 {
        let log_tail = -self.decay * size.saturating_sub(self.servers) as f64;
        self.slots_for(size, log_tail).max(1.0) * self.slot_cost(size) as f64
    }

    fn slot_cost(&self, size: usize) -> usize {
        self.tables
            .iter()
            .map(|table| (size + 64).saturating_mul(self.tables.len() + table.len() + 64))
            .fold(0, usize::saturating_add)
    }

    /// The weights of the content before a buffer of `size` turns any away. Tails under `least` need no digits.
    pub(super) fn content(&self, size: usize, least: f64, budget: &mut impl Budget) -> Result<Weights> {
        let (phases, top) = (self.tables.len(), size.saturating_sub(self.servers));
        budget.plan("following the queue from empty", self.cost(size), (2 * phases * size) as f64)?;
        let entered = Matrix::from_fn(phases, |to, from| self.chain.next[from][to]);
        let empty = |phase: usize, level: usize| if level == 0 { SCALE * self.chain.shares[phase] } else { 0.0 };
        let mut left = Matrix::tabulated(phases, top + 1, empty);
        let mut slots = 0;
        loop {
            let mut content = vec![0.0; top + self.tables.iter().map(Vec::len).max().unwrap_or(1)];
            let waiting = entered.times(&left);
            for (phase, table) in self.tables.iter().enumerate() {
                let own = convolve(&waiting[phase], table);
                axpy(&mut content, 1.0, &own);
                self.serve(&own, &mut left[phase]);
            }
            budget.spend(self.slot_cost(size))?;
            slots += 1;
            if slots % SLOTS_AT_ONCE > 0 {
                continue;
            }
            let over = suffix_sums(&content);
            let log_tail = |level: usize| over.get(level + 1).map_or(0.0, |tail| tail / SCALE).max(least).ln();
            if (0..=size).rev().all(|level| self.slots_for(level, log_tail(level)) < slots as f64) {
                return Ok(content.into());
            }
        }
    }

    /// The weights that are `left` after the buffer has cut the `content` and the servers have taken theirs.
    fn serve(&self, content: &[f64], left: &mut [f64]) {
        let (emptied, rest) = content.split_at(content.len().min(self.servers + 1));
        left.fill(0.0);
        left[0] = emptied.iter().sum();
        left[1..].iter_mut().zip(rest).for_each(|(left, &weight)| *left = flushed(weight));
        left[left.len() - 1] += rest.iter().skip(left.len() - 1).sum::<f64>();
    }
}
