//! The generating function in Beneš's formula, `Σ_k z^-k Π φ_k(z)^N`, summed at eight points at once. Each `φ_k` follows
//! from the one before by a renewal equation. `transform.rs` has the method.

use num_complex::Complex64;
use rayon::prelude::*;

use super::ActiveClass;
use super::pole::{Root, Tilted};
use super::renewal::{Starts, Survival};
use crate::error::{Error, Result};
use crate::numeric::{Allowance, Budget, Samples, vectorised};
use crate::numeric::{LANES, Lanes};
use crate::traffic::Phases;

/// A term under this is lost in the rounding of a sum, whose first term is 1.
const SPENT_TERM: f64 = 1e-17;

/// The relative rounding of a sum of many terms: a few bits.
const SUM_ROUNDING: f64 = 1e-15;

/// The ratio of terms under this may have underflowed on the way, and what follows them is nothing.
const NO_RATIO: f64 = 1e-100;

/// The multiply-adds, about 0.1 ms of work, that repay waking another thread.
const WORTH_SHARING: usize = 1_000_000;

/// The classes, in the form that the sum needs.
pub(super) struct Series {
    classes: Vec<Class>,
    /// Roughly the slots for which a source remembers its state.
    pub(super) memory: f64,
    /// Roughly the levels over which the tail settles on its exponential term.
    pub(super) settling: f64,
    /// Roughly the terms that a point far from the real axis takes.
    usual_terms: f64,

    /// The slots of the longest tabulated ON period. The sum ripples along the circle at that frequency.
    pub(super) longest_on: f64,
}

struct Class {
    count: u64,
    off_to_on: f64,
    /// `ln g` on the circle. Each `φ_k` is divided by `g^k`, so that its power cannot overflow.
    growth: f64,
    period: Period,
}

enum Period {
    Phases(Phases),
    Survival(Survival),
}

/// The states in which the sources may end.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Any,
    AllOff,
}

/// One source after `k` slots. Its generating functions are kept less 1, since with many sources they are near it.
#[derive(Default)]
struct SourcePgf {
    any: Lanes,
    off: Lanes,
    /// With phases, the weight of each.
    on: Vec<Lanes>,
    starts: Starts,
    next: Vec<Lanes>,
    /// `g^-k`, and the same less 1.
    shrink: (f64, f64),
}

/// `e^z - 1`, with a small relative error near 0.
pub(super) fn exp_m1(z: Complex64) -> Complex64 {
    Complex64::new(z.re.exp_m1() * z.im.cos() - 2.0 * (z.im / 2.0).sin().powi(2), z.re.exp() * z.im.sin())
}

impl Series {
    pub(super) fn new(classes: &[ActiveClass], root: &Root) -> Result<Self> {
        let mut series = Self { classes: Vec::new(), memory: 1.0, settling: 0.0, usual_terms: 0.0, longest_on: 0.0 };
        let mut wakes = 0.0;
        for (class, &Tilted { inner, growth, .. }) in classes.iter().zip(&root.classes) {
            let [mean, second, _] = class.on.factorial_moments();
            let period = match class.on.few_phases() {
                Some(phases) => Period::Phases(phases),
                None => Period::Survival(Survival::new(&class.on.table(inner.max(0.0))?, root.tilt.max(0.0))),
            };
            let longest = class.on.max().unwrap_or(0);
            series.memory = series.memory.max(2.0 * (1.0 + second / mean)).max(longest as f64);
            // A period that is seldom near its longest leaves a long ripple.
            let settling = match longest as f64 {
                0.0 => 64.0 * (1.0 + second / mean),
                longest if longest < 2.0 * (1.0 + second / mean) => 12.0 * longest,
                longest => 16.0 * longest,
            };
            series.settling = series.settling.max(settling);
            series.longest_on = series.longest_on.max(longest as f64);
            wakes += class.count as f64 * class.off_to_on;
            series.classes.push(Class {
                count: class.count,
                off_to_on: class.off_to_on,
                growth: growth.max(0.0),
                period,
            });
        }
        series.usual_terms = (40.0 / wakes).min(10.0 * series.memory) + series.memory / 4.0;
        Ok(series)
    }

    /// Scales the terms for the circle through `place`. Scaled for another, their rounding would grow with each slot.
    pub(super) fn move_to(&mut self, place: &Root) {
        self.classes.iter_mut().zip(&place.classes).for_each(|(class, own)| class.growth = own.growth.max(0.0));
    }

    /// The multiply-adds that one term takes at one point, after `terms` terms.
    fn term_cost(&self, terms: usize) -> usize {
        let own = |class: &Class| match &class.period {
            Period::Phases(phases) => 4 * phases.len() * (phases.len() + 2),
            Period::Survival(survival) => survival.cost(terms),
        };
        120 + self.classes.iter().map(|class| 60 + own(class)).sum::<usize>()
    }

    /// About the multiply-adds for a circle of `size` points.
    pub(super) fn cost(&self, size: usize) -> f64 {
        let points = (size as f64 / 2.0).min(300.0 + 16.0 * self.longest_on);
        100.0 * size as f64 + points * self.usual_terms * self.term_cost(2 * self.usual_terms as usize) as f64
    }

    /// As [`sum`](Self::sum) for each of `logs`. The first shows whether the others are worth sharing between threads.
    pub(super) fn sums(&self, logs: &[Lanes], parts: usize, meter: &mut impl Budget) -> Result<Vec<Samples>> {
        let apart = |&logs: &Lanes| {
            let mut allowance = Allowance { spent: 0 };
            self.sum(logs, parts, &mut allowance).ok().map(|samples| (samples, allowance.spent))
        };
        let mut done: Vec<_> = logs.iter().take(1).map(apart).collect();
        if done.iter().flatten().any(|(_, spent)| spent * logs.len() > WORTH_SHARING) {
            done.par_extend(logs[1..].par_iter().map(apart));
        }
        done.resize_with(logs.len(), || None);
        let counted = |(done, &logs): (Option<(Samples, usize)>, &Lanes)| match done {
            Some((samples, spent)) => meter.spend(spent).map(|()| samples),
            None => self.sum(logs, parts, meter),
        };
        done.into_iter().zip(logs).map(counted).collect()
    }

    /// The sums at the points `z = e^logs`: in all phases, and if `parts` is 2 with every source OFF at the end.
    fn sum(&self, logs: Lanes, parts: usize, meter: &mut impl Budget) -> Result<Samples> {
        vectorised(
            #[inline(always)]
            || self.sum_in_lanes(logs, parts, meter),
        )
    }

    #[inline(always)]
    fn sum_in_lanes(&self, logs: Lanes, parts: usize, meter: &mut impl Budget) -> Result<Samples> {
        let (step, back) =
            (Lanes::from_fn(|lane| exp_m1(logs.get(lane))), Lanes::from_fn(|lane| (-logs.get(lane)).exp()));
        let turn = logs + -self.classes.iter().map(|class| class.count as f64 * class.growth).sum::<f64>();
        let mut sources: Vec<SourcePgf> = self.classes.iter().map(|_| SourcePgf::default()).collect();
        let mut sums = [Lanes::default(); 2];
        let mut terms = [Lanes::default(); 2];
        let mut before = [Lanes::default(); 2];
        let mut samples = Samples::default();
        let mut slots = 0;
        let mut accumulated = 0.0;
        loop {
            let stride = (8 + slots / 8).min((300.0 / logs.get(0).re) as usize).max(2);
            let mut power = Lanes::default() + 1.0;
            let mut inverse_power = Lanes::default() + 1.0;
            let cost = LANES * parts * self.term_cost(slots + stride);
            for _ in 0..stride {
                slots += 1;
                meter.spend(cost)?;
                power = power * (step + 1.0);
                inverse_power = inverse_power * back;
                for (class, source) in self.classes.iter().zip(&mut sources) {
                    source.advance(class, step, (power, inverse_power));
                    source.shrink_by(class.growth * slots as f64);
                }
                for part in 0..parts {
                    before[part] = terms[part];
                    terms[part] = self.term(&sources, [Ending::Any, Ending::AllOff][part], turn * -(slots as f64));
                    sums[part] = sums[part] + terms[part];
                }
            }
            self.classes.iter().zip(&mut sources).for_each(|(class, source)| source.restart_powers(class, power));

            // Where cancellation makes the rounding worse than is reckoned here, the test slowly gives way.
            let slack = 1.0 + (slots as f64 / (40.0 * self.memory)).powi(6);
            // No sum is closed by its geometric tail before every tabulated ON period has had time to end.
            let mut settled = slots as f64 >= 2.0 * self.longest_on.max(8.0) || terms[0].all_below(SPENT_TERM);
            let mut largest_change = 0f64;
            let mut closing = 0f64;
            let mut summing = 0f64;
            for (part, lane) in (0..parts).flat_map(|part| (0..LANES).map(move |lane| (part, lane))) {
                let last = terms[part].get(lane);
                let earlier = &mut samples.values[lane][part];
                let rounding = f64::EPSILON * (8.0 + 2.0 * slots as f64 * logs.get(lane).l1_norm());
                let (rest, rest_error) = geometric_rest(last, before[part].get(lane), rounding);
                let estimate = sums[part].get(lane) + rest;
                let own = SUM_ROUNDING * (1.0 + estimate.l1_norm()) + rest_error;
                let added = rounding * stride as f64 * last.l1_norm();
                let change = (estimate - std::mem::replace(earlier, estimate)).l1_norm();
                settled &= change <= slack * (own + added);
                largest_change = largest_change.max(change);
                closing = closing.max(own);
                summing = summing.max(added);
            }
            accumulated += summing;
            samples.rounding = slack * closing + accumulated;
            samples.shortfall = if slack > 2.0 { largest_change } else { 0.0 };
            if !samples.values.as_flattened().iter().all(|value| value.is_finite()) {
                return Err(Error::too_costly(
                    "these sources have too many phases for one route, and too steep a tail for the other; \
                     use fewer classes or shorter ON periods",
                ));
            }
            if settled {
                return Ok(samples);
            }
        }
    }

    /// `e^exponent` times every source's generating function, each divided by its `g^k`.
    #[inline(always)]
    fn term(&self, sources: &[SourcePgf], ending: Ending, mut exponent: Lanes) -> Lanes {
        let mut product = Lanes::default() + 1.0;
        for (class, source) in self.classes.iter().zip(sources) {
            let excess =
                (if ending == Ending::AllOff { source.off } else { source.any }) * source.shrink.0 + source.shrink.1;
            match excess.ln_1p() {
                Some(log) => exponent = exponent + log * class.count as f64,
                None => product = product * excess.power_1p(class.count),
            }
        }
        product * exponent.exp()
    }
}

/// The sum of the terms after `last`, were they to keep its ratio to `before`; and what a relative `rounding` of that
/// ratio does to the sum.
fn geometric_rest(last: Complex64, before: Complex64, rounding: f64) -> (Complex64, f64) {
    let ratio = last / before;
    if last.l1_norm() < NO_RATIO || !ratio.is_finite() || ratio == Complex64::ONE {
        return (Complex64::ZERO, 0.0);
    }
    (last * ratio / (1.0 - ratio), rounding * last.l1_norm() / (1.0 - ratio).norm_sqr())
}

impl SourcePgf {
    #[inline(always)]
    fn shrink_by(&mut self, log: f64) {
        let less_one = (-log).exp_m1();
        self.shrink = (if log < 1.0 { 1.0 + less_one } else { (-log).exp() }, less_one);
    }

    /// Counts the powers of `z` from the present slot, where they stand at `power`, so that they stay in range.
    #[inline(always)]
    fn restart_powers(&mut self, class: &Class, power: Lanes) {
        if let Period::Survival(survival) = &class.period {
            self.starts.rescale(survival, power);
        }
    }
    /// Adds a slot. `step` is `z - 1`, and `powers` are `z^j` and `z^-j` for the slots `j` since they were restarted.
    #[inline(always)]
    fn advance(&mut self, class: &Class, step: Lanes, powers: (Lanes, Lanes)) {
        let starting = (self.off + 1.0) * class.off_to_on;
        // The weight of being ON in this slot, before its cell is counted.
        let mut sending = Lanes::default();
        match &class.period {
            Period::Phases(phases) => {
                self.next.clear();
                self.next.extend(phases.start.iter().map(|&share| starting * share));
                for (&weight, moves) in self.on.iter().zip(&phases.moves) {
                    for &(to, chance) in moves {
                        self.next[to] = self.next[to] + weight * chance;
                    }
                }
                for weight in &mut self.next {
                    sending = sending + *weight;
                    *weight = *weight + *weight * step;
                }
                std::mem::swap(&mut self.on, &mut self.next);
            }
            Period::Survival(survival) => sending = self.starts.push(survival, starting * powers.1) * powers.0,
        }
        self.off = self.any - sending;
        self.any = self.any + step * sending;
    }
}
