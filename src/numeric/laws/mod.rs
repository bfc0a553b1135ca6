//! Laws on the whole numbers as arrays of weights, and their convolution.

pub(super) mod convolve;
pub(super) mod weights;
pub(super) mod window;
