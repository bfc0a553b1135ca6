//! One class of senders, as a study gives it and as a birth-death chain of the number that are ON.

use serde::{Deserialize, Serialize};

use super::RATES;
use crate::form::{Absent, Form, Range, whole};
use crate::numeric::TIE;
use crate::units::{Dimension, Measure, Unit};

/// The least share of the time that a sender may be ON, unless it is silent.
const LEAST_ACTIVITY: f64 = 1e-15;

/// A number of like senders. Each is ON at `peak_rate` until it has sent an exponential amount with mean `burst`, and then
/// OFF for an exponential time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "Written")]
#[non_exhaustive]
pub struct SenderClass {
    /// How many there are. With `None` they are endless, their bursts arrive as a Poisson process, and `rate` must be a
    /// [total](SenderRate::Total).
    pub count: Option<u64>,
    /// The bits a second at which one sends a burst.
    pub peak_rate: f64,
    /// How much they send on average.
    pub rate: SenderRate,
    /// The mean bytes in a burst.
    pub burst: f64,
}

/// The average rate of a [`SenderClass`], in bits a second.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum SenderRate {
    /// Of each sender. A study calls it `mean_rate`.
    Each(f64),
    /// Of the whole class, however many share it. A study calls it `total_rate`.
    Total(f64),
}

/// A class that turns ON and OFF. Time is counted in the bytes that the port could send.
#[derive(Clone, Copy)]
pub(super) struct Bursts {
    /// Its number among all the classes.
    pub(super) class: usize,
    pub(super) count: Option<f64>,
    /// The peak rate, as a share of the port's.
    pub(super) speed: f64,
    /// The rate at which one burst ends.
    pub(super) ending: f64,
    /// A sender's time ON over its time OFF; for endless senders, the mean number ON.
    pub(super) odds: f64,
}

impl Bursts {
    /// The rate at which bursts start while `on` are under way.
    pub(super) fn starting(&self, on: f64) -> f64 {
        self.ending * self.odds * self.count.map_or(1.0, |count| count - on)
    }
}

impl SenderClass {
    /// `count` senders that each average `mean_rate`.
    pub fn new(count: u64, peak_rate: f64, mean_rate: f64, burst: f64) -> Self {
        Self { count: Some(count), peak_rate, rate: SenderRate::Each(mean_rate), burst }
    }

    /// Endless senders that average `total_rate` between them.
    pub fn endless(peak_rate: f64, total_rate: f64, burst: f64) -> Self {
        Self { count: None, peak_rate, rate: SenderRate::Total(total_rate), burst }
    }

    pub(super) fn total_rate(&self) -> f64 {
        match (self.rate, self.count) {
            (_, Some(0)) => 0.0,
            (SenderRate::Each(rate), count) => rate * count.unwrap_or(1) as f64,
            (SenderRate::Total(rate), _) => rate,
        }
    }

    /// Each sender's mean rate; for endless senders, their total.
    fn mean_rate(&self) -> f64 {
        match self.rate {
            SenderRate::Each(rate) => rate,
            SenderRate::Total(rate) => rate / self.count.unwrap_or(1).max(1) as f64,
        }
    }

    /// The rate with every sender ON.
    pub(super) fn greatest_rate(&self) -> f64 {
        if self.total_rate() == 0.0 {
            0.0
        } else {
            self.count.map_or(f64::INFINITY, |count| count as f64 * self.peak_rate)
        }
    }

    /// `None` if the class is silent or always ON, so that its rate never changes.
    pub(super) fn bursts(&self, class: usize, port_rate: f64) -> Option<Bursts> {
        let rest = if self.count.is_some() { self.peak_rate - self.mean_rate() } else { self.peak_rate };
        let speed = self.peak_rate / port_rate;
        (self.total_rate() > 0.0 && rest > TIE * self.peak_rate).then(|| Bursts {
            class,
            count: self.count.map(|count| count as f64),
            speed,
            ending: speed / self.burst,
            odds: self.mean_rate() / rest,
        })
    }

    pub(super) fn describe(&mut self, form: &mut Form) {
        let (total, was_counted) = (self.total_rate(), self.count.is_some());
        let mut count = self.count.map(|count| count as f64);
        let help = "How many senders; with `inf` their bursts are a Poisson process.";
        form.optional(
            "count",
            &mut count,
            Range::whole(0, 1_000_000_000),
            Absent { word: "inf", usual: 100.0 },
            Unit::None,
            help,
        );
        self.count = count.map(|count| count as u64);
        if was_counted && self.count.is_none() && form.setting() {
            self.rate = SenderRate::Total(total);
        }
        let help = "The speed of a burst: the sender's card, or the rate that it is paced to.";
        form.real("peak_rate", &mut self.peak_rate, RATES, Unit::BitsPerSecond, help);
        self.describe_rate(form);
        form.real("burst", &mut self.burst, Range::real(1e-6, 1e15), Unit::Bytes, "The mean size of a burst.");
        if form.checking() {
            self.check_rate(form);
        }
    }

    /// Setting either rate makes it the one that stays fixed as the count changes.
    fn describe_rate(&mut self, form: &mut Form) {
        let (range, unit) = (Range { min: 0.0, ..RATES }, Unit::BitsPerSecond);
        let each_help = "What one sender averages over bursts and silences.";
        let total_help = "What the whole class averages.";
        let other = match &mut self.rate {
            SenderRate::Each(rate) => {
                form.real("mean_rate", rate, range, unit, each_help);
                form.alternative("total_rate", self.total_rate(), range, unit, total_help).map(SenderRate::Total)
            }
            SenderRate::Total(rate) => {
                form.real("total_rate", rate, range, unit, total_help);
                let each = |_| form.alternative("mean_rate", self.mean_rate(), range, unit, each_help);
                self.count.and_then(each).map(SenderRate::Each)
            }
        };
        self.rate = other.unwrap_or(self.rate);
    }

    fn check_rate(&self, form: &mut Form) {
        let key = if matches!(self.rate, SenderRate::Each(_)) { "mean_rate" } else { "total_rate" };
        let [mean, peak] = [self.mean_rate(), self.peak_rate].map(|rate| Measure::suited(rate, Dimension::Rate));
        let activity = self.mean_rate() / self.peak_rate;
        if self.count.is_none() && key == "mean_rate" {
            form.reject(key, "needs a `count`; endless senders take a `total_rate` in its place");
        } else if self.count.is_some_and(|count| count > 0) && activity > 1.0 + TIE {
            form.reject(
                key,
                format!(
                    "a sender cannot average {mean:.6} with a peak_rate of {peak:.6}; lower it, or raise the peak_rate"
                ),
            );
        } else if activity > 0.0 && activity < LEAST_ACTIVITY {
            form.reject(key, "leaves a sender ON for under 1e-15 of the time, which is the limit; use 0 or more");
        }
    }
}

/// A class as a study spells it.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename = "SenderClass")]
struct Written {
    #[serde(default, deserialize_with = "whole::limit", skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
    peak_rate: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mean_rate: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    total_rate: Option<f64>,
    burst: f64,
}

impl TryFrom<Written> for SenderClass {
    type Error = &'static str;

    fn try_from(Written { count, peak_rate, mean_rate, total_rate, burst }: Written) -> Result<Self, Self::Error> {
        let rate = mean_rate.map(SenderRate::Each).xor(total_rate.map(SenderRate::Total));
        Ok(Self {
            count,
            peak_rate,
            rate: rate.ok_or("a class of senders needs either `mean_rate` or `total_rate`")?,
            burst,
        })
    }
}

impl From<SenderClass> for Written {
    fn from(SenderClass { count, peak_rate, rate, burst }: SenderClass) -> Self {
        let (mean_rate, total_rate) = match rate {
            SenderRate::Each(rate) => (Some(rate), None),
            SenderRate::Total(rate) => (None, Some(rate)),
        };
        Self { count, peak_rate, mean_rate, total_rate, burst }
    }
}
