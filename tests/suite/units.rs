//! Real units on every input, and back out again.

use burstlab::{Link, Study};

use crate::support::*;

const SLOTTED: &str = r#"(
    link: (bit_rate: "100 Gb/s", cell_bytes: "256 B"),
    cases: [(model: OnOff(buffer: "256.1 kB", sources: [(count: 8, load: "9 Gb/s", on: Fixed("1500 B"))]))],
)"#;

fn numbers(study: &Study) -> Vec<f64> {
    let wanted = ["buffer", "sources.0.load", "sources.0.on.value"];
    study.cases[0]
        .parameters()
        .iter()
        .filter(|own| wanted.contains(&own.path()))
        .filter_map(|own| own.number())
        .collect()
}

#[test]
fn a_buffer_is_rounded_down_and_a_burst_up() {
    assert_eq!(numbers(&Study::parse(SLOTTED).unwrap()), [1000.0, 0.09, 6.0]);
}

#[test]
fn a_saved_study_reads_as_it_was_written() {
    let mut study = Study::parse(SLOTTED).unwrap();
    study.cases[0].set("sources.0", "copy").and_then(|()| study.cases[0].set("sources.0.load", "0.01")).unwrap();
    let text = study.to_text();
    for part in ["\"100 Gb/s\"", "buffer: \"256.1 kB\"", "load: 0.01", "load: \"9 Gb/s\"", "Fixed(\"1500 B\")"] {
        assert!(text.contains(part), "{part} is not in {text}");
    }
    assert_eq!(Study::parse(&text).unwrap(), study);

    let plain =
        study_of("Port(rate: 25e9, buffer: 2000000, senders: [(peak_rate: 1e10, total_rate: 3e8, burst: 16384)])");
    let text = Study::parse(&plain).unwrap().to_text();
    assert!(["\"25 Gb/s\"", "\"2 MB\"", "\"300 Mb/s\"", "\"16 KiB\""].iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn real_sizes_keep_their_meaning_on_another_link() {
    let mut study = Study::parse(SLOTTED).unwrap();
    study.link = Some(Link::new(200e9, 128.0));
    // Until it is applied the numbers stand, and so must be what is saved.
    assert_eq!(numbers(&Study::parse(&study.to_text()).unwrap()), [1000.0, 0.09, 6.0]);
    study.apply().unwrap();
    assert_eq!(numbers(&study), [2000.0, 0.045, 12.0]);
}

#[test]
fn every_flag_takes_units_and_json_stays_native() {
    let cases = |arguments: &str| piped(&format!("{arguments} --format json"), SLOTTED).json()["cases"].clone();
    assert_eq!(cases("sweep - --vary buffer=1MB..8MB:8")[1]["params"]["buffer"], 7812);
    assert_eq!(cases("sweep pacing --vary buffer=0..8MB:9")[2]["params"]["buffer"], 2_000_000);
    assert_eq!(cases("solve - --set sources.0.load=5gbit")[0]["metrics"]["load"], 0.4);
    assert_eq!(cases("solve - --set link.bit_rate=144Gbps")[0]["metrics"]["load"], 0.5);
    assert_eq!(cases("find - --smallest buffer --such-that loss<=1 --between 1KiB..1MB")[0]["found"]["value"], 4);
    let speed = &cases("find - --smallest link.bit_rate --such-that mean_delay<=100ns")[0];
    assert_close(speed["real_units"]["mean_delay"]["value"].as_f64().unwrap(), 100e-9, 1e-6);
}

#[test]
fn a_unit_that_does_not_fit_is_refused_with_the_reason() {
    run("solve pacing --set buffer=2Gb/s").refused(&["is a rate", "a size"]);
    run("solve pacing --set rate=10GB").refused(&["is a size", "ends in /s"]);
    run("solve pacing --set senders.0.count=4kB").refused(&["plain number"]);
    run("solve smoothing --set buffer=2MB").refused(&["no `link`"]);
    run("sweep pacing --vary buffer=1..8MB:8").refused(&["both ends"]);
    run("find pacing --smallest buffer --such-that loss<=1ms").refused(&["is a time"]);
    piped("solve -", SLOTTED.replace("\"256.1 kB\"", "256kB")).refused(&["line 3", "double quotes"]);
    piped("solve -", SLOTTED.replace("256.1 kB", "100 B")).refused(&["line 3", "comes to 0 cells"]);
    assert!(run("solve pacing --set buffer=2Mb").ok().contains("which is 250 kB"));
}

#[test]
fn a_prefix_alone_is_the_size_or_the_rate_that_its_place_wants() {
    let mut case = Study::preset("pacing").unwrap().cases.remove(0);
    for (path, typed, read) in [("rate", "25G", "25 Gb/s"), ("buffer", "12M", "12 MB"), ("buffer", "256kbit", "256 kb")]
    {
        case.set(path, typed).unwrap();
        assert_eq!(case.parameters().iter().find(|own| own.path() == path).unwrap().text(), read);
    }
    let points = run("sweep pacing --vary buffer=0..512kbit:3 --vary rate=20G,30G --format json").json();
    assert_eq!(points["cases"][2]["params"], serde_json::json!({"buffer": 32_000, "rate": 20e9 as u64}));
}

#[test]
fn a_spelling_that_tc_reads_otherwise_is_warned_of_in_every_command() {
    let commands = [
        "solve pacing --set rate=25gbps --format json",
        "sweep pacing --vary buffer=900kb,1MB --format csv",
        "find pacing --case 10~Gb/s --smallest rate --between 20gbps..30gbps --such-that loss<=1e-9",
        "simulate pacing --length 100 --set buffer=64kb",
        "replay - --rate 3mbps",
    ];
    for command in commands {
        assert!(piped(command, "0 100\n1 100\n").err.contains("tc reads"), "{command}");
    }
    assert!(piped("solve -", SLOTTED.replace("9 Gb/s", "9 gbps")).err.contains("tc reads"));
}

#[test]
fn a_minute_result_reads_as_a_person_would_say_it() {
    let table = run("solve pacing --set senders.0.peak_rate=700Mb/s").ok();
    assert!(["under 1 ps", "under 1 B", "met by far"].iter().all(|words| table.contains(words)), "{table}");
    assert!(!run("solve pacing --set senders.0.peak_rate=700Mb/s --format csv").ok().contains("by far"));
}

#[test]
fn a_period_may_be_a_time() {
    let model = r#"Periodic(batch: Fixed(1), period: "40 us", speedup: "4 us", background: Fixed(0))"#;
    let study =
        Study::parse(&format!("(link: (bit_rate: 1e10, cell_bytes: 1250), cases: [(model: {model})])")).unwrap();
    assert_eq!(study.cases[0].solve().unwrap().metric("load"), Some(1.0 / 40.0));
    assert_eq!(Study::parse(&study.to_text()).unwrap(), study);
}
