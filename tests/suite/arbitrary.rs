//! Any case at all, made by setting a preset's parameters to odd values.

use burstlab::{Case, Study};
use proptest::prelude::*;
use proptest::sample::{Index, select};

const WORDS: &[&str] = &[
    "0",
    "1",
    "2",
    "3",
    "7",
    "40",
    "300",
    "1e4",
    "1e6",
    "1e9",
    "1e15",
    "0.5",
    "0.25",
    "0.9",
    "0.999",
    "0.999999",
    "1.5",
    "0.01",
    "1e-3",
    "1e-9",
    "1e-15",
    "1e-200",
    "-1",
    "NaN",
    "inf",
    "",
    "x",
    "copy",
    "remove",
    "Poisson",
    "Binomial",
    "Fixed",
    "Uniform",
    "Table",
    "Geometric",
    "NegativeBinomial",
    "GeometricMix",
    "ReverseGeometric",
    "Pareto",
    "Ipp",
    "Smoothed",
    "Outputs",
    "Inputs",
    "Calls",
    "class",
    "factors",
    "law",
    "source",
    "true",
    "Moments",
    "1:0.5 9:0.5",
    "0 1",
    "1 0",
];

/// A case whose parameters are each in range, although they may be at odds with one another.
pub fn case() -> impl Strategy<Value = Case> {
    let presets = [
        "smoothing",
        "burst-length",
        "two-classes",
        "content-vs-load",
        "periodic-batches",
        "switch-skew",
        "switch-streams",
        "overload-mixes",
        "modulated",
    ];
    let cases: Vec<Case> = presets.iter().flat_map(|name| Study::preset(name).unwrap().cases).collect();
    let edits = proptest::collection::vec((any::<Index>(), proptest::collection::vec(select(WORDS), 6)), 1..7);
    (select(cases), edits).prop_map(|(mut case, edits)| {
        for (index, words) in edits {
            let path = index.get(&case.parameters()).path().to_owned();
            words.iter().any(|word| case.set(&path, word).is_ok());
        }
        case
    })
}
