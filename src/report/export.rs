//! A chart in a file: as a picture, or as its data.

use std::path::Path;

use super::{csv, replace};
use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::text::exact;

/// What a chart is exported as.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Picture {
    Svg,
    Csv,
}

impl Picture {
    /// The kind that the name of `path` calls for.
    pub(crate) fn named(path: &Path) -> Result<Self> {
        match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
            Some("svg") => Ok(Self::Svg),
            Some("csv") => Ok(Self::Csv),
            _ => Err(Error::file("export to", path, "the name must end in .svg for the picture, or .csv for its data")),
        }
    }

    /// The most points that a curve needs.
    pub(crate) fn detail(self) -> usize {
        if self == Self::Svg { 1500 } else { usize::MAX }
    }
}

/// Saves a list of bursts as CSV.
pub(crate) fn export_bursts(bursts: &[crate::Burst], path: &Path) -> Result<()> {
    replace(path, super::bursts::burst_data(bursts))
}

/// Saves `charts` that share their horizontal axis, one over another.
pub(crate) fn export(charts: &[Chart], path: &Path) -> Result<()> {
    if Picture::named(path)? == Picture::Svg {
        return replace(path, Chart::stacked_svg(charts));
    }
    let all = || charts.iter().flat_map(|chart| &chart.series);
    let ends = if all().any(|series| !series.error_bars.is_empty()) { &["low", "high"][..] } else { &[] };
    let y = charts.iter().map(|chart| chart.y.heading.as_str()).collect::<Vec<_>>().join(" or ");
    let mut text = csv::line([&["curve", charts.first().map_or("", |chart| &chart.x.heading), &y], ends].concat());
    let number = |value: f64| if value.is_nan() { String::new() } else { exact(value) };
    for series in all() {
        for (index, &(x, y)) in series.points.iter().enumerate() {
            let bar = series.error_bars.get(index).map_or([f64::NAN; 2], |bar| [bar.low, bar.high]);
            let numbers = [x, y].into_iter().chain(bar.into_iter().take(ends.len())).map(number);
            text += &csv::line([series.key.clone()].into_iter().chain(numbers));
        }
    }
    replace(path, text)
}
