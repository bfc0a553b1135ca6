//! The innermost loops, compiled for each instruction set and chosen at run time.

use pulp::{Arch, Simd, WithSimd};

/// Runs `work` with the widest vector instructions that this processor has.
///
/// Only code that is inlined into `work` gains, so mark the closure and its hot callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

/// `target += factor * source`, over the shorter of the two.
#[inline(always)]
pub(crate) fn axpy(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// The inner product, over the shorter of the two.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a, a_rest) = a[..length].as_chunks::<8>();
    let (b, b_rest) = b[..length].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

/// The sum, in eight running parts so that it can be vectorised.
#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for chunk in chunks {
        sums = std::array::from_fn(|lane| sums[lane] + chunk[lane]);
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest.iter().sum::<f64>()
}

/// Entry `i` is the sum of `values[i..]`, added from the far end.
pub(crate) fn suffix_sums(values: &[f64]) -> Vec<f64> {
    let mut sums = values.to_vec();
    let mut sum = 0.0;
    for value in sums.iter_mut().rev() {
        sum += *value;
        *value = sum;
    }
    sums
}

/// The direct convolution of `long` with `taps` into `out`. `padded` is scratch space.
pub(crate) fn direct(long: &[f64], taps: &[f64], padded: &mut Vec<f64>, out: &mut Vec<f64>) {
    out.clear();
    if long.is_empty() || taps.is_empty() {
        return;
    }
    let length = long.len() + taps.len() - 1;
    padded.clear();
    padded.reserve(long.len() + 2 * WIDEST_BLOCK);
    padded.resize(WIDEST_BLOCK, 0.0);
    padded.extend_from_slice(long);
    padded.resize(long.len() + 2 * WIDEST_BLOCK, 0.0);
    out.resize(length.next_multiple_of(WIDEST_BLOCK), 0.0);
    Arch::new().dispatch(Direct { padded, taps, out, length });
    out.truncate(length);
}

/// Sums held in registers at once: enough to hide the latency of two multiply-add units.
const SUMS: usize = 8;
const WIDEST_BLOCK: usize = SUMS * 8;

struct Direct<'a> {
    padded: &'a [f64],
    taps: &'a [f64],
    out: &'a mut [f64],
    length: usize,
}

impl WithSimd for Direct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { padded, taps, out, length } = self;
        let lanes = S::F64_LANES;
        let inputs = padded.len() - 2 * WIDEST_BLOCK;
        let block = SUMS * lanes;
        for (start, out) in (0..length).step_by(block).zip(out.chunks_exact_mut(block)) {
            let mut sums = [simd.splat_f64s(0.0); SUMS];
            // Only these taps bring an input into the block.
            let mut tap = (start + 1).saturating_sub(inputs);
            let end = taps.len().min(start + block);
            // Taps one vector apart meet the same loads, so a group of them is bound by arithmetic, not by memory.
            while tap + GROUP * lanes <= end {
                for first in tap..tap + lanes {
                    let from = WIDEST_BLOCK + start - first - (GROUP - 1) * lanes;
                    let (loads, _) = S::as_simd_f64s(&padded[from..][..(SUMS + GROUP - 1) * lanes]);
                    for step in 0..GROUP {
                        let weight = simd.splat_f64s(taps[first + step * lanes]);
                        for (index, sum) in sums.iter_mut().enumerate() {
                            *sum = simd.mul_add_e_f64s(weight, loads[index + GROUP - 1 - step], *sum);
                        }
                    }
                }
                tap += GROUP * lanes;
            }
            for (tap, &weight) in taps.iter().enumerate().take(end).skip(tap) {
                let (loads, _) = S::as_simd_f64s(&padded[WIDEST_BLOCK + start - tap..][..block]);
                for (sum, &load) in sums.iter_mut().zip(loads) {
                    *sum = simd.mul_add_e_f64s(simd.splat_f64s(weight), load, *sum);
                }
            }
            S::as_mut_simd_f64s(out).0.copy_from_slice(&sums);
        }
    }
}

/// Taps that share their loads.
const GROUP: usize = 4;
