//! The saturation throughput under head-of-line blocking: the load x at which the busiest inputs always have a packet at
//! their head. For even traffic that is x/B + h(x) = 1, where h is the mean number waiting for one output. It is solved by
//! Brent's method, and the calls with priority follow Erlang's loss formula.
//!
//! See Karol, Hluchyj and Morgan (1987) and the switch paper, in docs/models.md.

use super::output::{Marginals, marginals};
use super::*;
use crate::error::{Error, ErrorKind};
use crate::numeric::{Budget, Weights, brent};
use crate::solution::{Detail, Event, Iterate, Metric, Progress, Stop};
use crate::text::significant;

pub(super) const ROUTE: &str = "root search";

/// The relative width to which the throughput is found. The mean that it rests on is no more accurate.
const ROOT_TOLERANCE: f64 = 1e-14;

impl Streams {
    /// Erlang's blocking probability, and the share of the link that the calls carry.
    fn blocking_and_load(&self) -> (f64, f64) {
        let (mut blocking, mut accepted) = (1.0, 0.0);
        for calls in (1..=self.max_calls).map(|calls| calls as f64) {
            let overflow = self.erlangs * blocking;
            blocking = overflow / (calls + overflow);
            accepted = calls / (calls + overflow);
        }
        (blocking, self.peak_rate * self.erlangs * accepted)
    }
}

impl Switch {
    /// Each kind of output's share of the ports, and its load where the mean is 1. The hot kind is first.
    fn outputs(&self) -> Vec<(f64, f64)> {
        match (self.skew, self.spread()) {
            (Some(Skew::Outputs { .. }), Spread { share, hot, cold }) if share < 1.0 => {
                vec![(share, hot), (1.0 - share, cold)]
            }
            _ => vec![(1.0, 1.0)],
        }
    }

    /// The share of the link that the streams leave.
    fn left_by_streams(&self) -> f64 {
        1.0 - self.streams.map_or(0.0, |streams| streams.blocking_and_load().1)
    }

    /// The share of the time that a busiest input has a packet at its head, at the mean `load`.
    fn occupancy(&self, load: f64, meter: &mut Meter) -> Result<f64> {
        let mut waiting = 0.0;
        for (share, weight) in self.outputs() {
            waiting += share * marginals(self, load * weight, meter)?.packets.mean();
        }
        let hot = if let Some(Skew::Inputs { .. }) = self.skew { self.spread().hot } else { 1.0 };
        Ok(hot * load / self.mean_packet + if self.as_published { waiting } else { hot * waiting })
    }

    /// The answer, were `limit` the maximum throughput without streams.
    fn answer(&self, limit: f64, meter: &mut Meter) -> Result<Solution> {
        let left = self.left_by_streams();
        let mut solution = meter.solution(ROUTE);
        if let Some(offered) = self.offered_load.filter(|&offered| offered > limit * left) {
            let most = significant(limit * left, 6);
            let message = format!(
                "unstable: offered_load {offered} is above the maximum throughput of {most}; lower it, or leave it out"
            );
            return Err(Error::new(ErrorKind::Unstable, message));
        }
        let load = self.offered_load.map_or(limit, |offered| offered / left);
        // The root's own error counts as the load's rounding does, at the hottest output.
        meter.concede(ROOT_TOLERANCE / (1.0 - load * self.outputs()[0].1));
        let ports =
            self.outputs().into_iter().map(|(share, weight)| Ok((share, marginals(self, load * weight, meter)?)));
        let ports: Vec<(f64, Marginals)> = ports.collect::<Result<_>>()?;
        let mean =
            |law: fn(&Marginals) -> &Weights| ports.iter().map(|(share, port)| share * law(port).mean()).sum::<f64>();
        solution.put(MAX_THROUGHPUT, limit * left);
        solution.put(LOAD, load * left);
        solution.put(MEAN_OUTPUT_QUEUE, mean(|port| &port.cells));
        solution.put(MEAN_HEAD_OF_LINE, mean(|port| &port.packets));
        if let Some(streams) = self.streams {
            let (blocking, carried) = streams.blocking_and_load();
            solution.put(STREAM_THROUGHPUT, carried);
            solution.put_rare(STREAM_BLOCKING, blocking, Event::possible_if(streams.erlangs > 0.0));
            solution.notes.push("the queues are those of the packets, in the slots that the streams leave".to_owned());
        }
        if self.as_published && matches!(self.skew, Some(Skew::Inputs { .. })) {
            solution.warn("the published equation for hot inputs overstates the throughput; remove `as_published` for the right one");
        }
        if LAWS.iter().any(|law| solution.wants(law)) {
            let mixed = |law: fn(&Marginals) -> &Weights| {
                Weights::mixture(ports.iter().map(|(share, port)| (*share, law(port))), meter.depth)
            };
            solution.put_law(OUTPUT_QUEUE, mixed(|port| &port.cells));
            solution.put_law(HEAD_OF_LINE, mixed(|port| &port.packets));
            if let [(_, hot), _] = &ports[..] {
                solution.put_law(HOT_OUTPUT_QUEUE, hot.cells.clone());
                solution.put_law(HOT_HEAD_OF_LINE, hot.packets.clone());
            }
        }
        Ok(solution)
    }
}

pub(super) fn solve(model: &Switch, meter: &mut Meter) -> Result<Solution> {
    // Here the hot outputs are always busy, and the packets that wait for them grow without bound.
    let ceiling = 1.0 / model.outputs()[0].1;
    let (left, mut iteration) = (model.left_by_streams(), 0);
    let excess = |load: f64| {
        let excess = if load < ceiling * (1.0 - 10.0 * ROOT_TOLERANCE) {
            model.occupancy(load, meter)? - 1.0
        } else {
            f64::INFINITY
        };
        iteration += 1;
        let estimate = Metric::new(MAX_THROUGHPUT, Some(load * left));
        let preview = || model.answer(load, &mut Meter::silent(Detail::Full)).ok();
        meter.report(Progress::Step(Iterate {
            method: ROUTE,
            iteration,
            residual: excess.abs(),
            remaining: None,
            estimate,
            work: None,
            preview: &preview,
        }))?;
        Ok(excess)
    };
    let limit = brent(excess, (0.0, -1.0), (ceiling, f64::INFINITY), ROOT_TOLERANCE)?;
    let mut solution = model.answer(limit, meter)?;
    solution.stop = Stop::Converged(iteration);
    Ok(solution)
}
