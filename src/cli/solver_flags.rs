//! The flags that say how cases are solved.

use super::input::Loaded;
use crate::error::Result;
use crate::models::Method;
use crate::solution::Sampling;

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodName {
    Auto,
    Iterate,
    Sample,
}

#[derive(clap::Args)]
pub(super) struct SolverFlags {
    /// Solve every case this way, whatever the study says
    #[arg(long, value_enum, ignore_case = true)]
    method: Option<MethodName>,
    /// The seed of a sampled answer; the same one gives the same result, with any number of threads
    #[arg(long, default_value_t = Sampling::default().seed)]
    pub(super) seed: u64,
    /// Sample until the intervals are within this share of their estimates, such as 0.01 [default: 0.05]
    #[arg(long, value_name = "SHARE")]
    pub(super) precision: Option<f64>,
}

impl SolverFlags {
    /// The study with every case set to be solved so.
    pub(super) fn applied(&self, mut loaded: Loaded) -> Result<Loaded> {
        let precision = self.precision.unwrap_or(Sampling::default().precision);
        Sampling::check_precision(precision)?;
        for case in &mut loaded.study.cases {
            case.sampling = Sampling { seed: self.seed, precision, ..case.sampling };
            case.method = self.method.map_or(case.method, |name| match name {
                MethodName::Auto => Method::Auto,
                MethodName::Iterate => Method::Iterate,
                MethodName::Sample => Method::Sample,
            });
        }
        Ok(loaded)
    }
}
