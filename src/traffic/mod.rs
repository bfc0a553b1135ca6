//! Laws on the whole numbers: gaps between cells, batch sizes and ON periods.

mod describe;
mod generating;
mod histogram;
mod kinds;
mod law;
mod phases;
mod sampler;
mod table;

pub(crate) use describe::Role;
pub(crate) use generating::{Pgf, balancing_tilt};
pub use histogram::Histogram;
pub use law::Law;
pub(crate) use phases::Phases;
pub(crate) use sampler::{Rng, Sampler};

/// The largest value in a table, and the most rows.
pub(crate) const LARGEST_VALUE: u64 = 1_000_000;
