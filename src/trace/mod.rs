//! Measured packet traces: reading them, replaying them through a queue, and fitting models to them.

mod call;
mod fit;
mod phases;
mod read;
mod replay;
mod summary;

pub use fit::{CallFit, Check, Fitted, Trace};
pub use read::{Column, TraceFormat};
