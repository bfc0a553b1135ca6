//! Cases that give one answer once the parameter that sets them apart is varied.

use crate::study::Case;
use crate::text::clip;

/// The cases that are looked back on for a twin, which keeps a huge study from taking the square of its length.
const LOOKED_BACK: usize = 16;

/// One of each set of `cases` that differ only in `paths`, named for the whole set; and why, if any were merged.
pub(crate) fn without_twins(cases: &[Case], paths: &[&str]) -> (Vec<Case>, Option<String>) {
    let mut sets: Vec<Vec<&Case>> = Vec::new();
    for case in cases {
        match sets.iter_mut().rev().take(LOOKED_BACK).find(|set| set[0].differs_only_in(case, paths)) {
            Some(set) => set.push(case),
            None => sets.push(vec![case]),
        }
    }
    let merged = |set: &Vec<&Case>| {
        let mut case = set[0].clone();
        case.name = match set.len() {
            1 => case.name,
            all if all == cases.len() => "every case".to_owned(),
            _ => clip(&set.iter().map(|case| case.name.as_str()).collect::<Vec<_>>().join(" = "), 60),
        };
        case
    };
    let why =
        (sets.len() < cases.len()).then(|| format!("cases that differ only in {} are shown once", paths.join(" and ")));
    (sets.iter().map(merged).collect(), why)
}
