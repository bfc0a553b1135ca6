//! Port against its differential equation, F'(x)·D = F(x)·Q, solved by shooting from an empty queue to a full one.

use burstlab::{Case, Port, SenderClass, SenderRate};
use proptest::prelude::*;

use crate::support::*;

/// Every state, with nothing left out. Rates are in bytes a second.
struct Chain {
    /// The rate of each class in each state.
    rates: Vec<Vec<f64>>,
    generator: Vec<Vec<f64>>,
    chances: Vec<f64>,
    drifts: Vec<f64>,
}

impl Chain {
    fn new(port: &Port) -> Self {
        let mut states = vec![Vec::new()];
        for class in &port.senders {
            let longer = |state: &Vec<u64>| {
                (0..=class.count.unwrap()).map(|on| [&state[..], &[on]].concat()).collect::<Vec<_>>()
            };
            states = states.iter().flat_map(longer).collect();
        }
        let rate = |from: &[u64], to: &[u64]| {
            let changed: Vec<usize> = (0..from.len()).filter(|&class| from[class] != to[class]).collect();
            let [class] = changed[..] else { return 0.0 };
            let SenderClass { count: Some(count), peak_rate, rate: SenderRate::Each(mean), burst, .. } =
                port.senders[class]
            else {
                panic!()
            };
            let ending = peak_rate / 8.0 / burst;
            match to[class] as i64 - from[class] as i64 {
                1 => (count - from[class]) as f64 * ending * mean / (peak_rate - mean),
                -1 => from[class] as f64 * ending,
                _ => 0.0,
            }
        };
        let mut generator: Vec<Vec<f64>> =
            states.iter().map(|from| states.iter().map(|to| rate(from, to)).collect()).collect();
        let chances = super::stationary(states.len(), |from| generator[from].iter().copied().enumerate().collect());
        generator.iter_mut().enumerate().for_each(|(state, row)| row[state] = -row.iter().sum::<f64>());
        let rates: Vec<Vec<f64>> = states
            .iter()
            .map(|on| on.iter().zip(&port.senders).map(|(&on, class)| on as f64 * class.peak_rate / 8.0).collect())
            .collect();
        let drifts = rates.iter().map(|rates| rates.iter().sum::<f64>() - port.rate / 8.0).collect();
        Self { rates, generator, chances, drifts }
    }

    /// The most changes of state in a byte of level.
    fn stiffness(&self) -> f64 {
        (0..self.drifts.len())
            .map(|state| (self.generator[state][state] / self.drifts[state]).abs())
            .fold(0.0, f64::max)
    }

    /// `F(x)` from `F(0)` by the exponential's series, and its integral up to `x`.
    fn carried(&self, start: &[f64], x: f64) -> [Vec<f64>; 2] {
        let states = 0..start.len();
        let (mut term, mut sums) = (start.to_vec(), [vec![0.0; start.len()], vec![0.0; start.len()]]);
        for power in 1..120 {
            for state in states.clone() {
                sums[0][state] += term[state];
                sums[1][state] += term[state] * x / f64::from(power);
            }
            let slope = |to: usize| {
                states.clone().map(|from| term[from] * self.generator[from][to]).sum::<f64>() / self.drifts[to]
            };
            term = states.clone().map(|to| slope(to) * x / f64::from(power)).collect();
        }
        sums
    }

    /// `F(0)`: it is 0 in the rising states, and such that no falling state has an atom at the `top`.
    fn at_bottom(&self, top: f64) -> Vec<f64> {
        let falling: Vec<usize> = (0..self.drifts.len()).filter(|&state| self.drifts[state] < 0.0).collect();
        let only = |own: usize| (0..self.drifts.len()).map(|state| f64::from(state == own)).collect::<Vec<_>>();
        let shots: Vec<_> = falling.iter().map(|&state| self.carried(&only(state), top)).collect();
        let mut rows: Vec<Vec<f64>> = falling
            .iter()
            .map(|&to| shots.iter().map(|shot| shot[0][to]).chain([self.chances[to]]).collect())
            .collect();
        for column in 0..falling.len() {
            let best = (column..falling.len()).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()));
            rows.swap(column, best.unwrap());
            let pivot: Vec<f64> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
            for row in &mut rows {
                *row = row.iter().zip(&pivot).map(|(entry, pivot)| entry - row[column] * pivot).collect();
            }
            rows[column] = pivot;
        }
        let mut start = vec![0.0; self.drifts.len()];
        falling.iter().zip(&rows).for_each(|(&state, row)| start[state] = row[falling.len()]);
        start
    }
}

#[test]
fn a_port_matches_its_differential_equation() {
    let class =
        (1u64..4, 1.0..10.0, 0.1..0.7, 1.0..20.0).prop_map(|(count, peak, share, burst): (u64, f64, f64, f64)| {
            SenderClass::new(count, peak, share * peak, burst)
        });
    let shape = (0.15..0.8, 0.1..4.0, prop_oneof![Just(0.0), 0.1..0.9]);
    assert_mostly(
        64,
        0.9,
        (proptest::collection::vec(class, 1..3), shape),
        |(senders, (share, changes, in_bucket))| {
            let peak: f64 = senders.iter().map(|class| class.count.unwrap() as f64 * class.peak_rate).sum();
            let mut port = Port::new(share * peak, senders, None);
            let chain = Chain::new(&port);
            // Shooting subtracts, so the buffer is kept to a few changes of state.
            let top = changes / chain.stiffness();
            (port.bucket, port.buffer) = (in_bucket * top, Some((1.0 - in_bucket) * top));
            let (room, start) = (top - port.bucket, chain.at_bottom(top));
            let [[under_top, to_top], [_, to_bucket], [under_middle, _]] =
                [top, port.bucket, top - room / 2.0].map(|x| chain.carried(&start, x));

            let sum = |term: &dyn Fn(usize) -> f64| (0..start.len()).map(term).sum::<f64>();
            let queue = |state: usize| chain.chances[state] * room - (to_top[state] - to_bucket[state]);
            let mut case = Case::new("", port.clone());
            let threshold = format!("queue_over({})", room / 2.0);
            case.add_metric(&threshold).unwrap();
            let solution = case.solve().unwrap();
            let check = |key: &str, want: f64| assert_close(solution.metric(key).unwrap(), want, 1e-7);
            check("mean_queue", sum(&queue));
            check(&threshold, sum(&|state| chain.chances[state] - under_middle[state]));
            for class in 0..port.senders.len() {
                let rate = |state: usize| chain.rates[state][class];
                let spilt =
                    |state: usize| chain.drifts[state].max(0.0) / (chain.drifts[state].max(0.0) + port.rate / 8.0);
                let offered = sum(&|state| chain.chances[state] * rate(state));
                let lost = sum(&|state| (chain.chances[state] - under_top[state]) * rate(state) * spilt(state));
                let prefix = if port.senders.len() > 1 { format!("senders.{class}.") } else { String::new() };
                check(&format!("{prefix}loss"), lost / offered);
                let found = (sum(&|state| queue(state) * rate(state)) - lost * room) / (offered - lost);
                check(&format!("{prefix}mean_delay"), found * 8.0 / port.rate);
            }
            solution.warnings().is_empty()
        },
    );
}
