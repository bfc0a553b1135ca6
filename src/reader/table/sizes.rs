//! Which column holds the sizes, and whether a mark in one groups thousands or starts a fraction.

use super::sample::{self, Sample};
use crate::error::{Error, Result};
use crate::reader::{Column, TraceFormat, TraceReport};
use crate::text::{clip, scaled};

/// Where the sizes are.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Field(usize),
    /// After the word `length`, as tcpdump writes them.
    AfterLength,
}

/// What a mark before exactly three digits is.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Grouping,
    Decimal,
    Unclear,
}

pub(super) struct Sizes {
    pub(super) place: Place,
    point: Mark,
    comma: Mark,
    /// The mark that the times show not to be the decimal one.
    foreign: Option<char>,
}

impl Place {
    /// `None` if each packet is one cell.
    pub(super) fn choose(format: &TraceFormat, sample: &Sample, report: &mut TraceReport) -> Result<Option<Self>> {
        let is_tcpdump = report.format == "tcpdump";
        let place = match &format.sizes {
            Some((Column::Name(name), _)) if is_tcpdump && name.eq_ignore_ascii_case("length") => Self::AfterLength,
            Some((column, _)) => Self::Field(sample.field_of(column)?),
            None if format.cell_bytes.is_none() => return Ok(None),
            None if is_tcpdump => Self::AfterLength,
            None => {
                let named = |field: &usize| {
                    let counts = sample::words(sample.heading(*field)).iter().any(|word| word.ends_with("octets"));
                    counts || sample.heading_has(*field, &["length", "len", "size", "bytes"])
                };
                // Of a time and one other column, the other holds the sizes.
                let is_pair = format.slot.is_none()
                    && sample.headings.is_empty()
                    && sample.width() == 2
                    && format.column.is_none();
                if is_pair && sample.mostly(|row| row.get(1).is_some_and(|text| text.parse::<u64>().is_ok())) {
                    report.notes.push(
                        "the second column was taken for the sizes; `TraceFormat::sizes` chooses another".to_owned(),
                    );
                    report.size_column = Some("column 2".to_owned());
                    return Ok(Some(Self::Field(1)));
                }
                let [field] = (0..sample.width()).filter(named).collect::<Vec<_>>()[..] else {
                    if format.link.is_some() && sample.width() == 1 {
                        report.notes.push("the trace has no sizes, so each packet is one cell; set `TraceFormat::cell_bytes` to their size".to_owned());
                        return Ok(None);
                    }
                    let otherwise = if format.slot.is_some() {
                        ", or give a `slot` alone for one cell a packet"
                    } else {
                        "; times alone can go through `burstlab replay`"
                    };
                    return Err(Error::input(format!(
                        "line {}: it is not clear which column holds the sizes; set `TraceFormat::sizes`{otherwise}",
                        sample.first_line
                    )));
                };
                report.notes.push(
                    "the column of sizes was told by its heading; `TraceFormat::sizes` chooses another".to_owned(),
                );
                Self::Field(field)
            }
        };
        match place {
            Self::Field(field) if sample.heading_has(field, &["bit", "bits", "kb", "kbit", "kbytes", "mb", "kib"]) => {
                report.warnings.push(format!(
                    "the heading of column {} names another unit, but sizes are taken as bytes",
                    sample.name(field)
                ));
            }
            Self::AfterLength if !sample.mostly(|row| row.contains(&"ethertype")) => {
                report.warnings.push("without -e, tcpdump's length leaves out the headers, so the sizes are too small; read the capture itself".to_owned());
            }
            _ => {}
        }
        report.size_column = Some(
            place.field().map_or("the word `length`".to_owned(), |field| format!("column {}", sample.name(field))),
        );
        Ok(Some(place))
    }

    pub(super) fn field(self) -> Option<usize> {
        if let Self::Field(field) = self { Some(field) } else { None }
    }

    #[inline]
    pub(super) fn text<'a>(self, row: &[&'a str]) -> &'a str {
        let after_length = || {
            row.iter().skip_while(|word| **word != "length").nth(1).map(|text| text.trim_end_matches([':', ')', ',']))
        };
        self.field().map_or_else(after_length, |field| row.get(field).copied()).unwrap_or("")
    }
}

/// Whether `text` is groups of three digits with `mark` between, as `1,514` is.
pub(super) fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups =
        text.split(mark).map(|group| group.bytes().all(|byte| byte.is_ascii_digit()).then_some(group.len()));
    text.contains(mark)
        && !text.starts_with('0')
        && matches!(groups.next(), Some(Some(1..=3)))
        && groups.all(|digits| digits == Some(3))
}

impl Sizes {
    /// `decimal` is the decimal mark of the times, if they have one.
    pub(super) fn new(place: Place, sample: &Sample, decimal: Option<char>) -> Self {
        let texts = || sample.rows.iter().map(|row| place.text(row)).filter(|text| !text.is_empty());
        let [point, comma] = ['.', ','].map(|mark| {
            let has_fractions = texts().any(|text| {
                text.rfind(['.', ',']).is_some_and(|at| text[at..].starts_with(mark)) && !is_grouped(text, mark)
            });
            let is_always_there = texts().all(|text| text.contains(mark));
            let leaves_thousands_plain = texts().any(|text| text.parse::<u64>().is_ok_and(|size| size >= 1000));
            match decimal {
                // `90,70` among times with a point is two values, as tshark gives for a tunnel.
                Some(decimal) if decimal != mark => {
                    if has_fractions || leaves_thousands_plain {
                        Mark::Unclear
                    } else {
                        Mark::Grouping
                    }
                }
                _ if has_fractions => Mark::Decimal,
                Some(_) if is_always_there && texts().any(|text| text.find(mark) > Some(1)) => Mark::Decimal,
                None if !leaves_thousands_plain && !is_always_there => Mark::Grouping,
                _ => Mark::Unclear,
            }
        });
        let is_foreign = |mark| decimal.is_some_and(|decimal| decimal != mark);
        Self { place, point, comma, foreign: ['.', ','].into_iter().find(|&mark| is_foreign(mark)) }
    }

    /// The bytes in `row`, rounded up. `None` if they are blank.
    #[inline]
    pub(super) fn read(&self, row: &[&str]) -> Result<Option<u64>> {
        let text = self.place.text(row);
        text.parse().map_or_else(|_| self.read_unusual(text), |bytes| Ok(Some(bytes)))
    }

    #[cold]
    fn read_unusual(&self, text: &str) -> Result<Option<u64>> {
        if ["", "-", "na", "n/a", "nan", "null"].iter().any(|blank| blank.eq_ignore_ascii_case(text)) {
            return Ok(None);
        }
        let unclear = || {
            Error::input(format!(
                "the size `{}` may have decimals, thousands or two values; write sizes as plain numbers",
                clip(text, 40)
            ))
        };
        let number = text.strip_suffix("bytes").or(text.strip_suffix('B')).unwrap_or(text).trim_end();
        let mut digits =
            [' ', '\'', '\u{a0}', '\u{202f}', '’', '_'].into_iter().fold(number.to_owned(), |digits, mark| {
                if is_grouped(digits.split(['.', ',']).next().unwrap_or(""), mark) {
                    digits.replace(mark, "")
                } else {
                    digits
                }
            });
        for (mark, other, meaning) in [('.', ',', self.point), (',', '.', self.comma)] {
            let (whole, fraction) =
                digits.split_once(other).map_or((&*digits, None), |(whole, fraction)| (whole, Some(fraction)));
            match meaning {
                _ if !is_grouped(whole, mark)
                    && Some(mark) == self.foreign
                    && digits.contains(mark)
                    && !digits.contains(other) =>
                {
                    return Err(unclear());
                }
                _ if !is_grouped(whole, mark) => {}
                Mark::Unclear if fraction.is_none() && whole.matches(mark).count() == 1 => return Err(unclear()),
                Mark::Decimal if fraction.is_none() => {}
                _ => digits = digits.replace(mark, ""),
            }
        }
        let millionths = scaled(&digits, 6).and_then(|size| u64::try_from(size).ok());
        let wrong = || Error::input(format!("the size `{}` must be a number of bytes, 0 or more", clip(text, 40)));
        millionths.map(|size| Some(size.div_ceil(1_000_000))).ok_or_else(wrong)
    }
}
