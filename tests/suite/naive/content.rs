//! Markov and OnOff, whose buffers follow one rule.

use burstlab::{Accuracy, Case, Markov, OnOff, Phase, SourceClass};

use super::*;
use crate::support::seeded;

/// Asserts that `solution` is that of the queue whose phases move by `next` and then draw from `arrivals`.
fn assert_matches(solution: &Solution, next: &[Vec<f64>], arrivals: &[Vec<f64>], buffer: usize, servers: usize) {
    let phases = next.len();
    let slots = |state: usize| {
        let moves = next[state % phases].iter().enumerate().filter(|(_, chance)| **chance > 0.0);
        let waiting = (state / phases).saturating_sub(servers);
        moves.flat_map(move |(phase, chance)| {
            arrivals[phase].iter().enumerate().map(move |(cells, p)| (waiting, phase, cells, chance * p))
        })
    };
    let law = stationary((buffer + 1) * phases, |state| {
        slots(state)
            .map(|(waiting, phase, cells, chance)| ((waiting + cells).min(buffer) * phases + phase, chance))
            .collect()
    });
    let (mut delay, mut lost) = (vec![0.0; buffer + 1], 0.0);
    for (state, weight) in law.iter().enumerate() {
        for (waiting, _, cells, chance) in slots(state) {
            (waiting + 1..=(waiting + cells).min(buffer))
                .for_each(|place| delay[place.div_ceil(servers)] += weight * chance);
            lost += weight * chance * (waiting + cells).saturating_sub(buffer) as f64;
        }
    }
    let (content, carried): (Vec<f64>, f64) =
        (law.chunks(phases).map(|level| level.iter().sum()).collect(), delay.iter().sum());
    assert_eq!(solution.accuracy(), Accuracy::Exact);
    assert_law(solution, "content", &content, 1e-20);
    assert_law(solution, "delay", &delay, 1e-20);
    assert_close(solution.metric("loss").unwrap(), lost / (lost + carried), 1e-7);
    assert_close(solution.metric("load").unwrap(), (lost + carried) / servers as f64, 1e-9);
    assert_close(solution.metric("mean_content").unwrap(), mean(&content), 1e-7);
    // Little's law.
    assert_close(solution.metric("mean_delay").unwrap(), mean(&content) / carried, 1e-7);
}

/// One source's chain: state 0 is OFF, and the others ON.
fn source(on: &Law, load: f64) -> Vec<Vec<f64>> {
    let wake = |mean: f64| load / (mean * (1.0 - load));
    if let Law::Geometric { mean } = *on {
        return vec![vec![1.0 - wake(mean), wake(mean)], vec![1.0 / mean, 1.0 - 1.0 / mean]];
    }
    let lengths = pmf(on);
    let mut from_off: Vec<f64> = lengths.iter().map(|chance| chance * wake(mean(&lengths))).collect();
    from_off[0] = 1.0 - wake(mean(&lengths));
    let counting_down = (1..lengths.len()).map(|left| (0..lengths.len()).map(|to| f64::from(to + 1 == left)).collect());
    [from_off].into_iter().chain(counting_down).collect()
}

/// Asserts that classes of so many sources, with such a load and law each, match the chain of every source's state.
fn assert_sources_match(classes: &[(u64, f64, Law)], buffer: usize) {
    let (mut next, mut on) = (vec![vec![1.0]], vec![0]);
    for (count, load, law) in classes {
        for own in std::iter::repeat_n(source(law, *load), *count as usize) {
            let row =
                |(old, new): (&Vec<f64>, &Vec<f64>)| old.iter().flat_map(|a| new.iter().map(move |b| a * b)).collect();
            next = next.iter().flat_map(|old| own.iter().map(move |new| (old, new))).map(row).collect();
            on =
                on.iter().flat_map(|others| (0..own.len()).map(move |state| others + usize::from(state > 0))).collect();
        }
    }
    let sources = classes.iter().map(|(count, load, law)| SourceClass::new(*count, *load, law.clone())).collect();
    let arrivals: Vec<_> = on.iter().map(|&cells| pmf(&Law::Fixed(cells as u64))).collect();
    let solution = Case::new("", OnOff::new(sources, Some(buffer as u64))).solve().unwrap();
    assert_matches(&solution, &next, &arrivals, buffer, 1);
}

fn on_period() -> impl Strategy<Value = Law> {
    prop_oneof![bounded(3), (1.0..12.0).prop_map(|mean| Law::Geometric { mean })]
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn markov_matches_the_dense_chain(
        phases in proptest::collection::vec((arrivals(3.0), [prop_oneof![Just(0.0), 0.0..1.0], prop_oneof![Just(0.0), 0.0..50.0]]), 1..5),
        (buffer, servers) in (1usize..90, 1usize..5),
        load in proptest::option::of(nearly_full()),
    ) {
        // Each phase leads to the next, so there is one closed class; with no other moves the chain is periodic.
        let row = |(own, (_, [back, stay])): (usize, &(Law, [f64; 2]))| {
            let mut row = vec![0.0; phases.len()];
            [((own + 1) % phases.len(), 1.0), (0, *back), (own, *stay)].iter().for_each(|(to, weight)| row[*to] += weight / (1.0 + back + stay));
            row.iter().map(|chance: &f64| chance.min(1.0)).collect::<Vec<f64>>()
        };
        let next: Vec<Vec<f64>> = phases.iter().enumerate().map(row).collect();
        let mut model = Markov::new(phases.iter().zip(&next).map(|((law, _), row)| Phase::new(law.clone(), row.clone())).collect(), Some(buffer as u64));
        model.servers = servers as u64;
        if let Some(load) = load {
            let shares = stationary(next.len(), |from| next[from].iter().copied().enumerate().collect());
            let rate: f64 = shares.iter().zip(&phases).map(|(share, (law, _))| share * mean(&pmf(law))).sum();
            // The table of a Poisson law here ends at 70.
            let means: Vec<f64> = phases.iter().map(|(law, _)| mean(&pmf(law)) * load * servers as f64 / rate).collect();
            for (phase, &mean) in model.phases.iter_mut().zip(&means).filter(|_| means.iter().all(|&mean| mean < 9.0)) {
                phase.arrivals = Law::Poisson { mean };
            }
        }
        let arrivals: Vec<_> = model.phases.iter().map(|phase| pmf(&phase.arrivals)).collect();
        assert_matches(&Case::new("", model).solve().unwrap(), &next, &arrivals, buffer, servers);
    }

    #[test]
    fn on_off_matches_the_chain_of_every_source(
        classes in proptest::collection::vec((on_period(), prop_oneof![0.001..0.05, 0.05..0.45]), 1..3),
        twins: bool,
        buffer in 1usize..30,
    ) {
        let counts = [1 + u64::from(twins), 1];
        assert_sources_match(&classes.into_iter().zip(counts).map(|((law, load), count)| (count, load, law)).collect::<Vec<_>>(), buffer);
    }

    #[test]
    fn on_off_keeps_its_digits_near_load_1(
        (first, second) in (on_period(), prop_oneof![bounded(2), (1.0..700.0).prop_map(|mean| Law::Geometric { mean })]),
        (load, share) in (nearly_full(), 0.2..0.4f64),
        buffer in prop_oneof![1usize..4, 1usize..30],
    ) {
        assert_sources_match(&[(1, share * load, first), (2, (1.0 - share) * load / 2.0, second)], buffer);
    }

    #[test]
    fn many_geometric_sources_match_the_markov_model(count in 3u64..28, load in prop_oneof![0.01..0.99, Just(1.0), nearly_full(), 1.0..1.4], mean in 1.0..30.0f64, buffer in prop_oneof![1u64..400, 400u64..4000]) {
        let (each, law) = (load / count as f64, |n, p| pmf(&Law::Binomial { n, p }));
        let phase = |on: u64| {
            let (staying, waking, mut next) = (law(on, 1.0 - 1.0 / mean), law(count - on, each / (mean * (1.0 - each))), vec![0.0; count as usize + 1]);
            staying.iter().enumerate().for_each(|(a, p)| waking.iter().enumerate().for_each(|(b, q)| next[a + b] += p * q));
            Phase::new(Law::Fixed(on), next)
        };
        let want = Case::new("", Markov::new((0..=count).map(phase).collect(), Some(buffer))).solve().unwrap();
        let got = Case::new("", OnOff::new(vec![SourceClass::new(count, each, Law::Geometric { mean })], Some(buffer))).solve().unwrap();
        want.metrics().iter().for_each(|metric| assert_close(got.metric(metric.key()).unwrap(), metric.value().unwrap(), 1e-7));
        assert_law(&got, "content", want.distribution("content").unwrap().pmf().unwrap(), 1e-12);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    // A rare and lasting phase sets the far tail, so short cuts that rest on its tilt would fail a short buffer.
    #[test]
    fn markov_with_mixed_time_scales_matches_the_dense_chain(
        (ending, rarity) in (2.0..9.0f64, 0.0..30.0f64),
        (light, busy) in (0.05..3.0f64, 7.0..9.0f64),
        buffer in 9usize..60,
    ) {
        let (ending, starting) = (10f64.powf(-ending), 10f64.powf(-ending - rarity));
        let next = [vec![0.7 - starting, 0.3, starting], vec![0.4, 0.6, 0.0], vec![ending, 0.0, 1.0 - ending]];
        let laws = [light, light / 4.0, busy].map(|mean| Law::Poisson { mean });
        let phases = laws.iter().zip(&next).map(|(law, row)| Phase::new(law.clone(), row.clone()));
        let mut model = Markov::new(phases.collect(), Some(buffer as u64));
        model.servers = 8;
        assert_matches(&Case::new("", model).solve().unwrap(), &next, &laws.each_ref().map(pmf), buffer, 8);
    }

    #[test]
    fn on_off_with_mixed_time_scales_matches_the_chain_of_every_count(
        (count, load, short) in (12u64..24, -4.0..-0.5f64, 1.0..2.0f64),
        (rarity, long) in (1.0..30.0f64, 2.0..7.0f64),
        buffer in 1usize..14,
    ) {
        let (each, rare, long) = (10f64.powf(load) / count as f64, 10f64.powf(-rarity).max(1e-12), 10f64.powf(long));
        let (law, slow) = (|n, p| pmf(&Law::Binomial { n, p }), source(&Law::Geometric { mean: long }, rare));
        let row = |state: u64| {
            let (on, mut next) = (state / 2, vec![0.0; 2 * count as usize + 2]);
            for (staying, p) in law(on, 1.0 - 1.0 / short).iter().enumerate() {
                for (waking, q) in law(count - on, each / (short * (1.0 - each))).iter().enumerate() {
                    (0..2).for_each(|to| next[2 * (staying + waking) + to] += p * q * slow[state as usize % 2][to]);
                }
            }
            next
        };
        let states = 0..2 * count + 2;
        let arrivals: Vec<_> = states.clone().map(|state| pmf(&Law::Fixed(state / 2 + state % 2))).collect();
        let classes = [(count, each, short), (1, rare, long)].map(|(count, load, mean)| SourceClass::new(count, load, Law::Geometric { mean }));
        let solution = Case::new("", OnOff::new(classes.to_vec(), Some(buffer as u64))).solve().unwrap();
        assert_matches(&solution, &states.map(row).collect::<Vec<_>>(), &arrivals, buffer, 1);
    }
}
