//! One case under fixed, exponential and heavy-tailed bursts, with the buffer that each needs.
//!
//! Where a drop counter is known and the size of the bursts is not, each law is first given the size that explains the counter.

use super::{Found, Goal, Search};
use crate::error::{Error, ErrorKind, Result};
use crate::solution::{Detail, Solution, flow, quantities};
use crate::study::{Case, Condition, Study};
use crate::text::{exact, rounded};

quantities! { _ADDED:
    IMPLIED_BURST = "implied_burst", "implied burst", Bytes;
    NEEDED_BUFFER = "needed_buffer", "needed buffer", Bytes;
}

/// Each law as a study spells it, and in a word.
const LAWS: [(&str, &str); 3] = [("Fixed", "fixed"), ("Exponential", "exponential"), ("Pareto", "heavy-tailed")];

/// What the buffer must achieve in a study with no target for a loss.
const USUAL_TARGET: &str = "loss<=1e-9";

type GoOn<'a> = &'a (dyn Fn() -> bool + Sync);

pub(crate) struct LawComparison {
    case: Case,
    classes: Vec<String>,
    observed_loss: Option<f64>,
    /// What the needed buffer meets.
    pub(crate) conditions: Vec<Condition>,
}

/// The case under one law.
pub(crate) struct UnderLaw {
    pub(crate) law: &'static str,
    pub(crate) case: Case,
    /// It has `needed_buffer` among its metrics, and `implied_burst` too if a loss was observed.
    pub(crate) outcome: Result<Solution>,
}

/// A number, with its interval if it was sampled.
#[derive(Clone, Copy)]
struct Inferred {
    value: f64,
    interval: Option<[f64; 2]>,
}

/// The value of the parameter at `path` at which `case` loses just so much.
fn explaining(case: &Case, (goal, path): (Goal, &str), loss: f64, go_on: GoOn) -> Result<Inferred> {
    let search = Search::new(goal, path, vec![format!("loss<={}", exact(loss)).parse()?]);
    let causes =
        "the senders lose more even in the smallest bursts, or less in the largest; check the rates and the buffer";
    match search.run_with(case, |_| flow(go_on())) {
        // A search that ends at the edge of the range has not found the loss at all.
        Ok(Found { value, interval, solution, .. })
            if value > 0.0 && solution.metric("loss").is_some_and(|own| own > loss / 2.0) =>
        {
            // Neither end of the interval is the safe one here, so its middle is taken.
            Ok(Inferred { value: interval.map_or(value, |[low, high]| f64::midpoint(low, high)), interval })
        }
        Err(error) if error.kind() != ErrorKind::OutOfReach => Err(error),
        _ => Err(Error::new(
            ErrorKind::OutOfReach,
            format!("no size of burst explains a loss of {}: {causes}", exact(loss)),
        )),
    }
}

fn number_at(case: &Case, path: &str) -> f64 {
    case.parameter(path).ok().and_then(|own| own.number()).unwrap_or(0.0)
}

/// Multiplies the sizes of the bursts of `class`, the largest included.
fn scale_bursts(case: &mut Case, class: &str, factor: f64) -> Result<()> {
    for path in [format!("{class}.burst"), format!("{class}.burst_law.max")] {
        let Ok(size) = case.parameter(&path) else { continue };
        case.set(&path, &size.spelling_of(rounded(factor * size.number().unwrap_or(0.0), 6)).to_string())?;
    }
    Ok(())
}

/// Gives `class` the size of burst at which `case` loses so much, and returns that size.
///
/// A fluid's loss depends only on the ratio of the room to the bursts. So it is the room that is searched for, which keeps the
/// shape of a heavy tail. Packets do not scale with the bursts, so with those a second search corrects the size.
fn imply_burst(case: &mut Case, class: &str, loss: f64, go_on: GoOn) -> Result<Inferred> {
    let (path, room, mut roomy) =
        (format!("{class}.burst"), number_at(case, "buffer") + number_at(case, "bucket"), case.clone());
    roomy.set("bucket", "0").and_then(|()| roomy.set("buffer", &exact(room)))?;
    let (Inferred { value, interval }, before) =
        (explaining(&roomy, (Goal::Smallest, "buffer"), loss, go_on)?, number_at(case, &path));
    scale_bursts(case, class, room / value)?;
    if case.metrics().iter().all(|metric| metric.key != "packet_loss") {
        return Ok(Inferred {
            value: before * room / value,
            interval: interval.map(|[low, high]| [high, low].map(|end| before * room / end)),
        });
    }
    let burst = explaining(case, (Goal::Largest, &path), loss, go_on)?;
    case.set(&path, &case.parameter(&path)?.spelling_of(rounded(burst.value, 6)).to_string()).map(|()| burst)
}

impl LawComparison {
    /// Fails if `case` has no random bursts. With an observed loss it must have one class of them, and a limit to its buffer.
    pub(crate) fn new(study: &Study, case: &Case) -> Result<Self> {
        let (classes, observed_loss) = (case.model.queue().random_classes(), study.observed_loss);
        if classes.is_empty() {
            return Err(Error::input("burst laws are compared for a Port with random bursts, and this case has none"));
        }
        if observed_loss.is_some()
            && (classes.len() > 1 || case.parameter("buffer")?.number().is_none_or(f64::is_infinite))
        {
            return Err(Error::input(
                "a drop counter implies a size of burst only with one class of random senders, and a buffer with a limit",
            ));
        }
        let of_loss =
            study.targets_of(case).filter(|target| target.quantity.key.ends_with("loss") && target.bound > 0.0);
        let mut conditions: Vec<Condition> = of_loss.map(|target| target.condition).collect();
        if conditions.is_empty() {
            conditions.push(USUAL_TARGET.parse()?);
        }
        Ok(Self { case: case.clone(), classes, observed_loss, conditions })
    }

    /// The case with the size of burst that explains the observed loss, under its own law.
    pub(crate) fn calibrated(&self, go_on: GoOn) -> Result<Case> {
        let mut case = self.case.clone();
        self.observed_loss.map(|loss| imply_burst(&mut case, &self.classes[0], loss, go_on)).transpose().map(|_| case)
    }

    fn solve(&self, case: &mut Case, law: &str, detail: Detail, go_on: GoOn) -> Result<Solution> {
        self.classes.iter().try_for_each(|class| case.set(&format!("{class}.burst_law"), law))?;
        let implied = self.observed_loss.map(|loss| imply_burst(case, &self.classes[0], loss, go_on)).transpose()?;
        let mut solution = case.solve_while(detail, go_on)?;
        implied.into_iter().for_each(|burst| solution.put_estimate(IMPLIED_BURST, Some(burst.value), burst.interval));
        match Search::new(Goal::Smallest, "buffer", self.conditions.clone()).run_with(case, |_| flow(go_on())) {
            Ok(found) => {
                // The buffer goes as the size of the bursts, and so shares that size's doubt.
                let doubt = implied.and_then(|burst| Some(burst.interval?.map(|end| end / burst.value)));
                let ends = found.interval.or(doubt.map(|_| [found.value; 2]));
                let interval = ends.map(|ends| [0, 1].map(|end| ends[end] * doubt.map_or(1.0, |factors| factors[end])));
                solution.put_estimate(NEEDED_BUFFER, Some(found.value), interval);
                solution.approximate |= interval.is_some();
                found.solution.warnings.iter().for_each(|warning| solution.warn(format!("needed_buffer: {warning}")));
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(error) => {
                solution.put(NEEDED_BUFFER, None);
                solution.warn_of_omission(format!("needed_buffer: {error}"));
            }
        }
        Ok(solution)
    }

    /// The answer under each law in turn, from the mildest. Each is worked out as it is asked for.
    pub(crate) fn answers<'a>(&'a self, detail: Detail, go_on: GoOn<'a>) -> impl Iterator<Item = UnderLaw> + 'a {
        LAWS.into_iter().map(move |(spelling, law)| {
            let mut case = self.case.clone();
            let outcome = self.solve(&mut case, spelling, detail, go_on);
            UnderLaw { law, case, outcome }
        })
    }
}
