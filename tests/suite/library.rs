//! What programs need of the library beside its answers.

use std::error::Error as _;
use std::ops::ControlFlow;

use burstlab::{ErrorKind, Goal, Length, Search, Simulation, Study};

use crate::support::*;

#[test]
fn a_solution_serialises_as_the_command_line_writes_it() {
    let mut own = serde_json::to_value(Study::preset("smoothing").unwrap().cases[0].solve().unwrap()).unwrap();
    let written = run("solve smoothing --format json").json()["cases"][0].clone();
    for key in ["name", "model", "seconds"] {
        own[key] = written[key].clone();
    }
    assert_eq!(own, written);
}

#[test]
fn a_search_and_a_simulation_can_be_watched_and_cancelled() {
    let case = reference_case("admission", "long bursts");
    let (search, mut trials) =
        (Search::new(Goal::Smallest, "buffer", vec!["call_loss<=1e-9".parse().unwrap()]), Vec::new());
    let found = search.run_with(&case, |trial| {
        trials.push((trial.value, trial.met));
        ControlFlow::Continue(())
    });
    assert!(found.is_ok() && trials.contains(&(817.0, Some(true))) && trials.contains(&(816.0, Some(false))));
    assert_eq!(search.run_with(&case, |_| ControlFlow::Break(())).unwrap_err().kind(), ErrorKind::Cancelled);

    let until_begun = |share| if share > 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let stopped = Simulation::new(1, Length::About(0.5)).run_with(&case, until_begun);
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn an_error_keeps_its_source() {
    let missing_table = study_of("Admission(call: TableFile(\"nowhere.csv\"), background: Fixed(0))");
    for error in [Study::load("nowhere.ron"), Study::parse(&missing_table)].map(Result::unwrap_err) {
        let source = error.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
        assert_eq!(source.kind(), std::io::ErrorKind::NotFound);
    }
    assert!(Study::parse("(cases: [").unwrap_err().source().is_some());
}
