//! The characters and colours that tell curves apart in a terminal.

use super::{Chart, Series, Style};
use crate::text::{ascii, printable};

/// The characters that a terminal can be trusted with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Glyphs {
    /// Lines of braille dots, with a symbol now and then.
    Unicode,
    /// Lines made of the symbol itself.
    Ascii,
    /// The same, for a pipe or a file: users' own words pass unchanged, since no terminal has to show them.
    AsciiDrawing,
}

/// What a character belongs to, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ink {
    Frame,
    Faint,
    Series(usize),
    Target,
    Cursor,
}

impl Glyphs {
    /// The symbol that tells a curve from the others.
    pub(crate) fn symbol(self, style: Style) -> char {
        const UNICODE: [char; 8] = ['●', '▲', '■', '◆', '▼', '○', '□', '◇'];
        const ASCII: [char; 8] = ['*', 'o', '#', '+', '@', '%', '&', '='];
        match (self, style) {
            (Self::Ascii | Self::AsciiDrawing, Style::Behind) => '.',
            (_, Style::Behind) => '·',
            (Self::Ascii | Self::AsciiDrawing, Style::Drops) => 'x',
            (_, Style::Drops) => '×',
            (Self::Ascii | Self::AsciiDrawing, Style::Trace(_)) => '*',
            (_, Style::Trace(_)) => '⡇',
            (Self::Ascii | Self::AsciiDrawing, Style::Line(index) | Style::Dots(index) | Style::Guide(index)) => {
                ASCII[index % 8]
            }
            (_, Style::Line(index) | Style::Dots(index) | Style::Guide(index)) => UNICODE[index % 8],
        }
    }

    /// `text` in the characters that can be trusted.
    pub(crate) fn spell(self, text: &str) -> String {
        match self {
            Self::Unicode => text.to_owned(),
            Self::Ascii => text.chars().map(ascii).collect(),
            Self::AsciiDrawing => {
                text.chars().map(|c| Some(ascii(c)).filter(|&plain| plain != '?').unwrap_or(c)).collect()
            }
        }
    }
}

impl Series {
    pub(super) fn ink(&self) -> Ink {
        self.colour().map_or(Ink::Faint, Ink::Series)
    }
}

/// A symbol on a chart, and what it stands for.
pub(crate) struct LegendEntry {
    pub(crate) symbol: char,
    pub(crate) ink: Ink,
    pub(crate) name: String,
}

impl Chart {
    /// The key to the curves, targets and gaps.
    pub(crate) fn legend(&self, glyphs: Glyphs) -> Vec<LegendEntry> {
        let entry = |symbol, ink, name: &str| LegendEntry { symbol, ink, name: printable(name) };
        let named = self.series.iter().filter(|series| !series.name.is_empty());
        let series = named.map(|series| entry(glyphs.symbol(series.style), series.ink(), &series.name));
        let marks =
            self.marks.iter().map(|mark| entry(if mark.vertical { '¦' } else { '╌' }, Ink::Target, &mark.label));
        series.chain(marks).chain((!self.gaps.is_empty()).then(|| entry('×', Ink::Target, "no answer"))).collect()
    }
}
