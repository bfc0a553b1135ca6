//! Strict priorities, each with a queue of its own. A packet in service is never interrupted.
//!
//! A packet of the highest priority knows its delay when it arrives. Any other does only when its service starts, and is
//! counted then.

use std::collections::VecDeque;

use rand::SeedableRng;

use super::fifo::{admitted, record_delays, record_fall};
use super::packets::Server;
use crate::models::port::streams::Traffic;
use crate::models::port::tally::{Recorder, Seen};
use crate::traffic::Rng;

/// Like packets that arrived together.
#[derive(Clone)]
struct Waiting {
    arrived: f64,
    size: f64,
    count: u32,
    stream: u32,
}

#[derive(Clone, Default)]
struct Rank {
    packets: VecDeque<Waiting>,
    /// The bytes of those packets, without the one in service.
    bytes: f64,
}

#[derive(Clone)]
pub(in super::super) struct Priorities {
    /// The rank and the copies of each stream.
    streams: Vec<(usize, f64)>,
    room: f64,
    clock: f64,
    ranks: Vec<Rank>,
    /// The rank of the latest packet to be served, and when it is done.
    serving: usize,
    free_at: f64,
    /// The packets served that arrived together with another.
    copies_served: u64,
    rng: Rng,
}

impl Priorities {
    pub(super) fn new(traffic: &Traffic) -> Self {
        Self {
            streams: traffic.streams.iter().map(|stream| (stream.rank, stream.copies)).collect(),
            room: traffic.buffer + traffic.slack(),
            clock: 0.0,
            ranks: vec![Rank::default(); traffic.ranks],
            serving: 0,
            free_at: 0.0,
            copies_served: 0,
            rng: Rng::seed_from_u64(0),
        }
    }

    /// Starts each service that is due by this `time`.
    #[inline]
    fn dispatch(&mut self, time: f64, recorder: &mut impl Recorder) {
        while self.free_at <= time {
            let Some((rank, queue)) = self.ranks.iter_mut().enumerate().find(|(_, own)| !own.packets.is_empty()) else {
                return;
            };
            let Some(next) = queue.packets.front_mut() else { return };
            (self.serving, self.free_at) = (rank, self.free_at.max(next.arrived) + next.size);
            if rank > 0 {
                let delay = self.free_at - next.arrived;
                recorder.record(Seen::Accepted { stream: next.stream as usize, low: delay, high: delay, amount: 1.0 });
            }
            (next.count, queue.bytes) = (next.count - 1, queue.bytes - next.size);
            if next.count > 0 {
                self.copies_served += 1;
            } else if queue.packets.pop_front().is_some() && queue.packets.is_empty() {
                queue.bytes = 0.0;
            }
        }
    }
}

impl Server for Priorities {
    fn reset(&mut self, _: f64) {
        (self.clock, self.free_at) = (0.0, 0.0);
        for rank in &mut self.ranks {
            rank.packets.clear();
            rank.bytes = 0.0;
        }
    }

    #[inline]
    fn arrive<R: Recorder>(&mut self, time: f64, stream: usize, size: f64, recorder: &mut R) {
        self.serve(time, recorder);
        let ((rank, copies), unsent) = (self.streams[stream], (self.free_at - time).max(0.0));
        let queue = &mut self.ranks[rank];
        let held = queue.bytes + if self.serving == rank { unsent } else { 0.0 };
        let count = admitted(stream, size, copies, self.room - held, recorder);
        if rank == 0 && R::KEEPS_LAWS {
            record_delays(stream, [queue.bytes + unsent, size, count, 1.0], &mut self.rng, recorder);
        }
        if count > 0.0 {
            queue.bytes += count * size;
            queue.packets.push_back(Waiting { arrived: time, size, count: count as u32, stream: stream as u32 });
            self.dispatch(time, recorder);
        }
    }

    #[inline]
    fn serve(&mut self, time: f64, recorder: &mut impl Recorder) {
        let level = (self.free_at - self.clock).max(0.0) + self.ranks.iter().map(|rank| rank.bytes).sum::<f64>();
        record_fall(level, time - self.clock, 1.0, recorder);
        self.dispatch(time, recorder);
        self.clock = time;
    }

    fn rewind(&mut self) -> bool {
        let is_idle = self.free_at <= self.clock;
        if is_idle {
            self.reset(0.0);
        }
        is_idle
    }

    fn take_count(&mut self) -> u64 {
        std::mem::take(&mut self.copies_served)
    }
}
