//! Every route of every model, forced in turn and held against the others.
//!
//! Each case is also solved at [`Depth::Far`], where nothing is cut short for being past the listing. So a model with one
//! route is still tested against itself without its short cuts.

use std::collections::BTreeSet;

use rand::{Rng as _, SeedableRng};

use super::{Case, Study};
use crate::models::Method;
use crate::numeric::{Depth, PROMISED};
use crate::solution::{Detail, Meter, Solution};
use crate::traffic::Rng;

/// A route that would take more multiply-adds than this is not forced, which keeps the test to seconds.
const AFFORDABLE: f64 = 3e8;

struct Draw(Rng);

impl Draw {
    /// Evenly in the logarithm.
    fn size(&mut self, least: f64, most: f64) -> f64 {
        self.0.random_range(least.ln()..most.ln()).exp()
    }

    fn whole(&mut self, least: f64, most: f64) -> f64 {
        self.size(least, most).round()
    }

    /// A load, and a buffer as a field: mostly light to heavy, and sometimes overloaded.
    fn load_and_buffer(&mut self, most: f64) -> (f64, String) {
        let buffer = format!("buffer: {}", self.whole(2.0, most));
        match self.0.random_range(0..6) {
            0 => (self.size(1.01, 1.3), buffer),
            1 | 2 => (1.0 - self.size(0.03, 0.9), String::new()),
            _ => (1.0 - self.size(0.01, 0.95), buffer),
        }
    }

    fn admission(&mut self) -> String {
        let ((load, buffer), gap) = (self.load_and_buffer(200.0), self.whole(4.0, 120.0));
        let call = if self.0.random_bool(0.2) { format!("Geometric(mean: {gap})") } else { format!("Fixed({gap})") };
        format!("Admission(call: {call}, background: Poisson(mean: {}), {buffer})", (load - 1.0 / gap).max(0.01))
    }

    fn on_off(&mut self) -> String {
        let ((load, buffer), count) = (self.load_and_buffer(300.0), self.whole(3.0, 200.0));
        let fast =
            format!("(count: {count}, total_load: {}, on: Geometric(mean: {}))", 0.8 * load, self.size(1.0, 8.0));
        let slow = format!("(count: 2, total_load: {}, on: Geometric(mean: {}))", 0.2 * load, self.size(2.0, 80.0));
        format!("OnOff(sources: [{fast}, {slow}], {buffer})")
    }

    fn periodic(&mut self) -> String {
        let ((load, buffer), period) = (self.load_and_buffer(600.0), self.whole(3.0, 40.0));
        let largest = (2.0 * load * period).ceil() + 1.0;
        let mean = (4.0 * load - (largest + 1.0) / 2.0 / period).max(0.01);
        format!(
            "Periodic(batch: Uniform(min: 1, max: {largest}), period: {period}, speedup: 4, background: Poisson(mean: {mean}), {buffer})"
        )
    }

    fn markov(&mut self) -> String {
        let ((load, buffer), servers, leaves) =
            (self.load_and_buffer(500.0), self.whole(6.0, 24.0), self.size(1e-3, 0.3));
        let phase = |own: usize| {
            let next: Vec<f64> = (0..3).map(|to| if to == own { 1.0 - leaves } else { leaves / 2.0 }).collect();
            format!("(arrivals: Poisson(mean: {}), next: {next:?}),", load * servers * (own + 2) as f64 / 3.0)
        };
        format!("Markov(phases: [{}], servers: {servers}, {buffer})", (0..3).map(phase).collect::<String>())
    }

    fn switch(&mut self) -> String {
        format!("Switch(mean_packet: {}, output_buffer: {})", self.size(1.0, 30.0), self.whole(1.0, 60.0))
    }

    fn overload(&mut self) -> String {
        let (room, load) = (self.whole(3.0, 60.0), self.size(0.1, 0.9));
        format!("Overload(capacity: {room}, bursts: [(arrival_rate: {}, mean_duration: 1, cell_rate: 1)])", load * room)
    }

    fn port(&mut self) -> String {
        let (load, buffer) = self.load_and_buffer(3000.0);
        let mut class = |count: f64, peak: f64| {
            format!(
                "(count: {count}, peak_rate: {peak}, total_rate: {}, burst: {}),",
                load / 2.0,
                self.size(1.0, 3000.0)
            )
        };
        format!("Port(rate: 1, senders: [{}{}], {buffer})", class(2.0, 0.7), class(50.0, 0.3))
    }
}

/// The answer by the `forced` route at this `depth`, and the routes that applied.
fn solved(case: &Case, forced: Option<&'static str>, depth: Depth) -> (Option<Solution>, Vec<(&'static str, f64)>) {
    let mut meter = Meter::silent(Detail::Full);
    (meter.forced, meter.depth) = (forced, depth);
    (case.solve_by(Method::Auto, &mut meter).ok(), meter.offered)
}

#[track_caller]
fn assert_agree(got: &Solution, want: &Solution, model: &str) {
    let assert_near = |what: &str, own: f64, other: f64| {
        let routes = [got.route, want.route];
        assert!((own - other).abs() <= PROMISED * other, "{what}: {own:e} and {other:e} by {routes:?} in {model}");
    };
    for (got, want) in got.metrics().iter().zip(want.metrics()) {
        assert_near(got.key(), got.value().unwrap_or(0.0), want.value().unwrap_or(0.0));
    }
    for (got, want) in got.distributions().iter().zip(want.distributions()).filter(|(own, _)| own.pmf().is_some()) {
        let listed = got.tail().iter().zip(want.tail()).filter(|(_, want)| **want >= Depth::Listed.least_tail());
        listed.for_each(|(own, other)| assert_near(got.key(), *own, *other));
    }
}

#[test]
fn every_route_that_applies_gives_the_same_answer() {
    let makers =
        [Draw::admission, Draw::on_off, Draw::periodic, Draw::markov, Draw::switch, Draw::overload, Draw::port];
    let (mut draw, mut compared) = (Draw(Rng::seed_from_u64(1)), BTreeSet::new());
    for make in makers.iter().cycle().take(makers.len() * crate::seeded(24).cases as usize) {
        let model = make(&mut draw);
        let case = &Study::parse(&format!("(cases: [(model: {model})])")).unwrap().cases[0];
        let (Some(usual), offered) = solved(case, None, Depth::Listed) else { continue };
        let affordable = offered.iter().filter(|(_, cost)| *cost < AFFORDABLE);
        let forced = affordable.map(|(route, _)| (Some(*route), Depth::Listed));
        let uncut = offered.first().filter(|(_, cost)| *cost < AFFORDABLE / 30.0).map(|_| (None, Depth::Far));
        for other in forced.chain(uncut).filter_map(|(route, depth)| solved(case, route, depth).0) {
            if !other.approximate && !usual.approximate {
                assert_agree(&other, &usual, &model);
                compared.insert((case.model.name(), other.route));
            }
        }
    }
    let wanted = [
        ("Admission", &["level elimination", "first passage", "gap by gap"][..]),
        ("OnOff", &["level by level", "transform"]),
        ("Periodic", &["level elimination", "aggregation"]),
        ("Markov", &["level elimination", "level doubling", "transient"]),
        ("Markov", &["trimmed elimination", "binned doubling"]),
        ("Switch", &["root search"]),
        ("Overload", &["Wiener-Hopf"]),
        ("Port", &["slab doubling", "every state"]),
    ];
    for (model, route) in wanted.iter().flat_map(|(model, routes)| routes.iter().map(move |route| (*model, *route))) {
        assert!(compared.contains(&(model, route)), "{model} was never solved by {route}");
        assert!(include_str!("../explain/routes.txt").contains(&format!(": {route}\n")), "{route} is not explained");
    }
}
