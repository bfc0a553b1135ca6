//! The escape sequences that turn one frame into the next.
//!
//! Only the sixteen standard colours are used, by their own short codes, and nothing asks the terminal a question.

use std::fmt::Write;

use ratatui::buffer::{Buffer, Cell};
use ratatui::style::{Color, Modifier};

use super::palette::COLOURS;
use crate::text::width;

/// Nothing at all, if the frames are the same.
pub(super) fn changes(before: Option<&Buffer>, after: &Buffer) -> String {
    let blank = Buffer::empty(after.area);
    let mut out = String::new();
    let before = before.filter(|before| before.area == after.area).unwrap_or_else(|| {
        out.push_str("\x1b[0m\x1b[2J");
        &blank
    });
    let plain = (Color::Reset, Modifier::empty());
    let (mut pen, mut look) = (None, plain);
    for (x, y, cell) in before.diff(after) {
        let _ = match pen {
            Some(at) if at == (x, y) => Ok(()),
            Some((column, row)) if row == y && column < x => write!(out, "\x1b[{}C", x - column),
            _ => write!(out, "\x1b[{};{}H", y + 1, x + 1),
        };
        if look != (cell.fg, cell.modifier) {
            look = (cell.fg, cell.modifier);
            push_look(&mut out, cell);
        }
        out.push_str(cell.symbol());
        // Terminals disagree on the width of all but the plainest characters.
        pen = (width(cell.symbol()) == 1 && cell.symbol().chars().count() == 1).then_some((x + 1, y));
    }
    if look != plain {
        out.push_str("\x1b[0m");
    }
    out
}

fn push_look(out: &mut String, cell: &Cell) {
    const MODIFIERS: [(Modifier, &str); 4] =
        [(Modifier::BOLD, ";1"), (Modifier::DIM, ";2"), (Modifier::UNDERLINED, ";4"), (Modifier::REVERSED, ";7")];
    out.push_str("\x1b[0");
    out.extend(MODIFIERS.iter().filter(|(modifier, _)| cell.modifier.contains(*modifier)).map(|(_, code)| *code));
    let code = COLOURS.iter().skip(1).find(|(_, colour, _)| *colour == cell.fg).map(|(.., code)| format!(";{code}"));
    out.extend([&code.unwrap_or_default(), "m"]);
}
