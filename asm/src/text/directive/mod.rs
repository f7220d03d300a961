//! The table of directives. The modules below hold what each does.

mod data;
mod debug;
mod section;
mod symbol;

use object::elf;

use super::assembler::Assembler;
use super::fault::quoted;
use crate::{Binding, Result, fail};

impl Assembler<'_> {
    pub(super) fn directive(&mut self, name: &str) -> Result<()> {
        match name {
            ".text" | ".data" | ".bss" => self.sections.enter_usual(name),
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
            ".comm" | ".lcomm" => self.common(name == ".lcomm")?,

            ".byte" => self.list(|this| this.integer(1))?,
            ".short" | ".word" | ".hword" | ".value" | ".2byte" => {
                self.list(|this| this.integer(2))?
            }
            ".long" | ".int" | ".4byte" => self.list(|this| this.integer(4))?,
            ".quad" | ".8byte" => self.list(|this| this.integer(8))?,
            ".uleb128" | ".sleb128" => self.list(|this| this.leb128(name == ".sleb128"))?,
            ".float" | ".single" => self.list(|this| this.float(f32::to_le_bytes))?,
            ".double" => self.list(|this| this.float(f64::to_le_bytes))?,
            ".ascii" => self.list(|this| this.strings(b""))?,
            ".asciz" | ".string" => self.list(|this| this.strings(b"\0"))?,
            ".zero" | ".skip" | ".space" => self.skip()?,
            ".fill" => self.fill()?,
            ".align" | ".balign" | ".p2align" => self.align(name == ".p2align")?,

            ".file" => self.file()?,
            ".loc" => self.location()?,
            _ if let Some(rule) = name.strip_prefix(".cfi_") => self.call_frame(rule)?,

            ".end" => self.cursor.skip_text(),
            ".code32" | ".att_syntax" => {}
            ".extern" | ".ident" | ".arch" | ".addrsig" | ".addrsig_sym" => {
                _ = self.cursor.skip_statement()
            }
            ".intel_syntax" => fail!("only AT&T syntax is supported"),
            ".code16" | ".code64" => fail!("only 32-bit code is supported"),
            ".macro" | ".rept" | ".irp" | ".if" | ".ifdef" | ".ifndef" | ".include" | ".incbin" => {
                fail!(
                    "`{name}` is not supported: this assembler has no macros, conditionals or includes"
                )
            }
            _ => fail!("unknown directive {}", quoted(name.as_bytes())),
        }
        Ok(())
    }
}
