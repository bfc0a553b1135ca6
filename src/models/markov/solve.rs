//! The D-BMAP/D/c/K queue: Lindley's recursion s' = min((s - c)+ + A, K).
//!
//! The cells left after each slot's service, with the phase, form a Markov-modulated random walk, which `queue.rs` solves
//! by Grassmann-Taksar-Heyman elimination, by doubling or as a transient. See Blondia and Casals (1992), in docs/models.md.

use super::Markov;
use super::chain::Chain;
use super::queue::{FedBuffer, Laws};
use crate::error::Result;
use crate::models::route::Chosen;
use crate::models::{CONTENT, DELAY, DELAY_P999, LOAD, LOSS, MEAN_CONTENT, MEAN_DELAY, PACED, require_steady_state};
use crate::numeric::{Budget, Weights};
use crate::solution::{Event, Meter, P999, Solution};
use crate::traffic::balancing_tilt;

pub(super) fn solve(model: &Markov, meter: &mut Meter) -> Result<Solution> {
    let chain = Chain::new(&model.phases);
    let servers = model.servers as usize;
    let limit = model.buffer.map(|size| size as usize);
    let buffer = limit.or_else(|| chain.paced_peak(servers));
    let load = chain.mean_arrivals() / servers as f64;
    require_steady_state(buffer.map(|size| size as u64), load)?;
    let tilt = balancing_tilt(&chain.shares.iter().copied().zip(&chain.arrivals).collect::<Vec<_>>(), servers as f64)?;
    let mut tables: Vec<Vec<f64>> = Vec::new();
    for law in &chain.arrivals {
        tables.push(law.table(tilt)?);
        meter.hold("tabulating the arrivals", (tables.len() * tables[tables.len() - 1].len()) as f64)?;
    }

    let event = Event::possible_if(can_overflow(&chain, &tables, servers, tilt));
    let Chosen { route, answer: Laws { content, places, lost }, .. } =
        FedBuffer { chain: &chain, tables, servers, buffer }.laws(load, meter)?;
    let loss = limit.map(|_| Overflow { lost, offered: places.total() + lost, event });
    let mut solution = meter.solution(route);
    solution.notes.extend((buffer != limit).then(|| PACED.to_owned()));
    Ok(content_solution(solution, load, content, places.grouped(servers), loss))
}

/// The weights of the cells that a finite buffer loses, and of all that it is offered.
pub(crate) struct Overflow {
    pub(crate) lost: f64,
    pub(crate) offered: f64,
    pub(crate) event: Event,
}

/// Adds the model's metrics and laws.
pub(crate) fn content_solution(
    mut solution: Solution,
    load: f64,
    content: Weights,
    delay: Weights,
    loss: Option<Overflow>,
) -> Solution {
    let accepted = (delay.total() > 0.0).then_some(&delay);
    solution.put(LOAD, load);
    solution.put(MEAN_CONTENT, content.mean());
    solution.put(MEAN_DELAY, accepted.map(Weights::mean));
    solution.put(DELAY_P999, accepted.map(|delay| delay.quantile(P999) as f64));
    match loss {
        Some(Overflow { lost, offered, event }) if offered > 0.0 => solution.put_rare(LOSS, lost / offered, event),
        Some(_) => solution.put(LOSS, None),
        None => {}
    }
    solution.put_law(CONTENT, content);
    solution.put_law(DELAY, delay);
    solution
}

/// Whether the queue is sure to be able to grow without bound: on average, or by staying in one busy phase.
fn can_overflow(chain: &Chain, tables: &[Vec<f64>], servers: usize, tilt: f64) -> bool {
    let floods = |(phase, table): (usize, &Vec<f64>)| chain.next[phase][phase] > 0.0 && table.len() > servers + 1;
    tilt.is_finite() || tables.iter().enumerate().any(floods)
}
