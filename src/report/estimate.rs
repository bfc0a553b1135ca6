//! Sampled numbers in words: with their intervals, and only the digits that they have.

use super::with_unit;
use crate::solution::Metric;
use crate::text::{rounded, significant};
use crate::units::{Link, Measure};

/// The significant digits of `metric` that mean something: those down to the first that its interval could change.
pub(crate) fn digits_of(metric: &Metric) -> usize {
    (1.0 / metric.spread()).log10().ceil().clamp(1.0, 6.0) as usize + usize::from(leads_with_one(metric))
}

/// A value such as 1.4e-9 would move by more than its interval if it lost its last digit.
fn leads_with_one(metric: &Metric) -> bool {
    metric.spread() > 1e-5 && metric.value().is_some_and(|value| format!("{value:e}").starts_with('1'))
}

/// The reach of its interval, such as `±4%`. `None` if it has no interval, or no value.
pub(crate) fn plus_minus(metric: &Metric) -> Option<String> {
    let percent = 100.0 * metric.spread();
    let digits = if format!("{percent:e}").starts_with('1') { 2 } else { 1 };
    match percent {
        0.0 => None,
        _ if metric.value().is_none_or(|value| value == 0.0) => None,
        ..0.01 => Some("±0.01%".to_owned()),
        ..1000.0 => Some(format!("±{}%", significant(rounded(percent, digits), 3))),
        _ => Some("rough".to_owned()),
    }
}

/// The upper end of the interval of a metric that has nothing else to show.
pub(crate) fn upper_bound(metric: &Metric) -> Option<f64> {
    metric
        .interval()
        .map(|[_, high]| high)
        .filter(|&high| high > 0.0 && metric.value().is_none_or(|value| value == 0.0))
}

/// `metric` in full, as in `7.3e-4 ±4%`, or `< 3e-7` for an event that was never seen.
pub(crate) fn in_words(metric: &Metric, link: Option<Link>) -> String {
    let digits = digits_of(metric);
    // A value is rounded in the unit that it is shown in.
    let spelt = |value: f64, digits: usize| match metric.real(value, link).filter(|_| metric.unit().is_real()) {
        Some(real) => format!("{:.6}", Measure { number: rounded(real.number, digits), ..real }),
        None => with_unit(if digits < 6 { rounded(value, digits) } else { value }, 6, metric.unit(), link),
    };
    match (upper_bound(metric), metric.value()) {
        (Some(high), _) => format!("< {}", spelt(high, 2)),
        (_, Some(value)) => {
            [Some(spelt(value, digits)), plus_minus(metric)].into_iter().flatten().collect::<Vec<_>>().join(" ")
        }
        _ => "-".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solution::quantities;

    quantities! { _ALL: LOSS = "loss", "loss", Probability; DELAY = "delay", "delay", Seconds; }

    #[test]
    fn an_estimate_has_only_the_digits_that_its_interval_allows() {
        let words = |quantity, value, interval| {
            in_words(&Metric { interval: Some(interval), ..Metric::new(quantity, value) }, None)
        };
        assert_eq!(words(LOSS, Some(7.2928e-4), [7e-4, 7.58e-4]), "7.3e-4 ±4%");
        assert_eq!(words(DELAY, Some(253.562e-6), [253e-6, 254e-6]), "254 µs ±0.2%");
        assert_eq!(words(DELAY, Some(253.562e-6), [200e-6, 300e-6]), "300 µs ±20%");
        assert_eq!(words(LOSS, None, [0.0, 3.12e-7]), "< 3.1e-7");
    }
}
