//! Choosing a route to the levels, and reading the answer off them.

use super::content::{Buffer, Content};
use super::counts::StateSpace;
use super::pole::{Root, heavy_load_estimates, mean_content};
use super::series::Series;
use super::{ActiveClass, OnOff, POLE, POLE_HEAVY_1, POLE_HEAVY_2, TAIL_COEFFICIENT, levels, transform};
use crate::error::{Error, ErrorKind, Result};
use crate::models::route::{Attempt, Chosen, Route, choose};
use crate::models::{CLOSED_FORM, CONTENT, DELAY, DELAY_P999, LOAD, LOSS, MEAN_CONTENT, MEAN_DELAY};
use crate::numeric::Weights;
use crate::solution::{Asymptote, Event, Meter, P999, Solution};

/// The most states that the level route takes on.
const MOST_STATES: f64 = 20_000.0;

/// At load 1 the two roots of `G(z) = z` meet, and the transform has a double pole. With the load nearer than this, their
/// residues cancel too many of its digits.
const ROOTS_APART: f64 = 1e-6;

/// If every source is OFF less often than this, the content as good as never falls from the top.
const NEVER_ALL_OFF: f64 = 1e-30;

const LEVELS: &str = "level by level";
const TRANSFORM: &str = "transform";

pub(super) fn solve(model: &OnOff, meter: &mut Meter) -> Result<Solution> {
    let (classes, load) = (model.active(), model.total_load());
    let root = Root::dominant(&classes, load)?;
    let mut solution = meter.solution(CLOSED_FORM);
    let content = match content(model, &classes, root.as_ref(), &mut solution, meter) {
        Err(error) if model.buffer.is_none() && error.kind() == ErrorKind::TooCostly => {
            solution.warn_of_omission(format!("only the closed forms are given, without the distributions: {error}"));
            solution.uncomputed.extend([DELAY_P999.key, CONTENT.key, DELAY.key]);
            None
        }
        content => Some(content?),
    };
    let delay =
        content.as_ref().map(|content| content.weights.clone().without_first()).filter(|delay| delay.total() > 0.0);

    solution.put(LOAD, load);
    if let (Some(_), Some(content)) = (model.buffer, &content) {
        solution.put(MEAN_CONTENT, content.weights.mean());
        solution.put(MEAN_DELAY, delay.as_ref().map(Weights::mean));
    } else {
        solution.put(MEAN_CONTENT, mean_content(&classes, load));
        solution.put(MEAN_DELAY, (load > 0.0).then(|| mean_content(&classes, load) / load));
    }
    solution.put(DELAY_P999, delay.as_ref().map(|delay| delay.quantile(P999) as f64));
    match (model.buffer, &content) {
        (Some(_), Some(content)) if load > 0.0 => {
            solution.put_rare(LOSS, content.loss, Event::possible_if(root.is_some()))
        }
        (Some(_), _) => solution.put(LOSS, None),
        (None, _) => {}
    }
    content.into_iter().for_each(|content| solution.put_law(CONTENT, content.weights));
    delay.into_iter().for_each(|delay| solution.put_law(DELAY, delay));
    put_tail(&classes, load, root.filter(|_| load < 1.0), model.buffer, &mut solution);
    Ok(solution)
}

/// Adds the asymptotes to the content's chart and, for an infinite `buffer`, their parameters to the metrics.
fn put_tail(classes: &[ActiveClass], load: f64, pole: Option<Root>, buffer: Option<u64>, solution: &mut Solution) {
    let estimates = pole.as_ref().map_or([None; 2], |_| heavy_load_estimates(classes, load));
    let coefficient = pole.as_ref().map(|pole| (1.0 - load) * pole.residue);
    if buffer.is_none() {
        solution.put(POLE, pole.as_ref().map(|pole| pole.tilt.exp()));
        solution.put(TAIL_COEFFICIENT, coefficient);
        solution.put(POLE_HEAVY_1, estimates[0].map(|excess| 1.0 + excess));
        solution.put(POLE_HEAVY_2, estimates[1].map(|excess| 1.0 + excess));
    }
    if let (Some(content), Some(pole), Some(coefficient)) = (solution.distributions.first_mut(), pole, coefficient) {
        content.asymptotes.push(Asymptote { name: "asymptote", coefficient, decay: pole.tilt });
        content.asymptotes.extend(estimates[0].map(|excess| Asymptote {
            name: "heavy load",
            coefficient,
            decay: excess.ln_1p(),
        }));
    }
}

fn content(
    model: &OnOff,
    classes: &[ActiveClass],
    root: Option<&Root>,
    solution: &mut Solution,
    meter: &mut Meter,
) -> Result<Content> {
    let all_off_share = classes.iter().map(|class| class.count as f64 * (-class.load).ln_1p()).sum::<f64>().exp();
    let load = model.total_load();
    let buffer = Buffer { size: model.buffer.map(|size| size as usize), load, all_off_share, depth: meter.depth };
    if classes.iter().map(|class| class.count).sum::<u64>() <= 1 {
        return Ok(Content { weights: vec![1.0 - load, load].into(), loss: 0.0, error: 0.0 });
    }
    if let Some(size) = buffer.size.filter(|_| all_off_share < NEVER_ALL_OFF) {
        let weights: Vec<f64> = (0..=size).map(|level| f64::from(level == size)).collect();
        return Ok(Content { weights: weights.into(), loss: 1.0 - 1.0 / load, error: 0.0 });
    }
    let Chosen { route, answer: content, .. } = by_best_route(classes, root, buffer, meter)?;
    solution.route = route;
    solution.concede(
        content.error,
        "the far tail and the loss",
        "they lie near the rounding of the sums that give them",
    );
    Ok(content)
}

fn by_best_route(
    classes: &[ActiveClass],
    root: Option<&Root>,
    buffer: Buffer,
    meter: &mut Meter,
) -> Result<Chosen<Content>> {
    let attempt = |content: Content| Attempt::Solved { error: content.error, answer: content };
    let space = StateSpace::new(classes, root.filter(|root| root.tilt > 0.0))?;
    let apart = root.filter(|_| (buffer.load - 1.0).abs() > ROOTS_APART);
    if apart.is_none() && space.states > MOST_STATES {
        return Err(Error::too_costly(
            "within 1e-6 of load 1 these sources have too many phases between them; move the load a little, or shorten the ON periods",
        ));
    }
    let series = apart.map(|root| Series::new(classes, root)).transpose()?;
    // The levels settle within about twenty times the sources' memory, and building the chain costs as much as a hundred.
    let height = series.as_ref().map_or(0.0, |series| 20.0 * series.memory);
    let levels = buffer.size.map_or(height, |size| height.min(size as f64)) + 100.0;
    let by_levels = Route::new(LEVELS, (space.states <= MOST_STATES).then(|| space.states.powi(2) * levels), |meter| {
        levels::content(classes, &space, root, buffer, meter).map(attempt)
    });
    let by_transform = series.zip(apart).map(|(mut series, root)| {
        // The first circle is usually followed by one more.
        let cost = 2.0 * series.cost(transform::first_size(&series), 1);
        Route::new(TRANSFORM, cost, move |meter| {
            transform::content(classes, &mut series, root, buffer, meter).map(attempt)
        })
    });
    choose(by_transform.into_iter().chain([by_levels]), meter)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::models::SourceClass;
    use crate::numeric::assert_close;
    use crate::solution::Detail;
    use crate::traffic::Law;

    fn on_period() -> impl Strategy<Value = Law> {
        prop_oneof![
            (1.0..8.0).prop_map(|mean| Law::Geometric { mean }),
            (1u64..4).prop_map(Law::Fixed),
            (1.5..5.0).prop_map(|mean| Law::NegativeBinomial { mean, shape: 2.0 }),
            (0.1..0.9).prop_map(|share: f64| Law::GeometricMix(vec![(share, 1.5), (1.0 - share, 6.0)])),
            Just(Law::Table(vec![(1, 0.5), (3, 0.5)])),
        ]
    }

    fn forcing(route: &'static str) -> Meter<'static> {
        let mut meter = Meter::silent(Detail::Full);
        meter.forced = Some(route);
        meter
    }

    #[track_caller]
    fn assert_same_tails(want: &[f64], got: &[f64]) {
        assert_eq!(got.len(), want.len());
        want.iter().zip(got).for_each(|(&want, &got)| assert_close(got, want, 1e-7));
    }

    #[test]
    fn the_transform_s_error_estimate_covers_its_error_near_load_1() {
        for (distance, buffer) in [2e-6, 2e-5, 1e-4, 2e-3, -2e-6, -1e-4]
            .into_iter()
            .flat_map(|distance| [1, 100, 30_000].map(|buffer| (distance, buffer)))
        {
            let on = Law::GeometricMix(vec![(0.36, 2.0), (0.64, 9.0)]);
            let model = OnOff::new(vec![SourceClass::new(5, (1.0 - distance) / 5.0, on)], Some(buffer));
            let (classes, load) = (model.active(), model.total_load());
            let root = Root::dominant(&classes, load).unwrap();
            let [exact, transform] = [LEVELS, TRANSFORM].map(|route| {
                content(&model, &classes, root.as_ref(), &mut Solution::new("", Detail::Metrics), &mut forcing(route))
                    .unwrap()
            });
            let top = |content: &Content| content.weights.get(buffer as usize) / content.weights.total();
            assert!(exact.error < 1e-9);
            assert_close(transform.loss, exact.loss, transform.error + exact.error);
            assert_close(top(&transform), top(&exact), transform.error + exact.error);
        }
    }

    #[test]
    fn the_routes_agree_where_poles_crowd_the_dominant_one() {
        for buffer in [None, Some(90)] {
            let model = OnOff::new(vec![SourceClass::new(2, 0.1, Law::Table(vec![(1, 0.999), (40, 0.001)]))], buffer);
            let [levels, transform] = [LEVELS, TRANSFORM].map(|route| solve(&model, &mut forcing(route)).unwrap());
            let tails = [&levels, &transform].map(|solution| solution.distributions[0].tail());
            assert_same_tails(tails[0], tails[1]);
            assert_close(transform.metric("loss").unwrap_or(0.0), levels.metric("loss").unwrap_or(0.0), 1e-7);
        }
    }

    #[test]
    fn a_long_pareto_period_has_the_closed_form_mean() {
        let on = Law::Pareto { shape: 1.5, min: 1, max: 600 };
        let model = OnOff::new(vec![SourceClass::new(30, 0.025, on)], None);
        let solution = solve(&model, &mut forcing(TRANSFORM)).unwrap();
        let tail = solution.distributions[0].tail();
        assert_close(tail[0], 0.75, 1e-10);
        assert_close(tail.iter().sum(), solution.metric("mean_content").unwrap(), 1e-9);
    }

    #[test]
    fn long_periods_near_load_1_are_exact_and_conserve_cells() {
        let long = SourceClass::new(9, 0.055, Law::Pareto { shape: 1.5, min: 1, max: 2673 });
        let model = OnOff::new(vec![SourceClass::new(48, 0.498 / 48.0, Law::Fixed(82)), long], Some(3088));
        let solution = solve(&model, &mut Meter::silent(Detail::Full)).unwrap();
        assert!(solution.warnings.is_empty(), "{:?}", solution.warnings);
        assert_close(solution.distributions[0].tail()[0], 0.993 * (1.0 - solution.metric("loss").unwrap()), 1e-9);
    }

    #[test]
    fn a_light_load_of_mixed_periods_is_exact_by_the_transform() {
        let class = |count, on| SourceClass::new(count, 0.0436 / count as f64, on);
        let mix = Law::GeometricMix(vec![(0.9, 2.0), (0.1, 67.0)]);
        let model =
            OnOff::new(vec![class(106, Law::NegativeBinomial { mean: 64.0, shape: 2.0 }), class(52, mix)], None);
        let solution = solve(&model, &mut Meter::silent(Detail::Full)).unwrap();
        assert!(solution.warnings.is_empty(), "{:?}", solution.warnings);
        assert_close(solution.distributions[0].tail().iter().sum(), solution.metric("mean_content").unwrap(), 1e-9);
    }

    proptest! {
        #![proptest_config(crate::seeded(48))]

        #[test]
        fn the_two_routes_and_the_closed_form_agree(
            (first, second) in (on_period(), on_period()),
            (many, few) in (3u64..7, 0u64..3),
            load in prop_oneof![0.15..0.95, Just(0.99), 1.05..1.4],
            buffer in proptest::option::of(1u64..150),
        ) {
            let each = load / (many + few) as f64;
            let buffer = buffer.or((load > 1.0).then_some(30));
            let model = OnOff::new(vec![SourceClass::new(many, each, first), SourceClass::new(few, each, second)], buffer);
            let by = |route| solve(&model, &mut forcing(route)).unwrap();
            let (levels, transform) = (by(LEVELS), by(TRANSFORM));
            prop_assert_eq!((levels.route, transform.route), ("level by level", "transform"));
            prop_assert!(transform.warnings.is_empty(), "{:?}", transform.warnings);
            for metric in levels.metrics() {
                assert_close(transform.metric(metric.key()).unwrap_or(0.0), metric.value().unwrap_or(0.0), 1e-7);
            }
            let tails = [&levels, &transform].map(|solution| solution.distributions[0].tail());
            assert_same_tails(tails[0], tails[1]);
            assert_close(tails[0].iter().sum(), levels.metric("mean_content").unwrap(), 1e-8);
            assert_close(tails[0][0], load * (1.0 - levels.metric("loss").unwrap_or(0.0)), 1e-8);
        }
    }
}
