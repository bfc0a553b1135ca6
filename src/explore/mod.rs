//! Questions that take many solves or many steps: sweeps, searches and simulations.

#[cfg(feature = "cli")]
mod alike;
mod find;
mod simulate;
mod survey;
mod sweep;

#[cfg(feature = "cli")]
pub(crate) use alike::without_twins;
pub use find::{Found, Search};
pub use simulate::{Length, Simulation};
pub use survey::{Goal, Trial};
pub use sweep::{Point, Sweep};
