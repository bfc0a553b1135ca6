//! What the last frame leaves behind for the mouse and the scroll keys.

use ratatui::layout::{Position, Rect};

use super::commands::{Action, Place};

/// What a click on some part of the screen means.
#[derive(Clone, Copy)]
pub(super) enum Hit {
    Pane(Place),
    Plot(Place),
    Case(usize),
    Parameter(usize),
    Choice(usize),
    ComparedRow(usize),
    Burst(usize),
    Knob(usize),
    Command(Action),
}

#[derive(Default)]
pub(super) struct Drawn {
    pub(super) hits: Vec<(Rect, Hit)>,
    /// The value along x of each column of the plot.
    pub(super) plot_columns: Vec<f64>,
    /// The rows of the comparison, and what explains the one under its cursor.
    pub(super) compared_rows: usize,
    pub(super) compared_terms: Vec<&'static crate::explain::Entry>,
    /// The lines that did not fit in the pop-up.
    pub(super) hidden_in_popup: usize,
    pub(super) too_small: bool,
}

impl Drawn {
    /// What was drawn last at this cell.
    pub(super) fn hit(&self, x: u16, y: u16) -> Option<(Rect, Hit)> {
        self.hits.iter().copied().rfind(|(area, _)| area.contains(Position { x, y }))
    }
}
