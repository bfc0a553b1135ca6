//! Zooming and panning, and the ranges, title and size of the chart in view.

use crate::chart::Scale;
use crate::dashboard::app::App;
use crate::dashboard::commands::{Direction, Place, Zoom};
use crate::dashboard::dialog::Purpose;
use crate::error::{Error, Result};
use crate::study::Framing;
use crate::units::Interval;

/// The share of the view that one key pans by.
const STRIDE: f64 = 0.25;

/// Six digits must still tell the two ends apart.
const NARROWEST: f64 = 1e-4;

/// One axis of the chart in view, in logarithms if it is a log axis.
struct Window {
    scale: Scale,
    from: f64,
    to: f64,
    /// How far it may go.
    limits: (f64, f64),
}

impl Window {
    fn place(&self, value: f64) -> f64 {
        if self.scale.log { value.log10() } else { value }
    }

    /// The range of this `width` from `start`, moved to lie within the limits. `None` if it is too narrow to show.
    fn range(&self, start: f64, width: f64) -> Option<Interval> {
        let width = width.min(self.limits.1 - self.limits.0);
        let start = start.min(self.limits.1 - width).max(self.limits.0);
        let least = if self.scale.whole && !self.scale.log {
            4.0
        } else {
            NARROWEST * (start + width).abs().max(f64::from(self.scale.log))
        };
        let end = |place: f64| self.scale.measure(if self.scale.log { 10f64.powf(place) } else { place });
        (width >= least && width > 0.0).then(|| Interval { from: end(start), to: end(start + width) })
    }
}

impl App {
    pub(in crate::dashboard) fn framing(&self) -> &Framing {
        self.sweep_in_view().map_or(&self.chart.framing, |figure| &figure.framing)
    }

    pub(super) fn framing_mut(&mut self) -> &mut Framing {
        self.figure
            .as_mut()
            .filter(|_| self.focus.place == Place::Sweep)
            .map_or(&mut self.chart.framing, |figure| &mut figure.framing)
    }

    fn window(&self, direction: Direction) -> Window {
        let chart = self.chart(400);
        let (from, to) = chart.spans()[direction as usize];
        let (scale, limits) = match (direction, self.sweep_in_view()) {
            (Direction::Across, Some(figure)) => (chart.x, figure.curves.x.span.unwrap_or((from, to))),
            (Direction::Across, None) => (chart.x, (0.0, self.extent().max(to))),
            (Direction::Upward, _) => {
                let is_chance = chart.y.native.is_none_or(|(unit, _)| unit == crate::Unit::Probability);
                let limits = (if chart.y.log { 1e-300 } else { 0.0 }, if is_chance { to.max(1.0) } else { 1e300 });
                (chart.y, limits)
            }
        };
        let window = Window { scale, from, to, limits };
        Window {
            from: window.place(from),
            to: window.place(to),
            limits: (window.place(limits.0), window.place(limits.1)),
            ..window
        }
    }

    fn show_range(&mut self, direction: Direction, range: Option<Interval>) {
        let framing = self.framing_mut();
        let own = if direction == Direction::Across { &mut framing.x_range } else { &mut framing.y_range };
        *own = range.or(*own);
    }

    /// Across, it zooms on the cursor if there is one. Otherwise it keeps the start of an axis, or the top of a log one.
    pub(super) fn zoom(&mut self, direction: Direction, zoom: Zoom) {
        let window = self.window(direction);
        let width = (window.to - window.from) * if zoom == Zoom::In { 0.5 } else { 2.0 };
        let start = match self.cursor_value().filter(|_| direction == Direction::Across) {
            Some(cursor) => window.place(cursor) - width / 2.0,
            None if direction == Direction::Upward && window.scale.log => window.to - width,
            None => window.from,
        };
        self.show_range(direction, window.range(start, width));
    }

    pub(super) fn pan(&mut self, direction: Direction, steps: i32) {
        let window = self.window(direction);
        let width = window.to - window.from;
        self.show_range(direction, window.range(window.from + STRIDE * width * f64::from(steps), width));
    }

    /// Pans as far as it takes to bring the cursor into view.
    pub(super) fn follow_cursor(&mut self) {
        let window = self.window(Direction::Across);
        let Some(cursor) = self.cursor_value().map(|cursor| window.place(cursor)) else { return };
        let shift = (cursor - window.to).max(0.0) + (cursor - window.from).min(0.0);
        if shift != 0.0 {
            self.show_range(Direction::Across, window.range(window.from + shift, window.to - window.from));
        }
    }

    pub(super) fn show_whole_chart(&mut self) {
        let framing = self.framing_mut();
        (framing.x_range, framing.y_range) = (None, None);
    }

    pub(super) fn ask_framing(&mut self) {
        let Framing { title, x_range, y_range, size } = self.framing();
        let parts = [
            x_range.map(|range| format!("x {range}")),
            y_range.map(|range| format!("y {range}")),
            size.map(|size| format!("size {size}")),
            title.as_ref().map(|title| format!("title {title}")),
        ];
        let help = "Any of these, with ; between: x 0..1MB; y 1e-12..1; size 760x520; title Words. The last two are for export. What is left out follows the data.";
        self.prompt(
            Purpose::Frame,
            "The chart's ranges",
            help,
            parts.into_iter().flatten().collect::<Vec<_>>().join("; "),
        );
    }

    pub(super) fn set_framing(&mut self, text: &str) -> Result<()> {
        let mut framing = Framing::default();
        for part in text.split(';').map(str::trim).filter(|part| !part.is_empty()) {
            match part.split_once([' ', '=']) {
                Some(("x", range)) => framing.x_range = Some(range.parse().map_err(Error::input)?),
                Some(("y", range)) => framing.y_range = Some(range.parse().map_err(Error::input)?),
                Some(("size", size)) => framing.size = Some(size.parse().map_err(Error::input)?),
                Some(("title", title)) => framing.title = Some(title.trim().to_owned()),
                _ => return Err(Error::input("start each part with x, y, size or title, and then a space")),
            }
        }
        self.chart_framed(2, &framing).map(|_| *self.framing_mut() = framing)
    }
}
