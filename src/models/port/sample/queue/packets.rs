//! Turning bursts into packets, in the order of their arrival.
//!
//! The full packets of one stream's bursts all come the same time apart, so those bursts take turns in a ring, and a packet
//! costs no work on a heap. Only each burst's last packet, which may be shorter and so sooner, goes through one.

use std::collections::VecDeque;

use super::super::agenda::Agenda;
use crate::models::port::sizes::packets_in;
use crate::models::port::streams::Traffic;
use crate::models::port::tally::{Recorder, Seen};

/// The most packets in one call, so that a giant burst does not hold up a request to stop.
const MOST_AT_ONCE: f64 = 1e5;

/// What serves the packets.
pub(in super::super) trait Server {
    /// Starts afresh at time 0.
    fn reset(&mut self, level: f64);
    /// Each copy of a packet of `size` bytes, overhead included, arrives at this `time`.
    fn arrive<R: Recorder>(&mut self, time: f64, stream: usize, size: f64, recorder: &mut R);
    /// Serves up to this `time`.
    fn serve(&mut self, time: f64, recorder: &mut impl Recorder);
    /// Sets its clock back to 0, unless it holds times that it would have to change.
    fn rewind(&mut self) -> bool;
    /// The packets that it has handled one by one since this was last asked, past those that it was told of.
    fn take_count(&mut self) -> u64 {
        0
    }
}

#[derive(Clone)]
struct Ring {
    /// For each burst, when its next full packet arrives, and how many are left before its last.
    bursts: VecDeque<(f64, u64)>,
    spacing: f64,
    size: f64,
    copies: f64,
}

impl Ring {
    #[inline]
    fn next(&self) -> f64 {
        self.bursts.front().map_or(f64::INFINITY, |(time, _)| *time)
    }
}

#[derive(Clone)]
pub(in super::super) struct Packets<'a, S> {
    traffic: &'a Traffic,
    server: S,
    clock: f64,
    rings: Vec<Ring>,
    /// The stream and the size of each burst's last packet.
    lasts: Agenda<(usize, f64)>,
    count: u64,
}

impl<'a, S: Server> Packets<'a, S> {
    pub(super) fn new(traffic: &'a Traffic, server: S) -> Self {
        let rings = traffic.streams.iter().map(|stream| Ring {
            bursts: VecDeque::new(),
            spacing: stream.packet.unwrap_or(0.0) / stream.speed,
            size: stream.wire_packet(),
            copies: stream.copies,
        });
        Self { traffic, server, clock: 0.0, rings: rings.collect(), lasts: Agenda::default(), count: 0 }
    }

    pub(super) fn reset(&mut self, level: f64) {
        self.clock = 0.0;
        self.server.reset(level);
        self.rings.iter_mut().for_each(|ring| ring.bursts.clear());
        self.lasts.clear();
    }

    pub(super) fn take_count(&mut self) -> u64 {
        std::mem::take(&mut self.count) + self.server.take_count()
    }

    #[inline]
    pub(super) fn start(&mut self, stream: usize, size: f64, age: f64) {
        let (own, ring) = (&self.traffic.streams[stream], &mut self.rings[stream]);
        let (packet, began) = (own.packet.unwrap_or(size), self.clock - age);
        let full = if size <= packet { 0.0 } else { packets_in(size, packet) - 1.0 };
        self.lasts.push(began + size / own.speed, (stream, size - full * packet + own.overhead));
        let sent = if age > 0.0 { (age / ring.spacing).floor() } else { 0.0 };
        if sent < full {
            let next = began + (sent + 1.0) * ring.spacing;
            let place =
                if age > 0.0 { ring.bursts.partition_point(|(time, _)| *time <= next) } else { ring.bursts.len() };
            ring.bursts.insert(place, (next, (full - sent) as u64));
        }
    }

    #[inline]
    pub(super) fn pass(&mut self, time: f64, recorder: &mut impl Recorder) -> f64 {
        let (mut until, mut passed) = (self.clock + time, time);
        let mut allowed = self.count + MOST_AT_ONCE as u64;
        loop {
            // One ring runs until another's turn, or that of a last packet.
            let (mut stream, mut first, mut second) = (0, f64::INFINITY, f64::INFINITY);
            for (index, next) in self.rings.iter().map(Ring::next).enumerate() {
                (stream, first, second) =
                    if next < first { (index, next, first) } else { (stream, first, second.min(next)) };
            }
            let last = self.lasts.next();
            if first.min(last) > until {
                break;
            } else if first <= last && self.count >= allowed {
                (until, passed, allowed) = (first, first - self.clock, u64::MAX);
            } else if first <= last {
                self.run_ring(stream, second.min(last).min(until), recorder);
            } else if let Some((stream, size)) = self.lasts.pop() {
                let copies = self.rings[stream].copies;
                recorder.record(Seen::Offered { stream, amounts: [copies * size, copies] });
                self.server.arrive(last, stream, size, recorder);
                self.count += 1;
            }
        }
        self.clock = until;
        // With nothing under way the clock goes back to 0, so that long silences cost no digits.
        if self.lasts.len() == 0 {
            self.settle(recorder);
            self.clock = if self.server.rewind() { 0.0 } else { until };
        }
        passed
    }

    #[inline]
    fn run_ring(&mut self, stream: usize, until: f64, recorder: &mut impl Recorder) {
        let (ring, mut count) = (&mut self.rings[stream], 0);
        while let Some(&(time, left)) =
            ring.bursts.front().filter(|(time, _)| *time <= until && count < MOST_AT_ONCE as u64)
        {
            ring.bursts.pop_front();
            if left > 1 {
                ring.bursts.push_back((time + ring.spacing, left - 1));
            }
            self.server.arrive(time, stream, ring.size, recorder);
            count += 1;
        }
        let packets = count as f64 * ring.copies;
        recorder.record(Seen::Offered { stream, amounts: [packets * ring.size, packets] });
        self.count += count;
    }

    pub(super) fn settle(&mut self, recorder: &mut impl Recorder) {
        self.server.serve(self.clock, recorder);
    }
}
