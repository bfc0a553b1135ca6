//! The stationary law of a banded chain, finite or infinite, by Grassmann-Taksar-Heyman (GTH) elimination.
//!
//! It solves π = πP. Censoring state n out of the chain adds P(i, n)·P(n, j) / S(n) to each P(i, j), where the pivot S(n)
//! is the sum of P(n, j) over j < n, and never 1 - P(n, n). The states are censored from the top, and then
//! π(n) = Σ π(i)·P(i, n) / S(n) over i < n gives their weights from the bottom. No term is subtracted.
//!
//! Two short cuts make the cost independent of the number of levels, and let that number be infinite. Away from the ends
//! the elimination settles to a fixed point, which is the G matrix of an M/G/1-type chain in factored form, and is not
//! repeated. And once the weights fall by one ratio over a whole band, the recursion, being positive, keeps every later
//! ratio within the same bounds.
//!
//! See Grassmann, Taksar and Heyman (1985) and Stewart (1994). The references are in docs/models.md.

use super::eliminate::{Band, Banded, Eliminator};
use crate::error::Result;
use crate::numeric::simd::kernel::{dot, vectorised};
use crate::numeric::{Budget, EXTRAPOLATED, SCALE, SPENT, Weights, flushed};

const STAGE: &str = "eliminating levels";

/// The relative change under which the elimination counts as settled. It is measured over a fifth of the levels passed,
/// so what is left to come is of the same size: six digits under the promise.
const SETTLED: f64 = 1e-12;

/// What each level adds to that allowance, about half a rounding, so that the test cannot hang on the last bit.
const ROUNDING_A_LEVEL: f64 = 1e-16;

/// The e-folds from 1 down to the least double.
const DOUBLE_E_FOLDS: f64 = 750.0;

/// The unnormalised stationary law of a chain of levels.
pub(crate) struct LevelLaw {
    phases: usize,
    /// By level, then phase. Levels past the end have no weight, unless there is a `decay`.
    values: Vec<f64>,
    decay: Option<f64>,
}

impl LevelLaw {
    /// The weight of each level, with phase `i` counted `shares[i]` times.
    pub(crate) fn project(&self, shares: &[f64]) -> Weights {
        let head = match *shares {
            [first, second] => self.values.as_chunks().0.iter().map(|[a, b]| a * first + b * second).collect(),
            _ => self.values.chunks_exact(self.phases).map(|level| dot(level, shares)).collect(),
        };
        Weights::new(head, self.decay)
    }
}

/// The stationary law of `chain`. If it has several, the one reached from state 0.
pub(crate) fn stationary(chain: &impl Banded, budget: &mut impl Budget) -> Result<LevelLaw> {
    let band = chain.band();
    let (above, below) = (band.above as f64, band.below as f64);
    let states = band.levels.map(|levels| (levels * band.phases) as f64);
    // The elimination cannot settle before it has crossed a band or two.
    let fewest_steps = (2.0 * (above + below)).min(states.unwrap_or(f64::INFINITY));
    let numbers = ((below + 1.0) * (above + below + 1.0)).max(states.unwrap_or(0.0));
    budget.plan(STAGE, fewest_steps * above * below / 3.0, numbers)?;
    budget.begin(STAGE, 0.0);
    vectorised(
        #[inline(always)]
        || {
            let factors = Factors::of(chain, budget)?;
            factors.substitute(budget)
        },
    )
}

/// For each state, its inflow from the states under it and then its pivot.
struct Factors {
    band: Band,
    /// One record for each state kept, from the top down.
    records: Vec<f64>,
    /// The states that have no record, because they repeat the level above them.
    skipped: std::ops::Range<usize>,
    top: usize,
}

impl Factors {
    #[inline(always)]
    fn of(chain: &impl Banded, budget: &mut impl Budget) -> Result<Self> {
        let band = chain.band();
        let Band { phases, above, below, .. } = band;
        // An infinite chain starts from a level so high that only a settled elimination comes down from it.
        let top = band.levels.unwrap_or(usize::MAX / 4 / phases) * phases - 1;
        let mut eliminator = Eliminator::new(chain, top);
        let mut factors = Self { band, records: Vec::with_capacity(64 * (above + 1)), skipped: 0..0, top };
        let mut settling = Some(FixedPointTest::default());
        // The lowest top of a level whose band has only regular columns.
        let landing = (band.irregular_bottom + below + 1).next_multiple_of(phases) - 1;
        loop {
            let pivot: f64 = eliminator.outflow().sum();
            factors.records.extend_from_slice(eliminator.inflow());
            factors.records.push(pivot);
            if eliminator.state == 0 {
                return Ok(factors);
            }
            let level_ends = eliminator.state.is_multiple_of(phases);
            eliminator.step(pivot);
            budget.spend((below + 4) * (above + 16))?;
            let regular = eliminator.state > landing && eliminator.state + band.irregular_top + phases <= top;
            let Some(test) = settling.as_mut().filter(|_| level_ends && regular) else { continue };
            budget.hold(STAGE, factors.records.len() as f64)?;
            if band.levels.is_none() {
                let kept = phases * (above + 1);
                factors.records.drain(..factors.records.len() - kept);
                factors.top = eliminator.state + phases;
            }
            if test.has_settled(&mut eliminator) {
                factors.skipped = landing + 1..eliminator.state + 1;
                eliminator.state = landing;
                settling = None;
            }
        }
    }

    #[inline(always)]
    fn record(&self, level: usize, phase: usize) -> (&[f64], f64) {
        let Band { phases, above, .. } = self.band;
        let index = match level * phases + phase {
            state if state >= self.skipped.end => self.top - state,
            state if state >= self.skipped.start => self.top - (self.skipped.end + phase),
            state => self.top - state - self.skipped.len(),
        };
        let record = &self.records[index * (above + 1)..][..=above];
        (&record[..above], record[above])
    }

    #[inline(always)]
    fn substitute(&self, budget: &mut impl Budget) -> Result<LevelLaw> {
        let Band { phases, above, levels, .. } = self.band;
        // Zeros stand for the states under state 0.
        let padding = above + phases;
        let mut law = RescaledWeights { values: Vec::with_capacity(padding + phases * levels.unwrap_or(128)), live: 0 };
        law.values.resize(padding, 0.0);
        let mut level = 0;
        let mut next_test = 0;
        let mut decay = None;
        while levels != Some(level) {
            for phase in 0..phases {
                let (inflow, pivot) = self.record(level, phase);
                let inflow = dot(&law.values[law.values.len() - above..], inflow);
                if (level, phase) == (0, 0) { law.values.push(SCALE) } else { law.push(inflow, pivot) }
            }
            budget.spend(phases * (above + 16))?;
            level += 1;
            if level < next_test {
                continue;
            }
            next_test = level + 4 + level / 16;
            budget.hold(STAGE, law.values.len() as f64)?;
            let recent = &law.values[law.values.len() - padding..];
            let last_peak = recent.iter().copied().fold(0.0, f64::max);
            // Past the end of the regular levels lie columns that may be fed, however faintly.
            let least = budget.depth().negligible(SPENT);
            let spent = levels.is_none() && last_peak < least * law.values[padding + phases..].iter().sum::<f64>();
            if last_peak == 0.0 || spent {
                break;
            }
            if !(self.skipped.contains(&((level - 1) * phases)) && self.skipped.contains(&(level * phases))) {
                continue;
            }
            let remaining = self.skipped.end / phases - level;
            let Some(Ratio { ratio, spread }) = settled_ratio(&law.values, padding + phases, phases, level, remaining)
            else {
                continue;
            };
            if levels.is_some() {
                budget.concede(spread * horizon(ratio, remaining));
                law.repeat(phases, ratio, remaining);
                level += remaining;
            } else if ratio < 1.0 {
                // The tail's mass and mean go as 1 / (1 - ratio).
                budget.concede(spread / (1.0 - ratio));
                decay = Some(-ratio.ln());
                break;
            }
        }
        law.values.drain(..padding);
        Ok(LevelLaw { phases, values: law.values, decay })
    }
}

/// Decides when the elimination has reached its fixed point.
///
/// Slow chains change little from one level to the next while still far from it. So the test is against a level well
/// back, a fifth of the way travelled, and then against the very next level, which rules out a cycle.
#[derive(Default)]
struct FixedPointTest {
    earlier: Vec<f64>,
    level: usize,
    next_test: usize,
    confirming: bool,
}

impl FixedPointTest {
    fn has_settled(&mut self, eliminator: &mut Eliminator<impl Banded>) -> bool {
        self.level += 1;
        if self.level < self.next_test {
            return false;
        }
        let tolerance = SETTLED + ROUNDING_A_LEVEL * self.level as f64;
        let near = |(now, then): (&f64, &f64)| (now - then).abs() <= tolerance * now + f64::MIN_POSITIVE;
        let same = !self.earlier.is_empty() && eliminator.snapshot().zip(&self.earlier).all(near);
        if same && self.confirming {
            return true;
        }
        self.confirming = same;
        self.next_test = self.level + if same { 1 } else { 3 + self.level / 4 };
        self.earlier.clear();
        self.earlier.extend(eliminator.snapshot());
        false
    }
}

/// The ratio of one level's weights to those of the level under it.
struct Ratio {
    ratio: f64,
    /// How far the ratios of single states lie from it, relatively. Every later ratio lies within the same bounds.
    spread: f64,
}

/// How many of the `remaining` levels follow `ratio` before their weights leave the range of a double.
fn horizon(ratio: f64, remaining: usize) -> f64 {
    (DOUBLE_E_FOLDS / ratio.ln().abs()).min(remaining as f64)
}

/// The ratio at `level`, if the last `span` weights all agree on it closely enough to follow it to its horizon.
fn settled_ratio(values: &[f64], span: usize, phases: usize, level: usize, remaining: usize) -> Option<Ratio> {
    /// A steep tail has a near horizon, but its weights are still held to this.
    const LOOSEST: f64 = 1e-11;
    let recent = &values[values.len() - span..];
    let now = &recent[phases..];
    let before = &recent[..span - phases];
    let last_level = |part: &[f64]| part[part.len() - phases..].iter().sum::<f64>();
    let ratio = last_level(now) / last_level(before);
    if !ratio.is_normal() {
        return None;
    }
    // Rounding keeps the ratios a few bits apart for ever. The allowance for it grows, so that the test must end.
    let rounding = f64::EPSILON * (8.0 + level as f64 / 256.0);
    let tolerance = (EXTRAPOLATED / horizon(ratio, remaining)).min(LOOSEST).max(rounding);
    let mut spread = f64::EPSILON;
    for (now, before) in now.iter().zip(before).filter(|(now, before)| **now > 0.0 || **before > 0.0) {
        spread = spread.max((1.0 - ratio * before / now).abs());
        if spread > tolerance {
            return None;
        }
    }
    Some(Ratio { ratio, spread })
}

/// Weights that may grow without bound, and are scaled down before they overflow.
struct RescaledWeights {
    values: Vec<f64>,
    /// Every weight before this one has been scaled to 0.
    live: usize,
}

impl RescaledWeights {
    /// Half the range of a double, so that one more level cannot overflow however steep the growth.
    const CEILING: f64 = 1e150;

    /// Appends `inflow / pivot`. A pivot of 0 marks a state that is never left for a lower one, so if it is entered at
    /// all, the states under it keep no weight.
    #[inline(always)]
    fn push(&mut self, inflow: f64, pivot: f64) {
        if inflow > pivot * Self::CEILING {
            self.shrink(SCALE * pivot / inflow);
            self.values.push(SCALE);
        } else {
            self.values.push(if inflow > 0.0 { flushed(inflow / pivot) } else { 0.0 });
        }
    }

    /// Appends `levels` levels, each `ratio` times the one before.
    #[inline(always)]
    fn repeat(&mut self, phases: usize, ratio: f64, levels: usize) {
        // Copying ever longer runs keeps the loop vectorised; a run must not outgrow the room under overflow.
        let longest = ((100.0 / ratio.ln().abs()) as usize).clamp(1, 512);
        let mut done = 0;
        while done < levels {
            let run = (done + 1).min(longest).min(levels - done);
            let end = self.values.len();
            let factor = ratio.powi(run as i32);
            self.values.extend_from_within(end - run * phases..);
            self.values[end..].iter_mut().for_each(|weight| *weight = flushed(*weight * factor));
            let peak = self.values[self.values.len() - phases..].iter().copied().fold(0.0, f64::max);
            if peak > Self::CEILING {
                self.shrink(SCALE / peak);
            }
            done += run;
        }
    }

    #[cold]
    fn shrink(&mut self, factor: f64) {
        let live = &mut self.values[self.live..];
        live.iter_mut().for_each(|weight| *weight = flushed(*weight * factor));
        self.live += live.iter().take_while(|&&weight| weight == 0.0).count();
    }
}
