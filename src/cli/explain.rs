//! `burstlab explain`.

use crate::error::Result;
use crate::explain::{index, of_term};
use crate::text::wrap;

const COLUMNS: usize = 78;

#[derive(clap::Args)]
pub(super) struct Explain {
    /// A model, law, parameter, metric or distribution [default: list them all]
    term: Vec<String>,
}

fn paragraph(heading: &str, text: &str) -> String {
    wrap(text, COLUMNS - 2).iter().fold(format!("{heading}\n"), |all, line| format!("{all}  {line}\n"))
}

impl Explain {
    pub(super) fn text(self) -> Result<String> {
        let paragraphs: Vec<String> = match &self.term[..] {
            [] => index().map(|(kind, keys)| paragraph(&format!("{kind}s"), &keys.join(", "))).collect(),
            words => of_term(&words.join(" "))?.iter().map(|entry| paragraph(&entry.heading(), entry.text)).collect(),
        };
        Ok(paragraphs.join("\n"))
    }
}
