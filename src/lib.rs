//! Exact loss and delay of bursty traffic on a slotted link or switch.

mod error;
mod form;
mod notation;
mod numeric;
mod solution;
mod text;
mod traffic;

pub use error::{Error, ErrorKind, Result};
pub use form::Parameter;
pub use solution::{Distribution, Iterate, Metric, Progress, Solution, Stop, Unit};
pub use text::Separator;
pub use traffic::{Histogram, Law};
