//! Choosing the circle on which the transform is sampled.
//!
//! An FFT of `n` points returns coefficient `x` plus those at `x + n`, `x + 2n` and so on, which *fold* onto it, plus the
//! *rounding* of the samples. Both show as noise in the last quarter of the result, which should be empty. Two things cure
//! folding: more points, and *damping*, which moves the circle in by `d` in logarithms and so shrinks what folds by
//! `e^(-d·n)`. Nothing cures rounding, and damping makes it worse, by `e^(d·x)` at level `x`. So circles are tried in turn,
//! and the search ends when the noise is negligible, or has shown itself to be rounding by no longer falling.

use crate::numeric::{EXTRAPOLATED, MOST_OPERATIONS};

/// The e-folds of damping over the levels kept. On a circle six times as long as those levels, folding then shrinks by
/// e^(-6·4.2) = 1e-11, and rounding grows by e^4.2, under a hundred times.
pub(super) const DAMPING: f64 = 4.2;

/// The most e-folds of damping round the whole circle. e^-40 is under one rounding, so more would gain nothing.
const FULLY_DAMPED: f64 = 40.0;

/// Damping costs two digits. A tail whose coefficient is under this share of the whole weight has lost five to the FFT
/// already, and cannot spare them on its first circle.
const DAMPABLE: f64 = 1e-5;

/// A circle of fewer multiply-adds than this, a tenth of a second, is always worth trying.
const CHEAP: f64 = 1e9;

/// Noise over this share of the tail is seldom cured by one doubling, and leaves no answer worth giving.
const FAR_FROM_CLEAN: f64 = 1e-2;

/// Noise under this share of the whole weight may well be the rounding of the series, which sums thousands of terms.
const ROUNDING_FLOOR: f64 = 1e-10;

/// Where the transform is sampled.
#[derive(Clone, Copy)]
pub(super) struct Circle {
    pub(super) size: usize,
    /// How far inside the larger root it lies, in logarithms.
    pub(super) damping: f64,
    /// The highest level that is needed, which is all that a damped circle keeps. Infinite where damping is ruled out.
    pub(super) reach: f64,
}

impl Circle {
    /// The circle of `size` points, damped if it is at least twice as long as the levels kept. On a shorter one the gain
    /// would be no more than the loss.
    fn damped(self, size: usize) -> Self {
        let damping = (DAMPING / self.reach).min(FULLY_DAMPED / size as f64);
        Self { size, damping: if 2.0 * self.reach <= size as f64 { damping } else { 0.0 }, ..self }
    }

    /// The points that full damping needs.
    fn ample_size(self) -> usize {
        ((6.0 * self.reach).clamp(64.0, 1e12) as usize).next_power_of_two()
    }
}

/// The noise that one circle left.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    /// As a share of the tail, at the level where that is largest. This is the answer's relative error.
    pub(super) of_tail: f64,
    /// As a share of the whole weight, which is what rounding is in proportion to.
    pub(super) of_whole: f64,
    /// How many times as large it is a quarter of the circle earlier.
    pub(super) fall: f64,
}

/// The state of the search for a clean circle.
pub(super) struct CircleSearch {
    /// The one to try now.
    pub(super) circle: Circle,
    /// The noise of the circle before, as a share of the whole weight.
    earlier: f64,
    /// The noise that is accepted as rounding. It grows tenfold with each circle that fails to help, so the search must end.
    bearable: f64,
    /// The least relative error so far.
    pub(super) least_error: f64,
}

impl CircleSearch {
    /// Starts from `size` points, for levels up to `reach`. `coefficient` is the dominant pole's share of the whole weight.
    pub(super) fn new(size: usize, reach: f64, coefficient: f64) -> Self {
        let plain = Circle { size, damping: 0.0, reach };
        // The smaller the dominant pole's share, the more the others crowd it, and the more folds: twice the points for
        // each of the first two decades.
        let crowding = [0.1, 0.01].iter().filter(|&&share| coefficient < share).count();
        let circle =
            if coefficient > DAMPABLE { plain.damped((size << crowding).min(plain.ample_size())) } else { plain };
        Self { circle, earlier: f64::INFINITY, bearable: ROUNDING_FLOOR, least_error: f64::INFINITY }
    }

    /// Moves the circle in, after sums that overflowed before they settled because other poles crowd it. Returns whether it
    /// could be moved.
    pub(super) fn move_inward(&mut self) -> bool {
        let Self { circle, .. } = *self;
        let can_move = circle.damping == 0.0 && circle.reach.is_finite() && circle.size < circle.ample_size();
        if can_move {
            self.circle = circle.damped(circle.ample_size());
        }
        can_move
    }

    /// Takes in the `noise` of the present circle, and moves on to the next. Returns whether there is one worth trying.
    /// `cost` prices a circle by its points, and `spent` is what those so far have cost.
    pub(super) fn advance(&mut self, noise: Noise, cost: impl Fn(usize) -> f64, spent: f64) -> bool {
        let (circle, is_rounding) = (self.circle, self.is_rounding(noise));
        self.earlier = noise.of_whole;
        self.least_error = self.least_error.min(noise.of_tail);

        // Rounding that damping has magnified shrinks on a longer circle, which needs less damping.
        let is_magnified = is_rounding && noise.of_tail > 100.0 * EXTRAPOLATED && circle.damping * circle.reach > 2.0;
        if is_magnified && cost(4 * circle.size) < CHEAP.max(2.0 * cost(circle.size)) {
            self.circle = circle.damped(4 * circle.size);
            return true;
        }
        let is_clean = noise.of_tail < EXTRAPOLATED || noise.of_whole < f64::EPSILON / 2.0;
        let is_bearable = is_rounding && (noise.of_whole < self.bearable || noise.of_tail < 10.0 * EXTRAPOLATED);
        if is_clean || is_bearable {
            return false;
        }
        self.bearable *= if is_rounding { 10.0 } else { 1.0 };
        self.circle = self.against_folding(noise);
        // An answer that says how rough it is serves better than a refusal that comes late.
        self.least_error >= FAR_FROM_CLEAN || spent + cost(self.circle.size) <= MOST_OPERATIONS
    }

    /// Whether `noise` is rounding. Folding falls by far more than four times when the points double, and along a damped
    /// circle it falls at least as fast as the damping.
    fn is_rounding(&self, noise: Noise) -> bool {
        let by_damping = (self.circle.damping * self.circle.size as f64 / 4.0).exp();
        noise.of_whole > self.earlier / 4.0 || self.circle.damping > 0.0 && 4.0 * noise.fall < by_damping
    }

    /// A circle with less folding: twice the points, or up to four times where only full damping will do. Near the floor
    /// of rounding it is damped no further.
    fn against_folding(&self, noise: Noise) -> Circle {
        let Self { circle, .. } = *self;
        let most = if noise.of_tail > FAR_FROM_CLEAN { 4 } else { 2 };
        let size = circle.ample_size().clamp(2 * circle.size, most * circle.size);
        if noise.of_whole > ROUNDING_FLOOR / 10.0 { circle.damped(size) } else { Circle { size, ..circle } }
    }
}
