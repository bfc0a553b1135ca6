//! A table that a study names by its file.

use serde::{Deserialize, Serialize};

use crate::form::{FileContents, Form, Range, Reads};
use crate::units::{Dimension, Measure, Unit};

/// The name of a histogram file, and what was read from it when the study was loaded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Histogram {
    name: String,
    #[serde(skip)]
    contents: FileContents,
    /// The whole values and their probabilities, on the study's link if they were in a real unit.
    #[serde(skip)]
    pub(super) rows: Vec<(u64, f64)>,
}

impl Histogram {
    /// Each value and its probability, as the file has them.
    pub(crate) fn real_rows(&self) -> &[(f64, f64)] {
        &self.contents.rows
    }

    /// For a file whose values are bytes, and stay so.
    pub(crate) fn describe_sizes(&mut self, form: &mut Form, reads: Reads) {
        form.file(&mut self.name, reads, &mut self.contents);
        if form.checking() && self.contents.rows.is_empty() {
            form.reject("file", "has not been read; name it in a study and load that");
        } else if form.checking() && self.contents.dimension == Some(Dimension::Time) {
            form.reject("file", "holds times, and the sizes of bursts are bytes; name a file of sizes");
        }
        self.contents.cautions.iter().for_each(|caution| form.caution("file", || caution.clone()));
    }

    /// Its values must be in `range`, in `unit`.
    pub(super) fn describe(&mut self, form: &mut Form, reads: Reads, range: Range, unit: Unit) {
        form.file(&mut self.name, reads, &mut self.contents);
        let Some(link) = form.link_to_apply() else {
            if form.checking() && self.rows.is_empty() {
                form.reject("file", "has not been read; name it in a study and load that");
            }
            return self.contents.cautions.iter().for_each(|caution| form.caution("file", || caution.clone()));
        };
        let whole = |&(value, chance): &(f64, f64)| {
            let measure = self.contents.dimension.map_or(value.into(), |dimension| Measure::suited(value, dimension));
            let value = range.rounded(measure, unit, link)?;
            if value > range.max && chance > 0.0 {
                let remedy = match self.contents.dimension {
                    Some(Dimension::Size) => "give the link larger cells",
                    _ => "if the values are bytes, use CdfBytesFile and a link",
                };
                return Err(format!("{measure} is past the limit of {:e} for a value in a table; {remedy}", range.max));
            }
            Ok((value as u64, chance))
        };
        match self.contents.rows.iter().map(whole).collect() {
            Ok(rows) => self.rows = rows,
            Err(problem) => form.reject("file", problem),
        }
    }
}
