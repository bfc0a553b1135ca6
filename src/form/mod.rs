//! Parameters by path.
//!
//! A model describes its parameters once, by handing each to a [`Form`]. Depending on its task the form then lists
//! them, checks their ranges, or sets one. The editor, `--set`, sweeps and searches all work from that description.

mod parameter;
mod range;
mod shares;
pub(crate) mod whole;

pub use parameter::Parameter;
pub(crate) use parameter::Value;
pub(crate) use range::Range;
pub(crate) use shares::{numbers_in, share_out};

use crate::error::{Error, Result};
use crate::solution::Unit;
use crate::text::{choices, clip, exact, same_name};

/// Something with parameters.
pub(crate) trait Describe {
    fn describe(&mut self, form: &mut Form);
}

/// One part of a path.
#[derive(Clone, Copy)]
pub(crate) enum Key {
    Name(&'static str),
    Index(usize),
}

impl From<&'static str> for Key {
    fn from(name: &'static str) -> Self {
        Self::Name(name)
    }
}

impl From<usize> for Key {
    fn from(index: usize) -> Self {
        Self::Index(index)
    }
}

/// A change to a list, for a model that must keep other parameters in step with it.
#[derive(Clone, Copy)]
pub(crate) enum ListEdit {
    Copied(usize),
    Removed(usize),
}

enum Task<'a> {
    List(Vec<Parameter>),
    Find {
        path: &'a str,
        found: Option<Parameter>,
    },
    Check,
    Set {
        path: &'a str,
        text: &'a str,
        found: bool,
    },
    /// Visits every parameter that names a file.
    Files(&'a mut dyn FnMut(&mut String, &mut Vec<(u64, f64)>) -> Result<()>),
}

/// Takes the description of a model's parameters, and does one task with it.
pub(crate) struct Form<'a> {
    task: Task<'a>,
    trail: Vec<Key>,
    error: Option<Error>,
}

/// Every parameter of `subject`, in order.
pub(crate) fn list(subject: &(impl Describe + Clone)) -> Vec<Parameter> {
    match Form::run(Task::List(Vec::new()), &mut subject.clone()).task {
        Task::List(parameters) => parameters,
        _ => Vec::new(),
    }
}

/// The parameter of `subject` at `path`.
pub(crate) fn find(subject: &(impl Describe + Clone), path: &str) -> Result<Parameter> {
    match Form::run(Task::Find { path: path.trim(), found: None }, &mut subject.clone()).task {
        Task::Find { found: Some(parameter), .. } => Ok(parameter),
        _ => Err(unknown_path(path, &list(subject))),
    }
}

/// The first parameter of `subject` that is out of range or at odds with another.
pub(crate) fn check(subject: &(impl Describe + Clone)) -> Result<()> {
    Form::run(Task::Check, &mut subject.clone()).error.map_or(Ok(()), Err)
}

/// Sets the parameter at `path`, if the value is in its own range. Whether it suits the others is left to [`check`].
pub(crate) fn set(subject: &mut (impl Describe + Clone), path: &str, text: &str) -> Result<()> {
    let form = Form::run(Task::Set { path: path.trim(), text: text.trim(), found: false }, subject);
    match (form.error, form.task) {
        (Some(error), _) => Err(error),
        (None, Task::Set { found: false, .. }) => Err(unknown_path(path, &list(subject))),
        _ => Ok(()),
    }
}

/// Calls `visit` with the name and the rows of each histogram file of `subject`.
pub(crate) fn files(
    subject: &mut impl Describe,
    visit: &mut dyn FnMut(&mut String, &mut Vec<(u64, f64)>) -> Result<()>,
) -> Result<()> {
    Form::run(Task::Files(visit), subject).error.map_or(Ok(()), Err)
}

fn unknown_path(path: &str, parameters: &[Parameter]) -> Error {
    let settable = parameters.iter().filter(|parameter| !matches!(parameter.value, Value::Derived(_) | Value::Item));
    let paths: Vec<&str> = settable.map(Parameter::path).collect();
    Error::input(format!("there is no parameter `{}`; {}", clip(path, 60), choices(path, &paths)))
}

impl<'a> Form<'a> {
    fn run(task: Task<'a>, subject: &mut impl Describe) -> Self {
        let mut form = Self { task, trail: Vec::with_capacity(6), error: None };
        subject.describe(&mut form);
        form
    }

    fn path(&self, key: Key) -> String {
        let part = |key: &Key| match key {
            Key::Name(name) => (*name).to_owned(),
            Key::Index(index) => index.to_string(),
        };
        self.trail.iter().chain([&key]).map(part).collect::<Vec<_>>().join(".")
    }

    /// Records what is wrong with the parameter `key`, unless something else was wrong first.
    pub(crate) fn reject(&mut self, key: impl Into<Key>, problem: impl Into<String>) {
        if self.error.is_none() {
            self.error = Some(Error::parameter(self.path(key.into()), problem));
        }
    }

    /// Whether this is a check that has passed so far, so that rules between parameters should be tested.
    pub(crate) fn checking(&self) -> bool {
        matches!(self.task, Task::Check) && self.error.is_none()
    }

    pub(crate) fn listing(&self) -> bool {
        matches!(self.task, Task::List(_))
    }

    /// Lists a parameter, or returns the text that it should be set to.
    pub(crate) fn entry(
        &mut self,
        key: impl Into<Key>,
        unit: Unit,
        help: &'static str,
        value: impl FnOnce() -> Value,
    ) -> Option<&'a str> {
        let key = key.into();
        match self.task {
            Task::List(_) => {
                let parameter = Parameter { path: self.path(key), help, unit, value: value() };
                if let Task::List(parameters) = &mut self.task {
                    parameters.push(parameter);
                }
                None
            }
            Task::Find { path, found: None } if self.is_at(key, path) => {
                self.task =
                    Task::Find { path, found: Some(Parameter { path: self.path(key), help, unit, value: value() }) };
                None
            }
            Task::Set { path, text, found: false } if self.is_at(key, path) => {
                self.task = Task::Set { path, text, found: true };
                Some(text)
            }
            _ => None,
        }
    }

    fn is_at(&self, key: Key, path: &str) -> bool {
        let mut parts = path.split('.');
        let mut matches = |key: &Key| match (key, parts.next()) {
            (Key::Name(name), Some(part)) => same_name(name, part),
            (Key::Index(index), Some(part)) => part.parse() == Ok(*index),
            (_, None) => false,
        };
        self.trail.iter().chain([&key]).all(&mut matches) && parts.next().is_none()
    }

    fn parsed(&mut self, key: Key, text: &str, range: Range) -> Option<f64> {
        let value = text.replace('_', "").parse().ok().filter(|&value| range.contains(value));
        if value.is_none() {
            self.reject(key, range.complaint(if text.is_empty() { "nothing" } else { text }));
        }
        value
    }

    fn check_range(&mut self, key: Key, value: f64, range: Range) {
        if self.checking() && !range.contains(value) {
            self.reject(key, range.complaint(&exact(value)));
        }
    }

    /// A real number. Returns whether it was set.
    pub(crate) fn real(
        &mut self,
        key: impl Into<Key>,
        value: &mut f64,
        range: Range,
        unit: Unit,
        help: &'static str,
    ) -> bool {
        let key = key.into();
        self.check_range(key, *value, range);
        let text = self.entry(key, unit, help, || Value::Number(*value, range));
        text.and_then(|text| self.parsed(key, text, range)).map(|new| *value = new).is_some()
    }

    pub(crate) fn whole(&mut self, key: impl Into<Key>, value: &mut u64, range: Range, unit: Unit, help: &'static str) {
        let mut real = *value as f64;
        if self.real(key, &mut real, range, unit, help) {
            *value = real as u64;
        }
    }

    /// A number that the word `absent` leaves out. `usual` is where an editor starts from.
    pub(crate) fn optional(
        &mut self,
        key: &'static str,
        value: &mut Option<f64>,
        (range, absent, usual): (Range, &'static str, f64),
        unit: Unit,
        help: &'static str,
    ) {
        value.iter().for_each(|&value| self.check_range(key.into(), value, range));
        match self.entry(key, unit, help, || Value::Optional { value: *value, range, absent, usual }) {
            Some(text) if [absent, "none", "infinite"].iter().any(|word| same_name(word, text)) => *value = None,
            Some(text) => *value = self.parsed(key.into(), text, range).or(*value),
            None => {}
        }
    }

    /// A whole number that `inf` removes.
    pub(crate) fn limit(
        &mut self,
        key: &'static str,
        value: &mut Option<u64>,
        range: Range,
        unit: Unit,
        help: &'static str,
    ) {
        let mut real = value.map(|value| value as f64);
        self.optional(key, &mut real, (range, "inf", 50.0), unit, help);
        *value = real.map(|value| value as u64);
    }

    /// One of `options`, of which number `current` holds. Returns the number of a different one, if it is set.
    pub(crate) fn choice(
        &mut self,
        key: &'static str,
        options: &[&'static str],
        current: usize,
        help: &'static str,
    ) -> Option<usize> {
        let text = self.entry(key, Unit::None, help, || Value::Choice(options[current], options.to_vec()))?;
        self.option(key, text, options).filter(|&chosen| chosen != current)
    }

    /// The number of the option that `text` names.
    pub(crate) fn option(&mut self, key: &'static str, text: &str, options: &[&'static str]) -> Option<usize> {
        let chosen = options.iter().position(|option| same_name(option, text));
        if chosen.is_none() {
            self.reject(key, format!("`{}` is not a choice; {}", clip(text, 30), choices(text, options)));
        }
        chosen
    }

    pub(crate) fn flag(&mut self, key: &'static str, value: &mut bool, help: &'static str) {
        *value ^= self.choice(key, &["false", "true"], usize::from(*value), help).is_some();
    }

    /// A number that follows from the others. `remedy` says how to make it one that can be set.
    pub(crate) fn derived(
        &mut self,
        key: &'static str,
        value: impl FnOnce() -> f64,
        unit: Unit,
        help: &'static str,
        remedy: &str,
    ) {
        if self.entry(key, unit, help, || Value::Derived(value())).is_some() {
            self.reject(key, format!("follows from the other parameters; {remedy}"));
        }
    }

    /// The name of a histogram file, and the rows read from it.
    pub(crate) fn file(&mut self, name: &mut String, rows: &mut Vec<(u64, f64)>) {
        let help = "The histogram file, relative to the study. Change it in the study's text.";
        if self.entry("file", Unit::None, help, || Value::Text(name.clone())).is_some() {
            self.reject("file", "can be changed only in the study's text");
        }
        if let Task::Files(visit) = &mut self.task
            && let Err(error) = visit(name, rows)
        {
            self.reject("file", error.to_string());
        }
    }

    /// Parameters whose paths go on from `key`.
    pub(crate) fn nested(&mut self, key: impl Into<Key>, inside: impl FnOnce(&mut Self)) {
        self.trail.push(key.into());
        inside(self);
        self.trail.pop();
    }

    /// A list of at most `most` items, each described by `describe`. Returns the changes made to its length.
    pub(crate) fn items<T: Clone>(
        &mut self,
        key: &'static str,
        items: &mut Vec<T>,
        most: u64,
        help: &'static str,
        mut describe: impl FnMut(&mut Self, &mut T),
    ) -> Vec<ListEdit> {
        let (range, length) = (Range::whole(1, most), items.len());
        if self.checking() && !range.contains(length as f64) {
            self.reject(key, format!("must have from 1 to {most} entries, not {length}"));
        }
        let text = self.entry(key, Unit::None, help, || Value::Count(length, range));
        let wanted = text.and_then(|text| self.parsed(key.into(), text, range)).map_or(length, |count| count as usize);
        let mut edits: Vec<ListEdit> = (wanted..length).rev().map(ListEdit::Removed).collect();
        edits.extend((length..wanted).filter(|_| length > 0).map(|count| ListEdit::Copied(count - 1)));
        self.nested(key, |form| {
            for (index, item) in items.iter_mut().enumerate() {
                match form.entry(index, Unit::None, help, || Value::Item) {
                    Some("copy") if (length as u64) < most => edits.push(ListEdit::Copied(index)),
                    Some("remove") if length > 1 => edits.push(ListEdit::Removed(index)),
                    Some("copy" | "remove") => form.reject(index, format!("there must be from 1 to {most} entries")),
                    Some(_) => form.reject(index, "takes `copy` or `remove`; its parameters have longer paths"),
                    None => {}
                }
                form.nested(index, |form| describe(form, item));
            }
        });
        for &edit in &edits {
            match edit {
                ListEdit::Copied(index) => items.insert(index + 1, items[index].clone()),
                ListEdit::Removed(index) => drop(items.remove(index)),
            }
        }
        edits
    }
}
