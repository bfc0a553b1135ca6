//! Real and complex arithmetic in vector instructions.

pub(super) mod kernel;
pub(super) mod lanes;
pub(super) mod product;
