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
        let mut passage = Period { length: 0.0, volume: 0.0 };
        let mut period = Period { length: 0.0, volume: 0.0 };
        for bursts in (self.first_over + 1 - self.passages()..=self.span.1).rev() {
            let (up, down) = (self.starts(bursts), bursts as f64);
            passage = Period {
                length: (1.0 + up * passage.length) / down,
                volume: (down - self.capacity + up * passage.volume) / down,
            };
            if bursts <= self.first_over {
                period = Period { length: period.length + passage.length, volume: period.volume + passage.volume };
            }
        }
        period
    }

    pub(super) fn slack(&self) -> Period {
        Period { length: self.slack_transform(0.0, |_| 1.0), volume: self.drain_transform(0.0) }
    }

    /// `(1/Y(s) - 1)/s`, where `Y` is the Laplace transform of a slack period's spare capacity. At 0 it is the mean.
    pub(super) fn drain_transform(&self, s: f64) -> f64 {
        self.slack_transform(s, |bursts| self.capacity - bursts)
    }

    fn slack_transform(&self, s: f64, reward: impl Fn(f64) -> f64) -> f64 {
        let (mut passage, mut period) = (0.0, 0.0);
        for bursts in self.span.0..self.first_over {
            let below = if s > 0.0 { passage / (1.0 + s * passage) } else { passage };
            passage = (reward(bursts as f64) + bursts as f64 * below) / self.starts(bursts);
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
