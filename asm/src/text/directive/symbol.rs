//! The directives that declare and define symbols.

use object::elf;

use super::data;
use crate::text::assembler::Assembler;
use crate::text::fault::{Fault, quoted};
use crate::text::symbols::{Definition, Entry, Value};
use crate::{Binding, Result, fail};

/// Unless told otherwise, a common symbol is aligned to its size, up to this.
const MAX_NATURAL_ALIGNMENT: u32 = 16;

impl Assembler<'_> {
    pub(super) fn each_symbol(&mut self, change: impl Fn(&mut Entry)) -> Result<()> {
        self.list(|this| {
            let symbol = this.symbol()?;
            change(&mut this.symbols[symbol]);
            Ok(())
        })
    }

    /// symbol [","] type
    pub(super) fn symbol_type(&mut self) -> Result<()> {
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
    pub(super) fn symbol_size(&mut self) -> Result<()> {
        let symbol = self.symbol()?;
        self.cursor.expect(b",")?;
        let size = self.expression()?;
        self.symbols[symbol].size = Some(self.symbols.for_use(size));
        Ok(())
    }

    /// symbol "," expression
    pub(super) fn equate(&mut self, may_redefine: bool) -> Result<()> {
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
    pub(super) fn common(&mut self, is_local: bool) -> Result<()> {
        let symbol = self.symbol()?;
        self.cursor.expect(b",")?;
        let size: u32 = self.constant("a size")?;
        let natural = size.min(MAX_NATURAL_ALIGNMENT).next_power_of_two();
        let alignment =
            data::alignment(self.optional_constant("an alignment")?.unwrap_or(natural))?;
        self.symbols[symbol].size = Some(self.symbols.for_use(Value::constant(size.into())));
        self.symbols[symbol].kind = elf::STT_OBJECT;
        if is_local || self.symbols[symbol].binding == Some(Binding::Local) {
            self.local_commons.push((symbol, size));
        } else {
            self.symbols[symbol].binding = Some(Binding::Global);
        }
        self.symbols
            .define(symbol, Definition::Common { alignment })
    }

    /// Local common symbols go at the end of `.bss`, so as not to come between variables that the
    /// text put side by side.
    pub fn place_local_commons(&mut self) -> Result<(), Fault> {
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
