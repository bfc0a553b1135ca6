//! One path: a past that is drawn backward under a tilt, and the queue run forward through it.

use rand::SeedableRng;

use super::super::agenda::Agenda;
use super::super::queue::{BURST_WORK, Queue, Recording};
use super::super::source::Source;
use super::super::tally::{Recorder, Seen};
use crate::models::port::streams::Traffic;
use crate::traffic::Rng;

#[derive(Clone, Copy)]
struct Burst {
    /// How long before the path's end it began.
    age: f64,
    size: f64,
    stream: usize,
}

/// Where one stream's bursts go as they are drawn. Their ages count back from the start of its tilt, its origin.
pub(super) struct Past<'a, 'b> {
    pub(super) rng: Rng,
    /// How far back the path goes.
    pub(super) span: f64,
    stream: usize,
    speed: f64,
    origin: f64,
    bursts: &'a mut Vec<Burst>,
    /// What goes on from the origin, if that is not the path's end.
    onward: Option<&'a mut Source<'b>>,
}

impl Past<'_, '_> {
    #[inline]
    pub(super) fn add(&mut self, size: f64, age: f64) {
        if age - size / self.speed < self.span {
            self.bursts.push(Burst { age: self.origin + age, size, stream: self.stream });
        }
    }

    /// Adds a burst that is its sender's latest at the origin.
    #[inline]
    pub(super) fn add_latest(&mut self, size: f64, age: f64) {
        self.onward.iter_mut().for_each(|source| source.admit(size, age));
        self.add(size, age);
    }
}

/// Keeps each stream's running bytes, and within the window all else that is seen.
struct Log {
    bytes: Vec<f64>,
    is_open: bool,
    seen: Vec<Seen>,
}

impl Recorder for Log {
    #[inline(always)]
    fn record(&mut self, seen: Seen) {
        match seen {
            Seen::Offered { stream, amounts } => self.bytes[stream] += amounts[0],
            _ if self.is_open => self.seen.push(seen),
            _ => {}
        }
    }
}

/// The working space of one path after another.
pub(super) struct Path<'a> {
    traffic: &'a Traffic,
    span: f64,
    queue: Queue<'a>,
    sources: Vec<Source<'a>>,
    bursts: Vec<Burst>,
    ends: Agenda<()>,
    log: Log,
    /// Each stream's running bytes at each mark.
    pub(super) bytes: Vec<f64>,
}

impl<'a> Path<'a> {
    pub(super) fn new(traffic: &'a Traffic, span: f64) -> Self {
        Self {
            traffic,
            span,
            queue: Queue::new(traffic, Recording::EveryPacket),
            sources: traffic.streams.iter().map(Source::new).collect(),
            bursts: Vec::new(),
            ends: Agenda::default(),
            log: Log { bytes: vec![0.0; traffic.streams.len()], is_open: false, seen: Vec::new() },
            bytes: Vec::new(),
        }
    }

    /// Adds the bursts that the source of `stream` starts from so far `back` until the path's end.
    fn go_on(&mut self, stream: usize, mut back: f64) {
        loop {
            let (gap, size) = self.sources[stream].next();
            back -= gap;
            if back <= 0.0 {
                return;
            }
            self.bursts.push(Burst { age: back, size, stream });
        }
    }

    pub(super) fn draw_plain(&mut self, stream: usize, mut rng: Rng) {
        self.sources[stream]
            .begin(&mut rng, |size, age| self.bursts.push(Burst { age: self.span + age, size, stream }));
        self.go_on(stream, self.span);
    }

    /// Lets `draw` give the past of `stream` up to so far back as its `origin`, and goes on plainly from there.
    pub(super) fn draw_tilted(
        &mut self,
        stream: usize,
        origin: f64,
        mut rng: Rng,
        draw: impl FnOnce(&mut Past, &mut Agenda<()>) -> f64,
    ) -> f64 {
        let mut onward = Some(&mut self.sources[stream]).filter(|_| origin > 0.0);
        onward.iter_mut().for_each(|source| source.reset(&mut Rng::from_rng(&mut rng)));
        let (span, speed) = (self.span - origin, self.traffic.streams[stream].speed);
        let log_ratio =
            draw(&mut Past { rng, span, stream, speed, origin, bursts: &mut self.bursts, onward }, &mut self.ends);
        if origin > 0.0 && log_ratio.is_finite() {
            self.sources[stream].ready();
            self.go_on(stream, origin);
        }
        log_ratio
    }

    /// Runs an empty queue through the bursts that were drawn, and forgets them. Returns the work that the path took.
    pub(super) fn run(&mut self, marks: &[f64], window: f64) -> f64 {
        self.bursts.sort_unstable_by_key(|burst| std::cmp::Reverse(burst.age.to_bits()));
        self.queue.reset(0.0);
        self.bytes.clear();
        self.log.bytes.fill(0.0);
        self.log.seen.clear();
        self.log.is_open = false;
        let (mut back, mut bursts) = (self.span, self.bursts.iter().peekable());
        let mut pass_to = |age: f64, queue: &mut Queue, log: &mut Log| {
            let mut left = back - age;
            while left > 0.0 {
                left -= queue.pass(left, log);
            }
            back = back.min(age);
        };
        for &mark in marks {
            while let Some(burst) = bursts.next_if(|burst| burst.age > mark) {
                pass_to(burst.age, &mut self.queue, &mut self.log);
                self.queue.start(burst.stream, burst.size, (burst.age - self.span).max(0.0));
            }
            pass_to(mark, &mut self.queue, &mut self.log);
            self.bytes.extend_from_slice(&self.log.bytes);
            if mark == window || mark == 0.0 {
                self.queue.settle(&mut self.log);
                self.log.is_open = true;
            }
        }
        let work = 2.0 * BURST_WORK * self.bursts.len() as f64 + BURST_WORK / 4.0 * marks.len() as f64;
        self.bursts.clear();
        work + self.queue.take_work(self.traffic)
    }

    /// What happened within the window.
    pub(super) fn seen(&self) -> &[Seen] {
        &self.log.seen
    }
}
