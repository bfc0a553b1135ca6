//! Overload, against direct sums and the closed form for one source.

use burstlab::{BurstClass, Case, Overload};

use super::*;
use crate::support::{seeded, solve};

/// The law of the bursts under way.
fn under_way(class: &BurstClass) -> Vec<f64> {
    let erlangs = class.arrival_rate * class.mean_duration;
    pmf(&class.sources.map_or(Law::Poisson { mean: erlangs }, |n| Law::Binomial { n, p: erlangs / n as f64 }))
}

fn class() -> impl Strategy<Value = BurstClass> {
    (0.1..2.0, 0.5..3.0, 1u32..40, proptest::option::of(7u64..20)).prop_map(|(rate, duration, halves, sources)| {
        let mut class = BurstClass::new(rate, duration, f64::from(halves) / 2.0);
        class.sources = sources;
        class
    })
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_exact_means_match_a_sum_over_every_state(first in class(), second in class(), load in 0.3..0.95f64) {
        let offered: f64 = [first, second].iter().map(|class| class.arrival_rate * class.mean_duration * class.cell_rate).sum();
        let capacity = (offered / load).ceil();
        let (mut over, mut excess, mut endings) = (0.0, 0.0, 0.0);
        for (a, p) in under_way(&first).into_iter().enumerate() {
            for (b, q) in under_way(&second).into_iter().enumerate() {
                let surplus = a as f64 * first.cell_rate + b as f64 * second.cell_rate - capacity;
                let ending = |count: usize, class: BurstClass| if surplus <= class.cell_rate { count as f64 / class.mean_duration } else { 0.0 };
                if surplus > 0.0 {
                    (over, excess, endings) = (over + p * q, excess + p * q * surplus, endings + p * q * (ending(a, first) + ending(b, second)));
                }
            }
        }
        let solution = Case::new("", Overload::new(capacity, vec![first, second])).solve().unwrap();
        assert_close(solution.metric("exact_overload_fraction").unwrap(), over, 1e-9);
        if over > 0.0 {
            assert_close(solution.metric("exact_mean_overload").unwrap(), over / endings, 1e-9);
            assert_close(solution.metric("exact_mean_buildup").unwrap(), excess / endings, 1e-9);
        }
    }

    #[test]
    fn one_class_conserves_its_fluid(class in class(), load in 0.2..0.99f64, whole: bool) {
        let erlangs = class.arrival_rate * class.mean_duration;
        let room = if whole { (erlangs / load).ceil() } else { erlangs / load };
        prop_assume!(class.sources.is_none_or(|sources| sources as f64 > room));
        let solution = Case::new("", Overload::new(room * class.cell_rate, vec![class])).solve().unwrap();
        let value = |key| solution.metric(key).unwrap();
        let cycle = value("mean_overload") + value("mean_slack");
        assert_close((value("mean_drain") - value("mean_buildup")) / cycle, (room - erlangs) * class.cell_rate, 1e-9);
        let excess: f64 = under_way(&class).iter().enumerate().map(|(bursts, chance)| chance * (bursts as f64 - room).max(0.0)).sum();
        assert_close(value("mean_buildup") / cycle, excess * class.cell_rate, 1e-9);
        // That the peak's weights add up to 1 tests every root and every residue.
        assert_close(solution.distribution("queue_at_peak").unwrap().tail()[0], 1.0, 1e-9);
        assert_close(solution.distribution("buildup").unwrap().tail()[0], 1.0, 1e-9);
    }
}

#[test]
fn one_source_is_a_queue_with_exponential_gaps_and_jobs() {
    // ON for 1 s at twice the capacity and OFF for 3 s: the queue grows by 1 and drains by 3, on average.
    let solution =
        solve("Overload(capacity: 1, bursts: [(arrival_rate: 0.25, mean_duration: 1, cell_rate: 2, sources: 1)])");
    for (key, want) in
        [("backlog_probability", 1.0 / 3.0), ("mean_queue_at_peak", 1.5), ("buildup_scv", 1.0), ("mean_drain", 3.0)]
    {
        assert_close(solution.metric(key).unwrap(), want, 1e-12);
    }
}
