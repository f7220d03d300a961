//! The table of directives, and those that are about symbols.

use object::elf;

use super::cursor::Name;
use super::symbols::{Definition, Entry, Value};
use super::{Assembler, Fault, quoted};
use crate::{Binding, Result, SymbolId, fail};

impl<'a> Assembler<'a> {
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
                entry.binding = entry
                    .binding
                    .filter(|&given| given == Binding::Weak)
                    .or(Some(Binding::Global));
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

    pub(super) fn symbol(&mut self) -> Result<SymbolId> {
        let name = self.cursor.name("a symbol")?;
        Ok(self.symbols.named(name))
    }

    fn each_symbol(&mut self, change: impl Fn(&mut Entry)) -> Result<()> {
        self.list(|this| {
            this.symbol()
                .map(|symbol| change(&mut this.symbols[symbol]))
        })
    }

    /// type = ["@" | "%"] name
    pub(super) fn type_name(&mut self) -> Result<Name<'a>> {
        _ = self.cursor.eat(b"@") || self.cursor.eat(b"%");
        self.cursor.name("a type")
    }

    /// symbol [","] type
    fn symbol_type(&mut self) -> Result<()> {
        let symbol = self.symbol()?;
        self.cursor.eat(b",");
        self.symbols[symbol].kind = match &*self.type_name()? {
            b"function" | b"STT_FUNC" => elf::STT_FUNC,
            b"object" | b"STT_OBJECT" => elf::STT_OBJECT,
            b"tls_object" | b"STT_TLS" => elf::STT_TLS,
            b"notype" | b"STT_NOTYPE" => elf::STT_NOTYPE,
            b"gnu_indirect_function" => elf::STT_GNU_IFUNC,
            other => fail!("unknown symbol type {}", quoted(other)),
        };
        Ok(())
    }

    /// symbol "," expression
    fn symbol_size(&mut self) -> Result<()> {
        let symbol = self.symbol()?;
        self.cursor.expect(b",")?;
        let size = self.expression()?;
        self.symbols[symbol].size = Some(self.symbols.used(size));
        Ok(())
    }

    /// symbol "," expression
    fn equate(&mut self, may_redefine: bool) -> Result<()> {
        let name = self.cursor.name("a symbol")?;
        self.cursor.expect(b",")?;
        let definition = Definition::Alias(self.expression()?);
        if may_redefine {
            return self.symbols.assign(name, definition);
        }
        let symbol = self.symbols.named(name);
        self.symbols.define(symbol, definition)
    }

    /// symbol "," size ["," alignment]
    fn common(&mut self, is_local: bool) -> Result<()> {
        let symbol = self.symbol()?;
        self.cursor.expect(b",")?;
        let size: u32 = self.constant("a size")?;
        let natural = size.min(16).next_power_of_two();
        let alignment =
            super::data::alignment(self.optional_constant("an alignment")?.unwrap_or(natural))?;
        self.symbols[symbol].size = Some(self.symbols.used(Value::constant(size.into())));
        self.symbols[symbol].kind = elf::STT_OBJECT;
        if is_local || self.symbols[symbol].binding == Some(Binding::Local) {
            self.local_commons.push((symbol, size));
        } else {
            self.symbols[symbol].binding = Some(Binding::Global);
        }
        self.symbols
            .define(symbol, Definition::Common { alignment })
    }

    /// They go after all else in `.bss`, so as not to come between what the text put side by side.
    pub(super) fn place_local_commons(&mut self) -> Result<(), Fault> {
        for (symbol, size) in std::mem::take(&mut self.local_commons) {
            let Entry {
                definition: Definition::Common { alignment },
                statement,
                ..
            } = self.symbols[symbol]
            else {
                unreachable!("a symbol is defined only once");
            };
            self.sections.enter_usual(".bss");
            self.pad(alignment, Some(0), None)
                .map_err(|error| error.at(statement))?;
            self.symbols[symbol].definition = self.sections.here();
            self.repeat(&[0], size.into())
                .map_err(|error| error.at(statement))?;
        }
        Ok(())
    }
}
