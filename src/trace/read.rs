//! From the rows of a trace to the cells in each slot.

use std::io::Read;

use crate::error::{Error, Result};
use crate::text::{Columns, Separator, TIME_UNITS, choices, clip, duration, picoseconds};

/// The most slots that a trace may span, and the most cells in one packet.
const MOST_SLOTS: i128 = 1 << 60;
const LARGEST_PACKET: f64 = 1e7;

/// One column of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// By its place, from 1.
    Number(usize),
    /// By its heading, in any letter case.
    Name(String),
}

/// How to read a trace: one packet a row, in one column or in a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TraceFormat {
    /// The slot, in picoseconds.
    slot: i128,
    /// The power of ten that turns the trace's numbers into picoseconds.
    power: i32,
    /// Whether each row holds the gap since the packet before, and not a time.
    pub gaps: bool,
    /// The column of times or gaps. With `None` it is told from the header or the values.
    pub column: Option<Column>,
    /// The column of packet sizes, and the size of a cell in the same unit. With `None` each packet is one cell.
    pub sizes: Option<(Column, u64)>,
    /// What parts the fields. With `None` it is told from the first rows.
    pub separator: Option<Separator>,
    /// Whether to sort rows that are out of order, which takes the whole trace into memory.
    pub sort: bool,
}

impl TraceFormat {
    /// Times in seconds, cut into slots of a length such as `2ms` or `20.48ns`.
    pub fn new(slot: &str) -> Result<Self> {
        let wrong = || {
            Error::input(format!(
                "the slot `{}` must be a time above 0 with its unit, such as 2ms, 5us or 20.48ns",
                clip(slot, 30)
            ))
        };
        let slot = duration(slot).filter(|&slot| slot > 0).ok_or_else(wrong)?;
        Ok(Self { slot, power: 12, gaps: false, column: None, sizes: None, separator: None, sort: false })
    }

    /// The same, for a trace whose numbers are in `unit`: `s`, `ms`, `us`, `ns` or `ps`.
    pub fn in_unit(self, unit: &str) -> Result<Self> {
        let wrong =
            || Error::input(format!("`{}` is not a unit of time. Choose from: s, ms, us, ns, ps", clip(unit, 30)));
        Ok(Self { power: TIME_UNITS.iter().find(|(name, _)| *name == unit).ok_or_else(wrong)?.1, ..self })
    }

    pub(super) fn slot_seconds(&self) -> f64 {
        self.slot as f64 * 1e-12
    }

    /// Calls `sink` with each slot that has a packet, and its cells. Slot 0 starts at the first packet. Returns any
    /// warning about the reading.
    pub(super) fn read(&self, source: impl Read, sink: impl FnMut(u64, u64) -> Result<()>) -> Result<Option<String>> {
        let named = self.column.iter().chain(self.sizes.iter().map(|(column, _)| column));
        let needed =
            named.map(|column| if let Column::Number(number) = column { *number } else { 1 }).max().unwrap_or(1);
        let table = Columns::open(source, self.separator, needed.max(1 + usize::from(self.sizes.is_some())))?;
        let size_column = self.sizes.as_ref().map(|(column, _)| place_of(column, &table.header)).transpose()?;
        let column = self
            .column
            .as_ref()
            .map_or_else(|| self.guess_column(&table, size_column), |column| place_of(column, &table.header))?;
        let heading = table.header.get(column).cloned().unwrap_or_default();

        let mut slots = Slots { length: self.slot, origin: None, latest: (0, 0), end: 0, sink };
        let mut held = Vec::new();
        let mut clock = 0;
        let mut before = i128::MIN;
        let mut rises = 0u64;
        let mut falls = 0u64;
        table.for_each(|row, separator| {
            let field = |column: usize| {
                separator.field(row, column).ok_or_else(|| Error::input(format!("there is no column {}", column + 1)))
            };
            let text = field(column)?;
            let cells = size_column.map_or(Ok(1), |column| self.cells(field(column)?))?;
            let unreadable = || {
                Error::input(format!(
                    "`{}` is not a time; mend the row, or choose another column with `TraceFormat::column`",
                    clip(text, 40)
                ))
            };
            let value = picoseconds(text, self.power).ok_or_else(unreadable)?;
            rises += u64::from(value > before);
            falls += u64::from(value < before);
            before = value;
            match (self.gaps, self.sort) {
                (true, false) if value < 0 => {
                    return Err(Error::input(format!(
                        "the gap {text} is negative; set `TraceFormat::sort` if packets are out of order"
                    )));
                }
                (false, false) if falls > 0 => {
                    let remedy = "set `TraceFormat::gaps` if the column holds gaps, or `TraceFormat::sort` if the rows are out of order";
                    return Err(Error::input(format!("the time {text} is before that of the row above; {remedy}")));
                }
                _ => clock = if self.gaps { i128::saturating_add(clock, value) } else { value },
            }
            if self.sort {
                held.push((clock, cells));
                return Ok(());
            }
            slots.add(clock, cells)
        })?;
        held.sort_unstable();
        held.into_iter().try_for_each(|(time, cells)| slots.add(time, cells))?;
        if !self.gaps && (rises + falls < 2 || names_gaps(&heading)) {
            return Err(Error::input(
                "the column does not look like times that go forward; set `TraceFormat::gaps` if it holds gaps, or choose another with `TraceFormat::column`",
            ));
        }
        (slots.sink)(slots.latest.0, slots.latest.1)?;
        Ok((self.gaps && falls == 0 && rises > 20).then(|| {
            "the gaps only ever grow, as times do; leave out `TraceFormat::gaps` if they are times".to_owned()
        }))
    }

    fn cells(&self, size: &str) -> Result<u64> {
        let cell = self.sizes.as_ref().map_or(1, |(_, cell)| *cell).max(1);
        // A mark followed by three digits may group thousands, so only `.0` and `.00` count as no fraction.
        let plain = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| size.strip_suffix(zeros)).unwrap_or(size);
        let cells =
            plain.parse::<u64>().ok().map(|size| size.div_ceil(cell)).filter(|&cells| cells as f64 <= LARGEST_PACKET);
        cells.ok_or_else(|| {
            Error::input(format!("the size `{}` must be a plain whole number, of at most 1e7 cells", clip(size, 40)))
        })
    }

    fn guess_column<R: Read>(&self, table: &Columns<R>, sizes: Option<usize>) -> Result<usize> {
        let sample = table.sample();
        let values = |column: usize| sample.iter().filter_map(move |row| row.get(column).copied());
        let mostly_times =
            |column: &usize| 2 * values(*column).filter(|text| picoseconds(text, 12).is_some()).count() > sample.len();
        let width = sample.iter().map(Vec::len).max().unwrap_or(1);
        let numeric: Vec<usize> = (0..width).filter(|&column| Some(column) != sizes).filter(mostly_times).collect();
        let heading = |column: usize| table.header.get(column).map(|name| name.to_lowercase()).unwrap_or_default();
        let is_time = |column: usize| ["time", "epoch", "arrival"].iter().any(|word| heading(column).contains(word));
        let counts_rows = |column: usize| {
            values(column)
                .zip(values(column).skip(1))
                .all(|(a, b)| a.parse::<u64>().ok().map(|a| a.wrapping_add(1)) == b.parse().ok())
        };
        let rises = |column: usize| {
            let times: Vec<i128> = values(column).filter_map(|text| picoseconds(text, 12)).collect();
            times.is_sorted() && times.first() < times.last()
        };
        let tests: [&dyn Fn(usize) -> bool; 6] = [
            &|_| true,
            &|column| {
                if self.gaps { names_gaps(&heading(column)) } else { is_time(column) && !names_gaps(&heading(column)) }
            },
            &|column| is_time(column),
            &|column| !self.gaps && sample.len() > 8 && !counts_rows(column) && rises(column),
            &|column| values(column).any(|text| text.contains(['.', ',', ':'])),
            &|column| {
                column == 0
                    && table.header.is_empty()
                    && values(0).all(|text| text.parse::<u64>().is_ok())
                    && !counts_rows(0)
            },
        ];
        let only = |test: &&dyn Fn(usize) -> bool| {
            <[usize; 1]>::try_from(numeric.iter().copied().filter(|&column| test(column)).collect::<Vec<_>>()).ok()
        };
        tests.iter().find_map(only).map(|[column]| column).or((width == 1).then_some(0)).ok_or_else(|| {
            let names = if table.header.is_empty() {
                format!("a number from 1 to {width}")
            } else {
                clip(&table.header.join(", "), 200)
            };
            Error::input(format!(
                "line {}: it is not clear which column holds the times; set `TraceFormat::column` with one of: {names}",
                table.first_line()
            ))
        })
    }
}

fn names_gaps(heading: &str) -> bool {
    let heading = heading.to_lowercase();
    ["delta", "gap", "interarrival", "inter-arrival", "inter_arrival"].iter().any(|word| heading.contains(word))
        || heading == "iat"
}

fn place_of(column: &Column, header: &[String]) -> Result<usize> {
    match column {
        Column::Number(number) => number.checked_sub(1).ok_or_else(|| Error::input("columns are numbered from 1")),
        Column::Name(name) if header.is_empty() => {
            Err(Error::input(format!("there is no header to find `{}` in; give the column's number", clip(name, 40))))
        }
        Column::Name(name) => {
            let place = header
                .iter()
                .position(|heading| crate::text::same_name(&heading.replace(' ', ""), &name.replace(' ', "")));
            place.ok_or_else(|| {
                Error::input(format!("there is no column `{}`; {}", clip(name, 40), choices(name, header)))
            })
        }
    }
}

/// Gathers packets, in order of time, into slots.
struct Slots<F> {
    length: i128,
    origin: Option<i128>,
    /// The slot being filled, and its cells.
    latest: (u64, u64),
    /// When it ends, from the origin.
    end: i128,
    sink: F,
}

impl<F: FnMut(u64, u64) -> Result<()>> Slots<F> {
    fn add(&mut self, time: i128, cells: u64) -> Result<()> {
        let since = time.saturating_sub(*self.origin.get_or_insert(time));
        if since >= self.end {
            let slot = since / self.length;
            if slot > MOST_SLOTS {
                return Err(Error::input(
                    "the trace spans more than 1e18 slots; check `slot`, `TraceFormat::in_unit` and `TraceFormat::gaps`",
                ));
            }
            if slot > 0 {
                (self.sink)(self.latest.0, self.latest.1)?;
            }
            self.latest = (slot as u64, 0);
            self.end = (slot + 1) * self.length;
        }
        self.latest.1 += cells;
        Ok(())
    }
}
