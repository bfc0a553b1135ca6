//! Running a trace through the queue of the Markov model.

use std::io::Read;
use std::time::Instant;

use crate::error::{Error, Result};
use crate::form::Range;
use crate::models::{LARGEST_BUFFER, MOST_SERVERS, Overflow, content_solution};
use crate::numeric::Weights;
use crate::reader::{TraceFormat, TraceReport};
use crate::solution::{Detail, Event, Solution};

/// The queue `s' = min((s - servers)+ + arrivals, buffer)`, and what it has seen.
pub(super) struct Replay {
    buffer: Option<u64>,
    servers: u64,
    /// The slots that have passed.
    slots: u64,
    content: u64,
    /// The slots spent at each content, but for the stretches in which the queue only drains. Each of those adds 1 to
    /// `drain_edges` at its first content, and takes 1 away one step under its last.
    levels: Vec<f64>,
    drain_edges: Vec<f64>,
    /// The changes, from each place in the queue to the next, in how many cells have taken it.
    place_edges: Vec<f64>,
    offered: f64,
    lost: f64,
    /// The separate overflows: the queue must fall to half between two of them.
    pub(super) overflows: u64,
    overflowing: bool,
}

impl Replay {
    pub(super) fn new(buffer: Option<u64>, servers: u64) -> Result<Self> {
        let limits = [
            ("buffer", buffer.unwrap_or(1), Range::whole(1, LARGEST_BUFFER)),
            ("servers", servers, Range::whole(1, MOST_SERVERS)),
        ];
        if let Some((name, value, range)) = limits.into_iter().find(|(_, value, range)| !range.contains(*value as f64))
        {
            return Err(Error::parameter(name, range.complaint(&value.to_string())));
        }
        let (levels, place_edges) = (vec![0.0], vec![0.0; 2]);
        Ok(Self {
            buffer,
            servers,
            slots: 0,
            content: 0,
            drain_edges: levels.clone(),
            levels,
            place_edges,
            offered: 0.0,
            lost: 0.0,
            overflows: 0,
            overflowing: false,
        })
    }

    /// Serves the queue up to `slot`, in which `cells` arrive.
    pub(super) fn arrive(&mut self, slot: u64, cells: u64) -> Result<()> {
        let idle = slot - self.slots;
        let draining = idle.min(if self.servers == 1 { self.content } else { self.content / self.servers });
        if draining > 0 {
            self.drain_edges[(self.content - self.servers) as usize] += 1.0;
            self.content -= draining * self.servers;
            if let Some(under) = self.content.checked_sub(self.servers) {
                self.drain_edges[under as usize] -= 1.0;
            }
        }
        if idle > draining {
            self.content = 0;
            self.levels[0] += (idle - draining) as f64;
        }
        let waiting = self.content.saturating_sub(self.servers);
        self.slots = slot + 1;
        self.content = (waiting + cells).min(self.buffer.unwrap_or(u64::MAX));
        if self.content > LARGEST_BUFFER {
            return Err(Error::too_costly(
                "the queue has grown past 1e7 cells; give a finite `buffer`, or a shorter `slot`",
            ));
        }
        if self.content as usize >= self.levels.len() {
            self.levels.resize(self.content as usize + 1, 0.0);
            self.drain_edges.resize(self.levels.len(), 0.0);
            self.place_edges.resize(self.content as usize + 2, 0.0);
        }
        self.levels[self.content as usize] += 1.0;
        self.place_edges[waiting as usize + 1] += 1.0;
        self.place_edges[self.content as usize + 1] -= 1.0;
        let lost = waiting + cells - self.content;
        self.overflowing &= 2 * waiting >= self.buffer.unwrap_or(0);
        self.overflows += u64::from(lost > 0 && !self.overflowing);
        self.overflowing |= lost > 0;
        self.offered += cells as f64;
        self.lost += lost as f64;
        Ok(())
    }

    pub(super) fn solution(mut self) -> Solution {
        for level in (0..self.levels.len()).rev() {
            self.drain_edges[level] += self.drain_edges.get(level + self.servers as usize).copied().unwrap_or(0.0);
            self.levels[level] += self.drain_edges[level];
        }
        let mut taken = 0.0;
        let running = |edge: &f64| {
            taken += edge;
            taken
        };
        let delay =
            Weights::from(self.place_edges.iter().map(running).collect::<Vec<_>>()).grouped(self.servers as usize);
        let load = self.offered / (self.slots as f64 * self.servers as f64);
        let loss = self.buffer.map(|_| Overflow { lost: self.lost, offered: self.offered, event: Event::Unknown });
        let mut solution =
            content_solution(Solution::new("replay", Detail::Full), load, self.levels.into(), delay, loss);
        solution
            .notes
            .push(format!("{} cells in {} slots, of which {} were lost", self.offered, self.slots, self.lost));
        solution
    }
}

/// What a trace did to a queue, and what was read of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replayed {
    /// The queue's metrics and distributions. Its notes and warnings include those of the reading.
    pub solution: Solution,
    /// What was read.
    pub trace: TraceReport,
}

impl Replayed {
    pub(super) fn new(mut solution: Solution, trace: TraceReport, started: Instant) -> Self {
        solution.notes.splice(..0, trace.lines());
        solution.warnings.extend(trace.warnings.iter().cloned());
        solution.seconds = started.elapsed().as_secs_f64();
        Self { solution, trace }
    }
}

impl TraceFormat {
    /// Runs the trace in `source` through a queue with room for `buffer` cells, counting those in service, that sends
    /// `servers` cells a slot. The trace is streamed, and the metrics are those of the [`Markov`](crate::Markov) model.
    ///
    /// ```
    /// let times = "0.000\n0.0001\n0.0002\n0.009\n";
    /// let replayed = burstlab::TraceFormat::new("1ms")?.replay(times.as_bytes(), Some(2), 1)?;
    /// assert_eq!(replayed.metric("loss"), Some(0.25));
    /// # Ok::<(), burstlab::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the source cannot be read, is not a trace in this format or could mean two things, or if `buffer` or `servers` is
    /// out of range.
    pub fn replay(&self, source: impl Read, buffer: Option<u64>, servers: u64) -> Result<Solution> {
        self.replay_with_report(source, buffer, servers).map(|replayed| replayed.solution)
    }

    /// As [`replay`](Self::replay), with what was read as data.
    ///
    /// # Errors
    ///
    /// As [`replay`](Self::replay).
    pub fn replay_with_report(&self, source: impl Read, buffer: Option<u64>, servers: u64) -> Result<Replayed> {
        let started = Instant::now();
        let mut queue = Replay::new(buffer, servers)?;
        let trace = self.read_slots(source, |slot, cells| queue.arrive(slot, cells))?;
        Ok(Replayed::new(queue.solution(), trace, started))
    }
}
