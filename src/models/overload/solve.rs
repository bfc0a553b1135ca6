//! The metrics and distributions of one class, or of the surrogate for several. `periods.rs` finds the build-up X and the
//! drain Y, and `wiener_hopf.rs` solves Lindley's equation Q' = (Q + X - Y)+.

use super::periods::{BurstProcess, DEVIATIONS, Period};
use super::*;
use crate::models::rounding_at;
use crate::numeric::{Budget, TIE};
use crate::solution::{Detail, Event, LISTED_DOWN_TO, Place};

pub(super) const ROUTE: &str = "Wiener-Hopf";

/// A term of the build-up's tail with less weight shows in no value listed, even if it is the slowest to fall.
const UNSEEN_TERM: f64 = 1e-60;

/// A surrogate with fewer bursts under way comes from a saddle point at infinity, and stands for nothing.
const FEWEST_ERLANGS: f64 = 1e-100;

pub(super) fn solve(model: &Overload, meter: &mut Meter) -> Result<Solution> {
    let classes = model.active();
    let mut solution = meter.solution(ROUTE);
    solution.put(LOAD, model.offered_load());
    let peak: Option<f64> = classes.iter().map(|class| Some(class.sources? as f64 * class.cell_rate)).sum();
    if peak.is_some_and(|peak| peak <= model.capacity * (1.0 + TIE)) {
        solution
            .notes
            .push("the traffic can never exceed the capacity, so there are no overloads and no queue".to_owned());
        for &quantity in &METRICS[1..] {
            let zero = [OVERLOAD_FRACTION, BACKLOG, MEAN_PEAK].iter().any(|zero| zero.key == quantity.key);
            solution.put(quantity, zero.then_some(0.0));
        }
        LAWS[1..].iter().for_each(|queue| solution.read(queue, |_| Event::Unknown, |_| 0.0));
        if classes.len() > 1 {
            solution.put(EXACT_FRACTION, 0.0);
        }
        put_second_moments(None, &mut solution);
        return Ok(solution);
    }
    if let [class] = classes[..] {
        let periods = put_periods(class, model.capacity / class.cell_rate, &mut solution, meter)?;
        put_second_moments(Some(periods), &mut solution);
        return Ok(solution);
    }

    let class = mix::surrogate(&classes, model.capacity, model.fit)?;
    let room = (model.capacity / class.cell_rate).round();
    let mut periods = None;
    if class.erlangs() < room && class.erlangs() > FEWEST_ERLANGS {
        solution.warn("approximate: all but load and the exact_ metrics are those of a one-class surrogate");
        periods = Some(put_periods(class, room, &mut solution, meter)?);
    } else {
        solution.warn("no stable one-class surrogate fits this mix, so only the exact_ metrics are given");
        METRICS[1..].iter().for_each(|quantity| solution.put(quantity, None));
        solution.uncomputed.extend(METRICS[1..].iter().chain(SECOND_MOMENTS).chain(LAWS).map(|quantity| quantity.key));
    }
    mix::put_exact_means(&classes, model.capacity, &mut solution, meter)?;
    for (quantity, value) in
        [(SURROGATE_RATE, class.cell_rate), (SURROGATE_ERLANGS, class.erlangs()), (SURROGATE_CAPACITY, room)]
    {
        solution.put(quantity, value.is_finite().then_some(value));
    }
    put_second_moments(periods, &mut solution);
    Ok(solution)
}

fn put_second_moments(periods: Option<[Period; 2]>, solution: &mut Solution) {
    let values = periods.map(|[overload, slack]| {
        [overload.length_scv, slack.length_scv, slack.volume_scv, overload.correlation, slack.correlation]
    });
    for (index, quantity) in SECOND_MOMENTS.iter().enumerate() {
        // A slack period too long for a double has no moments either.
        solution.put(quantity, values.map(|values| values[index]).filter(|value| value.is_finite()));
    }
}

/// Solves one class on a link with `room` for so many of its bursts. Returns its overload and slack periods.
fn put_periods(class: BurstClass, room: f64, solution: &mut Solution, meter: &mut Meter) -> Result<[Period; 2]> {
    let process = BurstProcess::new(class, room, meter.depth)?;
    let (overload, slack) = (process.overload(), process.slack());
    let mut buildup = process.overload_chain().modes(meter)?;
    buildup.retain(|mode| mode.weight > meter.depth.negligible(UNSEEN_TERM));
    let drain_cost = (room - class.erlangs() + DEVIATIONS * class.erlangs().sqrt()) as usize + 20;
    let [queue, peak] = wiener_hopf::solve(&buildup, |s| process.drain_transform(s), drain_cost, meter)?;

    let seconds = class.mean_duration;
    let cells = class.mean_duration * class.cell_rate;
    solution.put_rare(OVERLOAD_FRACTION, overload.length / (overload.length + slack.length), Event::Possible);
    solution.put(MEAN_OVERLOAD, overload.length * seconds);
    solution.put(MEAN_SLACK, slack.length * seconds);
    solution.put(MEAN_BUILDUP, overload.volume * cells);
    solution.put(MEAN_DRAIN, slack.volume * cells);
    solution.put(BUILDUP_SCV, overload.volume_scv);
    solution.put(MEAN_RECOVERY, overload.volume * seconds);
    solution.put(MEAN_BUSY, (overload.length + overload.volume) * seconds);
    solution.put_rare(BACKLOG, queue.iter().map(|mode| mode.weight).sum(), Event::Possible);
    solution.put(MEAN_PEAK, (wiener_hopf::mean(&queue) + overload.volume) * cells);
    // The far end of a listed tail has the error of its rate, times the 46 e-folds that it has fallen by.
    meter.concede(-LISTED_DOWN_TO.ln() * rounding_at(class.erlangs() / room));
    for (quantity, modes) in LAWS.iter().zip([buildup, queue, peak]) {
        solution.read(
            quantity,
            |_| Event::Possible,
            |place| match place {
                Place::Percentile(tail) => wiener_hopf::percentile(&modes, tail) * cells,
                Place::Over(size) => wiener_hopf::tail(&modes, size / cells),
            },
        );
        if meter.detail == Detail::Full {
            solution.put_distribution(wiener_hopf::listed(quantity, &modes, cells));
        }
    }
    Ok([overload, slack])
}
