//! Periodic, big slot by big slot.

use burstlab::{Case, Method, Periodic};

use super::*;
use crate::support::seeded;

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn both_methods_match_the_dense_chain(batch in bounded(12), background in arrivals(3.0), (period, speedup) in (1usize..6, 1usize..5), buffer in 1usize..60, load in proptest::option::of(nearly_full())) {
        let spare = load.map(|load| load * speedup as f64 - mean(&pmf(&batch)) / period as f64);
        let background = spare.filter(|&mean| mean > 0.01).map_or(background, |mean| Law::Poisson { mean });
        let (sizes, data) = (pmf(&batch), pmf(&background));
        let arrivals = |state: usize| {
            let sizes = if state.is_multiple_of(period) { sizes.clone() } else { vec![1.0] };
            sizes.iter().enumerate().flat_map(|(own, p)| data.iter().enumerate().map(move |(others, q)| (own, others, p * q))).collect::<Vec<_>>()
        };
        let next = |state: usize, cells: usize| (state / period + cells).min(buffer).saturating_sub(speedup) * period + (state + 1) % period;
        let law = stationary((buffer + 1) * period, |state| arrivals(state).into_iter().map(|(own, others, chance)| (next(state, own + others), chance)).collect());
        let (mut lost, mut accepted, mut delays) = ([0.0; 2], 0.0, vec![0.0; buffer + 1]);
        for (state, weight) in law.iter().enumerate() {
            for (own, others, chance) in arrivals(state) {
                let fits = own.min((buffer - state / period).saturating_sub(others));
                lost[0] += weight * chance * (own - fits) as f64 * period as f64 / mean(&sizes);
                lost[1] += weight * chance * (state / period + others).saturating_sub(buffer) as f64 / mean(&data);
                accepted += weight * chance * fits as f64;
                (1..=fits).for_each(|rank| delays[state / period + rank] += weight * chance);
            }
        }

        let mut case = Case::new("", Periodic::new(batch, period as u64, speedup as u64, background, Some(buffer as u64)));
        for method in [Method::Auto, Method::Iterate] {
            case.method = method;
            let solution = case.solve().unwrap();
            assert_law(&solution, "queue_at_batch", &law.iter().step_by(period).copied().collect::<Vec<_>>(), 1e-20);
            assert_close(solution.metric("periodic_loss").unwrap(), lost[0], 1e-7);
            assert_close(solution.metric("background_loss").unwrap(), lost[1], 1e-7);
            assert_law(&solution, "periodic_delay", &delays, 1e-20);
            // Every accepted cell leaves, so the mean gap is the time over their number.
            let (gap, gaps) = (solution.metric("mean_interdeparture").unwrap(), solution.distribution("interdeparture").unwrap());
            assert_close(gap, speedup as f64 / accepted, 1e-7);
            if solution.warnings().is_empty() {
                let square: f64 = gaps.tail().iter().enumerate().map(|(x, tail)| (2 * x + 1) as f64 * tail).sum();
                assert_close(gaps.tail().iter().sum(), gap, 1e-9);
                assert_close(square / (gap * gap), 1.0 + solution.metric("interdeparture_scv").unwrap(), 1e-9);
            }
        }
    }
}

#[test]
fn rare_huge_batches_leave_a_short_buffer_s_background_loss_right() {
    // The batches set the far tail's tilt, near 0, and the background is so light that it overflows only behind one.
    for (far, buffer) in [(400, 30), (20, 30)] {
        let (batch, background) = (Law::Table(vec![(1, 1.0 - 1e-15), (far, 1e-15)]), Law::Poisson { mean: 0.01 });
        let (sizes, data) = (pmf(&batch), pmf(&background));
        let arrivals = || {
            sizes
                .iter()
                .enumerate()
                .flat_map(|(own, p)| data.iter().enumerate().map(move |(others, q)| (own, others, p * q)))
        };
        let law = stationary(buffer + 1, |left| {
            arrivals()
                .map(|(own, others, chance)| ((left + own + others).min(buffer).saturating_sub(2), chance))
                .collect()
        });
        let spilt = |(left, weight): (usize, &f64)| {
            weight
                * data
                    .iter()
                    .enumerate()
                    .map(|(cells, p)| p * (left + cells).saturating_sub(buffer) as f64)
                    .sum::<f64>()
        };
        let solution = Case::new("", Periodic::new(batch, 1, 2, background, Some(buffer as u64))).solve().unwrap();
        assert_close(
            solution.metric("background_loss").unwrap(),
            law.iter().enumerate().map(spilt).sum::<f64>() / 0.01,
            1e-7,
        );
    }
}
