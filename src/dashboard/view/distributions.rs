//! The Distributions pane.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::paint::{Border, FAINT, PLAIN, Painter, paragraph};
use super::{Hit, plot, results};
use crate::chart::Chart;
use crate::dashboard::app::App;
use crate::dashboard::keymap::Place;
use crate::text::significant;

/// Whether the metrics take the top of the pane.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Metrics {
    Above,
    Elsewhere,
}

pub(super) fn draw(app: &App, painter: &mut Painter, area: Rect, metrics: Metrics) {
    painter.hit(area, Hit::Pane(Place::Chart));
    let mut status = results::status(app);
    status.extend(app.chart.overlay.as_ref().map(|overlay| {
        let length = overlay
            .latest
            .as_ref()
            .map(|latest| format!(" {} {}", significant(latest.length.0 as f64, 2), latest.length.1));
        (
            format!("· {}{}", if overlay.finished { "simulated" } else { "simulating" }, length.unwrap_or_default()),
            PLAIN,
        )
    }));
    let inner = painter.frame(area, "Distributions", status, Border::of(&[Place::Chart], &app.focus));
    let chart = app.chart(2 * usize::from(inner.width).max(1));
    let brief = if metrics == Metrics::Above {
        results::brief(app, inner.width, usize::from(inner.height) * 2 / 5)
    } else {
        Vec::new()
    };
    let cursor = app.chart.cursor.map(|x| {
        (
            format!("x={}", chart.x.reading(x)),
            app.law_chart().heights_at(x).map(|(_, height)| plot::reading(height)).collect(),
        )
    });
    // A single curve needs no key, unless it has a reading or a caveat.
    let plain = chart.series.len() + chart.marks.len() == 1 && cursor.is_none() && inner.height < 20;
    let legend = if plain {
        Vec::new()
    } else {
        plot::legend(&chart, painter.glyphs, cursor, inner.width, 1 + usize::from(inner.height > 16))
    };
    let [brief_area, picture, legend_area] =
        Layout::vertical([Length(brief.len() as u16), Fill(1), Length(legend.len() as u16)]).areas(inner);
    painter.lines(brief_area, brief);
    if chart.series.is_empty() {
        let words = if app.awaits_answer() { " Solving…" } else { " There is no distribution to show." };
        return painter.lines(picture, paragraph(words, picture.width, FAINT));
    }
    plot::chart(painter, picture, &chart, app.chart.cursor, Some(Place::Chart));
    painter.lines(legend_area, legend);
    painter.foot(area, &caption(app, &chart, area.width));
}

/// What the axes are, and which of the distributions this is.
pub(super) fn caption(app: &App, chart: &Chart, columns: u16) -> String {
    let (keys, current) = app.laws();
    let forms = [
        format!("{}, {} · d: {}/{}", chart.y.label, chart.x.label, current + 1, keys.len()),
        format!("{}, {}", chart.y.label, chart.x.label),
    ];
    forms
        .into_iter()
        .find(|form| crate::text::width(form) + 6 <= columns.into())
        .unwrap_or_else(|| chart.y.label.clone())
}
