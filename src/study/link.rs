//! Real units: what slots, cells and loads come to on a given link.

use serde::{Deserialize, Serialize};

use crate::form::{Describe, Form, Range};
use crate::solution::Unit;

/// A link's speed and its cell size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Link {
    /// Bits a second.
    pub bit_rate: f64,
    /// The bytes in a cell.
    pub cell_bytes: f64,
}

/// A unit's name, and its size in seconds, bytes or bits a second.
pub(crate) type RealUnit = (&'static str, f64);

const TIMES: &[RealUnit] = &[("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)];
const SIZES: &[RealUnit] = &[("B", 1.0), ("kB", 1e3), ("MB", 1e6), ("GB", 1e9)];
const RATES: &[RealUnit] = &[("kb/s", 1e3), ("Mb/s", 1e6), ("Gb/s", 1e9)];

/// The real unit spelt `name`.
pub(super) fn real_unit(name: &str) -> Option<RealUnit> {
    let name = if matches!(name, "us" | "μs") { "µs" } else { name };
    [TIMES, SIZES, RATES].concat().into_iter().find(|unit| unit.0 == name)
}

impl Link {
    /// A link of `bit_rate` bits a second that carries cells of `cell_bytes`.
    pub fn new(bit_rate: f64, cell_bytes: f64) -> Self {
        Self { bit_rate, cell_bytes }
    }

    /// `value` in the real unit that suits its size, such as `(1.2, "µs")`. `None` if `unit` has no other form.
    pub fn real(&self, value: f64, unit: Unit) -> Option<(f64, &'static str)> {
        let (factor, units) = self.conversion(unit)?;
        let &(name, size) = units.iter().rfind(|(_, size)| value * factor >= *size).unwrap_or(&units[0]);
        Some((value * factor / size, name))
    }

    /// One `unit` in seconds, bytes or bits a second, and the real units of that kind.
    pub(crate) fn conversion(&self, unit: Unit) -> Option<(f64, &'static [RealUnit])> {
        match unit {
            Unit::Slots => Some((8.0 * self.cell_bytes / self.bit_rate, TIMES)),
            Unit::Cells => Some((self.cell_bytes, SIZES)),
            Unit::Load => Some((self.bit_rate, RATES)),
            Unit::CellsPerSecond => Some((8.0 * self.cell_bytes, RATES)),
            _ => None,
        }
    }
}

/// One `real` unit in the native `unit`, if the two are of one kind and `link` is there where it is needed.
pub(super) fn in_native(real: RealUnit, unit: Unit, link: Option<Link>) -> Option<f64> {
    let (factor, units) = if unit == Unit::Seconds { (1.0, TIMES) } else { link?.conversion(unit)? };
    units.contains(&real).then(|| real.1 / factor)
}

impl Describe for Link {
    fn describe(&mut self, form: &mut Form) {
        form.nested("link", |form| {
            form.real("bit_rate", &mut self.bit_rate, Range::real(1.0, 1e18), Unit::None, "Bits a second.");
            form.real("cell_bytes", &mut self.cell_bytes, Range::real(0.125, 1e9), Unit::None, "The bytes in a cell.");
        });
    }
}
