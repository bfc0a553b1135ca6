//! The routes to the content of a buffer that a Markov chain feeds: elimination level by level, doubling a slab of levels, and
//! following the transient. The first two also come in a form that takes short cuts, and then checks that it could.
//!
//! Where the tail falls slowly, as `e^(-γx)` with γ under [`SLOW_DECAY`], long queues come of long busy spells and not of rare
//! batches. The short cuts then drop batches rarer than [`RARE_BATCH`], and gather the jumps across a cut in bins to within
//! [`BINNING_ERROR`]. Both errors are shares of `e^(-γx)`, and not of the answer. So the answer is kept only if it is at least
//! [`LEAST_COEFFICIENT`] times `e^(-γx)`, at the buffer and at the end of the listing. A short buffer under a rare and
//! lasting phase fails that test, and is solved by a route with no short cuts.

use std::cell::Cell;

use super::chain::Chain;
use super::tail::shortened;
use super::transient::Transient;
use crate::error::Result;
use crate::models::route::{Attempt, Chosen, Route, choose};
use crate::models::{ELIMINATION, ample_size, is_out_of_reach};
use crate::numeric::{
    Binning, Budget, Depth, DoubledWalk, LARGEST_EXPONENT, ModulatedWalk, PROMISED, Weights, stationary, suffix_sums,
};
use crate::solution::Meter;

const DOUBLING: &str = "level doubling";
const TRANSIENT: &str = "transient";

/// The routes that take short cuts.
const TRIMMED: &str = "trimmed elimination";
const BINNED: &str = "binned doubling";

/// The elimination settles within about so many e-folds of the tail, and doubling crosses about half as many.
const SETTLING: f64 = 35.0;

/// A multiply-add of the elimination takes about as long as so many of doubling, whose products are square.
const SLOWER: f64 = 3.0;

/// The elimination also records each state's inflow in fresh memory, at the price of so many multiply-adds a number.
const RECORDING: f64 = 500.0;

/// Eliminating a level of fewer multiply-adds than this is quicker than pricing the other routes.
const CHEAP_LEVEL: f64 = 2000.0;

/// Arrivals rarer than this cannot show in a tail that is listed to 1e-20, even if their effect lasts 1e9 slots: that is
/// 1e-20 times a tenth of the promise, over 1e9.
const UNSEEN: f64 = Depth::Listed.least_tail() * PROMISED / 10.0 / 1e9;

/// The decay γ, in e-folds a cell, under which the short cuts are tried. A steeper tail is short, and cheap without them.
const SLOW_DECAY: f64 = 0.2;

/// The error that binning may give any tail of a jump, as a share of the chance of that jump. It is as small as the
/// skeleton of a Hankel matrix can be found in doubles, a few hundred roundings.
const BINNING_ERROR: f64 = 1e-13;

/// A batch is dropped if its chance, times e^(γ·its surplus), is under this. A thousand such sizes then cost no more than
/// binning does.
const RARE_BATCH: f64 = BINNING_ERROR / 1e3;

/// The least share of `e^(-γx)` that an answer may be and keep the short cuts' error to a hundredth of the promise.
const LEAST_COEFFICIENT: f64 = BINNING_ERROR / (PROMISED / 100.0);

/// Binning also moves the drift by about its tolerance, and so the tail by that times the slots that a long queue takes to
/// drain. The tolerance is tightened to keep that product under this.
const DRIFT_ERROR: f64 = PROMISED / 50.0;

/// A buffer, its servers, and the chain that feeds it.
pub(super) struct FedBuffer<'a> {
    pub(super) chain: &'a Chain,
    /// The law of each phase's arrivals.
    pub(super) tables: Vec<Vec<f64>>,
    pub(super) servers: usize,
    pub(super) buffer: Option<usize>,
}

/// Weights on one scale.
pub(super) struct Laws {
    pub(super) content: Weights,
    /// The accepted cells, by their place in the queue. Place n is sent within ceil(n / servers) slots.
    pub(super) places: Weights,
    pub(super) lost: f64,
}

/// How the queue drifts: its load, and the e-folds a cell by which its tail falls.
#[derive(Clone, Copy)]
struct Drift {
    load: f64,
    decay: f64,
}

/// Gives the laws, or `None` if the method proves not to suit the chain.
type Solver<'a> = Box<dyn Fn(&mut Meter) -> Result<Option<Laws>> + 'a>;

/// A route, before the check that its short cuts may need.
struct Method<'a> {
    name: &'static str,
    cost: f64,
    solve: Solver<'a>,
}

impl FedBuffer<'_> {
    pub(super) fn laws(mut self, load: f64, meter: &mut Meter) -> Result<Chosen<Laws>> {
        if self.level_cost() < CHEAP_LEVEL {
            return choose(
                [Route::new(ELIMINATION, 0.0, |meter| self.by_elimination(meter).map(Attempt::exact))],
                meter,
            );
        }
        // Over load 1 only the sign is used.
        let decay = if load < 1.0 { self.chain.decay(self.servers) } else { -f64::MIN_POSITIVE };
        self.buffer = self.buffer.filter(|&size| !is_out_of_reach(size, decay, self.longest()));
        let (depth, drift) = (meter.depth, Drift { load, decay });
        let trimmed = (depth == Depth::Listed && decay < SLOW_DECAY).then(|| self.shortened(decay, RARE_BATCH));
        let binning = Some(self.binning(drift));
        let is_trimmed = trimmed.as_ref().is_some_and(|trimmed| trimmed.tables != self.tables);
        if depth == Depth::Listed && self.buffer.is_none() {
            self = self.shortened(0.0, UNSEEN);
        }

        // The routes with short cuts all give one answer, so when it fails the check, none of the others is run.
        let has_failed = Cell::new(false);
        let checked = |solve: &dyn Fn(&mut Meter) -> Result<Option<Laws>>, meter: &mut Meter| {
            let laws = if has_failed.get() { None } else { solve(meter)? };
            has_failed
                .set(has_failed.get() || laws.as_ref().is_some_and(|laws| !self.is_near_exponential(laws, decay)));
            Ok(Attempt::exact(laws.filter(|_| !has_failed.get())))
        };
        let mut routes = Vec::new();
        for method in self.methods(drift, None, depth) {
            routes.push(Route::new(method.name, method.cost, move |meter| (method.solve)(meter).map(Attempt::exact)));
        }
        if let Some(trimmed) = &trimmed {
            let [elimination, doubling, _] = trimmed.methods(drift, binning, depth);
            let cost = is_trimmed.then_some(elimination.cost);
            routes.push(Route::new(TRIMMED, cost, move |meter| checked(&elimination.solve, meter)));
            routes.push(Route::new(BINNED, doubling.cost, move |meter| checked(&doubling.solve, meter)));
        }
        choose(routes, meter)
    }

    fn binning(&self, Drift { load, decay }: Drift) -> Binning {
        let e_folds = self.buffer.map_or(-Depth::Listed.least_tail().ln(), |_| LARGEST_EXPONENT);
        let draining = e_folds / (self.servers as f64 * (1.0 - load).abs());
        let slots = draining.min(self.buffer.map_or(f64::MAX, |size| size as f64));
        Binning { tolerance: BINNING_ERROR.min(DRIFT_ERROR / slots), tilt: decay.max(0.0) }
    }

    /// Whether the loss, and the tail at the end of its listing, are near enough to `e^(-decay·x)` for the short cuts.
    fn is_near_exponential(&self, laws: &Laws, decay: f64) -> bool {
        let is_near = |tail: f64, level: usize| tail.ln() + decay * level as f64 > LEAST_COEFFICIENT.ln();
        let least = Depth::Listed.least_tail();
        let listed = laws.content.quantile(least);
        self.buffer.is_none_or(|size| is_near(laws.lost / laws.places.total(), size))
            && (self.buffer == Some(listed) || is_near(least, listed))
    }

    fn shortened(&self, tilt: f64, least: f64) -> Self {
        Self { tables: self.tables.iter().map(|table| shortened(table, self.servers, tilt, least)).collect(), ..*self }
    }

    fn longest(&self) -> usize {
        self.tables.iter().map(Vec::len).max().unwrap_or(1)
    }

    /// The most cells left after a slot's service.
    fn top(&self) -> Option<usize> {
        self.buffer.map(|size| size.saturating_sub(self.servers))
    }

    /// The multiply-adds to eliminate one level.
    fn level_cost(&self) -> f64 {
        let reach = |levels: usize| (levels.min(self.top().unwrap_or(usize::MAX)) + 1) as f64;
        (self.tables.len() as f64).powi(3) * reach(self.servers) * reach(self.longest().saturating_sub(self.servers))
    }

    /// The three methods, priced.
    fn methods(&self, drift: Drift, binning: Option<Binning>, depth: Depth) -> [Method<'_>; 3] {
        let Drift { load, decay } = drift;
        let (settling, top) = (SETTLING / decay.abs(), self.top().map(|top| top as f64));
        let eliminated = (settling + 3.0 * self.longest() as f64).min(top.unwrap_or(f64::INFINITY));
        let band = (self.tables.len() * (self.servers + 1)) as f64;
        let doubled = DoubledWalk::new(&self.chain.next, &self.tables, self.servers, self.top(), binning);
        let transient = Transient::new(self.chain, &self.tables, self.servers, decay);
        let size = self.buffer.unwrap_or_else(|| ample_size(Some(decay), self.longest(), depth));
        // The delay is that of a cell, and so its tail is the content's over the load.
        let least = (load * self.buffer.map_or(depth.least_tail(), |_| f64::MIN_POSITIVE)).max(f64::MIN_POSITIVE);
        [
            Method {
                name: ELIMINATION,
                cost: eliminated * self.level_cost() * (SLOWER + RECORDING / band),
                solve: Box::new(|meter| self.by_elimination(meter).map(Some)),
            },
            Method {
                name: DOUBLING,
                cost: doubled.cost(top.unwrap_or(settling / 2.0)),
                solve: Box::new(move |meter| {
                    Ok(doubled.stationary(decay, meter)?.map(|content| self.of_content(content)))
                }),
            },
            Method {
                name: TRANSIENT,
                cost: SLOWER * transient.cost(size),
                solve: Box::new(move |meter| Ok(Some(self.of_content(transient.content(size, least, meter)?)))),
            },
        ]
    }

    /// From the content before the buffer turns any away. Arrivals fill a place as often as service empties it.
    fn of_content(&self, mut content: Weights) -> Laws {
        let lost = self.buffer.map_or(0.0, |size| {
            let lost = content.head().iter().skip(size).enumerate().map(|(over, weight)| over as f64 * weight).sum();
            content.lump_from(size);
            lost
        });
        let mut places = content.convolve(&vec![1.0; self.servers]).into_head();
        places.drain(..self.servers - 1);
        places[0] = 0.0;
        Laws { places: Weights::new(places, content.decay()), content, lost }
    }

    fn by_elimination(&self, meter: &mut Meter) -> Result<Laws> {
        let (phases, next) = (self.tables.len(), &self.chain.next);
        let mut walk = ModulatedWalk::new(phases, self.longest(), self.servers, self.top(), meter)?;
        for (to, table) in self.tables.iter().enumerate() {
            (0..phases).for_each(|from| walk.add(from, to, next[from][to], 0, table));
            meter.spend(phases * table.len())?;
        }
        let left = stationary(&walk, meter)?;

        // A slot's cells take the places after those left waiting.
        let mut content = Weights::default();
        let mut places = Weights::default();
        for (to, table) in self.tables.iter().enumerate() {
            let waiting = left.project(&(0..phases).map(|from| next[from][to]).collect::<Vec<_>>());
            meter.allow_convolution(waiting.head().len() + waiting.decay().map_or(0, |_| table.len()), table.len())?;
            let mut taken = suffix_sums(table);
            taken[0] = 0.0;
            content.add(waiting.convolve(table));
            places.add(waiting.convolve(&taken));
            meter.spend(waiting.head().len() * (phases + 2 * table.len()))?;
        }
        self.buffer.into_iter().for_each(|size| content.lump_from(size));
        let lost = self.buffer.map_or(0.0, |size| places.cut_from(size + 1));
        Ok(Laws { content, places, lost })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Phase;
    use crate::numeric::assert_close;
    use crate::solution::Detail;
    use crate::traffic::Law;

    #[test]
    fn every_short_cut_matches_elimination() {
        const SERVERS: usize = 32;
        let cases = [(0.9, BINNED), (0.3, TRANSIENT)].map(|case| [(case, Some(400)), (case, None)]);
        for ((load, route), buffer) in cases.into_iter().flatten() {
            let phase = |own: usize| {
                let mean = load * (SERVERS * (2 * own + 1)) as f64 / 4.0;
                Phase::new(Law::Poisson { mean }, (0..4).map(|to| if to == own { 0.97 } else { 0.01 }).collect())
            };
            let chain = Chain::new(&(0..4).map(phase).collect::<Vec<_>>());
            let tables: Vec<_> = chain.arrivals.iter().map(|law| law.table(1.2).unwrap()).collect();
            let queue = || FedBuffer { chain: &chain, tables: tables.clone(), servers: SERVERS, buffer };
            let meter = &mut Meter::silent(Detail::Full);
            let (got, want) = (queue().laws(load, meter).unwrap(), queue().by_elimination(meter).unwrap());
            assert_eq!(got.route, route);
            let got = got.answer;
            assert_close(got.lost / got.places.total(), want.lost / want.places.total(), 1e-8);
            for (got, want) in [(&got.content, &want.content), (&got.places, &want.places)] {
                for level in (0..want.quantile(1e-20)).step_by(7) {
                    assert_close(got.mass_from(level) / got.total(), want.mass_from(level) / want.total(), 1e-8);
                }
            }
        }
    }
}
