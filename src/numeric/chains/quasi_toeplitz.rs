//! The transition matrix of a chain embedded at the ends of a many-slot interval.
//!
//! It is quasi-Toeplitz: P(i, j) depends only on j - i, but in the rows near enough to a barrier to feel it. Only those
//! rows, and one for all the rest, are computed.

use super::eliminate::{Band, Banded};
use super::passage::{ClampedWalk, packed};
use crate::error::{Error, Result};
use crate::numeric::budget::Share;
use crate::numeric::{Budget, Matrix, Truncation, Window, suffix_sums};

/// First passage costs at least as much as following so many rows, which lets a hopeless case be refused early.
const PASSAGE_ROWS: f64 = 8.0;

/// With its tables to set up, it usually costs about as much as following so many.
const USUAL_PASSAGE_ROWS: f64 = 3.0 * PASSAGE_ROWS;

/// The rows that go into one product.
const AT_ONCE: usize = 96;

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

impl ClampedWalk<'_> {
    /// About the multiply-adds to follow one row through all the steps.
    fn row_cost(&self) -> f64 {
        self.steps.len() as f64 * self.rise.len() as f64 * self.top.min(self.steps.len() + self.rise.len()) as f64
    }

    /// The same for every row that differs from its neighbours. Those are the ones within a move's reach of a barrier.
    pub(crate) fn following_cost(&self) -> f64 {
        self.row_cost() * self.top.min(2 * self.steps.len()) as f64
    }

    /// The same by first passage. That takes a difference, which is sure to be a mild one only if the law of the rises has
    /// several values and no holes; otherwise the cost is infinite.
    pub(crate) fn passage_cost(&self) -> f64 {
        let mut support = self.rise.iter().skip_while(|&&chance| chance == 0.0);
        let applies = self.top > self.fall && support.clone().count() >= 4 && support.all(|&chance| chance > 0.0);
        if applies { self.row_cost() * USUAL_PASSAGE_ROWS } else { f64::INFINITY }
    }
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
        Ok(Self::of_rows(top, rows.low, rows.high))
    }

    pub(super) fn of_rows(top: usize, low: Vec<Window>, high: Vec<Window>) -> Self {
        let (mut below, mut above) = (0, 0);
        for (level, window) in low.iter().enumerate().chain((0..=top).rev().zip(&high)) {
            below = level.saturating_sub(window.start).max(below);
            above = window.end().saturating_sub(level + 1).max(above);
        }
        Self { top, low, high, below, above }
    }

    /// The rows of `walk`, by [first passage](super::passage), which must [apply](ClampedWalk::passage_cost).
    pub(crate) fn by_passage(stage: &'static str, walk: ClampedWalk, budget: &mut dyn Budget) -> Result<Self> {
        budget.begin(stage, 0.0);
        let mut share = Share { whole: budget, stage, parts: PASSAGE_ROWS, spent: 0.0 };
        let ((narrow, clear), work) = (walk.narrowed(&mut share)?, share.spent);
        budget.plan(stage, work * PASSAGE_ROWS.max(narrow.top as f64 / walk.rise.len() as f64), 0.0)?;
        let mut low = narrow.rows(budget)?;
        let mut high = low.split_off(clear + 1);
        high.iter_mut().for_each(|row| row.start += walk.top - narrow.top);
        high.reverse();
        Ok(Self::of_rows(walk.top, low, high))
    }

    /// The same move after a fall of `fall`, from levels that reach so much higher.
    pub(crate) fn after_fall(mut self, fall: usize) -> Self {
        let floor = self.low[0].clone();
        self.low.splice(..0, std::iter::repeat_n(floor, fall));
        Self::of_rows(self.top + fall, self.low, self.high)
    }

    /// The same move after a rise with the law `rise`, which the top holds down.
    pub(crate) fn after_rise(&self, rise: &[f64], trim: Truncation, budget: &mut dyn Budget) -> Result<Self> {
        let (top, at_least) = (self.top, suffix_sums(rise));
        let high = (self.high.len() + rise.len()).min(top + 1 - self.low.len());
        let width = self.row(self.low.len() - 1).1.len() as f64;
        let count = (self.low.len() + high) as f64;
        let most = rise.len().min(top) as f64;
        budget.plan("adding the arrivals", count * most * width / 3.0, count * (width + most / 2.0).min(top as f64))?;
        let mut tabulate = |levels: std::ops::Range<usize>| {
            let mut rows = vec![Window::default(); levels.len()];
            for (first, rows) in levels.step_by(AT_ONCE).zip(rows.chunks_mut(AT_ONCE)) {
                let end = (first + rows.len() + rise.len() - 1).min(top + 1);
                for via in (first..end).step_by(AT_ONCE) {
                    let (start, onward) =
                        packed(&(via..end.min(via + AT_ONCE)).map(|via| self.row(via)).collect::<Vec<_>>());
                    let chances = Matrix::tabulated(rows.len(), onward.rows(), |from, to| {
                        let law = if via + to == top { &at_least } else { rise };
                        law.get((via + to).wrapping_sub(first + from)).copied().unwrap_or(0.0)
                    });
                    budget.spend(rows.len() * onward.rows() * onward.columns())?;
                    let product = chances.times(&onward);
                    rows.iter_mut().enumerate().for_each(|(at, row)| row.add_values(1.0, start, &product[at]));
                }
                for row in rows {
                    row.trim(trim);
                    row.release_buffers();
                }
            }
            Ok::<_, Error>(rows)
        };
        let (low, mut high) = (tabulate(0..self.low.len())?, tabulate(top + 1 - high..top + 1)?);
        high.reverse();
        Ok(Self::of_rows(top, low, high))
    }

    pub(super) fn top(&self) -> usize {
        self.top
    }

    /// The highest level that any move reaches.
    pub(super) fn highest(&self) -> usize {
        let ends = (0..self.low.len()).chain(self.top - self.high.len()..=self.top).map(|level| self.row(level));
        ends.map(|(start, row)| start + row.len()).max().unwrap_or(1).saturating_sub(1).min(self.top)
    }

    /// The levels whose rows are shifts of one another. There may be none.
    pub(crate) fn regular(&self) -> std::ops::Range<usize> {
        self.low.len()..self.top + 1 - self.high.len()
    }

    /// About the multiply-adds that eliminating the levels takes, after a rise of up to `rise`.
    pub(crate) fn elimination_cost(&self, rise: usize) -> f64 {
        let width = self.row(self.top / 2).1.len() as f64;
        let (levels, rise) = (self.top as f64, rise as f64);
        let (above, below) = ((self.above as f64 + rise).min(levels), self.below as f64);
        levels.min((self.low.len() + self.high.len()) as f64 + rise) * rise * width
            + levels.min(6.0 * (above + below)) * above * below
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Unmetered, assert_close, stationary};

    #[test]
    fn first_passage_matches_following_each_row() {
        let rise = [0.3, 0.25, 0.2, 0.1, 0.08, 0.05, 0.02];
        let fixed: Vec<f64> = (0..=40).map(|steps| f64::from(steps == 40)).collect();
        for (steps, fall, top) in
            [(&fixed[..], 1, 30), (&fixed, 2, 90), (&fixed, 3, 700), (&[0.05; 20], 2, 25), (&[0.05; 20], 2, 400)]
        {
            let walk = ClampedWalk { rise: &rise, fall, top, steps, trim: Truncation::UNDERFLOW };
            let fast = QuasiToeplitz::by_passage("", walk, &mut Unmetered).unwrap();
            let fast = fast.after_fall(2).after_rise(&[0.5, 0.0, 0.3, 0.2], walk.trim, &mut Unmetered).unwrap();
            let plain = QuasiToeplitz::new("", top + 2, &mut Unmetered, |window, budget| {
                window.rise(&[0.5, 0.0, 0.3, 0.2], top + 2, budget)?;
                window.fall(2);
                let mut sum = Window::default();
                for &chance in steps {
                    sum.add(chance, window, 0);
                    window.rise(&rise, top + fall, budget)?;
                    window.fall(fall);
                }
                *window = sum;
                Ok(())
            });
            let both = [fast, plain.unwrap()];
            for level in 0..=top + 2 {
                let [got, want] =
                    both.each_ref().map(|rows| rows.row(level)).map(|(start, row)| Window::new(start, row.to_vec()));
                (0..=top).for_each(|to| assert_close(got.get(to), want.get(to), 1e-10));
            }
            // The band is wide, so this also holds the elimination in blocks to a dense one.
            let law = stationary(&both[0], &mut Unmetered).unwrap().project(&[1.0]);
            let chance =
                |from, to: usize| both[1].row(from).1.get(to.wrapping_sub(both[1].row(from).0)).copied().unwrap_or(0.0);
            for (level, want) in
                Matrix::from_fn(top + 3, chance).stationary().into_iter().enumerate().filter(|(_, want)| *want > 1e-280)
            {
                assert_close(law.get(level) / law.total(), want, 1e-8);
            }
        }
    }
}
