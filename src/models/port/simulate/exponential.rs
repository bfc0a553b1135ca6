//! Exponential bursts of fluid, event by event. Between two events the level moves in a straight line, so its means are integrated exactly.

use rand::Rng as _;
use rand_distr::Exp1;

use super::super::fluid::Bursts;
use super::*;
use crate::sampling::{Simulator, Tally};

/// Who is sending. Time is counted in the bytes that the port could send.
#[derive(Clone)]
struct Senders {
    port: Port,
    /// Each class that turns ON and OFF, and the number that are ON.
    bursty: Vec<(Bursts, f64)>,
    /// Every class's bits a second.
    rates: Vec<f64>,
}

impl Senders {
    fn new(port: &Port) -> Self {
        let bursty: Vec<_> = Bursts::of(port).into_iter().map(|class| (class, class.mean_on(0.0).round())).collect();
        let mut rates = port.class_rates();
        bursty.iter().for_each(|(class, on)| rates[class.class] = on * class.peak_rate);
        Self { port: port.clone(), bursty, rates }
    }

    /// The mean time between events.
    fn mean_gap(&self) -> f64 {
        self.bursty.iter().map(|(class, _)| 2.0 * class.ending * class.mean_on(0.0)).sum::<f64>().recip()
    }

    fn events_rate(&self) -> f64 {
        self.bursty.iter().map(|(class, on)| class.ending * on + class.starting(*on)).sum()
    }

    /// Starts or ends one burst. `pick` is uniform under the rate of events.
    fn change(&mut self, mut pick: f64) {
        for (class, on) in &mut self.bursty {
            let ending = class.ending * *on;
            if pick < ending + class.starting(*on) {
                *on += if pick < ending { -1.0 } else { 1.0 };
                self.rates[class.class] = *on * class.peak_rate;
                return;
            }
            pick -= ending + class.starting(*on);
        }
    }
}

#[derive(Clone)]
struct PortSimulator {
    senders: Senders,
    level: f64,
    /// The bytes in a bin of the histograms.
    bin: f64,
    /// The histograms sample the queue at even steps of time and of bytes accepted. These are the steps, and what is left of
    /// each until its next sample.
    steps: [f64; 2],
    until_sample: [f64; 2],
}

impl PortSimulator {
    /// Counts a stretch of this `length` in which the queue goes straight between the `ends`, and the share `kept` of the
    /// bytes is accepted.
    fn count(&mut self, length: f64, ends: [f64; 2], kept: f64, tally: &mut Tally) {
        let Senders { port, rates, .. } = &self.senders;
        let mean = f64::midpoint(ends[0], ends[1]);
        let total: f64 = rates.iter().sum();
        tally.sums[QUEUE_TIME] += length * mean;
        for (sums, rate) in tally.sums[GROUPS..]
            .chunks_exact_mut(IN_GROUP)
            .zip([&total].into_iter().chain(&rates[port.classes_apart()]))
        {
            let offered = length * rate / port.rate;
            sums[OFFERED] += offered;
            sums[LOST] += offered * (1.0 - kept);
            sums[ACCEPTED] += offered * kept;
            sums[DELAYS] += offered * kept * mean * 8.0 / port.rate;
        }
        for (kind, amount) in [length, length * kept * total / port.rate].into_iter().enumerate() {
            while self.until_sample[kind] < amount {
                let queue = ends[0] + (ends[1] - ends[0]) * self.until_sample[kind] / amount;
                tally.histograms[kind].record(bin_of(queue, self.bin));
                self.until_sample[kind] += self.steps[kind];
            }
            self.until_sample[kind] -= amount;
        }
    }

    /// Moves the level for a time of this `length`, in stretches that end at 0, at the bucket's depth and at the top.
    fn flow(&mut self, mut length: f64, tally: &mut Tally) {
        let port = &self.senders.port;
        let drift = port.drift(self.senders.rates.iter().sum());
        let (bucket, top) = (port.bucket, port.bucket + port.buffer.unwrap_or(f64::INFINITY));
        let queue = |level: f64| (level - bucket).max(0.0);
        tally.sums[TIME] += length;
        tally.sums[OVERLOADED] += if drift > 0.0 { length } else { 0.0 };
        for edge in if drift > 0.0 { [bucket, top] } else { [bucket, 0.0] } {
            let needed = (edge - self.level) / drift;
            if needed > 0.0 && drift != 0.0 && length > 0.0 {
                let reached = if needed < length { edge } else { self.level + drift * length };
                self.count(needed.min(length), [queue(self.level), queue(reached)], 1.0, tally);
                (self.level, length) = (reached, length - needed.min(length));
            }
        }
        if length > 0.0 {
            self.count(length, [queue(self.level); 2], 1.0 / (1.0 + drift.max(0.0)), tally);
        }
    }
}

impl Simulator for PortSimulator {
    fn run(&mut self, events: u64, rng: &mut Rng, tally: &mut Tally) {
        for _ in 0..events {
            let rate = self.senders.events_rate();
            self.flow(rng.sample::<f64, _>(Exp1) / rate, tally);
            self.senders.change(rng.random::<f64>() * rate);
        }
    }
}

pub(super) fn plan(port: &Port) -> Plan {
    let senders = Senders::new(port);
    let largest =
        |size: &dyn Fn(&Bursts) -> f64| senders.bursty.iter().map(|(class, _)| size(class)).fold(0.0, f64::max);
    let burst = largest(&|class| class.speed / class.ending);
    let bin = bin_width(port, burst);
    let widths = [bin, bin * 8.0 / port.rate];
    let estimators = estimators(port, burst, largest(&|class| class.ending.recip()), bin);
    let cost = 50.0 + 12.0 * senders.rates.len() as f64;
    let steps = [senders.mean_gap(), senders.mean_gap() * port.offered_load().min(1.0)];
    let simulator = PortSimulator { senders, level: 0.0, bin, steps, until_sample: [0.0; 2] };
    let histograms = [QUEUE, DELAY].into_iter().zip(widths.map(Some)).collect();
    Plan { histograms, steps: "events", ..Plan::new(simulator, cost, &[], estimators) }
}

/// The time in a column of the strip, and the senders' total rate in each.
#[cfg(feature = "cli")]
pub(super) fn strip(port: &Port, rng: &mut Rng) -> (f64, Vec<f64>) {
    let mut senders = Senders::new(port);
    // Columns are sized by the bursts' bytes and not by their speed, so that pacing shows on one time scale.
    let largest = senders.bursty.iter().map(|(class, _)| class.speed / class.ending).fold(0.0, f64::max);
    let span = if senders.bursty.is_empty() {
        port.all_senders()[0].mean_burst()
    } else {
        (2.0 * largest).min(1000.0 * senders.mean_gap())
    };
    let column = |_| {
        let (mut left, mut sent) = (span, 0.0);
        while left > 0.0 {
            let rate = senders.events_rate();
            let gap = rng.sample::<f64, _>(Exp1) / rate.abs();
            sent += gap.min(left) * senders.rates.iter().sum::<f64>();
            left -= gap;
            if left > 0.0 {
                senders.change(rng.random::<f64>() * rate);
            }
        }
        sent / span / port.rate
    };
    (span, (0..Strip::COLUMNS).map(column).collect())
}
