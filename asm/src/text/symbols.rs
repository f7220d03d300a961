//! The symbols of a text. Besides the named ones there is an anonymous one for each node of an
//! expression whose value has to wait for the layout, or for a later definition.

use object::elf;
use rustc_hash::FxHashMap;

use super::cursor::{Location, Name};
use super::fault::{Fault, quoted};
use super::modifier::Modifier;
use super::operator::Operator;
use crate::encode::fragment::Position;
use crate::object::Header;
use crate::{Binding, Error, Result, SectionId, SymbolId, Target, fail};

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
    Relocated(Value, &'static Modifier),
    /// Made by `.weakref`: another name for a symbol, whose use does not make that one required.
    WeakReference(SymbolId),
}

/// How the text has mentioned a symbol, which matters if it never defines it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mention {
    Direct,
    /// Only as the target of a `.weakref`.
    Weak,
    /// Only as the name of a group of sections.
    Signature,
    /// It turned out to be the name of a section.
    Section,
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
    /// The statement that defines it, or else that first mentions it.
    pub statement: Location,
    pub mention: Mention,
}

impl Entry<'_> {
    /// Whether the dynamic linker may put another file's definition in its place.
    fn can_be_interposed(&self) -> bool {
        self.binding
            .is_some_and(|binding| binding != Binding::Local)
            && self.visibility == elf::STV_DEFAULT
    }

    /// Whether it is meant for this file alone, and has no place in the symbol table.
    pub fn is_temporary(&self) -> bool {
        self.name.is_empty()
            || self.mention == Mention::Section
            || self.name.starts_with(b".L") && matches!(self.binding, None | Some(Binding::Local))
    }
}

/// What a `.symver` says.
pub struct Version {
    pub symbol: SymbolId,
    /// With one, two or three `@`.
    pub name: Vec<u8>,
    /// Whether the symbol loses its own name.
    pub is_renaming: bool,
    pub statement: Location,
}

#[derive(Default)]
pub struct SymbolTable<'a> {
    pub entries: Vec<Entry<'a>>,
    /// The statement being read.
    pub statement: Location,
    pub versions: Vec<Version>,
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
            mention: Mention::Direct,
        });
        SymbolId(self.entries.len() as u32 - 1)
    }

    pub fn named(&mut self, name: Name<'a>) -> SymbolId {
        if let Some(&symbol) = self.names.get(&name) {
            self[symbol].mention = Mention::Direct;
            return symbol;
        }
        let symbol = self.anonymous(Definition::None);
        self[symbol].name = name.clone();
        self.names.insert(name, symbol);
        symbol
    }

    /// As `named`, for a mention that is no use of the symbol.
    pub fn mentioned(&mut self, name: Name<'a>, mention: Mention) -> SymbolId {
        if let Some(&symbol) = self.names.get(&name) {
            return symbol;
        }
        let symbol = self.named(name);
        self[symbol].mention = mention;
        symbol
    }

    pub fn is_defined(&self, name: &Name<'a>) -> bool {
        self.names
            .get(name)
            .is_some_and(|&symbol| !matches!(self[symbol].definition, Definition::None))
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
    pub fn value(&mut self, symbol: SymbolId) -> Value {
        let value = Value::of(symbol);
        self.fold(value, 0).map_or(value, Value::constant)
    }

    /// A definition may have named symbols that have since become constants.
    fn fold(&mut self, value: Value, depth: u32) -> Option<i64> {
        let Some(symbol) = value.symbol else {
            return Some(value.addend);
        };
        let constant = match self[symbol].definition {
            _ if depth > MAX_DEPTH => return None,
            Definition::Alias(alias) => self.fold(alias, depth + 1)?,
            Definition::Binary(operator, left, right) => {
                let left = self.fold(left, depth + 1)?;
                operator.apply(left, self.fold(right, depth + 1)?).ok()?
            }
            _ => return None,
        };
        // Keeping the result keeps the time linear.
        self[symbol].definition = Definition::Alias(Value::constant(constant));
        Some(constant.wrapping_add(value.addend))
    }

    /// The symbol, the one that it is just another name for, and so on.
    pub fn alias_chain(&self, symbol: SymbolId) -> impl Iterator<Item = &Entry<'a>> {
        let next = |entry: &&Entry| match entry.definition {
            Definition::Alias(Value {
                symbol: Some(original),
                addend: 0,
            }) => Some(&self[original]),
            _ => None,
        };
        std::iter::successors(Some(&self[symbol]), next).take(MAX_DEPTH as usize)
    }

    /// What follows the `@` in an operand such as `name@GOT+4`.
    pub fn modifier_of(&self, target: Target) -> Option<&'static Modifier> {
        if let Target::Symbol(used) = target
            && let Definition::Alias(value) = self[used].definition
            && let Definition::Relocated(_, modifier) = self[value.symbol?].definition
        {
            return Some(modifier);
        }
        None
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
                // A stub is needed only for a function that another file may provide.
                Definition::Relocated(
                    Value {
                        symbol: Some(function),
                        addend: 0,
                    },
                    modifier,
                ) if modifier.name == "PLT" && !self[function].can_be_interposed() => {
                    value.symbol = Some(function)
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

impl SymbolTable<'_> {
    /// If the text leaves them undefined, the name of a section stands for its start, and so does
    /// the name of its group.
    pub fn define_section_names(&mut self, id: SectionId, header: &Header) {
        let start = Definition::Label(
            id,
            Position {
                bytes: 0,
                fragments: 0,
            },
        );
        let is_free =
            |entry: &Entry| matches!(entry.definition, Definition::None) && entry.binding.is_none();
        if let Some(signature) = header.group
            && is_free(&self[signature])
            && self[signature].mention == Mention::Signature
        {
            self[signature].definition = start;
        }
        if let Some(&symbol) = self.names.get(header.name.as_bytes())
            && is_free(&self[symbol])
        {
            self[symbol].definition = start;
            self[symbol].mention = Mention::Section;
        }
    }

    /// Gives symbols the names that `.symver` asked for. A symbol of this file keeps its own name
    /// too, unless told otherwise; one of another file is just renamed.
    pub fn apply_versions(&mut self) -> Result<(), Fault> {
        for Version {
            symbol,
            mut name,
            is_renaming,
            statement,
        } in std::mem::take(&mut self.versions)
        {
            let is_defined = !matches!(self[symbol].definition, Definition::None);
            let at = name
                .iter()
                .position(|&byte| byte == b'@')
                .unwrap_or_default();
            let signs = name[at..].iter().take_while(|&&byte| byte == b'@').count();
            match (signs, is_defined) {
                // `@@@` means `@@` for a definition, and `@` for a reference.
                (3, _) => _ = name.drain(at..at + if is_defined { 1 } else { 2 }),
                (2, false) => {
                    return Err(Error(
                        "only a symbol of this file can have a default version".into(),
                    )
                    .at(statement));
                }
                _ => {}
            }
            if is_renaming || signs == 3 || !is_defined {
                self[symbol].name = name.into();
            } else {
                let alias = self.for_use(Value::of(symbol));
                self[alias].name = name.into();
                self[alias].binding = self[symbol].binding;
                self[alias].visibility = self[symbol].visibility;
            }
        }
        Ok(())
    }
}
