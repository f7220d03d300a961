//! `read_int`, `read_char` and `arg_int`, as `runtime/c/library/read.c` has them.

use std::io;

use super::Stop;
use crate::machine::host::Host;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Bytes,
    Utf16Little,
    Utf16Big,
}

#[derive(Default)]
pub struct Input {
    /// Decided by the first read.
    encoding: Option<Encoding>,
    /// Bytes that were read and taken back, the next one last.
    taken_back: Vec<u8>,
    /// How many bytes can be read without waiting.
    buffered: usize,
}

impl Input {
    pub fn read_int(&mut self, host: &mut dyn Host) -> Result<i32, Stop> {
        host.stdout().flush()?;
        if self.encoding.is_none() {
            self.encoding = Some(self.detect_encoding(host)?);
        }
        let mut unit = self.read_char(host)?;
        while matches!(ascii(unit), Some(' ' | '\t'..='\r')) {
            unit = self.read_char(host)?;
        }
        let sign = if ascii(unit) == Some('-') { -1 } else { 1 };
        if matches!(ascii(unit), Some('-' | '+')) {
            unit = self.read_char(host)?;
        }
        let mut number: Option<i32> = None;
        while let Some(digit) = ascii(unit).and_then(|character| character.to_digit(10)) {
            let longer = i64::from(number.unwrap_or(0)) * 10 + sign * i64::from(digit);
            let Ok(longer) = i32::try_from(longer) else {
                let message = "read_int found a number out of range for an int";
                return Err(Stop::error(message.to_owned()));
            };
            number = Some(longer);
            unit = self.read_char(host)?;
        }
        self.take_back(unit);
        number.ok_or_else(|| {
            Stop::error(format!(
                "read_int expected a number but found {}",
                describe(unit)
            ))
        })
    }

    /// A byte, or a 16-bit unit if `read_int` has found the input to be UTF-16.
    pub fn read_char(&mut self, host: &mut dyn Host) -> io::Result<Option<u16>> {
        let join = match *self.encoding.get_or_insert(Encoding::Bytes) {
            Encoding::Bytes => return Ok(self.byte(host)?.map(u16::from)),
            Encoding::Utf16Little => u16::from_le_bytes,
            Encoding::Utf16Big => u16::from_be_bytes,
        };
        Ok(self.two_bytes(host)?.try_into().ok().map(join))
    }

    pub fn byte(&mut self, host: &mut dyn Host) -> io::Result<Option<u8>> {
        if let Some(byte) = self.taken_back.pop() {
            return Ok(Some(byte));
        }
        if self.buffered == 0 {
            host.stdout().flush()?;
        }
        let (byte, rest) = match host.stdin().fill_buf() {
            Ok(&[byte, ref rest @ ..]) => (byte, rest),
            // Ctrl-C, in the REPL.
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Err(error),
            // As in an executable, an input that cannot be read has ended.
            _ => return Ok(None),
        };
        self.buffered = rest.len();
        host.stdin().consume(1);
        Ok(Some(byte))
    }

    /// Fewer at the end of the input.
    fn two_bytes(&mut self, host: &mut dyn Host) -> io::Result<Vec<u8>> {
        let Some(first) = self.byte(host)? else {
            return Ok(Vec::new());
        };
        Ok([first].into_iter().chain(self.byte(host)?).collect())
    }

    /// The bytes go on in reverse, since the last one pushed is read first.
    fn take_back(&mut self, unit: Option<u16>) {
        match (self.encoding, unit) {
            (_, None) => {}
            (Some(Encoding::Utf16Little), Some(unit)) => self.taken_back.extend(unit.to_be_bytes()),
            (Some(Encoding::Utf16Big), Some(unit)) => self.taken_back.extend(unit.to_le_bytes()),
            (_, Some(unit)) => self.taken_back.push(unit as u8),
        }
    }

    /// Goes by a byte-order mark, which it skips, or else by a zero in one of the first two bytes.
    fn detect_encoding(&mut self, host: &mut dyn Host) -> io::Result<Encoding> {
        let mut start = self.two_bytes(host)?;
        if start == [0xef, 0xbb] {
            start.extend(self.byte(host)?);
        }
        let (encoding, is_mark) = match start[..] {
            [0xff, 0xfe] => (Encoding::Utf16Little, true),
            [0xfe, 0xff] => (Encoding::Utf16Big, true),
            [0xef, 0xbb, 0xbf] => (Encoding::Bytes, true),
            [1..=0xff, 0] => (Encoding::Utf16Little, false),
            [0, 1..=0xff] => (Encoding::Utf16Big, false),
            _ => (Encoding::Bytes, false),
        };
        if !is_mark {
            self.taken_back.extend(start.iter().rev());
        }
        Ok(encoding)
    }
}

fn ascii(unit: Option<u16>) -> Option<char> {
    char::from_u32(unit?.into()).filter(char::is_ascii)
}

fn describe(unit: Option<u16>) -> String {
    match (unit, ascii(unit)) {
        (_, Some(character @ ' '..='~')) => format!("'{character}'"),
        (Some(code), _) => format!("character {code}"),
        (None, _) => "the end of the input".to_owned(),
    }
}

pub fn argument(arguments: &[Vec<u8>], index: i64) -> Result<i32, Stop> {
    let Some(text) = usize::try_from(index)
        .ok()
        .and_then(|index| arguments.get(index))
    else {
        return Err(Stop::error(format!(
            "there is no argument {index}: arg_count() is {}",
            arguments.len()
        )));
    };
    let text = String::from_utf8_lossy(text);
    text.parse()
        .map_err(|_| Stop::error(format!("argument {index} is '{text}', which is not an int")))
}
