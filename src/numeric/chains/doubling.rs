//! The stationary law of a Markov-modulated random walk between barriers, in time that grows as the logarithm of its memory.
//!
//! The levels between the barriers are a stack of [slabs](super::slab). From the top down, each gives the way in which all
//! above a cut sends the walk back. At the floor that closes a chain on the phases alone. The flow is then followed up the
//! stack, and into each slab by halving it. With no top, the way back is that of a slab too thick to be crossed.

use super::bins::Binning;
use super::slab::{LevelSlab, Middle, Moves, Visits, normalise};
use crate::error::{Error, Result};
use crate::numeric::{Budget, EXTRAPOLATED, Matrix, SCALE, SPENT, Weights, axpy, flushed};

const STAGE: &str = "doubling the levels";

/// A slab crossed less often than this is put under a copy of itself, which squares the chance, to stand for endless levels.
const UNCROSSED: f64 = 1e-7;

/// The chain `level' = clamp(level + rise - fall, 0, top)`, in which the phase moves by `next` and then draws the rise.
pub(crate) struct DoubledWalk<'a> {
    moves: Moves<'a>,
    top: Option<usize>,
    binning: Option<Binning>,
}

/// Why a step gave up.
enum Halt {
    /// The walk can be caught between the barriers, so another method must solve it.
    Unsuited,
    Stopped(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Stopped(error)
    }
}

type Step<T> = std::result::Result<T, Halt>;

/// A slab in the stack: its thickness as a power of two of the thin one's, or `None` for the levels left over.
struct Layer {
    rank: Option<usize>,
    crossings: Matrix,
}

/// The flows at the ends of the levels between the barriers, and the weights of those levels.
struct Interior {
    weights: Vec<f64>,
    decay: Option<f64>,
    /// The upward crossings into the top.
    into_top: Vec<f64>,
}

impl<'a> DoubledWalk<'a> {
    pub(crate) fn new(
        next: &'a Matrix,
        rises: &'a [Vec<f64>],
        fall: usize,
        top: Option<usize>,
        binning: Option<Binning>,
    ) -> Self {
        Self { moves: Moves::new(next, rises, fall, binning), top, binning }
    }

    /// The levels of a thin slab, which has about as many states as there are ways to cross a cut.
    fn thickness(&self) -> usize {
        let [up, down] = self.moves.crossings();
        ((up + down) / 2 / self.moves.rises.len()).max(4)
    }

    /// The multiply-adds to double a slab, and to put one under others.
    fn costs(&self) -> [f64; 2] {
        let [up, down] = self.moves.crossings().map(|states| states as f64);
        [
            up.powi(3) + down * (3.0 * up * up + 4.0 * up * down + 3.0 * down * down),
            down * (up * up + 3.0 * up * down + down * down),
        ]
    }

    /// About the multiply-adds for a stack of `levels` levels. Infinite for a walk that this method does not suit.
    pub(crate) fn cost(&self, levels: f64) -> f64 {
        if self.moves.crossings().contains(&0) || self.top.is_some_and(|top| top <= self.thickness()) {
            return f64::INFINITY;
        }
        let [doubling, stacking] = self.costs();
        (levels / self.thickness() as f64).log2().max(1.0) * doubling + 3.0 * stacking
    }

    /// The weights of `level + rise`, before the fall and the barriers. The tail should fall by about `decay` e-folds a level.
    /// `None` if the walk can be caught between the barriers, or its weights leave the range of a double.
    pub(crate) fn stationary(&self, decay: f64, budget: &mut impl Budget) -> Result<Option<Weights>> {
        let levels = self.top.map_or(-UNCROSSED.ln() / decay, |top| top as f64);
        let ([up, down], doublings) = (self.moves.crossings(), (levels / self.thickness() as f64).log2().max(1.0));
        let kept = if self.top.is_some() { 2.0 + doublings } else { 4.0 };
        budget.plan(STAGE, self.cost(levels), kept * ((up + down) as f64).powi(2))?;
        let Some(top) = self.top.filter(|_| decay < 0.0) else { return self.upright(budget) };
        // A walk that drifts up is turned over, so that its weights fall from the floor and cannot overflow.
        let span = self.moves.rises.iter().map(Vec::len).max().unwrap_or(1);
        let turned = |law: &Vec<f64>| (0..span).rev().map(|rise| *law.get(rise).unwrap_or(&0.0)).collect();
        let rises: Vec<Vec<f64>> = self.moves.rises.iter().map(turned).collect();
        let law = DoubledWalk::new(self.moves.next, &rises, span - 1 - self.moves.fall, self.top, self.binning)
            .upright(budget)?;
        Ok(law.map(|law| (0..top + span).rev().map(|sum| law.get(sum)).collect::<Vec<_>>().into()))
    }

    fn upright(&self, budget: &mut impl Budget) -> Result<Option<Weights>> {
        match self.law(budget) {
            Ok(law) => Ok(law.total().is_normal().then_some(law)),
            Err(Halt::Unsuited) => Ok(None),
            Err(Halt::Stopped(error)) => Err(error),
        }
    }

    fn law(&self, budget: &mut impl Budget) -> Step<Weights> {
        let (moves, fall) = (&self.moves, self.moves.fall);
        let [from_top, from_floor] = moves.exits(1);
        let mut floor = (Vec::new(), Vec::new());
        let mut close = |back: &Matrix| {
            let (returned, mut chain) = (from_floor.times(back), moves.within(0..fall + 1));
            for (from, to) in (0..chain.rows()).flat_map(|from| (0..moves.rises.len()).map(move |to| (from, to))) {
                chain[from][to] += returned[from][moves.downs.states[to].clone()].iter().sum::<f64>();
            }
            let weights: Vec<f64> = chain.stationary().iter().map(|share| SCALE * share).collect();
            floor = (moves.next.weighted_rows(&weights), returned.weighted_rows(&weights));
            from_floor.weighted_rows(&weights)
        };
        let at_top = self.top.and_then(|_| moves.within(fall..usize::MAX).visits(from_top.row_sums()));
        let interior = match self.top {
            Some(top) => {
                self.stacked(top - 1, &at_top.as_ref().ok_or(Halt::Unsuited)?.times(&from_top), &mut close, budget)?
            }
            None => self.endless(&mut close, budget)?,
        };

        let mut law = vec![0.0; fall + 1];
        for (phase, rises) in moves.rises.iter().enumerate() {
            axpy(&mut law, floor.0[phase], rises);
            moves.downs.spread(phase, &floor.1).iter().enumerate().for_each(|(past, flow)| law[fall - past] += flow);
        }
        law.extend(interior.weights);
        if let Some(at_top) = at_top {
            let landed: Vec<f64> =
                moves.ups.states.iter().map(|states| interior.into_top[states.clone()].iter().sum()).collect();
            let drawing = moves.next.weighted_rows(&at_top.weighted_rows(&landed));
            let mut over = vec![0.0; moves.rises.iter().map(Vec::len).max().unwrap_or(0).saturating_sub(fall)];
            for (phase, rises) in moves.rises.iter().enumerate() {
                axpy(&mut over, drawing[phase], rises.get(fall..).unwrap_or_default());
                axpy(&mut over, 1.0, &moves.ups.spread(phase, &interior.into_top));
            }
            law.extend(over);
        }
        Ok(Weights::new(law.into_iter().map(flushed).collect(), interior.decay))
    }

    /// `levels` levels under a top that is left, from each phase, by the rows of `leaving`. `close` gives the flow from the
    /// floor, once it is known how the walk comes back.
    fn stacked(
        &self,
        levels: usize,
        leaving: &Matrix,
        close: &mut dyn FnMut(&Matrix) -> Vec<f64>,
        budget: &mut impl Budget,
    ) -> Step<Interior> {
        let (thickness, [doubling, stacking]) = (self.thickness(), self.costs());
        let phases: Vec<usize> = self.moves.ups.shapes().map(|(phase, _)| phase).collect();
        let mut back = Matrix::tabulated(phases.len(), leaving.columns(), |from, to| leaving[phases[from]][to]);
        let mut layers = Vec::new();
        let mut stack = |slab: &LevelSlab, rank: Option<usize>| {
            let [whole, crossings] = slab.under(&back).ok_or(Halt::Unsuited)?;
            back = whole;
            layers.push(Layer { rank, crossings });
            Ok::<_, Halt>(())
        };
        let rest = if levels.is_multiple_of(thickness) {
            None
        } else {
            Some(LevelSlab::thin(&self.moves, levels % thickness).ok_or(Halt::Unsuited)?)
        };
        rest.iter().try_for_each(|(slab, _)| stack(slab, None))?;
        let (thin, visits) = LevelSlab::thin(&self.moves, thickness).ok_or(Halt::Unsuited)?;
        let (mut slabs, mut middles, mut count) = (vec![thin], Vec::new(), levels / thickness);
        loop {
            let rank = middles.len();
            let doubles = (count / 2) as f64 * stacking > doubling;
            for _ in 0..if doubles { count % 2 } else { count } {
                budget.spend(stacking as usize)?;
                stack(&slabs[rank], Some(rank))?;
            }
            if !doubles {
                break;
            }
            budget.spend(doubling as usize)?;
            let (thicker, middle) = slabs[rank].doubled().ok_or(Halt::Unsuited)?;
            (slabs[rank].back_down, slabs[rank].through_down) = Default::default();
            slabs.push(thicker);
            middles.push(middle);
            count /= 2;
        }

        let flow = close(&back);
        let mut up = Matrix::tabulated(1, flow.len(), |_, state| flow[state]);
        let mut weights = Vec::with_capacity(levels);
        for Layer { rank, crossings } in layers.into_iter().rev() {
            let (slab, Visits(visits)) = match (rank, &rest) {
                (None, Some((slab, visits))) => (slab, visits),
                _ => (&slabs[rank.ok_or(Halt::Unsuited)?], &visits),
            };
            let down = up.times(&crossings);
            let onward = up.times(&slab.through_up).plus_product(&down, &slab.back_up);
            // A row for each slab of the present rank, from the lowest up, with the flows into it from below and above.
            let mut flows = [std::mem::replace(&mut up, onward), down];
            for (half, Middle(middle)) in slabs.iter().zip(&middles).take(rank.unwrap_or(0)).rev() {
                budget.spend(flows[0].rows() * (flow.len() + back.columns()).pow(2))?;
                let down = flows[0].times(&middle[0]).plus_product(&flows[1], &middle[1]);
                let up = flows[0].times(&half.through_up).plus_product(&down, &half.back_up);
                flows = [interleaved(&flows[0], &up), interleaved(&down, &flows[1])];
            }
            weights
                .extend(flows[0].times(&visits[0]).plus_product(&flows[1], &visits[1]).values.into_iter().map(flushed));
        }
        Ok(Interior { weights, decay: None, into_top: up.values })
    }

    fn endless(&self, close: &mut dyn FnMut(&Matrix) -> Vec<f64>, budget: &mut impl Budget) -> Step<Interior> {
        let (thin, Visits(visits)) = LevelSlab::thin(&self.moves, self.thickness()).ok_or(Halt::Unsuited)?;
        let mut thick = None;
        // No drift that a double can hold needs more doublings than its digits.
        for doublings in 0.. {
            let slab = thick.as_ref().unwrap_or(&thin);
            if slab.through_up.row_sums().iter().all(|crossed| crossed.abs() < UNCROSSED) {
                break;
            }
            budget.spend(self.costs()[0] as usize)?;
            if doublings == 64 {
                return Err(Halt::Unsuited);
            }
            thick = Some(slab.doubled().ok_or(Halt::Unsuited)?.0);
        }
        let mut back = thick.as_ref().unwrap_or(&thin).back_down.clone();
        normalise(&mut [&mut back]);
        let [back, _] = thick.as_ref().unwrap_or(&thin).under(&back).ok_or(Halt::Unsuited)?;
        drop(thick);
        let [back, crossings] = thin.under(&back).ok_or(Halt::Unsuited)?;
        let [from_below, from_above] = visits;
        let visits = from_below.plus_product(&crossings, &from_above);
        let rate = thin.through_up.plus_product(&crossings, &thin.back_up);
        Ok(climb(close(&back), rate, visits, budget)?)
    }
}

fn interleaved(even: &Matrix, odd: &Matrix) -> Matrix {
    Matrix::tabulated(2 * even.rows(), even.columns(), |row, column| [even, odd][row % 2][row / 2][column])
}

/// Follows the upward `flow` through endless slabs. Each passes it on by `rate`, the R matrix of the matrix-geometric method,
/// and turns it into weights by `visits`. The slabs are doubled as the climb grows long.
fn climb(mut flow: Vec<f64>, mut rate: Matrix, mut visits: Matrix, budget: &mut impl Budget) -> Result<Interior> {
    let states = flow.len();
    let least = budget.depth().negligible(SPENT) * flow.iter().sum::<f64>();
    let e_folds = budget.depth().e_folds(60.0);
    let mut weights = Vec::new();
    for round in 1.. {
        let mut flows = Matrix::zeros(states / 16 + 4, states);
        let (mut taken, mut settled) = (0, None);
        while taken < flows.rows() && settled.is_none() && flow.iter().sum::<f64>() > least {
            flows[taken].copy_from_slice(&flow);
            flow = rate.weighted_rows(&flow).into_iter().map(flushed).collect();
            let ratio = flow.iter().sum::<f64>() / flows[taken].iter().sum::<f64>();
            let apart = |(now, before): (&f64, &f64)| if *now > 0.0 { (1.0 - ratio * before / now).abs() } else { 0.0 };
            let spread = flow.iter().zip(&flows[taken]).map(apart).fold(f64::EPSILON, f64::max);
            // Rounding keeps the ratios a few bits apart for ever. The allowance for it grows, so that the test must end.
            let tolerance = (EXTRAPOLATED * -ratio.ln() / e_folds).max(f64::EPSILON * f64::from(16 + round));
            settled = (ratio < 1.0 && ratio > 0.0 && spread <= tolerance).then_some((ratio, spread));
            taken += 1;
        }
        budget.spend(taken * states * (8 * states + visits.columns()))?;
        budget.hold(STAGE, 4.0 * (weights.len() + taken * visits.columns()) as f64)?;
        weights.extend(flows.part(0..taken, 0..states).times(&visits).values);
        if flow.iter().sum::<f64>() <= least {
            break;
        }
        if let Some((ratio, spread)) = settled {
            // A walk on a lattice has one ratio from slab to slab, and yet none from level to level.
            let decay = -ratio.ln() / visits.columns() as f64;
            let follows = |pair: &[f64]| (pair[0] * (-decay).exp() - pair[1]).abs() <= EXTRAPOLATED * pair[1];
            if weights[weights.len() - visits.columns()..].windows(2).all(follows) {
                budget.concede(spread / (1.0 - ratio));
                return Ok(Interior { weights, decay: Some(decay), into_top: Vec::new() });
            }
        }
        if visits.columns() < 2 * states.max(512) {
            let none = Matrix::default();
            visits = Matrix::joined([[&visits, &rate.times(&visits)], [&none, &none]]);
            rate = rate.times(&rate);
        }
    }
    Ok(Interior { weights, decay: None, into_top: Vec::new() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{ModulatedWalk, Unmetered, assert_close, stationary};

    #[test]
    fn doubling_matches_elimination_level_by_level() {
        let next =
            Matrix::from_fn(3, |from, to| [[0.99, 0.01, 0.0], [0.001, 0.989, 0.01], [0.03, 0.0, 0.97]][from][to]);
        let rises = [vec![0.7, 0.2, 0.1], vec![0.1, 0.3, 0.2, 0.1, 0.3], vec![0.0, 0.1, 0.2, 0.1, 0.2, 0.1, 0.0, 0.3]];
        let walks = [1, 2, 3, 5].into_iter().flat_map(|fall| [9, 10, 77, 1000].map(|top| (fall, Some(top))));
        for (fall, top) in walks.chain([2, 3, 5].map(|fall| (fall, None))) {
            let mut walk = ModulatedWalk::new(3, 8, fall, top, &Unmetered).unwrap();
            (0..9).for_each(|at| walk.add(at / 3, at % 3, next[at / 3][at % 3], 0, &rises[at % 3]));
            let (left, mut want) = (stationary(&walk, &mut Unmetered).unwrap(), Weights::default());
            (0..3).for_each(|to| want.add(left.project(&[0, 1, 2].map(|from| next[from][to])).convolve(&rises[to])));
            let decay = if fall == 1 { -0.1 } else { 0.1 };
            let got =
                DoubledWalk::new(&next, &rises, fall, top, None).stationary(decay, &mut Unmetered).unwrap().unwrap();
            for sum in (0..1010).filter(|&sum| want.get(sum) > want.total() * top.map_or(1e-30, |_| 1e-280)) {
                assert_close(got.get(sum) / got.total(), want.get(sum) / want.total(), 1e-8);
            }
        }
    }
}
