//! From the weights of the levels under a buffer's top to the law of its content and its loss.
//!
//! The content falls only in a slot with every source OFF. So under its top a finite buffer has the same weights as an
//! infinite one, at any load. Every source is OFF in a known share of the slots, which gives the weight at the top as a
//! difference. That magnifies the error of the weights, and the estimate here follows it through.

use crate::numeric::{Depth, Weights};

/// A buffer whose top has less than this share of level 1's weight has the law of an infinite one, far past any listing.
const UNREACHED: f64 = 1e-40;

/// The queue that both routes solve.
#[derive(Clone, Copy)]
pub(super) struct Buffer {
    /// `None` has no limit.
    pub(super) size: Option<usize>,
    pub(super) load: f64,
    /// The share of slots with every source OFF.
    pub(super) all_off_share: f64,
    pub(super) depth: Depth,
}

/// Which levels are wanted.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    /// All, and accurately out to the level `needed`. The load must be below 1.
    Endless { needed: usize },
    /// Those under this buffer.
    Below(usize),
}

/// The weights of the levels, on one scale.
pub(super) struct LevelWeights {
    pub(super) all: Weights,
    /// The part with every source OFF.
    pub(super) all_off: Weights,
    /// An estimate of the relative error of their sums: from any level on if they are endless, and else over all levels.
    pub(super) error: f64,
}

/// The content's weights, and the loss if the buffer is finite.
pub(super) struct Content {
    pub(super) weights: Weights,
    pub(super) loss: f64,
    /// An estimate of the largest relative error in the loss and in the tail.
    pub(super) error: f64,
}

impl Buffer {
    pub(super) fn unreached(&self) -> f64 {
        self.depth.negligible(UNREACHED)
    }

    /// The levels whose difference loses the fewer digits, where the tail falls as `e^(-tilt·x)`. Near load 1 the weight
    /// above a short buffer dwarfs that of its top, and the weight under it does not.
    pub(super) fn extent(&self, tilt: Option<f64>) -> Extent {
        let short = |size: usize| self.load > 0.999 && tilt.is_none_or(|tilt| tilt * (size as f64) < 1.0);
        match self.size {
            Some(size) if self.load >= 1.0 || short(size) => Extent::Below(size),
            size => Extent::Endless { needed: size.unwrap_or(0) },
        }
    }

    pub(super) fn content(&self, levels: LevelWeights, extent: Extent) -> Content {
        let LevelWeights { all: mut weights, mut all_off, error } = levels;
        let Self { size: Some(size), load, all_off_share, .. } = *self else {
            return Content { weights, loss: 0.0, error };
        };
        let (top, loss) = match extent {
            Extent::Endless { .. } => {
                let over = all_off.mass_from(size);
                let lost = (1.0 - load) / load * over;
                if weights.mass_from(size) < self.unreached() * weights.get(1) {
                    return Content { weights, loss: lost / all_off.total(), error };
                }
                all_off.cut_from(size);
                let top = Difference::of(weights.cut_from(size), over / all_off_share, error);
                (top, Difference::of(lost / all_off.total(), 0.0, error))
            }
            Extent::Below(_) => {
                // The link idles in the slots that the cells it carries leave free.
                let total = all_off.total() / all_off_share;
                let idle = weights.get(0) / total;
                (Difference::of(total, weights.total(), error), Difference::of(idle / load, (1.0 - load) / load, error))
            }
        };
        Content { weights: with_top(weights, size, top.value), loss: loss.value, error: top.error.max(loss.error) }
    }
}

/// `weights` under the level `size`, and `top` at it.
pub(super) fn with_top(mut weights: Weights, size: usize, top: f64) -> Weights {
    weights.extend_to(size);
    let mut head = weights.into_head();
    head.push(top);
    head.into()
}

/// A difference that cannot truly be negative, and its relative error.
struct Difference {
    value: f64,
    error: f64,
}

impl Difference {
    /// Each side has the relative `error`. A result within that of 0 is 0, with no digit right; one further below 0 is a
    /// fault, and is left for the audit to find.
    fn of(more: f64, less: f64, error: f64) -> Self {
        let noise = (error + 4.0 * f64::EPSILON) * (more + less.abs());
        match more - less {
            value if noise > 0.0 && value.abs() <= noise => Self { value: 0.0, error: 1.0 },
            value => Self { value, error: if noise > 0.0 { noise / value.abs() } else { 0.0 } },
        }
    }
}
