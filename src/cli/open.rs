//! `burstlab` with no command: the dashboard.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::Status;
use super::input::{Changes, source};
use crate::chart::Glyphs;
use crate::dashboard::{self, Options};
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Open {
    /// The study to open in the dashboard [default: smoothing]
    pub(super) study: Option<PathBuf>,
    #[command(flatten)]
    changes: Changes,
    /// Leave the mouse to the terminal, so that it selects text
    #[arg(long)]
    no_mouse: bool,
}

impl Open {
    pub(super) fn run(self, glyphs: Glyphs) -> Result<Status> {
        let name = self.study.as_deref().unwrap_or(Path::new("smoothing"));
        let has_keys = std::io::stdin().is_terminal() || name == "-";
        if !std::io::stdout().is_terminal() || !has_keys || std::env::var("TERM").is_ok_and(|term| term == "dumb") {
            let advice =
                format!("use `burstlab solve {}` to print the answers, or `ssh -t` to get a terminal", name.display());
            return Err(Error::input(format!("the dashboard needs a terminal; {advice}")));
        }
        let mut source = source(name)?;
        let mut study = source.read()?;
        self.changes.apply(&mut study)?;
        // Saving only some of a file's cases over it would lose the others.
        source.path = source.path.filter(|_| self.changes.keeps_every_case());
        let options = Options {
            glyphs,
            colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            mouse: !self.no_mouse,
        };
        let ending = dashboard::run(source, study, options)?;
        ending.remark.iter().for_each(|remark| super::console::say(remark));
        // A shell expects a process that a signal ended to say so in its status.
        ending.signal.map_or(Ok(Status::Done), |signal| std::process::exit(128 + signal))
    }
}
