//! The modulating chain with its still states censored out, and the others sorted by the way they move the level.

use std::ops::Range;

use super::RISING;
use crate::numeric::{Matrix, axpy};

/// One state of the chain that drives a fluid.
pub(crate) struct FluidState {
    /// How fast the level rises; negative if it falls. A state with a drift of 0 must not lead to another such.
    pub(crate) drift: f64,
    /// The states that it can move to, and at what rates.
    pub(crate) moves: Vec<(usize, f64)>,
    /// What it earns in a unit of time, of each kind of reward.
    pub(crate) rewards: Vec<f64>,
}

/// The states in which the level moves: the rising ones, then the falling ones.
pub(super) struct Censored {
    /// Each one's number among all the states.
    pub(super) original: Vec<usize>,
    rising: usize,
    pub(super) speeds: Vec<f64>,
    /// The moves to other moving states, directly or through a still one, and their total rate.
    pub(super) moves: Vec<Vec<(usize, f64)>>,
    pub(super) leaving: Vec<f64>,
    /// For each unit of time in a state, the time in each still state that it leads to.
    pub(super) pauses: Vec<Vec<(usize, f64)>>,
    /// What is earned for each unit of time in a state, those pauses included.
    pub(super) rewards: Matrix,
}

impl Censored {
    pub(super) fn new(states: &[FluidState]) -> Self {
        let with_sign = |sign: f64| (0..states.len()).filter(move |&state| sign * states[state].drift > 0.0);
        let original: Vec<usize> = with_sign(1.0).chain(with_sign(-1.0)).collect();
        let mut place = vec![None; states.len()];
        original.iter().enumerate().for_each(|(own, &state)| place[state] = Some(own));
        let mut rewards =
            Matrix::tabulated(original.len(), states[0].rewards.len(), |own, kind| states[original[own]].rewards[kind]);
        let (mut moves, mut pauses) = (Vec::new(), Vec::new());
        for (own, &state) in original.iter().enumerate() {
            let (mut onward, mut paused) = (Vec::new(), Vec::new());
            for &(to, rate) in &states[state].moves {
                if let Some(to) = place[to] {
                    onward.push((to, rate));
                    continue;
                }
                let time = rate / states[to].moves.iter().map(|(_, rate)| rate).sum::<f64>();
                paused.push((to, time));
                axpy(&mut rewards[own], time, &states[to].rewards);
                onward.extend(states[to].moves.iter().filter_map(|&(next, rate)| Some((place[next]?, time * rate))));
            }
            onward.retain(|(to, _)| *to != own);
            moves.push(onward);
            pauses.push(paused);
        }
        Self {
            rising: with_sign(1.0).count(),
            speeds: original.iter().map(|&state| states[state].drift.abs()).collect(),
            leaving: moves.iter().map(|moves| moves.iter().map(|(_, rate)| rate).sum()).collect(),
            original,
            moves,
            pauses,
            rewards,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.original.len()
    }

    /// The rising states, or the falling ones.
    pub(super) fn side(&self, side: usize) -> Range<usize> {
        if side == RISING { 0..self.rising } else { self.rising..self.len() }
    }

    /// The most changes of state in a unit of level.
    pub(super) fn quickest(&self) -> f64 {
        self.leaving.iter().zip(&self.speeds).map(|(rate, speed)| rate / speed).fold(0.0, f64::max)
    }
}
