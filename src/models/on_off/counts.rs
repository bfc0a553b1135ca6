//! The chain of how many sources are in each phase of their ON period.
//!
//! However many sources there are, only a few are ever ON at once, even on the way to the deepest tail. Counts past
//! that are left out, so the chain's size does not grow with the number of sources.

use super::ActiveClass;
use super::pole::Root;
use crate::error::Result;
use crate::numeric::{Budget, TransitionMatrix, convolve};
use crate::solution::Meter;
use crate::traffic::{Pgf, Phases};

const STAGE: &str = "counting the sources that are ON";
const ABSENT: u32 = u32::MAX;

/// Counts of sources ON that are rarer than this, on the paths to a long queue, are left out. Each slot then loses at most
/// this share of the flow, which 1e10 slots do not bring into the sixth digit.
const RARE_COUNT: f64 = 1e-20;

/// The extent of the chain, known before it is built.
pub(super) struct StateSpace {
    phases: Vec<Phases>,
    /// The most sources ON in each class, and in all.
    caps: Vec<usize>,
    total_cap: usize,
    pub(super) states: f64,
}

/// A law on the chain's states.
type Sparse = Vec<(u32, f64)>;

impl StateSpace {
    /// `tail` describes the paths to a long queue, if those are rare.
    pub(super) fn new(classes: &[ActiveClass], tail: Option<&Root>) -> Result<Self> {
        let mut phases = Vec::new();
        let mut caps = Vec::new();
        let mut total = vec![1.0];
        for (index, class) in classes.iter().enumerate() {
            let own = tail.map(|root| root.classes[index]);
            let on = own.map_or(class.load, |own| own.odds / (1.0 + own.odds));
            let inner = own.map_or(0.0, |own| own.inner);
            // A count that is too rare for a double at the true load cannot matter, whatever the tilt.
            let tilted = Pgf::binomial(class.count, on.min(1e3 / class.count as f64).max(class.load)).table(0.0)?;
            let possible =
                if tilted.len() > 60 { Pgf::binomial(class.count, class.load).table(f64::INFINITY)?.len() } else { 60 };
            caps.push(tilted.len().min(possible) - 1);
            total = convolve(&total, &tilted);
            phases
                .push(class.on.few_phases().map_or_else(|| class.on.table(inner).map(|pmf| Phases::by_age(&pmf)), Ok)?);
        }
        let total_cap =
            total.iter().rposition(|&chance| chance > RARE_COUNT).unwrap_or(0).max(4).min(caps.iter().sum());
        let mut by_count = vec![1.0];
        for (phases, &cap) in phases.iter().zip(&caps) {
            let mut ways = vec![1.0];
            (1..=cap).for_each(|count| {
                ways.push((ways[count - 1] * (phases.len() + count - 1) as f64 / count as f64).min(1e30))
            });
            by_count = convolve(&by_count, &ways).into_iter().take(total_cap + 1).map(|ways| ways.min(1e30)).collect();
        }
        Ok(Self { phases, caps, total_cap, states: by_count.iter().sum() })
    }

    /// The moves between the states, and the sources ON in each.
    pub(super) fn build(&self, classes: &[ActiveClass], meter: &mut Meter) -> Result<(TransitionMatrix, Vec<usize>)> {
        let mut states = States::new(self, meter)?;
        let size = states.parents.len();
        // The law of the sources that stay ON, built up one source at a time.
        let mut survivors: Vec<Sparse> = vec![vec![(0, 1.0)]];
        let (mut rows, mut held) = (Vec::with_capacity(size), 0);
        for state in 0..size {
            if state > 0 {
                let (parent, phase) = states.parents[state];
                let (class, first) = states.owners[phase];
                let phases = &self.phases[class];
                states.add(&survivors[parent], phases.exit[phase - first]);
                states.add_with_source(&survivors[parent], first, &phases.moves[phase - first]);
                survivors.push(states.take());
            }
            let mut row = survivors[state].clone();
            for (index, class) in classes.iter().enumerate() {
                let off = class.count - states.counts[state * classes.len() + index] as u64;
                row = states.with_starters(
                    row,
                    index,
                    &starters(off, class.off_to_on, self.caps[index])?,
                    &self.phases[index],
                );
            }
            held += row.len();
            meter.hold(STAGE, 6.0 * held as f64 * size as f64 / (state + 1).max(size / 20) as f64)?;
            meter.spend(10 * row.len() * self.total_cap * classes.len())?;
            rows.push(row);
        }
        Ok((
            TransitionMatrix::from_rows(rows),
            states.counts.chunks(classes.len()).map(|counts| counts.iter().sum()).collect(),
        ))
    }
}

/// The chances that 0, 1, … `cap` of `off` sources wake.
fn starters(off: u64, off_to_on: f64, cap: usize) -> Result<Vec<f64>> {
    if off_to_on > 0.5 {
        return Pgf::binomial(off, off_to_on).table(f64::INFINITY);
    }
    let mut chances = Vec::with_capacity(cap + 1);
    let odds = off_to_on / (1.0 - off_to_on);
    chances.push((off as f64 * (-off_to_on).ln_1p()).exp());
    for count in 0..cap.min(off as usize) {
        chances.push(chances[count] * (odds * (off - count as u64) as f64 / (count + 1) as f64));
    }
    Ok(chances)
}

/// The states in order of the sources ON, with a scratch law to add into.
struct States {
    /// For each phase of any class: its class, and that class's first phase.
    owners: Vec<(usize, usize)>,
    /// Each state is an earlier one with one more source, in this phase, which is the highest that it holds.
    parents: Vec<(usize, usize)>,
    /// The sources ON, by state and then class.
    counts: Vec<usize>,
    /// By state and then phase, the state with one more source in that phase.
    plus: Vec<u32>,
    sums: Vec<f64>,
    touched: Vec<u32>,
}

impl States {
    fn new(space: &StateSpace, meter: &mut Meter) -> Result<Self> {
        let mut owners = Vec::new();
        for (class, phases) in space.phases.iter().enumerate() {
            owners.extend(std::iter::repeat_n((class, owners.len()), phases.len()));
        }
        let (width, classes) = (owners.len(), space.caps.len());
        meter.plan(STAGE, 0.0, space.states * width as f64)?;
        let mut parents = vec![(0, 0)];
        let mut counts = vec![0; classes];
        let mut plus = vec![ABSENT; width];
        let mut generation = 0..1;
        for _ in 0..space.total_cap {
            for state in generation.clone() {
                for (phase, &(class, _)) in owners.iter().enumerate().skip(parents[state].1) {
                    if counts[state * classes + class] < space.caps[class] {
                        plus[state * width + phase] = parents.len() as u32;
                        counts.extend_from_within(state * classes..(state + 1) * classes);
                        counts[parents.len() * classes + class] += 1;
                        parents.push((state, phase));
                    }
                }
            }
            plus.resize(parents.len() * width, ABSENT);
            // Adding a source in a lower phase is adding it to the parent, and then the state's own highest.
            for state in generation.clone() {
                let (parent, highest) = parents[state];
                for phase in 0..highest {
                    let sibling = plus[parent * width + phase];
                    plus[state * width + phase] =
                        if sibling == ABSENT { ABSENT } else { plus[sibling as usize * width + highest] };
                }
            }
            generation = generation.end..parents.len();
        }
        Ok(Self { sums: vec![0.0; parents.len()], touched: Vec::new(), owners, parents, counts, plus })
    }

    #[inline(always)]
    fn put(&mut self, state: u32, weight: f64) {
        if state != ABSENT && weight > 0.0 {
            if self.sums[state as usize] == 0.0 {
                self.touched.push(state);
            }
            self.sums[state as usize] += weight;
        }
    }

    fn add(&mut self, law: &Sparse, factor: f64) {
        law.iter().for_each(|&(state, weight)| self.put(state, weight * factor));
    }

    /// Adds `law` with one more source, whose phase past `first` has these `chances`.
    fn add_with_source(&mut self, law: &Sparse, first: usize, chances: &[(usize, f64)]) {
        for &(phase, chance) in chances {
            for &(state, weight) in law {
                self.put(self.plus[state as usize * self.owners.len() + first + phase], weight * chance);
            }
        }
    }

    fn take(&mut self) -> Sparse {
        let sums = &mut self.sums;
        self.touched.drain(..).map(|state| (state, std::mem::take(&mut sums[state as usize]))).collect()
    }

    /// `law` with the sources of `class` that wake, whose number has the chances `starters`.
    fn with_starters(&mut self, mut law: Sparse, class: usize, starters: &[f64], phases: &Phases) -> Sparse {
        let first = self.owners.iter().position(|owner| owner.0 == class).unwrap_or(0);
        let start: Vec<(usize, f64)> =
            phases.start.iter().copied().enumerate().filter(|(_, chance)| *chance > 0.0).collect();
        if let [(phase, _)] = start[..] {
            // With one way to start, each further source only renames the states.
            let width = self.owners.len();
            for (mut state, weight) in law {
                for chance in starters {
                    self.put(state, weight * chance);
                    state = self.plus[state as usize * width + first + phase];
                    if state == ABSENT {
                        break;
                    }
                }
            }
            return self.take();
        }
        let mut by_number = Vec::new();
        for _ in starters {
            self.add_with_source(&law, first, &start);
            by_number.push(std::mem::replace(&mut law, self.take()));
        }
        by_number.iter().zip(starters).for_each(|(law, &chance)| self.add(law, chance));
        self.take()
    }
}
