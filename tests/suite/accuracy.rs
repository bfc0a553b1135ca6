//! An answer has six digits, or says that it has not and why.

use std::ops::ControlFlow;

use burstlab::{Accuracy, ErrorKind, Length, Simulation, Stop};

use crate::support::*;

#[test]
fn no_test_for_having_settled_hangs_on_the_last_bit() {
    let mut sources = reference_case("edges", "five sources");
    for buffer in ["222", "5000", "inf"] {
        sources.set("buffer", buffer).unwrap();
        // A solver reports once for every four million operations. A test that hangs runs on to 140,000 reports.
        let mut reports = 0;
        let solution = sources.solve_with(|_| {
            reports += 1;
            ControlFlow::Continue(())
        });
        assert!(solution.unwrap().accuracy() == Accuracy::Exact && reports < 3000, "{buffer}: {reports}");
    }
    assert!(matches!(reference_case("edges", "light, iterated").solve().unwrap().stop(), Stop::Converged(..200)));
}

#[test]
fn a_long_buffer_near_load_1_loses_as_a_diffusion_does() {
    // At load 1 the loss tends to the arrivals' variance in the long run over twice the buffer: 4·(3/16)·5 / 2K.
    for load in ["0.25", "0.2499999999999", "0.2500000000001"] {
        let solution =
            solve(&format!("OnOff(sources: [(count: 4, load: {load}, on: Geometric(mean: 4))], buffer: 1e6)"));
        assert_eq!(solution.accuracy(), Accuracy::Exact);
        assert_close(solution.metric("loss").unwrap(), 3.75 / 2e6, 2e-5);
    }
}

#[test]
fn a_flat_tail_is_put_down_to_its_true_cause() {
    let warning = |model: &str| {
        let solution = solve(model);
        assert_eq!(solution.accuracy(), Accuracy::Approximate);
        solution.warnings().join("; ")
    };
    let slow = warning(
        "Markov(phases: [(arrivals: Poisson(mean: 0.05), next: [1, 1e-15]), (arrivals: Poisson(mean: 1.1), next: [1e-15, 1])])",
    );
    assert!(slow.contains("stays in one state") && !slow.contains("load"), "{slow}");
    for model in [
        "Markov(phases: [(arrivals: Poisson(mean: 0.999999999999), next: [1])])",
        "OnOff(sources: [(count: 4, total_load: 0.999999999999, on: Geometric(mean: 3))])",
        "Overload(capacity: 10, bursts: [(arrival_rate: 9.99999999999, mean_duration: 1, cell_rate: 1)])",
    ] {
        assert!(warning(model).contains("the load is only 1e-12 from 1"), "{model}");
    }
}

#[test]
fn paced_traffic_at_load_1_has_a_steady_state() {
    let alternating = "Markov(phases: [(arrivals: Fixed(3), next: [0, 1, 0]), (arrivals: Fixed(0), next: [0, 0, 1]), (arrivals: Fixed(0), next: [1, 0, 0])])";
    for (model, key, want) in [
        ("Markov(phases: [(arrivals: Table([(1, 1)]), next: [1])])", "mean_content", 1.0),
        (alternating, "mean_content", 2.0),
        ("Admission(call: Fixed(1), background: Poisson(mean: 0))", "call_mean_delay", 1.0),
        ("Periodic(batch: Fixed(6), period: 3, speedup: 4, background: Fixed(2))", "mean_interdeparture", 2.0),
    ] {
        let solution = solve(model);
        assert_close(solution.metric(key).unwrap(), want, 1e-14);
        assert!(solution.notes()[0].contains("strictly paced") && solution.metric("loss").is_none(), "{model}");
        assert!(Simulation::new(1, Length::Steps(1000)).run(&case(model)).is_ok());
    }
    let random = "Markov(phases: [(arrivals: Fixed(2), next: [0.5, 0.5]), (arrivals: Fixed(0), next: [0.5, 0.5])])";
    assert_eq!(case(random).solve().unwrap_err().kind(), ErrorKind::Unstable);
    let in_step = case("OnOff(sources: [(count: 2, load: 0.5, on: Fixed(1))])").solve().unwrap_err();
    assert!(in_step.to_string().contains("lock step"));
}

#[test]
fn an_infinite_buffer_behind_fixed_gaps_keeps_its_whole_tail() {
    for gap in [12, 30, 200] {
        let with = |buffer: &str| {
            let table: Vec<String> = (0..40).map(|cells| format!("({cells}, {})", 0.7 * 0.3f64.powi(cells))).collect();
            solve(&format!("Admission(call: Fixed({gap}), background: Table([{}]), buffer: {buffer})", table.join(",")))
        };
        let [finite, infinite] = ["400", "inf"].map(with);
        let [finite, infinite] =
            [&finite, &infinite].map(|solution| solution.distribution("queue_at_call").unwrap().tail());
        assert_same_tails(infinite, finite, 1e-7);
    }
}

#[test]
fn accuracy_is_data_in_every_format() {
    let accuracy = |line: &str| run(&format!("{line} --format json")).json()["cases"][0]["accuracy"].clone();
    assert_eq!(accuracy("solve smoothing"), "exact");
    assert_eq!(accuracy("solve smoothing --set buffer=1e5 --method auto"), "exact");
    assert_eq!(accuracy("solve overload-mixes"), "approximate");
    assert_eq!(accuracy("simulate smoothing --length 1e3"), "approximate");
    assert!(run("solve overload-mixes --format csv").ok().lines().skip(1).all(|line| line.ends_with(",approximate")));
}

#[test]
fn check_fails_on_a_target_that_was_too_costly_and_skips_one_that_does_not_apply() {
    let study = |targets: &str| {
        format!(
            "(targets: [{targets}], cases: [(model: OnOff(sources: [(count: 50, total_load: 0.7, on: Pareto(shape: 1.2, max: 900000))]))])"
        )
    };
    let costly = piped("solve - --check", study("\"delay_p999<=1\""));
    assert!(costly.status == 1 && costly.err.contains("delay_p999<=1 is NOT CHECKED"), "{}", costly.err);
    assert_eq!(piped("solve - --check", study("\"loss<=1e-9\", \"load<=1\"")).status, 0);
}
