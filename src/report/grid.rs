//! Lines of a table, in aligned columns or in Markdown.

use super::Format;
use crate::text::{printable, width};

/// `text` with nothing in it that Markdown or HTML would act on.
pub(super) fn markdown(text: &str) -> String {
    let characters: Vec<char> = printable(text).chars().collect();
    let in_word = |at: usize| {
        at > 0 && characters[at - 1].is_alphanumeric() && characters.get(at + 1).is_some_and(|c| c.is_alphanumeric())
    };
    let escaped = |(at, &c): (usize, &char)| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '_' if in_word(at) => c.to_string(),
        '\\' | '|' | '*' | '_' | '`' | '[' | ']' | '~' | '$' | '#' => format!("\\{c}"),
        _ => c.to_string(),
    };
    characters.iter().enumerate().map(escaped).collect()
}

/// One line of `cells` in columns of these `widths`. The first is set left, and the others right.
pub(super) fn line(format: Format, cells: &[String], widths: &[usize]) -> String {
    let padded = cells.iter().zip(widths).enumerate().map(|(index, (cell, &columns))| {
        let cell = if format == Format::Markdown { markdown(cell) } else { printable(cell) };
        let padding = " ".repeat(columns.saturating_sub(width(&cell)));
        if index == 0 { cell + &padding } else { padding + &cell }
    });
    let padded: Vec<String> = padded.collect();
    if format == Format::Markdown {
        format!("| {} |\n", padded.join(" | "))
    } else {
        padded.join("  ").trim_end().to_owned() + "\n"
    }
}

/// The headings, and the rule under them.
pub(super) fn head(format: Format, cells: &[String], widths: &[usize]) -> String {
    let rule = |(index, &columns): (usize, &usize)| match format {
        Format::Markdown => "-".repeat(columns.max(4) - 1) + if index == 0 { "-" } else { ":" },
        _ => "-".repeat(columns),
    };
    line(format, cells, widths) + &line(format, &widths.iter().enumerate().map(rule).collect::<Vec<_>>(), widths)
}

/// A whole table, whose first row is its headings.
pub(super) fn table(format: Format, rows: &[Vec<String>]) -> String {
    let widths: Vec<usize> = (0..rows[0].len()).map(|column| column_width(rows, column)).collect();
    head(format, &rows[0], &widths) + &rows[1..].iter().map(|row| line(format, row, &widths)).collect::<String>()
}

pub(super) fn column_width(rows: &[Vec<String>], column: usize) -> usize {
    rows.iter().map(|row| width(&printable(&row[column]))).max().unwrap_or(0)
}
