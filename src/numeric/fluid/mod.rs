//! The stationary law of a Markov-modulated fluid between two barriers, by doubling.
//!
//! The level moves at the speed d(i) of a chain with generator Q, so its density obeys f'(x)·D = f(x)·Q. The textbook
//! solution, of Anick, Mitra and Sondhi (1982), expands that in eigenvectors, which subtracts and loses the far tail.
//! Here a slab of levels is described by where the chain leaves it (`slab.rs`), and two slabs make one of twice the
//! height. The barriers close the tallest slab (`barrier.rs`), and halving back down gives the mass above any level
//! (`law.rs`). Every step adds positive terms only, and the cost grows as the logarithm of the height.
//!
//! This is the structured doubling algorithm for the fluid's Riccati equation, stopped at a finite height; see Bini,
//! Iannazzo and Meini (2012). The references are in docs/models.md.

mod barrier;
mod censored;
mod law;
mod slab;

pub(crate) use censored::FluidState;
pub(crate) use law::FluidLaw;

/// Things that come in pairs have the rising states' first, and then the falling states'.
const RISING: usize = 0;
const FALLING: usize = 1;
