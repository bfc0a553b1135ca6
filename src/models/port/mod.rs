//! Senders with their own speed share a port, as a fluid in real units.

mod bandwidth;
mod omission;
mod sender;
mod simulate;
mod solve;
mod states;

use serde::{Deserialize, Deserializer, Serialize};

pub use sender::{SenderClass, SenderRate};

use super::{Queue, Start, require_stable};
use crate::error::Result;
use crate::form::{Absent, Describe, Form, Range, Sense};
use crate::numeric::TIE;
use crate::sampling::Plan;
#[cfg(feature = "cli")]
use crate::sampling::Strip;
use crate::solution::{Meter, Quantity, Solution, quantities};
use crate::traffic::Rng;
use crate::units::Unit;

quantities! { METRICS:
    LOAD = "load", "load", None;
    OVERLOAD_FRACTION = "overload_fraction", "overloaded", Probability;
    MEAN_QUEUE = "mean_queue", "mean queue", Bytes on "queue";
    MEAN_DELAY = "mean_delay", "mean delay", Seconds on "delay";
    DELAY_P999 = "delay_p999", "delay 99.9%", Seconds on "delay";
    LOSS = "loss", "loss", Probability on "queue";
    DECAY = "decay", "tail decay", PerByte;
    RULE_OF_THUMB = "effective_bandwidth_loss", "rule of thumb", Probability;
}

quantities! { LAWS:
    QUEUE = "queue", "queue", Bytes;
    DELAY = "delay", "delay", Seconds;
    BUCKET_USED = "bucket_used", "bucket used", Bytes;
}

/// The most classes. Only a few can be bursty before the states are too many; the others may be steady.
const MOST_CLASSES: u64 = 16;

const RATES: Range = Range::real(1e-6, 1e15);
const SIZES: Range = Range::real(0.0, 1e15).of(Sense::Room);

/// The fluid queue of Anick, Mitra and Sondhi, with several classes of senders, a finite buffer and a token bucket.
/// Rates are in bits a second, and sizes in bytes.
///
/// A level moves at the senders' total rate less the port's, between 0 and `bucket + buffer`. The queue is the part of it
/// above `bucket`, and at the top the excess is lost.
///
/// ```
/// use burstlab::{Case, Port, SenderClass};
///
/// let servers = SenderClass::new(40, 10e9, 300e6, 64e3);
/// let mut case = Case::new("forty servers", Port::new(25e9, vec![servers], Some(2e6)));
/// case.add_metric("delay_p9999")?;
/// case.set("senders.0.peak_rate", "2 Gb/s")?;
/// assert!(case.solve()?.metric("delay_p9999").unwrap() < 100e-6);
/// # Ok::<(), burstlab::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Port {
    /// The rate at which the port sends, or at which its bucket gains tokens.
    pub rate: f64,
    /// Room for waiting bytes. `None` has no limit.
    #[serde(default, deserialize_with = "finite", skip_serializing_if = "Option::is_none")]
    pub buffer: Option<f64>,
    /// The depth of the token bucket: the bytes that pass at once after a quiet spell. With a buffer this is a shaper, and
    /// with a buffer of 0 a policer.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub bucket: f64,
    /// The classes of like senders.
    pub senders: Vec<SenderClass>,
}

fn finite<'de, D: Deserializer<'de>>(source: D) -> Result<Option<f64>, D::Error> {
    Ok(Option::<f64>::deserialize(source)?.filter(|&size| size != f64::INFINITY))
}

fn is_zero(size: &f64) -> bool {
    *size == 0.0
}

/// The metric `of` for the senders of one class.
fn of_class(class: usize, of: &Quantity) -> &'static Quantity {
    of.of_class("senders", class)
}

impl Port {
    /// A port with no token bucket. The parameters are checked when it is solved.
    pub fn new(rate: f64, senders: Vec<SenderClass>, buffer: Option<f64>) -> Self {
        Self { rate, buffer, bucket: 0.0, senders }
    }

    fn offered_load(&self) -> f64 {
        self.senders.iter().map(SenderClass::total_rate).sum::<f64>() / self.rate
    }

    /// The classes that have metrics of their own, which a lone class does not need.
    fn classes_apart(&self) -> std::ops::Range<usize> {
        0..if self.senders.len() > 1 { self.senders.len() } else { 0 }
    }

    /// By how much the senders' `total` rate exceeds the port's, as a share of that.
    fn drift(&self, total: f64) -> f64 {
        // However slow the senders, no two neighbouring counts of them may both tie with the port.
        let slowest = self.senders.iter().map(|class| class.peak_rate).fold(f64::INFINITY, f64::min);
        let excess = total - self.rate;
        if excess.abs() <= (TIE * self.rate).min(slowest / 4.0) { 0.0 } else { excess / self.rate }
    }

    fn can_overload(&self) -> bool {
        self.drift(self.senders.iter().map(SenderClass::greatest_rate).sum()) > 0.0
    }

    fn require_steady_state(&self) -> Result<()> {
        if self.buffer.is_some() || !self.can_overload() {
            return Ok(());
        }
        require_stable(self.offered_load(), "set a finite buffer, or bring the senders' mean rate under the port's")
    }
}

impl Describe for Port {
    fn describe(&mut self, form: &mut Form) {
        form.real(
            "rate",
            &mut self.rate,
            RATES.of(Sense::Room),
            Unit::BitsPerSecond,
            "The speed of the port, or of a shaper's tokens.",
        );
        let help = "Room for waiting bytes; `inf` has no limit.";
        form.optional("buffer", &mut self.buffer, SIZES, Absent { word: "inf", usual: 1e6 }, Unit::Bytes, help);
        let help = "A token bucket's depth; 0 for none. With buffer 0 it polices.";
        form.real("bucket", &mut self.bucket, SIZES, Unit::Bytes, help);
        form.items("senders", &mut self.senders, MOST_CLASSES, "The classes of like senders.", |form, class| {
            class.describe(form)
        });
    }
}

impl Queue for Port {
    fn metrics(&self) -> Vec<&'static Quantity> {
        let classes = self.classes_apart().flat_map(|class| [LOSS, MEAN_DELAY].map(|metric| of_class(class, metric)));
        METRICS.iter().copied().chain(classes).collect()
    }

    fn laws(&self) -> Vec<&'static Quantity> {
        LAWS.to_vec()
    }

    #[cfg(feature = "cli")]
    fn headline(&self) -> &'static Quantity {
        if self.buffer.is_some() { LOSS } else { DELAY_P999 }
    }

    fn load(&self) -> Option<f64> {
        Some(self.offered_load())
    }

    fn is_unlimited(&self) -> bool {
        self.buffer.is_none() && self.can_overload()
    }

    fn solve(&self, _: Option<Start>, meter: &mut Meter) -> Result<Solution> {
        self.require_steady_state()?;
        solve::solve(self, meter)
    }

    fn simulation(&self) -> Result<Plan> {
        self.require_steady_state()?;
        simulate::plan(self)
    }

    #[cfg(feature = "cli")]
    fn strip(&self, rng: &mut Rng) -> Result<Strip> {
        Ok(simulate::strip(self, rng))
    }
}
