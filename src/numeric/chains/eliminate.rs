//! One step of Grassmann-Taksar-Heyman (GTH) elimination on a banded chain, in constant memory:
//! P(i, j) += P(i, n)·P(n, j) / S(n) for the top state n. `banded.rs` has the method.

use super::panel::{NARROWEST, Panel};
use crate::numeric::simd::kernel::axpy;

/// The outline of a chain whose states are `level * phases + phase`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Band {
    pub(crate) phases: usize,
    /// The number of levels, or `None` if they never end.
    pub(crate) levels: Option<usize>,
    /// The furthest that one move goes down, in states.
    pub(crate) below: usize,
    /// The furthest that one move goes up, in states.
    pub(crate) above: usize,
    /// How many states at the bottom have columns of their own. Past them, columns repeat from level to level.
    pub(crate) irregular_bottom: usize,
    /// The same at the top.
    pub(crate) irregular_top: usize,
}

/// A Markov chain that moves only a bounded way up or down.
pub(crate) trait Banded {
    fn band(&self) -> Band;

    /// Sets `out[t]` to the chance of moving from `state - above + t` to `state`. Entries for states that do not
    /// exist may hold any finite value.
    fn column(&self, state: usize, out: &mut [f64]);
}

/// The columns that censoring the top state out of a chain will change.
pub(super) struct Eliminator<'a, C> {
    chain: &'a C,
    band: Band,
    /// The highest state left.
    pub(super) state: usize,
    /// A ring of `below + 1` columns, with that of `state` at `head`.
    columns: Vec<f64>,
    head: usize,
    /// In a wide band, the eliminations that `columns` still lacks.
    deferred: Option<Deferred>,
}

struct Deferred {
    panel: Panel,
    /// The top state's column and row, with the panel's eliminations.
    inflow: Vec<f64>,
    outflow: Vec<f64>,
}

impl<'a, C: Banded> Eliminator<'a, C> {
    pub(super) fn new(chain: &'a C, top: usize) -> Self {
        let band = chain.band();
        let width = band.above + band.below + 1;
        let mut columns = vec![0.0; width * (band.below + 1)];
        for (state, column) in (0..=top).rev().zip(columns.chunks_exact_mut(width)) {
            chain.column(state, column);
        }
        let mut eliminator = Self { chain, band, state: top, columns, head: 0, deferred: None };
        if band.above.min(band.below) >= NARROWEST {
            eliminator.defer(Deferred {
                panel: Panel::new(band.above, band.below),
                inflow: Vec::new(),
                outflow: Vec::new(),
            });
        }
        eliminator
    }

    #[inline(always)]
    fn span(&self, depth: usize) -> std::ops::Range<usize> {
        let slot = self.head + depth;
        let width = self.band.above + self.band.below + 1;
        let slot = if slot > self.band.below { slot - self.band.below - 1 } else { slot };
        slot * width..(slot + 1) * width
    }

    /// The chances of moving from the `above` states under the top one into it, lowest first.
    #[inline(always)]
    pub(super) fn inflow(&self) -> &[f64] {
        self.deferred.as_ref().map_or(&self.columns[self.span(0)][..self.band.above], |deferred| &deferred.inflow)
    }

    /// The chances of moving from the top state to the states under it, nearest first.
    #[inline(always)]
    pub(super) fn outflow(&self) -> impl Iterator<Item = f64> + '_ {
        (1..=self.band.below.min(self.state)).map(|depth| match &self.deferred {
            Some(deferred) => deferred.outflow[depth - 1],
            None => self.columns[self.span(depth).start + self.band.above + depth],
        })
    }

    /// Works out the top state's column and row, and keeps them.
    #[inline(always)]
    fn defer(&mut self, mut deferred: Deferred) {
        deferred.inflow.clear();
        deferred.inflow.extend_from_slice(self.inflow());
        deferred.inflow[..self.band.above.saturating_sub(self.state)].fill(0.0);
        deferred.outflow.clear();
        deferred.outflow.extend(self.outflow());
        deferred.panel.complete(&mut deferred.inflow, &mut deferred.outflow);
        self.deferred = Some(deferred);
    }

    /// Censors the top state out, given its chance `pivot` of leaving. There must be a state under it.
    #[inline(always)]
    pub(super) fn step(&mut self, pivot: f64) {
        let Band { above, below, .. } = self.band;
        let first = above.saturating_sub(self.state);
        let deferred = self.deferred.take();
        for depth in 1..=if deferred.is_some() { 0 } else { below.min(self.state) } {
            let spans = [self.span(0), self.span(depth)];
            let Ok([top, lower]) = self.columns.get_disjoint_mut(spans) else { continue };
            if lower[above + depth] > 0.0 {
                let share = lower[above + depth] / pivot;
                axpy(&mut lower[depth + first..depth + above], share, &top[first..above]);
            }
        }
        if let Some(entering) = self.state.checked_sub(below + 1) {
            let span = self.span(0);
            self.chain.column(entering, &mut self.columns[span]);
        }
        self.head = if self.head == below { 0 } else { self.head + 1 };
        self.state -= 1;
        if let Some(mut deferred) = deferred {
            deferred.panel.hold(&deferred.inflow, &deferred.outflow, pivot);
            if deferred.panel.is_full() {
                deferred.panel.apply(&mut self.columns, self.head, self.state);
            }
            self.defer(deferred);
        }
    }

    /// Everything that the rest of the elimination depends on, in an order that does not depend on the ring.
    pub(super) fn snapshot(&mut self) -> impl Iterator<Item = &f64> {
        self.deferred.iter_mut().for_each(|deferred| deferred.panel.apply(&mut self.columns, self.head, self.state));
        // The rest of each column is for states that have gone.
        let eliminator = &*self;
        (0..=self.band.below)
            .flat_map(move |depth| &eliminator.columns[eliminator.span(depth)][..=eliminator.band.above + depth])
    }
}
