//! A law's parameters: their paths, ranges and help.

use super::kinds::KINDS;
use super::{Histogram, LARGEST_VALUE, Law, Pgf};
use crate::form::{self, Describe, Form, Range, Reads, Sense, Value, numbers_in, share_out};
use crate::numeric::TIE;
use crate::text::{exact, significant};
use crate::units::Unit;

/// What a law is the law of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// A number of slots, at least 1.
    Duration,
    /// The slots of an ON period, at a cell a slot.
    Burst,
    /// The cells that arrive in a slot, perhaps none.
    Arrivals,
    /// The cells that arrive at some other interval, perhaps none.
    Cells,
    /// The cells of a batch, at least 1.
    Batch,
}

/// The laws that describe the gaps between cells, and nothing else.
const OF_GAPS: [&str; 2] = ["Ipp", "Smoothed"];

const MEAN: Range = Range::real(1.0, 1e9);
const SMALL_CHANCE: Range = Range::real(1e-9, 1.0);
const MOST_COMPONENTS: usize = 32;

/// Tables longer than this are shown as one line, although each row still has its paths.
const ROWS_SHOWN: usize = 6;

impl Role {
    pub(super) fn least(self) -> u64 {
        matches!(self, Self::Duration | Self::Burst | Self::Batch).into()
    }

    fn values(self) -> Range {
        Range::whole(self.least(), LARGEST_VALUE).of(self.sense())
    }

    /// Those of `kinds` that suit it, and the `current` one.
    fn offered(self, kinds: &[&'static str], current: &str) -> Vec<&'static str> {
        kinds
            .iter()
            .copied()
            .filter(|kind| self == Self::Duration || !OF_GAPS.contains(kind) || *kind == current)
            .collect()
    }

    fn sense(self) -> Sense {
        if self == Self::Burst { Sense::Burst } else { Sense::Amount }
    }

    /// The unit of a value, and of the mean.
    fn units(self) -> (Unit, Unit) {
        match self {
            Self::Duration | Self::Burst => (Unit::Slots, Unit::Slots),
            Self::Arrivals => (Unit::Cells, Unit::Load),
            Self::Cells | Self::Batch => (Unit::Cells, Unit::Cells),
        }
    }
}

/// A law on its own, so that it can be checked before its mean is taken.
#[derive(Clone)]
struct Alone(Law, Role);

impl Describe for Alone {
    fn describe(&mut self, form: &mut Form) {
        self.0.describe(form, "law", self.1, "");
    }
}

impl Law {
    /// Describes the law under `key`. Setting `key` itself takes a kind's name, or a whole law such as `Fixed(4)`.
    pub(crate) fn describe(&mut self, form: &mut Form, key: &'static str, role: Role, help: &'static str) {
        let kinds = &KINDS[2 * role.least() as usize..];
        match form.entry(key, Unit::None, help, || Value::Choice(self.kind(), role.offered(kinds, self.kind()))) {
            Some(text) if text.contains('(') => form.typed(key, text).into_iter().for_each(|law| *self = law),
            Some(text) => {
                if let Some(kind) =
                    form.option(key, text, kinds).map(|at| kinds[at]).filter(|&kind| kind != self.kind())
                {
                    *self = self.as_kind(kind, role);
                }
            }
            None => {}
        }
        if form.checking() && role.least() > 0 && matches!(self, Self::Poisson { .. } | Self::Binomial { p: ..1.0, .. })
        {
            let problem =
                format!("must be at least 1, but {} can be 0. Choose from: {}", self.kind(), kinds.join(", "));
            form.reject(key, problem);
        }
        if role == Role::Burst && OF_GAPS.contains(&self.kind()) {
            form.caution(key, || {
                format!("{} is a law of gaps between cells, and here it sets the length of a burst at the link's full rate; to pace senders, use the Port model", self.kind())
            });
        }
        form.nested(key, |form| self.describe_fields(form, role));
    }

    /// The law, if its own parameters are valid.
    pub(crate) fn checked(&self, role: Role) -> Option<Pgf> {
        form::check(&Alone(self.clone(), role)).ok().map(|()| Pgf::from(self))
    }

    fn describe_fields(&mut self, form: &mut Form, role: Role) {
        let (unit, mean_unit) = role.units();
        let values = role.values();
        let means = MEAN.of(role.sense());
        let from_one = Range { min: 1.0, ..values };
        let span = |form: &mut Form, min: &mut u64, max: &mut u64, values: Range| {
            form.whole("min", min, values, unit, "The least value.");
            form.whole("max", max, values, unit, "The greatest value.");
            if form.checking() && max < min {
                form.reject("max", format!("must be at least min, which is {min}"));
            }
        };
        let file = |form: &mut Form, histogram: &mut Histogram, reads: Reads| {
            histogram.describe(form, reads, values, unit);
            check_table(form, "file", &histogram.rows, role);
        };
        match self {
            Self::Fixed(value) => form.whole("value", value, values, unit, "The one value that it takes."),
            Self::Uniform { min, max } => span(form, min, max, values),
            Self::Table(rows) => describe_table(form, rows, role),
            Self::TableFile(histogram) => file(form, histogram, Reads::Weights),
            Self::CdfFile(histogram) => file(form, histogram, Reads::Cumulative),
            Self::CdfBytesFile(histogram) => file(form, histogram, Reads::CumulativeBytes),
            Self::Poisson { mean } => {
                _ = form.real("mean", mean, Range::real(0.0, 1e6), mean_unit, "The mean number of cells.")
            }
            Self::Binomial { n, p } => {
                form.whole("n", n, values, Unit::None, "How many independent inputs there are.");
                form.real("p", p, Range::PROBABILITY, Unit::Probability, "The chance that one input sends a cell.");
            }
            Self::Geometric { mean } => {
                _ = form.real("mean", mean, means, mean_unit, "The mean. The law has no memory.")
            }
            Self::NegativeBinomial { mean, shape } => {
                form.real("mean", mean, means, mean_unit, "The mean.");
                form.real(
                    "shape",
                    shape,
                    Range::real(1e-3, 1e6),
                    Unit::None,
                    "1 is geometric; larger is more regular.",
                );
            }
            Self::GeometricMix(parts) => describe_mix(form, parts, means, mean_unit),
            Self::ReverseGeometric { max, g } => {
                form.whole("max", max, from_one, unit, "The greatest value.");
                form.real("g", g, Range::PROBABILITY, Unit::Probability, "The chance of the greatest value.");
            }
            Self::Pareto { shape, min, max } => {
                form.real(
                    "shape",
                    shape,
                    Range::real(0.01, 50.0),
                    Unit::None,
                    "The tail's exponent; smaller is heavier.",
                );
                span(form, min, max, from_one);
            }
            Self::Ipp { mean_on, mean_off, rate } => {
                form.real("mean_on", mean_on, MEAN, Unit::Slots, "The mean length of a burst.");
                form.real("mean_off", mean_off, MEAN, Unit::Slots, "The mean silence between bursts.");
                form.real("rate", rate, SMALL_CHANCE, Unit::Load, "The chance of a cell in an ON slot.");
            }
            Self::Smoothed { load, cycle, mean_on } => {
                form.real("load", load, SMALL_CHANCE, Unit::Load, "The share of the link that it uses.");
                form.real("cycle", cycle, MEAN, Unit::Slots, "The mean ON and OFF periods together.");
                form.real("mean_on", mean_on, MEAN, Unit::Slots, "The mean ON period. Longer is smoother.");
                check_smoothing(form, *load * *cycle, *cycle, *mean_on);
            }
        }
    }
}

fn check_smoothing(form: &mut Form, cells_a_cycle: f64, cycle: f64, mean_on: f64) {
    let show = |value| significant(value, 7);
    if !form.checking() {
    } else if mean_on < cells_a_cycle * (1.0 - TIE) {
        form.reject(
            "mean_on",
            format!("must be at least load x cycle = {}, or the cells do not fit", show(cells_a_cycle)),
        );
    } else if mean_on > cycle {
        form.reject("mean_on", format!("must be at most the cycle, which is {}", show(cycle)));
    } else if mean_on < cycle && mean_on > cycle - 1.0 + 1e-9 {
        form.reject(
            "mean_on",
            format!("leaves under one slot OFF; use at most {}, or {}", show(cycle - 1.0), show(cycle)),
        );
    }
}

/// Lists `pairs` as one line of text under `key`, and returns the pairs typed in its place.
fn pairs_line(
    form: &mut Form,
    key: &'static str,
    help: &'static str,
    pairs: impl Iterator<Item = (f64, f64)>,
) -> Option<Vec<(f64, f64)>> {
    let line = || Value::Text(pairs.map(|(a, b)| format!("{}:{}", exact(a), exact(b))).collect::<Vec<_>>().join(" "));
    match numbers_in(form.entry(key, Unit::None, help, line)?) {
        Ok(numbers) if !numbers.is_empty() && numbers.len() % 2 == 0 => {
            return Some(numbers.chunks(2).map(|pair| (pair[0], pair[1])).collect());
        }
        Ok(_) => form.reject(key, format!("needs pairs of numbers. {help}")),
        Err(problem) => form.reject(key, problem),
    }
    None
}

const SHARE_HELP: &str = "Its probability. The others are scaled to keep the sum at 1.";

fn describe_table(form: &mut Form, rows: &mut Vec<(u64, f64)>, role: Role) {
    let pairs = rows.iter().map(|&(value, chance)| (value as f64, chance));
    if let Some(typed) = pairs_line(form, "table", "Pairs of value:probability, such as 1:0.6 25:0.4", pairs) {
        match typed.iter().find(|(value, _)| !role.values().contains(*value)) {
            Some((value, _)) => form.reject("table", format!("each value {}", role.values().complaint(&exact(*value)))),
            None => *rows = typed.into_iter().map(|(value, chance)| (value as u64, chance)).collect(),
        }
    }
    check_table(form, "table", rows, role);
    let shown = if form.listing() && rows.len() > ROWS_SHOWN || form.checking() { 0 } else { rows.len() };
    for row in 0..shown {
        form.nested(row, |form| {
            form.whole("value", &mut rows[row].0, role.values(), role.units().0, "One value of the table.");
            if form.real("probability", &mut rows[row].1, Range::PROBABILITY, Unit::Probability, SHARE_HELP) {
                share_out(rows.iter_mut().map(|(_, chance)| chance), row);
            }
        });
    }
}

fn check_table(form: &mut Form, key: &'static str, rows: &[(u64, f64)], role: Role) {
    if !form.checking() {
    } else if rows.len() > LARGEST_VALUE as usize {
        form.reject(key, format!("has {} rows, past the limit of {LARGEST_VALUE}", rows.len()));
    } else if let Some((value, _)) =
        rows.iter().find(|&&(value, chance)| chance != 0.0 && !role.values().contains(value as f64))
    {
        form.reject(key, format!("each value {}", role.values().complaint(&value.to_string())));
    }
    form.check_shares(key, rows.iter().map(|(_, chance)| *chance));
}

fn describe_mix(form: &mut Form, parts: &mut Vec<(f64, f64)>, means: Range, unit: Unit) {
    if let Some(typed) =
        pairs_line(form, "mix", "Pairs of probability:mean, such as 0.7:2 0.3:9", parts.iter().copied())
    {
        *parts = typed;
    }
    if form.checking() && parts.len() > MOST_COMPONENTS {
        form.reject("mix", format!("has {} components, past the limit of {MOST_COMPONENTS}", parts.len()));
    }
    form.check_shares("mix", parts.iter().map(|(share, _)| *share));
    for part in 0..parts.len() {
        form.nested(part, |form| {
            if form.real("probability", &mut parts[part].0, Range::PROBABILITY, Unit::Probability, SHARE_HELP) {
                share_out(parts.iter_mut().map(|(share, _)| share), part);
            }
            form.real("mean", &mut parts[part].1, means, unit, "The mean of this geometric component.");
        });
    }
}
