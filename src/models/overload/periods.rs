//! Overload and slack periods of one class, as first passages of the M/M/∞ queue, or of Engset's model, that counts its
//! bursts. Each mean obeys T(n) = (reward + up·T(n + 1)) / down. See the overload paper, in docs/models.md.
//!
//! Time is in mean durations, and rates are in bursts, so `n` bursts end at the rate `n`.

use super::BurstClass;
use crate::error::{Error, Result};
use crate::numeric::{BirthDeath, Depth, TIE};

/// The largest capacity, in bursts.
const MOST_BURSTS: f64 = 1e6;

/// Counts of bursts rarer than this, beside the first that overloads, are left out: 16 digits under the last tail listed.
const RARE_COUNT: f64 = 1e-36;

/// Counts further under the mean than so many standard deviations are rarer than 1e-42, and are left out too.
pub(super) const DEVIATIONS: f64 = 14.0;

/// One class on a link with room for `capacity` of its bursts.
pub(super) struct BurstProcess {
    class: BurstClass,
    capacity: f64,
    /// The fewest bursts that overload the link.
    first_over: usize,
    /// Whether one burst fewer fills the link exactly. That state continues either period.
    can_tie: bool,
    /// The fewest and the most bursts that are not too rare to matter.
    span: (usize, usize),
}

/// The mean length of a period, and the mean by which it moves the queue.
#[derive(Clone, Copy)]
pub(super) struct Period {
    pub(super) length: f64,
    pub(super) volume: f64,
    /// Their squared coefficients of variation, and their correlation.
    pub(super) length_scv: f64,
    pub(super) volume_scv: f64,
    pub(super) correlation: f64,
}

/// A first passage from one count of bursts to the next toward the capacity.
struct Passage {
    /// The rates of moving that way and the other.
    onward: f64,
    back: f64,
    /// How fast the queue moves meanwhile.
    speed: f64,
}

impl BurstProcess {
    /// The load must be below 1, and the class able to exceed the capacity.
    pub(super) fn new(class: BurstClass, capacity: f64, depth: Depth) -> Result<Self> {
        if capacity > MOST_BURSTS {
            return Err(Error::too_costly(
                "the link has room for more than 1e6 bursts, which is past the limit; lower the capacity",
            ));
        }
        let can_tie = (capacity - capacity.round()).abs() <= TIE * capacity;
        let capacity = if can_tie { capacity.round() } else { capacity };
        let first_over = capacity as usize + 1;
        let (mut most, mut share) = (first_over, 1.0);
        while share > depth.negligible(RARE_COUNT).max(f64::MIN_POSITIVE) && class.starts(most as f64) > 0.0 {
            share *= class.starts(most as f64) / (most + 1) as f64;
            most += 1;
        }
        let fewest = (class.erlangs() - DEVIATIONS * class.erlangs().sqrt() - 20.0).max(0.0) as usize;
        Ok(Self { class, capacity, first_over, can_tie, span: (fewest, most) })
    }

    fn starts(&self, bursts: usize) -> f64 {
        self.class.starts(bursts as f64)
    }

    /// How many first passages make up a period.
    fn passages(&self) -> usize {
        1 + usize::from(self.can_tie)
    }

    pub(super) fn overload(&self) -> Period {
        let states = (self.first_over + 1 - self.passages()..=self.span.1).rev();
        self.period(states.map(|bursts| Passage {
            onward: bursts as f64,
            back: self.starts(bursts),
            speed: bursts as f64 - self.capacity,
        }))
    }

    pub(super) fn slack(&self) -> Period {
        let states = self.span.0..self.first_over;
        self.period(states.map(|bursts| Passage {
            onward: self.starts(bursts),
            back: bursts as f64,
            speed: self.capacity - bursts as f64,
        }))
    }

    /// The period that is the last one or two of `passages`, which come from the far end.
    ///
    /// For two rewards with the means a and b over a passage, E[ab] = 2ab + (back / onward)·E[ab] of the passage before. So
    /// the covariance is that less ab, which subtracts nothing.
    fn period(&self, passages: impl Iterator<Item = Passage>) -> Period {
        let mut before = [0.0; 2];
        let mean = |Passage { onward, back, speed }| {
            before = [(1.0 + back * before[0]) / onward, (speed + back * before[1]) / onward];
            (back / onward, before)
        };
        let means: Vec<(f64, [f64; 2])> = passages.map(mean).collect();
        let first = means.len().saturating_sub(self.passages());
        let [length, volume] = [0, 1].map(|reward| means[first..].iter().map(|(_, mean)| mean[reward]).sum::<f64>());
        // In units of the period's own means, the squares cannot overflow.
        let [length_scv, volume_scv, covariance] = [[0, 0], [1, 1], [0, 1]].map(|[a, b]| {
            let (mut moment, mut covariance) = (0.0, 0.0);
            for (index, (odds, mean)) in means.iter().enumerate() {
                let product = mean[a] / [length, volume][a] * (mean[b] / [length, volume][b]);
                covariance += if index >= first { product + odds * moment } else { 0.0 };
                moment = 2.0 * product + odds * moment;
            }
            covariance
        });
        Period { length, volume, length_scv, volume_scv, correlation: covariance / (length_scv * volume_scv).sqrt() }
    }

    /// `(1/Y(s) - 1)/s`, where `Y` is the Laplace transform of a slack period's spare capacity. At 0 it is the mean.
    pub(super) fn drain_transform(&self, s: f64) -> f64 {
        let (mut passage, mut period) = (0.0, 0.0);
        for bursts in self.span.0..self.first_over {
            let below = if s > 0.0 { passage / (1.0 + s * passage) } else { passage };
            passage = (self.capacity - bursts as f64 + bursts as f64 * below) / self.starts(bursts);
            if bursts + self.passages() >= self.first_over {
                period = period + passage + if s > 0.0 { s * period * passage } else { 0.0 };
            }
        }
        period
    }

    /// The chain whose reward is an overload's build-up.
    pub(super) fn overload_chain(&self) -> BirthDeath {
        let states = self.first_over..=self.span.1;
        let mut down: Vec<f64> = states.clone().map(|bursts| bursts as f64).collect();
        if self.can_tie {
            down[0] *= self.capacity / (self.capacity + self.starts(self.first_over - 1));
        }
        let reward = states.clone().map(|bursts| bursts as f64 - self.capacity).collect();
        BirthDeath { up: states.map(|bursts| self.starts(bursts)).collect(), down, reward }
    }
}
