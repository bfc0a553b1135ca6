//! A quantity over time.

use super::Quantity;
use crate::units::Unit;

/// A series over time, such as the queue through one period. It runs straight from each point to the next.
#[derive(Clone, Debug)]
pub struct Timeline {
    pub(crate) quantity: &'static Quantity,
    pub(crate) times: Vec<f64>,
    pub(crate) values: Vec<f64>,
}

impl Timeline {
    /// The name used in JSON, such as `queue_over_time`.
    pub fn key(&self) -> &'static str {
        self.quantity.key
    }

    /// The unit of its values.
    pub fn unit(&self) -> Unit {
        self.quantity.unit
    }

    /// The times in seconds, in order. Where the quantity jumps, two are equal.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The value at each of those times.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}
