//! Cases side by side: their curves on shared axes, over a table with a column for each.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::paint::{BAD, BOLD, Border, CAUTION, FAINT, GOOD, Line, PLAIN, Painter, inked, left, right};
use super::{Hit, distributions, plot};
use crate::chart::{Chart, Glyphs, Ink, Style};
use crate::dashboard::app::App;
use crate::dashboard::document::CaseStatus;
use crate::dashboard::keymap::Place;
use crate::report::{in_real_units, metrics_of, varying};
use crate::study::Case;
use crate::text::{fitted, width};
use crate::units::{Unit, exchange};

/// The columns of a ratio, and the fewest in which a value fits beside it.
const RATIO: usize = 8;
const WITH_RATIO: usize = 16;

struct Table<'a> {
    app: &'a App,
    cases: Vec<(&'a Case, &'a CaseStatus)>,
    baseline: usize,
    /// The columns of the labels, and of each case.
    label: usize,
    column: usize,
}

pub(super) fn draw(app: &App, painter: &mut Painter, area: Rect) {
    let document = &app.document;
    let cases: Vec<_> = document
        .compared()
        .into_iter()
        .map(|index| (&document.study.cases[index], &document.statuses[index]))
        .collect();
    let baseline = app.comparison.baseline % cases.len().max(1);
    let count = cases.len().max(1);
    let columns = usize::from(area.width) - 2;
    let label = columns.saturating_sub((WITH_RATIO + 2) * count).clamp(14, 26);
    let table = Table { app, cases, baseline, label, column: ((columns - label) / count).min(30) };
    let ratios = if table.shows_both() || app.comparison.ratios { "ratios to" } else { "r shows ratios to" };
    let status = table.cases.get(baseline).map(|(case, _)| (format!("· {ratios} {}", case.name), PLAIN));
    painter.hit(area, Hit::Pane(Place::Compare));
    let inner = painter.frame(area, "Compare", status.into_iter().collect(), Border::Focused);

    let chart = app.chart(2 * columns);
    let mut head = vec![table.names(painter.glyphs)];
    head.extend(app.chart.cursor.map(|x| table.readings(x, &chart)));
    let rows = if app.focus.enlarged { Vec::new() } else { table.rows() };
    let height = (head.len() + rows.len()).min(usize::from(inner.height) * 3 / 5 - 1).max(head.len());
    let [picture, caption, table_area] = Layout::vertical([Fill(1), Length(1), Length(height as u16)]).areas(inner);
    plot::chart(painter, picture, &chart, app.chart.cursor, Some(Place::Compare));
    let marks: String =
        chart.marks.iter().map(|mark| format!(" · {} {}", if mark.vertical { '¦' } else { '╌' }, mark.label)).collect();
    painter.rule(
        caption,
        &if chart.series.is_empty() {
            String::new()
        } else {
            distributions::caption(app, &chart, caption.width) + &marks
        },
    );
    let hidden = head.len() + rows.len() - height;
    let first = app.comparison.scroll.min(hidden);
    painter.lines(table_area, head.into_iter().chain(rows.into_iter().skip(first)));
    painter.drawn.hidden_in_comparison = hidden;
    let approximate = table.cases.iter().any(|(_, status)| status.fresh().is_some_and(|solution| solution.approximate));
    let notes = [
        (approximate, "≈ approximate".to_owned()),
        (first > 0, format!("↑ {first} more")),
        (hidden > first, format!("↓ {} more", hidden - first)),
    ];
    let notes: Vec<String> = notes.into_iter().filter(|(shown, _)| *shown).map(|(_, note)| note).collect();
    if !notes.is_empty() {
        painter.foot(area, &notes.join(" · "));
    }
}

impl Table<'_> {
    fn shows_both(&self) -> bool {
        self.column >= WITH_RATIO && !self.app.comparison.ratios
    }

    /// A row whose cells end where the values do.
    fn row(&self, label: &str, cell: impl Fn(usize) -> (String, ratatui::style::Style)) -> Line {
        let after = if self.shows_both() { RATIO } else { 0 };
        let cells = (0..self.cases.len()).map(cell).map(|(text, style)| {
            let room = (self.column - after).max(width(&text) + 1).min(self.column);
            (left(&format!(" {}", right(&text, room - 1)), self.column), style)
        });
        // The start of a path says least, and a condition is not a path.
        let shorter = label.split_once('.').filter(|_| width(label) > self.label && !label.contains(['<', '>']));
        [(left(shorter.map_or(label, |(_, rest)| rest), self.label), PLAIN)].into_iter().chain(cells).collect()
    }

    fn names(&self, glyphs: Glyphs) -> Line {
        self.row("", |order| {
            let (case, status) = self.cases[order];
            let sign = if status.fresh().is_some_and(|solution| solution.approximate) { "≈" } else { "" };
            (
                format!("{}{sign} {}", glyphs.symbol(Style::Line(order)), case.name),
                inked(Ink::Series(order)).patch(BOLD),
            )
        })
    }

    fn readings(&self, x: f64, chart: &Chart) -> Line {
        let heights: Vec<_> = self.app.law_chart().heights_at(x).collect();
        let height = |order: usize| {
            heights.iter().find(|(style, _)| *style == Style::Line(order)).and_then(|(_, height)| *height)
        };
        self.values(&format!("at x={}", chart.x.reading(x)), |order| Some((height(order)?, Unit::None)))
    }

    fn values(&self, label: &str, value: impl Fn(usize) -> Option<(f64, Unit)>) -> Line {
        let link = self.app.document.study.link;
        let mut line = vec![(left(label, self.label), PLAIN)];
        let room = self.column.saturating_sub(if self.shows_both() { RATIO + 1 } else { 1 });
        for order in 0..self.cases.len() {
            let ratio = value(order)
                .zip(value(self.baseline))
                .and_then(|(own, base)| Some(own.0 / base.0 * exchange((own.1, link), (base.1, link))?))
                .filter(|ratio| ratio.is_finite() && order != self.baseline);
            let ratio = ratio.map(|ratio| format!("×{}", fitted(crate::text::rounded(ratio, 3), RATIO - 2)));
            let real = |(value, unit)| in_real_units(value, unit, link).filter(|real| width(real) <= room);
            let text =
                value(order).map_or("-".to_owned(), |value| real(value).unwrap_or_else(|| fitted(value.0, room)));
            let text = ratio.clone().filter(|_| self.app.comparison.ratios).unwrap_or(text);
            line.push((format!(" {}", right(&text, room)), if order == self.baseline { BOLD } else { PLAIN }));
            line.extend(self.shows_both().then(|| (left(&format!(" {}", ratio.unwrap_or_default()), RATIO), FAINT)));
        }
        line
    }

    fn rows(&self) -> Vec<Line> {
        let mut rows = Vec::new();
        let study = &self.app.document.study;
        if self.cases.iter().any(|(_, status)| status.fresh().is_none()) {
            let state = |status: &CaseStatus| {
                if status.error().is_some() {
                    "no answer"
                } else if status.fresh().is_none() {
                    "not solved"
                } else {
                    ""
                }
            };
            rows.push(self.row("", |order| (state(self.cases[order].1).to_owned(), BAD)));
        }
        let parameters: Vec<_> =
            self.cases.iter().map(|(case, _)| case.parameters().into_iter().take(200).collect::<Vec<_>>()).collect();
        if self.cases.windows(2).any(|pair| pair[0].0.model.name() != pair[1].0.model.name()) {
            rows.push(self.row("model", |order| (self.cases[order].0.model.name().to_owned(), CAUTION)));
        }
        for path in varying(&parameters) {
            rows.push(self.row(path, |order| {
                let own = parameters[order].iter().find(|parameter| parameter.path == path);
                (
                    own.map_or("-".to_owned(), |own| match (own.measure, own.number()) {
                        (Some(measure), _) => format!("{measure:.4}"),
                        (None, number) => number.map_or_else(|| own.text(), |value| fitted(value, 7)),
                    }),
                    CAUTION,
                )
            }));
        }
        for quantity in metrics_of(self.cases.iter().filter_map(|(_, status)| status.fresh())) {
            let label = if self.label > 24 { quantity.key } else { quantity.label };
            rows.push(self.values(label, |order| {
                let own = self.cases[order].1.fresh()?.metrics().iter().find(|own| own.key() == quantity.key)?;
                Some((own.value()?, own.unit()))
            }));
        }
        for target in study.all_targets() {
            rows.push(self.row(&target.condition.to_string(), |order| {
                let (case, status) = self.cases[order];
                match status
                    .fresh()
                    .and_then(|solution| target.condition.tied(case, study.link)?.ok()?.verdict(solution))
                {
                    Some(verdict) => (verdict.to_string().replace(" by", ""), if verdict.met { GOOD } else { BAD }),
                    None => ("-".to_owned(), PLAIN),
                }
            }));
        }
        rows
    }
}
