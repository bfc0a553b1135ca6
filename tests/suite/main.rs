//! The tests that use burstlab as its users do: through the library, the command line and a terminal.
//!
//! They are one program, so that they are linked once.

mod arbitrary;
mod commands;
mod edges;
mod files;
mod layers;
mod limits;
mod naive;
mod questions;
mod reference;
mod robustness;
mod simulation;
mod support;
mod terminal;
mod traces;
