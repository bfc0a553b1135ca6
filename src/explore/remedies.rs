//! What would meet a study's targets: the limit of each parameter that it names as a remedy.

use super::{Goal, Search};
use crate::study::{Case, Remedy, Study};

impl Study {
    /// The search for each of its remedies that `case` has a parameter and a target for.
    pub(crate) fn remedy_searches(&self, case: &Case) -> Vec<Search> {
        let conditions: Vec<_> = self.targets_of(case).map(|target| target.condition).collect();
        let search = |remedy: &Remedy| {
            let goal = if matches!(remedy, Remedy::Smallest(_)) { Goal::Smallest } else { Goal::Largest };
            Search::new(goal, remedy.path(), conditions.clone()).within(None, case).ok()
        };
        self.remedies.iter().filter_map(search).collect()
    }
}
