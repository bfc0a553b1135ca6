//! How large must the buffer be for a loss of 1e-9, as the bursts grow longer?

use burstlab::{Case, Goal, Law, OnOff, Search, SourceClass};

fn main() -> burstlab::Result<()> {
    let search = Search::new(Goal::Smallest, "buffer", vec!["loss<=1e-9".parse()?]);
    for mean in [4.0, 16.0, 64.0] {
        let sources = SourceClass::new(30, 0.02, Law::Geometric { mean });
        let found = search.run(&Case::new("30 sources", OnOff::new(vec![sources], None)))?;
        println!("bursts of {mean:2} cells need a buffer of {}", found.value);
    }
    Ok(())
}
