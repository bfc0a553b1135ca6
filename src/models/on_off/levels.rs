//! The level-by-level route, for sources with few phases between them: Ramaswami's recursion on the M/G/1-type chain of the
//! content and the number of sources in each phase.
//!
//! The content falls only with every source OFF, so the flow across each cut gives each level from those below. At the top
//! of a finite buffer the chain stays until that happens, which is a first passage. See Ramaswami (1988), in docs/models.md.

use super::ActiveClass;
use super::content::{Buffer, Content, Extent, LevelWeights, with_top};
use super::counts::StateSpace;
use super::pole::Root;
use crate::error::Result;
use crate::models::lock_step;
use crate::numeric::{Budget, LEFT_OVER, Ramaswami, SCALE, Sojourn, Top, Weights, flushed};
use crate::solution::Meter;

const STAGE: &str = "climbing the levels";

/// With up to this many phases the stay at the top is solved for, at the cube of their number, and nothing is
/// subtracted. With more, the top's weight is a difference, whose error is estimated.
const MOST_FOR_SOJOURN: usize = 1000;

/// An endless buffer's weights have settled when so many levels in a row lie within [`LEFT_OVER`] of the pole's own term. One
/// level could do that by chance, as the terms of the other poles pass through 0.
const AGREEING: usize = 12;

/// Near load 1 the pole's residue goes as 1 / (1 - load), and so does its rounding. Past this size it is not known well enough
/// to settle on, and only the ratio of the levels can tell.
const LARGEST_RESIDUE: f64 = 1e3;

/// The weights do not settle within so many times the slots for which a source remembers its state.
const FEWEST_MEMORIES: f64 = 3.0;

/// Weights that grow past this are scaled down, which leaves room for a long stay at the top before they overflow.
const CEILING: f64 = 1e150;

pub(super) fn content(
    classes: &[ActiveClass],
    space: &StateSpace,
    root: Option<&Root>,
    buffer: Buffer,
    meter: &mut Meter,
) -> Result<Content> {
    let (moves, rises) = space.build(classes, meter)?;
    let recursion = Ramaswami::new(moves, &rises, meter)?.ok_or_else(lock_step)?;
    let memory = classes.iter().map(ActiveClass::memory).fold(0.0, f64::max);
    let fewest = (FEWEST_MEMORIES * memory).min(buffer.size.map_or(f64::INFINITY, |size| size as f64));
    meter.plan(STAGE, fewest * recursion.level_cost() as f64, 0.0)?;
    let solves_top = buffer.size.is_some() && rises.len() <= MOST_FOR_SOJOURN;
    let sojourn = solves_top.then(|| recursion.sojourn(meter)?.ok_or_else(lock_step)).transpose()?;
    let extent = match buffer.size {
        Some(size) if solves_top => Extent::Below(size),
        _ => buffer.extent(root.map(|root| root.tilt)),
    };
    let tilt = root.map_or(0.0, |root| root.tilt);
    let known = root.filter(|root| matches!(extent, Extent::Endless { .. }) && root.residue < LARGEST_RESIDUE);
    let asymptote =
        known.map(|root| [root.residue, root.all_off_residue].map(|residue| SCALE * tilt.exp_m1() * residue));
    let mut levels = LevelRecursion { recursion, sojourn, tilt, asymptote, all: vec![SCALE], all_off: vec![SCALE] };
    let settled = levels.run(extent, buffer.unreached(), meter)?;
    // Each level adds about one rounding, and they do not all fall one way.
    let error = settled.unwrap_or(0.0) + 4.0 * f64::EPSILON * (levels.all.len() as f64).sqrt();
    let top = levels.top();
    let LevelRecursion { all, all_off, .. } = levels;
    let Extent::Below(size) = extent else {
        let [all, all_off] = [all, all_off].map(|head| Weights::new(head, settled.map(|_| tilt)));
        return Ok(buffer.content(LevelWeights { all, all_off, error }, extent));
    };

    let missing = size - all.len();
    let at_top = if settled.is_some() { (-tilt.max(0.0) * missing as f64).exp() } else { 1.0 };
    let written_out = |head: Vec<f64>| if settled.is_some() { continued(head, tilt, size) } else { head.into() };
    let Some(top) = top else {
        return Ok(buffer.content(LevelWeights { all: written_out(all), all_off: written_out(all_off), error }, extent));
    };
    let weights = if tilt > 0.0 && size > 1 && top.weight * at_top < buffer.unreached() * all[1] {
        Weights::new(all, settled.map(|_| tilt))
    } else {
        with_top(written_out(all), size, top.weight * at_top)
    };
    Ok(Content { loss: top.overflow * at_top / weights.total() / buffer.load, weights, error })
}

/// `head`, continued to `size` levels by the factor `e^-tilt` a level. Weights that grow are scaled so that the last
/// stays as it is.
fn continued(mut head: Vec<f64>, tilt: f64, size: usize) -> Weights {
    if tilt > 0.0 {
        let mut weights = Weights::new(head, Some(tilt));
        weights.cut_from(size);
        return weights;
    }
    let last = head[head.len() - 1];
    let missing = size - head.len();
    let shrink = (tilt * missing as f64).exp();
    head.iter_mut().for_each(|weight| *weight = flushed(*weight * shrink));
    head.extend((0..missing).rev().map(|under| flushed(last * (tilt * under as f64).exp())));
    head.into()
}

/// The levels found so far.
struct LevelRecursion {
    recursion: Ramaswami,
    sojourn: Option<Sojourn>,
    /// Far up, each level has `e^-tilt` times the weight of the one under it.
    tilt: f64,
    /// The pole's term at level 0, in all phases and with every source OFF, where it is known well enough to settle on.
    asymptote: Option<[f64; 2]>,
    all: Vec<f64>,
    all_off: Vec<f64>,
}

/// All that the answer takes from one level, to compare a later level with.
struct Checkpoint {
    level: usize,
    weights: [f64; 4],
}

impl LevelRecursion {
    fn top(&self) -> Option<Top> {
        self.sojourn.as_ref().map(|sojourn| self.recursion.top(sojourn))
    }

    /// Climbs to the end of `extent`, or until the weights no longer matter. If they settle on the pole's term first, it
    /// stops there, and returns how closely they follow it.
    ///
    /// A second pole near the first shows only over many levels. So the test is against a level a fifth of the way back,
    /// and then against the very next level, which rules out a cycle.
    fn run(&mut self, extent: Extent, unreached: f64, meter: &mut Meter) -> Result<Option<f64>> {
        meter.begin(STAGE, 0.0);
        let mut earlier = None;
        let mut next_test = 8;
        let mut confirming = false;
        let (mut term, mut agreeing, ratio) = (self.asymptote, 0, (-self.tilt).exp());
        while !self.is_done(extent, unreached) {
            self.step(meter)?;
            let level = self.all.len() - 1;
            term = term.map(|term| term.map(|weight| weight * ratio));
            let near = |weight: f64, term: f64| (weight - term).abs() < LEFT_OVER * weight;
            let agrees = term.is_some_and(|[all, off]| near(self.all[level], all) && near(self.all_off[level], off));
            agreeing = if agrees { agreeing + 1 } else { 0 };
            if agreeing == AGREEING {
                return Ok(Some(LEFT_OVER));
            }
            if level < next_test {
                continue;
            }
            meter.hold(STAGE, 6.0 * level as f64)?;
            let Top { weight, overflow } = self.top().unwrap_or_default();
            let now = Checkpoint { level, weights: [self.all[level], self.all_off[level], weight, overflow] };
            let tolerance = settling_tolerance(level);
            let follows = earlier.is_some_and(|earlier| now.follows(&earlier, self.tilt, tolerance));
            if follows && confirming {
                return Ok(Some(tolerance));
            }
            (earlier, confirming) = (Some(now), follows);
            next_test = level + if follows { 1 } else { 4 + level / 4 };
        }
        Ok(None)
    }

    fn is_done(&self, extent: Extent, unreached: f64) -> bool {
        /// Beside the level that the loss rests on, a weight under this share is lost in rounding.
        const ROUNDED_AWAY: f64 = 1e-18;
        let latest = self.all[self.all.len() - 1];
        latest == 0.0
            || match extent {
                Extent::Below(size) => self.all.len() == size,
                Extent::Endless { needed } => {
                    self.all_off.get(needed).is_some_and(|&at| latest < ROUNDED_AWAY * at)
                        && latest < unreached * self.all[1]
                }
            }
    }

    fn step(&mut self, meter: &mut Meter) -> Result<()> {
        let level = self.recursion.next_level(meter)?;
        self.all.push(level.all);
        self.all_off.push(level.in_phase_0);
        if level.all > CEILING {
            let factor = SCALE / level.all;
            self.recursion.rescale(factor);
            let live = self.all.iter_mut().zip(&mut self.all_off).rev().take_while(|(all, _)| **all > 0.0);
            live.for_each(|(all, all_off)| (*all, *all_off) = (flushed(*all * factor), flushed(*all_off * factor)));
        }
        Ok(())
    }
}

/// How far two levels may be from the pole's ratio. Rounding makes the recursion drift from it, a little each level, so
/// the allowance grows faster than that: the test must end, and what it allowed goes into the error estimate.
fn settling_tolerance(level: usize) -> f64 {
    1e-11 + 1e-15 * level as f64 * (1.0 + level as f64 / 1e5)
}

impl Checkpoint {
    fn follows(&self, earlier: &Self, tilt: f64, tolerance: f64) -> bool {
        let ratio = (-tilt * (self.level - earlier.level) as f64).exp();
        self.weights.iter().zip(earlier.weights).all(|(now, then)| (now - then * ratio).abs() <= tolerance * now)
    }
}
