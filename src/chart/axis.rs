//! The ends of a chart's axes, and round values to label along them.

use super::{Chart, Scale, Style};
use crate::text::{rounded, significant};

/// An axis with its ends fixed.
#[derive(Clone, Debug)]
pub(super) struct Ruler {
    log: bool,
    factor: f64,
    /// The ends in the ticks' unit, as logarithms on a log axis. The first is the smaller.
    ends: (f64, f64),
    pub(super) ticks: Vec<(f64, String)>,
}

/// Where an axis ends.
#[derive(Clone, Copy, PartialEq)]
enum Ends {
    /// At the least and the greatest value.
    Exact,
    /// At the nearest ticks outside them.
    OnTicks,
}

impl Scale {
    fn can_show(&self, value: f64) -> bool {
        value.is_finite() && (!self.log || value > 0.0)
    }
}

impl Chart {
    fn drawable(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let behind = self.series.iter().any(|series| series.style == Style::Behind);
        let sets_axes = move |style| if behind { style == Style::Behind } else { !matches!(style, Style::Guide(_)) };
        let points = self.series.iter().filter(move |series| sets_axes(series.style)).flat_map(|series| &series.points);
        points.copied().filter(|&(x, y)| self.x.can_show(x) && self.y.can_show(y))
    }

    /// The x axis, with at most about `ticks` intervals.
    pub(super) fn x_ruler(&self, ticks: usize) -> Ruler {
        let values = self.drawable().map(|(x, _)| x).chain(self.gaps.iter().copied());
        Ruler::new(&self.x, values, ticks, Ends::Exact)
    }

    pub(super) fn y_ruler(&self, ticks: usize) -> Ruler {
        let marks = self.marks.iter().filter(|mark| !mark.vertical).map(|mark| mark.value);
        Ruler::new(&self.y, self.drawable().map(|(_, y)| y).chain(marks), ticks, Ends::OnTicks)
    }
}

impl Ruler {
    fn new(scale: &Scale, values: impl Iterator<Item = f64>, ticks: usize, ends: Ends) -> Self {
        let widen = ends == Ends::OnTicks;
        let factor = scale.factor();
        let place = |value: f64| if scale.log { (value * factor).log10() } else { value * factor };
        let shown: Vec<f64> = scale.span.map_or_else(|| values.collect(), |(from, to)| vec![from, to]);
        let places = shown.into_iter().filter(|&value| scale.can_show(value)).map(place);
        let (mut low, mut high) =
            places.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), at| (low.min(at), high.max(at)));
        if low > high {
            (low, high) = if scale.log { (-1.0, 0.0) } else { (0.0, 1.0) };
        }
        if widen && !scale.log && low >= 0.0 && low < 0.4 * high {
            low = 0.0;
        }
        if high - low <= 1e-9 * high.abs().max(1e-290) {
            (low, high) = if scale.log {
                (low - 1.0, high)
            } else {
                (low - 0.1 * low.abs(), high + if high == 0.0 { 1.0 } else { 0.1 * high.abs() })
            };
        }

        let fits = |step: f64| ((high / step - 1e-9).ceil() - (low / step + 1e-9).floor()) <= ticks.max(2) as f64;
        let least = if scale.log || scale.whole && scale.real.is_none() {
            0
        } else {
            ((high - low) / ticks.max(2) as f64).log10().floor() as i32
        };
        let digits: &[f64] = if scale.log { &[1.0, 2.0, 3.0, 4.0, 5.0] } else { &[1.0, 2.0, 5.0] };
        let mut steps = (least..309).flat_map(|power| digits.iter().map(move |digit| digit * 10f64.powi(power)));
        // Fixed ends may hold only one tick of the step that fits, and one tick gives no scale.
        let is_sparse = |step: f64| !widen && (high / step + 1e-9).floor() - (low / step - 1e-9).ceil() <= 2.0;
        let step = steps.find(|&step| fits(step) || is_sparse(step)).unwrap_or(high - low);
        if widen {
            low = (low / step + 1e-9).floor() * step;
            high = (high / step - 1e-9).ceil() * step;
        }
        let at = ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .take(100)
            .map(|count| count as f64 * step);
        let mut values: Vec<f64> = at.map(|at| if scale.log { 10f64.powf(at) } else { at }).collect();
        if scale.log && high - low < 1.5 && ticks > 3 {
            let between = (low.floor() as i32..=high.ceil() as i32)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
            values = between.filter(|value| (low - 1e-9..=high + 1e-9).contains(&value.log10())).collect();
        }
        let label = |value: f64| if scale.log && value < 0.05 { format!("{value:.0e}") } else { significant(value, 6) };
        Self {
            log: scale.log,
            factor,
            ends: (low, high.max(low + 1e-300)),
            ticks: values.into_iter().map(|value| (value / factor, label(rounded(value, 12)))).collect(),
        }
    }

    /// Where `value` lies, with the ends at 0 and 1. `None` if it cannot be drawn.
    pub(super) fn share(&self, value: f64) -> Option<f64> {
        let value = value * self.factor;
        let share = (if self.log { value.log10() } else { value } - self.ends.0) / (self.ends.1 - self.ends.0);
        share.is_finite().then_some(share)
    }
}

/// The part of the segment from `a` to `b` that lies in the unit square.
pub(super) fn clipped(a: (f64, f64), b: (f64, f64)) -> Option<[(f64, f64); 2]> {
    let (mut from, mut to) = (0f64, 1f64);
    for (start, change) in [(a.0, b.0 - a.0), (a.1, b.1 - a.1)] {
        let enter = (-1e-9 - start) / change;
        let leave = (1.0 + 1e-9 - start) / change;
        from = from.max(enter.min(leave));
        to = to.min(enter.max(leave));
    }
    let at = |share: f64| ((a.0 + share * (b.0 - a.0)).clamp(0.0, 1.0), (a.1 + share * (b.1 - a.1)).clamp(0.0, 1.0));
    (from <= to).then(|| [at(from), at(to)])
}

/// The visible pieces of a curve, in the unit square. A point with no neighbour is a piece of no length.
pub(super) fn segments(points: &[(f64, f64)], x: &Ruler, y: &Ruler) -> Vec<[(f64, f64); 2]> {
    let placed: Vec<Option<(f64, f64)>> = points.iter().map(|point| x.share(point.0).zip(y.share(point.1))).collect();
    let piece = |index: usize| {
        clipped(index.checked_sub(1).and_then(|before| placed[before]).or(placed[index])?, placed[index]?)
    };
    (0..placed.len()).filter_map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(log: bool, values: &[f64], ticks: usize) -> Vec<String> {
        let ruler = Ruler::new(&Scale { log, ..Scale::default() }, values.iter().copied(), ticks, Ends::OnTicks);
        ruler.ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn labels_are_round_whatever_the_data() {
        assert_eq!(labels(false, &[0.03, 0.29], 4), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(true, &[1.0, 3e-9, 0.0, f64::NAN], 3), ["1e-9", "1e-6", "1e-3", "1"]);
        assert_eq!(labels(true, &[0.0, f64::INFINITY], 3), ["0.1", "1"]);
        assert_eq!(labels(false, &[0.0], 2), ["0", "0.5", "1"]);
    }

    #[test]
    fn a_narrow_axis_from_zero_keeps_two_labels() {
        for end in 1..2000 {
            let ruler = Ruler::new(&Scale::default(), [0.0, f64::from(end)].into_iter(), 2, Ends::Exact);
            assert!((2..=3).contains(&ruler.ticks.len()), "up to {end}: {:?}", ruler.ticks);
        }
    }
}
