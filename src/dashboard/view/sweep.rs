//! A sweep's curves, as far as their points have arrived.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::paint::{BAD, Border, CAUTION, FAINT, PLAIN, Painter, paragraph};
use super::{CHART_ROWS, Hit, plot};
use crate::dashboard::app::App;
use crate::dashboard::commands::Place;

pub(super) fn draw(app: &App, painter: &mut Painter, area: Rect) {
    let Some(figure) = &app.figure else { return };
    let chart = app.chart(usize::MAX);
    let curves = &figure.curves;
    let (done, all) = figure.progress;
    let mut status = vec![(
        format!(
            "· {} · {}: {}/{}",
            chart.y.label,
            app.keymap.with_keys("{next_curve}"),
            figure.metric + 1,
            curves.metrics.len()
        ),
        PLAIN,
    )];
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
    let values = points.iter().map(|point| point.and_then(|(_, values)| Some(values.as_ref().ok()?[figure.metric])));
    let cursor = x.map(|x| (format!("at {}", chart.x.reading(x)), plot::readings(values, &chart.y)));
    let mut below = plot::legend(
        &chart,
        painter.glyphs,
        cursor,
        inner.width,
        usize::from(inner.height.saturating_sub(CHART_ROWS + 1)).clamp(1, 5),
    );
    below.extend(figure.remark.iter().map(|why| vec![(format!(" The {why}."), FAINT)]));
    let gap = points.iter().flatten().find_map(|(_, values)| values.as_ref().err());
    below.extend(gap.iter().flat_map(|reason| paragraph(&format!(" × {reason}"), inner.width, BAD)).take(2));
    let [picture, legend] = Layout::vertical([Fill(1), Length(below.len() as u16)]).areas(inner);
    plot::chart(painter, picture, &chart, x, Some(Place::Sweep));
    painter.lines(legend, below);
    painter.foot(area, &format!("against {}", chart.x.label));
}
