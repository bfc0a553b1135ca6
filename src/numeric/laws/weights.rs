//! Non-negative sequences that may end in an endless geometric tail.

use super::convolve::convolve;
use crate::numeric::simd::kernel::{axpy, vectorised};
use crate::numeric::{Depth, TIE};

/// Weights on 0, 1, 2, …: a head written out, and then either nothing or a geometric tail.
#[derive(Clone, Debug, Default)]
pub(crate) struct Weights {
    head: Vec<f64>,
    /// Past the head, each weight is `e^-decay` times the one before.
    decay: Option<f64>,
}

impl From<Vec<f64>> for Weights {
    fn from(head: Vec<f64>) -> Self {
        Self { head, decay: None }
    }
}

impl Weights {
    pub(crate) fn new(head: Vec<f64>, decay: Option<f64>) -> Self {
        Self { head, decay }
    }

    pub(crate) fn head(&self) -> &[f64] {
        &self.head
    }

    pub(crate) fn into_head(self) -> Vec<f64> {
        self.head
    }

    pub(crate) fn decay(&self) -> Option<f64> {
        self.decay
    }

    pub(crate) fn get(&self, index: usize) -> f64 {
        match (self.head.get(index), self.decay, self.head.last()) {
            (Some(&weight), ..) => weight,
            (None, Some(decay), Some(last)) => last * (-decay * (index + 1 - self.head.len()) as f64).exp(),
            _ => 0.0,
        }
    }

    /// The sum of the weights from `index` on.
    pub(crate) fn mass_from(&self, index: usize) -> f64 {
        let tail = self.decay.map_or(0.0, |decay| self.get(index.max(self.head.len())) / -(-decay).exp_m1());
        sums(self.head.get(index..).unwrap_or_default()).0 + tail
    }

    pub(crate) fn total(&self) -> f64 {
        self.mass_from(0)
    }

    /// The mean index. NaN if there is no weight.
    pub(crate) fn mean(&self) -> f64 {
        let (mass, moment) = sums(&self.head);
        let tail = self.mass_from(self.head.len());
        let tail_mean = self.head.len() as f64 + self.decay.map_or(0.0, |decay| 1.0 / decay.exp_m1());
        (moment + tail * tail_mean) / (mass + tail)
    }

    /// The least index past which lies at most the share `level` of the weight.
    pub(crate) fn quantile(&self, level: f64) -> usize {
        // The margin keeps a tail that equals the level exactly from being judged by its rounding.
        let allowed = level * self.total() * (1.0 + TIE);
        let mut beyond = self.mass_from(self.head.len());
        if let Some(decay) = self.decay.filter(|_| beyond > allowed) {
            return (self.head.len() - 1).saturating_add(((beyond.ln() - allowed.ln()) / decay).ceil() as usize);
        }
        let crossing = self.head.iter().rposition(|weight| {
            beyond += weight;
            beyond > allowed
        });
        crossing.unwrap_or(0)
    }

    /// Writes the head out to at least `length` entries.
    pub(crate) fn extend_to(&mut self, length: usize) {
        const RUN: usize = 64;
        let (Some(decay), Some(&last)) = (self.decay, self.head.last()) else {
            return self.head.resize(length.max(self.head.len()), 0.0);
        };
        let (start, ratio) = (self.head.len(), (-decay).exp());
        let missing = length.saturating_sub(start);
        let mut powers = [ratio; RUN];
        (1..missing.min(RUN)).for_each(|n| powers[n] = powers[n / 2] * powers[n - 1 - n / 2]);
        self.head.reserve(missing);
        for done in (0..missing).step_by(RUN) {
            let base = last * (-decay * done as f64).exp();
            self.head.extend(powers[..RUN.min(missing - done)].iter().map(|power| base * power));
        }
    }

    /// Removes the weights from `index` on, and returns their sum.
    pub(crate) fn cut_from(&mut self, index: usize) -> f64 {
        let removed = self.mass_from(index);
        if self.decay.is_some() {
            self.extend_to(index);
        }
        self.head.truncate(index);
        self.decay = None;
        removed
    }

    /// Gathers all the weight from `index` on at `index`.
    pub(crate) fn lump_from(&mut self, index: usize) {
        let over = self.cut_from(index);
        if over > 0.0 {
            self.extend_to(index);
            self.head.push(over);
        }
    }

    pub(crate) fn convolve(&self, kernel: &[f64]) -> Self {
        if self.decay.is_none() {
            return convolve(&self.head, kernel).into();
        }
        let mut long = self.clone();
        long.extend_to(self.head.len() + kernel.len());
        let mut head = convolve(&long.head, kernel);
        head.truncate(long.head.len());
        Self { head, decay: self.decay }
    }

    /// Adds `other`, whose tail must fall at the same rate, unless `self` is still empty.
    pub(crate) fn add(&mut self, mut other: Self) {
        if self.head.is_empty() {
            *self = other;
            return;
        }
        let length = self.head.len().max(other.head.len());
        self.extend_to(length);
        other.extend_to(length);
        axpy(&mut self.head, 1.0, &other.head);
    }

    /// Adds weights that have no tail.
    pub(crate) fn add_head(&mut self, weights: &[f64]) {
        self.extend_to(weights.len() + 1);
        axpy(&mut self.head, 1.0, weights);
    }

    /// The sum of `parts`, each times its share. The first part's tail must fall the most slowly.
    pub(crate) fn mixture<'a>(mut parts: impl Iterator<Item = (f64, &'a Self)>, depth: Depth) -> Self {
        /// Past this share of its weight, a steeper tail has left nothing that a sum listed to 1e-20 could show.
        const UNSEEN: f64 = 1e-32;
        let mut sum = parts.next().map(|(share, first)| first.clone().scaled(share)).unwrap_or_default();
        for (share, part) in parts {
            let mut part = part.clone().scaled(share);
            part.cut_from(part.quantile(depth.negligible(UNSEEN)).min(1 << 23) + 1);
            sum.add_head(&part.head);
        }
        sum
    }

    fn scaled(mut self, factor: f64) -> Self {
        self.head.iter_mut().for_each(|weight| *weight *= factor);
        self
    }

    /// The same proportions, adding up to 1.
    pub(crate) fn normalised(self) -> Self {
        let total = self.total();
        self.scaled(1.0 / total)
    }

    /// The same weights, but for none at 0.
    pub(crate) fn without_first(mut self) -> Self {
        self.extend_to(2);
        self.head[0] = 0.0;
        self
    }

    /// The weights of `ceil(index / size)`.
    pub(crate) fn grouped(mut self, size: usize) -> Self {
        if size == 1 || self.head.is_empty() {
            return self;
        }
        self.extend_to(self.head.len().next_multiple_of(size) + size + 1);
        let groups = self.head[1..].chunks(size).map(|group| group.iter().sum());
        let head = std::iter::once(self.head[0]).chain(groups).collect();
        Self { head, decay: self.decay.map(|decay| decay * size as f64) }
    }
}

/// The sum of `values`, and of each value times its index.
fn sums(values: &[f64]) -> (f64, f64) {
    vectorised(
        #[inline(always)]
        || {
            let (chunks, rest) = values.as_chunks::<8>();
            let (mut mass, mut moment) = ([0.0; 8], [0.0; 8]);
            let mut index: [f64; 8] = std::array::from_fn(|lane| lane as f64);
            for chunk in chunks {
                mass = std::array::from_fn(|lane| mass[lane] + chunk[lane]);
                moment = std::array::from_fn(|lane| moment[lane] + chunk[lane] * index[lane]);
                index = index.map(|index| index + 8.0);
            }
            let whole = (mass.iter().sum(), moment.iter().sum());
            rest.iter().zip(index).fold(whole, |(mass, moment), (value, index)| (mass + value, moment + value * index))
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn a_geometric_tail_acts_like_its_written_out_form() {
        let short = Weights::new(vec![3.0, 0.0, 2.0, 1.0], Some(0.05));
        let long = Weights::from((0..2000).map(|index| short.get(index)).collect::<Vec<_>>());
        let kernel = [0.2, 0.0, 0.5, 0.3];
        let pairs = [
            (short.convolve(&kernel), long.convolve(&kernel)),
            (short.clone().grouped(3), long.clone().grouped(3)),
            (short, long),
        ];
        for (mut short, long) in pairs {
            assert_close(short.mean(), long.mean(), 1e-13);
            assert_close(short.mass_from(90), long.mass_from(90), 1e-13);
            assert_eq!(short.quantile(1e-3), long.quantile(1e-3));
            short.extend_to(200);
            assert_close(short.head()[199], long.get(199), 1e-13);
        }
    }
}
