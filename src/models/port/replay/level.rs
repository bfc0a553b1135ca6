//! The level of a port that a trace goes through. Times are in the trace's ticks.

use crate::numeric::TIE;

#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// The bytes that the port sends in a tick.
    pub(super) drain: f64,
    top: f64,
    pub(super) time: u64,
    pub(super) bytes: f64,
}

/// What happens while the level runs straight, and then stays at one end.
pub(super) struct Run {
    pub(super) from: f64,
    /// The ticks in which it moves, and those in which it then stays.
    pub(super) moving: f64,
    pub(super) pinned: f64,
    pub(super) lost: f64,
}

impl Level {
    pub(super) fn new(drain: f64, top: f64) -> Self {
        Self { drain, top, time: 0, bytes: 0.0 }
    }

    /// Lets time pass until `time`, while so many bytes flow in in each tick.
    #[inline]
    pub(super) fn run(&mut self, time: u64, inflow: f64) -> Run {
        let (from, ticks, drift) = (self.bytes, time.saturating_sub(self.time) as i64 as f64, inflow - self.drain);
        let free = from + drift * ticks;
        (self.time, self.bytes) = (time.max(self.time), free.clamp(0.0, self.top.max(from)));
        let moving = if free == self.bytes { ticks } else { ((self.bytes - from) / drift).min(ticks) };
        Run { from, moving, pinned: ticks - moving, lost: (free - self.bytes).max(0.0) }
    }

    /// Takes in a packet of `size` if it fits. One that is over only by rounding does.
    #[inline]
    pub(super) fn admit(&mut self, size: f64) -> bool {
        let fits = self.bytes + size <= self.top * (1.0 + 1e3 * TIE);
        self.bytes += if fits { size } else { 0.0 };
        fits
    }

    /// The ticks until it would be empty.
    pub(super) fn emptying(&self) -> f64 {
        self.bytes / self.drain
    }
}
