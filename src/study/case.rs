//! One model with a name, and the ways to solve it.

use std::ops::ControlFlow;
use std::time::Instant;

use serde::Deserialize;

use crate::error::Result;
use crate::form::{self, Parameter};
use crate::models::{Method, Model, Start, is_full, rounding_at};
use crate::solution::{Detail, Meter, Progress, Solution};

/// A model, its name, and how to solve it.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Case {
    /// The name that results go by.
    #[serde(default)]
    pub name: String,
    /// How to solve it.
    #[serde(default)]
    pub method: Method,
    /// Where [`Method::Iterate`] starts.
    #[serde(default)]
    pub start: Start,
    /// The queue and its traffic.
    pub model: Model,
}

impl Case {
    /// A case that is solved by the fastest exact route.
    pub fn new(name: impl Into<String>, model: impl Into<Model>) -> Self {
        Self { name: name.into(), method: Method::default(), start: Start::default(), model: model.into() }
    }

    /// Every parameter of the model, with its path.
    pub fn parameters(&self) -> Vec<Parameter> {
        form::list(&self.model)
    }

    /// Sets the parameter at `path`, such as `call.mean_on`, to `value` as a study would spell it.
    ///
    /// A value outside the parameter's own range is refused. Whether it suits the other parameters is checked on solving,
    /// so that several can be changed in turn.
    pub fn set(&mut self, path: &str, value: &str) -> Result<()> {
        form::set(&mut self.model, path, value)
    }

    /// Checks every parameter, and names the first that is wrong.
    pub fn check(&self) -> Result<()> {
        form::check(&self.model)
    }

    /// Computes every metric and distribution.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_by(self.method, &mut Meter::silent(Detail::Full))
    }

    /// As [`solve`](Self::solve), reporting to `observer`, which can cancel the work by returning `Break`.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use burstlab::{Progress, Study};
    ///
    /// let mut residuals = Vec::new();
    /// Study::preset("smoothing")?.cases[0].solve_with(|progress| {
    ///     if let Progress::Step(step) = progress {
    ///         residuals.push(step.residual);
    ///     }
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert!(residuals[residuals.len() - 1] < 1e-11);
    /// # Ok::<(), burstlab::Error>(())
    /// ```
    pub fn solve_with(&self, mut observer: impl FnMut(Progress) -> ControlFlow<()>) -> Result<Solution> {
        self.solve_by(self.method, &mut Meter::new(Detail::Full, &mut observer))
    }

    /// Solves by the fastest route, in this much `detail`. `go_on` is asked now and then.
    pub(crate) fn solve_while(&self, detail: Detail, go_on: &(dyn Fn() -> bool + Sync)) -> Result<Solution> {
        let mut observer = |_: Progress| if go_on() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
        self.solve_by(Method::Auto, &mut Meter::new(detail, &mut observer))
    }

    pub(crate) fn solve_by(&self, method: Method, meter: &mut Meter) -> Result<Solution> {
        // Asking the processor what it can do happens once in a process, and is no part of any case's time.
        crate::numeric::vectorised(|| ());
        let started = Instant::now();
        self.check()?;
        let queue = self.model.queue();
        let iterate = method == Method::Iterate;
        let mut solution = queue.solve(iterate.then_some(self.start), meter)?.audited()?;
        let spare_load = solution.metric("load").filter(|&load| queue.is_unlimited() && !is_full(load));
        solution.concede_rounding(meter.rounding.max(spare_load.map_or(0.0, rounding_at)));
        if iterate && !queue.iterates() {
            solution.notes.push(format!("{} has no iteration, so it was solved directly", self.model.name()));
        }
        solution.seconds = started.elapsed().as_secs_f64();
        Ok(solution)
    }

    /// The parameter at `path`, even one that a long table or row does not list.
    pub(crate) fn parameter(&self, path: &str) -> Result<Parameter> {
        form::find(&self.model, path)
    }
}
