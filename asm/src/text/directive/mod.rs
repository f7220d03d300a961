//! The table of directives. The modules below hold what each does.

mod conditional;
mod data;
mod expansion;
mod frame;
mod line;
mod section;
mod symbol;

use object::elf;

use super::assembler::Assembler;
use super::fault::{printable, quoted};
use crate::{Binding, Error, Mode, Result, fail};

impl Assembler<'_> {
    pub(super) fn directive(&mut self, name: &str) -> Result<()> {
        match name {
            ".text" | ".data" | ".bss" => {
                if !self.cursor.is_at_end() && self.constant::<i64>("a subsection")? != 0 {
                    fail!("subsections are not supported");
                }
                self.sections.enter_usual(name);
            }
            ".section" => self.section()?,
            ".previous" => self.sections.enter_previous(),
            ".pushsection" => {
                self.sections.push();
                self.section()?;
            }
            ".popsection" => self.sections.pop()?,

            ".globl" | ".global" => self.each_symbol(|entry| {
                // `.weak` wins, whichever comes first.
                if entry.binding != Some(Binding::Weak) {
                    entry.binding = Some(Binding::Global);
                }
            })?,
            ".weak" => self.each_symbol(|entry| entry.binding = Some(Binding::Weak))?,
            ".local" => self.each_symbol(|entry| entry.binding = Some(Binding::Local))?,
            ".hidden" => self.each_symbol(|entry| entry.visibility = elf::STV_HIDDEN)?,
            ".protected" => self.each_symbol(|entry| entry.visibility = elf::STV_PROTECTED)?,
            ".internal" => self.each_symbol(|entry| entry.visibility = elf::STV_INTERNAL)?,
            ".type" => self.symbol_type()?,
            ".size" => self.symbol_size()?,
            ".set" | ".equ" | ".equiv" => self.equate(name != ".equiv")?,
            ".comm" | ".lcomm" => self.common(name == ".lcomm", ".bss")?,
            ".largecomm" => self.common(false, ".lbss")?,
            ".weakref" => self.weak_reference()?,
            ".symver" => self.symbol_version()?,

            ".byte" | ".dc.b" => self.list(|this| this.integer(1))?,
            ".short" | ".word" | ".hword" | ".value" | ".2byte" | ".dc.w" => {
                self.list(|this| this.integer(2))?
            }
            ".long" | ".int" | ".4byte" | ".dc.l" => self.list(|this| this.integer(4))?,
            ".quad" | ".8byte" => self.list(|this| this.integer(8))?,
            ".dc.a" => self.list(|this| this.integer(this.mode.address_bytes()))?,
            ".octa" => self.list(Self::octa)?,
            ".uleb128" | ".sleb128" => self.list(|this| this.leb128(name == ".sleb128"))?,
            ".float" | ".single" => self.list(|this| this.float(f32::to_le_bytes))?,
            ".double" => self.list(|this| this.float(f64::to_le_bytes))?,
            ".ascii" => self.list(|this| this.strings(b"", 1))?,
            ".asciz" | ".string" | ".string8" => self.list(|this| this.strings(b"\0", 1))?,
            ".string16" => self.list(|this| this.strings(b"\0", 2))?,
            ".string32" => self.list(|this| this.strings(b"\0", 4))?,
            ".base64" => self.list(Self::base64)?,
            ".incbin" => self.include_binary()?,
            ".org" => self.origin()?,
            ".nop" if self.cursor.is_at_end() => self.instruction("nop".into())?,
            ".nops" => self.no_ops()?,
            ".zero" | ".skip" | ".space" => self.skip()?,
            ".fill" => self.fill()?,
            ".align" | ".balign" | ".p2align" => self.align(name == ".p2align")?,

            ".file" => self.file()?,
            ".loc" => self.location()?,
            _ if let Some(rule) = name.strip_prefix(".cfi_") => self.call_frame(rule)?,

            ".end" => {
                self.cursor.skip_text();
                self.input.close_all();
            }
            ".error" | ".warning" => {
                let text = if self.cursor.is_at_end() {
                    name.into()
                } else {
                    self.cursor.string()?
                };
                let message = printable(&text);
                if name == ".error" {
                    return Err(Error(message));
                }
                self.warn(message);
            }
            ".err" | ".abort" => fail!("the text gives up here, with `{name}`"),
            ".code32" if self.mode == Mode::Bits32 => {}
            ".code64" if self.mode == Mode::Bits64 => {}
            ".code32" | ".code64" => {
                return Err(Error::wrong_mode(&format!("`{name}`"), self.mode));
            }
            ".att_syntax" => _ = self.cursor.eat(b"prefix"),
            ".noaltmacro" => {}
            // Hints to other tools, and the layout of a listing.
            ".func" | ".endfunc" | ".extern" | ".ident" | ".arch" | ".addrsig" | ".addrsig_sym"
            | ".cg_profile" | ".list" | ".nolist" | ".title" | ".sbttl" | ".psize" | ".eject" => {
                _ = self.cursor.skip_statement()
            }
            ".intel_syntax" => fail!("only AT&T syntax is supported"),
            ".code16" | ".code16gcc" => fail!("16-bit code is not supported"),
            ".subsection" => fail!("subsections are not supported"),
            ".altmacro" => fail!("`.altmacro` is not supported"),
            _ => fail!("unknown directive {}", quoted(name.as_bytes())),
        }
        Ok(())
    }
}
