//! The manual's commands and the explanations, run as a reader would.

use std::path::Path;
use std::process::Command;

use crate::support::{BINARY, finish, run};

/// Runs a page's `sh` blocks in order, in an empty folder, and returns what they print.
fn run_page(page: &str) -> String {
    let script: String = page.split("```sh\n").skip(1).filter_map(|block| block.split("```").next()).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-ec", &script]).current_dir(folder.path()).env("PATH", path).env("LC_ALL", "C.UTF-8");
    finish(shell, "").ok()
}

#[test]
fn the_tutorial_s_commands_give_the_numbers_that_it_quotes() {
    let page = include_str!("../../docs/tutorial.md");
    let printed = run_page(page);
    for number in ["4.25322e-10", "253.562 µs", "1.134", "2.759"] {
        assert!(page.contains(number) && printed.contains(number), "{number} in {printed}");
    }
}

#[test]
fn departures_feed_a_second_hop() {
    let printed = run_page(include_str!("../../docs/papers.md"));
    assert!(printed.contains("call_loss"), "{printed}");
}

#[test]
fn a_term_is_explained_and_a_near_miss_is_helped() {
    assert!(run("explain burst").ok().contains("exponential"));
    assert!(run("explain delay_p9999").ok().contains("delay"));
    run("explain bufer").refused(&["buffer"]);
}
