//! `burstlab presets`.

use crate::error::Result;
use crate::study::{Study, StudyText};

#[derive(clap::Args)]
pub(super) struct Presets {
    /// The preset to print
    name: Option<String>,
}

impl Presets {
    pub(super) fn text(self) -> Result<String> {
        let line = |name| Study::preset(name).map(|study| format!("{name:27}{}\n", study.title));
        match self.name {
            Some(name) => StudyText::from_preset(&name).map(|source| source.text),
            None => Study::preset_names().map(line).collect(),
        }
    }
}
