//! Writing a result never harms a file.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, geteuid, kill_process};

use crate::support::*;

/// The user that stands in for an ordinary one when the tests run as root, who may write anything.
const NOBODY: u32 = 65534;

fn shell(folder: &Path, script: &str) -> Run {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, BINARY]).current_dir(folder);
    finish(shell, "")
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
}

#[test]
fn a_stream_that_leads_to_a_log_is_appended_to() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    symlink("/dev/fd/3", folder.path().join("link")).unwrap();
    for output in ["/dev/stderr 2>>log", "/dev/stdout >>log", "/dev/fd/3 3>>log", "link 3>>log", "log 2>>log"] {
        fs::write(&log, "earlier\n").unwrap();
        shell(folder.path(), &format!("\"$0\" solve burst-length --output {output}")).ok();
        let text = fs::read_to_string(&log).unwrap();
        assert!(text.starts_with("earlier\n") && text.contains("call_loss"), "{output}: {text}");
    }
}

#[test]
fn links_owners_and_permissions_survive() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    let write = |name: &str| finish(command(folder.path(), &format!("solve burst-length --output {name}")), "").ok();
    let want = run("solve burst-length").ok();

    symlink("missing", at("dangling")).unwrap();
    write("dangling");
    assert!(at("dangling").is_symlink() && fs::read_to_string(at("missing")).unwrap() == want);

    for old in ["short".to_owned(), "long".repeat(9000)] {
        fs::write(at("first"), old).unwrap();
        let _ = fs::hard_link(at("first"), at("second"));
        write("first");
        assert_eq!(fs::read_to_string(at("second")).unwrap(), want);
    }

    fs::write(at("private"), "old").unwrap();
    set_mode(&at("private"), 0o640);
    let _ = chown(at("private"), Some(NOBODY), Some(NOBODY));
    let identity = || fs::metadata(at("private")).map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
    let before = identity();
    write("private");
    assert_eq!((identity(), fs::read_to_string(at("private")).unwrap()), (before, want));
}

#[test]
fn the_file_s_permissions_decide_and_not_the_folder_s() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    // Another user may not be able to reach the binary where it was built. A process of its own makes the copy, since
    // a file that this one has open for writing cannot be run.
    shell(folder.path(), "cp \"$0\" burstlab && mkdir open closed && echo old | tee open/theirs >closed/mine").ok();
    [("", 0o755), ("open", 0o777), ("open/theirs", 0o464), ("closed/mine", 0o666), ("closed", 0o555)]
        .iter()
        .for_each(|(name, mode)| set_mode(&at(name), *mode));
    let write = |name: &str| {
        let mut command = Command::new(at("burstlab"));
        command.args(["solve", "burst-length", "--output", name]).current_dir(folder.path());
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        finish(command, "")
    };
    write("open/theirs").refused(&["cannot write open/theirs", "ermission"]);
    write("closed/mine").ok();
    set_mode(&at("closed"), 0o755);
    assert_eq!(fs::read_to_string(at("open/theirs")).unwrap(), "old\n");
    assert!(fs::read_to_string(at("closed/mine")).unwrap().contains("call_loss"));
}

#[test]
fn a_full_disk_leaves_a_file_with_two_names_whole() {
    let folder = tempfile::tempdir().unwrap();
    let script = "echo old >a; ln a b; trap '' XFSZ; ulimit -f 1; exec \"$0\" solve smoothing --format json --output a";
    shell(folder.path(), script).refused(&["cannot write a"]);
    assert_eq!(fs::read_to_string(folder.path().join("b")).unwrap(), "old\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_leaves_nothing_behind() {
    for signal in [Signal::TERM, Signal::KILL] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("out.csv"), "old").unwrap();
        let mut sweep = command(folder.path(), "sweep smoothing --vary background.mean=0..1:1e7 --output out.csv");
        let mut child = sweep.stderr(Stdio::null()).spawn().unwrap();
        let has_written = || {
            let mut open = fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap().flatten();
            open.any(|file| {
                fs::read_link(file.path()).is_ok_and(|name| name.starts_with(folder.path()))
                    && fs::metadata(file.path()).is_ok_and(|file| file.len() > 1000)
            })
        };
        while !has_written() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        kill_process(Pid::from_child(&child), signal).unwrap();
        child.wait().unwrap();
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        assert_eq!(fs::read_to_string(folder.path().join("out.csv")).unwrap(), "old");
    }
}
