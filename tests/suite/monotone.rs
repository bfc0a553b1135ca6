//! What must hold of any queue, at sizes where the solvers take their short cuts, with short buffers and mixed time scales.

use burstlab::{Accuracy, Case, Solution};
use proptest::prelude::*;

use crate::support::*;

/// Two answers that each have six digits may differ by so much.
const TWO_ANSWERS: f64 = 2e-6;

fn powers_of_ten(exponents: std::ops::Range<f64>) -> impl Strategy<Value = f64> {
    exponents.prop_map(|exponent| 10f64.powf(exponent))
}

fn lost(solution: &Solution) -> f64 {
    let losses = solution.metrics().iter().filter(|metric| metric.key().ends_with("loss"));
    losses.filter_map(|metric| metric.value()).next().unwrap()
}

/// Asserts that raising the parameter `traffic` loses no fewer bytes, and that a larger buffer loses no more. Returns
/// whether all three answers were exact, with some loss.
fn is_monotone(case: &Case, traffic: &str) -> bool {
    let raised = |path: &str, new: fn(f64) -> f64| {
        let mut case = case.clone();
        let old = case.parameters().iter().find(|own| own.path() == path).unwrap().number().unwrap();
        case.set(path, &new(old).to_string()).unwrap();
        case.solve().unwrap()
    };
    let all = [case.solve().unwrap(), raised(traffic, |old| old * 1.01), raised("buffer", |old| (old * 1.02).ceil())];
    let [usual, busier, roomier] = all.each_ref().map(|own| lost(own) * own.metric("load").unwrap());
    let is_exact = all.iter().all(|own| own.accuracy() == Accuracy::Exact);
    assert!(!is_exact || busier >= usual * (1.0 - TWO_ANSWERS), "{busier:e} {usual:e}");
    assert!(!is_exact || roomier <= usual * (1.0 + TWO_ANSWERS), "{roomier:e} {usual:e}");
    is_exact && usual > 0.0
}

/// A class as its count and the rest of its text.
type Class = (u64, String);

/// Asserts that the order of the `classes` does not matter, nor splitting one sender off the first, and then as
/// [`is_monotone`].
fn has_every_property(model: impl Fn(String) -> String, classes: &[Class], traffic: &str) -> bool {
    let of = |classes: &[Class]| {
        case(&model(classes.iter().map(|(count, rest)| format!("(count: {count}, {rest}),")).collect()))
    };
    let reversed: Vec<Class> = classes.iter().rev().cloned().collect();
    let mut split = classes.to_vec();
    split[0].0 -= 1;
    split.push((1, classes[0].1.clone()));
    let want = of(classes).solve().unwrap();
    for got in [reversed, split].map(|classes| of(&classes).solve().unwrap()) {
        for key in
            ["loss", "mean_delay"].iter().filter(|_| [&got, &want].map(Solution::accuracy) == [Accuracy::Exact; 2])
        {
            assert_close(got.metric(key).unwrap(), want.metric(key).unwrap(), TWO_ANSWERS);
        }
    }
    is_monotone(&of(classes), traffic)
}

#[test]
fn ports_with_bursts_of_very_different_lengths() {
    // Senders that are seldom ON leave out most of their states, and the buffer is short beside the longest bursts.
    let class = |counts: std::ops::Range<u64>, peaks, bursts| {
        (counts, powers_of_ten(peaks), powers_of_ten(-5.0..-2.5), powers_of_ten(bursts)).prop_map(
            |(count, peak, on, burst)| (count, format!("peak_rate: {peak}, mean_rate: {}, burst: {burst}", on * peak)),
        )
    };
    let classes = [class(2..3, 9.6..9.9, 2.5..3.5), class(2..4, 9.1..9.5, 5.0..6.0), class(11..14, 8.7..8.9, 8.0..9.5)];
    assert_mostly(8, 0.9, (classes, powers_of_ten(4.0..6.5)), |(classes, buffer)| {
        let model = |senders| format!("Port(rate: 1e10, buffer: {buffer}, senders: [{senders}])");
        has_every_property(model, &classes, "senders.1.mean_rate")
    });
}

#[test]
fn sources_with_bursts_of_very_different_lengths() {
    let class = |counts: std::ops::Range<u64>, loads, lengths| {
        (counts, powers_of_ten(loads), powers_of_ten(lengths)).prop_map(|(count, load, mean)| {
            (count, format!("load: {}, on: Geometric(mean: {mean})", load / count as f64))
        })
    };
    let classes = [class(20..400, -3.0..-0.3, 0.0..0.6), class(1..3, -8.0..-2.0, 2.0..5.0)];
    assert_mostly(24, 0.9, (classes, 2u64..60), |(classes, buffer)| {
        has_every_property(
            |sources| format!("OnOff(buffer: {buffer}, sources: [{sources}])"),
            &classes,
            "sources.0.load",
        )
    });
}

#[test]
fn wide_markov_queues_with_a_lasting_phase() {
    let shape = (powers_of_ten(-7.0..-2.0), powers_of_ten(-14.0..-3.0), 2.0..28.0f64, 33u64..300);
    assert_mostly(12, 0.9, shape, |(ending, starting, mean, buffer)| {
        let phase = |mean: f64, next: [f64; 3]| format!("(arrivals: Poisson(mean: {mean}), next: {next:?}),");
        let phases = [
            phase(mean, [0.7 - starting, 0.3, starting]),
            phase(mean / 4.0, [0.4, 0.6, 0.0]),
            phase(33.0, [ending, 0.0, 1.0 - ending]),
        ];
        let model = |phases: String| case(&format!("Markov(servers: 32, buffer: {buffer}, phases: [{phases}])"));
        let reversed = [
            phase(33.0, [1.0 - ending, 0.0, ending]),
            phase(mean / 4.0, [0.0, 0.6, 0.4]),
            phase(mean, [starting, 0.3, 0.7 - starting]),
        ];
        let [usual, reversed] = [phases, reversed].map(|phases| model(phases.concat()));
        assert_close(lost(&reversed.solve().unwrap()), lost(&usual.solve().unwrap()), TWO_ANSWERS);
        is_monotone(&usual, "phases.0.arrivals.mean")
    });
}

#[test]
fn calls_and_batches_at_long_intervals() {
    assert_mostly(24, 0.9, (30u64..300, 0.01..0.9f64, 2u64..120), |(gap, mean, buffer)| {
        let background = format!("background: Poisson(mean: {mean}), buffer: {buffer}");
        let call = case(&format!("Admission(call: Uniform(min: 20, max: {gap}), {background})"));
        let batches = case(&format!("Periodic(batch: Geometric(mean: 3), period: {gap}, speedup: 1, {background})"));
        is_monotone(&call, "background.mean") & is_monotone(&batches, "batch.mean")
    });
}
