//! A chart as an SVG picture.

use std::fmt::Write as _;

use super::axis::{Ruler, segments};
use super::{Chart, Style};
use crate::text::{clip, printable, width};

const WIDTH: f64 = 760.0;
const PLOT: Area = Area { left: 84.0, top: 52.0, width: 648.0, height: 380.0 };
const LEGEND_LINE: f64 = 20.0;
const TARGET: &str = r##"stroke="#c0392b" stroke-width="1.2" stroke-dasharray="7 4""##;

/// The Okabe-Ito colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f"];

/// Symbols as paths about the origin.
const SYMBOLS: [&str; 6] = [
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m0-5l4.6 8h-9.2z",
    "m-3.6-3.6h7.2v7.2h-7.2z",
    "m0-5l5 5l-5 5l-5-5z",
    "m0 5l4.6-8h-9.2z",
    "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
];

/// A rectangle of the picture.
#[derive(Clone, Copy)]
struct Area {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

fn escaped(text: &str, most: usize) -> String {
    clip(&printable(text), most).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn place((x, y): (f64, f64)) -> (f64, f64) {
    (PLOT.left + x * PLOT.width, PLOT.top + (1.0 - y) * PLOT.height)
}

/// The picture's body as it grows.
struct Picture(String);

impl Picture {
    fn text(&mut self, (x, y): (f64, f64), attributes: &str, text: &str) {
        let _ = writeln!(self.0, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escaped(text, 90));
    }

    fn line(&mut self, from: (f64, f64), to: (f64, f64), attributes: &str) {
        let _ = writeln!(self.0, r#"<path d="M{:.1} {:.1}L{:.1} {:.1}" {attributes}/>"#, from.0, from.1, to.0, to.1);
    }

    fn symbol(&mut self, (x, y): (f64, f64), style: Style) {
        if let Style::Line(index) | Style::Dots(index) = style {
            let _ =
                writeln!(self.0, r#"<path d="M{x:.1} {y:.1}{}" fill="{}"/>"#, SYMBOLS[index % 6], COLOURS[index % 8]);
        }
    }

    fn grid(&mut self, x: &Ruler, y: &Ruler) {
        const GRID: &str = r##"stroke="#e3e3e3""##;
        for (share, label) in x.ticks.iter().filter_map(|(value, label)| Some((x.share(*value)?, label))) {
            let foot = place((share, 0.0));
            self.line(foot, place((share, 1.0)), GRID);
            self.text((foot.0, foot.1 + 19.0), r#"text-anchor="middle""#, label);
        }
        for (share, label) in y.ticks.iter().filter_map(|(value, label)| Some((y.share(*value)?, label))) {
            let side = place((0.0, share));
            self.line(side, place((1.0, share)), GRID);
            self.text((side.0 - 8.0, side.1 + 4.5), r#"text-anchor="end""#, label);
        }
        let Area { left, top, width: across, height: down } = PLOT;
        let _ = writeln!(
            self.0,
            r##"<rect x="{left}" y="{top}" width="{across}" height="{down}" fill="none" stroke="#444"/>"##
        );
    }

    /// `turn` staggers the symbols among the curves.
    fn curve(&mut self, pieces: &[[(f64, f64); 2]], style: Style, turn: f64) {
        let (mut path, mut pen) = (String::new(), None);
        for [from, to] in pieces.iter().map(|piece| piece.map(place)) {
            let joined = pen.is_some_and(|pen: (f64, f64)| (pen.0 - from.0).abs() + (pen.1 - from.1).abs() < 0.01);
            let _ = if joined { Ok(()) } else { write!(path, "M{:.2} {:.2}", from.0, from.1) };
            let _ = write!(path, "L{:.2} {:.2}", to.0, to.1);
            pen = Some(to);
        }
        if let Some(stroke) = stroke(style).filter(|_| !path.is_empty()) {
            let _ = writeln!(
                self.0,
                r#"<path d="{path}" fill="none" stroke-linejoin="round" stroke-linecap="round" {stroke}/>"#
            );
        }
        let spacing = if matches!(style, Style::Dots(_)) { 0.02 } else { 0.1 };
        let mut next = turn * spacing;
        for &[_, point] in pieces {
            if point.0 >= next || pieces.len() < 16 {
                self.symbol(place(point), style);
                next = (((point.0 / spacing) - turn).floor() + 1.0 + turn) * spacing;
            }
        }
    }
}

fn stroke(style: Style) -> Option<String> {
    match style {
        Style::Line(index) => Some(format!(r#"stroke="{}" stroke-width="1.8""#, COLOURS[index % 8])),
        Style::Guide(index) => Some(format!(
            r#"stroke="{}" stroke-width="1.3" stroke-dasharray="{} 4""#,
            COLOURS[index % 8],
            2 + 4 * (index % 2)
        )),
        Style::Behind => Some(r##"stroke="#bbb" stroke-width="4""##.to_owned()),
        Style::Dots(_) => None,
    }
}

impl Chart {
    pub(crate) fn to_svg(&self) -> String {
        let x = self.x_ruler(10);
        let y = self.y_ruler(10);
        let mut picture = Picture(String::new());
        let middle = PLOT.left + PLOT.width / 2.0;
        let foot = PLOT.top + PLOT.height;
        picture.text(
            (middle, 30.0),
            r#"text-anchor="middle" font-size="16" font-weight="bold""#,
            &clip(&self.title, 66),
        );
        picture.text((middle, foot + 42.0), r#"text-anchor="middle""#, &self.x.label);
        picture.text(
            (-(PLOT.top + PLOT.height / 2.0), 22.0),
            r#"text-anchor="middle" transform="rotate(-90)""#,
            &self.y.label,
        );
        picture.grid(&x, &y);
        for mark in &self.marks {
            let share = if mark.vertical { x.share(mark.value) } else { y.share(mark.value) };
            if let Some(share) = share.filter(|share| (0.0..=1.0).contains(share)) {
                let [from, to] = [0.0, 1.0].map(|end| place(if mark.vertical { (share, end) } else { (end, share) }));
                picture.line(from, to, TARGET);
            }
        }
        for (index, series) in self.series.iter().enumerate() {
            picture.curve(
                &segments(&series.points, &x, &y),
                series.style,
                (index as f64 + 0.5) / self.series.len() as f64,
            );
        }
        let cross = r##"text-anchor="middle" fill="#c0392b" font-size="16""##;
        for (x, y) in
            self.gaps.iter().step_by(self.gaps.len() / 500 + 1).filter_map(|&gap| Some(place((x.share(gap)?, 0.0))))
        {
            picture.text((x, y + 5.0), cross, "×");
        }

        let mut pen = (PLOT.left, foot + 68.0);
        let mut entry = |picture: &mut Picture, name: &str| {
            let length = 52.0 + 7.0 * width(name).min(90) as f64;
            pen = if pen.0 > PLOT.left && pen.0 + length > WIDTH { (PLOT.left, pen.1 + LEGEND_LINE) } else { pen };
            picture.text((pen.0 + 34.0, pen.1 + 4.5), "", name);
            pen.0 += length;
            [0.0, 14.0, 28.0].map(|along| (pen.0 - length + along, pen.1))
        };
        for series in &self.series {
            let [from, centre, to] = entry(&mut picture, &series.name);
            stroke(series.style).into_iter().for_each(|stroke| picture.line(from, to, &stroke));
            picture.symbol(centre, series.style);
        }
        for mark in &self.marks {
            let [from, _, to] = entry(&mut picture, &mark.label);
            picture.line(from, to, TARGET);
        }
        if !self.gaps.is_empty() {
            let [_, (x, y), _] = entry(&mut picture, "no answer");
            picture.text((x, y + 5.0), cross, "×");
        }
        let height = pen.1 + LEGEND_LINE;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"#222\">\n<title>{}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
            escaped(&self.title, 200),
            picture.0
        )
    }
}
