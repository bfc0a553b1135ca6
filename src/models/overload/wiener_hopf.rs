//! Wiener-Hopf factorisation of Lindley's equation `Q' = (Q + X - Y)+`, where `X` is a mixture of exponentials: the
//! waiting time of a GI/H/1 queue. See Lindley (1952) and Asmussen (2003), in docs/models.md.
//!
//! With `X`'s rates `α`, the equation `X(-η)·Y(η) = 1` between the transforms has one real root `η` under each, and
//! `Q` has the transform `Π (η/α)(s + α)/(s + η)`. When `Y` dwarfs `X` a root lies within rounding of its `α`, and that
//! distance is what `Q`'s weights depend on. So each root is found, and kept, as an offset from the nearer end.

use crate::error::Result;
use crate::numeric::{Budget, ExponentialTerm, LARGEST_EXPONENT, root};
use crate::solution::{Distribution, LISTED_DOWN_TO, Meter, Quantity, probability};

/// The number `origin + offset`, with the digits of both.
#[derive(Clone, Copy)]
struct OffsetRoot {
    origin: f64,
    offset: f64,
}

impl OffsetRoot {
    fn value(self) -> f64 {
        self.origin + self.offset
    }

    fn distance_to(self, origin: f64, offset: f64) -> f64 {
        (origin - self.origin) + (offset - self.offset)
    }
}

/// The tails of `Q` and of `Q + X`. `drain(s)` is `(1/Y(s) - 1)/s`, and takes about `drain_cost` operations.
pub(super) fn solve(
    buildup: &[ExponentialTerm],
    drain: impl Fn(f64) -> f64,
    drain_cost: usize,
    meter: &mut Meter,
) -> Result<[Vec<ExponentialTerm>; 2]> {
    let cost = 100 * (buildup.len() + drain_cost);
    meter.plan("factorising the transform", (cost * buildup.len()) as f64, 0.0)?;
    let balance = |at: OffsetRoot| {
        buildup.iter().map(|mode| mode.weight / at.distance_to(mode.rate, 0.0)).sum::<f64>() - drain(at.value())
    };
    let mut roots = Vec::new();
    for (index, above) in buildup.iter().enumerate() {
        let below = index.checked_sub(1).map(|index| buildup[index]);
        let floor = below.map_or(0.0, |mode| mode.rate);
        let half = (above.rate - floor) / 2.0;
        let at_middle = balance(OffsetRoot { origin: floor, offset: half });
        // Times the offset, the balance is nearly straight beside a pole.
        let beside = |pole: ExponentialTerm, reach: f64| {
            let straightened = |offset: f64| offset * balance(OffsetRoot { origin: pole.rate, offset });
            root(straightened, (0.0, -pole.weight), (reach, reach * at_middle))
                .map(|offset| OffsetRoot { origin: pole.rate, offset })
        };
        roots.push(match below {
            _ if at_middle <= 0.0 => beside(*above, -half)?,
            Some(below) => beside(below, half)?,
            None => {
                let at = |offset: f64| balance(OffsetRoot { origin: 0.0, offset });
                OffsetRoot { origin: 0.0, offset: root(at, (0.0, at(0.0)), (half, at_middle))? }
            }
        });
        meter.spend(cost)?;
    }
    let residue = |(index, own): (usize, &OffsetRoot)| {
        let factor = |(other, (mode, root)): (usize, (&ExponentialTerm, &OffsetRoot))| {
            let zero = own.distance_to(mode.rate, 0.0) / mode.rate;
            if other == index { zero } else { zero * root.value() / own.distance_to(root.origin, root.offset) }
        };
        ExponentialTerm { weight: buildup.iter().zip(&roots).enumerate().map(factor).product(), rate: own.value() }
    };
    let queue: Vec<ExponentialTerm> = roots.iter().enumerate().map(residue).collect();
    let peak = queue
        .iter()
        .map(|&ExponentialTerm { weight, rate }| ExponentialTerm { weight: weight * (1.0 + rate * drain(rate)), rate })
        .collect();
    Ok([queue, peak])
}

/// The mean of the law with this tail.
pub(super) fn mean(modes: &[ExponentialTerm]) -> f64 {
    modes.iter().map(|mode| mode.weight / mode.rate).sum()
}

pub(super) fn tail(modes: &[ExponentialTerm], x: f64) -> f64 {
    let felt = modes.iter().take_while(|mode| mode.rate * x < LARGEST_EXPONENT);
    felt.map(|mode| mode.weight * (-mode.rate * x).exp()).sum()
}

/// The least value with at most this tail, by halving the range in which a double's tails lie.
pub(super) fn percentile(modes: &[ExponentialTerm], allowed: f64) -> f64 {
    let Some(slowest) = modes.first().filter(|_| tail(modes, 0.0) > allowed) else { return 0.0 };
    let (mut low, mut high) = (0.0, LARGEST_EXPONENT / slowest.rate);
    while let Some(middle) = Some(f64::midpoint(low, high)).filter(|&x| low < x && x < high) {
        *(if tail(modes, middle) <= allowed { &mut high } else { &mut low }) = middle;
    }
    high
}

/// The tail on a grid that is finest near 0, where it bends most, and in units of `scale`.
pub(super) fn listed(quantity: &'static Quantity, modes: &[ExponentialTerm], scale: f64) -> Distribution {
    const STEPS: usize = 1000;
    let tail = |x: f64| tail(modes, x);
    let least = LISTED_DOWN_TO * tail(0.0);
    let mut end = mean(modes) / tail(0.0);
    while tail(end) >= least && least > 0.0 {
        end *= 1.02;
    }
    let grid = (0..=STEPS).map(|step| end * (step as f64 / STEPS as f64).powi(3));
    let (grid, tails) = grid.map(|x| (x * scale, probability(tail(x)))).unzip();
    Distribution::continuous(quantity, grid, tails)
}
