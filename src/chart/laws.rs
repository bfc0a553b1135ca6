//! Charts of distributions.

use super::{Chart, Mark, Scale, Series, Style};
use crate::solution::{Accuracy, Distribution, Solution};
use crate::study::Target;
use crate::units::{Link, Unit, exchange};

/// How distributions are shown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LawView {
    /// The chance of each value, and not of exceeding it.
    pub(crate) mass: bool,
    pub(crate) linear: bool,
    /// Whether the asymptotes are laid over the tail.
    pub(crate) guides: bool,
    /// The stretch of values in view. With `None`, all that can be seen.
    pub(crate) window: Option<(f64, f64)>,
}

/// The laws of one name from several solutions, ready to be charted.
pub(crate) struct LawChart<'a> {
    pub(crate) view: LawView,
    key: &'a str,
    link: Option<Link>,
    laws: Vec<Curve<'a>>,
}

struct Curve<'a> {
    name: &'a str,
    accuracy: Accuracy,
    law: &'a Distribution,
    style: Style,
    /// One of the law's own unit, in that of the first law.
    stretch: f64,
}

impl Curve<'_> {
    fn x(&self, index: usize) -> f64 {
        self.law.x(index) * self.stretch
    }

    /// The first entry at or past `x`, or else the last.
    fn index_at(&self, x: f64) -> usize {
        let x = x / self.stretch;
        let index = self.law.grid().map_or(x.ceil() as usize, |grid| grid.partition_point(|&point| point < x));
        index.min(self.law.tail().len() - 1)
    }
}

impl<'a> LawChart<'a> {
    pub(crate) fn new(key: &'a str, view: LawView, link: Option<Link>) -> Self {
        Self { view, key, link, laws: Vec::new() }
    }

    /// Adds the law from `solution`, if it has one of this name whose unit can share an axis with the others.
    pub(crate) fn add(&mut self, name: &'a str, solution: &'a Solution, style: Style) {
        // An iterate and a simulation say what they are by their names.
        let is_named = solution.stop == crate::Stop::Unconverged || matches!(style, Style::Dots(_));
        let accuracy = if is_named { Accuracy::Exact } else { solution.accuracy() };
        let Some(law) = solution.distribution(self.key) else { return };
        let first = self.laws.first().map_or(law, |first| first.law);
        let stretch = exchange((law.unit(), self.link), (first.unit(), self.link));
        self.laws.extend(stretch.map(|stretch| Curve { name, accuracy, law, style, stretch }));
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.laws.iter().all(|Curve { law, .. }| law.pmf().is_some())
    }

    /// The greatest value that can be seen: on a linear scale, the far tail cannot.
    pub(crate) fn extent(&self) -> f64 {
        let behind = self.laws.iter().any(|Curve { style, .. }| *style == Style::Behind);
        let end = |curve: &Curve| {
            let tail = curve.law.tail();
            let share = if self.view.linear { 1e-3 } else { 0.0 };
            curve.x(tail.partition_point(|&value| value > share * tail[0]).min(tail.len() - 1))
        };
        let ends = self.laws.iter().filter(|Curve { style, .. }| !behind || *style == Style::Behind).map(end);
        ends.fold(if self.is_whole() { 1.0 } else { f64::MIN_POSITIVE }, f64::max)
    }

    pub(crate) fn span(&self) -> (f64, f64) {
        self.view.window.unwrap_or((0.0, self.extent()))
    }

    fn height(&self, law: &Distribution, index: usize) -> f64 {
        let tail = law.tail();
        let next = (index + 1).min(law.tail().len() - 1);
        match law.pmf() {
            _ if !self.view.mass => tail[index],
            Some(pmf) => pmf[index],
            None => (tail[index] - tail[next]) / (law.x(next) - law.x(index)),
        }
    }

    /// Each curve's style, and its height at `x`, where it is listed so far.
    pub(crate) fn heights_at(&self, x: f64) -> impl Iterator<Item = (Style, Option<f64>)> {
        let height = move |curve: &Curve| {
            let law = curve.law;
            let (index, last) = (curve.index_at(x), law.tail().len() - 1);
            if x > curve.x(last) {
                return (law.tail()[last] == 0.0).then_some(0.0);
            }
            let before = index.saturating_sub(1);
            let here = self.height(law, index);
            // Between the points of a grid, a tail is close to exponential.
            let back = (curve.x(index) - x) / (curve.x(index) - curve.x(before));
            let between = here * (self.height(law, before) / here).powf(back);
            Some(if between.is_finite() { between } else { here }).filter(|height| height.is_finite())
        };
        self.laws.iter().map(move |curve| (curve.style, height(curve)))
    }

    /// The chart, with about `detail` points on a curve at most. Thinning keeps the highs and lows of a mass function.
    pub(crate) fn chart(&self, detail: usize, targets: &[Target]) -> Chart {
        let Some(quantity) = self.laws.first().map(|Curve { law, .. }| law.quantity) else { return Chart::default() };
        let (span, mut series) = (self.span(), Vec::new());
        for curve @ &Curve { name, accuracy, law, style, .. } in &self.laws {
            let first = curve.index_at(span.0);
            let last = curve.index_at(span.1);
            let stride = ((last - first) / detail + 1).max(1);
            let mut indices = vec![first];
            for start in (first..=last).step_by(stride) {
                let run = start..if self.view.mass { (start + stride).min(last + 1) } else { start + 1 };
                let by_height = |a: &usize, b: &usize| self.height(law, *a).total_cmp(&self.height(law, *b));
                let mut extremes = [run.clone().min_by(by_height), run.max_by(by_height)];
                extremes.sort_unstable();
                indices.extend(extremes.into_iter().flatten());
            }
            indices.push(last);
            indices.dedup();
            // What lies under the listing's end is noise to a reader, and would only stretch the axis.
            let point = |&index: &usize| {
                (
                    curve.x(index),
                    Some(self.height(law, index))
                        .filter(|&y| y >= 1e-20 || self.view.linear || detail == usize::MAX)
                        .unwrap_or(0.0),
                )
            };
            series.push(Series::new(name, indices.iter().map(point).collect(), style).marked(accuracy));
        }
        for (index, guide) in
            self.laws[0].law.asymptotes.iter().enumerate().filter(|_| self.view.guides && !self.view.mass)
        {
            let places = (0..=100).map(|step| span.0 + (span.1 - span.0) * f64::from(step) / 100.0);
            let points = places.map(|x| (x, guide.coefficient * (-guide.decay * x).exp())).collect();
            series.push(Series::new(guide.name, points, Style::Guide(5 + index)));
        }
        let mark = |target: &Target| {
            let stretch = exchange((target.quantity.unit, self.link), (quantity.unit, self.link));
            let vertical = stretch.is_some();
            let shown = vertical || target.quantity.unit == Unit::Probability && !self.view.mass;
            (shown && target.quantity.chart == Some(self.key)).then(|| Mark {
                label: target.condition.to_string(),
                value: target.bound * stretch.unwrap_or(1.0),
                vertical,
            })
        };
        let label = match (self.view.mass, self.is_whole()) {
            (false, _) => format!("P({} > x)", self.key),
            (true, true) => format!("P({} = x)", self.key),
            (true, false) => format!("density of {}", self.key),
        };
        Chart {
            x: Scale {
                whole: self.is_whole(),
                span: Some(span),
                ..Scale::measuring("x", quantity.unit, self.link, span.1)
            },
            y: Scale { heading: label.clone(), label, log: !self.view.linear, ..Scale::default() },
            series,
            marks: targets.iter().filter_map(mark).collect(),
            ..Chart::default()
        }
    }
}
