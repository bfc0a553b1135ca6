//! The D^X + M^X/D/1/K queue in discrete time, by its chain embedded just before each batch.
//!
//! Each big slot is one step of Lindley's recursion, q' = (min(q + A, K) - L)+, and a period is the product of those steps.
//! Its stationary law comes from Grassmann-Taksar-Heyman elimination, from aggregation where a period's move is wide, or
//! from power iteration. See Ouyang and Nilsson (1996), in docs/models.md.

use std::cell::OnceCell;

use super::*;
use crate::models::iteration::ITERATION;
use crate::models::route::{Attempt, Chosen, Route, choose};
use crate::models::{ELIMINATION, allow_levels, top_level};
use crate::numeric::{
    Budget, ClampedWalk, Depth, QuasiToeplitz, Truncation, Weights, WideChain, Window, capped, convolve,
    increasing_root, stationary, suffix_sums,
};
use crate::solution::{Detail, Event, Metric};
use crate::traffic::balancing_tilt;

const STAGE: &str = "following each period";

/// Moves are dropped where they are negligible even under the tilt of a long queue. That is the tail's own decay γ if γ times
/// the slots of a period is under this, since the tail is then within e^-25 of its exponential term everywhere, and
/// `Truncation` has 35 digits. Otherwise it is the steeper tilt of the background alone.
const GENTLE: f64 = 25.0;

/// Setting up aggregation's bins and threads takes about as long as so many multiply-adds: a millisecond.
const AGGREGATION_SETUP: f64 = 2e7;

/// The two streams.
const BATCH: usize = 0;
const BACKGROUND: usize = 1;

/// A checked case, with its laws written out.
pub(super) struct EmbeddedChain<'a> {
    pub(super) model: &'a Periodic,
    pub(super) batch: Vec<f64>,
    pub(super) background: Vec<f64>,
    /// The buffer, or a size that a larger one as good as never reaches.
    pub(super) room: usize,
    /// The laws of the batch and the background, as far as the buffer can tell.
    rises: [Vec<f64>; 2],
    /// Their losses, by the places that are free.
    losses: [Vec<f64>; 2],
    /// The tail falls as `e^(-decay·x)`. It is 0 if the queue drifts up, or never builds up.
    decay: f64,
    trim: Truncation,
    onward: OnceCell<QuasiToeplitz>,
}

impl<'a> EmbeddedChain<'a> {
    pub(super) fn new(model: &'a Periodic, meter: &mut Meter) -> Result<Self> {
        let batch = Pgf::from(&model.batch);
        let background = Pgf::from(&model.background);
        let load = model.offered_load();
        require_steady_state(model.buffer, load)?;
        let period = model.period as f64;
        let slots = (model.period * model.speedup) as f64;
        meter.hold(STAGE, 10.0 * slots)?;
        let tilt = balancing_tilt(&[(1.0, &background)], model.speedup as f64)?;
        let excess = |t: f64| (batch.cumulant(t).0 + period * background.cumulant(t).0) / t / slots - 1.0;
        let decay = if load < 1.0 { increasing_root(excess, load - 1.0, 1.0 - load)? } else { Some(0.0) };
        // The far tail of the gaps is steeper than the queue's, and so feels all that a double holds of each law.
        let felt = |tilt: Option<f64>| tilt.filter(|_| meter.depth == Depth::Listed).unwrap_or(f64::INFINITY);
        let batch = batch.table(felt(decay))?;
        let background = background.table(felt(Some(tilt)))?;
        let jump = batch.len() + background.len();
        let room = top_level(model.buffer.map(|size| size as usize), decay, jump, meter.depth);
        meter.allow_convolution(room.min(jump), jump)?;
        let rises = [&batch, &background].map(|law| capped(law, room));
        let losses = [&batch, &background].map(|law| loss_by_room(law));
        Ok(Self {
            model,
            batch,
            background,
            room,
            rises,
            losses,
            decay: decay.unwrap_or(0.0),
            trim: Truncation::new(decay.filter(|decay| decay * slots < GENTLE).unwrap_or(tilt), load, meter.depth),
            onward: OnceCell::new(),
        })
    }

    /// Serves a queue that has just taken a batch until the next is due, showing it to `watch` before each big slot's
    /// background arrives.
    fn run_out(
        &self,
        window: &mut Window,
        trim: Truncation,
        budget: &mut dyn Budget,
        mut watch: impl FnMut(&Window),
    ) -> Result<()> {
        window.fall(self.model.speedup as usize);
        for big_slot in 1..self.model.period {
            if big_slot % 2 == 1 {
                window.trim(trim);
            }
            watch(window);
            window.rise(&self.rises[BACKGROUND], self.room, budget)?;
            window.fall(self.model.speedup as usize);
        }
        window.trim(trim);
        budget.spend(200)
    }

    fn take_arrivals(&self, window: &mut Window, budget: &mut dyn Budget) -> Result<()> {
        self.rises.iter().try_for_each(|rise| window.rise(rise, self.room, budget))
    }

    /// Whether the queue may reach the buffer, so that it loses cells.
    pub(super) fn can_fill(&self) -> bool {
        self.model.buffer == Some(self.room as u64)
    }

    /// Refuses a route that writes out every level, if they are too many.
    pub(super) fn allow_every_level(&self, meter: &Meter) -> Result<()> {
        allow_levels(self.room, self.batch.len() + self.background.len(), meter)
    }

    /// The direct answer.
    pub(super) fn solve(&self, meter: &mut Meter) -> Result<Solution> {
        let chosen = self.stationary(meter)?;
        self.answer(chosen.answer, chosen.route, meter)
    }

    /// The weights of the queue that a batch finds.
    fn stationary(&self, meter: &mut Meter) -> Result<Chosen<Weights>> {
        if self.can_fill() {
            self.allow_every_level(meter)?;
        }
        let arrivals = capped(&convolve(&self.rises[BATCH], &self.rises[BACKGROUND]), self.room);
        let onward = self.onward(meter)?;
        let wide = WideChain { rise: &arrivals, onward, decay: self.decay, is_endless: !self.can_fill() };
        // Elimination also passes over every level to find its weight.
        let eliminating = onward.elimination_cost(arrivals.len()) + 100.0 * self.room as f64;
        let routes = [
            Route::new(ELIMINATION, eliminating, |meter| self.by_elimination(&arrivals, meter).map(Attempt::exact)),
            Route::new("aggregation", wide.cost().max(AGGREGATION_SETUP), |meter| {
                wide.stationary(meter).map(Attempt::exact)
            }),
        ];
        choose(routes, meter)
    }

    fn by_elimination(&self, arrivals: &[f64], meter: &mut Meter) -> Result<Weights> {
        self.allow_every_level(meter)?;
        let rows = self.onward(meter)?.after_rise(arrivals, self.trim, meter)?;
        Ok(stationary(&rows, meter)?.project(&[1.0]))
    }

    /// For each content just after a batch, the law of the queue that the next batch finds.
    pub(super) fn onward(&self, meter: &mut Meter) -> Result<&QuasiToeplitz> {
        if let Some(rows) = self.onward.get() {
            return Ok(rows);
        }
        let fall = self.model.speedup as usize;
        let steps: Vec<f64> = (1..=self.model.period).map(|slot| f64::from(slot == self.model.period)).collect();
        let (rise, top) = (&self.rises[BACKGROUND], self.room.saturating_sub(fall));
        let walk = ClampedWalk { rise, fall, top, steps: &steps, trim: self.trim };
        let rows = if walk.passage_cost() <= walk.following_cost() {
            QuasiToeplitz::by_passage(STAGE, walk, meter)?.after_fall(fall)
        } else {
            QuasiToeplitz::new(STAGE, self.room, meter, |window, meter| self.run_out(window, self.trim, meter, |_| ()))?
        };
        Ok(self.onward.get_or_init(|| rows))
    }

    /// The loss of `stream` behind the queue `window`, times that queue's weight.
    fn overflow(&self, window: &Window, stream: usize) -> f64 {
        let levels = (window.start..window.end()).zip(&window.values).rev();
        levels.map_while(|(level, weight)| Some(weight * self.losses[stream].get(self.room - level)?)).sum()
    }

    /// The queue `law` with the background but not yet the batch.
    fn with_background(&self, law: &[f64], meter: &mut Meter) -> Result<Window> {
        let mut window = Window::new(0, law.to_vec());
        window.rise(&self.rises[BACKGROUND], self.room, meter).map(|()| window)
    }

    /// The shares of the two streams that are lost, if a batch finds the queue `law`.
    fn lost(&self, law: &[f64], meter: &mut Meter) -> Result<[f64; 2]> {
        let mut window = self.with_background(law, meter)?;
        let periodic = self.overflow(&window, BATCH);
        let mut background = self.overflow(&Window::new(0, law.to_vec()), BACKGROUND);
        window.rise(&self.rises[BATCH], self.room, meter)?;
        self.run_out(&mut window, Truncation::UNDERFLOW, meter, |window| {
            background += self.overflow(window, BACKGROUND)
        })?;
        Ok([periodic, background / self.model.period as f64].map(|lost| lost / law.iter().sum::<f64>()))
    }

    fn answer(&self, queue: Weights, route: &'static str, meter: &mut Meter) -> Result<Solution> {
        let model = self.model;
        let lost = if self.can_fill() { self.lost(queue.head(), meter)? } else { [0.0; 2] };
        let mut solution = meter.solution(route);
        let peak = self.batch.len() as u64 - 1 + model.period * (self.background.len() as u64 - 1);
        let floods = |peak: u64, capacity: u64| Event::possible_if(model.buffer.is_some() && peak > capacity);
        solution.put(LOAD, model.offered_load());
        solution.put(MEAN_QUEUE, queue.mean());
        solution.put_rare(PERIODIC_LOSS, lost[BATCH], floods(peak, model.period * model.speedup));
        match self.background.len() as u64 - 1 {
            0 => solution.put(BACKGROUND_LOSS, None),
            most => solution.put_rare(BACKGROUND_LOSS, lost[BACKGROUND], floods(most, model.speedup)),
        }
        solution.put_law(QUEUE, queue.clone());
        let delay = self.delay(&queue);
        self.put_interdeparture(queue, &mut solution, meter)?;
        solution.put(MEAN_DELAY, (delay.total() > 0.0).then(|| delay.mean()));
        solution.put_law(DELAY, delay);
        Ok(solution)
    }

    /// The weights of the accepted periodic cells by their delay. The `j`-th cell of a batch leaves `j` slots after the `queue`
    /// that it finds, and gets in if the background has left that many places free.
    fn delay(&self, queue: &Weights) -> Weights {
        let mut ranks = suffix_sums(&self.rises[BATCH]);
        ranks[0] = 0.0;
        let mut places = queue.convolve(&ranks);
        if !self.can_fill() {
            return places;
        }
        places.cut_from(self.room + 1);
        places.extend_to(self.room + 1);
        let (mut places, mut fits) = (places.into_head(), 0.0);
        for (weight, chance) in places.iter_mut().rev().zip(&self.background) {
            fits += chance;
            *weight *= fits;
        }
        places.into()
    }
}

/// Entry `r` is the share of the cells with the law `arrivals` that do not fit in `r` places.
fn loss_by_room(arrivals: &[f64]) -> Vec<f64> {
    let excess = suffix_sums(&suffix_sums(arrivals)[1..]);
    excess.iter().map(|cells| cells / excess[0]).collect()
}

impl FixedPoint for EmbeddedChain<'_> {
    fn top(&self) -> usize {
        self.room
    }

    fn advance(&self, law: &[f64], meter: &mut Meter) -> Result<Vec<f64>> {
        let mut window = Window::new(0, law.to_vec());
        meter.spend(30 * law.len())?;
        self.take_arrivals(&mut window, meter)?;
        self.run_out(&mut window, Truncation::UNDERFLOW, meter, |_| ())?;
        Ok(window.into_dense(self.room + 1))
    }

    fn estimate(&self, law: &[f64]) -> Metric {
        match self.model.buffer {
            Some(_) => {
                let lost = self
                    .with_background(law, &mut Meter::silent(Detail::Metrics))
                    .map(|window| self.overflow(&window, BATCH));
                Metric::new(PERIODIC_LOSS, lost.ok().map(|lost| lost / law.iter().sum::<f64>()))
            }
            None => Metric::new(MEAN_QUEUE, Some(Weights::from(law.to_vec()).mean())),
        }
    }

    fn solution(&self, law: &[f64], meter: &mut Meter) -> Result<Solution> {
        self.answer(law.to_vec().into(), ITERATION, meter)
    }

    fn unlimited(&self, meter: &mut Meter) -> Result<Weights> {
        EmbeddedChain::new(&Periodic { buffer: None, ..self.model.clone() }, meter)?
            .stationary(meter)
            .map(|chosen| chosen.answer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn aggregation_matches_elimination() {
        // Light to overloaded, with a buffer that is short, long, out of reach or infinite.
        for (load, buffer) in [0.5, 0.9, 0.995, 1.3].into_iter().flat_map(|load| {
            [Some(40), Some(700), Some(100_000).filter(|_| load < 0.6), None].map(|buffer| (load, buffer))
        }) {
            if load > 1.0 && buffer.is_none() {
                continue;
            }
            let (batch, background) = (Law::Uniform { min: 1, max: 59 }, Law::Poisson { mean: 4.0 * load - 1.5 });
            let model = Periodic::new(batch, 20, 4, background, buffer);
            let meter = &mut Meter::silent(Detail::Full);
            let chain = EmbeddedChain::new(&model, meter).unwrap();
            let arrivals = capped(&convolve(&chain.rises[BATCH], &chain.rises[BACKGROUND]), chain.room);
            let onward = chain.onward(meter).unwrap();
            let wide = WideChain { rise: &arrivals, onward, decay: chain.decay, is_endless: !chain.can_fill() };
            let laws = [wide.stationary(meter).unwrap().unwrap(), chain.by_elimination(&arrivals, meter).unwrap()];
            assert_eq!(laws[0].decay().is_some(), load >= 0.9 && buffer.is_none(), "{load} {buffer:?}");
            let [got, want] = laws.map(|law| chain.answer(law, "", meter).unwrap());
            for (got, want) in got.metrics().iter().zip(want.metrics()) {
                assert_close(got.value().unwrap(), want.value().unwrap(), 1e-9);
            }
            for (got, want) in got.distributions().iter().zip(want.distributions()) {
                assert_eq!(got.tail().len(), want.tail().len());
                got.tail().iter().zip(want.tail()).for_each(|(&got, &want)| assert_close(got, want, 1e-8));
            }
            // Each accepted cell makes one gap.
            let accepted = 30.0 * (1.0 - got.metric("periodic_loss").unwrap());
            assert_close(got.metric("mean_interdeparture").unwrap(), 80.0 / accepted, 1e-9);
        }
    }
}
