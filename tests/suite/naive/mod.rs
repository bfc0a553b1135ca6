//! Each fast route against a naive one: the model's rule written out as a dense chain, and solved by plain elimination.

mod admission;
mod content;
mod overload;
mod periodic;
mod port;
mod switch;

use burstlab::{Law, Solution};
use proptest::prelude::*;

use crate::support::assert_close;

/// The stationary law of the chain on `0..size` whose moves from each state `moves` lists, as reached from state 0.
fn stationary(size: usize, moves: impl Fn(usize) -> Vec<(usize, f64)>) -> Vec<f64> {
    let mut matrix = vec![vec![0.0; size]; size];
    for (from, row) in matrix.iter_mut().enumerate() {
        moves(from).into_iter().for_each(|(to, chance)| row[to] += chance);
    }
    let mut pivots = vec![0.0; size];
    for state in (1..size).rev() {
        let (lower, row) = matrix.split_at_mut(state);
        pivots[state] = row[0][..state].iter().sum();
        for other in lower.iter_mut().filter(|other| other[state] > 0.0 && pivots[state] > 0.0) {
            let share = other[state] / pivots[state];
            other.iter_mut().zip(&row[0][..state]).for_each(|(entry, chance)| *entry += share * chance);
        }
    }
    let mut law = vec![1.0];
    for state in 1..size {
        let inflow: f64 = (0..state).map(|from| law[from] * matrix[from][state]).sum();
        let total = pivots[state] + inflow;
        law.iter_mut().filter(|_| inflow > 0.0).for_each(|weight| *weight *= pivots[state] / total);
        law.push(if inflow > 0.0 { inflow / total } else { 0.0 });
    }
    law
}

/// The chances of 0, 1, … under one of the laws that these tests draw.
fn pmf(law: &Law) -> Vec<f64> {
    let table = |length: u64, chance: &dyn Fn(u64) -> f64| (0..length).map(chance).collect();
    let ways = |n: u64, k: u64| (0..k).map(|i| (n - i) as f64 / (i + 1) as f64).product::<f64>();
    match law {
        Law::Fixed(value) => table(value + 1, &|k| f64::from(k == *value)),
        Law::Uniform { min, max } => table(max + 1, &|k| f64::from(k >= *min) / (max - min + 1) as f64),
        Law::Table(rows) => table(rows.iter().map(|row| row.0 + 1).max().unwrap(), &|k| {
            rows.iter().filter(|row| row.0 == k).map(|row| row.1).sum()
        }),
        Law::Poisson { mean } => table(70, &|k| (1..=k).fold((-mean).exp(), |chance, i| chance * mean / i as f64)),
        Law::Binomial { n, p } => table(n + 1, &|k| ways(*n, k) * p.powi(k as i32) * (1.0 - p).powi((n - k) as i32)),
        other => panic!("{other:?} has no short table"),
    }
}

/// Laws on 1, 2, … `most`.
fn bounded(most: u64) -> impl Strategy<Value = Law> {
    prop_oneof![
        (1..=most).prop_map(Law::Fixed),
        (1..=most).prop_map(|max| Law::Uniform { min: 1, max }),
        (0.05..0.95, 2..=most).prop_map(|(share, far): (f64, u64)| Law::Table(vec![(1, share), (far, 1.0 - share)])),
    ]
}

/// Laws on 0, 1, … whose mean is under about `most`.
fn arrivals(most: f64) -> impl Strategy<Value = Law> {
    prop_oneof![
        (0.01..most).prop_map(|mean| Law::Poisson { mean }),
        (0.01..most, 2u64..9).prop_map(|(mean, n)| Law::Binomial { n, p: (mean / n as f64).min(0.9) }),
        (0.01..most, 2u64..9)
            .prop_map(|(mean, far)| (far, (mean / far as f64).min(0.9)))
            .prop_map(|(far, share)| Law::Table(vec![(0, 1.0 - share), (far, share)])),
    ]
}

/// Loads of 1 ± 10^-k, where a difference loses k digits.
fn nearly_full() -> impl Strategy<Value = f64> {
    (1.0..13.0f64, any::<bool>()).prop_map(|(digits, over)| 1.0 + 10f64.powf(-digits) * if over { 1.0 } else { -1.0 })
}

fn mean(weights: &[f64]) -> f64 {
    weights.iter().enumerate().map(|(value, weight)| value as f64 * weight).sum::<f64>() / weights.iter().sum::<f64>()
}

/// Asserts that the distribution `key` is proportional to `weights`, in each tail value down to `floor`.
#[track_caller]
fn assert_law(solution: &Solution, key: &str, weights: &[f64], floor: f64) {
    let (tail, total) = (solution.distribution(key).unwrap().tail(), weights.iter().sum::<f64>());
    assert!(tail.iter().skip(weights.len() - 1).all(|&beyond| beyond <= floor), "{key} is listed too far");
    for value in 0..weights.len() {
        let want = weights[value + 1..].iter().rev().sum::<f64>() / total;
        if want > floor {
            assert_close(tail[value], want, 1e-7);
        }
    }
}
