//! A queue of fluid. Between the starts and ends of bursts its level moves in a straight line.

use super::super::agenda::Agenda;
use crate::models::port::streams::Traffic;
use crate::models::port::tally::{Recorder, Seen};
use crate::numeric::TIE;

#[derive(Clone)]
pub(in super::super) struct Fluid<'a> {
    traffic: &'a Traffic,
    clock: f64,
    level: f64,
    /// Each stream's senders that are ON, and the speed of one.
    streams: Vec<(f64, f64)>,
    /// The stream of each burst under way, by its end.
    ends: Agenda<usize>,
}

impl<'a> Fluid<'a> {
    pub(super) fn new(traffic: &'a Traffic) -> Self {
        let streams = traffic.streams.iter().map(|stream| (0.0, stream.wire_speed())).collect();
        Self { traffic, clock: 0.0, level: 0.0, streams, ends: Agenda::default() }
    }

    pub(super) fn reset(&mut self, level: f64) {
        (self.clock, self.level) = (0.0, level);
        self.ends.clear();
        for ((on, _), stream) in self.streams.iter_mut().zip(&self.traffic.streams) {
            *on = stream.count().filter(|_| stream.is_steady()).unwrap_or(0) as f64;
        }
    }

    #[inline]
    pub(super) fn start(&mut self, stream: usize, size: f64, age: f64) {
        self.clock = if self.ends.len() == 0 { 0.0 } else { self.clock };
        self.streams[stream].0 += 1.0;
        self.ends.push(self.clock + (size / self.traffic.streams[stream].speed - age), stream);
    }

    #[inline]
    pub(super) fn pass(&mut self, time: f64, recorder: &mut impl Recorder) -> f64 {
        let until = self.clock + time;
        loop {
            let end = self.ends.next();
            self.flow(end.min(until) - self.clock, recorder);
            self.clock = end.min(until);
            match (end <= until).then(|| self.ends.pop()).flatten() {
                Some(stream) => self.streams[stream].0 -= 1.0,
                None => return time,
            }
        }
    }

    /// Moves the level for this `time`, in which no burst starts or ends.
    #[inline]
    fn flow(&mut self, time: f64, recorder: &mut impl Recorder) {
        let total: f64 = self.streams.iter().map(|(on, speed)| on * speed).sum();
        let drift = if (total - 1.0).abs() <= TIE { 0.0 } else { total - 1.0 };
        let (before, free) = (self.level, self.level + drift * time);
        self.level = free.clamp(0.0, self.traffic.top());
        let moving = if free == self.level { time } else { ((self.level - before) / drift).min(time) };
        let (level, pinned) = (self.level, time - moving);
        let (low, high) = (before.min(level), before.max(level));
        if high > 0.0 {
            recorder.record(Seen::Level { low, high, time: moving });
        }
        // At the top the port takes its own rate, and each stream loses the same share.
        let is_full = pinned > 0.0 && drift > 0.0;
        let kept = if is_full { total.recip() } else { 1.0 };
        if is_full {
            recorder.record(Seen::Level { low: level, high: level, time: pinned });
        }
        for (stream, rate) in
            self.streams.iter().map(|(on, speed)| on * speed).enumerate().filter(|(_, rate)| *rate > 0.0)
        {
            recorder.record(Seen::Offered { stream, amounts: [rate * time, 0.0] });
            if moving > 0.0 {
                recorder.record(Seen::Accepted { stream, low, high, amount: rate * moving });
            }
            if pinned > 0.0 {
                recorder.record(Seen::Accepted { stream, low: level, high: level, amount: rate * pinned * kept });
            }
            if is_full {
                recorder.record(Seen::Lost { stream, amounts: [rate * pinned * drift * kept, 0.0] });
            }
        }
    }
}
