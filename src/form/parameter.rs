//! One parameter of a case, as an editor or a search sees it.

use super::Range;
use crate::solution::Unit;
use crate::text::{exact, significant};

/// A parameter's current value, with the values that it may take.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Number(f64, Range),
    /// A number that may be left out. `absent` is the word for that, and `usual` a value to start from.
    Optional {
        value: Option<f64>,
        range: Range,
        absent: &'static str,
        usual: f64,
    },
    Choice(&'static str, Vec<&'static str>),
    /// A row of numbers, or a file name.
    Text(String),
    /// The length of a list.
    Count(usize, Range),
    /// The heading of one item of a list. It takes the words `copy` and `remove`.
    Item,
    /// A number that follows from the others, and cannot be set.
    Derived(f64),
}

/// One parameter of a case, named by its path.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) path: String,
    pub(crate) help: &'static str,
    pub(crate) unit: Unit,
    pub(crate) value: Value,
}

impl Parameter {
    /// The path that [`Case::set`](crate::Case::set) takes, such as `sources.0.count`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// One line on what it means.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// What it measures.
    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// The current value, spelt as [`Case::set`](crate::Case::set) takes it.
    pub fn text(&self) -> String {
        match &self.value {
            Value::Number(value, _) | Value::Optional { value: Some(value), .. } => exact(*value),
            Value::Optional { absent: word, .. } | Value::Choice(word, _) => (*word).to_owned(),
            Value::Text(text) => text.clone(),
            Value::Count(count, _) => count.to_string(),
            Value::Item => String::new(),
            Value::Derived(value) => significant(*value, 6),
        }
    }

    /// The current value, if it is a number.
    pub fn number(&self) -> Option<f64> {
        match self.value {
            Value::Number(value, _) | Value::Derived(value) => Some(value),
            Value::Optional { value, .. } => value,
            Value::Count(count, _) => Some(count as f64),
            _ => None,
        }
    }

    /// The numbers that it may be set to, if it is numeric.
    pub(crate) fn range(&self) -> Option<Range> {
        match self.value {
            Value::Number(_, range) | Value::Optional { range, .. } | Value::Count(_, range) => Some(range),
            _ => None,
        }
    }

    /// The text of the value `steps` away from this one, if it has neighbours.
    pub(crate) fn nudged(&self, steps: i32) -> Option<String> {
        match &self.value {
            Value::Optional { value: None, usual, .. } => Some(exact(*usual)),
            Value::Choice(current, options) => {
                let at = options.iter().position(|option| option == current).unwrap_or(0) as i32;
                Some(options[(at + steps.signum()).rem_euclid(options.len() as i32) as usize].to_owned())
            }
            _ => Some(exact(self.range()?.nudged(self.number()?, steps))),
        }
    }
}
