//! Reading a table of values and their counts or probabilities from a file.

use std::fs::File;
use std::path::Path;

use crate::error::{Error, Result};
use crate::form::Range;
use crate::text::Columns;
use crate::traffic::LARGEST_VALUE;

/// The rows of the file at `path`. Counts are scaled to add up to 1; probabilities are left as they are written.
pub(super) fn read(path: &Path) -> Result<Vec<(u64, f64)>> {
    let cannot = |cause: &dyn std::fmt::Display| Error::file("read", path, cause);
    // A study may come from anyone, and a pipe or a device would never end.
    if !std::fs::metadata(path).map_err(|cause| cannot(&cause))?.is_file() {
        return Err(cannot(&"it is not a plain file"));
    }
    let mut rows = rows(File::open(path).map_err(|cause| cannot(&cause))?).map_err(|cause| cannot(&cause))?;
    let total: f64 = rows.iter().map(|(_, weight)| weight).sum();
    if total > 0.0
        && (rows.iter().any(|(_, weight)| *weight > 1.0) || rows.iter().all(|(_, weight)| weight.fract() == 0.0))
    {
        rows.iter_mut().for_each(|(_, weight)| *weight /= total);
    }
    Ok(rows)
}

fn rows(file: File) -> Result<Vec<(u64, f64)>> {
    let mut rows = Vec::new();
    Columns::open(file, None, 2)?.for_each(|row, separator| {
        let mut fields = separator.split(row);
        let mut number = |what: &str, range: Range| {
            let field = fields.next().unwrap_or("nothing");
            if matches!(field.split_once(','), Some((before, after)) if !before.starts_with('0') && after.len() == 3) {
                return Err(Error::input(format!(
                    "the comma in `{field}` may mark decimals or thousands; write it without one"
                )));
            }
            let value = field.replace(',', ".").parse().ok().filter(|&value| range.contains(value));
            value.ok_or_else(|| Error::input(format!("the {what} {}", range.complaint(field))))
        };
        rows.push((
            number("value", Range::whole(0, LARGEST_VALUE))? as u64,
            number("count or probability", Range::real(0.0, 1e18))?,
        ));
        if fields.any(|field| !field.is_empty()) {
            return Err(Error::input(
                "a histogram has two columns, a value and its count or probability, but this row has more",
            ));
        }
        if rows.len() > LARGEST_VALUE as usize {
            return Err(Error::input(format!("the rows are past the limit of {LARGEST_VALUE}")));
        }
        Ok(())
    })?;
    Ok(rows)
}
