//! The ends of a chart's axes, and round values to label along them.

use super::{Chart, Scale, Style};
use crate::text::{alike, rounded};

/// A value within this share of a step from a tick is on it.
const ON_A_TICK: f64 = 1e-9;

/// An axis with its ends fixed. Places along it are in the ticks' unit, and are logarithms on a log axis.
#[derive(Clone, Debug)]
pub(super) struct Ruler {
    log: bool,
    factor: f64,
    /// The first is the smaller.
    ends: (f64, f64),
    pub(super) ticks: Vec<Tick>,
}

#[derive(Clone, Debug)]
pub(super) struct Tick {
    /// Where it lies, with the ends at 0 and 1.
    pub(super) share: f64,
    pub(super) label: String,
}

/// What an axis must hold.
pub(super) struct Extent<'a> {
    scale: &'a Scale,
    low: f64,
    high: f64,
    /// Whether the ends may move out to the nearest ticks.
    is_loose: bool,
    /// The places of the targets across it.
    marks: Vec<f64>,
}

impl Chart {
    fn drawable(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let behind = self.series.iter().any(|series| series.style == Style::Behind);
        let sets_axes = move |style| if behind { style == Style::Behind } else { !matches!(style, Style::Guide(_)) };
        let series = self.series.iter().filter(move |series| sets_axes(series.style));
        let bars =
            series.clone().flat_map(|series| &series.error_bars).flat_map(|bar| [(bar.x, bar.low), (bar.x, bar.high)]);
        series
            .flat_map(|series| &series.points)
            .copied()
            .chain(bars)
            .filter(|&(x, y)| self.x.can_show(x) && self.y.can_show(y))
    }

    pub(super) fn x_extent(&self) -> Extent<'_> {
        Extent {
            is_loose: false,
            ..Extent::new(&self.x, self.drawable().map(|(x, _)| x).chain(self.gaps.iter().copied()))
        }
    }

    pub(super) fn y_extent(&self) -> Extent<'_> {
        let marks =
            || self.marks.iter().filter(|mark| !mark.vertical && self.y.can_show(mark.value)).map(|mark| mark.value);
        let in_view = |(x, _): &(f64, f64)| self.x.span.is_none_or(|(from, to)| (from..=to).contains(x));
        let heights = self.drawable().filter(in_view).map(|(_, y)| if self.y.log { y.max(self.y.floor) } else { y });
        let mut extent = Extent::new(&self.y, heights.chain(marks()));
        if extent.is_loose && !self.y.log && (0.0..0.4 * extent.high).contains(&extent.low) {
            extent.low = 0.0;
        }
        extent.marks = marks().map(|mark| extent.place(mark)).collect();
        extent
    }

    /// The values at the two ends of the x axis, and of the y axis.
    pub(crate) fn spans(&self) -> [(f64, f64); 2] {
        [self.x_extent(), self.y_extent()].map(|extent| {
            let value = |place: f64| if extent.scale.log { 10f64.powf(place) } else { place } / extent.scale.factor();
            (value(extent.low), value(extent.high))
        })
    }
}

impl<'a> Extent<'a> {
    fn new(scale: &'a Scale, values: impl Iterator<Item = f64>) -> Self {
        let mut extent = Self {
            scale,
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
            is_loose: scale.span.is_none(),
            marks: Vec::new(),
        };
        let shown: Vec<f64> = scale.span.map_or_else(|| values.collect(), |(from, to)| vec![from, to]);
        for value in shown.into_iter().filter(|&value| scale.can_show(value)) {
            let place = extent.place(value).clamp(-1e300, 1e300);
            (extent.low, extent.high) = (extent.low.min(place), extent.high.max(place));
        }
        let (low, high) = (extent.low, extent.high);
        (extent.low, extent.high) = match (low > high, high - low <= 1e-9 * high.abs().max(1e-290), scale.log) {
            (true, _, true) => (-1.0, 0.0),
            (true, _, false) => (0.0, 1.0),
            (_, true, true) => (low - 1.0, high),
            (_, true, false) if high.abs() < 1e-280 => (0.0, 1.0),
            (_, true, false) => (low - 0.1 * low.abs(), high + 0.1 * high.abs()),
            _ => (low, high),
        };
        extent
    }

    fn place(&self, value: f64) -> f64 {
        let value = value * self.scale.factor();
        if self.scale.log { value.log10() } else { value }
    }

    /// The round steps between ticks that give at most `most` of them, from the finest.
    fn steps(&self, most: usize) -> impl Iterator<Item = f64> {
        let finest = (self.high - self.low) / most as f64;
        let is_whole = self.scale.log || self.scale.whole && self.scale.real.is_none();
        let first = (finest.log10().floor() as i32).max(if is_whole { 0 } else { -305 });
        let digits: &[f64] = if self.scale.log { &[1.0, 2.0, 3.0, 4.0, 5.0] } else { &[1.0, 2.0, 5.0] };
        let steps = (first..first + 4).flat_map(move |power| digits.iter().map(move |digit| digit * 10f64.powi(power)));
        steps.filter(move |step| *step >= finest * (1.0 - ON_A_TICK))
    }

    fn outward(&self, step: f64) -> (f64, f64) {
        ((self.low / step + ON_A_TICK).floor() * step, (self.high / step - ON_A_TICK).ceil() * step)
    }

    /// For a picture, with at most about `most` steps.
    pub(super) fn ruler(&self, most: usize) -> Ruler {
        let step = self.steps(most).next().unwrap_or(self.high - self.low);
        self.ruled(if self.is_loose { self.outward(step) } else { (self.low, self.high) }, step)
    }

    /// For `cells` characters across. Ticks are a whole number of them apart, and at least `apart` unless that leaves just one.
    pub(super) fn in_columns(&self, cells: usize, apart: usize) -> Ruler {
        let (room, span) = ((cells - 1) as f64, self.high - self.low);
        let has_two = |step: &f64| (self.high / step + ON_A_TICK).floor() > (self.low / step - ON_A_TICK).ceil();
        let fitting = self.steps((cells / apart).clamp(1, 12)).next().filter(has_two);
        let step = fitting.or_else(|| self.steps(8).filter(has_two).last()).unwrap_or(span);
        let columns = (step / span * room + ON_A_TICK).floor().max(1.0);
        self.ruled((self.low, self.low + (step / columns * room).max(span)), step)
    }

    /// For `cells` rows. Every tick lies in the middle of its row, and no target shares a row with a tick of another value.
    /// Of the ends that allow that, the closest are taken.
    pub(super) fn in_rows(&self, cells: usize) -> Ruler {
        let room = cells - 1;
        let closest = (room / 9 + 1).max(1 + usize::from(room >= 8));
        let layouts = self
            .steps(room)
            .flat_map(|step| (closest..=(room / 2).max(closest)).map(move |rows| (step, step / rows as f64)));
        let fitted = layouts.filter_map(|(step, row)| {
            // The ends need only be on rows, which lie a whole number of them from a tick.
            let (low, high) = self.outward(row);
            let spare = row * room as f64 - (high - low);
            let ends = if self.scale.log { (low - spare, high) } else { (low, high + spare) };
            let misleads =
                |mark: &f64| (ON_A_TICK * step..=0.5 * row).contains(&(mark - (mark / step).round() * step).abs());
            let cost = row
                * if self.marks.iter().any(misleads) { 3.0 } else { 1.0 }
                * if step > 4.5 * row { 1.15 } else { 1.0 };
            (spare > -ON_A_TICK * step).then_some((cost, (ends, step)))
        });
        fitted
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or_else(|| self.ruler(2), |(_, (ends, step))| self.ruled(ends, step))
    }

    fn ruled(&self, (low, high): (f64, f64), step: f64) -> Ruler {
        let counts = (low / step - ON_A_TICK).ceil() as i64..=(high / step + ON_A_TICK).floor() as i64;
        let mut places: Vec<f64> = counts.take(100).map(|count| count as f64 * step).collect();
        if self.scale.log && high - low < 1.5 {
            let between = (low.floor() as i32..=high.ceil() as i32)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|digit: f64| digit.log10() + f64::from(power)));
            places = between.filter(|place| (low - ON_A_TICK..=high + ON_A_TICK).contains(place)).collect();
        }
        let values: Vec<Option<f64>> = places
            .iter()
            .map(|&place| Some(rounded(if self.scale.log { 10f64.powf(place) } else { place }, 12)))
            .collect();
        let mut labels = alike(&values, 6, 12);
        if labels.concat().contains('e') {
            let short =
                |value: f64| if value == 0.0 || value == 1.0 { value.to_string() } else { format!("{value:e}") };
            labels = values.into_iter().flatten().map(short).collect();
        }
        let ticks = places.iter().zip(labels).map(|(place, label)| Tick { share: (place - low) / (high - low), label });
        Ruler { log: self.scale.log, factor: self.scale.factor(), ends: (low, high), ticks: ticks.collect() }
    }
}

impl Ruler {
    /// Where `value` lies, with the ends at 0 and 1. `None` if it cannot be drawn.
    pub(super) fn share(&self, value: f64) -> Option<f64> {
        let value = value * self.factor;
        let share = (if self.log { value.log10() } else { value } - self.ends.0) / (self.ends.1 - self.ends.0);
        share.is_finite().then_some(share)
    }

    /// The value at `share`.
    pub(super) fn value(&self, share: f64) -> f64 {
        let place = self.ends.0 + share * (self.ends.1 - self.ends.0);
        (if self.log { 10f64.powf(place) } else { place }) / self.factor
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(log: bool, values: &[f64], ticks: usize) -> Vec<String> {
        let ruler = Extent::new(&Scale { log, ..Scale::default() }, values.iter().copied()).ruler(ticks);
        ruler.ticks.into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn labels_are_round_and_of_one_format_whatever_the_data() {
        assert_eq!(labels(false, &[0.03, 0.29], 4), ["0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(true, &[1.0, 3e-9, 0.0, f64::NAN], 3), ["1e-9", "1e-6", "1e-3", "1"]);
        assert_eq!(labels(true, &[0.2, 2e-4], 4), ["1e-4", "1e-3", "1e-2", "1e-1", "1"]);
        assert_eq!(labels(false, &[0.0], 2), ["0", "0.5", "1"]);
    }

    #[test]
    fn a_narrow_axis_keeps_two_labels_an_even_number_of_columns_apart() {
        for (end, cells) in (1..2000).flat_map(|end| [15, 41].map(|cells| (end, cells))) {
            let ruler = Extent::new(&Scale::default(), [0.0, f64::from(end)].into_iter()).in_columns(cells, 7);
            let columns: Vec<f64> = ruler.ticks.iter().map(|tick| tick.share * (cells - 1) as f64).collect();
            assert!(columns.len() >= 2 && columns.iter().all(|column| (column - column.round()).abs() < 1e-6), "{end}");
            assert!(ruler.share(end.into()).unwrap() <= 1.0 + 1e-9);
        }
    }

    #[test]
    fn labels_fall_on_their_rows_and_a_target_on_no_other_s() {
        let scale = Scale { log: true, ..Scale::default() };
        for (decades, cells) in (10..20).flat_map(|decades| (9..40).map(move |cells| (decades, cells))) {
            let extent = Extent { marks: vec![-9.0], ..Extent::new(&scale, [1.0, 0.1f64.powi(decades)].into_iter()) };
            let ruler = extent.in_rows(cells);
            let row = |share: f64| share * (cells - 1) as f64;
            for tick in &ruler.ticks {
                assert!((row(tick.share) - row(tick.share).round()).abs() < 1e-6);
                assert_eq!(row(tick.share).round() == row(ruler.share(1e-9).unwrap()).round(), tick.label == "1e-9");
            }
            assert!(ruler.share(0.1f64.powi(decades)).unwrap() > -1e-9);
        }
    }
}
