//! The Progress pane: what the solver is doing, or why it stopped.

use std::time::Duration;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::paint::{BAD, BOLD, Border, CAUTION, FAINT, GOOD, Line, PLAIN, Painter, paragraph};
use super::{Hit, plot};
use crate::chart::{Chart, Scale, Series, Style};
use crate::dashboard::app::App;
use crate::dashboard::event::{Steps, Working};
use crate::dashboard::keymap::Place;
use crate::dashboard::panes::State;
use crate::models::Method;
use crate::solution::Stop;
use crate::text::{fitted, significant};

/// The columns that the text takes beside the chart.
const TEXT: u16 = 26;

fn time(seconds: f64) -> String {
    let (size, unit) =
        [(1.0, "s"), (1e-3, "ms")].into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1e-6, "µs"));
    format!("{} {unit}", significant(seconds / size, 2))
}

fn times(spent: Duration, left: Option<Duration>) -> Line {
    let left = left.map(|left| format!(", ≈{:.0} s left", left.as_secs_f64().ceil())).unwrap_or_default();
    vec![(format!("{:.1} s spent{left}", spent.as_secs_f64()), PLAIN)]
}

pub(super) fn draw(app: &App, painter: &mut Painter, area: Rect) {
    let watch = &app.progress.watch;
    let case = app.document.case();
    let iterating = case.method == Method::Iterate && case.model.queue().iterates();
    let state = match &watch.state {
        State::Running if iterating => (format!("running, {} pace", app.progress.pace.name()), PLAIN),
        State::Running => ("running".to_owned(), PLAIN),
        State::Paused => ("paused".to_owned(), CAUTION),
        State::Cancelled => ("cancelled".to_owned(), CAUTION),
        State::Finished(Ok(solution)) => {
            (if solution.stop == Stop::Solved { "solved" } else { "converged" }.to_owned(), GOOD)
        }
        State::Finished(Err(_)) => ("no answer".to_owned(), BAD),
    };
    painter.hit(area, Hit::Pane(Place::Progress));
    let inner = painter.frame(
        area,
        "Progress",
        vec![(format!("· {:?} ·", case.method), PLAIN), state],
        Border::of(&[Place::Progress], &app.focus),
    );
    let inner = Rect { x: inner.x + 1, width: inner.width.saturating_sub(1), ..inner };
    let lines = match (&watch.state, &watch.steps) {
        (State::Finished(Err(error)), _) => paragraph(&error.to_string(), inner.width, BAD),
        (_, Some(steps)) => return iteration(app, steps, painter, inner),
        (State::Finished(Ok(solution)), None) => {
            let how = format!("Solved in {} ({}).", time(solution.seconds), solution.route);
            let hint = if case.model.queue().iterates() { "m switches to Iterate, to watch it converge." } else { "" };
            [paragraph(&how, inner.width, PLAIN), paragraph(hint, inner.width, FAINT)].concat()
        }
        (State::Cancelled, None) => paragraph("Stopped before the end; r starts again.", inner.width, PLAIN),
        (_, None) => watch.working.map_or_else(Vec::new, |Working { stage, fraction, spent, left }| {
            let columns = f64::from(inner.width.saturating_sub(6).min(50));
            let bar = fraction.map(|done| {
                format!("{:·<1$} {2:.0}%", "█".repeat((done * columns) as usize), columns as usize, 100.0 * done)
            });
            vec![vec![(stage.to_owned(), PLAIN)], vec![(bar.unwrap_or_default(), PLAIN)], times(spent, left)]
        }),
    };
    painter.lines(inner, lines);
}

fn iteration(app: &App, steps: &Steps, painter: &mut Painter, area: Rect) {
    let (number, residual) = steps.residuals.last().copied().unwrap_or_default();
    let finished = if let State::Finished(Ok(solution)) = &app.progress.watch.state { Some(solution) } else { None };
    let running = matches!(app.progress.watch.state, State::Running | State::Paused);
    let label = steps.estimate.quantity.label;
    let estimate = steps
        .estimate
        .value
        .map_or("-".to_owned(), |value| fitted(value, usize::from(TEXT).saturating_sub(label.len() + 4)));
    let total = steps
        .remaining
        .filter(|_| running)
        .map(|steps| format!(" of ≈{}", significant(crate::text::rounded(number + steps as f64, 2), 2)));
    let mut lines = vec![
        vec![(format!("step {number}{}", total.unwrap_or_default()), PLAIN)],
        vec![(format!("residual {}", significant(residual, 2)), PLAIN)],
        vec![(format!("{label} {} ", if finished.is_some() { '=' } else { '≈' }), PLAIN), (estimate, BOLD)],
        match finished {
            Some(solution) => vec![(format!("{} of solving", time(solution.seconds)), PLAIN)],
            None => times(steps.spent, steps.left.filter(|_| running)),
        },
    ];
    let stacked = area.height >= 18 || area.height >= 9 && area.width < TEXT + 18;
    if area.height > 4 {
        lines.insert(0, vec![(steps.method.to_owned(), FAINT)]);
    }
    let layout =
        if stacked { Layout::vertical([Length(5), Fill(1)]) } else { Layout::horizontal([Length(TEXT), Fill(1)]) };
    let [text, picture] = layout.areas(area);
    painter.lines(text, lines);
    let end = if running { number + steps.remaining.unwrap_or(0).min(10 * number as u64) as f64 } else { number };
    let chart = Chart {
        x: Scale { whole: true, span: Some((0.0, end.max(10.0))), ..Scale::default() },
        y: Scale { log: true, span: Some((1e-12, 1.0)), ..Scale::default() },
        series: vec![Series::new(
            "residual",
            steps.residuals.iter().map(|&(step, size)| (step, size.clamp(1e-12, 1.0))).collect(),
            Style::Line(0),
        )],
        ..Chart::default()
    };
    plot::chart(painter, picture, &chart, None, None);
}
