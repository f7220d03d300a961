//! What `-g` adds to an object: DWARF 5's description of functions, variables and types, and the
//! runtime's table of calls.
//!
//! [`DebugInfo`] gathers facts as the program is compiled. As each function is emitted, `labels`
//! puts a label wherever an address will be needed. At the end, `entries` builds the tree of
//! debugging information entries (with `scopes` and `types`), `sections` has gimli serialise it,
//! and `calls` writes the table. At `-O0`, `int f(int n) { int k = n; return k; }` becomes:
//!
//! ```text
//! DW_TAG_compile_unit
//!     DW_TAG_subprogram f                 DW_AT_frame_base: DW_OP_call_frame_cfa
//!         DW_TAG_formal_parameter n       DW_AT_location: DW_OP_fbreg ...
//!         DW_TAG_lexical_block
//!             DW_TAG_variable k           DW_AT_location: DW_OP_fbreg ...
//!     DW_TAG_base_type int
//! ```
//!
//! Everything here refers to code only through labels, so it leaves the code as it is and stays
//! true in assembly text. The assembler makes the line and unwind tables itself, from markers in
//! the code.
//!
//! A debugger is shown only what the user can read: see `visibility`.
//!
//! Known weaknesses: there are no location lists, so only unoptimised code has variables. The code
//! of a lexical block is found by its lines, so blocks that share a line overlap.

mod calls;
mod entries;
mod labels;
mod scopes;
mod sections;
mod types;
mod visibility;

use anyhow::Result;
use l3_asm::{Section, SectionId, SourceFile, SymbolId};
use rustc_hash::FxHashMap;

use super::x86::Arch;
use crate::lower::{Lowering, Origin, Storage};
use crate::options::Options;
use crate::source::Source;
use crate::ssa::{Convention, DataId, Function, InlinedCall, Module, Op, Slot};
use crate::support::Arena;
use crate::target::Target;
use crate::tree::{FunctionId, Program, VariableId};
use labels::CodeLabels;
use visibility::Visibility;

/// `DW_AT_comp_dir`. A full path would make the output depend on where it is built.
const COMPILATION_DIRECTORY: &str = ".";

/// One compiled function: a concrete subprogram, in DWARF's terms.
pub struct Routine {
    symbol: String,
    convention: Convention,
    labels: CodeLabels,
    inlined_calls: Vec<InlinedCall>,
    /// The offset of each slot in use from the canonical frame address.
    slots: Arena<Slot, Option<i32>>,
}

impl Routine {
    /// Adds labels to the function's code, and turns the keys in its line markers into lines.
    pub fn new(
        info: &DebugInfo,
        function: Function,
        text: &mut Section,
        slots: Arena<Slot, Option<i32>>,
    ) -> Self {
        let visibility = Visibility::new(info, &function.positions);
        Self {
            labels: CodeLabels::insert(text, &visibility, info.target),
            inlined_calls: visibility.inlined_calls(),
            symbol: function.name,
            convention: function.convention,
            slots,
        }
    }
}

/// Gathers what is known of a program as it is compiled.
pub struct DebugInfo<'a> {
    program: &'a Program,
    source: &'a Source,
    target: Target,
    /// False for optimised code, since the optimiser does not keep track of variables.
    has_variables: bool,
    /// The source function of each SSA function, by symbol. An adapter from the C convention and
    /// a dispatcher of function pointers have none.
    functions: FxHashMap<String, FunctionId>,
    /// The variables of each SSA function, also by symbol, since a source function may be compiled
    /// twice.
    locals: FxHashMap<String, Vec<(VariableId, Storage)>>,
    /// The variables in static memory, which other functions may use too.
    statics: FxHashMap<VariableId, Storage>,
    data_symbols: Arena<DataId, SymbolId>,
    routines: Vec<(SectionId, Routine)>,
}

impl<'a> DebugInfo<'a> {
    pub fn new(program: &'a Program, source: &'a Source, options: &Options) -> Self {
        Self {
            program,
            source,
            target: options.target,
            has_variables: !options.optimise,
            functions: FxHashMap::default(),
            locals: FxHashMap::default(),
            statics: FxHashMap::default(),
            data_symbols: Arena::default(),
            routines: Vec::new(),
        }
    }

    fn arch(&self) -> &'static Arch {
        Arch::of(self.target)
    }

    /// Takes note of a module before the optimiser drops and renumbers its functions.
    pub fn add_origins(&mut self, module: &Module, lowering: &Lowering, origins: &[Origin]) {
        for (function, origin) in module.functions.items().iter().zip(origins) {
            if let Some(id) = origin.function {
                self.functions.insert(function.name.clone(), id);
            }
            if self.has_variables {
                self.add_locals(&function.name, &origin.variables);
            }
        }
        if self.has_variables {
            self.add_globals(lowering);
        }
    }

    fn add_locals(&mut self, symbol: &str, variables: &[(VariableId, Storage)]) {
        self.locals.insert(symbol.into(), variables.into());
        for &(variable, storage) in variables {
            if matches!(storage.address, Op::DataAddress(_)) {
                self.statics.insert(variable, storage);
            }
        }
    }

    fn add_globals(&mut self, lowering: &Lowering) {
        for &(global, _) in &self.program.globals {
            if let Some(data) = lowering.static_data(global) {
                let storage = Storage {
                    address: Op::DataAddress(data),
                    indirect: false,
                };
                self.statics.insert(global, storage);
            }
        }
    }

    /// Only variables need these. Code that has variables is one module, so one set is enough.
    pub fn set_data_symbols(&mut self, data: &Arena<DataId, SymbolId>) {
        self.data_symbols = data.clone();
    }

    pub fn add_routine(&mut self, section: SectionId, routine: Routine) {
        self.routines.push((section, routine));
    }

    pub fn source_file(&self) -> SourceFile {
        SourceFile {
            name: self.source.name().into(),
            directory: COMPILATION_DIRECTORY.into(),
        }
    }

    /// Gives the sections to add to the unit, the first of which will have the id `first`.
    pub fn finish(&self, first: SectionId) -> Result<Vec<Section>> {
        let mut sections = calls::sections(self, first);
        let (dwarf, addresses) = entries::build(self);
        let first_of_dwarf = SectionId(first.0 + sections.len() as u32);
        sections.extend(sections::write(dwarf, &addresses, first_of_dwarf)?);
        Ok(sections)
    }
}
