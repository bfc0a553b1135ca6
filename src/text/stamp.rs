//! Time stamps: a time of day, perhaps with a date, AM or PM, and a zone. All of the text must be understood.

use jiff::civil::Date;

use super::{SECOND, scaled};

/// A time stamp, taken apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp<'a> {
    pub(crate) day: Day,
    /// The picoseconds since midnight.
    pub(crate) time: i128,
    pub(crate) zone: Zone<'a>,
    pub(crate) is_leap_second: bool,
}

/// A stamp's date, in days since 1970.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Day {
    Absent,
    Known(i32),
    /// With the day first, the month first and the year first, as in `03/05/24`. At least one of them is a real date.
    Either([Option<i32>; 3]),
    /// With no year: the day in a leap year, and in another.
    OfYear([Option<i32>; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Zone<'a> {
    Absent,
    /// The minutes ahead of UTC.
    Offset(i32),
    /// A name that does not fix the offset.
    Named(&'a str),
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Zones by their minutes ahead of UTC. Only the change between two of them matters, so a name that several countries use
/// has the sense in which it has a summer time.
#[rustfmt::skip]
const ZONES: &[(&str, i32)] = &[
    ("Z", 0), ("UTC", 0), ("UT", 0), ("GMT", 0), ("BST", 60), ("WET", 0), ("WEST", 60), ("CET", 60), ("CEST", 120), ("MEZ", 60),
    ("MESZ", 120), ("EET", 120), ("EEST", 180), ("MSK", 180), ("JST", 540), ("KST", 540), ("HKT", 480), ("SGT", 480),
    ("AWST", 480), ("ACST", 570), ("ACDT", 630), ("AEST", 600), ("AEDT", 660), ("NZST", 720), ("NZDT", 780), ("NST", -210),
    ("NDT", -150), ("AST", -240), ("ADT", -180), ("EST", -300), ("EDT", -240), ("CST", -360), ("CDT", -300), ("MST", -420),
    ("MDT", -360), ("PST", -480), ("PDT", -420), ("AKST", -540), ("AKDT", -480), ("HST", -600),
];

fn is_mark(c: char) -> bool {
    c.is_whitespace() || ",;|\"'[]()".contains(c)
}

fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

impl<'a> Stamp<'a> {
    /// `None` unless `text` is a stamp of a real date and time.
    pub(crate) fn read(text: &'a str) -> Option<Self> {
        let mut colon = text.find(':')?;
        let start = |colon: usize| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        // A web server's log joins the year to the hour with a colon.
        if colon - start(colon) == 4 && text[..start(colon)].ends_with('/') {
            colon += 1 + text[colon + 1..].find(':')?;
        }
        let (before, first) = text[..colon].split_at(start(colon));
        let (second, rest) = digits(&text[colon + 1..]);
        let (third, rest) = rest.strip_prefix(':').map_or(("", rest), digits);
        let (fraction, rest) = match rest.strip_prefix(['.', ',']).map(digits) {
            Some((fraction, after)) if !fraction.is_empty() => (scaled(&rest[..=fraction.len()], 12)?, after),
            _ => (0, rest),
        };
        let rest = rest.trim_start_matches(is_mark);
        let half =
            ["AM", "PM"].into_iter().position(|half| rest.get(..2).is_some_and(|own| own.eq_ignore_ascii_case(half)));
        let half = half.filter(|_| !rest[2..].starts_with(char::is_alphabetic));
        let (zone, after) = zone(rest[half.map_or(0, |_| 2)..].trim_start_matches(is_mark))?;
        let day = day(before, after)?;

        let number = |digits: &str| digits.parse::<u16>().ok().map(i128::from);
        let [hours, minutes, seconds] = match (third, day) {
            _ if second.len() != 2 || ![0, 2].contains(&third.len()) => return None,
            // A spreadsheet shows minutes and seconds as `59:58.9`.
            ("", Day::Absent) if text.contains(['.', ',']) => {
                [0, number(first).filter(|&minutes| minutes < 60)?, number(second)?]
            }
            ("", _) if fraction == 0 && (day != Day::Absent || half.is_some()) => [number(first)?, number(second)?, 0],
            _ => [number(first)?, number(second)?, number(third)?],
        };
        let hours = match half {
            Some(half) => (1..=12).contains(&hours).then_some(hours % 12 + 12 * half as i128)?,
            None => hours,
        };
        // With no date it may be the time since the start. The 61st second is a leap second.
        let is_real = (hours < 24 || day == Day::Absent) && minutes < 60 && seconds <= 60;
        is_real.then_some(Self {
            day,
            time: ((hours * 60 + minutes) * 60 + seconds) * SECOND + fraction,
            zone,
            is_leap_second: seconds == 60,
        })
    }

    /// A stamp with no colons: `YYYYMMDDhhmm`, perhaps with seconds and their fraction, a `T` before the hour, and a zone.
    pub(crate) fn compact(text: &'a str) -> Option<Self> {
        let (date, rest) = text.split_at_checked(8)?;
        let (clock, rest) = digits(rest.strip_prefix(['T', '_', '-', ' ']).unwrap_or(rest));
        let (fraction, rest) = rest.strip_prefix(['.', ',']).map_or((clock.get(6..).unwrap_or(""), rest), digits);
        let part = |at: usize, under: i128| clock.get(at..at + 2)?.parse().ok().filter(|&part: &i128| part < under);
        let seconds = if clock.len() == 4 { 0 } else { part(4, 61)? };
        let time = ((part(0, 24)? * 60 + part(2, 60)?) * 60 + seconds) * SECOND + scaled(&format!("0.{fraction}"), 12)?;
        let (zone, "") = zone(rest)? else { return None };
        let is_plain = (date.starts_with("19") || date.starts_with("20")) && !matches!(zone, Zone::Named(_));
        (is_plain && [4, 6, 9, 12, 15].contains(&clock.len())).then_some(Self {
            day: day(date, "")?,
            time,
            zone,
            is_leap_second: seconds == 60,
        })
    }
}

/// Whether `text` is a date alone.
pub(crate) fn is_date(text: &str) -> bool {
    text.contains(['-', '/', '.', ' ']) && matches!(day(text, ""), Some(Day::Known(_) | Day::Either(_)))
}

/// The zone at the start of `text`, and what follows it.
fn zone(text: &str) -> Option<(Zone<'_>, &str)> {
    let (name, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    let known = ZONES.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, minutes)| *minutes);
    if let Some(offset) = rest.strip_prefix(['+', '-']).filter(|_| name.is_empty() || known == Some(0)) {
        let (hours, after) = digits(offset);
        let (minutes, after) = after.strip_prefix(':').map_or(("0", after), digits);
        let (hours, minutes) = if hours.len() == 4 { hours.split_at(2) } else { (hours, minutes) };
        let minutes = hours.parse::<i32>().ok().filter(|&hours| hours <= 14)? * 60
            + minutes.parse::<i32>().ok().filter(|&minutes| minutes < 60)?;
        // A name after the offset only repeats it.
        let after = if after.contains(|c: char| c.is_ascii_digit()) { after } else { "" };
        return Some((Zone::Offset(if rest.starts_with('-') { -minutes } else { minutes }), after));
    }
    Some(match known {
        Some(minutes) if !rest.trim_start().starts_with(char::is_alphabetic) => (Zone::Offset(minutes), rest),
        _ if name.is_empty() || named(name, &MONTHS).is_some() => (Zone::Absent, text),
        _ => {
            let (name, rest) = text.split_at(text.find(|c: char| c.is_ascii_digit()).unwrap_or(text.len()));
            (Zone::Named(name.trim_end_matches(is_mark)), rest)
        }
    })
}

/// The number of the one of `names` that `word` starts, with three letters at least.
fn named(word: &str, names: &[&str]) -> Option<usize> {
    names.iter().position(|name| {
        word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    })
}

/// The date that lies `before` the time, `after` it, or on both sides as in `Mar 5 08:59:59 2024`.
fn day(before: &str, after: &str) -> Option<Day> {
    let before =
        before.strip_suffix(['T', 't']).filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit())).unwrap_or(before);
    let is_gap = |c: char| is_mark(c) || "-/.:_".contains(c);
    let (mut numbers, mut count, mut month, mut counts_days) = ([""; 3], 0, None, false);
    for word in before.split(is_gap).chain(after.split(is_gap)).filter(|word| !word.is_empty()) {
        if digits(word).1.is_empty() {
            *numbers.get_mut(count)? = word;
            count += 1;
        } else if word == "days" || word == "day" {
            counts_days = true;
        } else if named(word, &WEEKDAYS).is_none() {
            month.replace(named(word, &MONTHS)? as i16 + 1).is_none().then_some(())?;
        }
    }
    let number = |digits: &str| digits.parse::<i16>().ok();
    let year = |digits: &str| {
        number(digits)
            .filter(|year| (1900..2200).contains(year) || digits.len() == 2)
            // As in POSIX, two digits are a year from 1969 to 2068.
            .map(|year| if year < 100 { 1969 + (year + 31) % 100 } else { year })
    };
    let small = |digits: &str| number(digits).filter(|_| digits.len() <= 2);
    let of_year = |month, day| [2000, 2001].map(|year| Some(days(year, month, day)? - days(year, 1, 1)?));
    let year_first = |[first, month, day]: [&str; 3]| days(year(first)?, small(month)?, small(day)?);
    let has_slashes = before.contains(['/', '-']) || after.contains(['/', '-']);
    let day = match (&numbers[..count], month) {
        ([], None) if !before.contains(['-', '.', ':', '/']) => return Some(Day::Absent),
        ([elapsed], None) if counts_days => Day::Known(number(elapsed)?.into()),
        ([whole], None) if whole.len() == 8 => {
            Day::Known(days(year(&whole[..4])?, number(&whole[4..6])?, number(&whole[6..])?)?)
        }
        ([first, ordinal], None) if first.len() == 4 && ordinal.len() == 3 => {
            let date = Date::new(year(first)?, 1, 1).ok()?.with().day_of_year(number(ordinal)?).build().ok()?;
            Day::Known(days(date.year(), date.month().into(), date.day().into())?)
        }
        ([month, day], None) if before.contains('/') => Day::OfYear(of_year(small(month)?, small(day)?)),
        ([first, month, day], None) if first.len() == 4 && (has_slashes || before.contains('.')) => {
            Day::Known(days(year(first)?, small(month)?, small(day)?)?)
        }
        ([day, month, last], None) if !has_slashes && before.matches('.').count() + after.matches('.').count() == 2 => {
            let day_first = days(year(last)?, small(month)?, small(day)?);
            if last.len() == 2 {
                Day::Either([day_first, None, year_first([day, month, last])])
            } else {
                Day::Known(day_first?)
            }
        }
        ([first, second, last], None) if has_slashes => {
            let (year, one, other) = (year(last)?, small(first)?, small(second)?);
            Day::Either([days(year, other, one), days(year, one, other), year_first([first, second, last])])
        }
        ([day], Some(month)) => Day::OfYear(of_year(month, small(day)?)),
        ([first, day], Some(month)) if first.len() == 4 => Day::Known(days(year(first)?, month, small(day)?)?),
        ([day, last], Some(month)) if last.len() == 4 || has_slashes => {
            Day::Known(days(year(last)?, month, small(day)?)?)
        }
        _ => return None,
    };
    (!matches!(day, Day::Either([None, None, None]) | Day::OfYear([None, None]))).then_some(day)
}

/// The days from 1970 to this date, if the calendar has it.
fn days(year: i16, month: i16, day: i16) -> Option<i32> {
    const EPOCH: Date = Date::constant(1970, 1, 1);
    let date = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some((date.duration_since(EPOCH).as_hours() / 24) as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_form_is_the_same_moment() {
        let forms = [
            "2024-03-15T20:59:58.5Z",
            "2024-03-15 21:59:58,5+01:00",
            "2024/075 08:59:58.500 PM",
            "Mar 15, 2024 22:59:58.500000000 CEST",
            "Fri Mar 15 20:59:58.5 UTC 2024",
            "[15/Mar/2024:15:59:58.5 -0500]",
            "15.03.2024 20:59:58,5",
            "20:59:58.5 2024-03-15",
            "2024-03-16T02:29:58.5+05:30[Asia/Kolkata]",
            "20240315205958500",
            "20240315T205958.5Z",
        ];
        for form in forms {
            let Some(Stamp { day: Day::Known(day), time, zone, .. }) = Stamp::read(form).or(Stamp::compact(form))
            else {
                panic!("{form}")
            };
            let ahead = if let Zone::Offset(minutes) = zone { 60 * i128::from(minutes) } else { 0 };
            assert_eq!(
                (i128::from(day) * 86_400 - ahead) * SECOND + time,
                1_710_536_398 * SECOND + SECOND / 2,
                "{form}"
            );
        }
    }

    #[test]
    fn what_is_no_real_time_is_refused() {
        let forms = [
            "2023-02-29 10:00:00",
            "2024-03-15 24:00:01",
            "13:00:00 PM",
            "10:61:00",
            "10:00:00 90",
            "1 2024-03-15 10:00:00",
            "10:00",
            "fe80::1",
            "00:11:22:33:44:55",
        ];
        for form in forms {
            assert_eq!(Stamp::read(form), None, "{form}");
        }
    }
}
