//! The timeline of a trace: its rate, and its queue with the drops marked.

use super::{Chart, Mark, Scale, Series, Style};
use crate::solution::{Microbursts, Moment};
use crate::units::{Dimension, Measure, Unit};

impl Microbursts {
    /// About so many `stretches` of the `span`, each with the worst that happened in it.
    fn moments(&self, span: (f64, f64), stretches: usize) -> Vec<Moment> {
        let from_overview = || {
            let first = self.overview.partition_point(|own| own.time <= span.0).saturating_sub(1);
            let within = &self.overview[first..self.overview.partition_point(|own| own.time <= span.1).max(first)];
            within
                .chunks(within.len() / stretches + 1)
                .filter_map(|some| some.iter().copied().reduce(Moment::joined))
                .collect()
        };
        self.closeup.as_ref().and_then(|closeup| closeup.moments(span, stretches)).unwrap_or_else(from_overview)
    }

    /// The charts of the rate and of the queue, over a `span` of seconds or else over the whole trace.
    pub(crate) fn charts(&self, span: Option<(f64, f64)>, stretches: usize) -> [Chart; 2] {
        let (from, to) = span.unwrap_or((0.0, self.end.max(1e-9)));
        let moments = self.moments((from, to), stretches.clamp(2, 8192));
        // Far into a long trace, ticks would need too many digits unless they counted from the left edge.
        let origin = if from > 10.0 * (to - from) { from } else { 0.0 };
        let time = if origin > 0.0 { format!("time after {origin:.6} s") } else { "time".to_owned() };
        let x = Scale {
            span: Some((from - origin, to - origin)),
            ..Scale::measuring(&time, &time, Unit::Seconds, None, to - origin)
        };
        let point = |own: &Moment, value: f64| (own.time.max(from) - origin, value);
        let chart = |name: &str, unit: Unit, part: fn(&Moment) -> f64, limit: Option<(&str, f64)>, order: usize| {
            let points: Vec<(f64, f64)> = moments.iter().map(|own| point(own, part(own))).collect();
            let highest = points.iter().map(|(_, value)| *value).fold(0.0, f64::max);
            // A limit far above all that happens would only flatten the curve.
            let limit = limit.filter(|(_, value)| *value > 0.0 && *value <= 4.0 * highest);
            let top = limit.map_or(highest, |(_, value)| value.max(highest)).max(1.0);
            Chart {
                x: x.clone(),
                y: Scale { span: Some((0.0, top)), ..Scale::measuring(name, name, unit, None, top) },
                series: vec![Series::new(name, points, Style::Trace(order))],
                marks: limit
                    .map(|(label, value)| Mark { label: label.to_owned(), value, vertical: false })
                    .into_iter()
                    .collect(),
                ..Chart::default()
            }
        };
        let rate = match self.window {
            0.0 => "rate".to_owned(),
            seconds => format!("rate over {:.3}", Measure::suited(seconds, Dimension::Time)),
        };
        let mut queue = chart("queue", Unit::Bytes, |own| own.queue, self.buffer.map(|buffer| ("buffer", buffer)), 2);
        let drops: Vec<(f64, f64)> =
            moments.iter().filter(|own| own.lost > 0.0).map(|own| point(own, own.queue)).collect();
        queue.series.extend((!drops.is_empty()).then(|| Series::new("drops", drops, Style::Drops)));
        [chart(&rate, Unit::BitsPerSecond, |own| own.rate, Some(("port", self.rate)), 0), queue]
    }
}
