//! Turning the bytes of a file into UTF-8, whatever saved them.

use std::io::{self, BufRead, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Reads all of `source` as text. Bytes that are neither UTF-16 nor UTF-8 are taken as Windows-1252.
pub(crate) fn read_limited(source: impl Read, limit: usize) -> io::Result<String> {
    let mut bytes = Vec::new();
    Decoded::new(source)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        return Err(io::Error::other(format!("its size is past the limit of {} MB", limit >> 20)));
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|wrong| WINDOWS_1252.decode(wrong.as_bytes()).0.into_owned()))
}

/// A stream with its byte-order mark removed and UTF-16 turned into UTF-8. Other bytes pass unchanged.
pub(crate) struct Decoded<R> {
    source: io::BufReader<io::Chain<Cursor<Vec<u8>>, R>>,
    utf16: Option<(Decoder, Cursor<Vec<u8>>)>,
}

impl<R: Read> Decoded<R> {
    pub(crate) fn new(mut source: R) -> io::Result<Self> {
        let mut start = Vec::new();
        source.by_ref().take(4).read_to_end(&mut start)?;
        let (encoding, mark) = match (Encoding::for_bom(&start), start.as_slice()) {
            (Some((encoding, mark)), _) => (Some(encoding), mark),
            (None, [1..=127, 0, _, 0]) => (Some(UTF_16LE), 0),
            (None, [0, 1..=127, 0, _]) => (Some(UTF_16BE), 0),
            _ => (None, 0),
        };
        start.drain(..mark);
        let wide = encoding.filter(|&encoding| encoding == UTF_16LE || encoding == UTF_16BE);
        Ok(Self {
            source: io::BufReader::with_capacity(1 << 16, Cursor::new(start).chain(source)),
            utf16: wide.map(|encoding| (encoding.new_decoder_without_bom_handling(), Cursor::default())),
        })
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some((decoder, ready)) = &mut self.utf16 else { return self.source.read(out) };
        while ready.fill_buf()?.is_empty() {
            let raw = self.source.fill_buf()?;
            if raw.is_empty() {
                break;
            }
            let mut text = vec![0; 2 * raw.len() + 8];
            let (_, used, written, _) = decoder.decode_to_utf8(raw, &mut text, false);
            text.truncate(written);
            self.source.consume(used);
            *ready = Cursor::new(text);
        }
        ready.read(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let little: Vec<u8> = "(é µs)".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "\u{feff}(é µs)".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [&little[..], &big, "\u{feff}(é µs)".as_bytes(), b"(\xe9 \xb5s)"] {
            assert_eq!(read_limited(bytes, 100).unwrap(), "(é µs)");
        }
        assert!(read_limited(io::repeat(b'x'), 1 << 20).is_err());
    }
}
