//! The GI + M^X/D/1/K queue in discrete time: Lindley's recursion C' = (min(C + A, K + 1) - 1)+, solved by
//! Grassmann-Taksar-Heyman elimination.
//!
//! With phase-type gaps the arrivals are a D-BMAP, and the queue with the gap's phase is an M/G/1-type chain. With other
//! gaps the chain is embedded just before each cell of the call. See the admission paper, and Blondia and Casals (1992),
//! in docs/models.md.

use super::Admission;
use crate::error::Result;
use crate::models::route::{Attempt, Chosen, Route, choose};
use crate::models::{ELIMINATION, allow_levels, top_level};
use crate::numeric::{
    Budget, ClampedWalk, ModulatedWalk, QuasiToeplitz, Truncation, Weights, Window, capped, increasing_root,
    stationary, suffix_sums,
};
use crate::solution::Meter;
use crate::traffic::{Pgf, Phases, balancing_tilt};

const STAGE: &str = "following each gap";

/// A checked case, with its laws written out.
pub(super) struct AdmissionChain {
    call: Pgf,
    background_law: Pgf,
    pub(super) gaps: Gaps,
    /// The chance of each number of background cells in a slot.
    pub(super) background: Vec<f64>,
    /// The same, as far as a finite buffer can tell.
    pub(super) rise: Vec<f64>,
    pub(super) buffer: Option<usize>,
    pub(super) load: f64,
    tilt: f64,
}

/// The call's gaps, in the form that suits them.
pub(super) enum Gaps {
    Phases(Phases),
    /// The chance of each gap, and of one at least so long.
    Table {
        exactly: Vec<f64>,
        at_least: Vec<f64>,
    },
}

/// The weights of the queue at the start of a slot, on one scale.
pub(super) struct QueueSeen {
    /// In slots with a cell of the call.
    pub(super) at_call: Weights,
    /// In the other slots.
    pub(super) between: Weights,
}

impl AdmissionChain {
    pub(super) fn new(model: &Admission, meter: &Meter) -> Result<Self> {
        let call = Pgf::from(&model.call);
        let background_law = Pgf::from(&model.background);
        let tilt = balancing_tilt(&[(1.0, &background_law)], 1.0)?;
        let gaps = match call.few_phases() {
            Some(phases) => Gaps::Phases(phases),
            None => call.table(0.0).map(|exactly| Gaps::Table { at_least: suffix_sums(&exactly), exactly })?,
        };
        let background = background_law.table(tilt)?;
        let load = 1.0 / call.mean() + background_law.mean();
        let buffer = model.buffer.map(|size| size as usize);
        meter.allow_convolution(buffer.unwrap_or(background.len()), background.len())?;
        let rise = capped(&background, buffer.unwrap_or(background.len()) + 1);
        Ok(Self { call, background_law, gaps, background, rise, buffer, load, tilt })
    }

    /// The stationary queue with this `buffer`.
    pub(super) fn seen(&self, buffer: Option<usize>, meter: &mut Meter) -> Result<Chosen<QueueSeen>> {
        let exactly = match &self.gaps {
            Gaps::Phases(phases) => {
                let solve = |meter: &mut Meter| self.with_phases(phases, buffer, meter).map(Attempt::exact);
                return choose([Route::new(ELIMINATION, 0.0, solve)], meter);
            }
            Gaps::Table { exactly, .. } => exactly,
        };
        let top = self.top(buffer, meter)?;
        let trim = Truncation::new(self.tilt, self.load, meter.depth);
        let walk = ClampedWalk { rise: &self.rise, fall: 1, top, steps: &exactly[1..], trim };
        let by_passage = Route::new("first passage", walk.passage_cost(), |meter| {
            let rows = QuasiToeplitz::by_passage(STAGE, walk, meter)?.after_rise(&self.rise, trim, meter)?;
            self.embedded(&rows, top, meter)
        });
        let by_following = Route::new("gap by gap", walk.following_cost(), |meter| {
            let advance =
                |window: &mut Window, budget: &mut dyn Budget| self.cross_gap(window, top, trim, None, budget);
            self.embedded(&QuasiToeplitz::new(STAGE, top, meter, advance)?, top, meter)
        });
        choose([by_passage, by_following], meter)
    }

    /// Eliminates the chain of the queue and the gap's phase.
    fn with_phases(&self, phases: &Phases, buffer: Option<usize>, meter: &mut Meter) -> Result<QueueSeen> {
        let mut walk = self.walk_between_cells(phases, buffer, meter)?;
        for (from, exit) in phases.exit.iter().enumerate() {
            for (to, start) in phases.start.iter().enumerate() {
                walk.add(from, to, exit * start, 1, &self.rise);
            }
        }
        let law = stationary(&walk, meter)?;
        Ok(QueueSeen { at_call: law.project(&phases.exit), between: law.project(&staying(phases)) })
    }

    /// Eliminates the chain whose `rows` lead from one cell of the call to the next, and follows one gap from its law.
    fn embedded(&self, rows: &QuasiToeplitz, top: usize, meter: &mut Meter) -> Result<Attempt<QueueSeen>> {
        let at_call = stationary(rows, meter)?.project(&[1.0]);
        let mut window = Window::new(0, at_call.head().to_vec());
        let mut between = Window::default();
        self.cross_gap(&mut window, top, Truncation::UNDERFLOW, Some(&mut between), meter)?;
        Ok(Attempt::exact(QueueSeen { at_call, between: between.into_dense(top + 1).into() }))
    }

    /// The moves of the queue and the gap's phase in a slot with no cell of the call.
    pub(super) fn walk_between_cells(
        &self,
        phases: &Phases,
        top: Option<usize>,
        meter: &Meter,
    ) -> Result<ModulatedWalk> {
        let mut walk = ModulatedWalk::new(phases.len(), self.rise.len() + 1, 1, top, meter)?;
        for (from, moves) in phases.moves.iter().enumerate() {
            moves.iter().for_each(|&(to, chance)| walk.add(from, to, chance, 0, &self.rise));
        }
        Ok(walk)
    }

    /// `buffer`, or for one that never fills a size that the queue never reaches.
    pub(super) fn top(&self, buffer: Option<usize>, meter: &Meter) -> Result<usize> {
        let decay = if self.load < 1.0 { self.decay()? } else { None };
        match top_level(buffer, decay, self.background.len(), meter.depth) {
            top if buffer == Some(top) => Ok(top),
            top => allow_levels(top, self.background.len(), meter).map(|()| top),
        }
    }

    /// The logarithm of the `z` at which `z·A(B(z)/z) = 1`. The tail falls as `z^-x`.
    fn decay(&self) -> Result<Option<f64>> {
        let excess = |t: f64| 1.0 + self.call.cumulant(self.background_law.cumulant(t).0 - t).0 / t;
        increasing_root(excess, (self.load - 1.0) * self.call.mean(), 1.0 - self.load)
    }

    /// Carries `window` from just before one cell of the call to just before the next, by a tabulated gap. Adds the
    /// slots on the way to `between`.
    pub(super) fn cross_gap(
        &self,
        window: &mut Window,
        top: usize,
        trim: Truncation,
        mut between: Option<&mut Window>,
        budget: &mut dyn Budget,
    ) -> Result<()> {
        let Gaps::Table { exactly, at_least } = &self.gaps else { return Ok(()) };
        // The call's cell takes the slot's service, so only the background adds to the queue.
        window.rise(&self.rise, top, budget)?;
        let mut next = Window::default();
        for (gap, &chance) in exactly.iter().enumerate().skip(1) {
            if chance > 0.0 {
                next.add(chance, window, 0);
            }
            let Some(&longer) = at_least.get(gap + 1) else { break };
            between.iter_mut().for_each(|between| between.add(longer, window, 0));
            window.rise(&self.rise, top + 1, budget)?;
            window.fall(1);
            if gap % 4 == 1 {
                window.trim(trim);
            }
        }
        next.trim(trim);
        *window = next;
        Ok(())
    }
}

/// For each phase, the chance that the slot has no cell of the call.
pub(super) fn staying(phases: &Phases) -> Vec<f64> {
    phases.moves.iter().map(|moves| moves.iter().map(|(_, chance)| chance).sum()).collect()
}
