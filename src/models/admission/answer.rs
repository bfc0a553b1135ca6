//! From the queue that arrivals see to their loss and delay: a cell's place is that queue plus its rank in its own batch.

use super::solve::{AdmissionChain, QueueSeen};
use super::*;
use crate::numeric::{Weights, suffix_sums};
use crate::solution::{Event, P999};

impl AdmissionChain {
    /// Entry `j` is the chance that the call's cell is `j`-th among the cells of its slot.
    pub(super) fn call_places(&self) -> Vec<f64> {
        self.places(1, |others| 1.0 / (others + 1.0))
    }

    /// Entry `j` sums `weight(n)·P(n background cells)` over each `n` for which `n + extra` cells have a `j`-th.
    fn places(&self, extra: usize, weight: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut by_size = vec![0.0; extra];
        by_size.extend(self.background.iter().enumerate().map(|(count, chance)| chance * weight(count as f64)));
        let mut places = suffix_sums(&by_size);
        places[0] = 0.0;
        places
    }

    pub(super) fn answer(
        &self,
        QueueSeen { at_call, between }: QueueSeen,
        route: &'static str,
        meter: &Meter,
    ) -> Solution {
        // A cell's delay is its place in the queue, and it is lost if that is past the buffer.
        let mut call = at_call.convolve(&self.call_places());
        // Dividing by the background's own size keeps the losses of a very light one from underflowing.
        let scale = 1.0 / self.background[1..].iter().sum::<f64>().max(1e-200);
        let mut background = at_call.convolve(&self.places(1, |count| scale * count / (count + 1.0)));
        background.add(between.convolve(&self.places(0, |_| scale)));
        let lose = |places: &mut Weights| {
            let offered = places.total();
            (offered > 0.0).then(|| self.buffer.map_or(0.0, |buffer| places.cut_from(buffer + 2) / offered))
        };
        let losses = [(CALL_LOSS, lose(&mut call)), (BACKGROUND_LOSS, lose(&mut background))];

        let mut solution = meter.solution(route);
        solution.put(LOAD, self.load);
        solution.put(MEAN_QUEUE, at_call.mean());
        for (quantity, loss) in losses {
            match loss {
                Some(loss) => solution.put_rare(
                    quantity,
                    loss,
                    Event::possible_if(self.buffer.is_some() && self.background.len() > 1),
                ),
                None => solution.put(quantity, None),
            }
        }
        let accepted = [&call, &background].map(|places| (places.total() > 0.0).then_some(places));
        for (quantity, places) in [CALL_MEAN_DELAY, BACKGROUND_MEAN_DELAY].into_iter().zip(accepted) {
            solution.put(quantity, places.map(Weights::mean));
        }
        for (quantity, places) in [CALL_P999, BACKGROUND_P999].into_iter().zip(accepted) {
            solution.put(quantity, places.map(|places| places.quantile(P999) as f64));
        }
        for (quantity, weights) in LAWS.iter().zip([at_call, call, background]) {
            solution.put_law(quantity, weights);
        }
        solution
    }
}
