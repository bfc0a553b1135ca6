//! What every solver returns, and how it reports on the way.

mod distribution;
mod metric;
mod progress;

pub use distribution::Distribution;
pub(crate) use distribution::{Asymptote, LISTED_DOWN_TO, MOST_LISTED};
pub use metric::{Metric, Unit};
pub(crate) use metric::{Quantity, quantities};
pub(crate) use progress::Meter;
pub use progress::{Iterate, Progress};

use crate::error::{Error, Result};
use crate::numeric::Weights;

/// Why a solver stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// A direct method came to its end.
    Solved,
    /// An iteration or a root search converged after this many steps.
    Converged(u64),
    /// It has not stopped: this is one iterate, and not the answer.
    Unconverged,
}

/// The answer to one case: named metrics and distributions, and what to know before trusting them.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(crate) metrics: Vec<Metric>,
    pub(crate) distributions: Vec<Distribution>,
    pub(crate) warnings: Vec<String>,
    /// Whether some warning casts doubt on the numbers shown, and does not only tell of ones left out.
    pub(crate) approximate: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) route: &'static str,
    pub(crate) stop: Stop,
    pub(crate) seconds: f64,
    /// Whether distributions are written out. Sweeps and searches need only the metrics.
    pub(crate) listing: bool,
}

impl Solution {
    /// Every metric, in the model's order.
    pub fn metrics(&self) -> &[Metric] {
        &self.metrics
    }

    /// The value of the metric called `key`, if there is one and it has a value.
    pub fn metric(&self, key: &str) -> Option<f64> {
        self.metrics.iter().find(|metric| metric.key() == key)?.value()
    }

    /// Every distribution, in the model's order.
    pub fn distributions(&self) -> &[Distribution] {
        &self.distributions
    }

    /// The distribution called `key`.
    pub fn distribution(&self, key: &str) -> Option<&Distribution> {
        self.distributions.iter().find(|distribution| distribution.key() == key)
    }

    /// Each way in which the answer is approximate or incomplete. An exact answer has none.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Remarks that do not bear on accuracy, such as which law was chosen to match two moments.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Why the solver stopped.
    pub fn stop(&self) -> Stop {
        self.stop
    }

    /// The time that solving took.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    pub(crate) fn new(route: &'static str, listing: bool) -> Self {
        let (metrics, distributions, warnings, notes) = (Vec::with_capacity(8), Vec::new(), Vec::new(), Vec::new());
        Self {
            metrics,
            distributions,
            warnings,
            approximate: false,
            notes,
            route,
            stop: Stop::Solved,
            seconds: 0.0,
            listing,
        }
    }

    /// Adds a metric. One too large for a number gets no value, and a warning.
    pub(crate) fn put(&mut self, quantity: &'static Quantity, value: impl Into<Option<f64>>) {
        let mut value = value.into();
        if value.take_if(|value| value.is_infinite()).is_some() {
            self.warn_of_omission(format!("{} is above 1e300, and is left out", quantity.key));
        }
        // Adding 0 turns the -0 of an empty sum into 0.
        self.metrics.push(Metric { quantity, value: value.map(|value| value + 0.0) });
    }

    /// Adds a probability, with a warning if it has underflowed although the event is `possible`.
    pub(crate) fn put_rare(&mut self, quantity: &'static Quantity, value: f64, possible: bool) {
        let underflowed = value < 1e-303;
        if underflowed && possible {
            self.warn_of_omission(format!("{} is below 1e-300, and is shown as 0", quantity.key));
        }
        self.put(quantity, if underflowed { 0.0 } else { value.clamp(0.0, 1.0) });
    }

    /// Adds the distribution that `weights` are proportional to, unless they are all 0.
    pub(crate) fn put_law(&mut self, quantity: &'static Quantity, weights: Weights) {
        if weights.decay().is_some_and(|decay| decay < 1e-8) {
            self.warn("the load is so near 1 that rounding may cost some of the six digits");
        }
        if self.listing {
            Distribution::discrete(quantity, weights).into_iter().for_each(|listed| self.put_distribution(listed));
        }
    }

    pub(crate) fn put_distribution(&mut self, distribution: Distribution) {
        if distribution.tail().last().is_some_and(|&tail| tail >= LISTED_DOWN_TO) {
            let (key, length) = (distribution.key(), distribution.tail().len());
            self.warn_of_omission(format!(
                "{key} is listed for its first {length} values only; the metrics cover all of it"
            ));
        }
        self.distributions.push(distribution);
    }

    /// Says how the numbers are approximate.
    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        self.approximate = true;
        self.warn_of_omission(warning);
    }

    /// Says what is left out of an answer that is otherwise exact.
    pub(crate) fn warn_of_omission(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Turns a number that went wrong into an error, so that it is never shown as an answer.
    pub(crate) fn audited(self) -> Result<Self> {
        let wrong = |value: &f64| value.is_nan() || *value < 0.0;
        let metric = self.metrics.iter().find(|metric| metric.value.as_ref().is_some_and(wrong)).map(Metric::key);
        let law = self.distributions.iter().find(|law| law.tail().first().is_some_and(wrong)).map(Distribution::key);
        match metric.or(law) {
            Some(key) => Err(Error::solver(format!("{key} is beyond double precision here; use less extreme values"))),
            None => Ok(self),
        }
    }
}
