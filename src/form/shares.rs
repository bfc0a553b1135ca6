//! Lists of probabilities that must add up to 1.

use super::{Form, Key, Range};
use crate::text::{clip, exact, rounded, significant};

/// Scaling away a sum this near 1 moves no share in its first six digits.
const ALWAYS_ALLOWED: f64 = 1e-6;

impl Form<'_> {
    /// Checks that `shares` are probabilities that add up to 1, but for their rounding as written.
    pub(crate) fn check_shares(&mut self, key: impl Into<Key>, shares: impl Iterator<Item = f64> + Clone) {
        if !self.checking() {
            return;
        }
        if let Some(wrong) = shares.clone().find(|&share| !Range::PROBABILITY.contains(share)) {
            return self.reject(key, format!("each probability {}", Range::PROBABILITY.complaint(&exact(wrong))));
        }
        let sum: f64 = shares.clone().sum();
        if (sum - 1.0).abs() > ALWAYS_ALLOWED && (sum - 1.0).abs() > rounding_allowance(shares) {
            self.reject(key, format!("the probabilities add up to {}, not 1", significant(sum, 9)));
        }
    }
}

/// How far rounding can have moved the sum, whether the shares were rounded to so many decimals or to so many
/// significant digits. Shares written to one or two of either are taken to be meant exactly.
fn rounding_allowance(shares: impl Iterator<Item = f64> + Clone) -> f64 {
    /// Past this, a sum is more likely a slip than a rounding.
    const MOST: f64 = 0.005;
    let decimals = |share: f64| share.to_string().split_once('.').map_or(0, |(_, digits)| digits.len());
    let by_decimals = match shares.clone().map(decimals).max() {
        Some(most @ 3..) => shares.clone().count() as f64 * 0.5 * 10f64.powi(-(most.min(20) as i32)),
        _ => 0.0,
    };
    let digits = |share: f64| share.to_string().trim_start_matches(['0', '.']).len();
    // One share with all its digits does not make the others exact, so five digits always count as rounded.
    let by_digits = match shares.clone().map(digits).max() {
        Some(most @ 3..) => shares.map(|share| 5.0 * 10f64.powf(share.log10().floor() - most.min(5) as f64)).sum(),
        _ => 0.0,
    };
    by_decimals.max(by_digits).min(MOST) + 1e-12
}

/// Scales all of `shares` but number `kept`, so that they add up to 1 again.
pub(crate) fn share_out<'a>(shares: impl Iterator<Item = &'a mut f64>, kept: usize) {
    let mut others: Vec<&mut f64> = shares.collect();
    let rest = 1.0 - *others.remove(kept);
    let sum = others.iter().map(|share| **share).sum::<f64>();
    let count = others.len() as f64;
    for share in others {
        let scaled = if sum > 0.0 { *share / sum * rest } else { rest / count };
        *share = rounded(scaled, 12);
    }
}

/// The numbers in `text`, whatever brackets, colons, commas or spaces part them.
pub(crate) fn numbers_in(text: &str) -> Result<Vec<f64>, String> {
    let words = text.split(|c: char| c.is_whitespace() || "[](),:;=".contains(c)).filter(|word| !word.is_empty());
    words.map(|word| word.parse().map_err(|_| format!("`{}` is not a number", clip(word, 20)))).collect()
}
