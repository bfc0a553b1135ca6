//! Convolution of non-negative sequences, c(n) = Σ a(k)·b(n - k), right to the last entry: directly, or by an FFT with
//! exponential tilting.

use num_complex::Complex64;
use rustfft::FftDirection;

use crate::numeric::simd::kernel::{direct, dot, vectorised};

use crate::numeric::transforms::fourier::fft;

/// How a convolution is done.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Convolution {
    Direct,
    Fft,
}

impl Convolution {
    /// What the FFT route costs for each `n log2 n`, in multiply-adds of the direct kernel. `cargo bench
    /// -- convolution` measures it.
    const FFT_COST: f64 = 60.0;

    pub(crate) fn for_sizes(a: usize, b: usize) -> Self {
        if a.min(b) < 256 {
            return Self::Direct;
        }
        let size = (a + b).next_power_of_two() as f64;
        if a as f64 * b as f64 > Self::FFT_COST * size * size.log2() { Self::Fft } else { Self::Direct }
    }
}

/// The convolution of `a` and `b`. Every entry has a relative error below 1e-10.
pub(crate) fn convolve(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut out = Vec::new();
    convolve_into(a, b, &mut Vec::new(), &mut out);
    out
}

/// As [`convolve`], reusing the caller's buffers.
pub(super) fn convolve_into(a: &[f64], b: &[f64], scratch: &mut Vec<f64>, out: &mut Vec<f64>) {
    let (long, short) = if a.len() < b.len() { (b, a) } else { (a, b) };
    match Convolution::for_sizes(long.len(), short.len()) {
        Convolution::Direct => direct(long, short, scratch, out),
        Convolution::Fft => *out = by_fft(long, short),
    }
}

/// An FFT's error is 1e-16 of the largest entry, which would bury a tail. So both sides are first tilted until the
/// longer one is level, and any entry that still lies near the floor is summed directly.
pub(crate) fn by_fft(long: &[f64], short: &[f64]) -> Vec<f64> {
    /// An entry this share of the norms stands 1e11 above the floor, and so has ten digits.
    const TRUSTED: f64 = 1e-5;
    let length = long.len() + short.len() - 1;
    let size = length.next_power_of_two();
    let tilt = levelling_tilt(long);
    let (a, log_a) = tilted(long, tilt);
    let (b, log_b) = tilted(short, tilt);
    let floor = TRUSTED * (dot(&a, &a) * dot(&b, &b)).sqrt();
    let spectrum = |values: &[f64]| {
        let mut data: Vec<Complex64> = values.iter().map(|&value| value.into()).collect();
        data.resize(size, Complex64::ZERO);
        fft(&mut data, FftDirection::Forward);
        data
    };
    let mut product: Vec<Complex64> = spectrum(&a).iter().zip(spectrum(&b)).map(|(a, b)| a * b).collect();
    fft(&mut product, FftDirection::Inverse);

    let reversed: Vec<f64> = short.iter().rev().copied().collect();
    let entry = |n: usize| match product[n].re / size as f64 {
        value if value > floor => (value.ln() + log_a + log_b - tilt * n as f64).exp(),
        _ => dot(&long[(n + 1).saturating_sub(short.len())..], &reversed[short.len().saturating_sub(n + 1)..]),
    };
    vectorised(
        #[inline(always)]
        || (0..length).map(entry).collect(),
    )
}

/// The slope, in logarithms, between the quarter points of the positive part of `values`, negated.
fn levelling_tilt(values: &[f64]) -> f64 {
    let first = values.iter().position(|&value| value > 0.0).unwrap_or(0);
    let last = values.iter().rposition(|&value| value > 0.0).unwrap_or(0);
    let from = first + (last - first) / 4;
    let to = last - (last - first) / 4;
    let tilt = (values[from].ln() - values[to].ln()) / (to - from) as f64;
    if tilt.is_finite() { tilt } else { 0.0 }
}

/// `values[n]·e^(tilt·n)` divided by its largest entry, and the logarithm of that entry.
fn tilted(values: &[f64], tilt: f64) -> (Vec<f64>, f64) {
    let logs: Vec<f64> = values.iter().enumerate().map(|(n, value)| value.ln() + tilt * n as f64).collect();
    let largest = logs.iter().copied().fold(-1e300, f64::max);
    (logs.iter().map(|log| (log - largest).exp()).collect(), largest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_matches_naive(got: &[f64], a: &[f64], b: &[f64], tolerance: f64) {
        let mut want = vec![0.0; a.len() + b.len() - 1];
        for (i, a) in a.iter().enumerate() {
            b.iter().enumerate().for_each(|(j, b)| want[i + j] += a * b);
        }
        assert_eq!(got.len(), want.len());
        got.iter()
            .zip(want)
            .for_each(|(got, want)| assert!((got - want).abs() <= tolerance * want, "{got:e} against {want:e}"));
    }

    fn ragged(length: usize, decay: f64) -> Vec<f64> {
        (0..length).map(|n| ((n * 7 + 3) % 5) as f64 * (-decay * n as f64).exp()).collect()
    }

    #[test]
    fn the_direct_kernel_is_right_at_every_block_boundary() {
        for long in [1, 2, 7, 63, 64, 65, 130, 300] {
            for short in [1, 3, 31, 32, 33, 64, 100, 200] {
                let (a, b) = (ragged(long, 0.3), ragged(short, 0.1));
                assert_matches_naive(&convolve(&a, &b), &a, &b, 1e-13);
            }
        }
    }

    #[test]
    fn the_fft_keeps_tails_far_below_its_floor() {
        for (first, second) in [(0.2, 0.2), (0.1, 0.4), (0.0, 0.5), (-0.1, 0.3)] {
            let (a, b) = (ragged(1500, first), ragged(700, second));
            assert_matches_naive(&by_fft(&a, &b), &a, &b, 1e-10);
        }
        assert_eq!(by_fft(&[0.0; 4], &[0.0; 2]), [0.0; 5]);
    }

    #[test]
    fn only_two_long_sides_take_the_fft() {
        assert_eq!(Convolution::for_sizes(100_000, 30), Convolution::Direct);
        assert_eq!(Convolution::for_sizes(1000, 1000), Convolution::Direct);
        assert_eq!(Convolution::for_sizes(30_000, 30_000), Convolution::Fft);
    }
}
