//! Writing a law out as a table, as far as a deep tail can feel it.

use super::generating::Pgf;
use super::law::{Family, normalised};
use crate::error::{Error, Result};

/// A table ends where its tilted terms fall below this share of the largest: a thousandth of a rounding.
const CUT: f64 = 1e-19;
const LONGEST: usize = 20_000_000;

impl Pgf {
    /// The probabilities of 0, 1, 2, … An endless law is cut where its terms no longer count even when term `k` is
    /// weighed by `e^(tilt·k)`, as it is in a tail that falls at that rate. An infinite tilt keeps all that a double holds.
    pub(crate) fn table(&self, tilt: f64) -> Result<Vec<f64>> {
        let (mean, boost) = (self.mean(), tilt.exp());
        if mean + 10.0 * self.variance().sqrt() > LONGEST as f64 {
            return Err(too_long());
        }
        match self.0 {
            Family::Table(ref pmf) => Ok(pmf.clone()),
            Family::Poisson(_) => from_ratios(0, mean as usize, boost, |k| mean / (k + 1.0)),
            Family::Binomial(n, p) => {
                from_ratios(0, mean as usize, boost, |k| (n as f64 - k) / (k + 1.0) * p / (1.0 - p))
            }
            Family::NegativeBinomial(extra, shape) => {
                let mode = 1 + (extra * (1.0 - 1.0 / shape)).max(0.0) as usize;
                from_ratios(1, mode, boost, |k| extra / (extra + shape) * (k - 1.0 + shape) / k)
            }
            Family::Mix(_) | Family::Gaps(_) => self.table_of_phases(boost),
        }
    }

    fn table_of_phases(&self, boost: f64) -> Result<Vec<f64>> {
        let phases = self.few_phases().ok_or_else(too_long)?;
        if matches!(&self.0, Family::Mix(parts) if parts.iter().any(|&(share, mean)| mean * (share / CUT).ln() > LONGEST as f64))
        {
            return Err(too_long());
        }
        let mut pmf = vec![0.0];
        let mut alive = phases.start.clone();
        let mut tilted = 1.0;
        let mut survival = 1.0;
        while survival >= f64::MIN_POSITIVE && (tilted > CUT || pmf.len() < 4) {
            pmf.push(crate::numeric::dot(&alive, &phases.exit));
            alive = phases.advanced(&alive);
            let left: f64 = alive.iter().sum();
            tilted = f64::min(tilted * boost * left / survival, 1.0);
            survival = left;
            if pmf.len() > LONGEST {
                return Err(too_long());
            }
        }
        Ok(normalised(pmf))
    }
}

/// A law from `least` up, built outward from its `mode` by `ratio(k) = P(k + 1) / P(k)`.
fn from_ratios(least: usize, mode: usize, boost: f64, ratio: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
    let mut pmf = Vec::with_capacity(mode + 48);
    pmf.resize(mode + 1, 0.0);
    pmf[mode] = 1.0;
    for k in (least..mode).rev() {
        pmf[k] = pmf[k + 1] / ratio(k as f64);
        if pmf[k] < f64::MIN_POSITIVE {
            pmf[k] = 0.0;
            break;
        }
    }
    let mut tilted: f64 = 1.0;
    for k in mode..LONGEST {
        let step = ratio(k as f64);
        if pmf[k] * step < f64::MIN_POSITIVE || (tilted < CUT && k > mode + 3) {
            return Ok(normalised(pmf));
        }
        pmf.push(pmf[k] * step);
        tilted = (tilted * step * boost).min(1.0);
    }
    Err(too_long())
}

fn too_long() -> Error {
    Error::too_costly("a law spreads over more than 2e7 values, which is past the limit; use a smaller mean")
}

#[cfg(test)]
mod tests {
    use super::super::Law;
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn tables_agree_with_the_closed_forms() {
        let laws = [
            Law::Poisson { mean: 3.7 },
            Law::Poisson { mean: 900.0 },
            Law::Binomial { n: 40, p: 0.3 },
            Law::Geometric { mean: 4.0 },
            Law::NegativeBinomial { mean: 6.0, shape: 3.0 },
            Law::NegativeBinomial { mean: 3.0, shape: 0.6 },
            Law::GeometricMix(vec![(0.7, 1.0), (0.3, 9.0)]),
            Law::ReverseGeometric { max: 30, g: 0.5 },
            Law::Pareto { shape: 1.4, min: 2, max: 500 },
            Law::Ipp { mean_on: 3.0, mean_off: 7.0, rate: 0.6 },
            Law::Ipp { mean_on: 1.2, mean_off: 1.1, rate: 0.5 },
            Law::Smoothed { load: 0.3, cycle: 10.0, mean_on: 10.0 },
        ];
        for law in laws {
            let (pgf, t) = (Pgf::from(&law), 0.03);
            let pmf = pgf.table(t).unwrap();
            let expect = |f: &dyn Fn(f64) -> f64| pmf.iter().enumerate().map(|(k, p)| p * f(k as f64)).sum::<f64>();
            let [first, second, third] = pgf.factorial_moments();
            assert_close(first, expect(&|k| k), 1e-12);
            assert_close(second, expect(&|k| k * (k - 1.0)), 1e-12);
            assert_close(third, expect(&|k| k * (k - 1.0) * (k - 2.0)), 1e-11);
            for t in [t, -t] {
                let value = expect(&|k| (k * t).exp());
                assert_close(pgf.cumulant(t).0, value.ln(), 1e-11);
                assert_close(pgf.cumulant(t).1, expect(&|k| k * (k * t).exp()) / value, 1e-11);
            }
        }
    }

    #[test]
    fn a_steep_tilt_keeps_terms_that_look_small() {
        let law = Pgf::poisson(0.05);
        assert!(law.table(0.0).unwrap().len() < 15 && law.table(4.5).unwrap().len() > 30);
    }
}
