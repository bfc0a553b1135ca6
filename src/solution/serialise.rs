//! A solution as data, under the names that the command line's JSON uses.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Detail, Distribution, Solution, Stop};

/// The metrics as a map from their names to their values.
pub(crate) struct Metrics<'a>(pub(crate) &'a Solution);

impl Serialize for Metrics<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.metrics.iter().map(|metric| (metric.key(), metric.value)))
    }
}

struct Distributions<'a>(&'a [Distribution]);

impl Serialize for Distributions<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.iter().map(|law| (law.key(), law)))
    }
}

/// `tail`, with `pmf` for a law on whole numbers and the grid `x` for a continuous one.
impl Serialize for Distribution {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let lists = [("pmf", self.pmf()), ("x", self.grid()), ("tail", Some(self.tail()))];
        out.collect_map(lists.into_iter().filter_map(|(key, list)| Some((key, list?))).collect::<Vec<_>>())
    }
}

/// One case of the command line's JSON, without its name.
impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut map = out.serialize_map(None)?;
        self.write_summary(&mut map, &self.warnings)?;
        self.write_distributions(&mut map)?;
        map.end()
    }
}

impl Solution {
    /// Adds all but the distributions to `map`, with these `warnings`.
    pub(crate) fn write_summary<M: SerializeMap>(&self, map: &mut M, warnings: &[String]) -> Result<(), M::Error> {
        map.serialize_entry("seconds", &self.seconds)?;
        map.serialize_entry("accuracy", &self.accuracy())?;
        map.serialize_entry("warnings", warnings)?;
        if !self.notes.is_empty() {
            map.serialize_entry("notes", &self.notes)?;
        }
        if let Stop::Converged(iterations) = self.stop {
            map.serialize_entry("iterations", &iterations)?;
        }
        map.serialize_entry("metrics", &Metrics(self))
    }

    pub(crate) fn write_distributions<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        match self.detail {
            Detail::Full => map.serialize_entry("distributions", &Distributions(&self.distributions)),
            Detail::Metrics => Ok(()),
        }
    }
}
