//! Packet captures: pcap and pcapng, in either byte order and any time resolution.
//!
//! The records are framed here and not by a crate, so that only a packet's headers are ever held, whatever length a damaged
//! file claims.

mod headers;
mod pcap;
mod pcapng;
mod stream;

use std::io::Read;

use super::destinations::Destinations;
use super::order::Orderer;
use super::prefix::admits;
use super::report::counted;
use super::{Column, Packet, TraceFormat, TraceReport};
use crate::error::{Error, Result};
use crate::text::{SECOND, clip};
use crate::units::{Dimension, Measure};
use headers::Headers;
use stream::{Fault, Stream};

/// A packet further out of order than this more likely shows a clock that was set back, or two captures joined.
const MOST_LATE: i128 = SECOND;

/// The largest jumbo frame. A longer packet was captured before the card cut it up.
const LARGEST_FRAME: u32 = 9216;

/// One record of a capture.
struct Record<'a> {
    time: i128,
    /// The packet's length on the wire, which may be more than was captured.
    length: u32,
    link_type: u32,
    interface: u32,
    /// The start of the packet.
    head: &'a [u8],
}

pub(super) fn starts(start: &[u8]) -> bool {
    start.starts_with(pcapng::MAGIC) || pcap::Header::starts(start)
}

/// The VLANs and the interfaces to keep. All are kept of either if none is given.
#[derive(Default)]
struct Wanted {
    vlans: Vec<u32>,
    interfaces: Vec<u32>,
}

impl Wanted {
    fn new(format: &TraceFormat) -> Result<Self> {
        let of_table = [(format.gaps, "gaps"), (format.column.is_some(), "column")];
        if let Some((_, setting)) = of_table.into_iter().find(|(given, _)| *given) {
            return Err(Error::input(format!(
                "this is a capture, which has its own times; leave out `TraceFormat::{setting}`"
            )));
        }
        let mut wanted = Self::default();
        for (column, value) in &format.matching {
            let list = match column {
                Column::Name(name) if name.eq_ignore_ascii_case("vlan") => &mut wanted.vlans,
                Column::Name(name) if name.eq_ignore_ascii_case("interface") => &mut wanted.interfaces,
                _ => {
                    return Err(Error::input(
                        "in a capture `TraceFormat::matching` takes `vlan` or `interface`; for addresses, set `TraceFormat::from` or `TraceFormat::to`",
                    ));
                }
            };
            list.push(
                value.parse().map_err(|_| {
                    Error::input(format!("a VLAN or an interface is a number, not `{}`", clip(value, 20)))
                })?,
            );
        }
        Ok(wanted)
    }

    fn keeps(&self, record: &Record, headers: &Headers) -> bool {
        (self.interfaces.is_empty() || self.interfaces.contains(&record.interface))
            && (self.vlans.is_empty() || headers.vlans.iter().flatten().any(|&vlan| self.vlans.contains(&vlan.into())))
    }
}

pub(super) fn read<F: FnMut(u64, u64) -> Result<()>>(
    format: &TraceFormat,
    source: &mut dyn Read,
    packets: &mut Orderer<F>,
    report: &mut TraceReport,
) -> Result<()> {
    let wanted = Wanted::new(format)?;
    let (mut destinations, mut unmatched) = (Destinations::default(), Destinations::default());
    let (mut seen, mut filtered, mut oversized) = (0u64, 0, 0);
    let (mut first_interface, mut mixes_interfaces) = (None, false);
    let mut take = |record: Record| {
        seen += 1;
        let headers = match Headers::read(record.link_type, record.head) {
            None if !format.keeps_every_address() => {
                return Err(Error::input(format!(
                    "addresses cannot be read under link type {}; filter the capture beforehand",
                    record.link_type
                )));
            }
            headers => headers.unwrap_or_default(),
        };
        let kept = wanted.keeps(&record, &headers)
            && admits(&format.from, headers.source)
            && admits(&format.to, headers.destination);
        // Those left out are counted until one is kept, to say what there was if none is.
        if let Some(address) =
            headers.destination.filter(|_| if kept { format.keeps_every_address() } else { packets.trend.count == 0 })
        {
            if kept { &mut destinations } else { &mut unmatched }.count(address, record.length.into());
        }
        if !kept {
            filtered += 1;
            return Ok(());
        }
        oversized += u64::from(record.length > LARGEST_FRAME);
        mixes_interfaces |= *first_interface.get_or_insert(record.interface) != record.interface;
        let Some(late) = packets.add(Packet { time: record.time, bytes: Some(record.length.into()) }, MOST_LATE)?
        else {
            return Ok(());
        };
        Err(Error::input(format!(
            "packet {seen} is {:.3} before an earlier one; if captures of one period were joined, set `TraceFormat::sort`, but if the clock was set back, cut the file there",
            Measure::suited(late as f64 / 1e12, Dimension::Time)
        )))
    };
    let mut stream = Stream::new(source);
    let mut finest = f64::INFINITY;
    let ending = if stream.peek(4).is_ok_and(|start| start == pcapng::MAGIC) {
        report.format = "pcapng";
        pcapng::read(&mut stream, &mut finest, &mut take)
    } else {
        report.format = "pcap";
        pcap::read(&mut stream, &mut finest, &mut take)
    };
    match ending {
        Ok(()) => {}
        Err(Fault::Cut) if seen == 0 => return Err(Error::input("the capture is cut short before its first packet")),
        Err(Fault::Cut) => {
            report.warnings.push(format!("the capture is cut short; its {} were read", counted(seen, "whole packet")))
        }
        Err(Fault::Damaged(what)) => {
            return Err(Error::input(format!(
                "the capture is damaged after {}: {what}; `pcapfix` may mend it",
                counted(seen, "packet")
            )));
        }
        Err(Fault::Refused(error)) => return Err(error),
    }
    report.unit = format!("{:.3}", Measure::suited(finest, Dimension::Time));
    report.filtered = filtered;
    report.destinations = if packets.trend.count == 0 { unmatched } else { destinations }.named();
    if mixes_interfaces && wanted.interfaces.is_empty() {
        report.notes.push(
            "it merges several interfaces; set `TraceFormat::matching` interface=0 for the first alone".to_owned(),
        );
    }
    if oversized > 0 {
        report.warnings.push(format!(
            "{} over {LARGEST_FRAME} B: segmentation offload has joined packets, so the wire was smoother than this",
            counted(oversized, "packet")
        ));
    }
    Ok(())
}
