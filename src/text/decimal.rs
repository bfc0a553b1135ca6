//! Decimal numbers read as whole picoseconds, so that an epoch time keeps its nanoseconds.

/// The picoseconds in a second.
pub(crate) const SECOND: i128 = POWERS[12];

/// The number in `text`, with a decimal point or comma, times `10^power` and rounded. It must be under 1e28.
#[inline]
pub(crate) fn scaled(text: &str, mut power: i32) -> Option<i128> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text.strip_prefix('+').unwrap_or(text)), |rest| (-1, rest));
    // The first nineteen digits fit a machine word, and nearly always are all.
    let (mut short, mut long, mut count) = (0u64, None, 0);
    let mut past_mark = false;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => {
                if count < 19 {
                    short = 10 * short + u64::from(byte - b'0');
                } else if let digits @ ..LONGEST = long.get_or_insert(i128::from(short)) {
                    *digits = 10 * *digits + i128::from(byte - b'0');
                } else if past_mark {
                    continue;
                } else {
                    return None;
                }
                count += 1;
                power -= i32::from(past_mark);
            }
            b'.' | b',' if !past_mark => past_mark = true,
            b'e' | b'E' => {
                power += i32::from(text[at + 1..].parse::<i16>().ok()?);
                break;
            }
            _ => return None,
        }
    }
    let digits = long.unwrap_or(short.into());
    let scaled = match POWERS.get(power.unsigned_abs() as usize) {
        Some(scale) if power < 0 => (digits + scale / 2) / scale,
        None if power < 0 => 0,
        scale => (digits < *POWERS.get(28usize.checked_sub(power as usize)?)?).then_some(digits)? * scale?,
    };
    (count > 0 && scaled < POWERS[28]).then_some(sign * scaled)
}

/// Digits past this many are dropped from a fraction.
const LONGEST: i128 = POWERS[33];

/// The powers of ten.
const POWERS: [i128; 38] = {
    let (mut powers, mut power) = ([1; 38], 1);
    while power < powers.len() {
        powers[power] = 10 * powers[power - 1];
        power += 1;
    }
    powers
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_epoch_time_keeps_its_nanoseconds() {
        assert_eq!(scaled("1700000000.000000001", 12), Some(1_700_000_000_000_000_001_000));
        assert_eq!(scaled("1700000000.000000000001", 12), Some(1_700_000_000_000_000_000_001));
        assert_eq!(scaled("1,9999999999999999e-03", 12), Some(2_000_000_000));
        for wrong in ["", ".", "1.2.3", "1e99", "nan", "1e", "5 ms"] {
            assert_eq!(scaled(wrong, 12), None, "{wrong}");
        }
    }
}
