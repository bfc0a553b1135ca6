//! Putting text and frames on the screen. All text passes through here, so no name can steer the terminal.
//!
//! No background colour is set, and the palettes have neither black nor white, so the screen reads on any palette. Nothing is told
//! by colour alone.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::widgets::{Block, BorderType, Widget};

use super::{Drawn, Hit};
use crate::chart::{Glyphs, Ink};
use crate::dashboard::commands::Place;
use crate::dashboard::dialog::Prompt;
use crate::dashboard::palette::Role;
use crate::dashboard::panes::Focus;
use crate::text::{clip, printable, width, wrap};

pub(super) const PLAIN: Style = Style::new();
pub(super) const BOLD: Style = Style::new().add_modifier(Modifier::BOLD);
pub(super) const FAINT: Style = Style::new().add_modifier(Modifier::DIM);
pub(super) const CHOSEN: Style = Style::new().add_modifier(Modifier::REVERSED);
pub(super) const KEY: Style = BOLD.fg(Role::Key.stand_in(0));
pub(super) const GOOD: Style = Style::new().fg(Role::Good.stand_in(0));
pub(super) const BAD: Style = Style::new().fg(Role::Bad.stand_in(0));
pub(super) const CAUTION: Style = Style::new().fg(Role::Caution.stand_in(0));

/// Pieces of text, each with its style.
pub(super) type Line = Vec<(String, Style)>;

pub(super) fn inked(ink: Ink) -> Style {
    match ink {
        Ink::Frame => PLAIN,
        Ink::Faint | Ink::Cursor => FAINT,
        Ink::Series(index) => PLAIN.fg(Role::Curve.stand_in(index)),
        Ink::Target => BAD,
    }
}

/// `text` in exactly `columns` columns, set left.
pub(super) fn left(text: &str, columns: usize) -> String {
    let text = clip(&printable(text), columns);
    format!("{text}{}", " ".repeat(columns.saturating_sub(width(&text))))
}

/// `text` in exactly `columns` columns, set right.
pub(super) fn right(text: &str, columns: usize) -> String {
    let text = clip(&printable(text), columns);
    format!("{}{text}", " ".repeat(columns.saturating_sub(width(&text))))
}

/// `text` over as many lines as it needs. A line that fits keeps its spaces.
pub(super) fn paragraph(text: &str, columns: u16, style: Style) -> Vec<Line> {
    let lines = |line: &str| {
        if width(line) <= columns.into() { vec![line.to_owned()] } else { wrap(&printable(line), columns.into()) }
    };
    text.lines().flat_map(lines).map(|line| vec![(line, style)]).collect()
}

/// The first of `count` items to show in `rows`, which shows the start for as long as the `cursor` has a row after it.
pub(super) fn first_shown(cursor: usize, count: usize, rows: u16) -> usize {
    (cursor + 1 + usize::from(rows > 2)).saturating_sub(rows.into()).min(count.saturating_sub(rows.into()))
}

/// How many of `count` items are out of sight each way, if `rows` are shown from the `first`.
pub(super) fn out_of_sight(first: usize, count: usize, rows: usize) -> [Option<String>; 2] {
    [('↑', first), ('↓', count.saturating_sub(first + rows))]
        .map(|(way, hidden)| (hidden > 0).then(|| format!("{way} {hidden} more")))
}

/// Those of `parts` that there are, in one line.
pub(super) fn joined(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

/// A line being typed, in `columns` columns, scrolled to its cursor.
pub(super) fn typed(prompt: &Prompt, columns: usize) -> Line {
    let text: Vec<char> = printable(prompt.input.value()).chars().chain([' ']).collect();
    let cursor = prompt.input.cursor().min(text.len() - 1);
    let mut used = 0;
    let fits = |at: &usize| {
        used += width(&text[*at].to_string());
        used + 2 <= columns
    };
    let start = (0..cursor).rev().take_while(fits).last().unwrap_or(cursor);
    let before = String::from_iter(&text[start..cursor]);
    let after = String::from_iter(text[cursor + 1..].iter().take(columns));
    let line = PLAIN.add_modifier(Modifier::UNDERLINED);
    let room = columns.saturating_sub(width(&before) + width(&text[cursor].to_string()));
    vec![
        (before, if prompt.untouched { CHOSEN } else { line }),
        (text[cursor].to_string(), CHOSEN),
        (left(&after, room), line),
    ]
}

/// How a frame shows whether the keys go to it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Border {
    Plain,
    Focused,
}

impl Border {
    /// The border of the pane that holds `places`.
    pub(super) fn of(places: &[Place], focus: &Focus) -> Self {
        if places.contains(&focus.place) { Self::Focused } else { Self::Plain }
    }
}

pub(super) struct Painter<'a> {
    pub(super) buffer: &'a mut Buffer,
    pub(super) glyphs: Glyphs,
    pub(super) drawn: Drawn,
}

impl Painter<'_> {
    /// Writes `line` on the first row of `area`, as far as it fits.
    pub(super) fn line(&mut self, area: Rect, line: &[(String, Style)]) {
        let (area, mut x) = (area.intersection(self.buffer.area), area.x);
        for (text, style) in line.iter().filter(|_| !area.is_empty()) {
            let room = usize::from(area.right().saturating_sub(x));
            x = self.buffer.set_stringn(x, area.y, clip(&printable(text), room), room, *style).0;
        }
    }

    pub(super) fn lines(&mut self, area: Rect, lines: impl IntoIterator<Item = Line>) {
        area.rows().zip(lines).for_each(|(row, line)| self.line(row, &line));
    }

    pub(super) fn hit(&mut self, area: Rect, hit: Hit) {
        self.drawn.hits.push((area, hit));
    }

    /// Draws a frame with a title, and returns the room inside it.
    pub(super) fn frame(&mut self, area: Rect, title: &str, status: Line, border: Border) -> Rect {
        let (kind, style) =
            if border == Border::Focused { (BorderType::Thick, KEY) } else { (BorderType::Plain, PLAIN) };
        let block = Block::bordered().border_type(kind).border_style(style.remove_modifier(Modifier::BOLD));
        let inner = block.inner(area);
        block.render(area, self.buffer);
        let mut line = vec![(if title.is_empty() { String::new() } else { format!(" {title} ") }, style.patch(BOLD))];
        line.extend(
            status
                .into_iter()
                .map(|(text, style)| (if text.ends_with(' ') || text.is_empty() { text } else { text + " " }, style)),
        );
        self.on_border(Rect { y: area.y, height: 1, ..inner }, &line);
        inner
    }

    /// Writes `text` at the right end of a frame's bottom edge.
    pub(super) fn foot(&mut self, area: Rect, text: &str) {
        if text.is_empty() {
            return;
        }
        let text = clip(&format!(" {} ", printable(text)), area.width.saturating_sub(4).into());
        let columns = width(&text) as u16;
        let y = area.bottom().saturating_sub(1);
        self.on_border(Rect::new(area.right().saturating_sub(columns + 2), y, columns, 1), &[(text, PLAIN)]);
    }

    fn on_border(&mut self, area: Rect, line: &[(String, Style)]) {
        self.line(
            area,
            &line.iter().map(|(text, style)| (text.clone(), Style::reset().patch(*style))).collect::<Line>(),
        );
    }

    /// A thin line across `area`, with `words` at its start.
    pub(super) fn rule(&mut self, area: Rect, words: &str) {
        let words = if words.is_empty() { String::new() } else { format!("─ {words} ") };
        let rest = "─".repeat(usize::from(area.width).saturating_sub(width(&words)));
        self.line(area, &[(words + &rest, FAINT)]);
    }
}
