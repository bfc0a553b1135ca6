//! Results as JSON.

use std::io::{self, Write};

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value, json};

use super::{Entry, Setting};
use crate::solution::Metrics;
use crate::units::Link;

/// Writes every character past plain ASCII as an escape, so that a name cannot steer the terminal that shows it.
struct AsciiOnly;

impl serde_json::ser::Formatter for AsciiOnly {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, text: &str) -> io::Result<()> {
        if text.bytes().all(|byte| byte < 0x7f) {
            return out.write_all(text.as_bytes());
        }
        text.encode_utf16()
            .try_for_each(|unit| if unit < 0x7f { out.write_all(&[unit as u8]) } else { write!(out, "\\u{unit:04x}") })
    }
}

pub(super) fn write(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, AsciiOnly))?)
}

/// A whole number is written without a decimal point.
fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 9e15 { json!(value as i64) } else { json!(value) }
}

fn param(Setting { path, text, number: value }: &Setting) -> (String, Value) {
    (path.clone(), value.map_or_else(|| text.parse().map_or(json!(text), Value::Bool), number))
}

/// An entry, with the link for its real units.
pub(super) struct Object<'a>(pub(super) &'a Entry, pub(super) Option<Link>);

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let Self(entry, link) = self;
        let mut map = out.serialize_map(None)?;
        let put_any = |map: &mut S::SerializeMap, key: &str, items: Map<String, Value>| {
            if items.is_empty() { Ok(()) } else { map.serialize_entry(key, &items) }
        };
        map.serialize_entry("name", &entry.name)?;
        map.serialize_entry("model", entry.model)?;
        put_any(&mut map, "params", entry.params.iter().map(param).collect())?;
        if let Some(found) = &entry.found {
            let mut limit = json!({ "path": found.path, "value": found.number().map(number) });
            entry.found_interval.into_iter().for_each(|ends| limit["interval"] = json!(ends.map(number)));
            map.serialize_entry("found", &limit)?;
        }
        let solution = match entry.solution() {
            Ok(solution) => solution,
            Err(error) => {
                map.serialize_entry("warnings", &[""; 0])?;
                return map.serialize_entry("error", &error.to_string()).and_then(|()| map.end());
            }
        };
        solution.write_summary(&mut map, &entry.warnings())?;
        entry.trace.iter().try_for_each(|trace| map.serialize_entry("trace", trace))?;
        entry.held_out.iter().try_for_each(|ratio| map.serialize_entry("held_out_ratio", ratio))?;
        if let Some(simulated) = &entry.simulated {
            map.serialize_entry("steps", &simulated.length.0)?;
            entry.outcome.iter().try_for_each(|exact| map.serialize_entry("exact", &Metrics(exact)))?;
        }
        put_any(
            &mut map,
            "derived",
            entry.derived.iter().map(|derived| (derived.path.clone(), json!(derived.number()))).collect(),
        )?;
        let real = |metric: &crate::Metric| {
            let (value, unit) = super::tables::in_base_units(metric.value?, metric.unit(), (*link)?)?;
            Some((metric.key().to_owned(), json!({ "value": value, "unit": unit })))
        };
        put_any(&mut map, "real_units", solution.metrics.iter().filter_map(real).collect())?;
        if !entry.verdicts.is_empty() {
            let verdict = |verdict: &crate::Verdict| {
                let crate::Verdict { condition, met, undecided, value, margin, .. } = verdict;
                json!({ "condition": condition, "met": met, "undecided": undecided, "value": value, "margin": margin })
            };
            map.serialize_entry("targets", &entry.verdicts.iter().map(verdict).collect::<Vec<_>>())?;
        }
        solution.write_distributions(&mut map)?;
        map.end()
    }
}
