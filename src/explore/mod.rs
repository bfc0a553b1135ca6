//! Questions that take many solves or many steps: sweeps, searches and simulations.

#[cfg(feature = "cli")]
mod alike;
mod find;
#[cfg(feature = "cli")]
mod laws;
#[cfg(feature = "cli")]
mod remedies;
mod simulate;
mod survey;
mod sweep;

#[cfg(feature = "cli")]
pub(crate) use alike::without_twins;
pub use find::{Found, Search};
#[cfg(feature = "cli")]
pub(crate) use laws::{LawComparison, UnderLaw};
pub use simulate::{Length, Simulation};
pub use survey::{Goal, Trial};
pub use sweep::{Point, Sweep};
