//! Times read as whole picoseconds, so that an epoch time keeps its nanoseconds.

/// The power of ten that turns each unit of time into picoseconds.
pub(crate) const TIME_UNITS: [(&str, i32); 7] =
    [("ps", 0), ("ns", 3), ("us", 6), ("µs", 6), ("μs", 6), ("ms", 9), ("s", 12)];

/// A number of units of `10^power` picoseconds, with a decimal point or comma; or a time of day, perhaps after a date.
pub(crate) fn picoseconds(text: &str, power: i32) -> Option<i128> {
    decimal(text, power).or_else(|| clock(text))
}

/// A length of time with its unit, such as `2ms`.
pub(crate) fn duration(text: &str) -> Option<i128> {
    TIME_UNITS.iter().find_map(|(unit, power)| decimal(text.trim().strip_suffix(unit)?.trim_end(), *power))
}

fn decimal(text: &str, mut power: i32) -> Option<i128> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text.strip_prefix('+').unwrap_or(text)), |rest| (-1, rest));
    let mut digits = 0i128;
    let mut any = false;
    let mut past_mark = false;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' if digits < POWERS[33] => {
                (digits, any) = (10 * digits + i128::from(byte - b'0'), true);
                power -= i32::from(past_mark);
            }
            b'0'..=b'9' if past_mark => {}
            b'.' | b',' if !past_mark => past_mark = true,
            b'e' | b'E' => {
                power += i32::from(text[at + 1..].parse::<i16>().ok()?);
                break;
            }
            _ => return None,
        }
    }
    let scaled = match POWERS.get(power.unsigned_abs() as usize) {
        Some(scale) if power < 0 => (digits + scale / 2) / scale,
        None if power < 0 => 0,
        scale => (digits < *POWERS.get(28usize.checked_sub(power as usize)?)?).then_some(digits)? * scale?,
    };
    (any && scaled < POWERS[28]).then_some(sign * scaled)
}

/// The powers of ten.
const POWERS: [i128; 38] = {
    let (mut powers, mut power) = ([1; 38], 1);
    while power < powers.len() {
        powers[power] = 10 * powers[power - 1];
        power += 1;
    }
    powers
};

/// `12:34:56.789`, alone or after `2024-01-31` or `Jan 31, 2024`. A zone after it is ignored.
fn clock(text: &str) -> Option<i128> {
    let (before, rest) = text.split_once(':')?;
    let (date, hours) = before.rsplit_once([' ', 'T']).unwrap_or(("", before));
    let (minutes, rest) = rest.split_once(':')?;
    let seconds = rest.split([' ', 'Z', '+', '-']).next()?;
    let days = if date.is_empty() { 0 } else { day_number(date)? };
    let minutes = (days * 24 + i128::from(hours.parse::<u8>().ok()?)) * 60 + i128::from(minutes.parse::<u8>().ok()?);
    Some(minutes * 60 * POWERS[12] + decimal(seconds, 12)?)
}

fn day_number(date: &str) -> Option<i128> {
    const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let parts: Vec<&str> = date.split(['-', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let number = |part: &str| part.parse::<u16>().ok().map(i128::from);
    let (year, month, day) = match parts[..] {
        [year, month, day] if year.len() == 4 => (number(year)?, number(month)?, number(day)?),
        [month, day, year] => (number(year)?, MONTHS.iter().position(|name| *name == month)? as i128 + 1, number(day)?),
        _ => return None,
    };
    // Counting from March puts the leap day at the end of the year.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    Some(365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_epoch_time_keeps_its_nanoseconds() {
        assert_eq!(picoseconds("1700000000.000000001", 12), Some(1_700_000_000_000_000_001_000));
        assert_eq!(picoseconds("1,9999999999999999e-03", 12), duration("2 ms"));
        for wrong in ["", ".", "1.2.3", "1e99", "nan", "1e", "5 ms"] {
            assert_eq!(picoseconds(wrong, 12), None, "{wrong}");
        }
    }

    #[test]
    fn dates_run_on_across_a_leap_day() {
        let at = |text| picoseconds(text, 12).unwrap();
        assert_eq!(at("2024-03-01T00:00:00.5Z") - at("Feb 28, 2024 23:59:59.500000000 UTC"), 86_401 * 10i128.pow(12));
    }
}
