//! The units that the models compute in.

/// What a number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A pure number.
    None,
    /// A probability or a share.
    Probability,
    /// Cells a slot, which is a share of one link.
    Load,
    /// Slots: the time to send one cell.
    Slots,
    /// Cells.
    Cells,
    /// Packets.
    Packets,
    /// Seconds.
    Seconds,
    /// Cells a second.
    CellsPerSecond,
    /// Events a second.
    PerSecond,
    /// Bytes.
    Bytes,
    /// Bits a second.
    BitsPerSecond,
    /// A rate of decay along a queue that is measured in bytes.
    PerByte,
}

impl Unit {
    /// The unit as it is written after a number. Empty for pure numbers.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::None | Self::Probability => "",
            Self::Load => "/slot",
            Self::Slots => "slots",
            Self::Cells => "cells",
            Self::Packets => "packets",
            Self::Seconds => "s",
            Self::CellsPerSecond => "cells/s",
            Self::PerSecond => "/s",
            Self::Bytes => "B",
            Self::BitsPerSecond => "b/s",
            Self::PerByte => "/B",
        }
    }
}
