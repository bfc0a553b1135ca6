//! Conditions on metrics: a study's targets, and what a search must meet.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::link::{Link, RealUnit, in_native, real_unit};
use super::quantity_named;
use crate::error::{Error, Result};
use crate::solution::{Quantity, Solution};
use crate::text::{clip, exact, significant};

/// A bound on a metric, written as `call_loss<=1e-9`. In a study with a link the bound may have a real unit, as in
/// `call_delay_p999<=5us`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Condition {
    metric: String,
    relation: Relation,
    bound: f64,
    unit: Option<RealUnit>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Relation {
    AtMost,
    AtLeast,
    Below,
    Above,
}

/// The first spelling of each is the one that is written.
const RELATIONS: [(&str, Relation); 6] = [
    ("<=", Relation::AtMost),
    (">=", Relation::AtLeast),
    ("<", Relation::Below),
    (">", Relation::Above),
    ("≤", Relation::AtMost),
    ("≥", Relation::AtLeast),
];

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = RELATIONS.iter().find_map(|&(sign, relation)| {
            let (metric, rest) = text.split_once(sign)?;
            let number = rest.trim().trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
            let unit = match &rest.trim()[number.len()..] {
                "" => None,
                name => Some(real_unit(name)?),
            };
            let bound = number.trim().parse().ok().filter(|bound: &f64| bound.is_finite() && *bound >= 0.0)?;
            Some(Self { metric: metric.trim().to_owned(), relation, bound, unit })
        });
        parts.filter(|condition| !condition.metric.is_empty()).ok_or_else(|| {
            let advice = "write a metric, one of <= < >= >, and a number of 0 or more, in quotes: 'call_loss<=1e-9'";
            Error::input(format!("`{}` is not a condition; {advice}", clip(text, 60)))
        })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let sign = RELATIONS.iter().find(|(_, relation)| *relation == self.relation).map_or("", |(sign, _)| sign);
        write!(out, "{}{sign}{}{}", self.metric, exact(self.bound), self.unit.map_or("", |unit| unit.0))
    }
}

impl TryFrom<String> for Condition {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Condition> for String {
    fn from(condition: Condition) -> Self {
        condition.to_string()
    }
}

impl Condition {
    /// Ties the condition to one of `metrics`, in that metric's own unit.
    pub(crate) fn resolve(&self, metrics: &[&'static Quantity], link: Option<Link>) -> Result<Target> {
        let quantity = quantity_named(&self.metric, metrics)?;
        let scale = self.unit.map_or(Some(1.0), |unit| in_native(unit, quantity.unit, link)).ok_or_else(|| {
            let remedy =
                if link.is_some() { "leave the unit out" } else { "give the study a `link`, or leave the unit out" };
            Error::input(format!("`{self}` has a unit that {} cannot be turned into; {remedy}", quantity.key))
        })?;
        Ok(Target { condition: self.clone(), quantity, bound: self.bound * scale })
    }
}

/// A condition tied to a metric.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) condition: Condition,
    pub(crate) quantity: &'static Quantity,
    pub(crate) bound: f64,
}

impl Target {
    /// `None` if the solution has no value for the metric.
    pub(crate) fn verdict(&self, solution: &Solution) -> Option<Verdict> {
        let value = solution.metric(self.quantity.key)?;
        let bound = self.bound;
        let (met, margin) = match self.condition.relation {
            Relation::AtMost => (value <= bound, bound / value),
            Relation::Below => (value < bound, bound / value),
            Relation::AtLeast => (value >= bound, value / bound),
            Relation::Above => (value > bound, value / bound),
        };
        Some(Verdict {
            condition: self.condition.clone(),
            value,
            met,
            margin: if value == bound { 1.0 } else { margin },
        })
    }
}

/// How a solution stands against one condition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The condition.
    pub condition: Condition,
    /// The metric's value.
    pub value: f64,
    /// Whether the condition holds.
    pub met: bool,
    /// The factor by which the value could worsen and still meet the bound. Below 1 it misses; it may be infinite.
    pub margin: f64,
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (word, factor) = if self.met { ("met", self.margin) } else { ("MISSED", 1.0 / self.margin) };
        if factor.is_finite() { write!(out, "{word} by {}x", significant(factor, 3)) } else { write!(out, "{word}") }
    }
}
