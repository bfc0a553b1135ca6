//! The dashboard as a user meets it, in a terminal that may be poor, slow or suddenly gone.

#![cfg(target_os = "linux")]

mod pty;
mod saving;
mod traps;

use pty::Pty;

const RIGHT: &str = "\x1b[C";

#[test]
fn open_edit_converge_compare_save_quit_and_reopen() {
    let folder = tempfile::tempdir().unwrap();
    let mut pty = Pty::open(folder.path(), "");
    pty.sees("not converged").sees("0.00817827");
    pty.types("25\r").sees("(unsaved").types(">>").sees("Iterate · converged").sees("call loss = 0.00");
    pty.types("c")
        .sees("ratios to unsmoothed")
        .until("the edit", |pty| pty.text().lines().any(|line| line.contains("call.mean_on") && line.contains(" 25 ")));
    pty.types("q").sees("Save them first?").types("y").sees("Save as").types("mine\r");
    assert!(pty.status() == 0 && pty.is_restored());

    let saved = burstlab::Study::load(folder.path().join("mine.ron")).unwrap();
    let mean = format!("{:.4}", saved.cases[0].solve().unwrap().metric("mean_queue_at_call").unwrap());
    let mut again = Pty::open(folder.path(), "mine.ron");
    again.sees("25 slots").sees(&mean[..5]);
    assert!(!again.text().contains("unsaved") && again.types("q").status() == 0);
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
