//! A case's load, over a strip of its sample traffic.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::paint::{BOLD, CAUTION, FAINT, Painter, inked, right};
use crate::chart::Ink;
use crate::dashboard::document::CaseStatus;
use crate::text::{clip, significant, width};
use crate::units::in_real_units;

/// Among several strips, each has its case's `name`, and its `order` picks its colour.
pub(super) fn draw(painter: &mut Painter, area: Rect, status: &CaseStatus, name: Option<&str>, order: usize) {
    let invalid = status.error().is_some_and(|error| error.kind() == crate::ErrorKind::Input);
    let Some(traffic) = status.traffic.as_deref().filter(|_| !area.is_empty() && !invalid) else { return };
    let [caption, bars] = Layout::vertical([Length(1), Fill(1)]).areas(area);
    let columns = usize::from(area.width);
    let strip = traffic.strip.as_ref();
    let shown = strip.map(|strip| &strip.heights[..strip.heights.len().min(columns)]).unwrap_or_default();
    let load = traffic.load.map(|load| format!("load {} ", significant(load, 4))).unwrap_or_default();
    let about = strip.map(|strip| {
        let (length, unit) = (strip.span.0 * shown.len() as f64, strip.span.1);
        let span = in_real_units(length, unit, None)
            .map_or_else(|| format!("{} {}", significant(length, 3), unit.symbol()), |real| format!("{real:.3}"));
        // The span goes before the name is cut.
        let (what, room) = (name.unwrap_or(strip.what), columns.saturating_sub(load.len() + 2));
        Some(format!("{what}, {span}")).filter(|both| width(both) <= room).unwrap_or_else(|| clip(what, room))
    });
    let about = right(&about.unwrap_or_default(), columns.saturating_sub(load.len()));
    let style = if traffic.load.is_some_and(|load| load >= 1.0) { CAUTION.patch(BOLD) } else { BOLD };
    painter.line(caption, &[(load, style), (about, FAINT)]);
    for (row, level) in bars.rows().zip((0..bars.height).rev()) {
        let block = |height: &f64| {
            let eighths = (height * f64::from(8 * bars.height)).ceil() - f64::from(8 * level);
            [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][(eighths as usize).min(8)]
        };
        painter.line(row, &[(shown.iter().map(block).collect(), inked(Ink::Series(order)))]);
    }
}
