//! The selected case's metrics: in brief over the chart, and in full in a pane or a pop-up.

use ratatui::layout::Rect;

use super::paint::{BAD, BOLD, Border, CAUTION, FAINT, GOOD, Line, PLAIN, Painter, left, paragraph, right};
use super::plot::reading;
use crate::dashboard::app::App;
use crate::report::{in_real_units, with_unit};
use crate::solution::{Metric, Solution};
use crate::study::Verdict;
use crate::text::{clip, fitted, significant, width};
use crate::units::{self, Unit};

/// The columns of one metric in brief.
const BRIEF: usize = 23;

/// How far the answer on show can be trusted, if not fully.
pub(super) fn status(app: &App) -> Line {
    let approximate = app.document.status().solution.as_ref().is_some_and(|solution| solution.approximate);
    let marks = [(app.is_stale(), "· STALE", BAD.patch(BOLD)), (approximate, "· approximate", CAUTION)];
    marks.into_iter().filter(|(shown, ..)| *shown).map(|(_, word, style)| (word.to_owned(), style)).collect()
}

fn verdicts(app: &App, solution: &Solution) -> Vec<Line> {
    let line = |verdict: Verdict| {
        vec![(format!("{} ", verdict.condition), PLAIN), (verdict.to_string(), if verdict.met { GOOD } else { BAD })]
    };
    app.document.study.verdicts(app.document.case(), solution).into_iter().map(line).collect()
}

/// The metrics in columns, then the targets and any warning, in at most `most` lines.
pub(super) fn brief(app: &App, columns: u16, most: usize) -> Vec<Line> {
    let Some(solution) = app.document.status().solution.as_deref() else { return Vec::new() };
    let across = (usize::from(columns) / BRIEF).max(1);
    // Two spaces come before each column but the first, which has one.
    let size = (usize::from(columns) + 1) / across;
    let mut after = verdicts(app, solution);
    // If not all fit, the targets that are missed must.
    after.sort_by_key(|line| line[1].1 == GOOD);
    after.truncate(most / 2);
    after.extend(solution.warnings.first().map(|warning| vec![(warning.clone(), CAUTION)]));
    after.iter_mut().for_each(|line| line.insert(0, (" ".to_owned(), PLAIN)));
    let cell = |metric: &Metric| {
        let label = clip(metric.quantity.label, size.saturating_sub(9));
        let room = size.saturating_sub(width(&label) + 3);
        let real = metric
            .value
            .and_then(|value| in_real_units(value, metric.unit(), app.document.study.link))
            .filter(|real| real.chars().count() <= room);
        let value = real.unwrap_or_else(|| metric.value.map_or("-".to_owned(), |value| fitted(value, room)));
        vec![(format!(" {label} "), PLAIN), (right(&value, room), if app.is_stale() { FAINT } else { BOLD })]
    };
    let mut cells: Vec<Line> = solution.metrics.iter().map(cell).collect();
    let room = most.saturating_sub(after.len()).max(1) * across;
    if cells.len() > room {
        let more = format!(" i shows {} more", cells.len() + 1 - room);
        cells.splice(room - 1.., [vec![(more, FAINT)]]);
    }
    cells.chunks(across).map(|cells| cells.join(&(" ".to_owned(), PLAIN))).chain(after).collect()
}

/// Everything that is known of the answer.
pub(super) fn in_full(app: &App, columns: u16) -> Vec<Line> {
    let mut lines = app.error().map_or_else(Vec::new, |error| paragraph(&error.to_string(), columns, BAD));
    let Some(solution) = app.document.status().solution.as_deref() else { return lines };
    let simulated = app.chart.overlay.as_ref().and_then(|overlay| overlay.latest.as_deref());
    let longest = solution.metrics.iter().map(|metric| metric.key().len()).max().unwrap_or(0);
    for metric in &solution.metrics {
        let real = metric.value.and_then(|value| in_real_units(value, metric.unit(), app.document.study.link));
        let in_own = metric.value.and_then(|value| units::in_real_units(value, metric.unit(), None));
        let real = real.filter(|_| in_own.is_none());
        let unit = if metric.unit() == Unit::Load { "" } else { metric.unit().symbol() };
        let unit = in_own.and_then(|own| own.unit).map_or(unit, |unit| unit.name);
        let end = |value: f64| with_unit(value, 4, metric.unit(), None);
        let after = match simulated
            .and_then(|simulated| Some((simulated.solution.metric(metric.key()), simulated.interval(metric.key())?)))
        {
            Some((None, [_, high])) => (format!("  sim. < {}", significant(high, 2)), CAUTION),
            Some((_, [low, high])) => (format!("  sim. {} to {}", end(low), end(high)), CAUTION),
            None => (format!(" {unit:8}{}", real.unwrap_or_default()), FAINT),
        };
        lines.push(vec![
            (left(metric.key(), longest), PLAIN),
            (
                right(&reading(in_own.map(|own| own.number).or(metric.value)), 13),
                if app.is_stale() { FAINT } else { BOLD },
            ),
            after,
        ]);
    }
    lines.extend(verdicts(app, solution));
    lines.extend(solution.warnings.iter().flat_map(|warning| paragraph(warning, columns, CAUTION)));
    let notes = solution.notes.iter().chain(simulated.iter().flat_map(|simulated| &simulated.solution.notes));
    lines.extend(notes.flat_map(|note| paragraph(note, columns, PLAIN)));
    lines
}

/// The rows that the pane would like.
pub(super) fn height(app: &App) -> u16 {
    in_full(app, 56).len().min(100) as u16 + 2
}

pub(super) fn draw(app: &App, painter: &mut Painter, area: Rect) {
    let inner = painter.frame(area, "Results", status(app), Border::Plain).inner(ratatui::layout::Margin::new(1, 0));
    let lines = in_full(app, inner.width);
    if lines.len() > inner.height.into() {
        painter.foot(area, "i shows the rest");
    }
    painter.lines(inner, lines);
}
