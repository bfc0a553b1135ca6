//! A chart as an SVG picture.

use std::fmt::Write as _;

use super::axis::{Ruler, Tick};
use super::{Chart, Series, Style};
use crate::study::Size;
use crate::text::{clip, printable, width};

/// The picture's size, and the margins round its plot, without the legend.
const USUAL_SIZE: (f64, f64) = (760.0, 490.0);
const STACKED_SIZE: Size = Size { width: 960, height: 340 };
const LEFT: f64 = 84.0;
const RIGHT: f64 = 28.0;
const TOP: f64 = 52.0;
const BOTTOM: f64 = 58.0;
const LEGEND_LINE: f64 = 20.0;

/// About the width of a letter, and the room for a legend's sample of a line.
const LETTER: f64 = 6.8;
const SAMPLE: f64 = 46.0;

const TARGET: &str = r##"stroke="#c0392b" stroke-width="1.2" stroke-dasharray="7 4""##;
const CROSS: &str = r##"text-anchor="middle" fill="#c0392b" font-size="16""##;
const CENTRED: &str = r#"text-anchor="middle""#;

/// The Okabe-Ito colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f"];
const DASHES: [&str; 5] = ["none", "8 5", "1.5 4", "9 4 1.5 4", "14 5"];

/// Symbols as paths about the origin.
const SYMBOLS: [&str; 6] = [
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m0-5l4.6 8h-9.2z",
    "m-3.6-3.6h7.2v7.2h-7.2z",
    "m0-5l5 5l-5 5l-5-5z",
    "m0 5l4.6-8h-9.2z",
    "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
];

fn escaped(text: &str, most: usize) -> String {
    clip(&printable(text), most).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A tick's label, with `2e-9` set as 2×10⁻⁹.
fn typeset(label: &str) -> String {
    let Some((digits, power)) = label.split_once('e') else { return label.to_owned() };
    let factor = if digits == "1" { String::new() } else { format!("{digits}×") };
    format!(r#"{factor}10<tspan dy="-6" font-size="10">{}</tspan>"#, power.replace('-', "−"))
}

/// One line of the legend.
enum Key<'a> {
    Curve(&'a Series),
    Target(&'a str),
    Gap,
}

impl Key<'_> {
    fn name(&self) -> &str {
        match self {
            Self::Curve(series) => &series.name,
            Self::Target(label) => label,
            Self::Gap => "no answer",
        }
    }
}

/// The picture's body as it grows, and the size of its plot.
struct Picture {
    body: String,
    plot: (f64, f64),
}

impl Picture {
    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (LEFT + x * self.plot.0, TOP + (1.0 - y) * self.plot.1)
    }

    fn markup(&mut self, (x, y): (f64, f64), attributes: &str, markup: &str) {
        let _ = writeln!(self.body, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{markup}</text>"#);
    }

    fn line(&mut self, from: (f64, f64), to: (f64, f64), attributes: &str) {
        let _ = writeln!(self.body, r#"<path d="M{:.1} {:.1}L{:.1} {:.1}" {attributes}/>"#, from.0, from.1, to.0, to.1);
    }

    /// An estimate's symbol is hollow.
    fn symbol(&mut self, (x, y): (f64, f64), series: &Series) {
        if series.style == Style::Drops {
            return self.markup((x, y + 5.0), CROSS, "×");
        }
        let (Style::Line(index) | Style::Dots(index)) = series.style else { return };
        let (shape, colour) = (SYMBOLS[series.cell.map_or(index, |cell| cell.dashes) % 6], colour(series));
        let paint = match series.style {
            Style::Dots(_) => format!(r##"fill="#fff" stroke="{colour}" stroke-width="1.3""##),
            _ => format!(r#"fill="{colour}""#),
        };
        let _ = writeln!(self.body, r#"<path d="M{x:.1} {y:.1}{shape}" {paint}/>"#);
    }

    fn grid(&mut self, x: &Ruler, y: &Ruler) {
        const GRID: &str = r##"stroke="#e3e3e3""##;
        for &Tick { share, ref label } in &x.ticks {
            let foot = self.place((share, 0.0));
            self.line(foot, self.place((share, 1.0)), GRID);
            self.markup((foot.0, foot.1 + 20.0), CENTRED, &typeset(label));
        }
        for &Tick { share, ref label } in &y.ticks {
            let side = self.place((0.0, share));
            self.line(side, self.place((1.0, share)), GRID);
            self.markup((side.0 - 8.0, side.1 + 4.5), r#"text-anchor="end""#, &typeset(label));
        }
        let (across, down) = self.plot;
        let _ = writeln!(
            self.body,
            r##"<rect x="{LEFT}" y="{TOP}" width="{across}" height="{down}" fill="none" stroke="#444"/>"##
        );
    }

    /// `turn` staggers the symbols among the curves.
    fn curve(&mut self, series: &Series, pieces: &[[(f64, f64); 2]], turn: f64) {
        let (mut path, mut pen) = (String::new(), None);
        for [from, to] in pieces.iter().map(|piece| piece.map(|end| self.place(end))) {
            let joined = pen.is_some_and(|pen: (f64, f64)| (pen.0 - from.0).abs() + (pen.1 - from.1).abs() < 0.01);
            let _ = if joined { Ok(()) } else { write!(path, "M{:.2} {:.2}", from.0, from.1) };
            let _ = write!(path, "L{:.2} {:.2}", to.0, to.1);
            pen = Some(to);
        }
        if let Some(stroke) = stroke(series).filter(|_| !path.is_empty()) {
            let _ = writeln!(
                self.body,
                r#"<path d="{path}" fill="none" stroke-linejoin="round" stroke-linecap="round" {stroke}/>"#
            );
        }
        let spacing = match series.style {
            Style::Drops => 0.002,
            Style::Dots(_) => 0.02,
            _ => 0.1,
        };
        let has_bars = matches!(series.style, Style::Dots(_)) && !series.error_bars.is_empty();
        let mut next = turn * spacing;
        for (index, &[from, point]) in pieces.iter().enumerate() {
            // A point that no line reaches would otherwise not be seen, and the edge of the plot is no point at all.
            let is_alone = from == point
                && pieces.get(index + 1).is_none_or(|after| after[0] != point)
                && (series.may_jump || index == 0);
            let is_cut_off = from != point && (point.1 == 0.0 || point.1 == 1.0);
            if (point.0 >= next || pieces.len() < 16 || is_alone || has_bars) && !is_cut_off {
                self.symbol(self.place(point), series);
                next = (((point.0 / spacing) - turn).floor() + 1.0 + turn) * spacing;
            }
        }
    }

    /// Shades a line's band. An end that cannot be drawn, such as 0 on a log axis, lies at the bottom.
    fn band(&mut self, series: &Series, x: &Ruler, y: &Ruler) {
        let [low, high] = &series.edges()[..] else { return };
        let corner = |&(at, height): &(f64, f64)| {
            let (at, height) = (x.share(at)?.clamp(0.0, 1.0), y.share(height).unwrap_or(0.0).clamp(0.0, 1.0));
            Some(self.place((at, height)))
        };
        let corners = low.points.iter().chain(high.points.iter().rev()).filter(|(_, height)| !height.is_nan());
        let points: Vec<String> = corners.filter_map(corner).map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        let (points, colour) = (points.join(" "), colour(series));
        let _ = writeln!(self.body, r#"<polygon points="{points}" fill="{colour}" fill-opacity="0.2"/>"#);
    }

    fn error_bar(&mut self, series: &Series, ends: [(f64, f64); 2]) {
        let stroke = format!(r#"stroke="{}" stroke-width="1.2""#, colour(series));
        let [foot, head] = ends.map(|end| self.place(end));
        self.line(foot, head, &stroke);
        [foot, head].into_iter().for_each(|(x, y)| self.line((x - 4.0, y), (x + 4.0, y), &stroke));
    }

    fn key(&mut self, key: &Key, (x, y): (f64, f64), letters: usize) {
        let (from, centre, to) = ((x, y), (x + 19.0, y), (x + 38.0, y));
        match key {
            Key::Curve(series) => {
                stroke(series).into_iter().for_each(|stroke| self.line(from, to, &stroke));
                self.symbol(centre, series);
            }
            Key::Target(_) => self.line(from, to, TARGET),
            Key::Gap => self.markup((centre.0, y + 5.0), CROSS, "×"),
        }
        self.markup((x + SAMPLE, y + 4.5), "", &escaped(key.name(), letters));
    }
}

fn colour(series: &Series) -> &'static str {
    series.colour().map_or("#bbb", |index| COLOURS[index % 8])
}

fn stroke(series: &Series) -> Option<String> {
    let (weight, dashes) = match series.style {
        Style::Line(index) => (1.8, DASHES[series.cell.map_or(index / 8, |cell| cell.dashes) % 5]),
        Style::Guide(_) => (1.3, DASHES[series.cell.map_or(1, |cell| cell.dashes) % 5]),
        Style::Behind => (4.0, DASHES[0]),
        Style::Trace(_) => (1.0, DASHES[0]),
        Style::Dots(_) | Style::Drops => return None,
    };
    Some(format!(r#"stroke="{}" stroke-width="{weight}" stroke-dasharray="{dashes}""#, colour(series)))
}

impl Chart {
    /// One picture of `charts`, each under the one before.
    pub(crate) fn stacked_svg(charts: &[Self]) -> String {
        let (mut body, mut across, mut down) = (String::new(), 0f64, 0.0);
        for chart in charts {
            let size = chart.size.or((charts.len() > 1).then_some(STACKED_SIZE));
            let (own, (width, height)) = Self { size, ..chart.clone() }.drawing();
            body += &if down > 0.0 { format!("<g transform=\"translate(0 {down})\">\n{own}</g>\n") } else { own };
            (across, down) = (across.max(width), down + height);
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{across}\" height=\"{down}\" viewBox=\"0 0 {across} {down}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"#222\">\n<title>{}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n",
            escaped(charts.first().map_or("", |chart| &chart.title), 200),
        )
    }

    /// The chart's elements, and their width and height.
    fn drawing(&self) -> (String, (f64, f64)) {
        let curves = self.series.iter().filter(|series| !series.name.is_empty()).map(Key::Curve);
        let targets = self.marks.iter().map(|mark| Key::Target(&mark.label));
        let keys: Vec<Key> = curves.chain(targets).chain((!self.gaps.is_empty()).then_some(Key::Gap)).collect();
        let across = self.size.map_or(USUAL_SIZE.0, |size| size.width.into());
        let room = across - LEFT;
        let longest =
            keys.iter().map(|key| width(key.name())).max().unwrap_or(0).min(((room - SAMPLE) / LETTER) as usize);
        let column_width = SAMPLE + 18.0 + LETTER * longest as f64;
        // A grid's legend has a row for each colour, if that fits.
        let most = (((room + 18.0) / column_width) as usize).max(1);
        let dashes = self
            .series
            .iter()
            .filter(|series| matches!(series.style, Style::Line(_)))
            .filter_map(|series| Some(series.cell?.dashes + 1))
            .max();
        let columns = dashes.filter(|dashes| (2..=most).contains(dashes)).unwrap_or(most);
        let legend = LEGEND_LINE * keys.len().div_ceil(columns) as f64 + 8.0;
        let down =
            self.size.map_or(USUAL_SIZE.1 + legend, |size| f64::from(size.height).max(TOP + BOTTOM + legend + 60.0));
        let mut picture = Picture { body: String::new(), plot: (across - LEFT - RIGHT, down - TOP - BOTTOM - legend) };

        let (plot, middle) = (picture.plot, picture.place((0.5, 0.5)));
        let x = self.x_extent().ruler(((plot.0 / 62.0) as usize).max(3));
        let y = self.y_extent().ruler(((plot.1 / 36.0) as usize).max(3));
        let letters = (across / LETTER) as usize;
        picture.markup(
            (middle.0, 30.0),
            r#"text-anchor="middle" font-size="16" font-weight="bold""#,
            &escaped(&self.title, letters * 7 / 10),
        );
        picture.markup((middle.0, TOP + plot.1 + 44.0), CENTRED, &escaped(&self.x.label, letters));
        picture.markup(
            (-middle.1, 22.0),
            r#"text-anchor="middle" transform="rotate(-90)""#,
            &escaped(&self.y.label, letters),
        );
        picture.grid(&x, &y);
        for mark in &self.marks {
            let share = if mark.vertical { x.share(mark.value) } else { y.share(mark.value) };
            if let Some(share) = share.filter(|share| (-1e-9..=1.0 + 1e-9).contains(share)) {
                let [from, to] =
                    [0.0, 1.0].map(|end| picture.place(if mark.vertical { (share, end) } else { (end, share) }));
                picture.line(from, to, TARGET);
            }
        }
        for (index, series) in self.series.iter().enumerate() {
            picture.band(series, &x, &y);
            series.bars(&x, &y).into_iter().for_each(|ends| picture.error_bar(series, ends));
            picture.curve(series, &series.pieces(&x, &y), (index as f64 + 0.5) / self.series.len() as f64);
        }
        let gaps = self.gaps.iter().step_by(self.gaps.len() / 500 + 1).filter_map(|&gap| x.share(gap));
        for share in gaps.filter(|share| (0.0..=1.0).contains(share)) {
            picture.markup((LEFT + share * plot.0, TOP + plot.1 + 5.0), CROSS, "×");
        }
        for (index, key) in keys.iter().enumerate() {
            let at = (
                LEFT + (index % columns) as f64 * column_width,
                down - legend + LEGEND_LINE * ((index / columns) as f64 + 0.5),
            );
            picture.key(key, at, longest);
        }
        (picture.body, (across, down))
    }
}
