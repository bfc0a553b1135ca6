//! The worst case of periodic and always-ON senders, by network calculus.
//!
//! A sender's arrival curve α(t) is the most that it can put on the link in any closed stretch of time `t`. The senders' phases
//! are independent, so all can do their worst at once, and the level then reaches sup [Σ α(t) - t]. The curves are
//! subadditive, so that happens before Σ α(t) first falls back to `t`. With priorities, `t` gives way to the service that the
//! higher ones are sure to leave.

use super::sizes::packets_in;
use super::streams::{Starts, Stream, Traffic};
use crate::models::is_full;
use crate::numeric::TIE;

/// The most corners of the curves that are visited, about 20 ms of work. Past them a straight line bounds the rest.
const MOST_CORNERS: usize = 500_000;

/// The arrival curve of one stream.
struct Curve<'a> {
    stream: &'a Stream,
    count: f64,
    /// The largest burst, and the period. `None` for senders that never rest, whose curve is the line itself.
    bursts: Option<(f64, f64)>,
    /// The line `burstiness + rate·t`, which lies over the curve.
    burstiness: f64,
    rate: f64,
}

impl<'a> Curve<'a> {
    /// `None` if the stream has no worst case.
    fn new(stream: &'a Stream) -> Option<Self> {
        let count = stream.count()? as f64;
        match stream.starts {
            Starts::Periodic { period, .. } => {
                let (size, bytes) = (stream.sizes.max(), count * stream.on_wire(stream.sizes.max()));
                Some(Self { stream, count, bursts: Some((size, period)), burstiness: bytes, rate: bytes / period })
            }
            Starts::OnOff { rate: f64::INFINITY, .. } => {
                // Each burst may end in a short packet, with an overhead of its own.
                let extra =
                    if stream.overhead > 0.0 { stream.overhead * stream.speed / stream.sizes.min() } else { 0.0 };
                let burstiness = count * stream.copies * (stream.wire_packet() + stream.overhead);
                Some(Self {
                    stream,
                    count,
                    bursts: None,
                    burstiness,
                    rate: count * (stream.wire_speed() + stream.copies * extra),
                })
            }
            _ => None,
        }
    }

    /// Whether some choice of phases reaches the curve.
    fn is_reached(&self) -> bool {
        self.stream.packet.is_none() || self.bursts.is_some() && self.stream.sizes.fixed().is_some()
    }

    /// The value at `time`, and the time of the next corner.
    fn at(&self, time: f64) -> (f64, f64) {
        let Some((size, period)) = self.bursts else { return (self.burstiness + self.rate * time, f64::INFINITY) };
        let Stream { speed, copies, overhead, .. } = *self.stream;
        let Some(packet) = self.stream.packet else {
            let (periods, corner) = steps(time, period);
            let (start, end) = (corner - period, corner - period + size / speed);
            let bytes = (periods - 1.0) * size + (speed * (time - start)).clamp(0.0, size);
            return (self.count * copies * bytes, if time * (1.0 + TIE) < end { end } else { corner });
        };
        // A burst is full packets and a last one. The busiest stretch ends on that last one, or on the full one before it.
        let full = packets_in(size, packet) - 1.0;
        let (last, spacing) = (size - full * packet, packet / speed);
        let counted = |lasts_from: f64, fulls_from: f64| {
            let (lasts, next_last) = steps(time - lasts_from, period);
            let (periods, next_period) = steps(time - fulls_from, period);
            let (within, next) = steps(time - fulls_from - (next_period - period), spacing);
            let fulls = if periods > 0.0 { (periods - 1.0) * full + within.min(full) } else { 0.0 };
            let next_full = if periods > 0.0 && within < full { next_period - period + next } else { next_period };
            (
                lasts * (last + overhead) + fulls * (packet + overhead),
                (lasts_from + next_last).min(fulls_from + next_full),
            )
        };
        let [one, other] = [counted(0.0, last / speed), counted(period - last / speed, 0.0)];
        (self.count * copies * one.0.max(other.0), one.1.min(other.1))
    }
}

/// How many of the times 0, `step`, 2·`step`, … are at most `time`, and the first that is not. A time that is a millionth of
/// a step short of one has been rounded off it.
fn steps(time: f64, step: f64) -> (f64, f64) {
    let count = ((time / step + 1e-6).floor() + 1.0).max(0.0);
    (count, count * step)
}

/// The service that a priority is sure of in any busy time `t`: `rate·(t - latency)+`.
#[derive(Clone, Copy)]
struct Service {
    rate: f64,
    latency: f64,
}

/// The worst that one priority can meet.
#[derive(Clone, Copy)]
pub(super) struct Worst {
    /// The highest level of its own queue and bucket.
    pub(super) level: f64,
    pub(super) delay: f64,
    /// Whether some phases bring it about, so that it is more than an upper bound.
    pub(super) is_reached: bool,
}

/// `None` if the `curves` can outrun the `service` for ever.
fn worst(curves: &[Curve], service: Service) -> Option<Worst> {
    let (burstiness, rate) = curves.iter().fold((0.0, 0.0), |(all, rate), own| (all + own.burstiness, rate + own.rate));
    if service.rate <= 0.0 || rate > service.rate && !is_full(rate / service.rate) {
        return None;
    }
    let periods = || curves.iter().filter_map(|curve| Some(curve.bursts?.1));
    let common = periods()
        .reduce(f64::max)
        .filter(|longest| periods().all(|own| steps(*longest, own).1 - own >= longest * (1.0 - TIE)));
    let mut found = Worst { level: 0.0, delay: 0.0, is_reached: curves.iter().all(Curve::is_reached) };
    let mut note = |time: f64, bytes: f64| {
        found.level = found.level.max(bytes - service.rate * (time - service.latency).max(0.0));
        found.delay = found.delay.max(service.latency + bytes / service.rate - time);
    };
    let mut time = 0.0;
    for _ in 0..MOST_CORNERS {
        let values = curves.iter().map(|curve| curve.at(time));
        let (bytes, next) =
            values.fold((0.0, f64::INFINITY), |(all, next), (own, corner)| (all + own, next.min(corner)));
        note(time, bytes);
        let next = if time < service.latency { next.min(service.latency) } else { next };
        // Packets are served by the next corner if there is time for them; a fluid must have been served at this one.
        let served_by = if curves.iter().all(|curve| curve.stream.packet.is_some() && curve.bursts.is_some()) {
            next
        } else {
            time
        };
        let has_drained = served_by > 0.0 && bytes <= service.rate * (served_by - service.latency);
        if has_drained || next.is_infinite() || common.is_some_and(|period| time > service.latency + period) {
            return Some(found);
        }
        time = next;
    }
    note(time.max(service.latency), burstiness + rate * time.max(service.latency));
    Some(Worst { is_reached: false, ..found })
}

/// The worst case of each priority, from the highest. It has one if it and all above it are periodic or always ON.
pub(super) fn worst_cases(traffic: &Traffic) -> Vec<Option<Worst>> {
    let of_rank = |rank: usize| {
        let curves = |ranks: std::ops::Range<usize>| {
            traffic
                .streams
                .iter()
                .filter(|stream| ranks.contains(&stream.rank))
                .map(Curve::new)
                .collect::<Option<Vec<_>>>()
        };
        let (higher, own) = (curves(0..rank)?, curves(rank..rank + 1)?);
        let lower = traffic.streams.iter().filter(|stream| stream.rank > rank);
        let ahead =
            lower.map(Stream::wire_packet).fold(0.0, f64::max) + higher.iter().map(|own| own.burstiness).sum::<f64>();
        let rate = 1.0 - higher.iter().map(|own| own.rate).sum::<f64>();
        let found = worst(&own, Service { rate, latency: ahead / rate })?;
        Some(Worst {
            delay: (found.delay - traffic.bucket).max(0.0),
            is_reached: found.is_reached && rank == 0,
            ..found
        })
    };
    (0..traffic.ranks).map(of_rank).collect()
}
