//! The pcapng format: blocks that start with their type and have their length at both ends. Each section has its own byte
//! order and interfaces, and each interface its own link type and clock.

use super::headers::Direction;
use super::pcap::LONGEST;
use super::stream::{Endian, Fault, HEAD, Stream, WINDOW};
use super::{About, Record};
use crate::error::{Error, Result};
use crate::text::SECOND;

pub(super) const MAGIC: &[u8] = b"\x0a\x0d\x0d\x0a";

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const STATISTICS: u32 = 5;
const PACKET: u32 = 6;

// The options of an interface, of a packet, and of statistics.
const NAME: u64 = 2;
const RESOLUTION: u64 = 9;
const CHECK_LENGTH: u64 = 13;
const OFFSET: u64 = 14;
const FLAGS: u64 = 2;
const DROPPED_BEFORE: u64 = 4;
const DROPPED_SO_FAR: [u64; 2] = [5, 7];

/// The code and the value of each option in `bytes`, up to one that runs past their end.
fn options(mut bytes: &[u8], endian: Endian) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let (code, length) = (endian.number::<2>(bytes.get(..4)?, 0), endian.number::<2>(bytes, 2) as usize);
        let value = bytes.get(4..4 + length).filter(|_| code != 0)?;
        bytes = bytes.get(4 + length.next_multiple_of(4)..).unwrap_or_default();
        Some((code, value))
    })
}

const MOST_INTERFACES: usize = 1 << 16;

/// The bytes of a packet's block before the packet.
const FIELDS: usize = 28;

struct Interface {
    /// Its number in the whole file. Each section counts from 0 again, and may or may not mean the same ones.
    number: u32,
    name: String,
    has_check: bool,
    /// The packets dropped, by its statistics and by its packets' own counts.
    dropped: [u64; 2],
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
        let (mut name, mut has_check) = (String::new(), false);
        for option in options(block.get(16..block.len() - 4)?, endian) {
            match option {
                (NAME, value) => String::from_utf8_lossy(value).trim_end_matches('\0').clone_into(&mut name),
                (CHECK_LENGTH, &[length]) => has_check = length > 0,
                // The top bit chooses between powers of ten and of two.
                (RESOLUTION, &[power]) => {
                    ticks_a_second = if power < 128 { 10i128 } else { 2 }.checked_pow((power & 127).into())?
                }
                (OFFSET, value) if value.len() == 8 => {
                    offset = i128::from(endian.number::<8>(value, 0) as i64) * SECOND
                }
                _ => {}
            }
        }
        let tick = (SECOND % ticks_a_second == 0).then(|| SECOND / ticks_a_second);
        Some(Self {
            number: 0,
            name,
            has_check,
            dropped: [0; 2],
            link_type: endian.number::<2>(block, 8) as u32,
            ticks_a_second,
            tick,
            offset,
        })
    }

    fn time(&self, ticks: i128) -> i128 {
        self.offset
            + self
                .tick
                .map_or_else(|| (ticks * SECOND + self.ticks_a_second / 2) / self.ticks_a_second, |tick| ticks * tick)
    }
}

/// Calls `take` with each record.
pub(super) fn read(
    stream: &mut Stream,
    about: &mut About,
    take: impl FnMut(Record) -> Result<()>,
) -> Result<(), Fault> {
    let mut interfaces = Vec::new();
    let ending = read_blocks(stream, about, &mut interfaces, take);
    end_section(&mut interfaces, about);
    ending
}

fn end_section(interfaces: &mut Vec<Interface>, about: &mut About) {
    about.dropped =
        interfaces.drain(..).fold(about.dropped, |sum, own| sum.saturating_add(own.dropped[0].max(own.dropped[1])));
}

fn read_blocks(
    stream: &mut Stream,
    about: &mut About,
    interfaces: &mut Vec<Interface>,
    mut take: impl FnMut(Record) -> Result<()>,
) -> Result<(), Fault> {
    let (mut endian, mut head) = (Endian::Little, [0; HEAD]);
    // An interface of a later section is one of an earlier one if it has the same place, name and link type.
    let mut numbers = std::collections::HashMap::new();
    while !stream.is_at_end()? {
        let start = stream.peek(12)?;
        let kind = endian.word(start, 0);
        if kind == SECTION {
            let order = [Endian::Little, Endian::Big].into_iter().find(|order| order.word(start, 8) == 0x1a2b_3c4d);
            endian = order.ok_or(Fault::Damaged("a section does not give its byte order"))?;
            end_section(interfaces, about);
            let version = endian.number::<2>(stream.peek(16)?, 12);
            if version != 1 {
                return Err(Error::input(format!(
                    "this is version {version} of pcapng, and only 1 is known; a newer `editcap -F pcap` may convert it"
                ))
                .into());
            }
        }
        let size = endian.word(stream.peek(12)?, 4) as usize;
        if size < 12 || !size.is_multiple_of(4) || size > 2 * LONGEST as usize {
            return Err(Fault::Damaged("a block has an impossible length"));
        }
        let (mut record, mut passed) = (None, 0);
        match kind {
            INTERFACE => {
                let fits = size <= WINDOW && numbers.len() < MOST_INTERFACES;
                let interface = if fits { Interface::read(stream.peek(size)?, endian) } else { None };
                let interface = interface.ok_or(Fault::Damaged("an interface cannot be read"))?;
                about.tick = about.tick.min(1.0 / interface.ticks_a_second as f64);
                let next = numbers.len() as u32;
                let number =
                    *numbers.entry((interfaces.len(), interface.name.clone(), interface.link_type)).or_insert(next);
                interfaces.push(Interface { number, ..interface });
            }
            STATISTICS if (24..=WINDOW).contains(&size) => {
                let block = stream.peek(size)?;
                let counts = options(&block[20..size - 4], endian)
                    .filter(|(code, value)| DROPPED_SO_FAR.contains(code) && value.len() == 8);
                // All ones means that the count is not known.
                let known = counts.map(|(_, value)| endian.number::<8>(value, 0)).filter(|&count| count != u64::MAX);
                let dropped = known.fold(0, u64::saturating_add);
                interfaces.get_mut(endian.word(block, 8) as usize).into_iter().for_each(|own| own.dropped[0] = dropped);
            }
            PACKET | OLD_PACKET => {
                let fields = stream.peek(FIELDS)?;
                let interface =
                    if kind == PACKET { endian.word(fields, 8) } else { endian.number::<2>(fields, 8) as u32 };
                let [high, low, captured, length] = [12, 16, 20, 24].map(|at| endian.word(fields, at));
                passed = FIELDS + captured as usize;
                let own = interfaces.get_mut(interface as usize).filter(|_| passed + 4 <= size && length <= LONGEST);
                let own = own.ok_or(Fault::Damaged("a packet has an impossible length, or no interface"))?;
                let time = own.time(i128::from(high) << 32 | i128::from(low));
                stream.skip(FIELDS)?;
                let head = stream.pass_packet(captured as usize, &mut head)?;
                let (padding, mut flags) = (passed.next_multiple_of(4) - passed, 0);
                for option in
                    options(stream.peek((size - 4 - passed).min(WINDOW))?.get(padding..).unwrap_or_default(), endian)
                {
                    match option {
                        (FLAGS, value) if value.len() == 4 => flags = endian.word(value, 0),
                        (DROPPED_BEFORE, value) if value.len() == 8 => {
                            own.dropped[1] = own.dropped[1].saturating_add(endian.number::<8>(value, 0))
                        }
                        _ => {}
                    }
                }
                record = Some(Record {
                    interface: own.number,
                    interface_name: &own.name,
                    // The lowest two bits are the direction, and four from the fifth up the length of a check sequence.
                    direction: [None, Some(Direction::In), Some(Direction::Out), None][flags as usize & 3],
                    has_check: own.has_check || flags >> 5 & 15 != 0,
                    ..Record::new(time, length.max(captured), own.link_type, head)
                });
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
