//! The corners of each model, where an answer is known or must be refused plainly.

use burstlab::{ErrorKind, Study};

use crate::support::*;

#[test]
fn a_load_of_0_999_has_the_mean_of_the_slotted_queue() {
    // With a memoryless call, E[C] = E[A(A-1)] / (2(1 - load)).
    let solution = solve("Admission(call: Geometric(mean: 10), background: Poisson(mean: 0.899))");
    assert_close(solution.metric("mean_queue_at_call").unwrap(), (0.899 * 0.899 + 0.2 * 0.899) / 0.002, 1e-9);
    for call in
        ["Ipp(mean_on: 100, mean_off: 900, rate: 1)", "Fixed(10)", "Smoothed(load: 0.1, cycle: 1000, mean_on: 300)"]
    {
        let solution = solve(&format!("Admission(call: {call}, background: Poisson(mean: 0.899))"));
        let queue = solution.distribution("queue_at_call").unwrap().tail();
        assert!(solution.warnings().is_empty() && queue[queue.len() - 1] < 1e-20);
        assert_close(queue.iter().sum(), solution.metric("mean_queue_at_call").unwrap(), 1e-9);
    }
}

#[test]
fn a_loss_near_1e_minus_300_keeps_its_digits() {
    // The walk steps up with chance 0.05·0.1 and down with 0.95·0.9, so its law is geometric.
    let (ratio, buffer) = (0.005f64 / 0.855, 133);
    for method in ["Auto", "Iterate"] {
        let model = format!(
            "Admission(call: Geometric(mean: 10), background: Binomial(n: 1, p: 0.05), buffer: {buffer}), method: {method}"
        );
        assert_close(solve(&model).metric("call_loss").unwrap(), (1.0 - ratio) * ratio.powi(buffer) * 0.025, 1e-7);
    }
    let past = solve("Admission(call: Geometric(mean: 10), background: Binomial(n: 1, p: 0.05), buffer: 200)");
    assert!(past.metric("call_loss") == Some(0.0) && past.warnings()[0].contains("below 1e-300"));
}

#[test]
fn a_call_alone_never_waits() {
    for call in
        ["Fixed(1)", "Fixed(7)", "Ipp(mean_on: 1, mean_off: 1, rate: 1)", "Ipp(mean_on: 9, mean_off: 1, rate: 0.5)"]
    {
        for method in ["Auto", "Iterate"] {
            let solution =
                solve(&format!("Admission(call: {call}, background: Poisson(mean: 0), buffer: 5), method: {method}"));
            let values = ["call_loss", "call_mean_delay", "background_loss", "background_mean_delay"]
                .map(|key| solution.metric(key));
            assert_eq!(values, [Some(0.0), Some(1.0), None, None]);
            assert!(solution.warnings().is_empty());
        }
    }
}

#[test]
fn long_fixed_gaps_agree_between_the_methods() {
    for gap in [100, 1000] {
        let [auto, iterate] = ["Auto", "Iterate"].map(|method| {
            solve(&format!("Admission(call: Fixed({gap}), background: Poisson(mean: 0.9)), method: {method}"))
        });
        let tails = [&auto, &iterate].map(|solution| solution.distribution("background_delay").unwrap().tail());
        assert_same_tails(tails[0], tails[1], 1e-7);
    }
}

#[test]
fn a_wide_background_agrees_between_the_methods() {
    // Both sides of each convolution are thousands long, so the iteration goes by FFT.

    let wide = |method: &str| {
        solve(&format!(
            "Periodic(batch: Geometric(mean: 150), period: 1, speedup: 400, background: Poisson(mean: 20), buffer: 4000), method: {method}"
        ))
    };
    assert_close(wide("Iterate").metric("periodic_loss").unwrap(), wide("Auto").metric("periodic_loss").unwrap(), 1e-7);
}

#[test]
fn an_unstable_case_gives_its_load_and_a_remedy() {
    let models = [
        ("Admission(call: Fixed(4), background: Poisson(mean: 0.8))", "1.05", "finite buffer"),
        ("OnOff(sources: [(count: 10, load: 0.1, on: Fixed(2))])", "load of 1 ", "finite buffer"),
        ("Markov(phases: [(arrivals: Poisson(mean: 2.5), next: [1])], servers: 2)", "1.25", "finite buffer"),
        (
            "Overload(capacity: 10, bursts: [(arrival_rate: 3, mean_duration: 2, cell_rate: 2)])",
            "1.2",
            "raise the capacity",
        ),
        ("Switch(mean_packet: 1, output_buffer: 1, offered_load: 0.6)", "0.585786", "lower it"),
    ];
    for (model, load, remedy) in models {
        let error = case(model).solve().unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unstable
                && error.to_string().contains(load)
                && error.to_string().contains(remedy),
            "{error}"
        );
    }
}

#[test]
fn sources_that_cannot_build_a_queue_have_no_pole() {
    for (sources, mean) in
        [("(count: 1, load: 0.7, on: Geometric(mean: 9))", 0.7), ("(count: 2, load: 0.25, on: Fixed(1))", 0.5625)]
    {
        let solution = solve(&format!("OnOff(sources: [{sources}])"));
        assert_eq!((solution.metric("pole"), solution.metric("pole_heavy_1")), (None, None));
        assert_close(solution.distribution("content").unwrap().tail().iter().sum(), mean, 1e-12);
        assert_close(solution.metric("mean_content").unwrap(), mean, 1e-12);
    }
}

#[test]
fn large_and_heavy_tailed_classes_have_the_mean_of_the_closed_form() {
    let classes = [
        "(count: 1000000000, total_load: 0.99, on: NegativeBinomial(mean: 8, shape: 2.5))",
        "(count: 40, total_load: 0.7, on: Pareto(shape: 1.4, max: 200))",
        "(count: 100, total_load: 0.8, on: Fixed(60))",
        "(count: 5, total_load: 0.05, on: Fixed(20))",
        "(count: 3, total_load: 0.3, on: Pareto(shape: 2.5, max: 150))",
        "(count: 1000, total_load: 0.4, on: Geometric(mean: 400)), (count: 500, total_load: 0.3, on: GeometricMix([(0.9, 30), (0.1, 200)]))",
        "(count: 500, total_load: 0.4, on: Fixed(10)), (count: 3, load: 0.1, on: GeometricMix([(0.9, 2), (0.1, 30)]))",
    ];
    for classes in classes {
        let solution = solve(&format!("OnOff(sources: [{classes}])"));
        let (tail, value) = (solution.distribution("content").unwrap().tail(), |key| solution.metric(key).unwrap());
        assert!(solution.warnings().is_empty(), "{:?}", solution.warnings());
        assert_close(tail.iter().sum(), value("mean_content"), 1e-8);
        assert_close(tail[0], value("load"), 1e-8);
    }
}

#[test]
fn a_large_class_at_load_1_is_refused_and_one_above_it_solved() {
    let model = |load| format!("OnOff(sources: [(count: 100, total_load: {load}, on: Fixed(30))], buffer: 200)");
    assert_eq!(case(&model(1.0)).solve().unwrap_err().kind(), ErrorKind::TooCostly);
    let losses = [0.999, 1.001].map(|load| solve(&model(load)).metric("loss").unwrap());
    assert!(losses[0] < losses[1] && losses[1] - losses[0] < 0.002, "{losses:?}");
}

#[test]
fn an_infinite_periodic_buffer_loses_nothing() {
    let solution =
        solve("Periodic(batch: Uniform(min: 1, max: 9), period: 4, speedup: 3, background: Poisson(mean: 1.5))");
    assert_eq!(solution.metric("periodic_loss"), Some(0.0));
    assert_close(solution.metric("mean_interdeparture").unwrap(), 12.0 / 5.0, 1e-12);
}

#[test]
fn a_skew_of_all_or_no_ports_is_balanced() {
    let throughput = |skew: &str| {
        solve(&format!("Switch(mean_packet: 4, output_buffer: 6, {skew})")).metric("max_throughput").unwrap()
    };
    for side in ["Outputs", "Inputs"] {
        for (fraction, ratio) in [(0.0, 0.8), (1.0, 0.8), (0.3, 0.5)] {
            assert_close(
                throughput(&format!("skew: {side}(fraction: {fraction}, ratio: {ratio})")),
                throughput(""),
                1e-12,
            );
        }
        assert_close(
            throughput(&format!("skew: {side}(fraction: 0.7, ratio: 0.2)")),
            throughput(&format!("skew: {side}(fraction: 0.3, ratio: 0.8)")),
            1e-12,
        );
    }
}

#[test]
fn a_capacity_that_cannot_be_exceeded_gets_a_plain_answer() {
    let solution =
        solve("Overload(capacity: 1000, bursts: [(arrival_rate: 2, mean_duration: 2, cell_rate: 100, sources: 10)])");
    assert_eq!((solution.metric("overload_fraction"), solution.metric("mean_overload")), (Some(0.0), None));
    assert!(solution.notes()[0].contains("never exceed"));
}

#[test]
fn rates_off_any_small_lattice_are_marked_approximate() {
    let classes = "(arrival_rate: 2, mean_duration: 1, cell_rate: 3.14159265358), (arrival_rate: 1, mean_duration: 1, cell_rate: 10)";
    let solution = solve(&format!("Overload(capacity: 31, bursts: [{classes}])"));
    assert!(
        solution.warnings().iter().any(|warning| warning.contains("lattice of"))
            && solution.metric("lattice_step").is_some()
    );
}

#[test]
fn closed_classes_are_named_and_transient_phases_ignored() {
    let phases = |last: &str| {
        format!(
            "Markov(phases: [(arrivals: Fixed(9), next: [0, 0.5, 0.5]), (arrivals: Poisson(mean: 0.8), next: [0, 1, 0]), (arrivals: Fixed(0), next: {last})])"
        )
    };
    assert!(
        Study::parse(&study_of(&phases("[0, 0, 1]")))
            .unwrap_err()
            .to_string()
            .contains("2 closed classes, phases [1] and [2]")
    );
    assert_close(solve(&phases("[0, 1, 0]")).metric("mean_content").unwrap(), 2.4, 1e-10);
}

#[test]
fn batches_that_keep_the_content_even_are_solved() {
    // In pairs of cells this is a walk that steps up with chance 0.3 and down with 0.7.
    let solution = solve("Markov(phases: [(arrivals: Table([(0, 0.7), (4, 0.3)]), next: [1])], servers: 2)");
    assert_close(solution.metric("mean_content").unwrap(), 1.2 + 2.0 * 0.75, 1e-10);
}
