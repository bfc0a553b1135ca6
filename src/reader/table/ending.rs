//! Whether a last row, which has no line end, was cut short within a number.

use super::sample::Sample;

/// What the first rows show of the last field, if that field is read.
pub(super) struct Ending {
    field: usize,
    texts: Vec<String>,
    is_time: bool,
}

fn decimals(text: &str) -> usize {
    text.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len())
}

impl Ending {
    pub(super) fn new(sample: &Sample, field: usize, is_time: bool) -> Self {
        let mut texts: Vec<String> = sample.values(field).map(str::to_owned).collect();
        // In a short table the last of them is the row in question.
        texts.pop();
        Self { field, texts, is_time }
    }

    /// Whether `row` ends in that field, and with fewer digits than any whole one has.
    pub(super) fn is_cut(&self, row: &[&str]) -> bool {
        let Some(text) = row.get(self.field).filter(|_| row.len() == self.field + 1 && self.texts.len() >= 4) else {
            return false;
        };
        let has_fixed_decimals = self.texts.iter().all(|own| decimals(own) == decimals(&self.texts[0]));
        let is_shortest = self.texts.iter().all(|own| own.len() > text.len());
        let is_start_of_one = self.texts.iter().any(|own| own.starts_with(text));
        has_fixed_decimals && decimals(text) < decimals(&self.texts[0]) && (is_shortest || decimals(text) > 0)
            || is_shortest && (is_start_of_one || self.is_time && !text.contains(['.', ',']) && self.texts[0].len() > 9)
    }
}
