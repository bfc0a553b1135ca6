//! The header, and the footer of the keys that apply now.

use ratatui::layout::Rect;

use super::Hit;
use super::paint::{BOLD, CAUTION, CHOSEN, KEY, PLAIN, Painter, left};
use crate::chart::Glyphs;
use crate::dashboard::app::App;
use crate::dashboard::dialog::Dialog;
use crate::dashboard::keymap::{Action, COMMANDS};
use crate::text::{clip, width};

pub(super) fn header(app: &App, painter: &mut Painter, area: Rect) {
    let document = &app.document;
    let columns = usize::from(area.width);
    let offer = app.safekeeping.orphan.as_ref().map(|orphan| {
        format!("Recover unsaved edits of {}? R restores them, X discards them.", clip(&orphan.name, 20))
    });
    let searching = app.workers.search.as_ref().map(|(_, path)| format!("Searching for {path}; x cancels."));
    if let Some(words) = app.message.clone().or(searching).or(offer) {
        return painter.line(area, &[(left(&format!(" {words}"), columns), CHOSEN)]);
    }
    let unsaved = if document.is_dirty() { " (unsaved; s saves) " } else { " " };
    let name = clip(document.source.name.rsplit('/').next().unwrap_or_default(), columns / 3);
    let title = left(&document.study.title, columns.saturating_sub(12 + width(&name) + unsaved.len()));
    painter.line(
        area,
        &[(" burstlab  ".to_owned(), KEY), (title + " ", BOLD), (name, PLAIN), (unsaved.to_owned(), CAUTION)],
    );
}

/// The keys of `label` in the characters at hand. In ASCII, arrows would look like other keys.
pub(super) fn keys(label: &'static str, glyphs: Glyphs) -> &'static str {
    match (label, glyphs) {
        ("↑↓", Glyphs::Ascii) => "Up/Dn",
        ("←→", Glyphs::Ascii) => "Lt/Rt",
        _ => label,
    }
}

/// One entry of the footer.
struct Hint {
    keys: &'static str,
    word: &'static str,
    /// What a click on it does.
    action: Option<Action>,
}

pub(super) fn footer(app: &App, painter: &mut Painter, area: Rect) {
    let plain = |hints: &[(&'static str, &'static str)]| {
        hints.iter().map(|&(label, word)| Hint { keys: keys(label, app.options.glyphs), word, action: None }).collect()
    };
    let hints: Vec<Hint> = match app.popups.queue.front() {
        Some(Dialog::Help | Dialog::Details) => plain(&[("↑↓", "scroll"), ("Esc", "close")]),
        Some(Dialog::Prompt(_)) => plain(&[("Enter", "accept"), ("Esc", "cancel"), ("Ctrl-U", "clear")]),
        Some(Dialog::Picker(picker)) if picker.ticks() => {
            plain(&[("↑↓", "choose"), ("Space", "in or out"), ("Enter", "done")])
        }
        Some(Dialog::Picker(_)) => {
            plain(&[("↑↓", "choose"), ("Enter", "take it"), ("Esc", "cancel"), ("", "or type to narrow the list")])
        }
        Some(Dialog::Question(_)) => plain(&[("Esc", "go back")]),
        None => commands(app, area.width.into()),
    };
    let mut x = area.x + 1;
    for Hint { keys, word, action } in hints {
        let columns = (width(keys) + 1 + word.len()) as u16;
        let place = Rect { x, width: columns, ..area }.intersection(area);
        painter.line(place, &[(keys.to_owned(), KEY), (format!(" {word}"), PLAIN)]);
        action.into_iter().for_each(|action| painter.hit(place, Hit::Command(action)));
        x += columns + 2;
    }
}

/// The hints of this place that fit in `columns`. Those of the last group always show.
fn commands(app: &App, columns: usize) -> Vec<Hint> {
    let hints = |groups: &'static [(&str, &[crate::dashboard::keymap::Command])]| {
        let here = groups
            .iter()
            .flat_map(|(_, commands)| *commands)
            .filter(|command| command.hint.1.contains(&app.focus.place));
        here.map(|command| Hint {
            keys: keys(command.label, app.options.glyphs),
            word: command.hint.0,
            action: command.keys.first().map(|(_, action)| *action),
        })
    };
    let size = |hint: &Hint| width(hint.keys) + hint.word.len() + 3;
    let (others, always) = COMMANDS.split_at(COMMANDS.len() - 1);
    let mut room = (columns + 1).saturating_sub(hints(always).map(|hint| size(&hint)).sum());
    let fits = |hint: &_| room.checked_sub(size(hint)).map(|left| room = left).is_some();
    hints(others).filter(fits).chain(hints(always)).collect()
}
