//! Charts of a sweep, filled in as its points arrive.

use super::scale::probability_floor;
use super::{Chart, ErrorBar, GridCell, Mark, Scale, Series, Style};
use crate::distinct::distinct;
use crate::explain::{metric_name, parameter_name};
use crate::explore::{Point, Sweep};
use crate::solution::{Accuracy, Quantity, Solution};
use crate::study::{Axis, Target};
use crate::units::{Link, Measure, Unit, exchange};

/// A sweep's metrics along its first axis: one curve for each case and each value of the other axes.
pub(crate) struct Curves {
    pub(crate) metrics: Vec<&'static Quantity>,
    pub(crate) x: Scale,
    /// The first axis's values as they are spelt, if they are not numbers.
    words: Vec<String>,
    link: Option<Link>,
    case_names: Vec<String>,
    /// The other axes' parameters, by path and in words.
    others: Vec<[String; 2]>,
    pub(crate) curves: Vec<Curve>,
}

pub(crate) struct Curve {
    /// Its name for programs, and the parts of its name for people.
    key: String,
    parts: Vec<String>,
    case: usize,
    accuracy: Accuracy,
    /// Each place, with the value of each metric or why there are none. NaN stands for no value.
    pub(crate) points: Vec<(f64, Result<Vec<f64>, String>)>,
    /// At each place, the interval of each metric. It is the value itself where that was not sampled.
    intervals: Vec<Vec<[f64; 2]>>,
    /// At each place that was simulated, each metric's estimate and interval.
    estimates: Vec<Vec<(f64, ErrorBar)>>,
}

impl Curves {
    pub(crate) fn new(sweep: &Sweep, metrics: Vec<&'static Quantity>, link: Option<Link>) -> Self {
        let described = |axis: &Axis| {
            sweep.cases.iter().find_map(|case| Some((case.parameter(axis.path()).ok()?, case.model.name())))
        };
        let name = |axis: &Axis| {
            described(axis).map_or(axis.path().to_owned(), |(parameter, model)| parameter_name(&parameter, model))
        };
        let axis = &sweep.axes[0];
        let parameter = described(axis).map(|(parameter, _)| parameter);
        let is_whole = parameter.as_ref().and_then(|parameter| parameter.range()).is_some_and(|range| range.whole);
        let sample = (0..axis.len()).step_by(axis.len() / 1000 + 1).chain([axis.len() - 1]);
        let numbers = sample.filter_map(|index| parameter.as_ref()?.native(axis.value(index).parse().ok()?).ok());
        // A size is rounded to whole cells, which the axis must still hold.
        let ends = numbers
            .map(|at| if is_whole { (at.floor(), at.ceil()) } else { (at, at) })
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let words: Vec<String> = (0..axis.len()).filter(|_| ends.is_none()).map(|index| axis.value(index)).collect();
        let numbered: String = words.iter().zip(1..).map(|(word, number)| format!(" {number}={word}")).collect();
        let span = ends.unwrap_or((1.0, words.len() as f64));
        let unit = parameter.filter(|_| ends.is_some()).map_or(Unit::None, |parameter| parameter.unit);
        let x = Scale::measuring(axis.path(), &name(axis), unit, link, span.1);
        Self {
            metrics,
            x: Scale {
                label: x.label + &numbered,
                heading: x.heading + &numbered,
                log: axis.is_log(),
                whole: is_whole || ends.is_none(),
                span: Some(span),
                ..x
            },
            words,
            link,
            case_names: sweep.cases.iter().map(|case| case.name.clone()).collect(),
            others: sweep.axes[1..].iter().map(|axis| [axis.path().to_owned(), name(axis)]).collect(),
            curves: Vec::new(),
        }
    }

    /// What one of the unit in which `solution` gives `wanted` comes to on the chart. A point may have a link of its own, or a
    /// model that measures the same thing in another unit.
    fn exchange(&self, solution: &Solution, own_link: Option<Link>, wanted: &Quantity) -> Option<f64> {
        let unit = solution.metrics().iter().find(|metric| metric.key() == wanted.key)?.unit();
        exchange((unit, own_link.filter(|_| unit != Unit::Load).or(self.link)), (wanted.unit, self.link))
    }

    pub(crate) fn add(&mut self, point: &Point) {
        let case = Some(&self.case_names[point.case]).filter(|_| self.case_names.len() > 1 || self.others.is_empty());
        let others = || self.others.iter().zip(&point.values[1..]);
        let key = case
            .cloned()
            .into_iter()
            .chain(others().map(|([path, _], value)| format!("{path}={value}")))
            .collect::<Vec<_>>()
            .join(", ");
        let index = self
            .curves
            .iter()
            .rposition(|curve| curve.case == point.case && curve.key == key)
            .unwrap_or(self.curves.len());
        if index == self.curves.len() {
            let in_words = others().map(|([_, name], value)| {
                format!("{name} {}", value.parse().map_or(value.clone(), |value: Measure| value.to_string()))
            });
            let parts = case.into_iter().flat_map(|name| name.split(", ")).map(str::to_owned).chain(in_words).collect();
            self.curves.push(Curve {
                key,
                parts,
                case: point.case,
                accuracy: Accuracy::Exact,
                points: Vec::new(),
                intervals: Vec::new(),
                estimates: Vec::new(),
            });
        }
        let word = self.words.iter().position(|word| *word == point.values[0]).map(|index| index as f64 + 1.0);
        let x = word.or(point.numbers[0]).unwrap_or(f64::NAN);
        let own_link = point.outcome.as_ref().ok().and_then(|solution| solution.link);
        let scaled = |solution, wanted, value: Option<f64>| {
            value.zip(self.exchange(solution, own_link, wanted)).map_or(f64::NAN, |(value, rate)| value * rate)
        };
        let values = point
            .outcome
            .as_ref()
            .map(|exact| self.metrics.iter().map(|wanted| scaled(exact, wanted, exact.metric(wanted.key))).collect());
        let estimates = point.simulated.as_ref().map(|run| {
            let estimate = |wanted: &&'static Quantity| {
                let [low, high] =
                    [0, 1].map(|end| scaled(&run.solution, wanted, run.interval(wanted.key).map(|ends| ends[end])));
                (scaled(&run.solution, wanted, run.solution.metric(wanted.key)), ErrorBar { x, low, high })
            };
            self.metrics.iter().map(estimate).collect()
        });
        let interval = |wanted: &&'static Quantity| {
            let Ok(solution) = &point.outcome else { return [f64::NAN; 2] };
            let ends = solution.interval(wanted.key).map_or([solution.metric(wanted.key); 2], |ends| ends.map(Some));
            ends.map(|end| scaled(solution, wanted, end))
        };
        let intervals = self.metrics.iter().map(interval).collect();
        let curve = &mut self.curves[index];
        curve.intervals.push(intervals);
        if point.outcome.as_ref().is_ok_and(|solution| solution.approximate) {
            curve.accuracy = Accuracy::Approximate;
        }
        curve.points.push((x, values.map_err(ToString::to_string)));
        curve.estimates.extend(estimates);
    }

    /// The number of the point nearest to `x`.
    pub(crate) fn point_near(&self, x: f64) -> Option<usize> {
        let points = &self.curves.first()?.points;
        let distance = |index: &usize| (points[*index].0 - x).abs();
        (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// Each curve's place in a grid, if their names make one: the first part picks the colour, and the rest the dashes.
    fn grid(&self) -> Option<Vec<GridCell>> {
        let halves: Vec<(&String, &[String])> =
            self.curves.iter().filter_map(|curve| curve.parts.split_first()).collect();
        let firsts = distinct(halves.iter().map(|(first, _)| *first), |first| *first);
        let rests = distinct(halves.iter().map(|(_, rest)| *rest), |rest| *rest);
        let cell = |(first, rest): &(&String, &[String])| {
            Some(GridCell {
                colour: firsts.iter().position(|own| own == first)?,
                dashes: rests.iter().position(|own| own == rest)?,
            })
        };
        let is_full = firsts.len() > 1 && rests.len() > 1 && firsts.len() * rests.len() == self.curves.len();
        halves.iter().map(cell).collect::<Option<_>>().filter(|_| is_full)
    }

    /// The chart of metric number `metric`. Values that spread widely get a log axis, unless `log` says otherwise.
    pub(crate) fn chart(&self, metric: usize, log: Option<bool>, targets: &[Target]) -> Chart {
        let (quantity, grid) = (self.metrics[metric], self.grid());
        let (mut series, mut simulated) = (Vec::new(), Vec::new());
        for (index, curve) in self.curves.iter().enumerate() {
            let (name, cell) = (curve.parts.join(", "), grid.as_ref().map(|grid| grid[index]));
            let points =
                curve.points.iter().map(|(x, values)| (*x, values.as_ref().map_or(f64::NAN, |values| values[metric])));
            let line = Series::new(&name, points.collect(), Style::Line(index));
            let ends = curve.points.iter().zip(&curve.intervals).map(|((x, _), all)| (*x, all[metric]));
            let mut band: Vec<_> = ends.map(|(x, [low, high])| ErrorBar { x, low, high }).collect();
            band.truncate(if band.iter().any(|bar| bar.low < bar.high) { band.len() } else { 0 });
            series.push(
                Series { key: curve.key.clone(), cell, may_jump: band.is_empty(), error_bars: band, ..line }
                    .marked(curve.accuracy),
            );
            let estimates = curve.estimates.iter().map(|estimates| estimates[metric]);
            let (points, error_bars): (_, Vec<_>) =
                estimates.filter(|(_, bar)| bar.high.is_finite()).map(|(y, bar)| ((bar.x, y), bar)).unzip();
            let dots = Series::new(&format!("{name}, simulated"), points, Style::Dots(self.curves.len() + index));
            let cell = cell.or(Some(GridCell { colour: index, dashes: index }));
            simulated.extend((!error_bars.is_empty()).then(|| Series {
                key: format!("{}, simulated", curve.key),
                cell,
                error_bars,
                ..dots
            }));
        }
        series.append(&mut simulated);
        let heights = series.iter().flat_map(|series| &series.points).map(|(_, y)| *y).filter(|&y| y > 0.0);
        let (least, most) = heights.fold((f64::INFINITY, 0.0), |(least, most), y| (y.min(least), y.max(most)));
        let is_chance = quantity.unit == Unit::Probability;
        let own = targets.iter().filter(|target| target.quantity.key == quantity.key);
        let marks: Vec<Mark> = own
            .map(|target| Mark { label: target.condition.to_string(), value: target.bound, vertical: false })
            .collect();
        let y = Scale {
            log: log.unwrap_or(most > if is_chance { 10.0 } else { 50.0 } * least),
            floor: if is_chance { probability_floor(marks.iter().map(|mark| mark.value), most) } else { most * 1e-9 },
            ..Scale::measuring(quantity.key, &metric_name(quantity), quantity.unit, self.link, most)
        };
        let gaps = self.curves.iter().flat_map(|curve| &curve.points).filter(|(_, values)| values.is_err());
        Chart { x: self.x.clone(), y, series, marks, gaps: gaps.map(|(x, _)| *x).collect(), ..Chart::default() }
    }
}
