//! What `-g` adds to an object: DWARF's account of functions, variables and types, and the runtime's table of calls.
//!
//! The assembler makes the line and unwind tables itself, from markers in the code. All that is made here refers to
//! code only through labels, so it leaves the code as it is and stays true in assembly text.

mod calls;
mod entries;
mod landmarks;
mod scopes;
mod sections;
mod types;

use anyhow::Result;
use l3_asm::{Section, SectionId, SourceFile, SymbolId};
use rustc_hash::FxHashMap;

use crate::lower::{Lowering, Origin, Storage};
use crate::source::Source;
use crate::ssa::{Convention, DataId, Function, InlinedCall, Module, Op, Slot};
use crate::support::Arena;
use crate::tree::{FunctionId, Program, VariableId};
use landmarks::Landmarks;

/// The folder that a source's name is taken to start from. Its full path would make the output depend on where it is.
const DIRECTORY: &str = ".";

/// One compiled function.
pub struct Routine {
    symbol: String,
    follows_c: bool,
    landmarks: Landmarks,
    inlined: Vec<InlinedCall>,
    /// From the canonical frame address.
    slots: Arena<Slot, Option<i32>>,
}

impl Routine {
    /// Adds labels to the function's code.
    pub fn new(function: Function, text: &mut Section, slots: Arena<Slot, Option<i32>>) -> Self {
        Self {
            landmarks: Landmarks::place(text, &function.positions),
            symbol: function.name,
            follows_c: function.convention == Convention::C,
            inlined: function.positions.calls,
            slots,
        }
    }
}

/// Gathers what is known of a program as it is compiled.
pub struct DebugInfo<'a> {
    program: &'a Program,
    source: &'a Source,
    /// The optimiser does not keep track of variables.
    has_variables: bool,
    /// The source of each SSA function, by name. An adapter from the C convention has none.
    functions: FxHashMap<String, FunctionId>,
    /// A function may be compiled twice, and then its variables have two homes; so these go by its name too.
    locals: FxHashMap<String, Vec<(VariableId, Storage)>>,
    statics: FxHashMap<VariableId, Storage>,
    data: Arena<DataId, SymbolId>,
    routines: Vec<(SectionId, Routine)>,
}

impl<'a> DebugInfo<'a> {
    pub fn new(program: &'a Program, source: &'a Source, is_optimised: bool) -> Self {
        let (functions, locals, statics, data, routines) = Default::default();
        Self {
            program,
            source,
            has_variables: !is_optimised,
            functions,
            locals,
            statics,
            data,
            routines,
        }
    }

    /// Takes note of a module before the optimiser drops and renumbers its functions.
    pub fn add_origins(&mut self, module: &Module, lowering: &Lowering, origins: &[Origin]) {
        for (Function { name, .. }, origin) in module.functions.items().iter().zip(origins) {
            self.functions
                .extend(origin.function.map(|function| (name.clone(), function)));
            if self.has_variables {
                self.locals.insert(name.clone(), origin.variables.clone());
                self.statics.extend(
                    origin
                        .variables
                        .iter()
                        .filter(|entry| matches!(entry.1.home, Op::DataAddress(_)))
                        .copied(),
                );
            }
        }
        for &(global, _) in self.program.globals.iter().filter(|_| self.has_variables) {
            let storage = lowering.static_home(global).map(|data| Storage {
                home: Op::DataAddress(data),
                indirect: false,
            });
            self.statics
                .extend(storage.map(|storage| (global, storage)));
        }
    }

    /// Unoptimised code is one module, so there is only one set of these that matters.
    pub fn set_data_symbols(&mut self, data: &Arena<DataId, SymbolId>) {
        self.data = data.clone();
    }

    pub fn add_routine(&mut self, section: SectionId, routine: Routine) {
        self.routines.push((section, routine));
    }

    pub fn source_file(&self) -> SourceFile {
        SourceFile {
            name: self.source.name().into(),
            directory: DIRECTORY.into(),
        }
    }

    /// Gives the sections to add to the unit, the first of which will have the id `first`.
    pub fn finish(&self, first: SectionId) -> Result<Vec<Section>> {
        let mut sections = calls::sections(self, first);
        let (dwarf, addresses) = entries::describe(self);
        sections.extend(sections::write(
            dwarf,
            &addresses,
            SectionId(first.0 + sections.len() as u32),
        )?);
        Ok(sections)
    }
}
