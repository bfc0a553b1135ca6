//! Roots of functions of one real variable.

use std::convert::Infallible;

/// A root of `f` between two points `(x, f(x))` of opposite sign, by Brent's method, to the relative `tolerance`.
///
/// `f` may be infinite near an end of the bracket, which is then halved.
pub(crate) fn brent<E>(
    mut f: impl FnMut(f64) -> Result<f64, E>,
    one: (f64, f64),
    other: (f64, f64),
    tolerance: f64,
) -> Result<f64, E> {
    // `best` and `far` bracket the root; `last` is the best point before the latest step.
    let (mut best, mut far, mut last) = (other, one, one);
    let (mut step, mut step_before) = (other.0 - one.0, other.0 - one.0);
    for _ in 0..2200 {
        if far.1.abs() < best.1.abs() {
            (last, best, far) = (best, far, best);
        }
        let least = tolerance * best.0.abs() + f64::MIN_POSITIVE;
        let half = (far.0 - best.0) / 2.0;
        if half.abs() <= least || best.1 == 0.0 {
            break;
        }
        let guess = interpolated_step(best, far, last);
        let useful = (0.0..1.5).contains(&(guess / half)) && guess.abs() < step_before.abs() / 2.0;
        (step_before, step) = if useful && step_before.abs() >= least { (step, guess) } else { (half, half) };
        last = best;
        best.0 += if step.abs() > least { step } else { least.copysign(half) };
        best.1 = f(best.0)?;
        if (best.1 > 0.0) == (far.1 > 0.0) {
            far = last;
            (step, step_before) = (best.0 - last.0, best.0 - last.0);
        }
    }
    Ok(best.0)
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
pub(crate) fn root(mut f: impl FnMut(f64) -> f64, one: (f64, f64), other: (f64, f64)) -> f64 {
    let Ok(root) = brent(|x| Ok::<_, Infallible>(f(x)), one, other, f64::EPSILON);
    root
}

/// The positive root of an increasing `f` that starts at `at_zero < 0`, or `None` if there is none up to 700, where
/// `e^x` nears overflow.
pub(crate) fn increasing_root(mut f: impl FnMut(f64) -> f64, at_zero: f64, guess: f64) -> Option<f64> {
    const FURTHEST: f64 = 700.0;
    let (mut below, mut x) = ((0.0, at_zero), guess.clamp(1e-300, FURTHEST));
    loop {
        let value = f(x);
        if value > 0.0 {
            return Some(root(f, below, (x, value)));
        }
        if x == FURTHEST {
            return None;
        }
        (below, x) = ((x, value), (3.0 * x).min(FURTHEST));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn a_root_beside_a_singularity_is_found() {
        let f = |x: f64| if x < 0.5 { 1.0 / (0.5 - x) - 1e6 } else { f64::INFINITY };
        assert_close(increasing_root(f, f(0.0), 0.1).unwrap(), 0.499999, 1e-15);
        assert_eq!(increasing_root(|_| -1.0, -1.0, 0.1), None);
    }

    #[test]
    fn a_tiny_root_keeps_its_digits_in_few_steps() {
        let mut calls = 0;
        let f = |x: f64| {
            calls += 1;
            x * (1.0 + x) - 1e-40
        };
        assert_close(root(f, (0.0, -1e-40), (1.0, 2.0)), 1e-40, 1e-15);
        assert!(calls < 15, "{calls} calls");
    }
}
