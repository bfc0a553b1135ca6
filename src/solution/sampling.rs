//! What a sampled route is asked to do.

use crate::error::{Error, Result};

/// How a case is sampled, if it is. The answer does not depend on the number of threads.
///
/// ```
/// use burstlab::{Case, Port, SenderClass};
///
/// let mut case = Case::new("fixed", Port::new(25e9, vec![SenderClass::new(40, 10e9, 300e6, 64e3)], Some(200e3)));
/// case.set("senders.0.burst_law", "Fixed")?;
/// case.sampling.precision = 0.2;
/// let [low, high] = case.solve()?.interval("loss").unwrap();
/// assert!(5e-4 < low && high < 1e-3);
/// # Ok::<(), burstlab::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampling {
    /// The seed of the random numbers. It is 1 by default.
    pub seed: u64,
    /// It runs until the loss, the mean delay and each metric that was added or has a target are within this share. It is
    /// 0.05 by default, and the limit on work goes as its inverse square.
    pub precision: f64,
    /// Whether importance sampling may be used, as by default. Without it a rare event gets only an upper bound.
    pub importance: bool,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { seed: 1, precision: 0.05, importance: true }
    }
}

impl Sampling {
    pub(crate) fn check_precision(precision: f64) -> Result<()> {
        match precision {
            1e-6..=1.0 => Ok(()),
            _ => Err(Error::input("the precision must be a share from 1e-6 to 1, such as 0.01")),
        }
    }
}

/// A metric that has a target, and so must be precise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Watched {
    pub(crate) key: &'static str,
    /// The target's bound, if all that is wanted is the side that the metric lies on.
    pub(crate) bound: Option<f64>,
}
