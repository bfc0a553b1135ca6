//! Tables of numbers as tools and spreadsheets save them, streamed a row at a time.
//!
//! The first rows settle the separator and the decimal mark, and which lines are a title or a header.

use std::io::Read;

use super::lines::Lines;
use crate::error::{Error, Result};

/// The rows that the layout is judged from.
const SAMPLE: usize = 400;

/// What parts the fields of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Separator {
    /// A comma. Numbers then have a decimal point, unless they are quoted.
    Comma,
    /// A semicolon.
    Semicolon,
    /// A tab.
    Tab,
    /// Any run of spaces or tabs. This also suits a single column with decimal commas.
    Space,
}

/// A table being read.
pub(crate) struct Columns<R> {
    lines: Lines<R>,
    separator: Separator,
    /// The names of the columns, if a header gives them.
    pub(crate) header: Vec<String>,
    /// The first rows of data, each with its line number.
    sample: Vec<(u64, String)>,
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches('"');
    (line.starts_with(['#', '%']) || line.starts_with("//"))
        && !is_missing(line.split([',', ';', '\t', '"']).next().unwrap_or(line))
}

/// Whether `field` is what tools write in place of a number that they lack.
fn is_missing(field: &str) -> bool {
    let words = ["nan", "inf", "n/a", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"];
    words.iter().any(|word| word.eq_ignore_ascii_case(field))
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}' | '\u{200b}' | '\u{fffd}')
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| is_padding(c) || ",;\"".contains(c))
}

/// Whether `field` starts as a number or a time does, and holds no word.
fn is_numeric(field: &str) -> bool {
    let digits = field.trim_start_matches(['+', '-', '.', ',']);
    let plain = digits.starts_with(|c: char| c.is_ascii_digit())
        && digits.chars().all(|c| c.is_ascii_digit() || ".,+-eE".contains(c));
    plain || field.matches(':').count() >= 2 && super::picoseconds(field, 12).is_some()
}

impl Separator {
    /// The fields of `line`, without their padding and quotes.
    fn split(self, line: &str) -> impl Iterator<Item = &str> {
        let mut quoted = false;
        let parts = move |c: char| {
            quoted ^= c == '"';
            !quoted
                && match self {
                    Self::Comma => c == ',',
                    Self::Semicolon => c == ';',
                    Self::Tab => c == '\t',
                    Self::Space => c.is_whitespace(),
                }
        };
        let fields = line.split(parts).map(|field| field.trim_matches(is_padding).trim_matches(['"', '\'']).trim());
        fields.filter(move |field| self != Self::Space || !field.is_empty())
    }

    /// Field number `column` of `line`, from 0. A line that is one plain number, as in most long traces, is not split.
    #[inline]
    pub(crate) fn field(self, line: &str, column: usize) -> Option<&str> {
        if column == 0 && line.bytes().all(|byte| byte.is_ascii_digit() || b".eE-".contains(&byte)) {
            return Some(line);
        }
        self.split(line).nth(column)
    }

    /// The separator of these rows, of which the reader needs at least `needed` columns.
    fn of(rows: &[(u64, String)], needed: usize) -> Result<Self> {
        let body = &rows[rows.len() / 2..];
        let most = |test: &dyn Fn(&str) -> bool| 2 * body.iter().filter(|(_, row)| test(row)).count() > body.len();
        let parted_by = |separator: Self| most(&|row| separator.split(row).nth(1).is_some());
        if let Some(separator) = [Self::Tab, Self::Semicolon].into_iter().find(|&separator| parted_by(separator)) {
            return Ok(separator);
        }
        let whole_row_is_a_time = most(&|row| row.contains(':') && is_numeric(row.trim()));
        let spaced =
            |row: &str| Self::Space.split(row).filter(|field| is_numeric(field) && !field.ends_with(',')).count();
        let bare_commas = most(&|row| Self::Comma.split(row).all(|field| !field.contains(' ')));
        if whole_row_is_a_time {
            Ok(Self::Tab)
        } else if !parted_by(Self::Comma)
            || !bare_commas
                && most(&|row| spaced(row) >= 2 && !row.contains(", ") && row.matches(',').count() <= spaced(row))
        {
            Ok(Self::Space)
        } else if needed > 1
            || !most(&|row| row.matches(',').count() == 1 && !row.contains(['.', '"']) && is_numeric(row.trim()))
        {
            Ok(Self::Comma)
        } else {
            Self::of_pairs(rows)
        }
    }

    /// Rows such as `12,5` may be one number or two.
    fn of_pairs(rows: &[(u64, String)]) -> Result<Self> {
        let start = rows.iter().position(|(_, row)| is_numeric(row.trim())).unwrap_or(0);
        let pairs: Vec<(&str, &str)> =
            rows[start..].iter().map(|(_, row)| row.trim().split_once(',').unwrap_or((row, "00"))).collect();
        let fraction =
            |(_, after): &(&str, &str)| after.len() > 1 && after.starts_with('0') || after.contains(['e', 'E']);
        let value = |(before, after): (&str, &str)| format!("{before}.{after}").parse::<f64>().unwrap_or(f64::NAN);
        let sorted_within = pairs.windows(2).any(|two| two[0].0 == two[1].0 && two[0].1 != two[1].1)
            && pairs.is_sorted_by_key(|&pair| value(pair));
        match start.checked_sub(1).map(|header| rows[header].1.contains(',')) {
            _ if pairs.iter().any(fraction) || pairs.iter().all(|(before, _)| *before == "0") => Ok(Self::Space),
            Some(true) => Ok(Self::Comma),
            Some(false) => Ok(Self::Space),
            None if sorted_within => Ok(Self::Space),
            None => Err(Error::input(format!(
                "line {}: `{}` may be two columns or a number with a decimal comma; set `TraceFormat::separator` to comma or space",
                rows[start].0,
                super::clip(rows[start].1.trim(), 40)
            ))),
        }
    }
}

impl<R: Read> Columns<R> {
    /// Reads the first rows of `source`, and works out its layout unless `separator` gives it.
    pub(crate) fn open(source: R, separator: Option<Separator>, needed: usize) -> Result<Self> {
        let mut lines = Lines::new(source).map_err(Error::caused_by)?;
        let mut bytes = Vec::new();
        let (mut sample, mut comment): (Vec<(u64, String)>, _) = (Vec::new(), String::new());
        while sample.len() < SAMPLE && lines.next(&mut bytes).map_err(Error::caused_by)? {
            let line = String::from_utf8_lossy(&bytes);
            if line.contains('\0') || lines.number == 1 && bytes.starts_with(b"PK\x03\x04") {
                return Err(Error::input(
                    "this is not a text table; unpack an archive first, and export a capture with `tshark -T fields`",
                ));
            }
            match line.trim_matches(is_padding) {
                text if is_comment(text) && sample.is_empty() => {
                    comment = text.trim_start_matches(['#', '%', '/']).to_owned()
                }
                text if is_comment(text) || is_blank(text) => {}
                _ => sample.push((lines.number, line.into_owned())),
            }
        }
        if sample.is_empty() {
            return Err(Error::input("there are no rows of numbers"));
        }
        let separator = separator.map_or_else(|| Separator::of(&sample, needed), Ok)?;
        let (start, header) = preamble(&sample, separator, &comment)?;
        sample.drain(..start);
        Ok(Self { lines, separator, header, sample })
    }

    /// The number of the first line of data.
    pub(crate) fn first_line(&self) -> u64 {
        self.sample.first().map_or(1, |(number, _)| *number)
    }

    /// The fields of the first rows.
    pub(crate) fn sample(&self) -> Vec<Vec<&str>> {
        self.sample.iter().map(|(_, row)| self.separator.split(row).collect()).collect()
    }

    /// Calls `visit` with each row and its separator. Its complaints get the line number put before them.
    pub(crate) fn for_each(mut self, mut visit: impl FnMut(&str, Separator) -> Result<()>) -> Result<()> {
        let mut visit = |number: u64, row: &str| {
            visit(row, self.separator).map_err(|error| error.within(format_args!("line {number}")))
        };
        self.sample.iter().try_for_each(|(number, row)| visit(*number, row))?;
        let mut bytes = Vec::new();
        while self.lines.next(&mut bytes).map_err(Error::caused_by)? {
            let line = str::from_utf8(&bytes).map_or_else(|_| String::from_utf8_lossy(&bytes), Into::into);
            if bytes.first().is_some_and(u8::is_ascii_digit)
                || !(is_blank(&line) || is_comment(line.trim_start_matches(is_padding)))
            {
                visit(self.lines.number, &line)?;
            }
        }
        Ok(())
    }
}

/// The number of the first row of data, and the headings among the rows or the `comment` before it.
fn preamble(rows: &[(u64, String)], separator: Separator, comment: &str) -> Result<(usize, Vec<String>)> {
    let fields: Vec<Vec<&str>> = rows.iter().map(|(_, row)| separator.split(row).collect()).collect();
    let shapes: Vec<Vec<bool>> =
        fields.iter().map(|row| row.iter().map(|field| is_numeric(field) || is_missing(field)).collect()).collect();
    let body = &shapes[shapes.len() / 2..];
    let usual =
        body.iter().max_by_key(|shape| body.iter().filter(|other| other == shape).count()).unwrap_or(&shapes[0]);
    let in_place = |shape: &[bool]| shape.iter().zip(usual).filter(|(own, usual)| **own && **usual).count();
    if in_place(usual) == 0 {
        return Err(Error::input("there are no rows of numbers"));
    }
    let is_sound =
        |shape: &Vec<bool>| in_place(shape) == in_place(usual) && shape.len() == usual.len() || in_place(shape) >= 2;
    let sound = shapes.iter().position(is_sound).unwrap_or(0);
    // A row of the right width with some of its numbers is damaged data, to be refused by its line and not skipped.
    let is_damaged = |at: &usize| {
        in_place(&shapes[*at]) > 0
            && shapes[*at].len().abs_diff(usual.len()) <= usize::from(separator == Separator::Space && usual.len() > 1)
    };
    let start = (0..sound).rev().take_while(is_damaged).last().unwrap_or(sound);

    // Under a header there may be a row of units, and over it a title.
    let commented: Vec<&str> = separator.split(comment).collect();
    let mut candidates: Vec<&Vec<&str>> = fields[..start].iter().chain((start == 0).then_some(&commented)).collect();
    candidates.retain(|names| names.len() == usual.len() || start > 0 && separator != Separator::Space);
    if usual.len() > 1 {
        candidates.reverse();
    }
    let header = candidates
        .into_iter()
        .max_by_key(|names| names.iter().filter(|name| name.contains(char::is_alphabetic)).count());
    Ok((start, header.into_iter().flatten().map(|&name| name.to_owned()).collect()))
}
