//! Complex arithmetic on eight numbers at once, written so that it compiles to vector instructions.

use std::array::from_fn;
use std::f64::consts::{LN_2, PI};
use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

/// How many numbers a [`Lanes`] holds.
pub(crate) const LANES: usize = 8;

/// Eight complex numbers.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Lanes {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: from_fn(|i| self.re[i] + other.re[i]), im: from_fn(|i| self.im[i] + other.im[i]) }
    }
}

impl Sub for Lanes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: from_fn(|i| self.re[i] - other.re[i]), im: from_fn(|i| self.im[i] - other.im[i]) }
    }
}

impl Mul for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: from_fn(|i| self.re[i] * other.re[i] - self.im[i] * other.im[i]),
            im: from_fn(|i| self.re[i] * other.im[i] + self.im[i] * other.re[i]),
        }
    }
}

impl Add<f64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, real: f64) -> Self {
        Self { re: from_fn(|i| self.re[i] + real), im: self.im }
    }
}

impl Mul<f64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, real: f64) -> Self {
        Self { re: from_fn(|i| self.re[i] * real), im: from_fn(|i| self.im[i] * real) }
    }
}

impl Lanes {
    pub(crate) fn from_fn(value: impl Fn(usize) -> Complex64) -> Self {
        let values: [Complex64; LANES] = from_fn(value);
        Self { re: values.map(|value| value.re), im: values.map(|value| value.im) }
    }

    /// The real parts, and the imaginary ones.
    #[inline(always)]
    pub(crate) fn parts(&self) -> [[f64; LANES]; 2] {
        [self.re, self.im]
    }

    #[inline(always)]
    pub(crate) fn from_parts([re, im]: [[f64; LANES]; 2]) -> Self {
        Self { re, im }
    }

    pub(crate) fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }

    /// Whether every lane's modulus is below `bound`.
    #[inline(always)]
    pub(crate) fn all_below(self, bound: f64) -> bool {
        let over: [u64; LANES] =
            from_fn(|i| u64::from(self.re[i] * self.re[i] + self.im[i] * self.im[i] >= bound * bound));
        over.iter().sum::<u64>() == 0
    }

    /// `ln(1 + self)` to a small relative error, or `None` unless every lane is near 0.
    #[inline(always)]
    pub(crate) fn ln_1p(self) -> Option<Self> {
        const RECIPROCALS: [f64; 8] =
            [1.0, -1.0 / 2.0, 1.0 / 3.0, -1.0 / 4.0, 1.0 / 5.0, -1.0 / 6.0, 1.0 / 7.0, -1.0 / 8.0];
        // In either range the first term left out is under 1e-16 of the sum.
        let terms = if self.all_below(1e-4) { 4 } else { self.all_below(1e-2).then_some(8)? };
        let mut sum = Self::default();
        for &reciprocal in RECIPROCALS[..terms].iter().rev() {
            sum = (sum + reciprocal) * self;
        }
        Some(sum)
    }

    /// `(1 + self)^power`. Squaring the excess over 1 keeps its digits until it is no longer small.
    #[inline(always)]
    pub(crate) fn power_1p(self, power: u64) -> Self {
        let (mut excess, mut bit) = (self, power.ilog2());
        while bit > 0 && excess.all_below(0.5) {
            bit -= 1;
            excess = excess * (excess + 2.0);
            if power >> bit & 1 == 1 {
                excess = excess + self + excess * self;
            }
        }
        let mut value = excess + 1.0;
        for bit in (0..bit).rev() {
            value = value * value;
            if power >> bit & 1 == 1 {
                value = value * (self + 1.0);
            }
        }
        value
    }

    /// `e^self`, with the real part held within ±700.
    #[inline(always)]
    pub(crate) fn exp(self) -> Self {
        // Adding this rounds to a whole number, which then sits in the low bits.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        let real = self.re.map(|re| re.clamp(-700.0, 700.0));
        let (twos, turns) = (real.map(|re| re * (1.0 / LN_2) + ROUNDER), self.im.map(|im| im * (1.0 / PI) + ROUNDER));
        // A quarter of what is left is within 0.41 of 0, where fourteen terms of the series are enough.
        let small = Self {
            re: from_fn(|i| (real[i] - (twos[i] - ROUNDER) * LN_2) * 0.25),
            im: from_fn(|i| (self.im[i] - (turns[i] - ROUNDER) * PI) * 0.25),
        };
        let square = small * small;
        let (mut even, mut odd) = (Self::default(), Self::default());
        for pair in INVERSE_FACTORIALS.as_chunks::<2>().0.iter().rev() {
            even = even * square + pair[0];
            odd = odd * square + pair[1];
        }
        let quarter = even + odd * small;
        let value = (quarter * quarter) * (quarter * quarter);
        let factor: [f64; LANES] =
            from_fn(|i| f64::from_bits((twos[i].to_bits().wrapping_add(1023) << 52) ^ (turns[i].to_bits() << 63)));
        Self { re: from_fn(|i| value.re[i] * factor[i]), im: from_fn(|i| value.im[i] * factor[i]) }
    }
}

const INVERSE_FACTORIALS: [f64; 14] = {
    let (mut terms, mut n) = ([1.0; 14], 1);
    while n < terms.len() {
        terms[n] = terms[n - 1] / n as f64;
        n += 1;
    }
    terms
};

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_lanes(got: Lanes, want: impl Fn(usize) -> Complex64, tolerance: f64) {
        for lane in 0..LANES {
            let (got, want) = (got.get(lane), want(lane));
            assert!((got - want).norm() <= tolerance * want.norm(), "{got} against {want}");
        }
    }

    #[test]
    fn the_functions_match_the_scalar_ones() {
        let wide = Lanes::from_fn(|i| Complex64::new(5.0 - 9.3 * i as f64, 7.7 * i as f64 - 20.0));
        assert_lanes(wide.exp(), |i| wide.get(i).exp(), 1e-14);
        let small = wide * 1e-4;
        assert_lanes(small.ln_1p().unwrap(), |i| (small.get(i) + 1.0).ln(), 1e-12);
        assert_lanes(small.power_1p(1234), |i| (small.ln_1p().unwrap().get(i) * 1234.0).exp(), 1e-13);
        assert!(wide.ln_1p().is_none());
    }
}
