//! Input past a stated limit is refused, by the name of its field.

use crate::support::*;

#[test]
fn values_past_the_limits_are_refused_by_name() {
    let admission =
        |call: &str, buffer: &str| format!("Admission(call: {call}, background: Poisson(mean: 0.1), buffer: {buffer})");
    let phases = format!("Markov(phases: [{}])", "(arrivals: Fixed(0), next: [1]),".repeat(257));
    let models = [
        (admission("Fixed(2)", "10000001"), "buffer"),
        (admission("Fixed(2)", "1e300"), "buffer"),
        (admission("Fixed(2)", "-1"), "buffer"),
        (admission("Fixed(2)", "NaN"), "buffer"),
        (admission("Geometric(mean: NaN)", "5"), "call.mean"),
        (admission("Geometric(mean: inf)", "5"), "call.mean"),
        (admission("Geometric(mean: 1e10)", "5"), "call.mean"),
        (admission("Uniform(min: 1, max: 1e12)", "5"), "call.max"),
        (admission("Table([(1, 1.5), (2, -0.5)])", "5"), "call.table"),
        (admission("Table([])", "5"), "call.table"),
        (admission(&format!("Table([{}])", "(1,0),".repeat(1_000_001)), "5"), "call.table"),
        ("OnOff(sources: [(count: 2, load: 0.9, on: Fixed(2))])".to_owned(), "sources.0.load"),
        ("OnOff(sources: [])".to_owned(), "sources"),
        (
            "Switch(mean_packet: 2, output_buffer: 2, streams: (erlangs: 1, peak_rate: 0.3, max_calls: 4))".to_owned(),
            "streams.max_calls",
        ),
        (phases, "phases"),
    ];
    for (model, field) in models {
        piped("solve -", study_of(&model)).refused(&[&format!("{field}: "), "line 1"]);
    }
}

#[test]
fn files_past_the_limits_are_refused() {
    piped("solve -", "(".repeat(100_000)).refused(&["nesting"]);
    piped("solve -", " ".repeat(17 << 20)).refused(&["16 MB"]);
    piped("solve -", format!("(cases: [{}])", "(model: Switch(mean_packet: 1, output_buffer: 1)),".repeat(10_001)))
        .refused(&["cases", "10000"]);
    piped("solve -", "").refused(&["empty"]);
    run("sweep smoothing --vary buffer=1..1e6:1e6 --vary background.mean=0..1:1e6").refused(&["1e9 points"]);
}

#[test]
fn work_past_the_limits_is_refused_before_it_starts() {
    let models = [
        "Admission(call: Fixed(1000000), background: Poisson(mean: 0.99), buffer: 10000000)",
        "Markov(phases: [(arrivals: Poisson(mean: 1e6), next: [1])], servers: 4096, buffer: 10000000)",
        "OnOff(sources: [(count: 50, load: 0.01, on: Pareto(shape: 1.2, max: 1000000))], buffer: 1000)",
    ];
    for model in models {
        let error = case(model).solve().unwrap_err();
        assert!(error.kind() == burstlab::ErrorKind::TooCostly && error.to_string().contains("would"), "{error}");
    }
}

#[test]
fn the_hard_cases_of_each_fast_route_keep_the_first_release_s_answers() {
    let text = std::fs::read_to_string(reference_path("slow.expected.json")).unwrap();
    let expected: serde_json::Value = serde_json::from_str(&text).unwrap();
    for name in ["Admission 1", "Markov 1", "Markov 2", "Markov 3", "OnOff 4", "OnOff 6", "Periodic 1"] {
        let solution = reference_case("slow", name).solve().unwrap();
        for (key, want) in expected[name]["metrics"].as_object().unwrap() {
            assert_close(solution.metric(key).unwrap(), want.as_f64().unwrap(), 1e-6);
        }
    }
}
