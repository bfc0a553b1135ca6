//! The transition matrix of a chain embedded at the ends of a many-slot interval.
//!
//! It is quasi-Toeplitz: P(i, j) depends only on j - i, but in the rows near enough to a barrier to feel it. Only those
//! rows, and one for all the rest, are computed.

use super::eliminate::{Band, Banded};
use crate::error::{Error, Result};
use crate::numeric::budget::Share;
use crate::numeric::{Budget, Window};

/// Row `i` is the law after a move from level `i`, on levels `0..=top`.
pub(crate) struct QuasiToeplitz {
    top: usize,
    /// From level 0 up. The last one, shifted, also serves every level under those of `high`.
    low: Vec<Window>,
    /// From the top level down.
    high: Vec<Window>,
    below: usize,
    above: usize,
}

impl QuasiToeplitz {
    /// Tabulates `advance`, which must act alike at all levels until it meets the floor or the ceiling.
    pub(crate) fn new(
        stage: &'static str,
        top: usize,
        budget: &mut dyn Budget,
        advance: impl Fn(&mut Window, &mut dyn Budget) -> Result<()>,
    ) -> Result<Self> {
        let row = |level: usize, budget: &mut dyn Budget| {
            let mut window = Window::new(level, vec![1.0]);
            advance(&mut window, budget)?;
            window.release_buffers();
            Ok::<_, Error>(window)
        };
        // A row from the middle is about the widest, and its reach is about the number of rows that differ. A row that
        // is costly is also wide, so a few hundred differ unless there are fewer levels.
        budget.begin(stage, 0.0);
        let mut share = Share { whole: budget, stage, parts: (top + 1).min(300) as f64, spent: 0.0 };
        let (probe, work) = (row(top / 2, &mut share)?, share.spent);
        let reach = probe.end().max(top / 2) - probe.start.min(top / 2);
        let distinct = if probe.met_floor || probe.met_ceiling { (top + 1).min(2 * reach + 2) } else { reach } as f64;
        budget.plan(stage, distinct * work, distinct * probe.values.len() as f64)?;

        let mut rows = Self { top, low: Vec::new(), high: Vec::new(), below: 0, above: 0 };
        while rows.low.len() <= top && rows.low.last().is_none_or(|last| last.met_floor || last.met_ceiling) {
            rows.low.push(row(rows.low.len(), budget)?);
        }
        while rows.low.len() + rows.high.len() <= top && rows.high.last().is_none_or(|last| last.met_ceiling) {
            rows.high.push(row(top - rows.high.len(), budget)?);
        }
        for (level, window) in rows.low.iter().enumerate().chain((0..=top).rev().zip(&rows.high)) {
            rows.below = rows.below.max(level.saturating_sub(window.start));
            rows.above = rows.above.max(window.end().saturating_sub(level + 1));
        }
        Ok(rows)
    }

    /// The stored row that serves `level`, and how far up to shift it.
    #[inline(always)]
    fn stored(&self, level: usize) -> (&Window, usize) {
        let nearest = level.min(self.low.len() - 1);
        self.high.get(self.top - level).map_or((&self.low[nearest], level - nearest), |window| (window, 0))
    }

    /// The first level that a move from `level` reaches, and the chances from there on.
    #[inline(always)]
    pub(crate) fn row(&self, level: usize) -> (usize, &[f64]) {
        let (window, shift) = self.stored(level);
        (window.start + shift, &window.values)
    }

    /// Carries `law` through the move.
    pub(crate) fn apply(&self, law: &mut Window, budget: &mut dyn Budget) -> Result<()> {
        for (level, weight) in (law.start..).zip(std::mem::take(&mut law.values)).filter(|(_, weight)| *weight > 0.0) {
            let (window, shift) = self.stored(level);
            law.add(weight, window, shift);
            budget.spend(2 * window.values.len() + 64)?;
        }
        Ok(())
    }
}

impl Banded for QuasiToeplitz {
    fn band(&self) -> Band {
        Band {
            phases: 1,
            levels: Some(self.top + 1),
            below: self.below,
            above: self.above,
            irregular_bottom: self.low.len() + self.above,
            irregular_top: self.high.len() + self.below,
        }
    }

    fn column(&self, state: usize, out: &mut [f64]) {
        for (offset, out) in out.iter_mut().enumerate() {
            let level = (state + offset).checked_sub(self.above).filter(|&level| level <= self.top);
            let entry = level.map(|level| self.row(level)).and_then(|(start, row)| row.get(state.checked_sub(start)?));
            *out = entry.copied().unwrap_or(0.0);
        }
    }
}
