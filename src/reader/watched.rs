//! A source whose reading can be followed and cancelled.

use std::io::{self, Read};

pub(crate) struct Watched<R, F> {
    source: R,
    done: u64,
    go_on: F,
}

impl<R: Read, F: FnMut(u64) -> bool> Watched<R, F> {
    /// `go_on` is told the bytes read so far, and fails the read by returning `false`.
    pub(crate) fn new(source: R, go_on: F) -> Self {
        Self { source, done: 0, go_on }
    }
}

impl<R: Read, F: FnMut(u64) -> bool> Read for Watched<R, F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(out)?;
        self.done += count as u64;
        if (self.go_on)(self.done) { Ok(count) } else { Err(io::Error::other("cancelled")) }
    }
}
