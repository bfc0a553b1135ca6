//! A curve as pieces of line in the unit square.

use super::Series;
use super::axis::Ruler;

/// A step is a jump if it is so many times as steep as the steps beside it, and so large a share of the chart's height.
const STEEPER: f64 = 6.0;
const LEAST_JUMP: f64 = 0.08;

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

impl Series {
    /// The visible pieces, each ending at a point. A point that is joined to none before it is a piece of no length.
    pub(super) fn pieces(&self, x: &Ruler, y: &Ruler) -> Vec<[(f64, f64); 2]> {
        let placed: Vec<Option<(f64, f64)>> =
            self.points.iter().map(|point| x.share(point.0).zip(y.share(point.1))).collect();
        let step = |index: usize| placed.get(index.checked_sub(1)?).copied()?.zip(placed.get(index).copied()?);
        let slope = |(from, to): ((f64, f64), (f64, f64))| ((to.1 - from.1) / (to.0 - from.0)).abs();
        let jumps = |index: usize| {
            let beside =
                [step(index.wrapping_sub(1)), step(index + 1)].into_iter().flatten().map(slope).reduce(f64::max);
            let stands_out = step(index).zip(beside).is_some_and(|(own @ (from, to), beside)| {
                (to.1 - from.1).abs() > LEAST_JUMP && slope(own) > STEEPER * beside
            });
            // A few points far apart cannot tell a jump from a bend.
            self.may_jump && placed.len() > 10 && stands_out
        };
        let is_joined =
            |index: &usize| !matches!(self.style, super::Style::Dots(_) | super::Style::Drops) && !jumps(*index);
        let piece = |index: usize| {
            clipped(
                Some(index).filter(is_joined).and_then(step).map(|(from, _)| from).or(placed[index])?,
                placed[index]?,
            )
        };
        (0..placed.len()).filter_map(piece).collect()
    }

    /// The visible parts of its error bars. One that reaches 0 on a log axis runs off the bottom.
    pub(super) fn bars(&self, x: &Ruler, y: &Ruler) -> Vec<[(f64, f64); 2]> {
        let bar = |bar: &super::ErrorBar| {
            clipped((x.share(bar.x)?, y.share(bar.low).unwrap_or(-1.0)), (x.share(bar.x)?, y.share(bar.high)?))
        };
        self.error_bars.iter().filter(|_| matches!(self.style, super::Style::Dots(_))).filter_map(bar).collect()
    }
}
