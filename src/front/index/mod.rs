//! What an editor asks of a program: its symbols, where each is named, and its tokens.
//!
//! A front end makes an [`Index`] only when that is its [`Goal`](super::Goal), and after checking,
//! from what checking leaves behind. It declares the symbols and binds the names that it is sure
//! of. `builder` then binds every other name by its scope and the tokens around it, so names in
//! text with a syntax error are known too. `cursor` answers questions about a place, also from the
//! tokens, since the text at a cursor is seldom whole.

mod builder;
mod cursor;

use rustc_hash::FxHashMap;

pub(super) use builder::IndexBuilder;
pub use cursor::{Class, Expected};

use super::syntax::{Lexicon, Token};
use crate::library;
use crate::source::{Edit, Span};
use crate::support::{Arena, id};

id!(SymbolId, "symbol");
id!(
    /// Stands for a struct or a record type, which need not have a name.
    RecordKey,
    "record"
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SymbolKind {
    Variable,
    Parameter,
    Function,
    Struct,
    Field,
    /// A typedef, or PREV's `typ`.
    Type,
}

pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// On one line, as its language writes it.
    pub declaration: String,
    pub origin: Origin,
    /// The function or the record that it is a part of.
    pub parent: Option<SymbolId>,
    /// Each clause as an annotation.
    pub contract: Vec<String>,
    /// What a function of a library does, as the rest of a sentence that starts with its name.
    pub description: Option<&'static str>,
    /// Why it must keep its name, if it must.
    pub name_is_fixed: Option<&'static str>,
    /// Where it can be named. `None` means anywhere.
    pub(super) scope: Option<Span>,
    /// The record that its type, or its result, leads to through any pointers and arrays.
    pub(super) record: Option<RecordKey>,
}

pub enum Origin {
    /// Its definition, or else its first declaration.
    Source { name: Span, whole: Span },
    /// A function of a library that no file declares, with the edit that would, if one is needed.
    Library(Option<Edit>),
}

#[derive(Clone, Copy)]
pub struct Occurrence {
    pub span: Span,
    pub symbol: SymbolId,
    pub is_declaration: bool,
}

pub struct Index {
    pub symbols: Arena<SymbolId, Symbol>,
    lexicon: &'static Lexicon,
    /// Of all the files, in the order of their offsets.
    tokens: Vec<Token>,
    /// For each token that is a name, what it means, and whether it declares that.
    meanings: Vec<Option<(SymbolId, bool)>>,
    /// For each bracket, the position of the one that matches it.
    partners: Vec<Option<usize>>,
    fields: FxHashMap<RecordKey, Vec<SymbolId>>,
    /// The symbols of each name, except fields. They are in the order in which their scopes start.
    by_name: FxHashMap<String, Vec<SymbolId>>,
}

impl Symbol {
    pub(super) fn new(name: &str, kind: SymbolKind, declaration: &str, origin: Origin) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            declaration: Vec::from_iter(declaration.split_whitespace()).join(" "),
            origin,
            parent: None,
            contract: Vec::new(),
            description: None,
            name_is_fixed: None,
            scope: None,
            record: None,
        }
    }

    /// A function of the library of L3 or PREV, which `import` would declare.
    pub(super) fn of_library(function: &library::Function, import: Option<Edit>) -> Self {
        let declaration = function.native_declaration();
        Self {
            description: Some(function.description),
            ..Self::new(
                function.name,
                SymbolKind::Function,
                &declaration,
                Origin::Library(import),
            )
        }
    }

    /// Where its definition names it.
    pub fn definition(&self) -> Option<Span> {
        match self.origin {
            Origin::Source { name, .. } => Some(name),
            Origin::Library(_) => None,
        }
    }

    fn is_visible_at(&self, offset: u32) -> bool {
        self.scope
            .is_none_or(|scope| (scope.start..=scope.end).contains(&offset))
    }
}

impl Index {
    /// In the order of the text.
    pub fn occurrences(&self) -> impl Iterator<Item = Occurrence> {
        (0..self.tokens.len()).filter_map(|position| self.occurrence(position))
    }

    fn occurrence(&self, position: usize) -> Option<Occurrence> {
        let (symbol, is_declaration) = (*self.meanings.get(position)?)?;
        Some(Occurrence {
            span: self.tokens[position].span,
            symbol,
            is_declaration,
        })
    }

    pub fn keywords(&self) -> impl Iterator<Item = &'static str> {
        self.lexicon.keywords.split_ascii_whitespace()
    }

    /// A symbol that has this name already, and that could clash with `id`, hide it or be hidden by
    /// it if `id` took the name.
    pub fn rival(&self, id: SymbolId, name: &str) -> Option<&Symbol> {
        let symbol = &self.symbols[id];
        let rivals = match symbol.kind {
            SymbolKind::Field => self.fields.values().find(|fields| fields.contains(&id)),
            _ => self.by_name.get(name),
        };
        let mut rivals = rivals?.iter().map(|&rival| &self.symbols[rival]);
        rivals.find(|rival| {
            let overlaps = match (symbol.scope, rival.scope) {
                (Some(a), Some(b)) => a.start < b.end && b.start < a.end,
                _ => true,
            };
            let is_struct = |symbol: &Symbol| symbol.kind == SymbolKind::Struct;
            let is_in_program = !matches!(rival.origin, Origin::Library(Some(_)));
            rival.name == name && is_in_program && overlaps && is_struct(rival) == is_struct(symbol)
        })
    }
}
