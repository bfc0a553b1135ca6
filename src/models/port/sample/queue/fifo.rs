//! One queue of packets, which needs only its level.

use rand::{Rng as _, SeedableRng};

use super::Recording;
use super::packets::Server;
use crate::models::port::streams::{Stream, Traffic};
use crate::models::port::tally::{Recorder, Seen};
use crate::traffic::Rng;

/// The most packets that one recorded packet stands for, and the fewest of a mean burst's that are recorded.
const LONGEST_STRIDE: f64 = 16.0;
const RECORDED_IN_BURST: f64 = 2.0;

/// Of packets that arrive together, at most so many have their delays recorded: one at random from each equal part.
const MOST_COPIES_RECORDED: f64 = 64.0;

/// Reports the fall of a `level` over this `time`, with a `weight`.
#[inline]
pub(super) fn record_fall(level: f64, time: f64, weight: f64, recorder: &mut impl Recorder) {
    if level > 0.0 && time > 0.0 {
        recorder.record(Seen::Level { low: (level - time).max(0.0), high: level, time: weight * time.min(level) });
    }
}

/// How many of so many `copies` of a packet of `size` fit in this `room`. The rest are reported as lost.
#[inline]
pub(super) fn admitted(stream: usize, size: f64, copies: f64, room: f64, recorder: &mut impl Recorder) -> f64 {
    if copies * size <= room {
        return copies;
    }
    let fitting = (room / size).floor().clamp(0.0, copies);
    recorder.record(Seen::Lost { stream, amounts: [(copies - fitting) * size, copies - fitting] });
    fitting
}

/// Reports the delays of `count` packets of `size` that join behind the work `ahead`, each with this `weight`.
#[inline]
pub(super) fn record_delays(
    stream: usize,
    [ahead, size, count, weight]: [f64; 4],
    rng: &mut Rng,
    recorder: &mut impl Recorder,
) {
    if count == 1.0 {
        return recorder.record(Seen::Accepted { stream, low: ahead + size, high: ahead + size, amount: weight });
    }
    let parts = count.min(MOST_COPIES_RECORDED);
    let offset = if parts < count { rng.random() } else { 0.5 };
    for part in 0..parts as u32 {
        let place = if parts < count { ((f64::from(part) + offset) * count / parts).floor() } else { f64::from(part) };
        let level = ahead + (place + 1.0) * size;
        recorder.record(Seen::Accepted { stream, low: level, high: level, amount: weight * count / parts });
    }
}

#[derive(Clone)]
struct Lane {
    copies: f64,
    /// The mean arrivals from one that is recorded to the next, and those left until the next.
    stride: u32,
    countdown: u32,
}

#[derive(Clone)]
pub(in super::super) struct Fifo {
    top: f64,
    clock: f64,
    level: f64,
    lanes: Vec<Lane>,
    /// It only picks the packets to record, so it need not depend on the seed.
    rng: Rng,
}

impl Fifo {
    pub(super) fn new(traffic: &Traffic, recording: Recording) -> Self {
        let longest = if recording == Recording::SomePackets { LONGEST_STRIDE } else { 1.0 };
        let lane = |stream: &Stream| {
            let stride = (stream.mean_packets / RECORDED_IN_BURST).clamp(1.0, longest) as u32;
            Lane { copies: stream.copies, stride, countdown: stride }
        };
        let lanes = traffic.streams.iter().map(lane).collect();
        Self { top: traffic.top() + traffic.slack(), clock: 0.0, level: 0.0, lanes, rng: Rng::seed_from_u64(0) }
    }

    /// Records an arrival of `count` packets of `size`, which found the level `found`, and the `gap` before it.
    #[inline(never)]
    fn record(&mut self, stream: usize, [gap, found, size, count]: [f64; 4], recorder: &mut impl Recorder) {
        let lane = &mut self.lanes[stream];
        // A stride of random length cannot fall into step with the bursts.
        lane.countdown = 1 + ((u64::from(self.rng.random::<u32>()) * u64::from(2 * lane.stride - 1)) >> 32) as u32;
        let weight = f64::from(lane.stride);
        record_fall(self.level, gap, weight, recorder);
        record_delays(stream, [found, size, count, weight], &mut self.rng, recorder);
    }
}

impl Server for Fifo {
    fn reset(&mut self, level: f64) {
        (self.clock, self.level) = (0.0, level);
    }

    #[inline(always)]
    fn arrive<R: Recorder>(&mut self, time: f64, stream: usize, size: f64, recorder: &mut R) {
        let (gap, lane) = (time - self.clock, &mut self.lanes[stream]);
        let found = if self.level > gap { self.level - gap } else { 0.0 };
        let count = admitted(stream, size, lane.copies, self.top - found, recorder);
        lane.countdown -= u32::from(R::KEEPS_LAWS);
        if R::KEEPS_LAWS && lane.countdown == 0 {
            self.record(stream, [gap, found, size, count], recorder);
        }
        (self.clock, self.level) = (time, found + count * size);
    }

    #[inline]
    fn serve(&mut self, time: f64, recorder: &mut impl Recorder) {
        record_fall(self.level, time - self.clock, 1.0, recorder);
        (self.clock, self.level) = (time, (self.level - (time - self.clock)).max(0.0));
    }

    fn rewind(&mut self) -> bool {
        self.clock = 0.0;
        true
    }
}
