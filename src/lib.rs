//! Exact loss and delay of bursty traffic on a slotted link or switch.

mod error;
mod numeric;
mod text;

pub use error::{Error, ErrorKind, Result};
pub use text::Separator;
