//! The symbols that compiled code refers to. docs/runtime-interface.md describes the runtime's.

use l3_asm::{Binding, SymbolId, SymbolKind, Symbols};
use rustc_hash::FxHashMap;

use super::Arch;
use crate::codegen::regalloc::RegSet;
use crate::source::Source;
use crate::ssa::{Convention, DataId, ExternalId, FuncId, MapId, Module};
use crate::support::Arena;
use crate::target::Target;

#[derive(Clone, Copy)]
pub struct Runtime {
    pub fault: SymbolId,
    pub allocate: SymbolId,
    pub free_lists: SymbolId,
    pub refill: SymbolId,
    pub allocate_layout: SymbolId,
    pub refill_layout: SymbolId,
    pub call_site: SymbolId,
    pub divide_long: SymbolId,
    pub remainder_long: SymbolId,
    pub zero: SymbolId,
    pub copy: SymbolId,
}

/// What tells the runtime in which source file an error is.
#[derive(Clone, Copy)]
pub struct FileSymbols {
    /// The file's `struct source`.
    pub source: SymbolId,
    /// The file's trampoline to `l3.fault`, which passes it `source`.
    pub fail: SymbolId,
}

/// The symbols of one module.
pub struct Names<'a> {
    pub arch: &'static Arch,
    pub runtime: Runtime,
    pub source: &'a Source,
    files: Vec<FileSymbols>,
    pub functions: Arena<FuncId, SymbolId>,
    /// The registers that a call of each function may change: all, until it has been compiled.
    pub clobbers: Arena<FuncId, RegSet>,
    /// For each function, its constants and jump tables.
    pub tables: Arena<FuncId, SymbolId>,
    pub externals: Arena<ExternalId, SymbolId>,
    pub data: Arena<DataId, SymbolId>,
    /// The `struct layout` of each pointer map.
    pub layouts: Arena<MapId, SymbolId>,
}

impl Names<'_> {
    /// The file and the line that the runtime is to report for a global line.
    pub fn site(&self, global_line: u32) -> (FileSymbols, u32) {
        let place = self.source.file_line(global_line);
        (self.files[place.file], place.line)
    }
}

/// The symbols of one object file, which may hold several modules.
pub struct SymbolTable<'a> {
    pub arch: &'static Arch,
    pub symbols: Symbols,
    pub runtime: Runtime,
    source: &'a Source,
    /// For each of the source's files.
    pub files: Vec<FileSymbols>,
    externals: FxHashMap<String, SymbolId>,
    layouts: usize,
}

impl<'a> SymbolTable<'a> {
    /// `file_of_main` is the index of the file that defines the program's entry, if one does.
    pub fn new(target: Target, source: &'a Source, file_of_main: Option<usize>) -> Self {
        let mut symbols = Symbols::default();
        let mut files = Vec::new();
        for index in 0..source.files().count() {
            let suffix = file_suffix(index);
            let (name, binding) = if file_of_main == Some(index) {
                ("l3.main_source".into(), Binding::Global)
            } else {
                (format!("l3.source{suffix}"), Binding::Local)
            };
            let source = symbols.add(name, binding, SymbolKind::Object);
            let fail = symbols.add(
                format!("l3.fail{suffix}"),
                Binding::Local,
                SymbolKind::Function,
            );
            files.push(FileSymbols { source, fail });
        }
        let mut import = |name: &str| symbols.add(name, Binding::Global, SymbolKind::Function);
        let runtime = Runtime {
            fault: import("l3.fault"),
            allocate: import("l3.allocate"),
            free_lists: import("l3.free_lists"),
            refill: import("l3.refill"),
            allocate_layout: import("l3.allocate_layout"),
            refill_layout: import("l3.refill_layout"),
            call_site: import("l3.call_site"),
            divide_long: import("l3.divide_long"),
            remainder_long: import("l3.remainder_long"),
            zero: import("l3.zero"),
            copy: import("l3.copy"),
        };
        Self {
            arch: Arch::of(target),
            symbols,
            runtime,
            source,
            files,
            externals: FxHashMap::default(),
            layouts: 0,
        }
    }

    /// Adds the symbols of a module.
    pub fn declare(&mut self, module: &Module) -> Names<'a> {
        let mut names = Names {
            arch: self.arch,
            runtime: self.runtime,
            source: self.source,
            files: self.files.clone(),
            functions: Arena::default(),
            clobbers: Arena::filled(module.functions.len(), self.arch.registers.all()),
            tables: Arena::default(),
            externals: Arena::default(),
            data: Arena::default(),
            layouts: Arena::default(),
        };
        for function in module.functions.items() {
            let binding = if function.convention == Convention::C {
                Binding::Protected
            } else {
                Binding::Local
            };
            let symbol = self
                .symbols
                .add(&function.name, binding, SymbolKind::Function);
            names.functions.push(symbol);
        }
        for function in module.functions.items() {
            names
                .tables
                .push(self.local_object(format!("{}.table", function.name)));
        }
        for data in module.data.items() {
            names.data.push(self.local_object(data.name.clone()));
        }
        for _ in module.pointer_maps.items() {
            names
                .layouts
                .push(self.local_object(format!("l3.layout{}", self.layouts)));
            self.layouts += 1;
        }
        for external in module.externals.items() {
            names.externals.push(self.external(&external.symbol));
        }
        names
    }

    fn local_object(&mut self, name: String) -> SymbolId {
        self.symbols.add(name, Binding::Local, SymbolKind::Object)
    }

    /// The modules of one object file share their imports.
    fn external(&mut self, name: &str) -> SymbolId {
        if let Some(&symbol) = self.externals.get(name) {
            return symbol;
        }
        let symbol = self
            .symbols
            .add(name, Binding::Global, SymbolKind::Function);
        self.externals.insert(name.into(), symbol);
        symbol
    }
}

/// What keeps the symbols and sections of one source file apart from those of the others.
pub fn file_suffix(index: usize) -> String {
    match index {
        0 => String::new(),
        _ => format!(".{index}"),
    }
}
