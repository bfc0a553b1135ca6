//! The pop-ups: help, details, prompts, pickers and questions.

use ratatui::layout::{Constraint, Margin, Rect};
use ratatui::widgets::{Clear, Widget};

use super::bars::keys;
use super::paint::{
    BAD, BOLD, Border, CHOSEN, FAINT, KEY, Line, PLAIN, Painter, first_shown, left, paragraph, right, typed,
};
use super::{Hit, results};
use crate::chart::Glyphs;
use crate::dashboard::app::App;
use crate::dashboard::dialog::{Deed, Dialog, Picker};
use crate::dashboard::keymap::COMMANDS;
use crate::text::width;

/// The columns of text in a pop-up, and in one column of the help.
const WIDE: u16 = 76;
const HELP_COLUMN: u16 = 58;

pub(super) fn draw(app: &App, painter: &mut Painter, body: Rect) {
    let Some(dialog) = app.popups.queue.front().filter(|_| app.popups.typing().is_none()) else { return };
    let columns = WIDE.min(body.width - 4);
    let (title, columns, lines) = match dialog {
        Dialog::Help => {
            let across = ((body.width - 4) / HELP_COLUMN).clamp(1, 2);
            ("Help", (across * HELP_COLUMN).max(columns).min(body.width - 4), help(across, painter.glyphs))
        }
        Dialog::Details => (app.document.case().name.as_str(), columns, results::in_full(app, columns)),
        Dialog::Picker(picker) => return pick(app, picker, painter, body, columns),
        Dialog::Prompt(prompt) => {
            let mut lines = paragraph(&prompt.help, columns, PLAIN);
            lines.truncate(usize::from(body.height) / 4);
            lines.push(typed(prompt, columns.into()));
            lines.extend(prompt.error.iter().flat_map(|error| paragraph(error, columns, BAD)));
            (prompt.title.as_str(), columns, lines)
        }
        Dialog::Question(question) => {
            let mut lines = paragraph(&question.text, columns, PLAIN);
            lines.truncate(usize::from(body.height).saturating_sub(4 + question.answers.len()));
            let answers = question.answers.iter().map(|answer| (answer.key.to_string(), answer.meaning));
            let keys = answers
                .chain([("Esc".to_owned(), "go back")])
                .map(|(key, meaning)| vec![(right(&key, 4), KEY), (format!("  {meaning}"), PLAIN)]);
            (question.title, columns, lines.into_iter().chain([Line::new()]).chain(keys).collect())
        }
    };
    let status = if matches!(dialog, Dialog::Details) { results::status(app) } else { Line::new() };
    let (area, inner) = window(painter, body, (title, status), (columns, lines.len()));
    let hidden = lines.len().saturating_sub(inner.height.into());
    let first = app.popups.scroll.min(hidden);
    painter.lines(inner, lines.into_iter().skip(first));
    painter.drawn.hidden_in_popup = hidden;
    if hidden > first {
        painter.foot(area, &format!("↓ {} more", hidden - first));
    }
}

/// Clears and frames a window for so much text. Returns it, and the room for the text.
fn window(
    painter: &mut Painter,
    body: Rect,
    (title, status): (&str, Line),
    (columns, rows): (u16, usize),
) -> (Rect, Rect) {
    let area = body.centered(Constraint::Length(columns + 4), Constraint::Length(rows.min(1000) as u16 + 2));
    Clear.render(area, painter.buffer);
    (area, painter.frame(area, title, status, Border::Focused).inner(Margin::new(1, 0)))
}

fn help(across: u16, glyphs: Glyphs) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for (heading, commands) in COMMANDS {
        lines.push(vec![(left(heading, HELP_COLUMN.into()), BOLD)]);
        let text = usize::from(HELP_COLUMN) - 8;
        lines.extend(commands.iter().map(|command| {
            vec![(right(keys(command.label, glyphs), 6) + "  ", KEY), (left(command.help, text), PLAIN)]
        }));
    }
    // The second column starts at a heading.
    let split =
        (lines.len().div_ceil(across.into())..lines.len()).find(|&at| lines[at].len() == 1).unwrap_or(lines.len());
    let second = lines.split_off(split);
    lines.iter_mut().zip(second).for_each(|(first, second)| first.extend(second));
    lines
}

fn pick(app: &App, picker: &Picker, painter: &mut Painter, body: Rect, columns: u16) {
    let shown = picker.shown();
    let (area, inner) = window(painter, body, (&picker.title, Line::new()), (columns, picker.choices.len() + 1));
    let hint = if !picker.filter.is_empty() {
        ""
    } else if picker.opens() {
        " type a name or a path"
    } else {
        " type to narrow the list"
    };
    painter.line(
        inner,
        &[("› ".to_owned(), KEY), (picker.filter.clone(), BOLD), (" ".to_owned(), CHOSEN), (hint.to_owned(), FAINT)],
    );
    let list = Rect { y: inner.y + 1, height: inner.height.saturating_sub(1), ..inner };
    let longest =
        picker.choices.iter().map(|choice| width(&choice.name)).max().unwrap_or(0).min(usize::from(columns) / 2);
    let first = first_shown(picker.cursor, shown.len(), list.height);
    for (row, (index, choice)) in list.rows().zip(shown.iter().enumerate().skip(first)) {
        let tick = match choice.deed {
            Deed::Tick(case) if app.document.statuses.get(case).is_some_and(|status| status.compared) => "[x] ",
            Deed::Tick(_) => "[ ] ",
            _ => "",
        };
        let (marker, style) = if index == picker.cursor { ("▸ ", CHOSEN) } else { ("  ", PLAIN) };
        painter.line(
            row,
            &[
                (format!("{marker}{tick}"), BOLD),
                (left(&choice.name, longest), style),
                (format!(" {}", choice.about), FAINT),
            ],
        );
        painter.hit(row, Hit::Choice(index));
    }
    if shown.is_empty() && picker.opens() {
        painter.line(list, &[("  Enter opens this path.".to_owned(), PLAIN)]);
    }
    if let more @ 1.. = shown.len().saturating_sub(first + usize::from(list.height)) {
        painter.foot(area, &format!("↓ {more} more"));
    }
}
