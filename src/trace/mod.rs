//! Measured packet traces: reading them, replaying them through a queue, and fitting models to them.
//!
//! A reader (`capture/` or `table/`) turns the source into packets, and writes all that it took or guessed into a
//! [`TraceReport`]. `order.rs` puts them in order of time, and `slots.rs` counts their cells in each slot.

mod call;
mod capture;
mod destinations;
mod fit;
mod format;
mod order;
mod phases;
mod prefix;
mod read;
mod replay;
mod report;
mod select;
mod slots;
mod stretch;
mod summary;
mod table;
#[cfg(feature = "cli")]
mod watched;

pub use fit::{CallFit, Check, Fitted, Trace};
pub use format::{Column, TraceFormat};
pub use prefix::Prefix;
#[cfg(feature = "cli")]
pub(crate) use read::is_trace;
pub use replay::Replayed;
pub use report::{Destination, TraceReport};
#[cfg(feature = "cli")]
pub(crate) use watched::Watched;

/// The bytes in a cell where only a link's speed is given: the shortest Ethernet frame, so that rounding adds little.
#[cfg(feature = "cli")]
pub(crate) const USUAL_CELL: u64 = 64;

/// One packet, as a reader found it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Packet {
    /// In picoseconds from any origin.
    time: i128,
    /// `None` if the trace gives no size.
    bytes: Option<u64>,
}
