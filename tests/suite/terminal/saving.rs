//! Work is not lost: not to a kill, a newer file, or a save that drops comments.

use std::fs;

use rustix::process::Signal;

use super::{Pty, RIGHT};

const STUDY: &str = "(cases: [(model: Admission(call: Fixed(7), background: Poisson(mean: 0.5), buffer: 20))])\n";

struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder that holds `text` as `s.ron`, and the dashboard open on it.
    fn open(text: &str) -> (Self, Pty) {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("s.ron", text);
        let pty = Pty::open(folder.0.path(), "s.ron");
        (folder, pty)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The text of every recovery file.
    fn kept(&self) -> String {
        let files = fs::read_dir(self.0.path().join(".local/state/burstlab"))
            .into_iter()
            .flatten()
            .flatten()
            .map(|file| file.path());
        files
            .filter(|file| file.extension().is_some_and(|ending| ending == "ron"))
            .flat_map(fs::read_to_string)
            .collect()
    }
}

#[test]
fn edits_survive_a_kill_and_are_offered_without_blocking_the_keys() {
    let (folder, mut pty) = Folder::open(STUDY);
    pty.types(RIGHT).until("the recovery file", |_| folder.kept().contains("Fixed(8)"));
    // While that dashboard lives, its edits are not on offer.
    assert!(!Pty::open(folder.0.path(), "s.ron").text().contains("Recover"));
    pty.signal(Signal::KILL).status();

    let mut next = Pty::open(folder.0.path(), "");
    next.sees("Recover unsaved edits of s.ron")
        .types("c")
        .sees("Compare")
        .types("R")
        .sees("8 slots")
        .types("s")
        .sees("Saved");
    assert!(next.types("q").status() == 0 && folder.read("s.ron").contains("Fixed(8)") && folder.kept().is_empty());
}

#[test]
fn the_edits_of_a_new_study_can_be_restored_past_its_question() {
    let folder = Folder(tempfile::tempdir().unwrap());
    let open = || Pty::start(folder.0.path(), "exec burstlab new.ron");
    let mut pty = open();
    pty.sees("what do you want to know?").types("How much buffer\r").sees("peak_rate").types("17\r").sees("17 Gb/s");
    pty.until("the recovery file", |_| folder.kept().contains("17 Gb/s")).signal(Signal::KILL);
    pty.status();
    open().sees("Recover unsaved edits").types("R").sees("17 Gb/s");
}

#[test]
fn edits_that_were_discarded_are_not_offered() {
    let (folder, mut pty) = Folder::open(STUDY);
    pty.types(RIGHT).types("q").sees("Save them first?").types("n").status();
    assert!(folder.kept().is_empty() && folder.read("s.ron") == STUDY);
}

#[test]
fn a_file_that_changes_is_reloaded_or_asked_about() {
    let (folder, mut pty) = Folder::open(STUDY);
    folder.write("s.ron", &STUDY.replace("20", "31"));
    pty.sees("31 cells");
    folder.write("s.ron", "(cases: [oops");
    pty.sees("Not reloaded").sees("31 cells").types(RIGHT).sees("8 slots");
    folder.write("new", &STUDY.replace("20", "42"));
    fs::rename(folder.0.path().join("new"), folder.0.path().join("s.ron")).unwrap();
    pty.sees("Reload it?").types("n").types("s").sees("The file is newer");
    assert!(folder.read("s.ron").contains("42"));
    pty.types("y").sees("Saved");
    assert!(folder.read("s.ron").contains("31"));
}

#[test]
fn comments_and_other_files_are_overwritten_only_after_asking() {
    let commented = format!("// Agreed on Monday.\n{STUDY}");
    let (folder, mut pty) = Folder::open(&commented);
    folder.write("other.ron", "precious");
    pty.types(RIGHT)
        .types("Sother.ron\r")
        .sees("another file")
        .types("\x1b")
        .sees("q quit")
        .types("s")
        .sees("without its comments");
    assert_eq!((folder.read("s.ron"), folder.read("other.ron")), (commented.clone(), "precious".to_owned()));
    pty.types("y").sees("Saved");
    assert!(folder.read("s.ron").contains("Fixed(8)") && folder.read("s.ron.bak") == commented);
}

#[test]
fn a_save_that_fails_leaves_the_file_whole_and_the_edits_open() {
    let folder = Folder(tempfile::tempdir().unwrap());
    folder.write("s.ron", STUDY);
    // A limit on file size acts as a full disk, and a read-only file is refused even to root.
    for script in ["trap '' XFSZ; ulimit -f 0; exec burstlab s.ron", "chmod a-w s.ron; exec burstlab s.ron"] {
        let mut pty = Pty::start(folder.0.path(), script);
        pty.sees("7 slots").types(RIGHT).types("qy").sees("cannot write s.ron").types("\r").sees("8 slots");
        assert_eq!(folder.read("s.ron"), STUDY);
    }
}

#[test]
fn saving_elsewhere_still_finds_the_histogram() {
    let folder = Folder(tempfile::tempdir().unwrap());
    folder.write("h.csv", "3,1\n9,1\n");
    folder.write("s.ron", &STUDY.replace("Fixed(7)", "TableFile(\"h.csv\")"));
    fs::create_dir(folder.0.path().join("copy")).unwrap();
    Pty::open(folder.0.path(), "s.ron").types("Scopy/s.ron\r").sees("Saved");
    let load =
        |name| burstlab::Study::load(folder.0.path().join(name)).unwrap().cases[0].solve().unwrap().metric("load");
    assert_eq!(load("copy/s.ron"), load("s.ron"));
}

#[test]
fn a_backup_is_as_private_as_its_study() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, mut pty) = Folder::open(&format!("// private\n{STUDY}"));
    fs::set_permissions(folder.0.path().join("s.ron"), fs::Permissions::from_mode(0o600)).unwrap();
    pty.types(RIGHT).types("s").sees("has comments").types("y").sees("Saved");
    for name in ["s.ron", "s.ron.bak"] {
        assert_eq!(fs::metadata(folder.0.path().join(name)).unwrap().permissions().mode() & 0o777, 0o600);
    }
}
