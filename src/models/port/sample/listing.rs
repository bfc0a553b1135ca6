//! Choosing the points at which a sampled tail is listed.

use crate::models::port::answer::Estimate;
use crate::models::port::fluid::least_listed;
use crate::models::port::histogram::Scale;

/// No two listed points are nearer than this share of the range, but for the two that show an atom at the top.
const NEAREST: f64 = 1.0 / 600.0;

/// The `tail` at the first so many `edges`, for as far as it has values. It is 0 from the `ceiling` on.
pub(super) fn listed(
    scale: &Scale,
    ceiling: f64,
    edges: usize,
    tail: impl Fn(usize) -> Estimate,
) -> Vec<(f64, Estimate)> {
    let Some(first) = tail(0).value else {
        let is_always_0 = ceiling == 0.0 && tail(0).interval.is_some();
        return is_always_0.then_some((0.0, Estimate::exact(0.0))).into_iter().collect();
    };
    let under_ceiling = (0..edges).take_while(|&edge| scale.value_of(edge) < ceiling).count();
    let all: Vec<usize> = (0..under_ceiling).collect();
    let shown = all.partition_point(|&edge| tail(edge).value.is_some_and(|value| value >= least_listed(first)));
    let step = NEAREST * scale.value_of(shown.saturating_sub(1));
    let mut points: Vec<(f64, Estimate)> = Vec::new();
    for edge in 0..(shown + 1).min(under_ceiling) {
        let (at, before) = (scale.value_of(edge), points.last().copied());
        if before.is_some_and(|(earlier, _)| at - earlier < step) && edge + 1 < shown {
            continue;
        }
        // Neighbouring points may come from different samplers, and a tail must not rise.
        if let Estimate { value: Some(value), interval: Some([low, high]) } = tail(edge) {
            let value = value.min(before.and_then(|(_, tail)| tail.value).unwrap_or(1.0));
            points.push((at, Estimate { value: Some(value), interval: Some([low.min(value), high]) }));
        }
    }
    let has_reached_ceiling = shown == under_ceiling && scale.value_of(under_ceiling) >= ceiling;
    points.extend(has_reached_ceiling.then_some((ceiling, Estimate::exact(0.0))));
    points
}
