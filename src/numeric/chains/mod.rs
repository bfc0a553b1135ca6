//! Stationary laws and first passages of Markov chains, by methods that never subtract.

pub(super) mod banded;
pub(super) mod birth_death;
mod dense;
mod eliminate;
pub(super) mod modulated_walk;
pub(super) mod quasi_toeplitz;
pub(super) mod ramaswami;
pub(super) mod resolvent;
pub(super) mod transition;
