//! The stationary law as a tower of slabs, and what lies above any level of it.

use super::barrier::{Barrier, entering_flows};
use super::censored::{Censored, FluidState};
use super::slab::{FluidSlab, Halving};
use super::{FALLING, RISING};
use crate::error::{Error, Result};
use crate::numeric::{Budget, Matrix, SCALE, axpy};

const STAGE: &str = "doubling the slab";

/// The most changes of state in the thinnest slab. The trapezoidal rule then errs by the square of this over 12, and so
/// does taking the density to be level within such a slab.
const THINNEST: f64 = 2e-4;

/// The error allowed to build up in the slowest mode, over all the e-folds that it falls by.
const FAR_ERROR: f64 = 3e-9;

/// The law of the level and the state, scaled so that the whole time is [`SCALE`].
pub(crate) struct FluidLaw {
    height: f64,
    /// From the thinnest slab's up.
    halvings: Vec<Halving>,
    /// The flows into the whole, from below and from above.
    flows: [Vec<f64>; 2],
    /// The time that each state spends at level 0, and at the top.
    pub(crate) at_bottom: Vec<f64>,
    pub(crate) at_top: Vec<f64>,
}

/// Each reward earned between the barriers but above some level.
pub(crate) struct Above {
    pub(crate) earned: Vec<f64>,
    /// The same, weighted by the excess over that level.
    pub(crate) excess: Vec<f64>,
}

/// One slab of the tower, and the flows into it.
struct Piece {
    bottom: f64,
    /// How many times it can be halved.
    order: usize,
    flows: [Vec<f64>; 2],
    /// As in [`FluidSlab::earned`].
    earned: Vec<f64>,
}

impl FluidLaw {
    /// Solves a fluid of this `height` with both rising and falling `states`, whose first reward is the time itself.
    /// `decay` is the rate at which an unbounded one's tail would fall, or 0.
    pub(crate) fn solve(states: &[FluidState], height: f64, decay: f64, budget: &mut impl Budget) -> Result<Self> {
        let chain = Censored::new(states);
        // The slowest mode's rate is off by (decay·h)²/12, over at most the e-folds that a double spans.
        let e_folds = (decay * height).min(750.0);
        let slabs = (height * chain.quickest() / THINNEST).max(decay * height * (e_folds / 12.0 / FAR_ERROR).sqrt());
        let doublings = slabs.log2().ceil().max(1.0) as usize;
        let cost = FluidSlab::cost(&chain);
        budget.plan(STAGE, ((doublings + 1) * cost) as f64, ((doublings + 6) * chain.len().pow(2)) as f64)?;

        let too_rare =
            || Error::solver("the queue changes direction too seldom for double precision; use less extreme values");
        let mut slab = FluidSlab::thin(&chain, height / 2f64.powi(doublings as i32));
        let mut halvings = Vec::with_capacity(doublings);
        for _ in 0..doublings {
            let halving;
            (slab, halving) = slab.doubled().ok_or_else(too_rare)?;
            halvings.push(halving);
            budget.spend(cost)?;
        }
        let [Some(top), Some(bottom)] = [RISING, FALLING].map(|side| Barrier::new(&chain, side)) else {
            return Err(too_rare());
        };
        let barriers = [top, bottom];
        let mut flows = entering_flows(&slab, &barriers);
        // A long wait at one barrier makes the flows small, and the wait at the other may be 1e-300 of it.
        let times = |flows: &[Vec<f64>; 2]| {
            barriers.each_ref().map(|barrier| barrier.times(&chain, &slab, flows, states.len()))
        };
        let total = times(&flows).iter().flatten().sum::<f64>() + earned_by(&flows, &slab.earned)[0];
        flows.iter_mut().flatten().for_each(|flow| *flow *= SCALE / total);
        let [at_top, at_bottom] = times(&flows);
        Ok(Self { height, halvings, flows, at_bottom, at_top })
    }

    fn whole(&self) -> Piece {
        Piece { bottom: 0.0, order: self.halvings.len(), flows: self.flows.clone(), earned: Vec::new() }
    }

    fn kinds(&self) -> usize {
        self.halvings[0].earned[RISING].columns() / 2
    }

    fn height_of(&self, piece: &Piece) -> f64 {
        self.height / 2f64.powi((self.halvings.len() - piece.order) as i32)
    }

    /// The lower and the upper half of `piece`.
    fn halves(&self, piece: Piece) -> [Piece; 2] {
        let Halving { crossings, earned } = &self.halvings[piece.order - 1];
        let [rising, falling] = [RISING, FALLING].map(|direction| {
            let mut flow = crossings[RISING][direction].weighted_rows(&piece.flows[RISING]);
            crossings[FALLING][direction].add_weighted_rows(&piece.flows[FALLING], &mut flow);
            flow
        });
        let middle = piece.bottom + self.height_of(&piece) / 2.0;
        let [from_below, from_above] = piece.flows;
        [(piece.bottom, [from_below, falling]), (middle, [rising, from_above])].map(|(bottom, flows)| Piece {
            bottom,
            order: piece.order - 1,
            earned: earned_by(&flows, earned),
            flows,
        })
    }

    /// What is earned above `level`, short of the top.
    pub(crate) fn above(&self, level: f64) -> Above {
        let kinds = self.kinds();
        let mut above = Above { earned: vec![0.0; kinds], excess: vec![0.0; kinds] };
        let mut add_whole = |piece: &Piece| {
            axpy(&mut above.earned, 1.0, &piece.earned);
            axpy(&mut above.excess, 1.0, &piece.earned[kinds..]);
            axpy(&mut above.excess, piece.bottom - level, &piece.earned);
        };
        let mut piece = self.whole();
        while piece.order > 0 {
            let [lower, upper] = self.halves(piece);
            if upper.bottom < level {
                piece = upper;
                continue;
            }
            add_whole(&upper);
            if lower.bottom >= level {
                add_whole(&lower);
                return above;
            }
            piece = lower;
        }
        let height = self.height_of(&piece);
        let part = (piece.bottom + height - level).clamp(0.0, height);
        axpy(&mut above.earned, part / height, &piece.earned);
        axpy(&mut above.excess, part / height * part / 2.0, &piece.earned);
        above
    }

    /// Half the height, a quarter of it and so on, each with the time spent above it, short of the top.
    pub(crate) fn time_above_halvings(&self) -> Vec<(f64, f64)> {
        let (mut piece, mut above, mut levels) = (self.whole(), 0.0, Vec::new());
        while piece.order > 0 {
            let [lower, upper] = self.halves(piece);
            above += upper.earned[0];
            levels.push((upper.bottom, above));
            piece = lower;
        }
        levels
    }

    /// The least level above which, short of the top, at most `allowed` of the reward `kind` is earned.
    pub(crate) fn level_under(&self, kind: usize, allowed: f64) -> f64 {
        let (mut piece, mut above) = (self.whole(), 0.0);
        while piece.order > 0 {
            let [lower, upper] = self.halves(piece);
            if above + upper.earned[kind] > allowed {
                piece = upper;
            } else {
                above += upper.earned[kind];
                piece = lower;
            }
        }
        let share = if piece.earned[kind] > 0.0 { ((allowed - above) / piece.earned[kind]).min(1.0) } else { 1.0 };
        piece.bottom + self.height_of(&piece) * (1.0 - share)
    }

    /// Levels from past `to` down to just over `from`, each with the rewards earned above it, `at_top` included.
    /// They lie close enough to draw: a few hundred in all, and closer where the tail falls fast.
    pub(crate) fn profile(&self, from: f64, to: f64, at_top: &[f64]) -> Vec<(f64, Vec<f64>)> {
        /// The fewest points, and the most by which the tail may fall between two unless they are very close.
        const POINTS: f64 = 128.0;
        const STEEPEST: f64 = 0.25;
        let span = to - from;
        let (mut points, mut above, mut waiting) = (Vec::new(), at_top.to_vec(), Vec::from(self.halves(self.whole())));
        while let Some(piece) = waiting.pop() {
            let height = self.height_of(&piece);
            if piece.bottom + height <= from {
                break;
            }
            let is_steep = (0..2).any(|kind| piece.earned[kind] > STEEPEST * above[kind]);
            let is_coarse = height > span / POINTS || is_steep && height > span / POINTS.powi(2);
            if piece.order > 0 && piece.bottom < to && is_coarse {
                waiting.extend(self.halves(piece));
                continue;
            }
            axpy(&mut above, 1.0, &piece.earned);
            points.extend((piece.bottom > from).then(|| (piece.bottom, above.clone())));
        }
        points
    }
}

fn earned_by(flows: &[Vec<f64>; 2], earned: &[Matrix; 2]) -> Vec<f64> {
    let mut sum = earned[RISING].weighted_rows(&flows[RISING]);
    earned[FALLING].add_weighted_rows(&flows[FALLING], &mut sum);
    sum
}
