//! Which packets of a capture are kept.

use super::Record;
use super::headers::{Direction, Ends, Headers};
use crate::error::{Error, Result};
use crate::reader::prefix::admits;
use crate::reader::{Column, Rows, TraceFormat};
use crate::text::clip;

/// The VLANs, interfaces and directions to keep. All are kept of a kind of which none is given.
pub(super) struct Choice<'a> {
    format: &'a TraceFormat,
    vlans: Vec<u16>,
    /// By number or by name.
    interfaces: Vec<(Option<u32>, &'a str)>,
    directions: Vec<Direction>,
}

impl<'a> Choice<'a> {
    pub(super) fn new(format: &'a TraceFormat) -> Result<Self> {
        let of_table = [(format.gaps, "gaps"), (format.column.is_some(), "column")];
        if let Some((_, setting)) = of_table.into_iter().find(|(given, _)| *given) {
            return Err(Error::input(format!(
                "this is a capture, which has its own times; leave out `TraceFormat::{setting}`"
            )));
        }
        if format.rows != Rows::Packets {
            return Err(Error::input(
                "this is a capture of single packets, and not totals or a counter; leave that option out",
            ));
        }
        let mut choice = Self { format, vlans: Vec::new(), interfaces: Vec::new(), directions: Vec::new() };
        for (column, value) in &format.matching {
            let (name, value) =
                (if let Column::Name(name) = column { name.to_lowercase() } else { String::new() }, value.trim());
            let wrong = |what: &str| Error::input(format!("{what}, not `{}`", clip(value, 20)));
            match (name.as_str(), value.to_lowercase().as_str()) {
                ("vlan", _) => choice.vlans.push(value.parse().map_err(|_| wrong("a VLAN is a number"))?),
                ("interface", _) => choice.interfaces.push((value.parse().ok(), value)),
                ("direction", "in" | "inbound") => choice.directions.push(Direction::In),
                ("direction", "out" | "outbound") => choice.directions.push(Direction::Out),
                ("direction", _) => return Err(wrong("a direction is in or out")),
                _ => {
                    return Err(Error::input(
                        "in a capture `TraceFormat::matching` takes `vlan`, `interface` or `direction`; for addresses, set `TraceFormat::from` or `TraceFormat::to`",
                    ));
                }
            }
        }
        Ok(choice)
    }

    pub(super) fn chooses_interfaces(&self) -> bool {
        !self.interfaces.is_empty()
    }

    /// Whether a packet is on a link that is wanted, whatever its addresses.
    #[inline]
    pub(super) fn keeps_link(&self, record: &Record, headers: &Headers) -> bool {
        let is_named =
            |(number, name): &(Option<u32>, &str)| *number == Some(record.interface) || *name == record.interface_name;
        (self.interfaces.is_empty() || self.interfaces.iter().any(is_named))
            && (self.directions.is_empty() || record.direction.is_some_and(|own| self.directions.contains(&own)))
            && (self.vlans.is_empty() || headers.vlans.iter().flatten().any(|vlan| self.vlans.contains(vlan)))
    }

    /// The ends by which a packet passes the filters, of its own and those within its tunnel. `None` if it does not.
    #[inline]
    pub(super) fn passing_ends(&self, headers: &Headers) -> Option<Option<Ends>> {
        let passes = |ends: &Option<Ends>| {
            admits(&self.format.from, ends.map(|ends| ends[0])) && admits(&self.format.to, ends.map(|ends| ends[1]))
        };
        [headers.ends, headers.tunnelled].into_iter().find(passes)
    }
}
