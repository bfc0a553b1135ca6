//! Text in and out: decoding files, reading tables, writing numbers, and keeping users' words harmless.

mod columns;
mod decode;
mod lines;
mod number;
mod safe;
mod suggest;
mod time;

pub(crate) use columns::Columns;
pub use columns::Separator;
use decode::Decoded;
pub(crate) use decode::read_limited;
pub(crate) use number::{exact, rounded, significant};
pub(crate) use safe::{clip, printable, width};
pub(crate) use suggest::{choices, same_name};
pub(crate) use time::{TIME_UNITS, duration, picoseconds};
#[cfg(feature = "cli")]
pub(crate) use {
    number::fitted,
    safe::{ascii, wrap},
};
