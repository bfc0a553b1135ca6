//! One output at a given load, by level crossing on two M/G/1-type chains: the cells Q in its buffer, and the packets H
//! that wait for it. With n = min(H + new, No - (Q - 1)+) of them moving a cell, Q' = (Q - 1)+ + n.
//!
//! While the buffer has room every waiting packet moves a cell, so the content climbs as it would under infinitely many
//! ON/OFF sources, and falls only when no packet wants the output. Once it is full, one cell moves a slot, and the
//! packets form a queue of their own that falls by at most one. Both are solved by balancing the flow across each cut.
//! See the switch paper, and Ramaswami (1988), in docs/models.md.

use super::Switch;
use crate::error::{Error, ErrorKind, Result};
use crate::models::lock_step;
use crate::numeric::{
    Budget, Depth, Ramaswami, SCALE, TransitionMatrix, Weights, axpy, convolve, dot, flushed, increasing_root,
    suffix_sums,
};
use crate::solution::{Detail, LISTED_DOWN_TO, Meter};
use crate::traffic::{Law, Pgf};

/// The two marginal laws, each adding up to 1.
pub(super) struct Marginals {
    pub(super) cells: Weights,
    pub(super) packets: Weights,
}

struct Output {
    load: f64,
    mean_packet: f64,
    room: usize,
    /// The chance of each number of new packets in a slot.
    new: Vec<f64>,
    /// Of `n` packets that each moved a cell, the chance that each number has more.
    going_on: Vec<Vec<f64>>,
}

pub(super) fn marginals(model: &Switch, load: f64, meter: &mut Meter) -> Result<Marginals> {
    let output = Output::new(model, load, meter.depth)?;
    let mut cells = Vec::new();
    let mut moving = vec![0.0; output.going_on.len()];
    let mut packets = output.solve(meter, |weights| {
        cells.push(weights.iter().sum());
        axpy(&mut moving, 1.0, weights);
    })?;
    cells.push(packets.total());
    packets.add_head(&output.waiting(&moving));
    Ok(Marginals { cells: Weights::from(cells).normalised(), packets: packets.normalised() })
}

pub(super) fn joint_law(model: &Switch, load: f64) -> Result<Vec<Vec<f64>>> {
    let output = Output::new(model, load, Depth::Listed)?;
    let mut rows = Vec::new();
    let full = output
        .solve(&mut Meter::silent(Detail::Metrics), |weights| rows.push(Weights::from(output.waiting(weights))))?;
    rows.push(full);
    let total: f64 = rows.iter().map(Weights::total).sum();
    let listed = |mut row: Weights| {
        let length = row.quantile(LISTED_DOWN_TO * total / row.total().max(f64::MIN_POSITIVE)) + 1;
        row.cut_from(length);
        row.head().iter().map(|weight| weight / total).collect()
    };
    Ok(rows.into_iter().map(listed).collect())
}

impl Output {
    fn new(model: &Switch, load: f64, depth: Depth) -> Result<Self> {
        let mean_packet = model.mean_packet;
        let rate = load / model.mean_packet;
        // The most packets that are ever at the heads while the buffer has room, even on the way to its deepest tail.
        let length = Pgf::from(&Law::Geometric { mean: mean_packet });
        let excess = |t: f64| rate * length.cumulant(t).0.exp_m1() / t - 1.0;
        let tilt = if rate > 0.0 { increasing_root(excess, load - 1.0, (1.0 - load) / mean_packet)? } else { None };
        let busiest = tilt
            .map(|tilt| length.cumulant(tilt))
            .map_or(load, |(value, slope)| (rate * value.exp() * slope).min(300.0));
        let felt = if depth == Depth::Far { f64::INFINITY } else { 0.0 };
        let most = Pgf::poisson(busiest).table(felt)?.len().min(Pgf::poisson(load).table(f64::INFINITY)?.len()).max(3);
        let mut going_on = vec![vec![1.0]];
        (1..most)
            .for_each(|n| going_on.push(convolve(&going_on[n - 1], &[1.0 / mean_packet, 1.0 - 1.0 / mean_packet])));
        Ok(Self {
            load,
            mean_packet,
            room: model.output_buffer as usize,
            new: Pgf::poisson(rate).table(f64::INFINITY)?,
            going_on,
        })
    }

    /// The weights of the packets left waiting, from those of the packets that moved.
    fn waiting(&self, moving: &[f64]) -> Vec<f64> {
        let mut waiting = vec![0.0; self.going_on.len()];
        moving.iter().zip(&self.going_on).for_each(|(&weight, law)| axpy(&mut waiting, weight, law));
        waiting
    }

    /// Shows `visit` each level under the top, as the weights of the packets that moved. Returns the weights of the
    /// packets that wait at a full buffer.
    fn solve(&self, meter: &mut Meter, mut visit: impl FnMut(&[f64])) -> Result<Weights> {
        let most = self.going_on.len();
        let new = &self.new[..self.new.len().min(most)];
        let row = |(from, law): (usize, &Vec<f64>)| {
            convolve(law, new).into_iter().enumerate().map(move |(to, chance)| (from, to, chance))
        };
        let moves = TransitionMatrix::dense(most, self.going_on.iter().enumerate().flat_map(row));
        let mut recursion = Ramaswami::new(moves, &(0..most).collect::<Vec<_>>(), meter)?.ok_or_else(lock_step)?;
        meter.begin("filling the output buffer", 0.0);

        let mut filling = vec![0.0; most];
        let mut fill = |room: usize, wanting: &[f64]| {
            for (held_back, &weight) in wanting.iter().skip(room).enumerate() {
                axpy(&mut filling[held_back..], weight, &self.going_on[room]);
            }
        };
        visit(&[SCALE]);
        if self.room == 1 {
            fill(1, &new.iter().map(|chance| SCALE * chance).collect::<Vec<_>>());
        }
        for level in 1..self.room {
            recursion.next_level(meter)?;
            visit(recursion.weights());
            fill(self.room - level + 1, recursion.flow());
        }
        self.full_buffer(&filling)
    }

    /// The weights of the waiting packets at a full buffer, given the flow with which each number first finds it full.
    fn full_buffer(&self, filling: &[f64]) -> Result<Weights> {
        /// The counts in a row that must fall by the pole's ratio before it takes over.
        const AGREEING: usize = 8;
        /// The other poles are those of a Poisson law, and die out within a few dozen counts.
        const MOST_COUNTS: usize = 10_000;
        let ends = 1.0 / self.mean_packet;
        let rate = self.load / self.mean_packet;
        let entering = suffix_sums(filling);
        let more = suffix_sums(&self.new);
        let at_least = |count: usize| more.get(count).copied().unwrap_or(0.0);
        // The chance that the packets grow by more than k in a slot, from the largest k down to 0.
        let growing: Vec<f64> =
            (0..more.len()).rev().map(|k| (1.0 - ends) * at_least(k + 1) + ends * at_least(k + 2)).collect();
        let leaving =
            |t: f64| if t < 1.0 { (ends * (-t).exp_m1()).ln_1p() } else { (1.0 - ends + ends * (-t).exp()).ln() };
        let decay = increasing_root(|t| (rate * t.exp_m1() + leaving(t)) / t, rate - ends, 1.0 - self.load)?;
        let ratio = decay.map_or(0.0, |decay| (-decay).exp());

        let mut weights = vec![entering[0] / self.new[0]];
        let mut agreeing = 0;
        while agreeing < AGREEING {
            if weights.len() > MOST_COUNTS {
                let message = "the law of the waiting packets did not settle on its tail; use less extreme values";
                return Err(Error::new(ErrorKind::NotConverged, message));
            }
            let count = weights.len();
            let reach = weights.len().min(growing.len());
            let up =
                dot(&weights[count - reach..], &growing[growing.len() - reach..]) + entering.get(count).unwrap_or(&0.0);
            let weight = flushed(up / (self.new[0] * ends));
            // The allowance for rounding grows with the count, so that the test cannot hang on the last bits.
            let tolerance = 1e-13 * (1.0 + count as f64 / 64.0);
            let settled = weight == 0.0 || (weight - ratio * weights[count - 1]).abs() <= tolerance * weight;
            let settled = settled && count >= entering.len();
            agreeing = if settled { agreeing + 1 } else { 0 };
            weights.push(weight);
        }
        Ok(Weights::new(weights, decay))
    }
}
