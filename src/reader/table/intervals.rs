//! Tables whose rows are not packets: totals per interval, counters and flow records. Telling them, and reading the first two.

use super::sample::Sample;
use crate::error::{Error, Result};
use crate::reader::report::counted;
use crate::reader::{Packet, Rows, TraceReport};

use super::times::ENOUGH_ROWS;

/// No packet is longer than the first, even one that offload has joined. Few are longer than the second, a jumbo frame.
const LONGEST_PACKET: u64 = 65_589;
const LONGEST_FRAME: u64 = 9216;

/// Rows are evenly spaced if most gaps are within this share of the usual one, as a poller's are.
const JITTER: f64 = 0.1;

/// A gap of more than so many usual ones has empty intervals in it, whose rows were left out.
const LONGEST_INTERVAL: f64 = 1.5;

/// A counter that falls has wrapped if that implies at most so many times the fastest rate so far. Otherwise it has restarted.
const PLAUSIBLE: f64 = 4.0;

/// The median gap between rising `times`.
fn usual_gap(times: &[i128]) -> Option<i128> {
    let mut gaps: Vec<i128> = times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0).collect();
    gaps.sort_unstable();
    gaps.get(gaps.len().checked_sub(1)? / 2).copied()
}

/// Refuses a counter that is being read as packets, and warns of totals and of flow records, from the first rows.
pub(super) fn check_packets(sample: &Sample, times: &[i128], sizes: &[u64], report: &mut TraceReport) -> Result<()> {
    let largest = sizes.iter().copied().max().unwrap_or(0);
    let steps = |test: fn(u64, u64) -> bool| sizes.windows(2).filter(|pair| test(pair[0], pair[1])).count();
    let (rises, falls) = (steps(|a, b| a < b), steps(|a, b| a > b));
    let is_long_enough = sizes.len() as u64 >= ENOUGH_ROWS || largest > 100 * LONGEST_PACKET;
    if is_long_enough && largest > LONGEST_FRAME && rises >= 2.max(sizes.len() / 4) && 8 * falls <= rises {
        return Err(Error::input(format!(
            "line {}: the sizes only grow, as a counter of bytes does; set `TraceFormat::rows` to counter",
            sample.first_line
        )));
    }
    let has_heading = |words: &[&str]| (0..sample.width()).any(|field| sample.heading_has(field, words));
    let counts_packets = has_heading(&["packets", "pkts", "frames", "ipkt", "dpkts"]);
    let is_even = usual_gap(times).is_some_and(|usual| {
        let near = times.windows(2).filter(|pair| ((pair[1] - pair[0]) as f64 / usual as f64 - 1.0).abs() <= JITTER);
        4 * near.count() >= 3 * (times.len() - 1) && times.len() > 2
    });
    let warning = match (is_even, largest > LONGEST_FRAME || counts_packets) {
        (true, true) => {
            "the rows are evenly spaced and look like totals per interval, but each was read as one packet; set `TraceFormat::rows` to totals"
        }
        (false, true) if counts_packets || has_heading(&["duration", "dur", "td", "flows"]) => {
            "the rows look like flow records, which hide their bursts, but each was read as one packet; export packets, or export totals per interval and set `TraceFormat::rows` to totals"
        }
        (false, true) if largest > 16 * LONGEST_PACKET => {
            "some sizes are far over any packet's, and each still arrives at once; if they are totals per interval, set `TraceFormat::rows` to totals"
        }
        _ => return Ok(()),
    };
    report.warnings.push(warning.to_owned());
    Ok(())
}

/// Turns each two rows into the interval between them.
pub(super) struct Intervals {
    rows: Rows,
    usual: Option<i128>,
    before: Option<Packet>,
    /// A counter's most bytes in a picosecond so far, and its wraps and restarts.
    fastest: f64,
    wraps: u64,
    restarts: u64,
}

impl Intervals {
    /// For a table whose first rows have these `times`. `None` if its rows are packets.
    pub(super) fn new(rows: Rows, times: &[i128]) -> Option<Self> {
        (rows != Rows::Packets).then(|| Self {
            rows,
            usual: usual_gap(times),
            before: None,
            fastest: 0.0,
            wraps: 0,
            restarts: 0,
        })
    }

    pub(super) fn usual(&self) -> Option<i128> {
        self.usual
    }

    /// The bytes that a counter has counted in going from `before` to `now` in this `time`.
    fn counted(&mut self, before: u64, now: u64, time: i128) -> u64 {
        let wrapped =
            if before <= u32::MAX.into() { (now + (1 << 32)).saturating_sub(before) } else { now.wrapping_sub(before) };
        let is_plausible =
            wrapped as f64 <= PLAUSIBLE * self.fastest * time as f64 || self.fastest == 0.0 && wrapped < 1 << 31;
        let bytes = match now.checked_sub(before) {
            Some(bytes) => bytes,
            None if is_plausible => wrapped,
            None => now,
        };
        (self.wraps, self.restarts) = (
            self.wraps + u64::from(now < before && is_plausible),
            self.restarts + u64::from(now < before && !is_plausible),
        );
        self.fastest = self.fastest.max(bytes as f64 / time as f64);
        bytes
    }

    /// Takes in a `row`, and returns the interval that it ends.
    pub(super) fn add(&mut self, row: Packet) -> Result<Option<Packet>> {
        // A poll that failed has no count, and the next one covers its interval too.
        if self.rows == Rows::Counter && row.bytes.is_none() {
            return Ok(None);
        }
        let Some(before) = self.before.replace(row) else { return Ok(None) };
        let gap = row.time - before.time;
        if gap <= 0 {
            return Err(Error::input(
                "the time is not after that of the row above; if the rows are of several ports, set `TraceFormat::matching` to choose one",
            ));
        }
        Ok(Some(match (self.rows, self.usual) {
            (Rows::Counter, _) => {
                let bytes =
                    self.counted(before.bytes.unwrap_or(0), row.bytes.unwrap_or(0).min(u64::MAX - (1 << 32)), gap);
                Packet { bytes: Some(bytes), spread: gap, ..before }
            }
            (_, Some(usual)) if gap as f64 > LONGEST_INTERVAL * usual as f64 => Packet { spread: usual, ..before },
            _ => Packet { spread: gap, ..before },
        }))
    }

    /// Returns the last interval, which a total has and a counter has not.
    pub(super) fn finish(self, report: &mut TraceReport) -> Result<Option<Packet>> {
        let usual = self.usual.ok_or_else(|| Error::input("intervals need at least two rows, to tell their length"))?;
        let length = crate::units::Measure::suited(usual as f64 / 1e12, crate::units::Dimension::Time);
        report.warnings.push(format!(
            "each interval's bytes were spread evenly over it, so bursts shorter than {length:.2} cannot be seen"
        ));
        report
            .notes
            .extend((self.wraps > 0).then(|| format!("the counter was taken to wrap {}", counted(self.wraps, "time"))));
        report.notes.extend(
            (self.restarts > 0)
                .then(|| format!("the counter was taken to start again from 0, {}", counted(self.restarts, "time"))),
        );
        Ok(self.before.filter(|_| self.rows == Rows::Totals).map(|last| Packet { spread: usual, ..last }))
    }
}
