//! Reading a table of values and their counts or probabilities from a file.

use std::fs::File;
use std::path::Path;

use crate::error::{Error, Result};
use crate::form::Range;
use crate::text::Columns;
use crate::traffic::LARGEST_VALUE;

/// The rows of the file at `path`. Counts are scaled to add up to 1; probabilities are left as they are written.
pub(super) fn read(path: &Path) -> Result<Vec<(u64, f64)>> {
    let read = || {
        // A study may come from anyone, and a pipe or a device would never end.
        if !std::fs::metadata(path).map_err(Error::caused_by)?.is_file() {
            return Err(Error::input("it is not a plain file"));
        }
        rows(File::open(path).map_err(Error::caused_by)?)
    };
    let mut rows = read().map_err(|cause| Error::file("read", path, cause))?;
    let total: f64 = rows.iter().map(|(_, weight)| weight).sum();
    if total > 0.0
        && (rows.iter().any(|(_, weight)| *weight > 1.0) || rows.iter().all(|(_, weight)| weight.fract() == 0.0))
    {
        rows.iter_mut().for_each(|(_, weight)| *weight /= total);
    }
    Ok(rows)
}

fn rows(file: File) -> Result<Vec<(u64, f64)>> {
    let table = Columns::open(file, None, 2)?;
    let [values, weights] = columns(&table)?;
    // A mark before three digits may group thousands. It is taken for a decimal one only if no count is plainly whole.
    let mut rows = Vec::new();
    let mut grouped = None;
    let mut plain = false;
    table.for_each(|row, separator| {
        let field = |column: usize| separator.field(row, column).filter(|field| !field.is_empty()).unwrap_or("nothing");
        let number = |column: usize, what: &str, range: Range| {
            let value = field(column).replace(',', ".").parse().ok().filter(|&value| range.contains(value));
            value.ok_or_else(|| Error::input(format!("the {what} {}", range.complaint(field(column)))))
        };
        let weight = number(weights, "count or probability", Range::real(0.0, 1e18))?;
        rows.push((number(values, "value", Range::whole(0, LARGEST_VALUE))? as u64, weight));
        for text in [field(values), field(weights)] {
            match text.split_once(['.', ',']) {
                Some((before, after)) if !before.starts_with('0') && after.len() == 3 => {
                    grouped = Some(text.to_owned())
                }
                None => plain |= weight > 1.0 && text == field(weights),
                _ => {}
            }
        }
        if let Some(text) = grouped.as_ref().filter(|_| plain) {
            return Err(Error::input(format!(
                "`{text}` may have decimals or thousands; write numbers without grouping"
            )));
        }
        if rows.len() > LARGEST_VALUE as usize {
            return Err(Error::input(format!("the rows are past the limit of {LARGEST_VALUE}")));
        }
        Ok(())
    })?;
    Ok(rows)
}

/// The columns of the values and of their weights. The values come first, unless the header says otherwise.
fn columns(table: &Columns<File>) -> Result<[usize; 2]> {
    let sample = table.sample();
    let is_numeric = |column: &usize| {
        sample.iter().any(|row| row.get(*column).is_some_and(|field| field.replace(',', ".").parse::<f64>().is_ok()))
    };
    let names_weights = |column: usize| {
        let name = table.header.get(column).map(|name| name.to_lowercase()).unwrap_or_default();
        name == "p" || ["count", "prob", "freq", "weight", "share"].iter().any(|word| name.starts_with(word))
    };
    match (0..sample.iter().map(Vec::len).max().unwrap_or(0)).filter(is_numeric).collect::<Vec<_>>()[..] {
        [first, second] if names_weights(first) && !names_weights(second) => Ok([second, first]),
        [first, second] => Ok([first, second]),
        ref others => Err(Error::input(format!(
            "a histogram has two columns of numbers, a value and its count or probability, but this has {}",
            others.len()
        ))),
    }
}
