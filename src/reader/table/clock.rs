//! From a run of time stamps to times that go on steadily over midnight, the new year and a change of the clocks.

use crate::error::{Error, Result};
use crate::text::{Day, SECOND, Stamp, Zone, clip};

const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;

#[derive(Clone, Default)]
pub(super) struct Clock {
    latest: Option<Reading>,
    /// The name of a zone whose offset is not known.
    zone_name: String,
    /// The longest step forward so far.
    longest: i128,
    /// What was assumed on the way.
    pub(super) notes: Vec<&'static str>,
    pub(super) warnings: Vec<&'static str>,
}

#[derive(Clone, Copy)]
struct Reading {
    day: Day,
    of_day: i128,
    is_leap_second: bool,
    /// The minutes ahead of UTC, if the stamp has a zone.
    offset: Option<i32>,
    time: i128,
}

fn remark(list: &mut Vec<&'static str>, remark: &'static str) {
    list.extend((!list.contains(&remark)).then_some(remark));
}

impl Clock {
    pub(super) fn time_of(&mut self, stamp: Stamp) -> Result<i128> {
        let now = Reading {
            day: stamp.day,
            of_day: stamp.time,
            is_leap_second: stamp.is_leap_second,
            offset: self.offset(stamp.zone)?,
            time: stamp.time,
        };
        let time = self.latest.map_or(Ok(now.time), |before| self.step(before, now).map(|step| before.time + step))?;
        self.latest = Some(Reading { time, ..now });
        Ok(time)
    }

    fn offset(&mut self, zone: Zone) -> Result<Option<i32>> {
        let name = if let Zone::Named(name) = zone { name } else { "" };
        // Windows spells zones out, as in `Pacific Daylight Time`.
        let is_summer = |name: &str| ["Daylight", "Summer", "Sommer"].iter().any(|word| name.contains(word));
        if name != self.zone_name {
            let place = |name: &str| name.split(' ').next().map(str::to_owned);
            if self.latest.is_some()
                && (place(name) != place(&self.zone_name) || is_summer(name) == is_summer(&self.zone_name))
            {
                let name = clip(if name.is_empty() { &self.zone_name } else { name }, 40);
                return Err(Error::input(format!(
                    "the time zone changes, and the offset of `{name}` is not known; export the times in UTC"
                )));
            }
            name.clone_into(&mut self.zone_name);
        }
        Ok(match zone {
            Zone::Absent => None,
            Zone::Offset(minutes) => Some(minutes),
            Zone::Named(name) => Some(if is_summer(name) { 60 } else { 0 }),
        })
    }

    fn step(&mut self, before: Reading, now: Reading) -> Result<i128> {
        let shift = match (before.offset, now.offset) {
            (Some(before), Some(now)) => i128::from(now - before) * MINUTE,
            (None, None) => 0,
            _ => return Err(Error::input("some stamps have a time zone and some have none; export them all in UTC")),
        };
        // A leap second has the same time as the one after it, so leaving it takes a second more than the stamps show.
        let leap = SECOND * (i128::from(before.is_leap_second && !now.is_leap_second));
        let is_back_in_leap = now.is_leap_second && !before.is_leap_second && before.of_day % MINUTE < MINUTE / 2;
        let within_day = now.of_day - before.of_day - shift
            + if is_back_in_leap {
                -SECOND
            } else if now.of_day % MINUTE < MINUTE / 2 {
                leap
            } else {
                0
            };
        let mut step = within_day + DAY * i128::from(self.days_between(before.day, now.day, within_day)?);
        // Clocks change between midnight and four, by an hour. With no zone that shows only as a step far unlike any other.
        let is_at_night = (HOUR..=3 * HOUR + 10 * MINUTE).contains(&before.of_day)
            || (HOUR..4 * HOUR + 10 * MINUTE).contains(&now.of_day);
        let slack = (4 * self.longest).clamp(SECOND, 10 * MINUTE);
        let passes_the_hour = (before.of_day % HOUR) + slack >= HOUR && now.of_day % HOUR <= slack;
        if now.offset.is_none()
            && is_at_night
            && passes_the_hour
            && self.longest > 0
            && let Some(hour) = [-HOUR, HOUR].into_iter().find(|hour| (0..=slack).contains(&(step - hour)))
        {
            step -= hour;
            remark(
                &mut self.warnings,
                "the stamps have no zone, and a jump of an hour at night was taken for a clock change; export them in UTC to be sure",
            );
        }
        self.longest = self.longest.max(step);
        Ok(step)
    }

    fn days_between(&mut self, before: Day, now: Day, within_day: i128) -> Result<i32> {
        let steps = |before: &[Option<i32>], now: &[Option<i32>]| -> Vec<i32> {
            before.iter().zip(now).filter_map(|(before, now)| Some((*now)? - (*before)?)).collect()
        };
        let steps = match (before, now) {
            (Day::Known(before), Day::Known(now)) => return Ok(now - before),
            (Day::Absent, Day::Absent) => {
                // A step back of over half a day is midnight, and one forward of nearly a day a late packet from before it.
                let days = i32::from((-DAY..-DAY / 2).contains(&within_day))
                    - i32::from((DAY - MINUTE..DAY).contains(&within_day));
                if days > 0 {
                    remark(&mut self.notes, "the times have no date, and were taken to run on past midnight");
                }
                return Ok(days);
            }
            (Day::Either(before), Day::Either(now)) => steps(&before, &now),
            (Day::OfYear(before), Day::OfYear(now)) => {
                let of_year = |(kind, year): (usize, i32)| {
                    steps(&before[kind..=kind], &now[kind..=kind])
                        .pop()
                        .map(|days| if days < -300 { days + year } else { days })
                };
                [366, 365].into_iter().enumerate().filter_map(of_year).collect()
            }
            _ => {
                return Err(Error::input("the date is not in the form of those above; write every date as 2024-03-05"));
            }
        };
        match (steps.first(), steps.iter().find(|days| days.abs() == 1)) {
            (Some(&first), _) if steps.iter().all(|&days| days == first) => Ok(first),
            (_, Some(&days)) => {
                remark(
                    &mut self.notes,
                    "the dates can be read in two ways, and the one in which the days follow each other was taken",
                );
                Ok(days)
            }
            _ => Err(Error::input(
                "the date can be read in two ways, which give different gaps; write dates as 2024-03-05",
            )),
        }
    }
}
