//! How long computations account for their cost, and learn that they should stop.

use crate::error::{Error, Result};
use crate::text::significant;

/// The most multiply-adds that one solve may take: a minute or two on one core.
pub(crate) const MOST_OPERATIONS: f64 = 4e11;

/// The most multiply-adds between two chances to cancel: under a second.
const MOST_AT_ONCE: f64 = 1e10;

/// The most numbers that one table may hold: 1.2 GB.
const MOST_NUMBERS: f64 = 1.5e8;

/// A limit that some work would pass.
#[derive(Clone, Copy)]
pub(crate) enum Limit {
    Operations,
    Convolution,
    Memory,
}

/// How far out a tail must keep its digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Depth {
    /// As far as it is listed. Losses keep theirs in any case.
    Listed,
    /// As far as a double goes, for a percentile or a threshold past the listing.
    Far,
}

impl Depth {
    pub(crate) const fn least_tail(self) -> f64 {
        if matches!(self, Self::Listed) { 1e-20 } else { 1e-300 }
    }

    /// The share under which weight is dropped, given the one that suits a listing.
    pub(crate) fn negligible(self, for_listing: f64) -> f64 {
        for_listing * (self.least_tail() / Self::Listed.least_tail())
    }

    /// The e-folds for which a tail is followed, given those that suit a listing.
    pub(crate) fn e_folds(self, for_listing: f64) -> f64 {
        for_listing - self.negligible(1.0).ln()
    }
}

/// Counts work as it is done.
pub(crate) trait Budget {
    /// Records `operations` multiply-adds. Fails when the work is cancelled or has passed the limit.
    fn spend(&mut self, operations: usize) -> Result<()>;

    /// Names the work that follows, and refuses it at once if its estimated cost is past the limits.
    fn plan(&mut self, stage: &'static str, operations: f64, numbers: f64) -> Result<()> {
        self.hold(stage, numbers)?;
        if operations > MOST_OPERATIONS {
            let cost = significant(operations, 2);
            let remedy = self.remedy(Limit::Operations);
            return Err(Error::too_costly(format!(
                "{stage} would take {cost} operations or more, past the limit of {MOST_OPERATIONS:e}; {remedy}"
            )));
        }
        self.begin(stage, operations);
        Ok(())
    }

    /// Refuses a convolution of these lengths if it is too long to go uninterrupted.
    fn allow_convolution(&self, levels: usize, kernel: usize) -> Result<()> {
        if levels as f64 * kernel as f64 <= MOST_AT_ONCE {
            return Ok(());
        }
        Err(Error::too_costly(format!(
            "a law of {kernel} values on a queue of {levels} levels would pass the limit of {MOST_AT_ONCE:e} for their product; {}",
            self.remedy(Limit::Convolution)
        )))
    }

    /// Refuses a table of `numbers` entries if it is past the limit.
    fn hold(&self, stage: &str, numbers: f64) -> Result<()> {
        if numbers <= MOST_NUMBERS {
            return Ok(());
        }
        Err(Error::too_costly(format!(
            "{stage} would need {} GB or more, past the limit of 1.2 GB; {}",
            significant(numbers * 8e-9, 2),
            self.remedy(Limit::Memory)
        )))
    }

    /// What the user can change to come within `limit`.
    fn remedy(&self, limit: Limit) -> &'static str;

    fn depth(&self) -> Depth {
        Depth::Listed
    }

    /// Notes that rounding may put the result off by this relative `error`.
    fn concede(&mut self, _error: f64) {}

    /// Notes that `stage` starts, and should take about `operations`; 0 means unknown.
    fn begin(&mut self, stage: &'static str, operations: f64);
}

/// A budget for one part of a larger piece of work, which is refused as soon as the part shows it to be past the limit.
pub(super) struct Share<'a> {
    pub(super) whole: &'a mut dyn Budget,
    pub(super) stage: &'static str,
    /// The fewest such parts that the work has.
    pub(super) parts: f64,
    pub(super) spent: f64,
}

impl Budget for Share<'_> {
    fn spend(&mut self, operations: usize) -> Result<()> {
        self.spent += operations as f64;
        if self.spent * self.parts > MOST_OPERATIONS {
            self.whole.plan(self.stage, self.spent * self.parts, 0.0)?;
        }
        self.whole.spend(operations)
    }

    fn remedy(&self, limit: Limit) -> &'static str {
        self.whole.remedy(limit)
    }

    fn begin(&mut self, _: &'static str, _: f64) {}
}

/// A budget for work on another thread, which cannot be cancelled and so must be short.
pub(crate) struct Allowance {
    pub(crate) spent: usize,
}

impl Budget for Allowance {
    fn spend(&mut self, operations: usize) -> Result<()> {
        self.spent += operations;
        if self.spent as f64 > MOST_AT_ONCE / 10.0 { Err(Error::cancelled()) } else { Ok(()) }
    }

    fn remedy(&self, _: Limit) -> &'static str {
        ""
    }

    fn begin(&mut self, _: &'static str, _: f64) {}
}

/// A budget that counts nothing.
#[cfg(test)]
pub(crate) struct Unmetered;

#[cfg(test)]
impl Budget for Unmetered {
    fn spend(&mut self, _: usize) -> Result<()> {
        Ok(())
    }

    fn remedy(&self, _: Limit) -> &'static str {
        ""
    }

    fn begin(&mut self, _: &'static str, _: f64) {}
}
