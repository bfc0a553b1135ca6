//! A chart on the screen, with its legend.

use ratatui::layout::Rect;

use super::Hit;
use super::paint::{BOLD, Line, PLAIN, Painter, inked};
use crate::chart::{Canvas, Chart, Glyphs, LegendEntry, Scale};
use crate::dashboard::commands::Place;
use crate::text::{alike, clip, width};

/// Draws `chart` over `area`. A click on the plot goes to `place`.
pub(super) fn chart(painter: &mut Painter, area: Rect, chart: &Chart, cursor: Option<f64>, place: Option<Place>) {
    // In very few rows, the x axis gives way to the plot.
    let rows = area.height + if area.height < 6 { 2 } else { 0 };
    in_rows(painter, (area, rows), chart, cursor, place);
}

/// The same for a chart of so many `rows`, of which `area` may leave out the axis at the foot.
pub(super) fn in_rows(
    painter: &mut Painter,
    (area, rows): (Rect, u16),
    chart: &Chart,
    cursor: Option<f64>,
    place: Option<Place>,
) {
    let canvas = Canvas::new(chart, (area.width.into(), rows.into()), painter.glyphs, cursor);
    for (row, cells) in area.rows().zip(&canvas.rows) {
        for (position, &(symbol, ink)) in row.positions().zip(cells).filter(|(_, (symbol, _))| *symbol != ' ') {
            painter.buffer.cell_mut(position).map(|cell| cell.set_char(symbol).set_style(inked(ink)));
        }
    }
    let margin = (canvas.margin as u16).min(area.width);
    if let Some(place) = place {
        painter.hit(Rect { x: area.x + margin, width: area.width - margin, ..area }, Hit::Plot(place));
        painter.drawn.plot_columns = canvas.columns;
    }
}

/// The values under a cursor, in one format.
pub(super) fn readings(values: impl Iterator<Item = Option<f64>>, scale: &Scale) -> Vec<String> {
    let values: Vec<Option<f64>> = values.map(|value| value.filter(|value| !value.is_nan())).collect();
    match scale.real {
        Some(_) => values.iter().map(|value| value.map_or("-".to_owned(), |value| scale.reading(value))).collect(),
        None => alike(&values, 6, 12),
    }
}

/// The legend over `most` lines, or one more if it must. With a cursor, it starts with its place and gives each curve's reading.
pub(super) fn legend(
    chart: &Chart,
    glyphs: Glyphs,
    cursor: Option<(String, Vec<String>)>,
    columns: u16,
    most: usize,
) -> Vec<Line> {
    let (place, readings) = cursor.unzip();
    let entries = chart.legend(glyphs);
    let readings = readings.unwrap_or_default();
    let columns = usize::from(columns);
    let layout = |longest: usize| {
        let mut lines: Vec<Line> = vec![place.iter().map(|place| (format!(" {place} "), BOLD)).collect()];
        for (index, LegendEntry { symbol, ink, name }) in entries.iter().enumerate() {
            let reading = readings.get(index).map(|reading| format!(" {reading}")).unwrap_or_default();
            let entry = [(format!(" {symbol} "), inked(*ink)), (clip(name, longest), PLAIN), (reading + " ", BOLD)];
            let used = |line: &[(String, _)]| line.iter().map(|(text, _)| width(text)).sum::<usize>();
            match lines.last_mut().filter(|line| line.is_empty() || used(line) + used(&entry) <= columns + 1) {
                Some(line) => line.extend(entry),
                None => lines.push(entry.to_vec()),
            }
        }
        lines
    };
    // Names are shortened only as far as it takes to fit, and take a further line before they become unreadable.
    let within = |most: usize| [60, 30, 22, 16, 12, 10].into_iter().map(layout).find(|lines| lines.len() <= most);
    let mut lines = within(most).or_else(|| within(most + 1)).unwrap_or_else(|| layout(0));
    lines.truncate(most + 1);
    lines
}
