//! Figures that the user frames, and results that go on to other tools.

use crate::support::{assert_close, command, finish, run};

#[test]
fn flags_set_a_figure_s_ranges_title_and_size() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--x-range 0.2..0.6 --y-range 1e-12..1 --title A<B --size 400x300";
    finish(command(folder.path(), &format!("sweep loss-vs-load --export a.svg {flags}")), "").ok();
    let svg = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
    assert!(svg.contains("A&lt;B") && svg.contains("width=\"400\"") && svg.contains("height=\"300\""), "{svg}");
    assert!(svg.contains(">0.6<") && !svg.contains(">0.8<") && svg.contains("background load"), "{svg}");
    run("sweep loss-vs-load --plot --y-range 1..1").refused(&["y range", "must differ"]);
}

#[test]
fn a_log_axis_ends_a_few_decades_past_the_target() {
    let chart = run("sweep loss-vs-load --plot --metric call_loss").ok();
    let decades = chart.lines().filter_map(|line| line.split_once('┤')?.0.trim().parse::<f64>().ok());
    assert!((1e-13..1e-6).contains(&decades.fold(1.0, f64::min)), "{chart}");
}

#[test]
fn a_simulated_sweep_has_intervals_beside_the_exact_values() {
    let points = run("sweep modulated --case calm~and~busy --vary buffer=5,10 --simulate --length 1e6 --format json");
    for point in points.json()["cases"].as_array().unwrap() {
        let (exact, interval) = (point["exact"]["loss"].as_f64().unwrap(), &point["intervals"]["loss"]);
        let [low, high] = [0, 1].map(|end| interval[end].as_f64().unwrap());
        assert!(low < high && (exact - (low + high) / 2.0).abs() < high - low, "{point}");
    }
}

#[test]
fn cases_that_differ_only_in_the_path_are_shown_once_but_kept_in_csv() {
    let question = "find port-100g --largest sources.0.count --such-that loss<=1e-9";
    assert!(!run(question).ok().lines().any(|line| line.matches(" 36").count() > 1));
    assert_eq!(run(&format!("{question} --format csv")).ok().lines().count(), 4);
}

#[test]
fn csv_has_each_target_as_a_boolean_and_a_number() {
    let csv = run("solve port-100g --case 25~senders --format csv").ok();
    let [names, values] = [0, 1].map(|line| csv.lines().nth(line).unwrap().split(',').collect::<Vec<_>>());
    let value = |name| values[names.iter().position(|own| *own == name).unwrap()];
    assert_eq!(value("loss<=1e-9 met"), "true");
    assert_close(value("loss<=1e-9 margin").parse().unwrap(), 1e-9 / value("loss").parse::<f64>().unwrap(), 1e-12);
}

#[test]
fn an_exported_tail_or_mass_loads_back_as_the_same_law() {
    let folder = tempfile::tempdir().unwrap();
    let within = |arguments: &str, input: &str| finish(command(folder.path(), arguments), input);
    for form in ["", "--mass"] {
        let export =
            "solve periodic-batches --case light --distribution interdeparture --export gaps.csv --format json";
        let mean =
            within(&format!("{export} {form}"), "").json()["cases"][0]["metrics"]["mean_interdeparture"].as_f64();
        let hop =
            r#"(cases: [(model: Admission(call: TableFile("gaps.csv"), background: Poisson(mean: 0), buffer: 5))])"#;
        let load = within("solve - --format json", hop).json()["cases"][0]["metrics"]["load"].as_f64();
        assert_close(1.0 / load.unwrap(), mean.unwrap(), 1e-9);
    }
}
