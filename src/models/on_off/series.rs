//! Summing `Σ_k z^-k Π φ_k(z)^N` at eight points at once.

use std::array::from_fn;

use num_complex::Complex64;

use super::Active;
use super::pole::Root;
use crate::error::Result;
use crate::numeric::lanes::{LANES, Lanes};
use crate::numeric::{Budget, suffix_sums, vectorised};
use crate::solution::Meter;
use crate::traffic::Phases;

/// The classes, in the form that the sum needs.
pub(super) struct Series {
    classes: Vec<Class>,
    /// Roughly the slots for which a source remembers its state.
    pub(super) memory: f64,
    /// Roughly the terms that a point far from the real axis takes.
    usual_terms: f64,
    /// No sum is closed by its geometric tail before every tabulated ON period has had time to end.
    fewest_terms: usize,
}

struct Class {
    count: u64,
    wake: f64,
    period: Period,
}

enum Period {
    Phases(Phases),
    /// The chance that an ON period lasts past each number of slots, from the longest down to 0.
    Survival(Vec<f64>),
}

/// One source after `k` slots. Its generating functions are kept less 1, since with many sources they are near it.
#[derive(Default)]
struct Source {
    any: Lanes,
    off: Lanes,
    /// With phases, the weight of each. With a table, that of each earlier start divided by `z^slot`.
    on: Vec<Lanes>,
    next: Vec<Lanes>,
}

/// `e^z - 1`, with a small relative error near 0.
pub(super) fn exp_m1(z: Complex64) -> Complex64 {
    Complex64::new(z.re.exp_m1() * z.im.cos() - 2.0 * (z.im / 2.0).sin().powi(2), z.re.exp() * z.im.sin())
}

impl Series {
    pub(super) fn new(classes: &[Active], root: &Root) -> Result<Self> {
        let mut series = Self { classes: Vec::new(), memory: 1.0, usual_terms: 0.0, fewest_terms: 0 };
        let mut wakes = 0.0;
        for (class, &(_, inner)) in classes.iter().zip(&root.classes) {
            let [mean, second, _] = class.on.factorial_moments();
            let period = match class.on.few_phases() {
                Some(phases) => Period::Phases(phases),
                None => {
                    Period::Survival(suffix_sums(&class.on.table(inner.max(0.0))?)[1..].iter().rev().copied().collect())
                }
            };
            let longest = class.on.max().unwrap_or(0);
            series.memory = series.memory.max(2.0 * (1.0 + second / mean)).max(longest as f64);
            series.fewest_terms = series.fewest_terms.max(2 * longest);
            wakes += class.count as f64 * class.wake;
            series.classes.push(Class { count: class.count, wake: class.wake, period });
        }
        series.usual_terms = (40.0 / wakes).min(10.0 * series.memory) + series.memory / 4.0;
        Ok(series)
    }

    /// The multiply-adds that one term takes at one point, after `terms` terms.
    fn term_cost(&self, terms: usize) -> usize {
        let own = |class: &Class| match &class.period {
            Period::Phases(phases) => 4 * phases.len() * (phases.len() + 2),
            Period::Survival(survival) => 2 * survival.len().min(terms),
        };
        120 + self.classes.iter().map(|class| 60 + own(class)).sum::<usize>()
    }

    /// About the multiply-adds for a circle of `size` points.
    pub(super) fn cost(&self, size: usize) -> f64 {
        size as f64 / 2.0 * self.usual_terms * self.term_cost(2 * self.usual_terms as usize) as f64
    }

    /// The sums at the points `z = e^logs`: in all phases, and if `parts` is 2 with every source OFF at the end.
    pub(super) fn sum(&self, logs: Lanes, parts: usize, meter: &mut Meter) -> Result<[[Complex64; LANES]; 2]> {
        vectorised(
            #[inline(always)]
            || self.sum_in_lanes(logs, parts, meter),
        )
    }

    #[inline(always)]
    fn sum_in_lanes(&self, logs: Lanes, parts: usize, meter: &mut Meter) -> Result<[[Complex64; LANES]; 2]> {
        let (step, back) =
            (Lanes::from_fn(|lane| exp_m1(logs.get(lane))), Lanes::from_fn(|lane| (-logs.get(lane)).exp()));
        let mut sources: Vec<Source> = self.classes.iter().map(|_| Source::default()).collect();
        let (mut power, mut inverse_power) = (Lanes::default() + 1.0, Lanes::default() + 1.0);
        let (mut sums, mut terms, mut before) = ([Lanes::default(); 2], [Lanes::default(); 2], [Lanes::default(); 2]);
        let (mut estimates, mut slots) = ([[Complex64::new(f64::NAN, 0.0); LANES]; 2], 0);
        loop {
            let stride = 8 + slots / 8;
            for _ in 0..stride {
                slots += 1;
                (power, inverse_power) = (power * (step + 1.0), inverse_power * back);
                for (class, source) in self.classes.iter().zip(&mut sources) {
                    source.advance(class, step, (power, inverse_power));
                }
                for part in 0..parts {
                    before[part] = terms[part];
                    terms[part] = self.term(&sources, part == 1, logs * -(slots as f64));
                    sums[part] = sums[part] + terms[part];
                }
            }
            meter.spend(LANES * stride * parts * self.term_cost(slots))?;
            // Past this the powers of z overflow.
            if logs.get(0).re * slots as f64 > 600.0 {
                return Ok([[Complex64::new(f64::NAN, 0.0); LANES]; 2]);
            }
            let mut settled = slots >= self.fewest_terms || terms[0].all_below(1e-17);
            for (part, lane) in (0..parts).flat_map(|part| (0..LANES).map(move |lane| (part, lane))) {
                let rounding = f64::EPSILON * (8.0 + 2.0 * slots as f64 * logs.get(lane).l1_norm());
                let (rest, error) = geometric_rest(terms[part].get(lane), before[part].get(lane), rounding);
                let estimate = sums[part].get(lane) + rest;
                settled &= (estimate - estimates[part][lane]).l1_norm() <= 1e-15 * (1.0 + estimate.l1_norm()) + error;
                estimates[part][lane] = estimate;
            }
            if settled {
                return Ok(from_fn(|part| estimates[part]));
            }
        }
    }

    /// `e^exponent` times every source's generating function.
    #[inline(always)]
    fn term(&self, sources: &[Source], off: bool, mut exponent: Lanes) -> Lanes {
        let mut product = Lanes::default() + 1.0;
        for (class, source) in self.classes.iter().zip(sources) {
            let excess = if off { source.off } else { source.any };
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
    if last.l1_norm() < 1e-100 || !ratio.is_finite() || ratio == Complex64::ONE {
        return (Complex64::ZERO, 0.0);
    }
    (last * ratio / (1.0 - ratio), rounding * last.l1_norm() / (1.0 - ratio).norm_sqr())
}

impl Source {
    /// Adds a slot. `step` is `z - 1`, and `powers` are `z^k` and `z^-k` for this slot `k`.
    #[inline(always)]
    fn advance(&mut self, class: &Class, step: Lanes, powers: (Lanes, Lanes)) {
        let starting = (self.off + 1.0) * class.wake;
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
            Period::Survival(survival) => {
                if self.on.len() > 4 * survival.len() + 64 {
                    self.on.drain(..self.on.len() - survival.len());
                }
                self.on.push(starting * powers.1);
                let reach = self.on.len().min(survival.len());
                let (starts, chances) = (&self.on[self.on.len() - reach..], &survival[survival.len() - reach..]);
                let (mut even, mut odd) = (Lanes::default(), Lanes::default());
                for (starts, chances) in starts.as_chunks::<2>().0.iter().zip(chances.as_chunks::<2>().0) {
                    (even, odd) = (even + starts[0] * chances[0], odd + starts[1] * chances[1]);
                }
                if reach % 2 == 1 {
                    even = even + starts[reach - 1] * chances[reach - 1];
                }
                sending = (even + odd) * powers.0;
            }
        }
        (self.off, self.any) = (self.any - sending, self.any + step * sending);
    }
}
