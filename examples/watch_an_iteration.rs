//! Follows a finite-buffer iteration step by step, and would cancel it after a second.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use burstlab::{Progress, Study};

fn main() -> burstlab::Result<()> {
    let deadline = Instant::now() + Duration::from_secs(1);
    let solution = Study::preset("smoothing")?.cases[0].solve_with(|progress| {
        if let Progress::Step(step) = progress
            && step.iteration.is_power_of_two()
        {
            println!("step {:4}: residual {:.1e}", step.iteration, step.residual);
        }
        if Instant::now() < deadline { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    println!(
        "{:?}, {}: the call loses {:.6e}",
        solution.stop(),
        solution.accuracy(),
        solution.metric("call_loss").unwrap_or(0.0)
    );
    Ok(())
}
