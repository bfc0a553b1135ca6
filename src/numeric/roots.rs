//! Brent's method for f(x) = 0: inverse quadratic interpolation, safeguarded by bisection.

use super::LARGEST_EXPONENT;
use crate::error::{Error, ErrorKind, Result};

/// Halving alone narrows any bracket of doubles to a point in 2,100 steps, and interpolation takes far fewer.
const MOST_STEPS: usize = 2200;

fn failed(cause: &str) -> Error {
    Error::new(ErrorKind::NotConverged, format!("a root search {cause}; use less extreme values"))
}

/// `value`, unless it is NaN, which has no sign and would steer a search anywhere.
fn signed(value: f64) -> Result<f64> {
    if value.is_nan() { Err(failed("met a value that is beyond double precision")) } else { Ok(value) }
}

/// A root of `f` between two points `(x, f(x))` of opposite sign, by Brent's method, to the relative `tolerance`.
///
/// `f` may be infinite near an end of the bracket, which is then halved.
pub(crate) fn brent(
    mut f: impl FnMut(f64) -> Result<f64>,
    one: (f64, f64),
    other: (f64, f64),
    tolerance: f64,
) -> Result<f64> {
    signed(one.1).and(signed(other.1))?;
    // `best` and `far` bracket the root; `last` is the best point before the latest step.
    let mut best = other;
    let mut far = one;
    let mut last = one;
    let mut step = other.0 - one.0;
    let mut step_before = other.0 - one.0;
    for _ in 0..MOST_STEPS {
        if far.1.abs() < best.1.abs() {
            (last, best, far) = (best, far, best);
        }
        let least = tolerance * best.0.abs() + f64::MIN_POSITIVE;
        let half = (far.0 - best.0) / 2.0;
        if half.abs() <= least || best.1 == 0.0 {
            return Ok(best.0);
        }
        let guess = interpolated_step(best, far, last);
        let useful = (0.0..1.5).contains(&(guess / half)) && guess.abs() < step_before.abs() / 2.0;
        (step_before, step) = if useful && step_before.abs() >= least { (step, guess) } else { (half, half) };
        last = best;
        best.0 += if step.abs() > least { step } else { least.copysign(half) };
        best.1 = signed(f(best.0)?)?;
        if (best.1 > 0.0) == (far.1 > 0.0) {
            far = last;
            (step, step_before) = (best.0 - last.0, best.0 - last.0);
        }
    }
    Err(failed(&format!("had not converged after {MOST_STEPS} steps")))
}

/// The step from `best` by inverse quadratic interpolation, or by the secant. NaN where a value is infinite.
fn interpolated_step(best: (f64, f64), far: (f64, f64), last: (f64, f64)) -> f64 {
    if !(far.1.is_finite() && last.1.is_finite()) {
        return f64::NAN;
    }
    let pull = |to: (f64, f64)| (to.0 - best.0) * (best.1 / (best.1 - to.1));
    if last.0 == far.0 { pull(far) } else { (pull(last) * far.1 - pull(far) * last.1) / (far.1 - last.1) }
}

/// [`brent`] to full precision, for a function that cannot fail.
pub(crate) fn root(mut f: impl FnMut(f64) -> f64, one: (f64, f64), other: (f64, f64)) -> Result<f64> {
    brent(|x| Ok(f(x)), one, other, f64::EPSILON)
}

/// The positive root of an increasing `f` that starts at `at_zero < 0`, or `None` if there is none up to 700, where
/// `e^x` nears overflow.
pub(crate) fn increasing_root(mut f: impl FnMut(f64) -> f64, at_zero: f64, guess: f64) -> Result<Option<f64>> {
    let mut below = (0.0, at_zero);
    let mut x = guess.clamp(1e-300, LARGEST_EXPONENT);
    loop {
        let value = signed(f(x))?;
        if value > 0.0 {
            return root(f, below, (x, value)).map(Some);
        }
        if x == LARGEST_EXPONENT {
            return Ok(None);
        }
        (below, x) = ((x, value), (3.0 * x).min(LARGEST_EXPONENT));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn a_root_beside_a_singularity_is_found() {
        let f = |x: f64| if x < 0.5 { 1.0 / (0.5 - x) - 1e6 } else { f64::INFINITY };
        assert_close(increasing_root(f, f(0.0), 0.1).unwrap().unwrap(), 0.499999, 1e-15);
        assert_eq!(increasing_root(|_| -1.0, -1.0, 0.1), Ok(None));
    }

    #[test]
    fn a_search_that_cannot_finish_is_an_error() {
        let broken = |x: f64| if x < 1.0 { -1.0 } else { f64::NAN };
        assert_eq!(increasing_root(broken, -1.0, 0.1).unwrap_err().kind(), ErrorKind::NotConverged);
        // A tolerance below 0 is never met.
        let endless = brent(|x| Ok(if x < 0.3 { -1.0 } else { 1.0 }), (0.0, -1.0), (1.0, 1.0), -1e-20);
        assert!(endless.unwrap_err().to_string().contains("2200 steps"));
    }

    #[test]
    fn a_tiny_root_keeps_its_digits_in_few_steps() {
        let mut calls = 0;
        let f = |x: f64| {
            calls += 1;
            x * (1.0 + x) - 1e-40
        };
        assert_close(root(f, (0.0, -1e-40), (1.0, 2.0)).unwrap(), 1e-40, 1e-15);
        assert!(calls < 15, "{calls} calls");
    }
}
