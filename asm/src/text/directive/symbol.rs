//! The directives that declare and define symbols.

use object::elf;

use super::data;
use crate::text::assembler::Assembler;
use crate::text::cursor::Name;
use crate::text::fault::{Fault, quoted};
use crate::text::symbols::{Definition, Entry, Mention, Value, Version};
use crate::{Binding, Result, fail};

/// Unless told otherwise, a common symbol is aligned to its size, up to these.
const MAX_NATURAL_ALIGNMENT: u32 = 16;
const MAX_LCOMM_ALIGNMENT: u32 = 8;

impl<'a> Assembler<'a> {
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
        let kind = match &*self.type_name()? {
            b"function" | b"STT_FUNC" => elf::STT_FUNC,
            b"object" | b"STT_OBJECT" => elf::STT_OBJECT,
            b"tls_object" | b"STT_TLS" => elf::STT_TLS,
            b"notype" | b"STT_NOTYPE" => elf::STT_NOTYPE,
            b"gnu_indirect_function" | b"STT_GNU_IFUNC" => elf::STT_GNU_IFUNC,
            other => fail!("unknown symbol type {}", quoted(other)),
        };
        // An indirect function is a function too, and stays indirect.
        if (self.symbols[symbol].kind, kind) != (elf::STT_GNU_IFUNC, elf::STT_FUNC) {
            self.symbols[symbol].kind = kind;
        }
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
        if may_redefine {
            return self.assignment(name);
        }
        let definition = Definition::Alias(self.expression()?);
        let symbol = self.symbols.named(name);
        self.symbols.define(symbol, definition)
    }

    /// Reads the value that a name is to have from here on.
    pub fn assignment(&mut self, name: Name<'a>) -> Result<()> {
        if *name == *b"." {
            return self.origin();
        }
        if let Some(register) = self.optional_register()? {
            self.register_aliases.insert(name, register);
            return Ok(());
        }
        let definition = Definition::Alias(self.expression()?);
        self.register_aliases.remove(&name);
        self.symbols.assign(name, definition)
    }

    /// alias "," symbol
    pub(super) fn weak_reference(&mut self) -> Result<()> {
        let alias = self.symbol()?;
        self.cursor.expect(b",")?;
        let target = self
            .symbols
            .mentioned(self.cursor.name("a symbol")?, Mention::Weak);
        self.symbols
            .define(alias, Definition::WeakReference(target))
    }

    /// symbol "," name "@" version ["," "remove"]
    pub(super) fn symbol_version(&mut self) -> Result<()> {
        let symbol = self.symbol()?;
        self.cursor.expect(b",")?;
        let name = match self.cursor.peek() {
            Some(b'"') => self.cursor.quoted_name()?,
            _ => self.cursor.field().to_vec(),
        };
        if !name.contains(&b'@') {
            fail!("a versioned name needs an `@`, as in `name@VERSION`");
        }
        let is_renaming = self.cursor.eat(b",");
        if is_renaming {
            self.cursor.expect(b"remove")?;
        }
        let statement = self.symbols.statement;
        self.symbols.versions.push(Version {
            symbol,
            name,
            is_renaming,
            statement,
        });
        Ok(())
    }

    /// A local one goes into `section`.
    ///
    /// symbol "," size ["," alignment]
    pub(super) fn common(&mut self, is_local: bool, section: &'static str) -> Result<()> {
        let symbol = self.symbol()?;
        self.cursor.expect(b",")?;
        let size: u32 = self.constant("a size")?;
        let natural = if is_local {
            1 << size.clamp(1, MAX_LCOMM_ALIGNMENT).ilog2()
        } else {
            size.min(MAX_NATURAL_ALIGNMENT).next_power_of_two()
        };
        let alignment =
            data::alignment(self.optional_constant("an alignment")?.unwrap_or(natural))?;
        if let Definition::Common { alignment: known } = self.symbols[symbol].definition
            && known == alignment
            && let Some(known) = self.symbols[symbol].size
            && self.symbols.value(known).as_constant() == Some(size.into())
        {
            // It only says the same again.
            return Ok(());
        }
        self.symbols[symbol].size = Some(self.symbols.for_use(Value::constant(size.into())));
        self.symbols[symbol].kind = elf::STT_OBJECT;
        if is_local || self.symbols[symbol].binding == Some(Binding::Local) {
            self.local_commons.push((symbol, size, section));
        } else {
            self.symbols[symbol].binding = Some(Binding::Global);
        }
        self.symbols
            .define(symbol, Definition::Common { alignment })
    }

    /// Local common symbols go at the end of `.bss`, so as not to come between variables that the
    /// text put side by side.
    pub fn place_local_commons(&mut self) -> Result<(), Fault> {
        for (symbol, size, section) in std::mem::take(&mut self.local_commons) {
            let Entry {
                definition: Definition::Common { alignment },
                statement,
                ..
            } = self.symbols[symbol]
            else {
                unreachable!("a symbol is defined only once");
            };
            self.sections.enter_usual(section);
            self.pad(alignment, Some(0), None)
                .map_err(|error| error.at(statement))?;
            self.symbols[symbol].definition = self.sections.here();
            self.repeat(&[0], size.into())
                .map_err(|error| error.at(statement))?;
        }
        Ok(())
    }
}
