//! What an axis measures, and in what unit it shows that.

use crate::text::{rounded, significant};
use crate::units::{Interval, Link, Measure, RealUnit, Unit, in_real_units};

/// With no target, a log axis of probabilities ends here: one cell in hours on the fastest links.
const USUAL_FLOOR: f64 = 1e-15;

/// With targets, it ends so far under the lowest.
const PAST_TARGET: f64 = 1e-3;

/// How one axis is laid out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scale {
    pub(crate) label: String,
    /// The heading of the values in exported data, which stay in the model's own unit.
    pub(crate) heading: String,
    /// The model's own unit, and the link that turns real ones into it.
    pub(crate) native: Option<(Unit, Option<Link>)>,
    /// One of that, in the real unit that the ticks are in.
    pub(crate) real: Option<Measure>,
    pub(crate) log: bool,
    /// Whether the values are whole numbers, so that ticks must be too.
    pub(crate) whole: bool,
    /// Fixed ends. With `None` they follow the data.
    pub(crate) span: Option<(f64, f64)>,
    /// The least value that matters, if the ends follow the data.
    pub(crate) floor: f64,
}

/// The least probability worth showing, given the `targets` on it and the `greatest` value. If everything lies lower than
/// the usual floor, as many decades are shown from the top.
pub(super) fn probability_floor(targets: impl Iterator<Item = f64>, greatest: f64) -> f64 {
    let floor = targets
        .filter(|&target| target > 0.0)
        .reduce(f64::min)
        .map_or(USUAL_FLOOR, |lowest| rounded(lowest * PAST_TARGET, 6));
    if greatest > 100.0 * floor { floor } else { greatest * USUAL_FLOOR }
}

impl Scale {
    /// An axis of values in `unit` up to about `largest`, in real units if there are any. `key` is its name for programs, and
    /// `name` for people.
    pub(crate) fn measuring(key: &str, name: &str, unit: Unit, link: Option<Link>, largest: f64) -> Self {
        let suited =
            in_real_units(if largest.is_normal() { largest } else { 1.0 }, unit, link).and_then(|largest| largest.unit);
        let symbol = suited.map_or(if unit == Unit::Load { "" } else { unit.symbol() }, |suited| suited.name);
        Self {
            label: if symbol.is_empty() { name.to_owned() } else { format!("{name} ({symbol})") },
            heading: native_heading(key, unit, link),
            native: Some((unit, link)),
            real: suited.zip(unit.conversion(link)).map(|(suited, one)| Measure::of(one.factor, suited)),
            ..Self::default()
        }
    }

    /// The same axis of sizes with its ticks in a case's own `terms`, such as packets.
    pub(super) fn in_terms(self, terms: Option<RealUnit>) -> Self {
        let Some(terms) = terms.filter(|_| matches!(self.native, Some((Unit::Bytes, _)))) else { return self };
        let name = self.label.rsplit_once(" (").map_or(self.label.as_str(), |(name, _)| name);
        Self { label: format!("{name} ({})", terms.name), real: Some(Measure::of(1.0, terms)), ..self }
    }

    /// The ticks' units in one of the model's.
    pub(crate) fn factor(&self) -> f64 {
        self.real.map_or(1.0, |real| real.number)
    }

    /// `value` to six digits, in a real unit if there is one.
    pub(crate) fn measure(&self, value: f64) -> Measure {
        let real = |one: Measure| Some(Measure::suited(rounded(value * one.base(), 6), one.dimension()?));
        self.real.and_then(real).unwrap_or(rounded(value, 6).into())
    }

    pub(crate) fn reading(&self, value: f64) -> String {
        let terms = self.real.and_then(|real| real.unit).filter(|unit| unit.factor != 1.0);
        format!("{:.6}", terms.map_or_else(|| self.measure(value), |terms| Measure::of(value, terms)))
    }

    /// The ends of `range` in the model's own unit, the lesser first.
    pub(crate) fn span_of(&self, range: Interval) -> Result<(f64, f64), String> {
        let (unit, link) = self.native.unwrap_or((Unit::Probability, None));
        let (from, to) = range.converted(|end| end.native(unit, link))?;
        match (from.min(to), from.max(to)) {
            (low, high) if low == high => Err("its two ends must differ".to_owned()),
            (low, _) if self.log && low <= 0.0 => {
                Err("a log axis cannot reach 0; give an end above 0, or make the axis linear".to_owned())
            }
            span => Ok(span),
        }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.is_finite() && (!self.log || value > 0.0)
    }
}

/// `key` with its own unit, and what one of that is on the `link`.
fn native_heading(key: &str, unit: Unit, link: Option<Link>) -> String {
    match (unit.symbol(), link.and_then(|link| link.real(1.0, unit))) {
        ("", _) => key.to_owned(),
        (_, None) if unit == Unit::Load => key.to_owned(),
        (symbol, None) => format!("{key} ({symbol})"),
        (_, Some((size, real))) if unit == Unit::Load => format!("{key} (1 = {} {real})", significant(size, 4)),
        (symbol, Some((size, real))) => format!("{key} ({symbol} of {} {real})", significant(size, 4)),
    }
}
