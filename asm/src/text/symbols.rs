//! The symbols of a text. Besides the named ones there is an anonymous one for each node of an
//! expression whose value has to wait for the layout, or for a later definition.

use object::elf;
use rustc_hash::FxHashMap;

use super::cursor::Name;
use super::fault::quoted;
use super::operator::Operator;
use crate::encode::fragment::Position;
use crate::{Binding, Result, SectionId, SymbolId, Target, fail};

/// How deep expressions, and definitions in terms of other definitions, may nest.
pub const MAX_DEPTH: u32 = 200;

/// A constant, perhaps added to a symbol.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub symbol: Option<SymbolId>,
    pub addend: i64,
}

impl Value {
    pub fn constant(addend: i64) -> Self {
        Self {
            symbol: None,
            addend,
        }
    }

    pub fn of(symbol: SymbolId) -> Self {
        Self {
            symbol: Some(symbol),
            addend: 0,
        }
    }

    pub fn as_constant(self) -> Option<i64> {
        self.symbol.is_none().then_some(self.addend)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Definition {
    None,
    Label(SectionId, Position),
    Common {
        alignment: u32,
    },
    Alias(Value),
    Binary(Operator, Value, Value),
    /// `symbol@GOT` and its kin.
    Relocated(Value, elf::RelocationType),
}

pub struct Entry<'a> {
    /// Empty for an anonymous symbol.
    pub name: Name<'a>,
    pub definition: Definition,
    /// `None` until a directive gives one.
    pub binding: Option<Binding>,
    pub kind: elf::SymbolType,
    pub visibility: elf::SymbolVisibility,
    /// The anonymous symbol that holds the expression of its `.size`.
    pub size: Option<SymbolId>,
    /// The offset of the statement that defines it, or else that first mentions it.
    pub statement: usize,
}

impl Entry<'_> {
    /// Whether it is meant for this file alone, and has no place in the symbol table.
    pub fn is_temporary(&self) -> bool {
        self.name.is_empty()
            || self.name.starts_with(b".L") && matches!(self.binding, None | Some(Binding::Local))
    }
}

#[derive(Default)]
pub struct SymbolTable<'a> {
    pub entries: Vec<Entry<'a>>,
    /// The offset of the statement being read.
    pub statement: usize,
    names: FxHashMap<Name<'a>, SymbolId>,
    /// For each numeric label, its latest definition and its next one.
    backward: FxHashMap<u64, SymbolId>,
    forward: FxHashMap<u64, SymbolId>,
}

impl<'a> SymbolTable<'a> {
    pub fn anonymous(&mut self, definition: Definition) -> SymbolId {
        self.entries.push(Entry {
            name: Name::default(),
            definition,
            binding: None,
            kind: elf::STT_NOTYPE,
            visibility: elf::STV_DEFAULT,
            size: None,
            statement: self.statement,
        });
        SymbolId(self.entries.len() as u32 - 1)
    }

    pub fn named(&mut self, name: Name<'a>) -> SymbolId {
        if let Some(&symbol) = self.names.get(&name) {
            return symbol;
        }
        let symbol = self.anonymous(Definition::None);
        self[symbol].name = name.clone();
        self.names.insert(name, symbol);
        symbol
    }

    /// A symbol for this one use of a value, so that an error can name the statement.
    pub fn for_use(&mut self, value: Value) -> SymbolId {
        self.anonymous(Definition::Alias(value))
    }

    pub fn target(&mut self, value: Value) -> Target {
        Target::Symbol(self.for_use(value))
    }

    pub fn define(&mut self, symbol: SymbolId, definition: Definition) -> Result<()> {
        let statement = self.statement;
        let entry = &mut self[symbol];
        if !matches!(entry.definition, Definition::None) {
            fail!("{} is already defined", quoted(&entry.name));
        }
        entry.definition = definition;
        entry.statement = statement;
        Ok(())
    }

    /// As `define`, but an alias may be assigned again. Earlier uses keep the earlier value.
    pub fn assign(&mut self, name: Name<'a>, definition: Definition) -> Result<()> {
        let mut symbol = self.named(name.clone());
        if let Definition::Alias(_) = self[symbol].definition {
            // The old symbol lives on without a name, and a new one takes the name.
            self[symbol].name = Name::default();
            let binding = self[symbol].binding.take();
            self.names.remove(&name);
            symbol = self.named(name);
            self[symbol].binding = binding;
        }
        self.define(symbol, definition)
    }

    pub fn define_numeric(&mut self, number: u64, definition: Definition) {
        let symbol = match self.forward.remove(&number) {
            Some(awaited) => awaited,
            None => self.anonymous(Definition::None),
        };
        self[symbol].definition = definition;
        self.backward.insert(number, symbol);
    }

    pub fn backward(&self, number: u64) -> Result<SymbolId> {
        let Some(&symbol) = self.backward.get(&number) else {
            fail!("there is no label `{number}:` before this")
        };
        Ok(symbol)
    }

    pub fn forward(&mut self, number: u64) -> SymbolId {
        if let Some(&symbol) = self.forward.get(&number) {
            return symbol;
        }
        let symbol = self.anonymous(Definition::None);
        self.forward.insert(number, symbol);
        symbol
    }

    /// The first `Nf` for which no label `N:` has come.
    pub fn unresolved_forward(&self) -> Option<(u64, SymbolId)> {
        self.forward
            .iter()
            .map(|(&number, &symbol)| (number, symbol))
            .min_by_key(|(_, symbol)| symbol.0)
    }

    /// The value of a symbol, as a constant if that is known by now.
    pub fn value(&self, symbol: SymbolId) -> Value {
        match self[symbol].definition {
            Definition::Alias(value) if value.symbol.is_none() => value,
            _ => Value::of(symbol),
        }
    }

    /// The label and addend that a value stands for, unless the linker may put another definition
    /// in its place.
    pub fn label_of(&self, mut value: Value) -> Option<(SectionId, Position, i64)> {
        for _ in 0..MAX_DEPTH {
            let entry = &self[value.symbol?];
            if entry.binding == Some(Binding::Weak) || entry.kind == elf::STT_GNU_IFUNC {
                return None;
            }
            match entry.definition {
                Definition::Label(section, position) => {
                    return Some((section, position, value.addend));
                }
                Definition::Alias(alias) => {
                    value.symbol = alias.symbol;
                    value.addend = value.addend.wrapping_add(alias.addend);
                }
                _ => return None,
            }
        }
        None
    }
}

impl<'a> std::ops::Index<SymbolId> for SymbolTable<'a> {
    type Output = Entry<'a>;

    fn index(&self, id: SymbolId) -> &Entry<'a> {
        &self.entries[id.0 as usize]
    }
}

impl std::ops::IndexMut<SymbolId> for SymbolTable<'_> {
    fn index_mut(&mut self, id: SymbolId) -> &mut Self::Output {
        &mut self.entries[id.0 as usize]
    }
}
