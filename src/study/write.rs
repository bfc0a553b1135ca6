//! Writing a study as text that people can go on editing.

use std::fmt::Write as _;

use super::{Case, Study};
use crate::models::{Method, Start};
use crate::notation::{write, write_indented};

impl Study {
    /// The study as text, which [`parse`](Self::parse) reads back unchanged. Comments are not kept.
    pub fn to_text(&self) -> String {
        let mut text = format!("(\n    version: {},\n", self.version);
        let mut field = |name: &str, value: Option<String>| value.map(|value| writeln!(text, "    {name}: {value},"));
        field("title", (!self.title.is_empty()).then(|| write(&self.title)));
        field("link", self.link.as_ref().map(write));
        field("targets", (!self.targets.is_empty()).then(|| write(&self.targets)));
        field("sweep", self.sweep.as_ref().map(write));
        text + "    cases: [\n" + &self.cases.iter().map(Case::to_text).collect::<String>() + "    ],\n)\n"
    }
}

impl Case {
    fn to_text(&self) -> String {
        let method = (self.method != Method::default()).then(|| format!(" method: {},", write(&self.method)));
        let start = (self.start != Start::default()).then(|| format!(" start: {},", write(&self.start)));
        let method = method.unwrap_or_default();
        let start = start.unwrap_or_default();
        format!("        (name: {},{method}{start} model: {}),\n", write(&self.name), write_indented(&self.model, 2))
    }
}
