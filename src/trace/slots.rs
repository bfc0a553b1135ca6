//! Counting the cells of packets, which come in order of time, in each slot.

use super::Packet;
use crate::error::{Error, Result};

/// The most slots that a trace may span, and the most cells in one packet.
const MOST_SLOTS: i128 = 1 << 60;
const LARGEST_PACKET: u64 = 10_000_000;

/// A slot of `picoseconds / parts`. A slot at 3 Gb/s is no whole number of them, and an error would add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SlotLength {
    picoseconds: i128,
    parts: i128,
}

impl SlotLength {
    pub(super) fn new(picoseconds: i128, parts: i128) -> Self {
        let (mut common, mut rest) = (picoseconds, parts);
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        Self { picoseconds: picoseconds / common, parts: parts / common }
    }

    pub(super) fn seconds(self) -> f64 {
        self.picoseconds as f64 / self.parts as f64 * 1e-12
    }

    /// The slot of a time so many picoseconds after the start.
    #[inline]
    fn slot_at(self, since: i128) -> Option<u64> {
        let scaled = if self.parts == 1 { since } else { since.checked_mul(self.parts)? };
        // Dividing machine words is several times as fast.
        let slot = match (u64::try_from(scaled), u64::try_from(self.picoseconds)) {
            (Ok(scaled), Ok(length)) => (scaled / length).into(),
            _ => scaled / self.picoseconds,
        };
        (slot <= MOST_SLOTS).then_some(slot as u64)
    }
}

/// Hands each slot that has a packet, and its cells, to a sink. Slot 0 starts at the first packet.
pub(super) struct Slots<F> {
    length: SlotLength,
    cell: Option<u64>,
    /// The times of the first packet and of the latest.
    pub(super) span: Option<(i128, i128)>,
    /// The slot being filled, and its cells.
    slot: u64,
    cells: u64,
    sink: F,
}

impl<F: FnMut(u64, u64) -> Result<()>> Slots<F> {
    pub(super) fn new(length: SlotLength, cell: Option<u64>, sink: F) -> Self {
        Self { length, cell, span: None, slot: 0, cells: 0, sink }
    }

    #[inline]
    pub(super) fn add(&mut self, Packet { time, bytes }: Packet) -> Result<()> {
        let (first, latest) = self.span.get_or_insert((time, time));
        *latest = time;
        let slot = self.length.slot_at(time.saturating_sub(*first)).ok_or_else(|| {
            Error::input(
                "the trace spans more than 1e18 slots; check `slot`, `TraceFormat::in_unit` and `TraceFormat::gaps`",
            )
        })?;
        if slot > self.slot {
            (self.sink)(self.slot, self.cells)?;
            (self.slot, self.cells) = (slot, 0);
        }
        let cells = bytes.zip(self.cell).map_or(1, |(bytes, cell)| bytes.div_ceil(cell));
        if cells > LARGEST_PACKET {
            return Err(Error::input(format!(
                "a packet of {cells} cells is past the limit of 1e7; check the sizes, or use a larger cell size"
            )));
        }
        self.cells += cells;
        Ok(())
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        (self.sink)(self.slot, self.cells)
    }
}
