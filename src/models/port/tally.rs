//! What a queue reports as it runs, and the sums that one batch keeps of it.

use super::histogram::{Histogram, Scale};

/// One thing that happened.
#[derive(Clone, Copy)]
pub(super) enum Seen {
    /// These bytes and packets arrived.
    Offered {
        stream: usize,
        amounts: [f64; 2],
    },
    Lost {
        stream: usize,
        amounts: [f64; 2],
    },
    /// The level ran straight between these two for this `time`.
    Level {
        low: f64,
        high: f64,
        time: f64,
    },
    /// So many packets, or bytes of fluid, left the level between these two. Less the bucket, that is their delay.
    Accepted {
        stream: usize,
        low: f64,
        high: f64,
        amount: f64,
    },
}

/// Whatever a queue reports to.
pub(super) trait Recorder {
    /// Whether it has any use for levels and delays.
    const KEEPS_LAWS: bool = true;

    fn record(&mut self, seen: Seen);
}

/// The recorder of a warm-up.
pub(super) struct Unrecorded;

impl Recorder for Unrecorded {
    const KEEPS_LAWS: bool = false;

    #[inline(always)]
    fn record(&mut self, _: Seen) {}
}

/// The sums of one stream.
#[derive(Clone, Default)]
pub(super) struct StreamTally {
    /// Bytes and packets.
    pub(super) offered: [f64; 2],
    pub(super) lost: [f64; 2],
    /// The whole weight of `delay`, that at 0 included.
    pub(super) accepted: f64,
    pub(super) delay: Histogram,
}

#[derive(Clone)]
pub(super) struct Tally<'a> {
    pub(super) scale: &'a Scale,
    pub(super) bucket: f64,
    pub(super) time: f64,
    pub(super) queue: Histogram,
    /// Kept only where there is a bucket.
    pub(super) level: Histogram,
    pub(super) streams: Vec<StreamTally>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(scale: &'a Scale, bucket: f64, streams: usize) -> Self {
        let (queue, level) = Default::default();
        Self { scale, bucket, time: 0.0, queue, level, streams: vec![StreamTally::default(); streams] }
    }

    /// Counts `seen` with this `weight`.
    #[inline(always)]
    pub(super) fn add(&mut self, seen: Seen, weight: f64) {
        let add = |sums: &mut [f64; 2], amounts: [f64; 2]| (0..2).for_each(|kind| sums[kind] += weight * amounts[kind]);
        match seen {
            Seen::Offered { stream, amounts } => add(&mut self.streams[stream].offered, amounts),
            Seen::Lost { stream, amounts } => add(&mut self.streams[stream].lost, amounts),
            Seen::Level { low, high, time } => {
                self.queue.add(self.scale, low - self.bucket, high - self.bucket, weight * time);
                if self.bucket > 0.0 {
                    self.level.add(self.scale, low, high, weight * time);
                }
            }
            Seen::Accepted { stream, low, high, amount } => {
                let own = &mut self.streams[stream];
                own.accepted += weight * amount;
                own.delay.add(self.scale, low - self.bucket, high - self.bucket, weight * amount);
            }
        }
    }
}

impl Recorder for Tally<'_> {
    #[inline(always)]
    fn record(&mut self, seen: Seen) {
        self.add(seen, 1.0);
    }
}
