//! A fit as text: how the model was made, and a table of how it does.

use std::fmt::Write as _;

use super::{Check, Fitted};
use crate::text::{printable, rounded, significant, wrap};

impl Check {
    /// The replayed value of the metric `key`, and the model's.
    fn both(&self, key: &str) -> [Option<f64>; 2] {
        [Some(&self.replayed), self.model.as_ref().ok()].map(|solution| solution?.metric(key))
    }

    /// The model's loss over the replayed one, if the trace lost anything.
    pub fn ratio(&self) -> Option<f64> {
        let [seen, loss] = self.both("loss");
        Some(loss? / seen.filter(|&seen| seen > 0.0)?)
    }
}

impl Fitted {
    /// What was read, how the model was made, and a table of its loss and mean content beside the replayed ones.
    pub fn report(&self) -> String {
        let row = |cells: [String; 9]| {
            cells
                .iter()
                .zip([6, 10, 10, 7, 9, 9, 8, 7, 9])
                .enumerate()
                // A long cell pushes the others along, and never joins its neighbour.
                .map(|(column, (cell, width))| {
                    format!("{}{cell:>1$}", if column > 0 { " " } else { "" }, width - usize::from(column > 0))
                })
                .collect::<String>()
        };
        let sentence = |line: &String| {
            let mut letters = line.chars();
            let line: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
            wrap(&printable(&(line + ".")), 76)
        };
        let warnings = self.trace.warnings.iter().map(|warning| format!("warning: {warning}"));
        let read: Vec<String> =
            self.trace.lines().into_iter().chain(warnings).flat_map(|line| sentence(&line)).collect();
        let mut text = format!("{}\n{}\n\n", wrap(&self.summary.join(" "), 76).join("\n"), read.join("\n"));
        text += &format!("{:>22}{:>37}{:>14}\n", "loss", "mean content", "held out");
        text += &row(["buffer", "replayed", "model", "ratio", "events", "replayed", "model", "ratio", "events"]
            .map(str::to_owned));
        let short = |check: &Check| check.ratio().map(|ratio| rounded(ratio, 2));
        for check in &self.checks {
            let [seen, loss] = check.both("loss");
            let [content, model_content] = check.both("mean_content");
            let held_out = check.held_out.as_deref();
            let [a, b, c, d, e, f] = [seen, loss, short(check), content, model_content, held_out.and_then(short)]
                .map(|value| value.map_or("-".to_owned(), |value| significant(value, 4)));
            let later = held_out.map_or("-".to_owned(), |later| later.overflows.to_string());
            let _ = write!(
                text,
                "\n{}",
                row([check.buffer.to_string(), a, b, c, check.overflows.to_string(), d, e, f, later])
            );
            text.extend(check.model.as_ref().err().map(|error| format!("\n{:7} the model is not shown: {error}", "")));
        }
        text + "\n\nEvents are separate overflows. The first ratio compares the model with the\n\
                data that chose it. The held-out one is the fair test: a model of the first\n\
                half, against the second. Trust it where that is near 1, on many events.\n"
    }

    /// The study's text, with the [`report`](Self::report) above it as a comment.
    pub fn to_text(&self) -> String {
        self.report().lines().map(|line| format!("// {line}").trim_end().to_owned() + "\n").collect::<String>()
            + &self.study.to_text()
    }
}
