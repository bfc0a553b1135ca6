//! Any percentile or threshold, of every distribution of every model.

use burstlab::{Accuracy, Case, Length, Simulation, Study};

use crate::support::*;

fn read(case: &Case, name: &str) -> f64 {
    let mut case = case.clone();
    case.add_metric(name).unwrap();
    let solution = case.solve().unwrap();
    assert_eq!(solution.accuracy(), Accuracy::Exact, "{name}: {:?}", solution.warnings());
    solution.metric(name).unwrap()
}

fn one_of_each_model() -> Vec<Case> {
    let presets = ["burst-length", "two-classes", "periodic-batches", "switch-skew", "modulated", "pacing"];
    let overload = case("Overload(capacity: 50, bursts: [(arrival_rate: 3, mean_duration: 2, cell_rate: 5)])");
    let solved_exactly =
        |name| Study::preset(name).unwrap().cases.into_iter().rfind(|case| case.solve().unwrap().warnings().is_empty());
    presets.into_iter().filter_map(solved_exactly).chain([overload]).collect()
}

#[test]
fn readings_agree_with_every_listing() {
    let cases = one_of_each_model();
    assert_eq!(cases.len(), 7);
    for case in cases {
        for law in case.solve().unwrap().distributions() {
            let (key, tail) = (law.key(), law.tail());
            let x = |index: usize| law.grid().map_or(index as f64, |grid| grid[index]);
            for index in [0, tail.len() / 3, tail.len() * 5 / 6] {
                let between = if law.pmf().is_some() { 0.5 } else { 0.0 };
                assert_close(read(&case, &format!("{key}_over({})", x(index) + between)), tail[index], 1e-7);
            }
            for (digits, allowed) in [("50", 0.5), ("9", 0.1), ("99999", 1e-5), ("9999999999995", 5e-13)] {
                let (found, first) =
                    (read(&case, &format!("{key}_p{digits}")), tail.partition_point(|&tail| tail > allowed));
                match law.grid() {
                    Some(grid) if first > 0 => {
                        assert!((grid[first - 1]..=grid[first]).contains(&found), "{key}_p{digits}")
                    }
                    _ => assert_eq!(found, x(first), "{key}_p{digits}"),
                }
            }
        }
    }
}

#[test]
fn far_past_the_listing_a_tail_still_falls_at_its_own_rate() {
    let models = [
        ("Admission(call: Fixed(5), background: Poisson(mean: 0.3))", "queue_at_call"),
        ("Admission(call: Geometric(mean: 9), background: Poisson(mean: 0.3))", "call_delay"),
        ("Periodic(batch: Fixed(3), period: 4, speedup: 2, background: Poisson(mean: 0.4))", "queue_at_batch"),
        ("OnOff(sources: [(count: 6, load: 0.05, on: Geometric(mean: 2))], buffer: 5000)", "content"),
        ("OnOff(sources: [(count: 600, load: 0.0005, on: Fixed(3))])", "content"),
        ("Markov(phases: [(arrivals: Poisson(mean: 0.5), next: [1])])", "delay"),
        ("Switch(mean_packet: 2, output_buffer: 4, offered_load: 0.4)", "head_of_line"),
        ("Overload(capacity: 50, bursts: [(arrival_rate: 3, mean_duration: 2, cell_rate: 5)])", "queue_at_peak"),
        ("Port(rate: 25, senders: [(count: 9, peak_rate: 10, mean_rate: 1, burst: 64)])", "queue"),
    ];
    for (model, law) in models {
        let case = case(model);
        let far = read(&case, &format!("{law}_p{}", "9".repeat(270)));
        let step = (far / 3.0).floor();
        let [first, second, third] = [1.0, 2.0, 3.0].map(|steps| read(&case, &format!("{law}_over({})", steps * step)));
        assert!(third < 1e-255 && third > 1e-275, "{model}: {third}");
        assert_close(third / second, second / first, 1e-6);
    }
}

#[test]
fn a_simulation_estimates_them_too() {
    let mut case = case("Markov(phases: [(arrivals: Poisson(mean: 0.8), next: [1])])");
    ["delay_p99", "content_over(7.5)", "delay_p999999999"].iter().for_each(|name| case.add_metric(name).unwrap());
    let (exact, run) = (case.solve().unwrap(), Simulation::new(1, Length::Steps(4_000_000)).run(&case).unwrap());
    for key in ["delay_p99", "content_over(7.5)"] {
        assert_close(run.estimates().metric(key).unwrap(), exact.metric(key).unwrap(), 0.05);
    }
    assert_eq!(run.estimates().metric("delay_p999999999"), None);
}

#[test]
fn they_work_wherever_a_metric_does() {
    let first = |arguments: &str| run(&format!("{arguments} --format json")).json()["cases"][0].clone();
    assert!(first("solve pacing --metric queue_over(100kB)")["metrics"]["queue_over(100kB)"].is_f64());
    assert!(first("sweep smoothing --vary buffer=9,20 --metric call_delay_p90")["metrics"]["call_delay_p90"].is_f64());
    assert!(first("simulate pacing --length 1e5 --metric delay_p90")["intervals"]["delay_p90"].is_array());
    assert_eq!(first("find smoothing --largest buffer --such-that call_delay_over(30)<=0")["found"]["value"], 29);
    run("solve pacing --metric content_p99").refused(&["content_p99", "queue or delay"]);
    run("solve pacing --metric queue_over(5ms)").refused(&["is a time", "a size"]);
    run("solve smoothing --metric call_delay_over(5us)").refused(&["link"]);
}

#[test]
fn a_percentile_that_people_misread_is_refused_or_explained() {
    run("solve pacing --metric delay_p100").refused(&["not the maximum", "delay_p10 "]);
    run("find pacing --smallest buffer --such-that delay_p100<=1ms").refused(&["not the maximum"]);
    let median = run("solve pacing --metric delay_p5 --format csv");
    assert!(["median", "delay_p50", "delay_p05"].iter().all(|word| median.err.contains(word)), "{}", median.err);

    let saved = Study::preset("pacing").unwrap().to_text().replace("[\"delay_p9999\"]", "[\"delay_p100\"]");
    let solution = Study::parse(&saved).unwrap().cases[0].solve().unwrap();
    assert!(solution.metric("delay_p100").is_none() && solution.warnings()[0].contains("not the maximum"));
}
