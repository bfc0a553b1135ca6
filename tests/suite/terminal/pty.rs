//! The real binary in a pseudo-terminal, with a screen that the tests can read.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};

const BINARY: &str = env!("CARGO_BIN_EXE_burstlab");

/// How long anything may take before the test gives up. It is no measure of speed.
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Pty {
    child: Child,
    /// The terminal's end, until it hangs up.
    master: Option<File>,
    pub screen: vt100::Parser,
    /// Every byte that the program has written.
    pub bytes: Vec<u8>,
}

impl Pty {
    /// Runs the shell `script` in `folder`, which is also the home. In it, `burstlab` is the binary under test.
    pub fn start(folder: &Path, script: &str) -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = openpt(flags).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        tcsetwinsize(&master, Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
        let end = || ioctl_tiocgptpeer(&master, flags).unwrap();
        let path = format!("{}:/usr/bin:/bin", Path::new(BINARY).parent().unwrap().display());
        let environment =
            [("PATH", path.as_str()), ("HOME", folder.to_str().unwrap()), ("TERM", "xterm"), ("LANG", "C.UTF-8")];
        // `setsid` makes it the script's controlling terminal, as a login would.
        let mut command = Command::new("setsid");
        command.args(["-c", "sh", "-c", script]).current_dir(folder).env_clear().envs(environment);
        let child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        // The screen is larger than any size that the program is told of.
        let [rows, columns] = [60, 200].map(|size| std::num::NonZero::new(size).unwrap());
        Self { child, master: Some(master.into()), screen: vt100::Parser::new(rows, columns, 0), bytes: Vec::new() }
    }

    /// Opens the dashboard with these arguments, and waits for its first frame.
    pub fn open(folder: &Path, arguments: &str) -> Self {
        let mut pty = Self::start(folder, &format!("exec burstlab {arguments}"));
        pty.sees("q quit");
        pty
    }

    /// Takes in what the program writes for `time`. Returns how many bytes that was.
    pub fn listen(&mut self, time: Duration) -> usize {
        let (until, before, mut chunk) = (Instant::now() + time, self.bytes.len(), [0; 8192]);
        while let Some(left) = until.checked_duration_since(Instant::now()) {
            let ready = |master: &&mut File| {
                poll(&mut [PollFd::new(*master, PollFlags::IN)], Some(&Timespec::try_from(left).unwrap())) == Ok(1)
            };
            match self.master.as_mut().filter(ready).map(|master| master.read(&mut chunk)) {
                Some(Ok(length @ 1..)) => {
                    self.screen.process(&chunk[..length]);
                    self.bytes.extend_from_slice(&chunk[..length]);
                }
                _ => std::thread::sleep(until.saturating_duration_since(Instant::now())),
            }
        }
        self.bytes.len() - before
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, mut done: impl FnMut(&mut Self) -> bool) -> &mut Self {
        let started = Instant::now();
        while !done(self) {
            assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}:\n{}", self.text());
            self.listen(Duration::from_millis(10));
        }
        self
    }

    #[track_caller]
    pub fn sees(&mut self, text: &str) -> &mut Self {
        self.until(text, |pty| pty.text().contains(text))
    }

    pub fn text(&self) -> String {
        self.screen.screen().contents()
    }

    pub fn types(&mut self, keys: &str) -> &mut Self {
        self.master.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn resize(&mut self, columns: u16, rows: u16) -> &mut Self {
        tcsetwinsize(
            self.master.as_ref().unwrap(),
            Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 },
        )
        .unwrap();
        self
    }

    pub fn signal(&mut self, signal: Signal) -> &mut Self {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
        self
    }

    pub fn hang_up(&mut self) -> &mut Self {
        self.master = None;
        self
    }

    /// Waits for the program to end, and returns its status as a shell would.
    #[track_caller]
    pub fn status(&mut self) -> i32 {
        self.until("the end", |pty| pty.child.try_wait().unwrap().is_some()).listen(Duration::from_millis(20));
        let status = self.child.wait().unwrap();
        status.code().or(status.signal().map(|signal| 128 + signal)).unwrap()
    }

    /// Whether the terminal is as a shell expects it.
    pub fn is_restored(&self) -> bool {
        let (screen, modes) = (self.screen.screen(), tcgetattr(self.master.as_ref().unwrap()).unwrap().local_modes);
        let marks = screen.alternate_screen() || screen.hide_cursor() || screen.bracketed_paste();
        !marks
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
            && modes.contains(LocalModes::ICANON | LocalModes::ECHO)
    }

    /// How often any of the program's threads has been woken.
    pub fn wake_ups(&self) -> u64 {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let status: String =
            threads.map(|thread| std::fs::read_to_string(thread.unwrap().path().join("status")).unwrap()).collect();
        status
            .lines()
            .filter(|line| line.contains("ctxt_switches"))
            .map(|line| line.split_whitespace().last().unwrap().parse::<u64>().unwrap())
            .sum()
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
