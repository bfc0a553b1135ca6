//! Drawing from a law, for the simulators.

use rand::Rng as _;
use rand_distr::{Distribution, Exp1, Gamma, Poisson};

use super::generating::Pgf;
use super::law::{Family, IppChances, Law};
use crate::error::{Error, Result};

/// The generator behind every simulation. Its output for a seed is the same on every platform.
pub(crate) type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// Draws values of one law.
#[derive(Clone)]
pub(crate) struct Sampler(Method);

#[derive(Clone)]
enum Method {
    Alias(Alias),
    /// Which geometric law, and the mean of each.
    Mix(Alias, Vec<f64>),
    /// One more than a Poisson count whose mean has this law.
    GammaPoisson(Gamma<f64>),
    Gaps(IppChances),
}

impl Sampler {
    pub(crate) fn new(law: &Law) -> Result<Self> {
        Ok(Self(match law.family() {
            Family::Mix(parts) => {
                let (shares, means): (Vec<f64>, _) = parts.into_iter().unzip();
                Method::Mix(Alias::new(&shares), means)
            }
            Family::NegativeBinomial(extra, shape) => Method::GammaPoisson(
                Gamma::new(shape, extra / shape).map_err(|error| Error::solver(error.to_string()))?,
            ),
            Family::Gaps(source) => Method::Gaps(source),
            family => Method::Alias(Alias::new(&Pgf(family).table(0.0)?)),
        }))
    }

    /// Draws an index with these probabilities.
    pub(crate) fn weighted(shares: &[f64]) -> Self {
        Self(Method::Alias(Alias::new(shares)))
    }

    #[inline(always)]
    pub(crate) fn draw(&self, rng: &mut Rng) -> u64 {
        match &self.0 {
            Method::Alias(alias) => alias.draw(rng),
            Method::Mix(alias, means) => Self::geometric(1.0 / means[alias.draw(rng) as usize], rng),
            Method::GammaPoisson(gamma) => 1 + mixed_poisson(gamma, rng),
            Method::Gaps(source) => gap(*source, rng),
        }
    }

    /// The number of trials up to the first success.
    pub(crate) fn geometric(success: f64, rng: &mut Rng) -> u64 {
        let wait: f64 = Exp1.sample(rng);
        1 + (wait / -(-success).ln_1p()).min(1e18) as u64
    }
}

/// Follows the source from one cell to the next. A silent stretch ON ends in a cell or in an OFF period, which in turn
/// ends in a cell or in another silent stretch.
fn gap(IppChances { on_to_off, off_to_on, rate }: IppChances, rng: &mut Rng) -> u64 {
    let sends = (1.0 - on_to_off) * rate;
    let change = (on_to_off + sends).min(1.0);
    let ends = (sends + on_to_off * rate).min(1.0);
    let stretches = if rate < 1.0 { Sampler::geometric((ends / change).min(1.0), rng) } else { 1 };
    let silences = stretches - u64::from(rng.random::<f64>() * ends < sends);
    waits(stretches, change, rng).saturating_add(waits(silences, off_to_on, rng)).min(1 << 60)
}

/// The trials up to the `count`-th success.
fn waits(count: u64, success: f64, rng: &mut Rng) -> u64 {
    if success == 1.0 {
        count
    } else if count <= 16 {
        (0..count).map(|_| Sampler::geometric(success, rng)).sum()
    } else {
        count + Gamma::new(count as f64, (1.0 - success) / success).map_or(0, |gamma| mixed_poisson(&gamma, rng))
    }
}

/// A Poisson count whose mean has the law `gamma`, which is a negative binomial one.
fn mixed_poisson(gamma: &Gamma<f64>, rng: &mut Rng) -> u64 {
    Poisson::new(gamma.sample(rng).min(1e18)).map_or(0, |count| count.sample(rng) as u64)
}

/// Walker's alias method on one 64-bit draw: the high part picks a column, and the rest decides within it.
#[derive(Clone)]
struct Alias(Vec<(u64, u32)>);

impl Alias {
    fn new(shares: &[f64]) -> Self {
        let scale = shares.len() as f64 / shares.iter().sum::<f64>();
        let mut heights: Vec<f64> = shares.iter().map(|share| share * scale).collect();
        let mut columns: Vec<(u64, u32)> = (0..shares.len() as u32).map(|own| (u64::MAX, own)).collect();
        let (mut short, mut tall): (Vec<usize>, Vec<usize>) =
            (0..shares.len()).partition(|&column| heights[column] < 1.0);
        while let (Some(column), Some(&donor)) = (short.pop(), tall.last()) {
            columns[column] = ((heights[column] * u64::MAX as f64) as u64, donor as u32);
            heights[donor] -= 1.0 - heights[column];
            if heights[donor] < 1.0 {
                short.extend(tall.pop());
            }
        }
        Self(columns)
    }

    #[inline(always)]
    fn draw(&self, rng: &mut Rng) -> u64 {
        let scaled = u128::from(rng.random::<u64>()) * self.0.len() as u128;
        let column = (scaled >> 64) as u64;
        let (threshold, other) = self.0[column as usize];
        std::hint::select_unpredictable((scaled as u64) < threshold, column, u64::from(other))
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn draws_follow_the_table() {
        let laws = [
            Law::Poisson { mean: 2.5 },
            Law::Table(vec![(1, 0.6), (4, 0.4)]),
            Law::NegativeBinomial { mean: 4.0, shape: 1.7 },
            Law::GeometricMix(vec![(0.7, 1.0), (0.3, 9.0)]),
            Law::Ipp { mean_on: 3.0, mean_off: 2.0, rate: 0.4 },
            Law::Ipp { mean_on: 3.0, mean_off: 2.0, rate: 1.0 },
        ];
        for law in laws {
            let (sampler, mut rng, mut counts) = (Sampler::new(&law).unwrap(), Rng::seed_from_u64(1), [0.0; 9]);
            (0..200_000).for_each(|_| counts[sampler.draw(&mut rng).min(8) as usize] += 1.0);
            for (count, chance) in counts[..8].iter().zip(Pgf::from(&law).table(0.0).unwrap()) {
                assert!(
                    (count - 2e5 * chance).abs() <= 4.5 * (2e5 * chance).sqrt(),
                    "{law:?}: {count} against {chance}"
                );
            }
        }
    }
}
