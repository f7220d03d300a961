//! Gathers the code, data and debugging information of one program, and writes them as an
//! object or as assembly text.

use std::collections::BTreeSet;

use anyhow::Result;
use l3_asm::{Encoded, FurtherFile, Section, SectionId, Unit};

use super::debug::{DebugInfo, Routine};
use super::regalloc::RegSet;
use super::x86::{self, Names, Statics, SymbolTable, Table};
use crate::lower::{Lowering, Origin};
use crate::options::{Emit, Options};
use crate::source::Source;
use crate::ssa::{Convention, FuncId, Function, Module};
use crate::timings::Timings;
use crate::tree::Program;

pub struct Object<'a> {
    program: &'a Program,
    source: &'a Source,
    options: &'a Options,
    timings: &'a Timings,
    symbols: SymbolTable<'a>,
    /// The indices of the source files that need a `struct source`.
    files: BTreeSet<usize>,
    sections: Vec<Contents>,
    statics: Statics,
    debug: Option<DebugInfo<'a>>,
}

/// A section, which is encoded at once unless it is wanted as text.
enum Contents {
    Items(Section),
    Bytes(Encoded),
}

/// The machine code of one function, not yet part of the object.
pub struct Code {
    text: Contents,
    table: Table,
    routine: Option<Routine>,
    files: BTreeSet<usize>,
    /// With the return address.
    pub frame_bytes: u32,
    pub clobbers: RegSet,
}

impl<'a> Object<'a> {
    pub fn new(
        program: &'a Program,
        source: &'a Source,
        options: &'a Options,
        timings: &'a Timings,
    ) -> Self {
        let file_of_main = program
            .entry
            .map(|main| source.file_index(program.functions[main].span));
        Self {
            program,
            source,
            options,
            timings,
            symbols: SymbolTable::new(options.target, source, file_of_main),
            files: BTreeSet::from([file_of_main.unwrap_or(0)]),
            sections: Vec::new(),
            statics: Statics::default(),
            debug: options
                .debug
                .then(|| DebugInfo::new(program, source, options)),
        }
    }

    /// Tells the debugging information where each function of a freshly lowered module came from.
    pub fn note_origins(&mut self, module: &Module, lowering: &Lowering, origins: &[Origin]) {
        if let Some(debug) = &mut self.debug {
            debug.add_origins(module, lowering, origins);
        }
    }

    /// Gives a symbol to everything in the module.
    pub fn declare(&mut self, module: &Module) -> Result<Names<'a>> {
        let names = self.symbols.declare(module);
        if let Some(debug) = &mut self.debug {
            debug.set_data_symbols(&names.data);
        }
        let is_error_hook = |function: &Function| {
            function.convention == Convention::C && function.name == "_l3_error"
        };
        if module.functions.items().iter().any(is_error_hook) {
            let shadow = x86::error_shadow_section(&mut self.symbols);
            self.add_sections([shadow])?;
        }
        Ok(names)
    }

    /// It changes nothing, so many threads may call it at once.
    pub fn generate(
        &self,
        id: FuncId,
        function: Function,
        module: &Module,
        names: &Names,
    ) -> Result<Code> {
        let mut generated = x86::generate(
            id,
            &function,
            &module.externals,
            names,
            self.options,
            self.timings,
        )?;
        let mut routine = None;
        if let Some(debug) = &self.debug {
            routine = Some(Routine::new(
                debug,
                function,
                &mut generated.text,
                generated.slots,
            ));
        }
        Ok(Code {
            text: self.contents(generated.text)?,
            table: generated.table,
            frame_bytes: generated.frame_bytes,
            clobbers: generated.clobbers,
            routine,
            files: generated.files,
        })
    }

    /// Adds a module's data, and the code of its functions in their order.
    pub fn add_module(
        &mut self,
        module: &Module,
        names: &Names,
        functions: Vec<Code>,
    ) -> Result<()> {
        self.statics.add_module(module, names);
        let mut tables = Vec::new();
        for (code, &table) in functions.into_iter().zip(names.tables.items()) {
            let text = self.next_section();
            tables.extend(code.table.into_section(&self.symbols, table, text));
            if let (Some(debug), Some(routine)) = (&mut self.debug, code.routine) {
                debug.add_routine(text, routine);
            }
            self.sections.push(code.text);
            self.files.extend(code.files);
        }
        self.add_sections(tables)
    }

    pub fn add_sections(&mut self, sections: impl IntoIterator<Item = Section>) -> Result<()> {
        for section in sections {
            self.sections.push(self.contents(section)?);
        }
        Ok(())
    }

    /// The bytes of the object file, or of the assembly text.
    pub fn finish(mut self) -> Result<Vec<u8>> {
        let statics = std::mem::take(&mut self.statics);
        self.add_sections(statics.into_sections(self.symbols.arch))?;
        for index in std::mem::take(&mut self.files) {
            let name = self.source.file_at(index).name();
            let ending = self.program.ending;
            self.add_sections(x86::source_sections(&self.symbols, index, name, ending))?;
        }
        let source_file = self.debug.as_ref().map(DebugInfo::source_file);
        if let Some(debug) = self.debug.take() {
            let sections = self
                .timings
                .time("dwarf", || debug.finish(self.next_section()))?;
            self.add_sections(sections)?;
        }
        let mut sections = Vec::new();
        let mut encoded = Vec::new();
        for contents in self.sections {
            match contents {
                Contents::Items(section) => sections.push(section),
                Contents::Bytes(bytes) => encoded.push(bytes),
            }
        }
        let mode = self.symbols.arch.mode;
        let symbols = self.symbols.symbols;
        let further = further_files(self.source);
        if self.options.emit == Emit::Asm {
            let unit = Unit {
                symbols,
                sections,
                source: source_file,
            };
            let lines = global_lines(self.source);
            let print = || l3_asm::print_for(mode, &unit, &lines, &further);
            return Ok(self.timings.time("print", print).into_bytes());
        }
        let write =
            || l3_asm::write_object_for(mode, &symbols, encoded, source_file.as_ref(), &further);
        Ok(self.timings.time("write object", write)?)
    }

    fn next_section(&self) -> SectionId {
        SectionId(self.sections.len() as u32)
    }

    fn contents(&self, section: Section) -> Result<Contents> {
        if self.options.emit == Emit::Asm {
            return Ok(Contents::Items(section));
        }
        let mode = self.symbols.arch.mode;
        let bytes = self
            .timings
            .time("encode", || l3_asm::encode_for(mode, &section))?;
        Ok(Contents::Bytes(bytes))
    }
}

/// The assembler counts lines through the files as the source map does, so its line markers hold
/// global lines.
fn further_files(source: &Source) -> Vec<FurtherFile> {
    let files = source.files().skip(1).map(|file| FurtherFile {
        name: file.name().into(),
        lines_before: file.lines_before(),
    });
    files.collect()
}

/// The text of each global line.
fn global_lines(source: &Source) -> Vec<&str> {
    let files = source.files();
    files.flat_map(|file| file.text().split('\n')).collect()
}
