//! The pcapng format: blocks that start with their type and have their length at both ends. Each section has its own byte
//! order and interfaces, and each interface its own link type and clock.

use super::Record;
use super::pcap::LONGEST;
use super::stream::{Endian, Fault, HEAD, Stream, WINDOW};
use crate::error::{Error, Result};
use crate::text::SECOND;

pub(super) const MAGIC: &[u8] = b"\x0a\x0d\x0d\x0a";

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const PACKET: u32 = 6;

const RESOLUTION: u64 = 9;
const OFFSET: u64 = 14;

const MOST_INTERFACES: usize = 1 << 16;

/// The bytes of a packet's block before the packet.
const FIELDS: usize = 28;

struct Interface {
    link_type: u32,
    ticks_a_second: i128,
    /// The picoseconds in a tick, where that is a whole number.
    tick: Option<i128>,
    /// The picoseconds to add to every time.
    offset: i128,
}

impl Interface {
    fn read(block: &[u8], endian: Endian) -> Option<Self> {
        let (mut ticks_a_second, mut offset) = (1_000_000, 0);
        let mut options = block.get(16..block.len() - 4)?;
        while options.len() >= 4 {
            let (code, length) = (endian.number::<2>(options, 0), endian.number::<2>(options, 2) as usize);
            match (code, options.get(4..4 + length)?) {
                (0, _) => break,
                // The top bit chooses between powers of ten and of two.
                (RESOLUTION, &[power]) => {
                    ticks_a_second = if power < 128 { 10i128 } else { 2 }.checked_pow((power & 127).into())?
                }
                (OFFSET, value) if length == 8 => offset = i128::from(endian.number::<8>(value, 0) as i64) * SECOND,
                _ => {}
            }
            options = options.get(4 + length.next_multiple_of(4)..).unwrap_or_default();
        }
        let tick = (SECOND % ticks_a_second == 0).then(|| SECOND / ticks_a_second);
        Some(Self { link_type: endian.number::<2>(block, 8) as u32, ticks_a_second, tick, offset })
    }

    fn time(&self, ticks: i128) -> i128 {
        self.offset
            + self
                .tick
                .map_or_else(|| (ticks * SECOND + self.ticks_a_second / 2) / self.ticks_a_second, |tick| ticks * tick)
    }
}

/// Calls `take` with each record, and lowers `finest` to the seconds in the shortest tick.
pub(super) fn read(
    stream: &mut Stream,
    finest: &mut f64,
    mut take: impl FnMut(Record) -> Result<()>,
) -> Result<(), Fault> {
    let (mut endian, mut interfaces, mut head) = (Endian::Little, Vec::new(), [0; HEAD]);
    while !stream.is_at_end()? {
        let start = stream.peek(12)?;
        let kind = endian.word(start, 0);
        if kind == SECTION {
            let order = [Endian::Little, Endian::Big].into_iter().find(|order| order.word(start, 8) == 0x1a2b_3c4d);
            endian = order.ok_or(Fault::Damaged("a section does not give its byte order"))?;
            interfaces.clear();
        }
        let size = endian.word(start, 4) as usize;
        if size < 12 || !size.is_multiple_of(4) || size > 2 * LONGEST as usize {
            return Err(Fault::Damaged("a block has an impossible length"));
        }
        let (mut record, mut passed) = (None, 0);
        match kind {
            INTERFACE => {
                let fits = size <= WINDOW && interfaces.len() < MOST_INTERFACES;
                let interface = if fits { Interface::read(stream.peek(size)?, endian) } else { None };
                let interface = interface.ok_or(Fault::Damaged("an interface cannot be read"))?;
                *finest = finest.min(1.0 / interface.ticks_a_second as f64);
                interfaces.push(interface);
            }
            PACKET | OLD_PACKET => {
                let fields = stream.peek(FIELDS)?;
                let interface =
                    if kind == PACKET { endian.word(fields, 8) } else { endian.number::<2>(fields, 8) as u32 };
                let [high, low, captured, length] = [12, 16, 20, 24].map(|at| endian.word(fields, at));
                passed = FIELDS + captured as usize;
                let own = interfaces.get(interface as usize).filter(|_| passed + 4 <= size && length <= LONGEST);
                let own = own.ok_or(Fault::Damaged("a packet has an impossible length, or no interface"))?;
                let time = own.time(i128::from(high) << 32 | i128::from(low));
                stream.skip(FIELDS)?;
                let head = stream.pass_packet(captured as usize, &mut head)?;
                record = Some(Record { time, length: length.max(captured), link_type: own.link_type, interface, head });
            }
            SIMPLE_PACKET => {
                return Err(Error::input("its packets were saved without their times; capture again with them").into());
            }
            _ => {}
        }
        stream.skip(size - 4 - passed)?;
        if endian.word(stream.peek(4)?, 0) as usize != size {
            return Err(Fault::Damaged("the two ends of a block disagree on its length"));
        }
        stream.skip(4)?;
        record.map_or(Ok(()), &mut take)?;
    }
    Ok(())
}
