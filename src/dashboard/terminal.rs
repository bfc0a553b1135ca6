//! The real terminal: its modes, and the threads that read it, write it, and notice that it has gone.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{Signal, kill_current_process_group};

use super::event::{Event, Events};
use super::{Options, screen};

/// The other screen, no cursor, no wrapping, and pasted text marked as such.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h";
const LEAVE: &str = "\x1b[0m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l";

/// Clicks and the wheel only: reports of every move would flood a slow link.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

/// The most cells that are drawn each way, whatever size the terminal claims.
const LARGEST: u16 = 1000;

const HANG_UP: Event = Event::Signal(Signal::HUP.as_raw());

pub(super) struct Terminal {
    /// Bytes for the writer, with a line on which to confirm them if someone is waiting.
    writer: mpsc::Sender<(Vec<u8>, Option<mpsc::Sender<()>>)>,
    /// What the terminal shows, unless it must be cleared first.
    shown: Option<Buffer>,
    writing: bool,
}

impl Terminal {
    pub(super) fn open(events: &Events, options: &Options) -> io::Result<Self> {
        let mut out = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        let (writer, waiting) = mpsc::channel();
        let mut terminal = Self { writer, shown: None, writing: false };
        terminal.enter(options)?;

        // Writes block on a slow link, so they have a thread to themselves, and frames are skipped meanwhile.
        spawn(events, move |events| {
            for (bytes, confirm) in waiting {
                let _ = events.send(if out.write_all(&bytes).is_ok() { Event::Written } else { HANG_UP });
                confirm.map(|confirm| confirm.send(()));
            }
        });
        spawn(events, |events| {
            while let Ok(input) = crossterm::event::read() {
                let _ = events.send(Event::Input(input));
            }
            let _ = events.send(HANG_UP);
        });
        // Once the terminal has gone the reader may spin and never return, and SIGHUP may be ignored.
        spawn(events, |events| {
            let out = io::stdout();
            let mut watched = [PollFd::new(&out, PollFlags::empty())];
            while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
            if watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR) {
                let _ = events.send(HANG_UP);
            }
        });
        Ok(terminal)
    }

    /// Sets the modes, whatever they are now. The next frame is drawn whole.
    pub(super) fn enter(&mut self, options: &Options) -> io::Result<()> {
        crossterm::terminal::disable_raw_mode()?;
        crossterm::terminal::enable_raw_mode()?;
        self.shown = None;
        let _ =
            self.writer.send(([ENTER, if options.mouse { MOUSE_ON } else { MOUSE_OFF }].concat().into_bytes(), None));
        Ok(())
    }

    /// Puts the terminal back as it was, without waiting long for one that has stalled or gone.
    pub(super) fn leave(&mut self) {
        let (confirm, confirmed) = mpsc::channel();
        let _ = self.writer.send(([MOUSE_OFF, LEAVE].concat().into_bytes(), Some(confirm)));
        let _ = confirmed.recv_timeout(Duration::from_millis(1200));
        let _ = crossterm::terminal::disable_raw_mode();
    }

    /// Stops the process as Ctrl-Z would outside raw mode, and takes the terminal back when it runs again.
    pub(super) fn suspend(&mut self, options: &Options) -> io::Result<()> {
        self.leave();
        kill_current_process_group(Signal::TSTP)?;
        self.enter(options)
    }

    pub(super) fn is_ready(&self) -> bool {
        !self.writing
    }

    pub(super) fn written(&mut self) {
        self.writing = false;
    }

    /// Sends what `paint` changes. Returns the bytes that took, and the cells of the screen.
    pub(super) fn draw(&mut self, paint: impl FnOnce(&mut Buffer)) -> (usize, u32) {
        let (columns, rows) =
            rustix::termios::tcgetwinsize(io::stdout()).map_or((0, 0), |size| (size.ws_col, size.ws_row));
        // A serial console reports no size.
        let known = |size: u16, variable: &str, usual: u16| {
            Some(size)
                .filter(|&size| size > 0)
                .or_else(|| std::env::var(variable).ok()?.parse().ok().filter(|&size| size > 0))
                .unwrap_or(usual)
        };
        let (columns, rows) = (known(columns, "COLUMNS", 80), known(rows, "LINES", 24));
        let mut frame = Buffer::empty(Rect::new(0, 0, columns.min(LARGEST), rows.min(LARGEST)));
        paint(&mut frame);
        let bytes = screen::changes(self.shown.as_ref(), &frame).into_bytes();
        let cost = (bytes.len(), frame.area.area());
        self.writing = !bytes.is_empty() && self.writer.send((bytes, None)).is_ok();
        self.shown = Some(frame);
        cost
    }
}

fn spawn(events: &Events, work: impl FnOnce(Events) + Send + 'static) {
    let events = events.clone();
    thread::spawn(move || work(events));
}
