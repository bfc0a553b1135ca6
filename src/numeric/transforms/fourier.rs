//! The fast Fourier transform, and inverting a generating function by the trapezoidal rule on Cauchy's integral.

use std::cell::RefCell;

use num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// Transforms `data` in place, without scaling it.
pub(in crate::numeric) fn fft(data: &mut [Complex64], direction: FftDirection) {
    PLANNER.with_borrow_mut(|planner| planner.plan_fft(data.len(), direction)).process(data);
}

/// The real coefficients `c[0..n]` of a series, from its values at `e^(iπ(2j+1)/n)` for `j` below `n/2`.
///
/// These points avoid the real axis, where a series may have a pole. Coefficient `x + n` folds onto `x`, negated.
pub(crate) fn inverse_on_shifted_circle(upper_half: &[Complex64]) -> Vec<f64> {
    let size = 2 * upper_half.len();
    let mut data = upper_half.to_vec();
    data.extend(upper_half.iter().rev().map(Complex64::conj));
    fft(&mut data, FftDirection::Forward);
    let turn = |x: usize| Complex64::cis(-std::f64::consts::PI * x as f64 / size as f64);
    data.iter().enumerate().map(|(x, value)| (value * turn(x)).re / size as f64).collect()
}
