//! Choosing between elimination level by level and doubling, and reading the content and the places off either.

use super::chain::Chain;
use super::tail::shortened;
use crate::error::Result;
use crate::models::is_out_of_reach;
use crate::numeric::{Budget, Depth, DoubledWalk, ModulatedWalk, Weights, stationary, suffix_sums};
use crate::solution::Meter;

/// A level that takes fewer multiply-adds than this is eliminated with no thought for short cuts.
const CHEAP_LEVEL: f64 = 2000.0;

/// The elimination settles within about so many e-folds of the tail, and doubling crosses about half as many.
const SETTLING: f64 = 35.0;

/// A multiply-add of the elimination takes about as long as so many of doubling, whose products are square.
const SLOWER: f64 = 3.0;

/// The elimination also records each state's inflow in fresh memory, at the price of so many multiply-adds a number.
const RECORDING: f64 = 500.0;

/// Arrivals rarer than this cannot show in a tail that is listed to 1e-20, even if their effect lasts 1e9 slots.
const UNSEEN: f64 = 1e-36;

/// In a tail that falls by under [`SLOW`] e-folds a cell, long queues come of long busy spells and not of rare batches.
/// Batches are then cut at this share of the tail's exponential term. The answer is kept if it is at least [`USUAL`] times
/// that term, which leaves nine digits; else it is found again with the whole batches.
const RARE: f64 = 1e-16;
const SLOW: f64 = 0.1;
const USUAL: f64 = 1e-7;

pub(super) struct Queue<'a> {
    pub(super) chain: &'a Chain,
    /// The law of each phase's arrivals.
    pub(super) tables: Vec<Vec<f64>>,
    pub(super) servers: usize,
    pub(super) buffer: Option<usize>,
}

/// Weights on one scale.
pub(super) struct Laws {
    pub(super) route: &'static str,
    pub(super) content: Weights,
    /// The accepted cells, by their place in the queue. Place n is sent within ceil(n / servers) slots.
    pub(super) places: Weights,
    pub(super) lost: f64,
}

impl Queue<'_> {
    pub(super) fn laws(mut self, load: f64, meter: &mut Meter) -> Result<Laws> {
        if self.level_cost() < CHEAP_LEVEL {
            return self.by_elimination(meter);
        }
        // Over load 1 only the sign is used.
        let decay = if load < 1.0 { self.chain.decay(self.servers) } else { -f64::MIN_POSITIVE };
        self.buffer = self.buffer.filter(|&size| !is_out_of_reach(size, decay, self.longest()));
        if meter.depth == Depth::Listed && decay < SLOW {
            let short = self.shortened(decay, RARE);
            let laws = short.by_quicker(decay, meter)?;
            if short.tables == self.tables {
                return Ok(laws);
            }
            let is_usual = |tail: f64, level: usize| tail.ln() + decay * level as f64 > USUAL.ln();
            let least = meter.depth.least_tail();
            let listed = laws.content.quantile(least);
            let loss = laws.lost / laws.places.total();
            if self.buffer.is_none_or(|size| is_usual(loss, size))
                && (self.buffer == Some(listed) || is_usual(least, listed))
            {
                return Ok(laws);
            }
        }
        if meter.depth == Depth::Listed && self.buffer.is_none() {
            self = self.shortened(0.0, UNSEEN);
        }
        self.by_quicker(decay, meter)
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

    fn by_quicker(&self, decay: f64, meter: &mut Meter) -> Result<Laws> {
        let walk = DoubledWalk::new(&self.chain.next, &self.tables, self.servers, self.top());
        let (settling, top) = (SETTLING / decay.abs(), self.top().map(|top| top as f64));
        let eliminated = (settling + 3.0 * self.longest() as f64).min(top.unwrap_or(f64::INFINITY));
        let band = (self.tables.len() * (self.servers + 1)) as f64;
        let doubles =
            walk.cost(top.unwrap_or(settling / 2.0)) < eliminated * self.level_cost() * (SLOWER + RECORDING / band);
        match if doubles { walk.stationary(decay, meter)? } else { None } {
            Some(uncapped) => Ok(self.of_content(uncapped)),
            None => self.by_elimination(meter),
        }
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
        Laws { route: "slab doubling", places: Weights::new(places, content.decay()), content, lost }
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
        Ok(Laws { route: "level elimination", content, places, lost })
    }
}
