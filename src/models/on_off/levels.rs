//! The level-by-level route, for sources with few phases between them.

use super::Active;
use super::counts::Outline;
use super::pole::Root;
use super::solve::{Extent, Levels};
use crate::error::Result;
use crate::numeric::{Budget, Ladder, SCALE, Weights, flushed};
use crate::solution::Meter;

const STAGE: &str = "climbing the levels";

/// The levels in a row that must agree with the asymptote before it takes over.
const AGREEING: usize = 12;

pub(super) fn levels(
    classes: &[Active],
    outline: &Outline,
    root: Option<&Root>,
    extent: Extent,
    meter: &mut Meter,
) -> Result<Levels> {
    let (moves, rises) = outline.build(classes, meter)?;
    let mut ladder = Ladder::new(moves, &rises, meter)?;
    let (mut all, mut resting) = (vec![SCALE], vec![SCALE]);
    let decay = match extent {
        Extent::Below(buffer) => {
            meter.plan(STAGE, buffer as f64 * ladder.cost() as f64, 2.0 * buffer as f64)?;
            while all.len() < buffer {
                let rung = ladder.climb(meter)?;
                all.push(rung.all);
                resting.push(rung.resting);
                if rung.all > 1e150 {
                    let factor = SCALE / rung.all;
                    ladder.rescale(factor);
                    let live = all.iter_mut().zip(&mut resting).rev().take_while(|(all, _)| **all > 0.0);
                    live.for_each(|(all, resting)| {
                        (*all, *resting) = (flushed(*all * factor), flushed(*resting * factor))
                    });
                }
            }
            None
        }
        Extent::Endless { needed } => {
            meter.begin(STAGE, 0.0);
            climb_to_asymptote(&mut ladder, root, needed, (&mut all, &mut resting), meter)?
        }
    };
    Ok(Levels { all: Weights::new(all, decay), resting: Weights::new(resting, decay), doubt: 0.0 })
}

/// Climbs until the weights follow the pole's term, and returns its decay; or until they no longer matter, beside level
/// 1 and level `needed`.
fn climb_to_asymptote(
    ladder: &mut Ladder,
    root: Option<&Root>,
    needed: usize,
    (all, resting): (&mut Vec<f64>, &mut Vec<f64>),
    meter: &mut Meter,
) -> Result<Option<f64>> {
    let (tilt, residues) = root.map_or((0.0, [0.0; 2]), |root| (root.tilt, [root.residue, root.resting_residue]));
    // The residues lose digits as the load nears 1, where they grow as 1 / (1 - load).
    let (tolerance, ratio) = (1e-10 + 1e-14 * residues[0], (-tilt).exp());
    let (mut term, mut agreeing) = (SCALE * tilt.exp_m1(), 0);
    while agreeing < AGREEING {
        let rung = ladder.climb(meter)?;
        all.push(rung.all);
        resting.push(rung.resting);
        term *= ratio;
        let near = |weight: f64, residue: f64| (weight - residue * term).abs() < tolerance * weight;
        agreeing = if near(rung.all, residues[0]) && near(rung.resting, residues[1]) { agreeing + 1 } else { 0 };
        let spent = resting.get(needed).is_some_and(|&at| rung.all < 1e-18 * at) && rung.all < 1e-40 * all[1];
        if spent || rung.all == 0.0 {
            return Ok(None);
        }
        if all.len() % 4096 == 0 {
            term = SCALE * tilt.exp_m1() * (-tilt * (all.len() - 1) as f64).exp();
            meter.hold(STAGE, 6.0 * all.len() as f64)?;
        }
    }
    Ok(Some(tilt))
}
