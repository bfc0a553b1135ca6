//! Which chart is in view, and moving about in it.

use super::{moved, turned};
use crate::chart::{Chart, LawChart, Style};
use crate::dashboard::app::App;
use crate::dashboard::keymap::{Place, Zoom};
use crate::dashboard::panes::State;
use crate::distinct::distinct;
use crate::solution::Solution;

/// A solution in view.
struct Shown<'a> {
    name: &'a str,
    solution: &'a Solution,
    style: Style,
}

impl App {
    fn curves(&self) -> Vec<Shown<'_>> {
        let document = &self.document;
        let status = self.document.status();
        if self.focus.place == Place::Compare {
            let curve = |(order, index): (usize, usize)| {
                Some(Shown {
                    name: &document.study.cases[index].name,
                    solution: document.statuses[index].fresh()?,
                    style: Style::Line(order),
                })
            };
            return document.compared().into_iter().enumerate().filter_map(curve).collect();
        }
        let iterate = self.progress.watch.steps.as_ref().and_then(|steps| steps.preview.as_deref());
        let iterate = iterate.filter(|_| !matches!(self.progress.watch.state, State::Finished(_)));
        let (name, style) = match (self.is_stale(), iterate) {
            (true, _) => ("stale", Style::Behind),
            (false, Some(_)) => ("exact", Style::Behind),
            (false, None) => (document.case().name.as_str(), Style::Line(0)),
        };
        let simulated = self.chart.overlay.as_ref().and_then(|overlay| overlay.latest.as_ref());
        let curves = [
            status.solution.as_deref().map(|solution| Shown { name, solution, style }),
            iterate.map(|iterate| Shown { name: "iterate, not converged", solution: iterate, style: Style::Line(0) }),
            simulated.map(|simulated| Shown {
                name: "simulated",
                solution: &simulated.solution,
                style: Style::Dots(1),
            }),
        ];
        curves.into_iter().flatten().collect()
    }

    /// The distributions that can be shown, and the number of the one that is.
    pub(in crate::dashboard) fn laws(&self) -> (Vec<&'static str>, usize) {
        let keys = distinct(
            self.curves().iter().flat_map(|shown| shown.solution.distributions()).map(|law| law.key()),
            |key| *key,
        );
        let current = keys.iter().position(|&key| Some(key) == self.chart.law).unwrap_or(0);
        (keys, current)
    }

    pub(in crate::dashboard) fn law_chart(&self) -> LawChart<'_> {
        let (keys, current) = self.laws();
        let mut chart = LawChart::new(keys.get(current).unwrap_or(&""), self.chart.view, self.document.study.link);
        self.curves().into_iter().for_each(|Shown { name, solution, style }| chart.add(name, solution, style));
        chart
    }

    /// The chart in view, with about `detail` points on a curve at most.
    pub(in crate::dashboard) fn chart(&self, detail: usize) -> Chart {
        let study = &self.document.study;
        let chart = match self.figure.as_ref().filter(|_| self.focus.place == Place::Sweep) {
            Some(figure) => figure.curves.chart(figure.metric, figure.log, &study.all_targets()),
            None => self.law_chart().chart(detail, &study.all_targets()),
        };
        Chart { title: study.title.clone(), ..chart }
    }

    pub(super) fn next_curve(&mut self, steps: i32) {
        if let Some(figure) = self.figure.as_mut().filter(|_| self.focus.place == Place::Sweep) {
            figure.metric = turned(figure.metric, steps, figure.curves.metrics.len());
            figure.log = None;
            return;
        }
        let (keys, current) = self.laws();
        self.chart.law = keys.get(turned(current, steps, keys.len())).copied();
        self.chart.view.window = None;
        self.chart.cursor = None;
    }

    pub(super) fn switch_scale(&mut self) {
        let log = self.chart(1).y.log;
        match self.figure.as_mut().filter(|_| self.focus.place == Place::Sweep) {
            Some(figure) => figure.log = Some(!log),
            None => self.chart.view.linear ^= true,
        }
    }

    pub(super) fn switch_guides(&mut self) {
        let has_guides = |solution: &&Solution| solution.distributions().iter().any(|law| !law.asymptotes.is_empty());
        let guided = self
            .document
            .status()
            .solution
            .as_deref()
            .filter(has_guides)
            .map(|solution| solution.distributions()[0].key());
        match guided {
            Some(key) => {
                (self.chart.view.guides, self.chart.view.mass, self.chart.law) =
                    (!self.chart.view.guides, false, Some(key))
            }
            None => self.message = Some("This case has no asymptotes to show.".to_owned()),
        }
    }

    pub(super) fn zoom(&mut self, zoom: Zoom) {
        let chart = self.law_chart();
        let (from, to) = chart.span();
        let extent = chart.extent();
        let whole = chart.is_whole();
        let round = |value: f64| if whole { value.round() } else { value };
        let width =
            round((to - from) * if zoom == Zoom::In { 0.5 } else { 2.0 }).max(if whole { 4.0 } else { extent * 1e-6 });
        let start = round(self.chart.cursor.map_or(from, |cursor| cursor - width / 2.0).min(extent - width).max(0.0));
        self.chart.view.window = (width < extent).then_some((start, start + width));
    }

    pub(super) fn move_cursor(&mut self, steps: i32) {
        if let Some(figure) = self.figure.as_mut().filter(|_| self.focus.place == Place::Sweep) {
            let points = figure.curves.curves.first().map_or(0, |curve| curve.points.len());
            figure.cursor = Some(
                figure.cursor.map_or(points / 2, |cursor| moved(cursor, steps * (points as i32 / 200 + 1), points)),
            );
            return;
        }
        let chart = self.law_chart();
        let ((from, to), extent) = (chart.span(), chart.extent());
        // A round step of about a column.
        let rough = (to - from) / 50.0;
        let unit = 10f64.powf(rough.log10().floor());
        let step = unit * [5.0, 2.0].into_iter().find(|digit| digit * unit <= rough).unwrap_or(1.0);
        let step = if chart.is_whole() { step.max(1.0) } else { step };
        let next =
            self.chart.cursor.map_or((from + to) / 2.0, |cursor| cursor.min(to.max(extent)) + step * f64::from(steps));
        let cursor = ((next / step).round() * step).clamp(0.0, extent.max(to));
        // A zoomed view follows the cursor.
        let shift = (cursor - to).max(0.0) + (cursor - from).min(0.0);
        self.chart.cursor = Some(cursor);
        self.chart.view.window = self.chart.view.window.map(|_| (from + shift, to + shift));
    }

    /// Puts the cursor at this share of the plot's width.
    pub(super) fn point_at(&mut self, share: f64) {
        if let Some(figure) = self.figure.as_mut().filter(|_| self.focus.place == Place::Sweep) {
            figure.cursor = figure.curves.point_near(share);
            return;
        }
        let chart = self.law_chart();
        let value = chart.span().0 + share * (chart.span().1 - chart.span().0);
        self.chart.cursor = Some(if chart.is_whole() { value.round() } else { crate::text::rounded(value, 3) });
    }
}
