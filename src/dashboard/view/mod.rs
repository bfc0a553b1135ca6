//! Drawing the state. Nothing here changes it, and nothing names a model.

mod bars;
mod compare;
mod distributions;
mod paint;
mod plot;
mod popups;
mod progress;
mod results;
mod sources;
mod strip;
mod sweep;

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::app::App;
use super::drawn::{Drawn, Hit};
use super::keymap::Place;
use crate::chart::Glyphs;
use crate::text::{ascii, wrap};
use distributions::Metrics;
use paint::{PLAIN, Painter};

/// The smallest screen that shows one pane, all three, and all three with the results in a pane of their own.
const SMALLEST: (u16, u16) = (40, 12);
const THREE_PANES: (u16, u16) = (76, 20);
const ROOMY: (u16, u16) = (130, 36);

impl App {
    pub(super) fn draw(&mut self, buffer: &mut Buffer) {
        super::outbox::fault_point("drawing");
        let (area, options) = (buffer.area, self.options);
        let mut painter = Painter { buffer, glyphs: options.glyphs, drawn: Drawn::default() };
        screen(self, &mut painter, area);
        self.drawn = painter.drawn;
        for cell in &mut buffer.content {
            if options.glyphs == Glyphs::Ascii && !cell.symbol().is_ascii() {
                cell.set_char(cell.symbol().chars().next().map_or(' ', ascii));
            }
            if !options.colour {
                cell.fg = ratatui::style::Color::Reset;
            }
        }
    }
}

fn screen(app: &App, painter: &mut Painter, area: Rect) {
    let fits = |(columns, rows): (u16, u16)| area.width >= columns && area.height >= rows;
    if !fits(SMALLEST) {
        painter.drawn.too_small = true;
        let words =
            wrap(&format!("Window too small; it needs {}x{}. q quits.", SMALLEST.0, SMALLEST.1), area.width.into());
        return painter.lines(area, words.into_iter().map(|line| vec![(line, PLAIN)]));
    }
    let [header, body, footer] = Layout::vertical([Length(1), Fill(1), Length(1)]).areas(area);
    bars::header(app, painter, header);
    bars::footer(app, painter, footer);
    match app.focus.place {
        Place::Compare => compare::draw(app, painter, body),
        Place::Sweep => sweep::draw(app, painter, body),
        Place::Cases | Place::Parameters if app.focus.enlarged || !fits(THREE_PANES) => {
            sources::draw(app, painter, body)
        }
        Place::Progress if app.focus.enlarged || !fits(THREE_PANES) => progress::draw(app, painter, body),
        Place::Chart if app.focus.enlarged => distributions::draw(app, painter, body, Metrics::Elsewhere),
        Place::Chart if !fits(THREE_PANES) => distributions::draw(app, painter, body, Metrics::Above),
        _ => panes(app, painter, body, if fits(ROOMY) { Metrics::Elsewhere } else { Metrics::Above }),
    }
    popups::draw(app, painter, body);
}

fn panes(app: &App, painter: &mut Painter, body: Rect, metrics: Metrics) {
    let roomy = metrics == Metrics::Elsewhere;
    let [left, right] = Layout::horizontal([Length((body.width * 3 / 10).clamp(32, 48)), Fill(1)]).areas(body);
    let top_height = if roomy {
        (body.height / 3).max(results::height(app).min(body.height / 2))
    } else {
        (body.height * 3 / 11).min(10)
    };
    let [top, bottom] = Layout::vertical([Length(top_height), Fill(1)]).areas(right);
    sources::draw(app, painter, left);
    distributions::draw(app, painter, bottom, metrics);
    if roomy {
        let [progress, results] = Layout::horizontal([Fill(1), Fill(1)]).areas(top);
        progress::draw(app, painter, progress);
        results::draw(app, painter, results);
    } else {
        progress::draw(app, painter, top);
    }
}
