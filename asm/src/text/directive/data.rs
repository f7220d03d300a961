//! The directives that emit data and padding.

use std::str::FromStr;

use gimli::leb128::write::Leb128;
use object::elf;

use crate::encode::fragment::Padding;
use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::text::field::{PADDED_LEB128, fitted};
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
            Some(value) => self.emit(&fitted(value, width)?.to_le_bytes()[..width.into()]),
            None => self
                .sections
                .builder()
                .field(width, self.symbols.target(value), 0),
        }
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
        match str::from_utf8(text).ok().and_then(|text| text.parse().ok()) {
            Some(value) => self.emit(&to_bytes(value)),
            None => fail!("{} is not a floating-point number", quoted(text)),
        }
    }

    /// Strings that follow each other are joined.
    pub(super) fn strings(&mut self, terminator: &[u8]) -> Result<()> {
        let mut bytes = self.cursor.string()?;
        while self.cursor.peek() == Some(b'"') {
            bytes.extend(self.cursor.string()?);
        }
        self.emit(&[&bytes, terminator].concat())
    }

    fn fill_byte(&mut self) -> Result<Option<u8>> {
        match self.optional_constant("a fill byte")? {
            Some(value) => Ok(Some(fitted(value, 1)? as u8)),
            None => Ok(None),
        }
    }

    /// size ["," byte]
    pub(super) fn skip(&mut self) -> Result<()> {
        let count = self.constant("a size")?;
        let byte = self.fill_byte()?.unwrap_or(0);
        self.repeat(&[byte], count)
    }

    /// count ["," width ["," value]]
    pub(super) fn fill(&mut self) -> Result<()> {
        let count = self.constant("a count")?;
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
