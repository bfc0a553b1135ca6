//! A sweep's curves, as far as their points have arrived.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::paint::{BAD, Border, CAUTION, PLAIN, Painter, paragraph};
use super::{Hit, plot};
use crate::dashboard::app::App;
use crate::dashboard::keymap::Place;

pub(super) fn draw(app: &App, painter: &mut Painter, area: Rect) {
    let Some(figure) = &app.figure else { return };
    let chart = app.chart(usize::MAX);
    let curves = &figure.curves;
    let (done, all) = figure.progress;
    let mut status = vec![(format!("· {} · d: {}/{}", chart.y.label, figure.metric + 1, curves.metrics.len()), PLAIN)];
    if done < all {
        status.push((
            format!("· {}{done} of {all} points", if figure.cancelled { "cancelled at " } else { "" }),
            CAUTION,
        ));
    }
    painter.hit(area, Hit::Pane(Place::Sweep));
    let inner = painter.frame(area, "Sweep", status, Border::Focused);

    let points: Vec<_> = figure
        .cursor
        .iter()
        .flat_map(|&cursor| curves.curves.iter().map(move |curve| curve.points.get(cursor)))
        .collect();
    let x = points.first().copied().flatten().map(|(x, _)| *x);
    let readings = points.iter().map(|point| point.and_then(|(_, values)| Some(values.as_ref().ok()?[figure.metric])));
    let readings = readings
        .map(|value| value.filter(|value| !value.is_nan()).map_or("-".to_owned(), |value| chart.y.reading(value)));
    let cursor = x.map(|x| (format!("{}={}", curves.path, chart.x.reading(x)), readings.collect()));
    let mut below = plot::legend(&chart, painter.glyphs, cursor, inner.width, usize::from(inner.height) / 5);
    let gap = points.iter().flatten().find_map(|(_, values)| values.as_ref().err());
    below.extend(gap.iter().flat_map(|reason| paragraph(&format!(" × {reason}"), inner.width, BAD)).take(2));
    let [picture, legend] = Layout::vertical([Fill(1), Length(below.len() as u16)]).areas(inner);
    plot::chart(painter, picture, &chart, x, Some(Place::Sweep));
    painter.lines(legend, below);
    painter.foot(area, &format!("against {}", chart.x.label));
}
