//! Searches, sweeps and targets.

use burstlab::{Case, ErrorKind, Found, Goal, Result, Search, Study};

use crate::support::*;

fn find(case: &Case, goal: Goal, path: &str, conditions: &[&str]) -> Result<Found> {
    Search::new(goal, path, conditions.iter().map(|condition| condition.parse().unwrap()).collect()).run(case)
}

#[test]
fn the_four_questions_get_their_answers_on_the_safe_side() {
    let questions = [
        ("admission", "short bursts", Goal::Largest, "background.mean", "call_loss<=1e-6", 0.3648114),
        ("admission", "long bursts", Goal::Smallest, "buffer", "call_loss<=1e-9", 817.0),
        ("admission", "unsmoothed", Goal::Smallest, "call.mean_on", "background_loss<=1e-4", 43.74263),
        ("on-off", "16 geometric, finite", Goal::Largest, "sources.0.count", "loss<=1e-9", 12.0),
    ];
    for (study, name, goal, path, condition, want) in questions {
        let found = find(&reference_case(study, name), goal, path, &[condition]).unwrap();
        assert_close(found.value, want, if want.fract() == 0.0 { 0.0 } else { 2e-7 });
        assert!(found.verdicts[0].met && found.solution.warnings().is_empty(), "{:?}", found.solution.warnings());
    }
}

#[test]
fn a_narrow_window_between_two_conditions_is_found() {
    let case = reference_case("admission", "long bursts");
    let conditions = ["call_loss<=1e-9", "call_loss>=0.9e-9"];
    assert_eq!(find(&case, Goal::Smallest, "buffer", &conditions).unwrap().value, 817.0);
    assert_eq!(find(&case, Goal::Largest, "buffer", &conditions).unwrap().value, 821.0);
}

#[test]
fn a_search_starts_from_an_infinite_or_an_unstable_case() {
    let mut case = case("OnOff(sources: [(count: 16, load: 0.05, on: Geometric(mean: 5))])");
    assert!(find(&case, Goal::Smallest, "buffer", &["loss<=1e-9"]).unwrap().solution.metric("loss").unwrap() > 0.9e-9);
    case.set("sources.0.count", "500").unwrap();
    assert_eq!(find(&case, Goal::Largest, "sources.0.count", &["mean_content<=1e6"]).unwrap().value, 19.0);
}

#[test]
fn a_target_out_of_reach_says_how_near_it_gets() {
    let error = find(&reference_case("switch", "packets"), Goal::Smallest, "mean_packet", &["max_throughput>=0.9"])
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutOfReach);
    assert!(error.to_string().contains("nearest is at mean_packet = 1, where max_throughput is 0.851988"), "{error}");
}

#[test]
fn a_metric_that_is_not_monotone_is_said_to_be() {
    let found =
        find(&reference_case("switch", "hot outputs"), Goal::Largest, "skew.fraction", &["max_throughput<=0.4"])
            .unwrap();
    assert!(found.solution.warnings()[0].contains("not monotone"));
    assert_close(found.solution.metric("max_throughput").unwrap(), 0.4, 1e-7);
}

#[test]
fn every_numeric_path_of_every_model_can_be_swept() {
    for preset in ["smoothing", "two-classes", "periodic-batches", "switch-streams", "overload-mixes", "modulated"] {
        let case = Study::preset(preset).unwrap().cases.pop().unwrap();
        let want = case.solve().unwrap().metrics()[1];
        let settable = |parameter: &&burstlab::Parameter| {
            parameter.number().is_some() && case.clone().set(parameter.path(), &parameter.text()).is_ok()
        };
        for parameter in case.parameters().iter().filter(settable) {
            let axis = format!("{}={}", parameter.path(), parameter.text()).parse().unwrap();
            let mut got = None;
            burstlab::Sweep::new(std::slice::from_ref(&case), &[axis]).unwrap().run(|point| {
                got = point.outcome.unwrap().metric(want.key());
                std::ops::ControlFlow::Continue(())
            });
            assert_close(got.unwrap(), want.value().unwrap(), 1e-7);
        }
    }
}

#[test]
fn shards_add_up_to_the_whole_with_any_number_of_threads() {
    let grid = "sweep smoothing --vary buffer=5..50:7 --vary background.mean=0.1,0.5,0.7 --format csv";
    let mut single = command(&std::env::temp_dir(), grid);
    single.env("RAYON_NUM_THREADS", "1");
    let whole = finish(single, "").ok();
    for count in [1, 5, 100] {
        let shards: Vec<String> =
            (1..=count).map(|index| run(&format!("{grid} --shard {index}/{count}")).ok()).collect();
        assert_eq!(
            shards.iter().flat_map(|shard| shard.lines().skip(1)).collect::<Vec<_>>(),
            whole.lines().skip(1).collect::<Vec<_>>()
        );
    }
    assert_eq!(whole.lines().count(), 1 + 4 * 21);
    run(&format!("{grid} --shard 0/4")).refused(&["from 1"]);
}

#[test]
fn a_point_with_no_answer_is_a_gap() {
    let run = run(
        "sweep smoothing --case unsmoothed --set buffer=inf --vary background.mean=0.8..1:3 --vary call.mean_on=5,10 --format json",
    );
    let points = run.json()["cases"].as_array().unwrap().clone();
    assert_eq!(
        points.iter().map(|point| point["metrics"].is_object()).collect::<Vec<_>>(),
        [false, true, false, false, false, false]
    );
    assert_eq!(points[3]["params"], serde_json::json!({"background.mean": 0.9, "call.mean_on": 10}));
    assert!(points[3]["error"].as_str().unwrap().contains("unstable") && points[1]["distributions"].is_null());
    assert!(run.status == 1 && run.err.contains("5 of 6 points"));
}

#[test]
fn a_log_range_of_whole_numbers_takes_each_once() {
    let points = run("sweep smoothing --case unsmoothed --vary buffer=1..16:9:log --metric load --format csv").ok();
    assert_eq!(
        points.lines().skip(1).map(|line| line.split(',').nth(1).unwrap()).collect::<Vec<_>>(),
        ["1", "2", "3", "4", "6", "8", "11", "16"]
    );
}

#[test]
fn every_stored_figure_runs_without_a_gap() {
    let figures: Vec<&str> =
        Study::preset_names().filter(|name| Study::preset(name).unwrap().sweep.is_some()).collect();
    assert_eq!(figures.len(), 20);
    for name in figures {
        let briefly = if Study::preset(name).unwrap().sweep.unwrap().simulate { "--length 2000" } else { "" };
        assert!(run(&format!("sweep {name} --plot {briefly}")).ok().contains('┤'), "{name}");
    }
}

#[test]
fn check_fails_when_a_target_is_missed() {
    assert_eq!(run("solve port-100g").status, 0);
    assert_eq!(run("solve port-100g --check --case 25~senders").status, 0);
    let missed = run("solve port-100g --check --format json");
    assert!(missed.status == 1 && missed.err.contains("\"45 senders\": loss<=1e-9 is MISSED"));
    let case = &missed.json()["cases"][1];
    assert_close(
        case["targets"][1]["margin"].as_f64().unwrap(),
        10e-6 / 20.48e-9 / case["metrics"]["delay_p999"].as_f64().unwrap(),
        1e-12,
    );
    assert_close(case["real_units"]["load"]["value"].as_f64().unwrap(), 70e9, 1e-12);
    run("solve smoothing --check").refused(&["needs targets"]);
}

#[test]
fn a_search_aims_at_a_smooth_limit_and_does_not_only_halve() {
    let case = &Study::preset("burst-length").unwrap().cases[1];
    let search = Search::new(Goal::Largest, "background.mean", vec!["call_loss<=1e-9".parse().unwrap()]);
    let mut tried = Vec::new();
    let found = search.run_with(case, |trial| {
        tried.extend(trial.met.map(|met| (trial.value, met)));
        std::ops::ControlFlow::Continue(())
    });
    let limit = found.unwrap().value;
    assert!(tried.iter().any(|&(value, met)| !met && value > limit && value < limit * (1.0 + 1e-7)));
    // Halving takes nineteen steps from 1% down to that width.
    assert!(tried.iter().filter(|(value, _)| (value / limit - 1.0).abs() < 0.01).count() <= 8, "{tried:?}");
}

#[test]
fn a_loss_too_small_for_a_float_is_not_no_loss() {
    let case = &Study::preset("pacing").unwrap().cases[0];
    for condition in ["loss<=0", "mean_delay<=0"] {
        assert_close(find(case, Goal::Largest, "senders.0.peak_rate", &[condition]).unwrap().value, 625e6, 1e-7);
    }
    assert!(find(case, Goal::Smallest, "buffer", &["loss<=0"]).unwrap_err().to_string().contains("cannot be reached"));
}

#[test]
fn no_buffer_makes_up_for_a_load_above_1() {
    let mut case = Study::preset("pacing").unwrap().cases.remove(0);
    case.set("rate", "10G").unwrap();
    let error = find(&case, Goal::Smallest, "buffer", &["loss<=1e-6"]).unwrap_err().to_string();
    assert!(
        error.contains("load is 1.2") && error.contains("no buffer brings the loss under 0.166667 (1/6)"),
        "{error}"
    );
}
