//! The port itself. It is told when bursts start and how much time passes, and reports what happens.

mod fifo;
mod fluid;
mod packets;
mod priorities;

use fifo::Fifo;
use fluid::Fluid;
use packets::Packets;
use priorities::Priorities;

use crate::models::port::streams::Traffic;
use crate::models::port::tally::Recorder;

/// About the nanoseconds that it takes to draw a burst and follow it. Work is counted in these and never by a clock, so
/// that a seed gives one answer on any machine.
pub(super) const BURST_WORK: f64 = 75.0;

/// About the nanoseconds for a packet in one queue, and among priorities.
const FIFO_WORK: f64 = 6.0;
const PRIORITY_WORK: f64 = 45.0;

/// How closely the level and the delays are recorded. Losses always are in full.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Recording {
    EveryPacket,
    /// In a long burst neighbours have nearly the same delay, so one in a few is recorded, at random, and stands for them.
    SomePackets,
}

#[derive(Clone)]
pub(super) enum Queue<'a> {
    Fluid(Fluid<'a>),
    Fifo(Packets<'a, Fifo>),
    Priorities(Packets<'a, Priorities>),
}

/// Does the same for each kind of queue.
macro_rules! each {
    ($queue:expr, $own:ident => $action:expr) => {
        match $queue {
            Queue::Fluid($own) => $action,
            Queue::Fifo($own) => $action,
            Queue::Priorities($own) => $action,
        }
    };
}

impl<'a> Queue<'a> {
    pub(super) fn new(traffic: &'a Traffic, recording: Recording) -> Self {
        match traffic.ranks {
            _ if !traffic.has_packets => Self::Fluid(Fluid::new(traffic)),
            1 => Self::Fifo(Packets::new(traffic, Fifo::new(traffic, recording))),
            _ => Self::Priorities(Packets::new(traffic, Priorities::new(traffic))),
        }
    }

    fn packet_work(traffic: &Traffic) -> f64 {
        if traffic.ranks > 1 { PRIORITY_WORK } else { FIFO_WORK * (traffic.streams.len() as f64).sqrt() }
    }

    /// The mean work in a unit of time.
    pub(super) fn work_rate(traffic: &Traffic) -> f64 {
        let bursty = traffic.streams.iter().filter(|stream| !stream.is_steady());
        let apart = |copies: f64| if traffic.ranks > 1 { 1.0 } else { copies };
        bursty
            .map(|own| {
                BURST_WORK * own.burst_rate() + Self::packet_work(traffic) * own.packet_rate() / apart(own.copies)
            })
            .sum()
    }

    /// The work that its packets have taken since this was last asked.
    pub(super) fn take_work(&mut self, traffic: &Traffic) -> f64 {
        let packets = match self {
            Self::Fluid(_) => 0,
            Self::Fifo(own) => own.take_count(),
            Self::Priorities(own) => own.take_count(),
        };
        packets as f64 * Self::packet_work(traffic)
    }

    /// Starts afresh with no burst under way, at this `level`. Priorities always start empty.
    pub(super) fn reset(&mut self, level: f64) {
        each!(self, own => own.reset(level));
    }

    /// Takes in a burst that began `age` ago.
    #[inline]
    pub(super) fn start(&mut self, stream: usize, size: f64, age: f64) {
        each!(self, own => own.start(stream, size, age));
    }

    /// Lets this `time` pass, or less if that would take more than a millisecond or so. Returns the time that has.
    #[inline]
    pub(super) fn pass(&mut self, time: f64, recorder: &mut impl Recorder) -> f64 {
        each!(self, own => own.pass(time, recorder))
    }

    /// Reports what is still unreported of the time that has passed.
    pub(super) fn settle(&mut self, recorder: &mut impl Recorder) {
        match self {
            Self::Fluid(_) => {}
            Self::Fifo(own) => own.settle(recorder),
            Self::Priorities(own) => own.settle(recorder),
        }
    }
}
