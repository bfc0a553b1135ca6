//! Putting packets in order of time. Those a little out of order are mended in constant memory.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::Packet;
use super::slots::Slots;
use crate::error::Result;

/// The packets held back for late ones to pass. A capture on several interfaces writes them in batches of thousands.
const HELD: usize = 1 << 16;

/// How times rise and fall in the order that they were written.
#[derive(Clone, Copy, Default)]
pub(super) struct Trend {
    pub(super) count: u64,
    pub(super) rises: u64,
    pub(super) falls: u64,
    /// The packets that came after a later one, and the most by which one did.
    pub(super) late: u64,
    pub(super) worst: i128,
    pub(super) least: i128,
    pub(super) greatest: i128,
    before: i128,
}

impl Trend {
    pub(super) fn of(times: impl Iterator<Item = i128>) -> Self {
        let mut trend = Self::default();
        times.for_each(|time| _ = trend.add(time));
        trend
    }

    /// Returns by how much `time` is before the latest so far.
    #[inline]
    pub(super) fn add(&mut self, time: i128) -> i128 {
        if self.count == 0 {
            (self.least, self.greatest, self.before) = (time, time, time);
        }
        self.count += 1;
        self.rises += u64::from(time > self.before);
        self.falls += u64::from(time < self.before);
        self.before = time;
        if time >= self.greatest {
            self.greatest = time;
            return 0;
        }
        self.late += 1;
        self.least = self.least.min(time);
        self.worst = self.worst.max(self.greatest - time);
        self.greatest - time
    }

    pub(super) fn span(&self) -> i128 {
        self.greatest - self.least
    }

    /// Whether they go forward, but for steps back that are small beside the whole.
    pub(super) fn goes_forward(&self) -> bool {
        self.span() > 0 && self.worst <= self.span() / 4
    }

    /// Whether they go up and down over their whole range and reach near 0, as gaps do and times out of order seldom do.
    pub(super) fn is_like_gaps(&self) -> bool {
        let turns_often = 5 * self.falls.min(self.rises) > self.falls + self.rises;
        turns_often && self.worst > self.span() / 2 && (0..=self.span().saturating_mul(1000)).contains(&self.least)
    }
}

pub(super) struct Orderer<F> {
    /// The packets held back: those that came in order, and the others.
    punctual: VecDeque<Packet>,
    late: BinaryHeap<Reverse<Packet>>,
    most_held: usize,
    pub(super) trend: Trend,
    pub(super) bytes: Option<u64>,
    pub(super) slots: Slots<F>,
}

impl<F: FnMut(u64, u64) -> Result<()>> Orderer<F> {
    /// To `sort`, it holds every packet.
    pub(super) fn new(slots: Slots<F>, sort: bool) -> Self {
        let most_held = if sort { usize::MAX } else { HELD };
        Self {
            punctual: VecDeque::new(),
            late: BinaryHeap::new(),
            most_held,
            trend: Trend::default(),
            bytes: None,
            slots,
        }
    }

    /// Takes `packet`, unless it is too late to be put in its place or more than `tolerance` late. Then returns how late.
    #[inline]
    pub(super) fn add(&mut self, packet: Packet, tolerance: i128) -> Result<Option<i128>> {
        match self.trend.add(packet.time) {
            0 => self.punctual.push_back(packet),
            late if self.most_held == HELD
                && (late > tolerance || self.slots.span.is_some_and(|(_, sent)| packet.time < sent)) =>
            {
                return Ok(Some(late));
            }
            _ => self.late.push(Reverse(packet)),
        }
        if let Some(bytes) = packet.bytes {
            self.bytes = Some(self.bytes.unwrap_or(0).saturating_add(bytes));
        }
        if self.punctual.len() + self.late.len() > self.most_held {
            self.release()?;
        }
        Ok(None)
    }

    /// Passes on the earliest packet held. Returns whether there was one.
    #[inline]
    fn release(&mut self) -> Result<bool> {
        let earliest = match self.late.peek() {
            Some(Reverse(late)) if self.punctual.front().is_none_or(|next| late < next) => {
                self.late.pop().map(|late| late.0)
            }
            _ => self.punctual.pop_front(),
        };
        earliest.map_or(Ok(false), |packet| self.slots.add(packet).map(|()| true))
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        while self.release()? {}
        self.slots.finish()
    }
}
