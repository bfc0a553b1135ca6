//! Charts as plain data, drawn as text, SVG or CSV.

mod axis;
mod canvas;
mod curves;
mod laws;
mod svg;

pub(crate) use canvas::{Canvas, Glyphs, Ink, LegendEntry};
pub(crate) use curves::Curves;
pub(crate) use laws::{LawChart, LawView};

use crate::solution::Accuracy;
use crate::text::significant;
use crate::units::{Link, Measure, Unit, in_real_units};

/// Curves on shared axes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chart {
    pub(crate) title: String,
    pub(crate) x: Scale,
    pub(crate) y: Scale,
    pub(crate) series: Vec<Series>,
    pub(crate) marks: Vec<Mark>,
    /// The places along x where a point has no answer.
    pub(crate) gaps: Vec<f64>,
}

/// How one axis is laid out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scale {
    pub(crate) label: String,
    /// The heading of the values in exported data, which stay in the model's own unit.
    pub(crate) heading: String,
    /// The real unit that the ticks are in, and how many of it make one of the model's.
    pub(crate) real: Option<Measure>,
    pub(crate) log: bool,
    /// Whether the values are whole numbers, so that ticks must be too.
    pub(crate) whole: bool,
    /// Fixed ends. With `None` they follow the data.
    pub(crate) span: Option<(f64, f64)>,
}

/// One curve. A point that cannot be drawn, such as NaN or 0 on a log axis, breaks the line.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) name: String,
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) style: Style,
}

/// How a curve is drawn. The number picks its colour and symbol.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    Line(usize),
    /// Symbols alone, for estimates.
    Dots(usize),
    /// A thin line that the axes need not hold, for approximations.
    Guide(usize),
    /// A faint line behind the others, for the answer that an iterate approaches. It alone then sets the axes.
    Behind,
}

/// A target, drawn as a line right across the chart.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub(crate) label: String,
    pub(crate) value: f64,
    pub(crate) vertical: bool,
}

impl Series {
    pub(crate) fn new(name: &str, points: Vec<(f64, f64)>, style: Style) -> Self {
        Self { name: name.to_owned(), points, style }
    }

    /// The same curve, with a name that says so if it is approximate.
    fn marked(self, accuracy: Accuracy) -> Self {
        if accuracy == Accuracy::Exact { self } else { Self { name: self.name + " (approx.)", ..self } }
    }
}

impl Scale {
    /// An axis of values in `unit` up to about `largest`, in real units if there are any.
    fn measuring(name: &str, unit: Unit, link: Option<Link>, largest: f64) -> Self {
        let suited =
            in_real_units(if largest.is_normal() { largest } else { 1.0 }, unit, link).and_then(|largest| largest.unit);
        let real = suited.zip(unit.conversion(link)).map(|(suited, one)| Measure::of(one.factor, suited));
        let heading = native_heading(name, unit, link);
        Self {
            label: suited.map_or(heading.clone(), |unit| format!("{name} ({})", unit.name)),
            heading,
            real,
            ..Self::default()
        }
    }

    /// The ticks' units in one of the model's.
    pub(crate) fn factor(&self) -> f64 {
        self.real.map_or(1.0, |real| real.number)
    }

    /// `value` as a cursor shows it.
    pub(crate) fn reading(&self, value: f64) -> String {
        let real = |one: Measure| Some(Measure::suited(value * one.base(), one.dimension()?));
        format!("{:.6}", self.real.and_then(real).unwrap_or(value.into()))
    }
}

/// `name` with its own unit, and what one of that is on the `link`.
fn native_heading(name: &str, unit: Unit, link: Option<Link>) -> String {
    match (unit.symbol(), link.and_then(|link| link.real(1.0, unit))) {
        ("", _) => name.to_owned(),
        (_, None) if unit == Unit::Load => name.to_owned(),
        (symbol, None) => format!("{name} ({symbol})"),
        (_, Some((size, real))) if unit == Unit::Load => format!("{name} (1 = {} {real})", significant(size, 4)),
        (symbol, Some((size, real))) => format!("{name} ({symbol} of {} {real})", significant(size, 4)),
    }
}
