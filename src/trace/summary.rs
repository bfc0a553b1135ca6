//! A fit as text: how the model was made, and a table of how it does.

use std::fmt::Write as _;

use super::{Check, Fitted};
use crate::text::{rounded, significant};

impl Fitted {
    /// How the model was made, and a table of its loss and mean content beside the replayed ones.
    pub fn report(&self) -> String {
        let row = |cells: [String; 7]| {
            cells
                .iter()
                .zip([7, 11, 11, 8, 10, 10, 11])
                .map(|(cell, width)| format!("{cell:>width$}"))
                .collect::<String>()
        };
        let mut text = self.summary.join("\n") + "\n\n";
        text += &format!("{:>24}{:>33}\n", "loss", "mean content");
        text += &row(["buffer", "replayed", "model", "ratio", "replayed", "model", "overflows"].map(str::to_owned));
        for Check { buffer, replayed, model, overflows } in &self.checks {
            let values = |key| [Some(replayed), model.as_ref().ok()].map(|solution| solution?.metric(key));
            let [seen, loss] = values("loss");
            let [content, model_content] = values("mean_content");
            let ratio = loss.zip(seen.filter(|&seen| seen > 0.0)).map(|(loss, seen)| rounded(loss / seen, 2));
            let [a, b, c, d, e] = [seen, loss, ratio, content, model_content]
                .map(|value| value.map_or("-".to_owned(), |value| significant(value, 4)));
            let _ = write!(text, "\n{}", row([buffer.to_string(), a, b, c, d, e, overflows.to_string()]));
            text.extend(model.as_ref().err().map(|error| format!("\n{:7} the model is not shown: {error}", "")));
        }
        text + "\n\nTrust the model where the ratio is near 1 and rests on many overflows. Past that it extrapolates.\n"
    }

    /// The study's text, with the [`report`](Self::report) above it as a comment.
    pub fn to_text(&self) -> String {
        self.report().lines().map(|line| format!("// {line}").trim_end().to_owned() + "\n").collect::<String>()
            + &self.study.to_text()
    }
}
