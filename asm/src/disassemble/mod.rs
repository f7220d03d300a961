//! Lists the code of an i386 or x86-64 ELF file in the layout of `objdump -dwr`.
//!
//! As objdump does, it starts afresh at each symbol, so that data or padding cannot throw the next
//! function out of step.

mod file;
mod lines;
mod relocation;
mod text;
mod vector;

use std::fmt::Write;

use crate::{Mode, Result};
use file::{CodeSection, CodeSymbol, File};
use lines::Lines;
pub use lines::SourceLine;
use text::InstructionText;
pub use text::Syntax;

/// A run of this many zeros is shown as `...`.
const SKIPPED_ZEROS: usize = 8;
/// So is a run of fewer than this many just before a symbol.
const SKIPPED_ZEROS_AT_END: usize = 3;

pub struct Disassembler<'a> {
    file: File<'a>,
    lines: Lines,
    text: InstructionText,
}

impl<'a> Disassembler<'a> {
    /// Takes the bytes of an object file or an executable.
    pub fn new(bytes: &'a [u8], syntax: Syntax) -> Result<Self> {
        let file = File::parse(bytes)?;
        Ok(Self {
            text: InstructionText::new(file.mode, syntax),
            file,
            lines: Lines::default(),
        })
    }

    pub fn mode(&self) -> Mode {
        self.file.mode
    }

    /// Reads the line table, so that `list` can tell where code comes from. Gives `false` if there
    /// is none.
    pub fn load_lines(&mut self) -> Result<bool> {
        self.lines = Lines::read(&self.file)?;
        Ok(!self.lines.is_empty())
    }

    /// The names of the symbols in the code.
    pub fn symbols(&self) -> impl Iterator<Item = &str> {
        self.file
            .code
            .iter()
            .flat_map(|code| &code.symbols)
            .map(|symbol| &*symbol.name)
    }

    /// Lists all of the code, or one symbol's. Where the source line changes, what `quote` gives is
    /// put in between.
    pub fn list(
        &mut self,
        symbol: Option<&str>,
        mut quote: impl FnMut(SourceLine) -> String,
    ) -> String {
        let Self { file, lines, text } = self;
        let mut listing = String::new();
        for code in &file.code {
            let pieces = code.pieces(symbol);
            if !pieces.is_empty() {
                _ = write!(listing, "\nDisassembly of section {}:\n", code.name);
            }
            let mut lister = SectionLister {
                file,
                lines,
                text,
                code,
                listing: &mut listing,
            };
            for (symbol, end) in pieces {
                lister.list(symbol, end, &mut quote);
            }
        }
        listing
    }
}

/// Writes the listing of one code section.
struct SectionLister<'a> {
    file: &'a File<'a>,
    lines: &'a Lines,
    text: &'a mut InstructionText,
    code: &'a CodeSection<'a>,
    listing: &'a mut String,
}

impl SectionLister<'_> {
    /// Lists the bytes from a symbol up to the offset `end`.
    fn list(
        &mut self,
        symbol: &CodeSymbol,
        end: usize,
        quote: &mut impl FnMut(SourceLine) -> String,
    ) {
        _ = write!(
            self.listing,
            "\n{:0digits$x} <{}>:\n",
            self.code.address_of(symbol.offset),
            symbol.name,
            digits = 2 * usize::from(self.file.mode.address_bytes())
        );
        let mut offset = symbol.offset;
        let mut latest_line = None;
        while offset < end {
            let bytes = &self.code.bytes[offset..end];
            if let Some(length) = skippable_zeros(bytes) {
                self.listing.push_str("\t...\n");
                offset += length;
                continue;
            }
            let line = self.lines.at(self.code.line_base + offset as u64);
            if line != latest_line
                && let Some(line) = line
            {
                self.listing.push_str(&quote(line));
            }
            latest_line = line;
            offset += self.row(offset, bytes, symbol.is_data);
        }
    }

    /// Lists the first instruction of `bytes`, and gives its length.
    fn row(&mut self, offset: usize, bytes: &[u8], is_data: bool) -> usize {
        let address = self.code.address_of(offset);
        let (length, text) = if is_data {
            text::data(bytes)
        } else {
            self.text.instruction(bytes, address, |target| {
                self.file.describe(self.code, target)
            })
        };
        // objdump drops leading zeros in fours, and keeps at least one if there is room.
        let digits = self.code.address_of(self.code.bytes.len()).max(1).ilog(16) as usize + 1;
        let width = (digits + 1)
            .next_multiple_of(4)
            .min(2 * usize::from(self.file.mode.address_bytes()));
        let mut hex = String::new();
        for byte in &bytes[..length] {
            _ = write!(hex, "{byte:02x} ");
        }
        _ = write!(self.listing, "{address:width$x}:\t{hex:21}\t{text}");
        for (at, description) in self.code.relocations_in(offset..offset + length) {
            let address = self.code.address_of(*at);
            _ = write!(self.listing, "\t{address:x}: {description}");
        }
        self.listing.push('\n');
        length
    }
}

/// objdump's rule: a long run of zeros in whole words, or the last few before a symbol.
fn skippable_zeros(bytes: &[u8]) -> Option<usize> {
    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
    if zeros == bytes.len() && !(SKIPPED_ZEROS_AT_END..SKIPPED_ZEROS).contains(&zeros) {
        Some(zeros)
    } else if zeros >= SKIPPED_ZEROS {
        Some(zeros - zeros % 4)
    } else {
        None
    }
}
