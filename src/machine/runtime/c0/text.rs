//! Reading lines from stdin or a file. A byte-order mark is dropped, and UTF-16 becomes UTF-8.

use std::collections::VecDeque;
use std::io;

use super::check_size;
use crate::machine::runtime::Stop;

/// Gives the next byte of a stream, or `None` at its end.
pub type ReadByte<'a> = &'a mut dyn FnMut() -> io::Result<Option<u8>>;

#[derive(Clone, Copy)]
enum Encoding {
    Bytes,
    /// With the function that joins two bytes into a code unit.
    Utf16(fn([u8; 2]) -> u16),
}

const MARKS: [(&[u8], Encoding); 3] = [
    (b"\xef\xbb\xbf", Encoding::Bytes),
    (b"\xff\xfe", Encoding::Utf16(u16::from_le_bytes)),
    (b"\xfe\xff", Encoding::Utf16(u16::from_be_bytes)),
];

pub struct Line {
    /// Without the LF, and without any CR or NUL.
    pub bytes: Vec<u8>,
    /// Whether the stream ended before a LF came.
    pub is_last: bool,
}

#[derive(Default)]
pub struct Decoder {
    /// Decided by the first read.
    encoding: Option<Encoding>,
    decoded: VecDeque<u8>,
    /// A code unit that followed a high surrogate and did not pair with it.
    next_unit: Option<u16>,
}

impl Decoder {
    pub fn line(&mut self, read: ReadByte) -> Result<Line, Stop> {
        let mut bytes = Vec::new();
        let is_last = loop {
            self.fill(read)?;
            match self.decoded.pop_front() {
                None => break true,
                Some(b'\n') => break false,
                Some(b'\r' | b'\0') => {}
                Some(byte) => bytes.push(byte),
            }
            check_size(bytes.len())?;
        };
        Ok(Line { bytes, is_last })
    }

    pub fn is_at_end(&mut self, read: ReadByte) -> io::Result<bool> {
        self.fill(read)?;
        Ok(self.decoded.is_empty())
    }

    /// Leaves `decoded` empty only at the end of the stream.
    fn fill(&mut self, read: ReadByte) -> io::Result<()> {
        let encoding = match self.encoding {
            Some(encoding) => encoding,
            None => self.read_mark(read)?,
        };
        self.encoding = Some(encoding);
        if !self.decoded.is_empty() {
            return Ok(());
        }
        match encoding {
            Encoding::Bytes => self.decoded.extend(read()?),
            Encoding::Utf16(join) => {
                if let Some(character) = self.utf16_character(read, join)? {
                    self.decoded
                        .extend(character.encode_utf8(&mut [0; 4]).bytes());
                }
            }
        }
        Ok(())
    }

    /// Reads only while the bytes may still be a mark, so that a terminal is never asked for more
    /// than was typed.
    fn read_mark(&mut self, read: ReadByte) -> io::Result<Encoding> {
        let mut start = Vec::new();
        while let Some(&(mark, encoding)) = MARKS.iter().find(|(mark, _)| mark.starts_with(&start))
        {
            if start == mark {
                return Ok(encoding);
            }
            let Some(byte) = read()? else { break };
            start.push(byte);
        }
        self.decoded.extend(start);
        Ok(Encoding::Bytes)
    }

    fn utf16_character(
        &mut self,
        read: ReadByte,
        join: fn([u8; 2]) -> u16,
    ) -> io::Result<Option<char>> {
        const HIGH_SURROGATES: std::ops::Range<u16> = 0xd800..0xdc00;

        let Some(first) = self.unit(read, join)? else {
            return Ok(None);
        };
        let second = if HIGH_SURROGATES.contains(&first) {
            self.unit(read, join)?
        } else {
            None
        };
        match char::decode_utf16([first].into_iter().chain(second)).next() {
            Some(Ok(character)) => Ok(Some(character)),
            _ => {
                self.next_unit = second;
                Ok(Some(char::REPLACEMENT_CHARACTER))
            }
        }
    }

    /// An odd last byte is dropped.
    fn unit(&mut self, read: ReadByte, join: fn([u8; 2]) -> u16) -> io::Result<Option<u16>> {
        if let Some(unit) = self.next_unit.take() {
            return Ok(Some(unit));
        }
        let Some(first) = read()? else {
            return Ok(None);
        };
        Ok(read()?.map(|second| join([first, second])))
    }
}

#[cfg(test)]
mod tests {
    use super::Decoder;

    fn lines(stream: &[u8]) -> Vec<Vec<u8>> {
        let mut bytes = stream.iter().copied();
        let mut decoder = Decoder::default();
        let mut lines = Vec::new();
        while let Ok(line) = decoder.line(&mut || Ok(bytes.next())) {
            lines.push(line.bytes);
            if line.is_last {
                break;
            }
        }
        lines
    }

    #[test]
    fn a_line_drops_its_end_and_every_cr_and_nul() {
        assert_eq!(lines(b"a\r\nb\0c\rd\n"), [&b"a"[..], b"bcd", b""]);
    }

    #[test]
    fn only_a_whole_mark_is_dropped() {
        assert_eq!(lines(b"\xef\xbb\xbfa"), [b"a"]);
        assert_eq!(lines(b"\xef\xbb\na"), [&b"\xef\xbb"[..], b"a"]);
        assert_eq!(lines(b"\xff"), [b"\xff"]);
    }

    #[test]
    fn utf16_becomes_utf8() {
        let pair_then_lone_surrogate = b"\xfe\xff\xd8\x3d\xde\x00\xd8\x3d\0a\0";
        assert_eq!(
            lines(pair_then_lone_surrogate),
            ["\u{1f600}\u{fffd}a".as_bytes()]
        );
        assert_eq!(lines(b"\xff\xfe\xe9\0\r\0\n\0"), ["é".as_bytes(), b""]);
    }
}
