//! Solves the study file named on the command line, or a preset, and prints each answer as a line of JSON.

use burstlab::Study;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let study = std::env::args().nth(1).map_or_else(|| Study::preset("switch-packets"), Study::load)?;
    for case in &study.cases {
        println!("{}", serde_json::json!({ "name": case.name, "answer": case.solve()? }));
    }
    Ok(())
}
