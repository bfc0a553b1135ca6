//! The dashboard as a user meets it, in a terminal that may be poor, slow or suddenly gone.

#![cfg(target_os = "linux")]

mod pty;
mod saving;
mod traps;

use pty::Pty;

const UP: &str = "\x1b[A";
const DOWN: &str = "\x1b[B";
const RIGHT: &str = "\x1b[C";

#[test]
fn open_edit_converge_compare_save_quit_and_reopen() {
    let folder = tempfile::tempdir().unwrap();
    let mut pty = Pty::open(folder.path(), "");
    pty.sees("not converged").sees("0.00817827");
    pty.types("25\r").sees("(unsaved").types(">>").sees("Iterate · converged").sees("call loss = 0.00");
    pty.types("c")
        .sees("ratios to unsmoothed")
        .until("the edit", |pty| pty.text().lines().any(|line| line.contains("mean ON") && line.contains(" 25 ")));
    pty.types("q").sees("Save them first?").types("y").sees("Save as").types("mine\r");
    assert!(pty.status() == 0 && pty.is_restored());

    let saved = burstlab::Study::load(folder.path().join("mine.ron")).unwrap();
    let mean = format!("{:.4}", saved.cases[0].solve().unwrap().metric("mean_queue_at_call").unwrap());
    let mut again = Pty::open(folder.path(), "mine.ron");
    again.sees("25 slots").sees(&mean[..5]);
    assert!(!again.text().contains("unsaved") && again.types("q").status() == 0);
}

#[test]
fn a_newcomer_sizes_a_buffer_from_nothing_in_real_units() {
    let folder = tempfile::tempdir().unwrap();
    let mut pty = Pty::start(folder.path(), "exec burstlab new.ron");
    pty.sees("what do you want to know?").types("How much buffer\r").sees("peak_rate");
    for (steps, value) in [(0, "25Gb/s"), (1, "2MB"), (4, "40"), (1, "10Gb/s"), (1, "300Mb/s"), (2, "64kB")] {
        pty.types(&format!("{}{value}\r", DOWN.repeat(steps)));
    }
    pty.sees("4.25e-10").types(&UP.repeat(3)).types("yn\x15paced\r").sees("paced").types("2Gb/s\r").sees("1.2");
    pty.types("c").sees("ratios to first").sees("e-17").types("c").sees("[Cases]");
    pty.types("[").types(&UP.repeat(5)).types("f").sees("Find buffer").types("\x15smallest loss<=1e-6\r");
    pty.sees("1.135 MB").types("a").types("s").until("the save", |pty| !pty.text().contains("unsaved"));
    assert_eq!(pty.types("q").status(), 0);

    let saved = burstlab::Study::load(folder.path().join("new.ron")).unwrap();
    let loss = |case: usize| saved.cases[case].solve().unwrap().metric("loss").unwrap();
    assert!((0.99e-6..=1e-6).contains(&loss(0)) && loss(1) < 1e-16, "{}", saved.to_text());
    assert!(saved.to_text().contains("\"2 Gb/s\""));
}

#[test]
fn times_with_no_sizes_open_as_a_fitted_study() {
    let folder = tempfile::tempdir().unwrap();
    let rows: String = (0..3000).map(|packet| format!("{}\n", 4 * packet - 3 * (packet % 20))).collect();
    std::fs::write(folder.path().join("times.txt"), rows).unwrap();
    let mut pty = Pty::start(folder.path(), "exec burstlab times.txt");
    pty.sees("How to read times.txt").types("\x15slot 2ms, unit ms, sort\r").sees("held out");
}

#[test]
fn a_bad_entry_in_the_config_is_named_and_the_rest_is_used() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("burstlab")).unwrap();
    std::fs::write(folder.path().join("burstlab/config.ron"), r#"(pace: "quick", keys: (compare: "F2"))"#).unwrap();
    let mut pty = Pty::start(folder.path(), "XDG_CONFIG_HOME=$PWD exec burstlab pacing");
    pty.sees("quick").sees("F2:Compare");
}

#[test]
fn a_study_on_standard_input_still_gets_the_keys() {
    let folder = tempfile::tempdir().unwrap();
    let mut pty = Pty::start(folder.path(), "burstlab presets port-100g | burstlab -");
    assert_eq!(pty.sees("25 senders").types(RIGHT).sees(" 26 ").types("q").sees("Save them").types("n").status(), 0);
}

#[test]
fn macos_reads_those_keys_without_kqueue() {
    let manifest = include_str!("../../../Cargo.toml");
    let (_, for_macos) = manifest.split_once("'cfg(target_os = \"macos\")'.dependencies]").unwrap();
    assert!(
        for_macos
            .trim()
            .lines()
            .next()
            .is_some_and(|line| line.starts_with("crossterm") && line.contains("use-dev-tty"))
    );
}
