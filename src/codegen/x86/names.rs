//! The symbols that compiled code refers to. docs/runtime-interface.md describes the runtime's.

use l3_asm::{Binding, SymbolId, SymbolKind, Symbols};
use rustc_hash::FxHashMap;

use crate::ssa::{Convention, DataId, ExternalId, FuncId, Module};
use crate::support::Arena;

#[derive(Clone, Copy)]
pub struct Runtime {
    /// This file's `struct source`.
    pub source: SymbolId,
    /// This file's way into `fault`, which supplies `source`.
    pub fail: SymbolId,
    pub fault: SymbolId,
    pub allocate: SymbolId,
    pub free_lists: SymbolId,
    pub refill: SymbolId,
    pub call_site: SymbolId,
    pub divide_long: SymbolId,
    pub remainder_long: SymbolId,
    pub zero: SymbolId,
    pub copy: SymbolId,
}

/// The symbols of one module.
pub struct Names {
    pub runtime: Runtime,
    pub functions: Arena<FuncId, SymbolId>,
    /// For each function, its jump tables.
    pub tables: Arena<FuncId, SymbolId>,
    pub externals: Arena<ExternalId, SymbolId>,
    pub data: Arena<DataId, SymbolId>,
}

/// The symbols of one object file, which may hold several modules.
pub struct SymbolTable {
    pub symbols: Symbols,
    pub runtime: Runtime,
    externals: FxHashMap<String, SymbolId>,
}

impl SymbolTable {
    pub fn new(defines_main: bool) -> Self {
        let mut symbols = Symbols::default();
        let (name, binding) = if defines_main {
            ("l3.main_source", Binding::Global)
        } else {
            ("l3.source", Binding::Local)
        };
        let source = symbols.add(name, binding, SymbolKind::Object);
        let fail = symbols.add("l3.fail", Binding::Local, SymbolKind::Function);
        let mut import = |name: &str| symbols.add(name, Binding::Global, SymbolKind::Function);
        let runtime = Runtime {
            source,
            fail,
            fault: import("l3.fault"),
            allocate: import("l3.allocate"),
            free_lists: import("l3.free_lists"),
            refill: import("l3.refill"),
            call_site: import("l3.call_site"),
            divide_long: import("l3.divide_long"),
            remainder_long: import("l3.remainder_long"),
            zero: import("l3.zero"),
            copy: import("l3.copy"),
        };
        Self {
            symbols,
            runtime,
            externals: FxHashMap::default(),
        }
    }

    pub fn declare(&mut self, module: &Module) -> Names {
        let symbols = &mut self.symbols;
        let functions = module.functions.items().iter().map(|function| {
            let binding = if function.convention == Convention::C {
                Binding::Protected
            } else {
                Binding::Local
            };
            symbols.add(&function.name, binding, SymbolKind::Function)
        });
        let functions = functions.collect();
        let mut local = |name: String| symbols.add(name, Binding::Local, SymbolKind::Object);
        let tables = module
            .functions
            .items()
            .iter()
            .map(|function| local(format!("{}.table", function.name)))
            .collect();
        let data = module
            .data
            .items()
            .iter()
            .map(|data| local(data.name.clone()))
            .collect();
        let externals = module.externals.items().iter().map(|external| {
            let import = || symbols.add(&external.symbol, Binding::Global, SymbolKind::Function);
            *self
                .externals
                .entry(external.symbol.clone())
                .or_insert_with(import)
        });
        Names {
            runtime: self.runtime,
            functions,
            tables,
            externals: externals.collect(),
            data,
        }
    }
}
