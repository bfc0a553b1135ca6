//! A trace as the call of an Admission case.
//!
//! A call sends at most one cell a slot, so cells that share a slot are spread over the following ones, as an access
//! line of the link's own speed would spread them.

use super::phases::table_of;
use super::stretch::Stretch;
use crate::error::{Error, Result};
use crate::text::rounded;
use crate::traffic::{LARGEST_VALUE, Law, Pgf};

/// The law of the gaps between the trace's cells.
pub(super) fn measured_gaps(trace: Stretch) -> Result<Law> {
    if trace.cells() >= trace.slots() || trace.cells() < 2 {
        return Err(Error::input("a call needs at least two cells, and fewer than one a slot; use a shorter `slot`"));
    }
    let (mut counts, mut last) = (vec![0; 2], None);
    for (slot, cells) in trace.arrivals().filter(|(_, cells)| *cells > 0) {
        let first = last.map_or(slot, |last| slot.max(last + 1));
        if let Some(gap) = last.map(|last| (first - last) as usize) {
            if gap > LARGEST_VALUE as usize {
                return Err(Error::input(format!(
                    "a gap of {gap} slots is past the limit of {LARGEST_VALUE}; use a longer `slot`"
                )));
            }
            counts.resize(counts.len().max(gap + 1), 0);
            counts[gap] += 1;
        }
        counts[1] += cells - 1;
        last = Some(first + cells - 1);
    }
    Ok(table_of(&counts))
}

/// The IPP whose gaps have the first three moments of `gaps`; or failing that two, or the mean alone.
pub(super) fn matching_ipp(gaps: &Law) -> Law {
    // An IPP's gap less 1 is a mix of two geometric laws. These are the moments of the mean of the law drawn.
    let [mean, second, third] = Pgf::from(gaps).factorial_moments();
    let first = mean - 1.0;
    let square = (second - 2.0 * first) / 2.0;
    let cube = (third - 6.0 * square) / 6.0;
    let sum = (cube - first * square) / (square - first * first);
    let root = (sum * sum - 4.0 * (sum * first - square)).sqrt();
    let ipp = |short: f64, long: f64| {
        let long_share = (first - short) / (long - short);
        let (a, b) = (short / (1.0 + short), long / (1.0 + long));
        let at_once = (1.0 - long_share) * (1.0 - a) + long_share * (1.0 - b);
        let memory = a + b - 1.0 + at_once;
        let rate = 1.0 - a * b / memory;
        let stay = at_once / rate;
        let law = Law::Ipp {
            mean_on: rounded(1.0 / (1.0 - stay), 7),
            mean_off: rounded(1.0 / (stay - memory), 7),
            rate: rounded(rate, 7),
        };
        (short >= 0.0 && law.checked(crate::traffic::Role::Duration).is_some()).then_some(law)
    };
    let smoothest = Law::Ipp { mean_on: 1.0, mean_off: rounded(first, 7).max(1.0), rate: 1.0 };
    let fitted = ipp((sum - root) / 2.0, (sum + root) / 2.0).or_else(|| ipp(0.0, square / first));
    fitted.unwrap_or(if first >= 1.0 {
        smoothest
    } else {
        Law::Ipp { mean_on: rounded(1.0 / first, 7).min(1e9), mean_off: 1.0, rate: 1.0 }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ipp_is_recovered_from_its_moments() {
        for (mean_on, mean_off, rate) in [(10.0, 100.0, 0.5), (4.0, 30.0, 0.9)] {
            let law = Law::Ipp { mean_on, mean_off, rate };
            assert_eq!(matching_ipp(&law), law);
        }
        assert_eq!(matching_ipp(&Law::Fixed(5)), Law::Ipp { mean_on: 1.0, mean_off: 4.0, rate: 1.0 });
    }
}
