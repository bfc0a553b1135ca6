//! Convolution, roots and elimination on chains of levels. Nothing here knows of queues.
//!
//! Every routine that handles probabilities adds, multiplies and divides positive numbers only, so its error is
//! relative to each entry, however small the entry is.

mod banded;
mod budget;
mod convolve;
mod dense;
mod eliminate;
mod kernel;
mod ladder;
pub(crate) mod lanes;
mod moves;
mod resolvent;
mod roots;
mod rows;
mod smooth;
mod spectrum;
mod walk;
mod weights;
mod window;

pub(crate) use banded::stationary;
#[cfg(test)]
pub(crate) use budget::Unmetered;
pub(crate) use budget::{Budget, MOST_OPERATIONS};
pub(crate) use convolve::{convolve, inverse_on_shifted_circle};
pub(crate) use dense::Matrix;
pub(crate) use kernel::{axpy, dot, suffix_sums, vectorised};
pub(crate) use ladder::{Ladder, Sojourn, Top, lock_step};
pub(crate) use moves::Moves;
pub(crate) use resolvent::Resolvent;
pub(crate) use roots::{brent, increasing_root, root};
pub(crate) use rows::Rows;
pub(crate) use smooth::{Grid, Samples};
pub(crate) use spectrum::{BirthDeath, Mode};
pub(crate) use walk::Walk;
pub(crate) use weights::Weights;
pub(crate) use window::{Trim, Window, capped};

/// Unnormalised laws start at this size, so that a probability of 1e-300 keeps all its digits.
pub(crate) const SCALE: f64 = 1e30;

/// Unnormalised weights below this become 0 before they turn denormal, which is slow on many processors.
const NEGLIGIBLE: f64 = 1e-300;

/// `weight`, or 0 if it is negligible beside [`SCALE`].
#[inline(always)]
pub(crate) fn flushed(weight: f64) -> f64 {
    if weight < NEGLIGIBLE { 0.0 } else { weight }
}

/// Asserts that `got` is within the relative `tolerance` of `want`.
#[cfg(test)]
#[track_caller]
pub(crate) fn assert_close(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance * want.abs(), "got {got:e}, want {want:e}");
}
