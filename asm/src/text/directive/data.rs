//! The directives that emit data and padding.

use std::str::FromStr;

use gimli::leb128::write::Leb128;
use object::elf;

use crate::encode::fragment::{Padding, Position, write_no_ops};
use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::text::field::{PADDED_LEB128, fitted};
use crate::text::operator::Operator;
use crate::text::symbols::{Definition, Value};
use crate::{Result, fail};

const MAX_ALIGNMENT: u32 = 1 << 16;
const NOP: u8 = 0x90;

/// Checks an alignment in bytes, of which 0 means 1.
pub fn alignment(bytes: u32) -> Result<u32> {
    if !bytes.max(1).is_power_of_two() || bytes > MAX_ALIGNMENT {
        fail!("an alignment must be a power of two, at most {MAX_ALIGNMENT}");
    }
    Ok(bytes.max(1))
}

impl Assembler<'_> {
    fn emit(&mut self, bytes: &[u8]) -> Result<()> {
        self.sections.builder().repeat(bytes, 1)
    }

    pub(super) fn integer(&mut self, width: u8) -> Result<()> {
        let value = self.expression()?;
        match value.as_constant() {
            Some(value) => {
                let value = self.truncated(value, width);
                self.emit(&value.to_le_bytes()[..width.into()])
            }
            None => self
                .sections
                .builder()
                .field(width, self.symbols.target(value), 0),
        }
    }

    /// Only a number that stands alone can have more than 64 bits.
    pub(super) fn octa(&mut self) -> Result<()> {
        let mut ahead = self.cursor;
        let word = String::from_utf8_lossy(ahead.word()).to_ascii_lowercase();
        let literal = match word.strip_prefix("0x") {
            Some(digits) => u128::from_str_radix(digits, 16).ok(),
            None if word.starts_with('0') => None,
            None => word.parse().ok(),
        };
        if let Some(value) = literal
            && (ahead.is_at_end() || ahead.peek() == Some(b','))
        {
            self.cursor = ahead;
            return self.emit(&value.to_le_bytes());
        }
        let value: i128 = self.constant("a 128-bit number")?;
        self.emit(&value.to_le_bytes())
    }

    pub(super) fn leb128(&mut self, is_signed: bool) -> Result<()> {
        let value = self.expression()?;
        match value.as_constant() {
            Some(value) if is_signed => self.emit(Leb128::signed(value).bytes()),
            Some(value) => self.emit(Leb128::unsigned(value as u64).bytes()),
            None => self
                .sections
                .builder()
                .field(PADDED_LEB128, self.symbols.target(value), 0),
        }
    }

    pub(super) fn float<T: FromStr, const N: usize>(
        &mut self,
        to_bytes: fn(T) -> [u8; N],
    ) -> Result<()> {
        let text = self.cursor.field();
        // A 0 and a letter may say that a floating-point number follows, as in `0f1.5`.
        let number = match text {
            [
                b'0',
                b'f' | b'F' | b'd' | b'D' | b'e' | b'E' | b'r' | b'R',
                rest @ ..,
            ] => rest,
            _ => text,
        };
        match str::from_utf8(number)
            .ok()
            .and_then(|text| text.parse().ok())
        {
            Some(value) => self.emit(&to_bytes(value)),
            None => fail!("{} is not a floating-point number", quoted(text)),
        }
    }

    /// Strings that follow each other are joined. Each byte is widened to `width` bytes.
    pub(super) fn strings(&mut self, terminator: &[u8], width: usize) -> Result<()> {
        let mut bytes = self.cursor.string()?;
        while self.cursor.peek() == Some(b'"') {
            bytes.extend(self.cursor.string()?);
        }
        bytes.extend(terminator);
        let mut widened = vec![0; bytes.len() * width];
        for (unit, byte) in widened.chunks_mut(width).zip(bytes) {
            unit[0] = byte;
        }
        self.emit(&widened)
    }

    pub(super) fn base64(&mut self) -> Result<()> {
        let text = self.cursor.string()?;
        match decode_base64(&text) {
            Some(bytes) => self.emit(&bytes),
            None => fail!("{} is not in Base64", quoted(&text)),
        }
    }

    /// name ["," skip ["," count]]
    pub(super) fn include_binary(&mut self) -> Result<()> {
        let name = self.cursor.quoted_name()?;
        let skip: usize = self.optional_constant("an offset")?.unwrap_or(0);
        let count: Option<usize> = self.optional_constant("a count")?;
        let file = self.input.file(&name)?;
        let end = count.map_or(file.len(), |count| skip.saturating_add(count));
        let Some(bytes) = file.get(skip..end) else {
            fail!("{} has only {} bytes", quoted(&name), file.len())
        };
        self.repeat(bytes, 1)
    }

    /// place ["," byte]
    pub(super) fn origin(&mut self) -> Result<()> {
        let mut place = self.expression()?;
        if place.symbol.is_none() {
            let start = Position {
                bytes: 0,
                fragments: 0,
            };
            place.symbol = Some(
                self.symbols
                    .anonymous(Definition::Label(self.sections.current, start)),
            );
        }
        let here = Value::of(self.symbols.anonymous(self.sections.here()));
        let distance = self.combine(Operator::Subtract, place, here)?;
        let count = self.size_or_guess(distance)?;
        let byte = self.fill_byte()?.unwrap_or(0);
        self.repeat(&[byte], count)
    }

    pub(super) fn no_ops(&mut self) -> Result<()> {
        let length: u32 = self.constant("a size")?;
        self.sections.reserve_filler(length.into())?;
        let mut bytes = Vec::new();
        write_no_ops(length, &mut bytes);
        self.emit(&bytes)
    }

    fn fill_byte(&mut self) -> Result<Option<u8>> {
        match self.optional_constant("a fill byte")? {
            Some(value) => Ok(Some(fitted(value, 1)? as u8)),
            None => Ok(None),
        }
    }

    /// size ["," byte]
    pub(super) fn skip(&mut self) -> Result<()> {
        let count = self.expression()?;
        let count = self.size_or_guess(count)?;
        let byte = self.fill_byte()?.unwrap_or(0);
        self.repeat(&[byte], count)
    }

    /// count ["," width ["," value]]
    pub(super) fn fill(&mut self) -> Result<()> {
        let count = self.expression()?;
        let count = self.size_or_guess(count)?;
        let width: usize = self.optional_constant("a width")?.unwrap_or(1);
        let value = fitted(self.optional_constant("a value")?.unwrap_or(0), 4)?;
        // As in GNU as, only the low four bytes come from the value.
        let pattern = u64::from(value as u32).to_le_bytes();
        self.repeat(&pattern[..width.min(8)], count)
    }

    pub(super) fn repeat(&mut self, pattern: &[u8], count: u64) -> Result<()> {
        if self.sections.header().kind != elf::SHT_NOBITS {
            self.sections
                .reserve_filler(count.saturating_mul(pattern.len() as u64))?;
        }
        self.sections.builder().repeat(pattern, count)
    }

    /// boundary ["," [byte] ["," max_skip]]
    pub(super) fn align(&mut self, is_exponent: bool) -> Result<()> {
        let boundary: u32 = self.constant("an alignment")?;
        let bytes = if is_exponent {
            2u32.saturating_pow(boundary)
        } else {
            boundary
        };
        let alignment = alignment(bytes)?;
        let fill = self.fill_byte()?;
        let max_skip = self
            .optional_constant("a limit")?
            .filter(|&limit| limit != 0);
        self.pad(alignment, fill, max_skip)
    }

    pub(super) fn pad(
        &mut self,
        alignment: u32,
        fill: Option<u8>,
        max_skip: Option<u32>,
    ) -> Result<()> {
        let is_code = self.sections.header().flags.contains(elf::SHF_EXECINSTR);
        // Code is padded with multi-byte no-ops, even where the text asks for single ones.
        let fill = match fill {
            None | Some(NOP) if is_code => None,
            None => Some(0),
            given => given,
        };
        self.sections.reserve_filler(alignment.into())?;
        self.sections.builder().align(Padding {
            alignment,
            max_skip: max_skip.unwrap_or(u32::MAX),
            fill,
        })
    }
}

/// Four characters of six bits stand for three bytes, and `=` pads the last four.
fn decode_base64(text: &[u8]) -> Option<Vec<u8>> {
    const ALPHABET: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    if !text.len().is_multiple_of(4) {
        return None;
    }
    let digits = text
        .strip_suffix(b"==")
        .or(text.strip_suffix(b"="))
        .unwrap_or(text);
    let mut bytes = Vec::new();
    for group in digits.chunks(4) {
        let mut bits = 0;
        for (index, digit) in group.iter().enumerate() {
            bits |= (ALPHABET.iter().position(|known| known == digit)? as u32) << (18 - 6 * index);
        }
        bytes.extend(&bits.to_be_bytes()[1..group.len()]);
    }
    Some(bytes)
}
