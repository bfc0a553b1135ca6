//! From the tallies of independent batches to estimates with 95% intervals.
//!
//! Every estimate is a ratio of two sums. Its relative standard error comes from the spread of the batches by the delta
//! method, and its interval is symmetric in the logarithm, since a rare event's estimate is skewed.

use std::cell::OnceCell;

use super::evenness::{Evenness, Watch};
use crate::models::port::answer::{Asked, Counted, Estimate, Group, Known, Measured};
use crate::models::port::histogram::{Histogram, Scale};
use crate::models::port::tally::{StreamTally, Tally};
use crate::solution::Place;

/// The independent batches. Their number is fixed, so that the answer does not depend on that of the threads.
pub(super) const BATCHES: usize = 32;

/// The 97.5% point of Student's t with `BATCHES - 1` degrees of freedom.
const STUDENT: f64 = 2.0395;

/// What says whether the spread of the batches can be believed.
pub(super) enum Evidence<'a> {
    /// An event that was not seen may still take up this share of the time.
    Plain { unseen: f64 },
    /// The evenness of each batch's weights.
    Weighted(Vec<&'a Watch>),
}

/// One law in every batch.
struct Tails {
    /// Each batch's weight above each edge.
    above: Vec<Vec<f64>>,
    /// The evenness of the paths that pass each edge, if they are weighted.
    evenness: Vec<Evenness>,
}

pub(super) struct Pooled<'a> {
    known: &'a Known<'a>,
    scale: &'a Scale,
    tallies: Vec<&'a Tally<'a>>,
    evidence: Evidence<'a>,
    laws: Vec<(Measured, OnceCell<Tails>)>,
}

fn of_group<'a>(tally: &'a Tally, group: Group) -> &'a [StreamTally] {
    group.map_or(&tally.streams, |stream| &tally.streams[stream..=stream])
}

/// The histograms that make up `law`, and their whole weight.
fn histograms<'a>(tally: &'a Tally, law: Measured) -> (Vec<&'a Histogram>, f64) {
    match law {
        Measured::Queue => (vec![&tally.queue], tally.time),
        Measured::BucketUsed => (vec![&tally.level], tally.time),
        Measured::Delay(group) => {
            let streams = of_group(tally, group);
            (streams.iter().map(|own| &own.delay).collect(), streams.iter().map(|own| own.accepted).sum())
        }
    }
}

impl<'a> Pooled<'a> {
    pub(super) fn new(known: &'a Known, tallies: Vec<&'a Tally>, evidence: Evidence<'a>) -> Self {
        let laws = known.laws().into_iter().map(|(_, law, _)| (law, OnceCell::new())).collect();
        Self { known, scale: tallies[0].scale, tallies, evidence, laws }
    }

    fn evenness(&self, part: impl Fn(&Watch) -> Evenness) -> Evenness {
        let Evidence::Weighted(watches) = &self.evidence else { return Evenness::default() };
        watches.iter().map(|watch| part(watch)).fold(Evenness::default(), Evenness::with)
    }

    /// The ratio of the sums of each batch's `parts`, which is at most `most`. An event that was missed could add `size`
    /// times its chance to it.
    fn ratio(&self, parts: &[(f64, f64)], evenness: Evenness, size: f64, most: f64) -> Estimate {
        let (sum, whole) = parts.iter().fold((0.0, 0.0), |(sum, whole), part| (sum + part.0, whole + part.1));
        if whole <= 0.0 {
            return Estimate::default();
        }
        let squares: f64 = parts.iter().map(|part| (part.0 / sum - part.1 / whole).powi(2)).sum();
        let reach = STUDENT * (squares * BATCHES as f64 / (BATCHES - 1) as f64).sqrt();
        let value = (sum / whole).min(most);
        let (reach, missed) = match self.evidence {
            Evidence::Plain { unseen } if sum <= 0.0 => {
                return Estimate { value: None, interval: Some([0.0, (unseen * size).min(most)]) };
            }
            // Where most batches saw nothing, their spread says little.
            Evidence::Plain { unseen } => {
                let is_rare = parts.iter().filter(|part| part.0 > 0.0).count() < BATCHES / 2;
                (reach.max(unseen), if is_rare { unseen * size } else { 0.0 })
            }
            Evidence::Weighted(_) => match evenness.least_reach().filter(|_| sum > 0.0) {
                Some(least) => (reach.max(least), 0.0),
                None => return Estimate::default(),
            },
        };
        Estimate {
            value: Some(value),
            interval: Some([value * (-reach).exp(), (value * reach.exp() + missed).min(most)]),
        }
    }

    fn tails(&self, law: Measured) -> Option<&Tails> {
        let (_, tails) = self.laws.iter().find(|(own, _)| *own == law)?;
        Some(tails.get_or_init(|| {
            let of_batch = |tally: &&Tally| {
                let mut above = Vec::new();
                histograms(tally, law).0.iter().for_each(|histogram| histogram.add_tails(self.scale, &mut above));
                above
            };
            let above: Vec<Vec<f64>> = self.tallies.iter().map(of_batch).collect();
            let mut evenness = vec![Evenness::default(); above.iter().map(Vec::len).max().unwrap_or(0) + 1];
            for edge in (0..evenness.len() - 1).rev() {
                let in_next_bin =
                    self.evenness(|watch| watch.of_law(law).by_bin.get(edge + 1).copied().unwrap_or_default());
                evenness[edge] = evenness[edge + 1].with(in_next_bin);
            }
            Tails { above, evenness }
        }))
    }

    /// The edges up to the first that nothing was seen to pass.
    pub(super) fn edges(&self, law: Measured) -> usize {
        self.tails(law).map_or(0, |tails| tails.evenness.len())
    }

    /// The tail of `law` at each edge.
    pub(super) fn tail(&self, law: Measured) -> impl Fn(usize) -> Estimate {
        let wholes: Vec<f64> = self.tallies.iter().map(|tally| histograms(tally, law).1).collect();
        move |edge| {
            let Some(tails) = self.tails(law) else { return Estimate::default() };
            let above = tails.above.iter().map(|above| above.get(edge).copied().unwrap_or(0.0));
            let parts: Vec<(f64, f64)> = above.zip(wholes.iter().copied()).collect();
            self.ratio(&parts, tails.evenness.get(edge).copied().unwrap_or_default(), 1.0, 1.0)
        }
    }

    /// The value whose tail is `wanted`. Its interval holds each value at which the tail's own interval allows that.
    fn percentile(&self, law: Measured, wanted: f64) -> Estimate {
        let (tail, ceiling) = (self.tail(law), self.known.ceiling(law));
        let edges: Vec<usize> = (0..self.edges(law)).collect();
        let at = |edge: usize| self.scale.value_of(edge).min(ceiling);
        // For one of the three curves: the edges on either side of its crossing, and the value between them.
        let crossing = |curve: &dyn Fn(Estimate) -> Option<f64>| {
            let level = |edge: usize| if at(edge) >= ceiling { Some(0.0) } else { curve(tail(edge)) };
            let edge = edges.partition_point(|&edge| level(edge).is_some_and(|level| level > wanted));
            let reached = level(edge).filter(|&level| level <= wanted)?;
            let Some(before) = edge.checked_sub(1) else { return Some([0.0; 3]) };
            let earlier = level(before)?;
            let share = if reached > 0.0 { (earlier / wanted).ln() / (earlier / reached).ln() } else { 1.0 };
            Some([at(before), at(before) + share * (at(edge) - at(before)), at(edge)])
        };
        // A fluid's tail is smooth within a bin. That of packets may fall at one point of it.
        let [inner, outer] = if self.known.traffic.has_packets { [0, 2] } else { [1, 1] };
        let low = crossing(&|tail| Some(tail.interval?[0])).map(|places| places[inner]);
        let high = crossing(&|tail| Some(tail.interval?[1])).map(|places| places[outer]);
        match (low, high, crossing(&|tail| tail.interval.map(|_| tail.value.unwrap_or(0.0)))) {
            (Some(low), Some(high), Some([_, value, _])) => {
                Estimate { value: Some(value), interval: Some([low.min(value), high.max(value)]) }
            }
            (Some(low), None, _) if ceiling.is_finite() => Estimate { value: None, interval: Some([low, ceiling]) },
            _ => Estimate::default(),
        }
    }

    fn loss(&self, group: Group, counted: Counted) -> Estimate {
        let add = |(lost, all): (f64, f64), own: &StreamTally| {
            (lost + own.lost[counted as usize], all + own.offered[counted as usize])
        };
        let parts: Vec<_> =
            self.tallies.iter().map(|tally| of_group(tally, group).iter().fold((0.0, 0.0), add)).collect();
        self.ratio(&parts, self.evenness(|watch| watch.of_loss(group)), 1.0, 1.0)
    }

    fn mean(&self, law: Measured) -> Estimate {
        let part = |tally: &&Tally| {
            let (histograms, whole) = histograms(tally, law);
            (histograms.iter().map(|histogram| histogram.sum).sum(), whole)
        };
        let ceiling = self.known.ceiling(law);
        let size = self.known.traffic.streams.iter().map(|own| own.on_wire(own.large_size())).fold(0.0, f64::max);
        let parts: Vec<_> = self.tallies.iter().map(part).collect();
        self.ratio(&parts, self.evenness(|watch| watch.of_law(law).mean), size.min(ceiling), ceiling)
    }

    pub(super) fn estimate(&self, asked: Asked) -> Estimate {
        match asked {
            Asked::Loss(group, counted) => self.loss(group, counted),
            Asked::Mean(law) => self.mean(law),
            Asked::Read(law, Place::Over(value)) => self.tail(law)(self.scale.edge_of(value)),
            Asked::Read(law, Place::Percentile(wanted)) => self.percentile(law, wanted),
        }
    }
}
