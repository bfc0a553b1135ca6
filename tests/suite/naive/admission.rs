//! Admission, slot by slot, with the call's phase in the state.

use burstlab::{Admission, Case, Method, Start};

use super::*;
use crate::support::seeded;

/// From each phase of the call: the next phase, whether a cell comes, and the chance.
fn call_moves(call: &Law) -> Vec<Vec<(usize, usize, f64)>> {
    match *call {
        Law::Ipp { mean_on, mean_off, rate } => {
            let from = |on: f64| vec![(0, 1, on * rate), (0, 0, on * (1.0 - rate)), (1, 0, 1.0 - on)];
            vec![from(1.0 - 1.0 / mean_on), from(1.0 / mean_off)]
        }
        Law::GeometricMix(ref parts) => {
            let restarts = |mean: f64| parts.iter().enumerate().map(move |(to, (share, _))| (to, 1, share / mean));
            parts
                .iter()
                .enumerate()
                .map(|(own, &(_, mean))| restarts(mean).chain([(own, 0, 1.0 - 1.0 / mean)]).collect())
                .collect()
        }
        _ => {
            let gaps = pmf(call);
            let restart = gaps[1..].iter().enumerate().map(|(silence, &chance)| (silence, 1, chance)).collect();
            [restart].into_iter().chain((1..gaps.len() - 1).map(|silence| vec![(silence - 1, 0, 1.0)])).collect()
        }
    }
}

fn call() -> impl Strategy<Value = Law> {
    prop_oneof![
        bounded(9),
        (1.0..20.0, 1.0..60.0, prop_oneof![Just(1.0), 0.1..1.0]).prop_map(|(mean_on, mean_off, rate)| Law::Ipp {
            mean_on,
            mean_off,
            rate
        }),
        (0.1..0.9, 2.0..30.0)
            .prop_map(|(share, long): (f64, f64)| Law::GeometricMix(vec![(share, 1.2), (1.0 - share, long)])),
    ]
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn both_methods_match_the_dense_chain(call in call(), background in arrivals(1.2), buffer in 0usize..70, infinite_start: bool, load in proptest::option::of(nearly_full())) {
        let own = Case::new("", Admission::new(call.clone(), Law::Fixed(0), Some(0))).solve().unwrap().metric("load").unwrap();
        let background = load.filter(|&load| load > own + 0.01).map_or(background, |load| Law::Poisson { mean: load - own });
        let (moves, batch) = (call_moves(&call), pmf(&background));
        let slots = |state: usize| {
            let (waiting, moves) = (state / moves.len(), &moves[state % moves.len()]);
            moves.iter().flat_map(|&(phase, own, chance)| batch.iter().enumerate().map(move |(others, p)| (waiting, phase, own, others, chance * p))).collect::<Vec<_>>()
        };
        let next = |(waiting, phase, own, others, chance): (usize, usize, usize, usize, f64)| ((waiting + own + others).min(buffer + 1).saturating_sub(1) * moves.len() + phase, chance);
        let law = stationary((buffer + 1) * moves.len(), |state| slots(state).into_iter().map(next).collect());
        let (mut queue, mut places) = (vec![0.0; buffer + 1], [vec![0.0; buffer + 80], vec![0.0; buffer + 80]]);
        for (state, weight) in law.iter().enumerate() {
            for (waiting, _, own, others, chance) in slots(state) {
                queue[waiting] += weight * chance * own as f64;
                for (places, cells) in places.iter_mut().zip([own, others]) {
                    places[waiting + 1..][..own + others].iter_mut().for_each(|place| *place += weight * chance * cells as f64 / (own + others) as f64);
                }
            }
        }

        let mut case = Case::new("", Admission::new(call, background, Some(buffer as u64)));
        case.start = if infinite_start { Start::Infinite } else { Start::Empty };
        for method in [Method::Auto, Method::Iterate] {
            case.method = method;
            let solution = case.solve().unwrap();
            assert_law(&solution, "queue_at_call", &queue, 1e-20);
            for (stream, places) in ["call", "background"].iter().zip(&places) {
                let (accepted, lost) = places.split_at(buffer + 2);
                assert_close(solution.metric(&format!("{stream}_loss")).unwrap(), lost.iter().sum::<f64>() / places.iter().sum::<f64>(), 1e-7);
                assert_close(solution.metric(&format!("{stream}_mean_delay")).unwrap(), mean(accepted), 1e-7);
                assert_law(&solution, &format!("{stream}_delay"), accepted, 1e-20);
            }
        }
    }

    #[test]
    fn an_infinite_buffer_is_the_limit_of_finite_ones(call in call(), background in arrivals(0.9)) {
        let with = |buffer| Case::new("", Admission::new(call.clone(), background.clone(), buffer)).solve();
        let load = with(Some(0)).unwrap().metric("load").unwrap();
        prop_assume!(load < 0.99);
        let infinite = with(None).unwrap();
        let finite = with(Some(3 * infinite.distribution("call_delay").unwrap().tail().len() as u64 + 60)).unwrap();
        for law in finite.distributions() {
            assert_law(&infinite, law.key(), law.pmf().unwrap(), 1e-12);
        }
        for metric in finite.metrics().iter().filter(|metric| !metric.key().ends_with("loss")) {
            assert_close(infinite.metric(metric.key()).unwrap(), metric.value().unwrap(), 1e-8);
        }
    }
}
