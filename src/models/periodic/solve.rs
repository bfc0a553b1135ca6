//! The queue from one batch to the next.

use std::cell::OnceCell;

use super::*;
use crate::models::ample_buffer;
use crate::numeric::{Budget, Rows, Trim, Weights, Window, convolve, increasing_root, stationary};
use crate::solution::Metric;
use crate::traffic::balancing_tilt;

const STAGE: &str = "following each period";

/// A checked case, with its laws written out.
pub(super) struct Cycle<'a> {
    pub(super) model: &'a Periodic,
    pub(super) batch: Vec<f64>,
    pub(super) background: Vec<f64>,
    /// The buffer, or a size that an infinite one never reaches.
    pub(super) room: usize,
    trim: Trim,
    onward: OnceCell<Rows>,
}

impl<'a> Cycle<'a> {
    pub(super) fn new(model: &'a Periodic, meter: &mut Meter) -> Result<Self> {
        let (batch, background, load) = (Pgf::from(&model.batch), Pgf::from(&model.background), model.offered_load());
        require_steady_state(model.buffer, load)?;
        let (period, slots) = (model.period as f64, (model.period * model.speedup) as f64);
        meter.hold(STAGE, 10.0 * slots)?;
        let tilt = balancing_tilt(&[(1.0, &background)], model.speedup as f64);
        let excess = |t: f64| (batch.cumulant(t).0 + period * background.cumulant(t).0) / t / slots - 1.0;
        let decay = if load < 1.0 { increasing_root(excess, load - 1.0, 1.0 - load) } else { Some(0.0) };
        let (batch, background) = (batch.table(decay.unwrap_or(f64::INFINITY))?, background.table(tilt)?);
        let room = match model.buffer {
            Some(buffer) => buffer as usize,
            None => ample_buffer(decay, batch.len() + background.len(), meter)?,
        };
        Ok(Self { model, batch, background, room, trim: Trim::new(tilt, load >= 1.0), onward: OnceCell::new() })
    }

    /// Serves a queue that has just taken a batch until the next is due, showing it to `watch` before each big slot's
    /// background arrives. Returns the work done.
    fn run_out(
        &self,
        window: &mut Window,
        trim: Trim,
        meter: &mut Meter,
        mut watch: impl FnMut(&Window),
    ) -> Result<usize> {
        let mut work = 100;
        window.fall(self.model.speedup as usize);
        for big_slot in 1..self.model.period {
            if big_slot % 2 == 1 {
                window.trim(trim);
            }
            watch(window);
            let step = window.rise(&self.background, self.room);
            window.fall(self.model.speedup as usize);
            meter.spend(step)?;
            work += step;
        }
        window.trim(trim);
        Ok(work)
    }

    fn cycle(&self, window: &mut Window, trim: Trim, meter: &mut Meter) -> Result<usize> {
        let work = window.rise(&self.background, self.room) + window.rise(&self.batch, self.room);
        meter.spend(work)?;
        Ok(work + self.run_out(window, trim, meter, |_| ())?)
    }

    /// The weights of the queue that a batch finds.
    pub(super) fn stationary(&self, meter: &mut Meter) -> Result<Weights> {
        let rows = Rows::new(STAGE, self.room, meter, |window, meter| self.cycle(window, self.trim, meter))?;
        Ok(stationary(&rows, meter)?.project(&[1.0]))
    }

    /// For each content just after a batch, the law of the queue that the next batch finds.
    pub(super) fn onward(&self, meter: &mut Meter) -> Result<&Rows> {
        if let Some(rows) = self.onward.get() {
            return Ok(rows);
        }
        let rows = Rows::new(STAGE, self.room, meter, |window, meter| self.run_out(window, self.trim, meter, |_| ()))?;
        Ok(self.onward.get_or_init(|| rows))
    }

    /// The share of the cells with the law `arrivals` that do not fit behind the queue `window`, times its weight.
    fn overflow(&self, window: &Window, arrivals: &[f64]) -> f64 {
        let mean: f64 = arrivals.iter().enumerate().map(|(count, chance)| count as f64 * chance).sum();
        let safe = (self.room + 1).saturating_sub(arrivals.len() + window.start).min(window.values.len());
        let shares: Vec<f64> = arrivals.iter().map(|chance| chance / mean.max(1e-200)).collect();
        let totals = (window.start + safe..).zip(convolve(&window.values[safe..], &shares));
        totals.map(|(total, weight)| total.saturating_sub(self.room) as f64 * weight).sum()
    }

    /// The batch's loss times the weight of `law`, and the queue with the background but not yet the batch.
    fn batch_loss(&self, law: &[f64]) -> (f64, Window) {
        let mut window = Window::new(0, law.to_vec());
        window.rise(&self.background, self.room);
        (self.overflow(&window, &self.batch), window)
    }
}

impl FixedPoint for Cycle<'_> {
    fn top(&self) -> usize {
        self.room
    }

    fn advance(&self, law: &[f64], meter: &mut Meter) -> Result<Vec<f64>> {
        let mut window = Window::new(0, law.to_vec());
        meter.spend(30 * law.len())?;
        self.cycle(&mut window, Trim::UNDERFLOW, meter)?;
        Ok(window.into_dense(self.room + 1))
    }

    fn estimate(&self, law: &[f64]) -> Metric {
        match self.model.buffer {
            Some(_) => {
                Metric { quantity: PERIODIC_LOSS, value: Some(self.batch_loss(law).0 / law.iter().sum::<f64>()) }
            }
            None => Metric { quantity: MEAN_QUEUE, value: Some(Weights::from(law.to_vec()).mean()) },
        }
    }

    fn solution(&self, law: &[f64], meter: &mut Meter) -> Result<Solution> {
        let queue = Weights::from(law.to_vec());
        let (periodic_lost, mut window) = self.batch_loss(law);
        let mut background_lost = self.overflow(&Window::new(0, law.to_vec()), &self.background);
        window.rise(&self.batch, self.room);
        self.run_out(&mut window, Trim::UNDERFLOW, meter, |window| {
            background_lost += self.overflow(window, &self.background)
        })?;

        let (model, mut solution) = (self.model, Solution::new("level elimination", meter.listing));
        let share = if model.buffer.is_some() { 1.0 / queue.total() } else { 0.0 };
        let peak = self.batch.len() as u64 - 1 + model.period * (self.background.len() as u64 - 1);
        let floods = |peak: u64, capacity: u64| model.buffer.is_some() && peak > capacity;
        solution.put(LOAD, model.offered_load());
        solution.put(MEAN_QUEUE, queue.mean());
        solution.put_rare(PERIODIC_LOSS, periodic_lost * share, floods(peak, model.period * model.speedup));
        match self.background.len() as u64 - 1 {
            0 => solution.put(BACKGROUND_LOSS, None),
            most => solution.put_rare(
                BACKGROUND_LOSS,
                background_lost * share / model.period as f64,
                floods(most, model.speedup),
            ),
        }
        solution.put_law(QUEUE, queue);
        self.put_interdeparture(law, &mut solution, meter)?;
        Ok(solution)
    }

    fn unlimited(&self, meter: &mut Meter) -> Result<Weights> {
        Cycle::new(&Periodic { buffer: None, ..self.model.clone() }, meter)?.stationary(meter)
    }
}
