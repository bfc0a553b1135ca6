//! The units that parameters were written in, so that they are shown, nudged and saved that way.

use super::Range;
use crate::units::{Dimension, Link, Measure, Unit};

/// The link that gives real units their meaning, and the parameters that were written in them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spellings {
    pub(crate) link: Option<Link>,
    written: Vec<(String, Measure)>,
}

impl Spellings {
    /// Notes how the parameter at `path` was last written.
    pub(super) fn record(&mut self, path: String, measure: Measure) {
        self.written.retain(|(own, _)| *own != path);
        self.written.extend(measure.unit.map(|_| (path, measure)));
    }

    pub(crate) fn written(&self) -> &[(String, Measure)] {
        &self.written
    }

    /// Whether some parameter may be written in terms of another.
    pub(super) fn may_be_relative(&self) -> bool {
        self.written.iter().any(|(_, own)| matches!(own.dimension(), Some(Dimension::Native(_) | Dimension::Time)))
    }

    /// How to write `value`, if not as a plain number. A model's fields are public, so a spelling counts only while it
    /// still comes to the value.
    pub(super) fn of(&self, path: impl Fn() -> String, value: f64, range: Range, unit: Unit) -> Option<Measure> {
        let own = self.written.first().map(|_| path()).and_then(|path| self.written.iter().find(|own| own.0 == path));
        let holds = |measure: &Measure| range.rounded(*measure, unit, self.link) == Ok(value);
        let plain = || unit.dimension().filter(|_| unit.is_real() && value.is_finite());
        own.map(|(_, measure)| *measure).filter(holds).or_else(|| Some(Measure::spelt(value, plain()?)))
    }

    /// Follows the items of the list at `list` to their new places: `places` gives those of an item, by its number.
    pub(super) fn renumber(&mut self, list: &str, places: impl Fn(usize) -> std::ops::Range<usize>) {
        let moved = |(path, measure): (String, Measure)| {
            let inside = path.strip_prefix(list).and_then(|rest| rest.strip_prefix('.')?.split_once('.'));
            match inside.and_then(|(item, rest)| Some((item.parse().ok()?, rest))) {
                Some((item, rest)) => places(item).map(|place| (format!("{list}.{place}.{rest}"), measure)).collect(),
                None => vec![(path, measure)],
            }
        };
        self.written = std::mem::take(&mut self.written).into_iter().flat_map(moved).collect();
    }
}
