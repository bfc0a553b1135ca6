//! One trace through a port, byte for byte, from an empty queue.
//!
//! [`Replay`] takes the arrivals one at a time, in memory that does not grow with their number. So it serves both a file that
//! is being read and a trace that a study holds.

mod answer;
mod busy;
mod held;
mod level;
mod percentile;
mod profile;
mod windows;

use busy::BusyPeriods;
pub(super) use held::solve;
use level::{Level, Run};
use percentile::Largest;
use profile::Profile;
use windows::Windows;

use super::Port;
use super::histogram::Scale;
use super::tally::{Recorder, Seen, Tally};
use crate::reader::{Arrival, Framing};

/// The seconds of the windows of the peak rates.
const WINDOWS: [f64; 6] = [1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0];

/// The rate on a timeline is over the shortest of those windows in which the port sends so many bytes: several full packets.
const LEAST_IN_WINDOW: f64 = 12e3;

/// The stretches of a whole trace's timeline. Between half and all of them are used.
const STRETCHES: usize = 8192;

/// The least size that a histogram tells from 0, and that by which a value must pass a threshold.
const FINEST: f64 = 0.25;
const SLACK: f64 = 1e-6;

/// Runs `level` up to an arrival and through it, and reports what that does. Returns the run before it, and the bytes lost.
#[inline]
fn step(level: &mut Level, arrival: Arrival, recorder: &mut impl Recorder) -> (Run, f64) {
    let mut flow = |level: &mut Level, until: u64, inflow: f64| {
        let run = level.run(until, inflow);
        let stretches = [(run.from, run.moving, inflow), (level.bytes, run.pinned, inflow.min(level.drain))];
        for (from, time, accepted) in
            stretches.into_iter().filter(|(from, time, _)| *time > 0.0 && (*from > 0.0 || inflow > 0.0))
        {
            let (low, high) = (from.min(level.bytes), from.max(level.bytes));
            recorder.record(Seen::Level { low, high, time });
            if inflow > 0.0 {
                recorder.record(Seen::Accepted { stream: 0, low, high, amount: accepted * time });
            }
        }
        run
    };
    let before = flow(level, arrival.time, 0.0);
    if arrival.spread > 0 {
        return (before, flow(level, arrival.time + arrival.spread, arrival.bytes / arrival.spread as f64).lost);
    }
    if !level.admit(arrival.bytes) {
        return (before, arrival.bytes);
    }
    recorder.record(Seen::Accepted { stream: 0, low: level.bytes, high: level.bytes, amount: 1.0 });
    (before, 0.0)
}

/// A port with no senders yet, and what it needs to know of the trace that comes.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) port: Port,
    pub(crate) framing: Framing,
    pub(crate) ticks_a_second: f64,
    pub(crate) has_intervals: bool,
}

impl Setting {
    fn level(&self, buffer: Option<f64>) -> Level {
        Level::new(self.port.rate / 8.0 / self.ticks_a_second, self.port.bucket + buffer.unwrap_or(f64::INFINITY))
    }

    fn ticks(&self, seconds: f64) -> u64 {
        (seconds * self.ticks_a_second).round() as u64
    }

    /// The seconds that a timeline's rate is taken over; 0 for intervals.
    fn window(&self) -> f64 {
        let long_enough = WINDOWS.into_iter().find(|window| window * self.port.rate / 8.0 >= LEAST_IN_WINDOW);
        if self.has_intervals { 0.0 } else { long_enough.unwrap_or(1.0) }
    }

    fn profile(&self, level: Level, span: Option<(f64, f64)>, stretches: usize) -> Profile {
        let span = span.map(|(from, to)| (self.ticks(from), self.ticks(to)));
        Profile::new(level, self.port.bucket, self.ticks_a_second, self.ticks(self.window()), span, stretches)
    }

    #[inline]
    fn on_wire(&self, arrival: Arrival) -> Arrival {
        if self.has_intervals {
            arrival
        } else {
            Arrival { bytes: self.framing.on_wire(arrival.bytes, self.port.overhead), ..arrival }
        }
    }
}

/// The histograms' bins, with an edge at each of the `thresholds`.
pub(crate) fn scale(thresholds: impl Iterator<Item = f64>) -> Scale {
    Scale::new(FINEST, SLACK, thresholds)
}

pub(crate) struct Replay<'a> {
    setting: Setting,
    level: Level,
    /// The level with no limit to the buffer, and the highest that it has been.
    unlimited: Level,
    highest: f64,
    tally: Tally<'a>,
    delays: Largest,
    windows: Windows<6>,
    busy: BusyPeriods,
    profile: Option<Profile>,
}

impl<'a> Replay<'a> {
    /// With no timeline.
    pub(crate) fn new(setting: Setting, scale: &'a Scale) -> Self {
        Self {
            level: setting.level(setting.port.buffer),
            unlimited: setting.level(None),
            highest: 0.0,
            tally: Tally::new(scale, setting.port.bucket, 1),
            delays: Largest::default(),
            windows: Windows::new(WINDOWS.map(|seconds| setting.ticks(seconds))),
            busy: BusyPeriods::default(),
            profile: None,
            setting,
        }
    }

    /// The same with a timeline, of a `span` of seconds or else of the whole trace.
    pub(crate) fn with_timeline(self, span: Option<(f64, f64)>) -> Self {
        Self { profile: Some(self.setting.profile(self.level, span, STRETCHES)), ..self }
    }

    #[inline]
    pub(crate) fn add(&mut self, arrival: Arrival) {
        let arrival @ Arrival { time, spread, bytes, number, sender } = self.setting.on_wire(arrival);
        let (since, seconds) = (self.level.time as f64, self.setting.ticks_a_second.recip());
        let (before, lost) = step(&mut self.level, arrival, &mut self.tally);
        let found = (before.from - self.level.drain * before.moving).max(0.0);
        if found <= SLACK {
            self.busy.end((since + before.moving) * seconds);
        }
        // An interval that comes more slowly than the port sends is part of a busy period only while there is a queue.
        let excess = bytes - self.level.drain * spread as f64;
        if excess > 0.0 || found > SLACK || spread == 0 {
            let share = if self.level.bytes == 0.0 && excess < 0.0 { found / -excess } else { 1.0 };
            let burst = self.busy.add(time as f64 * seconds, number, sender, share * bytes);
            burst.peak_queue = burst.peak_queue.max(self.level.bytes);
            (burst.lost_bytes, burst.lost_packets) =
                (burst.lost_bytes + lost, burst.lost_packets + u64::from(lost > 0.0 && spread == 0));
            if share < 1.0 {
                self.busy.end((time as f64 + share * spread as f64) * seconds);
            }
        }
        self.tally.record(Seen::Offered { stream: 0, amounts: [bytes, 1.0] });
        self.tally.record(Seen::Lost { stream: 0, amounts: [lost, f64::from(lost > 0.0)] });
        step(&mut self.unlimited, arrival, &mut super::tally::Unrecorded);
        self.highest = self.highest.max(self.unlimited.bytes);
        if self.setting.has_intervals {
            self.windows.add_flow(time, 0.0);
            self.windows.add_flow(time + spread, bytes);
        } else {
            self.windows.add_packet(time, bytes);
            (lost == 0.0).then(|| self.delays.add((self.level.bytes - self.setting.port.bucket).max(0.0)));
        }
        self.profile.iter_mut().for_each(|profile| profile.add(arrival));
    }
}
