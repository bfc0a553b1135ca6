//! A window on the bytes of a capture.

use std::io::{ErrorKind, Read};

use crate::error::Error;

/// The part of a packet that is looked at: room for a radio's header or a tunnel's, and the headers inside.
pub(super) const HEAD: usize = 256;

/// The most bytes that can be looked at together.
pub(super) const WINDOW: usize = 1 << 18;

/// Why a capture was not read to its end.
pub(super) enum Fault {
    /// It ends within a record.
    Cut,
    Damaged(&'static str),
    Refused(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Endian {
    Little,
    Big,
}

impl Endian {
    /// The number in the `N` bytes from `at`, which `bytes` must have.
    #[inline]
    pub(super) fn number<const N: usize>(self, bytes: &[u8], at: usize) -> u64 {
        let bytes = bytes[at..at + N].iter();
        let shifted = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        if matches!(self, Self::Big) { bytes.fold(0, shifted) } else { bytes.rev().fold(0, shifted) }
    }

    #[inline]
    pub(super) fn word(self, bytes: &[u8], at: usize) -> u32 {
        self.number::<4>(bytes, at) as u32
    }
}

pub(super) struct Stream<'a> {
    source: &'a mut dyn Read,
    bytes: Vec<u8>,
    /// The part of `bytes` that has been read, and not yet passed.
    ready: std::ops::Range<usize>,
}

impl<'a> Stream<'a> {
    pub(super) fn new(source: &'a mut dyn Read) -> Self {
        Self { source, bytes: vec![0; WINDOW], ready: 0..0 }
    }

    /// Reads more. Returns whether there was any.
    fn refill(&mut self) -> Result<bool, Fault> {
        self.bytes.copy_within(self.ready.clone(), 0);
        self.ready = 0..self.ready.len();
        loop {
            match self.source.read(&mut self.bytes[self.ready.end..]) {
                Ok(count) => {
                    self.ready.end += count;
                    return Ok(count > 0);
                }
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(Error::caused_by(cause).into()),
            }
        }
    }

    pub(super) fn is_at_end(&mut self) -> Result<bool, Fault> {
        Ok(self.ready.is_empty() && !self.refill()?)
    }

    /// The next `count` bytes, which must fit the window.
    #[inline]
    pub(super) fn peek(&mut self, count: usize) -> Result<&[u8], Fault> {
        while self.ready.len() < count {
            self.refill()?.then_some(()).ok_or(Fault::Cut)?;
        }
        Ok(&self.bytes[self.ready.start..][..count])
    }

    #[inline]
    pub(super) fn skip(&mut self, mut count: usize) -> Result<(), Fault> {
        while count > self.ready.len() {
            count -= self.ready.len();
            self.ready = 0..0;
            self.refill()?.then_some(()).ok_or(Fault::Cut)?;
        }
        self.ready.start += count;
        Ok(())
    }

    /// Passes a packet of `count` bytes, and keeps its start in `head`.
    #[inline]
    pub(super) fn pass_packet<'h>(&mut self, count: usize, head: &'h mut [u8; HEAD]) -> Result<&'h [u8], Fault> {
        let head = &mut head[..count.min(HEAD)];
        head.copy_from_slice(self.peek(count.min(HEAD))?);
        self.skip(count).map(|()| &*head)
    }
}
