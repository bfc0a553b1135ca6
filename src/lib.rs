//! Exact loss and delay of bursty traffic on a slotted link or switch.

mod error;
mod explore;
mod form;
mod models;
mod notation;
mod numeric;
mod sampling;
mod solution;
mod study;
mod text;
mod trace;
mod traffic;

pub use error::{Error, ErrorKind, Result};
pub use explore::{Found, Goal, Length, Point, Search, Simulation, Sweep};
pub use form::Parameter;
pub use models::{
    Admission, BurstClass, ClassLoad, Markov, Method, Model, OnOff, OnPeriod, Overload, Periodic, Phase, Skew,
    SourceClass, Start, Streams, Surrogate, Switch,
};
pub use sampling::Simulated;
pub use solution::{Distribution, Iterate, Metric, Progress, Solution, Stop, Unit};
pub use study::{Axis, Case, Condition, Figure, Link, Study, Verdict};
pub use text::Separator;
pub use trace::{CallFit, Check, Column, Fitted, Trace, TraceFormat};
pub use traffic::{Histogram, Law};

/// The settings of a property test that draws the same `cases` every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
