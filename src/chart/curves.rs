//! Charts of a sweep, filled in as its points arrive.

use super::{Chart, Mark, Scale, Series, Style};
use crate::explore::{Point, Sweep};
use crate::solution::{Accuracy, Quantity};
use crate::study::Target;
use crate::units::{Link, Unit, exchange};

/// A sweep's metrics along its first axis: one curve for each case and each value of the other axes.
pub(crate) struct Curves {
    pub(crate) metrics: Vec<&'static Quantity>,
    pub(crate) path: String,
    /// The first axis's values as they are spelt, if they are not numbers.
    words: Vec<String>,
    unit: Unit,
    link: Option<Link>,
    log: bool,
    whole: bool,
    pub(crate) span: (f64, f64),
    case_names: Vec<String>,
    other_paths: Vec<String>,
    pub(crate) curves: Vec<Curve>,
}

pub(crate) struct Curve {
    pub(crate) name: String,
    case: usize,
    accuracy: Accuracy,
    /// Each place, with the value of each metric or why there are none. NaN stands for no value.
    pub(crate) points: Vec<(f64, Result<Vec<f64>, String>)>,
}

impl Curves {
    pub(crate) fn new(sweep: &Sweep, metrics: Vec<&'static Quantity>, link: Option<Link>) -> Self {
        let axis = &sweep.axes[0];
        let parameter = sweep.cases.iter().find_map(|case| case.parameter(axis.path()).ok());
        let sample: Vec<String> = (0..axis.len())
            .step_by(axis.len() / 1000 + 1)
            .chain([axis.len() - 1])
            .map(|index| axis.value(index))
            .collect();
        let native = |text: &String| parameter.as_ref()?.native(text.parse().ok()?).ok();
        let numbers: Vec<f64> = sample.iter().filter_map(native).collect();
        let words: Vec<String> =
            if numbers.is_empty() { (0..axis.len()).map(|index| axis.value(index)).collect() } else { Vec::new() };
        // A size is rounded to whole cells, which the axis must still hold.
        let is_whole = parameter.as_ref().and_then(|parameter| parameter.range()).is_some_and(|range| range.whole);
        let numbers: Vec<f64> =
            numbers.into_iter().flat_map(|at| if is_whole { [at.floor(), at.ceil()] } else { [at; 2] }).collect();
        let ends =
            numbers.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &at| (low.min(at), high.max(at)));
        Self {
            metrics,
            path: axis.path().to_owned(),
            unit: parameter.as_ref().map_or(Unit::None, |parameter| parameter.unit),
            link,
            log: axis.is_log(),
            whole: !words.is_empty() || is_whole,
            span: if words.is_empty() { ends } else { (1.0, words.len() as f64) },
            words,
            case_names: sweep.cases.iter().map(|case| case.name.clone()).collect(),
            other_paths: sweep.axes[1..].iter().map(|axis| axis.path().to_owned()).collect(),
            curves: Vec::new(),
        }
    }

    pub(crate) fn add(&mut self, point: &Point) {
        let others = self.other_paths.iter().zip(&point.values[1..]).map(|(path, value)| format!("{path}={value}"));
        let case = Some(self.case_names[point.case].clone())
            .filter(|_| self.case_names.len() > 1 || self.other_paths.is_empty());
        let name = case.into_iter().chain(others).collect::<Vec<_>>().join(", ");
        let index =
            self.curves.iter().rposition(|curve| curve.case == point.case && curve.name == name).unwrap_or_else(|| {
                self.curves.push(Curve { name, case: point.case, accuracy: Accuracy::Exact, points: Vec::new() });
                self.curves.len() - 1
            });
        let place = self.words.iter().position(|word| *word == point.values[0]).map(|index| index as f64 + 1.0);
        let curve = &mut self.curves[index];
        let values = point.outcome.as_ref().map(|solution| {
            if solution.approximate {
                curve.accuracy = Accuracy::Approximate;
            }
            // A point may have a link of its own, or a model that measures the same thing in another unit.
            let value = |wanted: &&Quantity| {
                let own = solution.metrics().iter().find(|metric| metric.key() == wanted.key)?;
                let link = solution.link.filter(|_| own.unit() != Unit::Load).or(self.link);
                Some(own.value()? * exchange((own.unit(), link), (wanted.unit, self.link))?)
            };
            self.metrics.iter().map(|wanted| value(wanted).unwrap_or(f64::NAN)).collect()
        });
        curve.points.push((place.or(point.numbers[0]).unwrap_or(f64::NAN), values.map_err(ToString::to_string)));
    }

    /// The number of the point nearest to this share of the way along the chart.
    pub(crate) fn point_near(&self, share: f64) -> Option<usize> {
        let place = |x: f64| if self.log { x.ln() } else { x };
        let points = &self.curves.first()?.points;
        let distance = |index: &usize| {
            (place(points[*index].0) - place(self.span.0) - share * (place(self.span.1) - place(self.span.0))).abs()
        };
        (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The chart of metric number `metric`. Probabilities get a log axis, unless `log` says otherwise.
    pub(crate) fn chart(&self, metric: usize, log: Option<bool>, targets: &[Target]) -> Chart {
        let quantity = self.metrics[metric];
        let series = self.curves.iter().enumerate().map(|(index, curve)| {
            let points =
                curve.points.iter().map(|(x, values)| (*x, values.as_ref().map_or(f64::NAN, |values| values[metric])));
            Series::new(&curve.name, points.collect(), Style::Line(index)).marked(curve.accuracy)
        });
        let series: Vec<Series> = series.collect();
        let heights = series.iter().flat_map(|series| &series.points).map(|(_, y)| *y).filter(|&y| y > 0.0);
        let (least, most) = heights.fold((f64::INFINITY, 0.0), |(least, most), y| (y.min(least), y.max(most)));
        let log = log.unwrap_or(most > if quantity.unit == Unit::Probability { 10.0 } else { 50.0 } * least);
        let own = targets.iter().filter(|target| target.quantity.key == quantity.key);
        let numbered: String = self.words.iter().zip(1..).map(|(word, number)| format!(" {number}={word}")).collect();
        let x = Scale::measuring(&self.path, self.unit, self.link, self.span.1);
        Chart {
            title: String::new(),
            x: Scale {
                label: x.label + &numbered,
                heading: x.heading + &numbered,
                log: self.log,
                whole: self.whole,
                span: Some(self.span),
                ..x
            },
            y: Scale { log, ..Scale::measuring(quantity.key, quantity.unit, self.link, most) },
            series,
            marks: own
                .map(|target| Mark { label: target.condition.to_string(), value: target.bound, vertical: false })
                .collect(),
            gaps: self
                .curves
                .iter()
                .flat_map(|curve| &curve.points)
                .filter(|(_, values)| values.is_err())
                .map(|(x, _)| *x)
                .collect(),
        }
    }
}
