//! A stretch of a trace's slots.

use super::replay::Replay;
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    /// Each slot with a packet, and its cells. Never empty.
    pub(super) busy: &'a [(u64, u64)],
    /// The slot that counts as 0.
    pub(super) origin: u64,
}

impl Stretch<'_> {
    /// Each busy slot, from the origin, and its cells.
    pub(super) fn arrivals(self) -> impl Iterator<Item = (u64, u64)> {
        self.busy.iter().map(move |&(slot, cells)| (slot - self.origin, cells))
    }

    pub(super) fn slots(self) -> u64 {
        self.busy.last().map_or(0, |(slot, _)| slot + 1 - self.origin)
    }

    pub(super) fn cells(self) -> u64 {
        self.busy.iter().map(|(_, cells)| cells).sum()
    }

    /// The first half of its time, and the second.
    pub(super) fn halves(self) -> Option<[Self; 2]> {
        let middle = self.origin + self.slots() / 2;
        let (first, second) = self.busy.split_at(self.busy.partition_point(|(slot, _)| *slot < middle));
        (!first.is_empty()).then_some([Self { busy: first, ..self }, Self { busy: second, origin: middle }])
    }

    /// Its busy slots on the same link, with cells and slots so many `times` as large. A part of a cell is carried forward.
    pub(super) fn coarsened(self, times: u64) -> Vec<(u64, u64)> {
        let (mut busy, mut carried) = (Vec::new(), 0);
        for (slot, cells) in self.arrivals() {
            let whole = (carried + cells) / times;
            carried = (carried + cells) % times;
            match busy.last_mut() {
                Some((last, cells)) if *last == slot / times => *cells += whole,
                _ => busy.extend((whole > 0).then_some((slot / times, whole))),
            }
        }
        busy
    }

    pub(super) fn replayed(self, buffer: Option<u64>, servers: u64) -> Result<Replay> {
        let mut queue = Replay::new(buffer, servers)?;
        self.arrivals().try_for_each(|(slot, cells)| queue.arrive(slot, cells)).map(|()| queue)
    }
}
