//! The lines of a stream, one at a time, whatever ends them.

use std::io::{self, BufRead, BufReader, Read};

use super::Decoded;

const LONGEST_LINE: usize = 1 << 20;

/// Lines ended by LF, CRLF or CR.
pub(super) struct Lines<R> {
    source: BufReader<Decoded<R>>,
    after_return: bool,
    /// The number of the latest line, from 1.
    pub(super) number: u64,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(source: R) -> io::Result<Self> {
        Ok(Self { source: BufReader::with_capacity(1 << 16, Decoded::new(source)?), after_return: false, number: 0 })
    }

    /// Reads the next line into `line`, without its end. Returns whether there was one.
    pub(super) fn next(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        line.clear();
        self.number += 1;
        loop {
            let ready = self.source.fill_buf()?;
            if ready.is_empty() {
                return Ok(!line.is_empty());
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && ready[0] == b'\n');
            let end = ready[start..].iter().position(|byte| matches!(byte, b'\n' | b'\r')).map(|length| start + length);
            line.extend_from_slice(&ready[start..end.unwrap_or(ready.len())]);
            self.after_return = end.is_some_and(|end| ready[end] == b'\r');
            let used = end.map_or(ready.len(), |end| end + 1);
            self.source.consume(used);
            if line.len() > LONGEST_LINE {
                return Err(io::Error::other(format!(
                    "line {} is longer than 1 MB; this is not a text table",
                    self.number
                )));
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
