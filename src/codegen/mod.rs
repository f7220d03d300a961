//! From a checked program to an object file, assembly text or IR text.
//!
//! The optimiser is at its best when it sees every call. So `main` gets a *world* of its own, with private copies of
//! the functions that it reaches, and the functions that other files may call make a second world. The two share no
//! data but what passes through C. Unoptimised code gains nothing from that, and is one world.

mod debug;
mod x86;

use anyhow::Result;
use l3_asm::{Encoded, Label, Section, SectionId, Unit};

use crate::lower::{self, Lowering, World};
use crate::opt::{self, Optimiser};
use crate::source::Source;
use crate::ssa::{self, FuncId, Function, Module, map_functions};
use crate::timings::Timings;
use crate::tree::Program;
use debug::{DebugInfo, Routine};
use x86::{Names, SymbolTable};

/// Threads take longer to start than a smaller program takes to compile.
const LEAST_PARALLEL_EXPRESSIONS: usize = 3000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Emit {
    Object,
    Assembly,
    Ir,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub emit: Emit,
    pub optimise: bool,
    pub debug: bool,
    /// Whether other files may call the program's functions.
    pub exports: bool,
    /// Whether to check the SSA after every pass, and the register allocation.
    pub verify: bool,
    pub remarks: bool,
}

pub struct Output {
    pub bytes: Vec<u8>,
    /// A line each, in the order of the source.
    pub remarks: String,
}

pub fn compile(
    program: &Program,
    source: &Source,
    options: &Options,
    timings: &Timings,
) -> Result<Output> {
    let parallel = program.exprs.len() >= LEAST_PARALLEL_EXPRESSIONS && program.functions.len() > 1;
    let mut job = Job {
        options,
        timings,
        parallel,
        table: SymbolTable::new(program.entry.is_some()),
        pieces: Vec::new(),
        remarks: Vec::new(),
        debug: options
            .debug
            .then(|| DebugInfo::new(program, source, options.optimise)),
    };
    let mut ir = String::new();
    for world in worlds(program, options) {
        let (module, lowering) =
            timings.time("analyse memory", || lower::prepare(program, source, world));
        ir += &job.compile_world(module, &lowering)?;
    }
    let remarks = opt::render_remarks(std::mem::take(&mut job.remarks), program, source);
    let bytes = if options.emit == Emit::Ir {
        ir.into_bytes()
    } else {
        job.finish(program, source)?
    };
    Ok(Output { bytes, remarks })
}

fn worlds(program: &Program, options: &Options) -> Vec<World> {
    let exports = options.exports
        && program
            .functions
            .items()
            .iter()
            .any(|function| function.exported);
    let suffix = if exports { ".local" } else { "" };
    let main = World {
        main: true,
        exports: false,
        plain_data: !options.optimise,
        suffix,
    };
    match (exports, options.optimise) {
        (true, true) => vec![
            main,
            World {
                main: false,
                exports,
                suffix: ".shared",
                ..main
            },
        ],
        _ => vec![World { exports, ..main }],
    }
}

/// A section, encoded at once unless it is wanted as text.
enum Piece {
    Items(Section),
    Bytes(Encoded),
}

struct Job<'a> {
    options: &'a Options,
    timings: &'a Timings,
    parallel: bool,
    table: SymbolTable,
    pieces: Vec<Piece>,
    remarks: Vec<opt::Remark>,
    debug: Option<DebugInfo<'a>>,
}

/// One function, through the back end.
struct Compiled {
    text: Piece,
    table: Vec<Label>,
    remarks: Vec<opt::Remark>,
    routine: Option<Routine>,
}

impl Job<'_> {
    /// Gives the IR's text, if that is what is wanted.
    fn compile_world(&mut self, mut module: Module, lowering: &Lowering) -> Result<String> {
        let (timings, parallel) = (self.timings, self.parallel);
        let fill =
            |id, function: &mut Function| timings.time("lower", || lowering.fill(id, function));
        // If nothing needs all the functions at once, each goes the whole way alone, while its memory is warm.
        let needs_all =
            self.options.optimise || self.options.debug || self.options.emit == Emit::Ir;
        if needs_all {
            let origins = map_functions(&mut module.functions, parallel, fill);
            self.debug
                .iter_mut()
                .for_each(|debug| debug.add_origins(&module, lowering, &origins));
        }
        let mut optimiser = Optimiser::new(self.options.verify, self.parallel, self.timings);
        if self.options.optimise {
            optimiser.optimise_program(&mut module)?;
        }
        if self.options.emit == Emit::Ir {
            for id in module.functions.ids() {
                let remarks = self.refine(id, &mut module.functions[id], &optimiser)?;
                self.remarks.extend(remarks);
            }
            return Ok(module.to_string());
        }
        let names = self.table.declare(&module);
        self.debug
            .iter_mut()
            .for_each(|debug| debug.set_data_symbols(&names.data));
        let compiled = map_functions(
            &mut std::mem::take(&mut module.functions),
            parallel,
            |id, function| {
                if !needs_all {
                    fill(id, function);
                }
                self.compile_function(id, std::mem::take(function), &module, &names, &optimiser)
            },
        );
        let mut others = Vec::from_iter(x86::data_sections(&module, &names));
        for (compiled, &table) in compiled.into_iter().zip(names.tables.items()) {
            let (compiled, text) = (compiled?, self.next_section());
            if !compiled.table.is_empty() {
                others.push(x86::table_section(
                    &self.table.symbols,
                    table,
                    text,
                    &compiled.table,
                ));
            }
            if let (Some(debug), Some(routine)) = (&mut self.debug, compiled.routine) {
                debug.add_routine(text, routine);
            }
            self.pieces.push(compiled.text);
            self.remarks.extend(compiled.remarks);
        }
        self.add_sections(others).map(|()| String::new())
    }

    fn refine(
        &self,
        id: FuncId,
        function: &mut Function,
        optimiser: &Optimiser,
    ) -> Result<Vec<opt::Remark>> {
        if self.options.optimise {
            optimiser.optimise_function(id, function)?;
        } else if self.options.verify {
            ssa::verify(function)?;
        }
        Ok(if self.options.remarks {
            opt::remarks(function)
        } else {
            Vec::new()
        })
    }

    fn compile_function(
        &self,
        id: FuncId,
        mut function: Function,
        module: &Module,
        names: &Names,
        optimiser: &Optimiser,
    ) -> Result<Compiled> {
        let remarks = self.refine(id, &mut function, optimiser)?;
        let Options {
            optimise,
            debug,
            verify,
            emit,
            ..
        } = *self.options;
        let options = x86::Options {
            optimise,
            lines: debug || emit == Emit::Assembly,
            unwinding: debug,
            verify,
        };
        let mut generated = x86::generate(
            id,
            &function,
            &module.externals,
            names,
            options,
            self.timings,
        )?;
        let routine = debug.then(|| Routine::new(function, &mut generated.text, generated.slots));
        Ok(Compiled {
            text: self.piece(generated.text)?,
            table: generated.table,
            remarks,
            routine,
        })
    }

    fn next_section(&self) -> SectionId {
        SectionId(self.pieces.len() as u32)
    }

    fn piece(&self, section: Section) -> Result<Piece> {
        Ok(match self.options.emit {
            Emit::Assembly => Piece::Items(section),
            _ => Piece::Bytes(self.timings.time("encode", || l3_asm::encode(&section))?),
        })
    }

    fn add_sections(&mut self, sections: impl IntoIterator<Item = Section>) -> Result<()> {
        for section in sections {
            self.pieces.push(self.piece(section)?);
        }
        Ok(())
    }

    fn finish(mut self, program: &Program, source: &Source) -> Result<Vec<u8>> {
        self.add_sections(x86::source_sections(
            &self.table.runtime,
            source.name(),
            program.ending,
        ))?;
        let file = self.debug.as_ref().map(DebugInfo::source_file);
        if let Some(debug) = self.debug.take() {
            self.add_sections(
                self.timings
                    .time("describe for -g", || debug.finish(self.next_section()))?,
            )?;
        }
        let (mut sections, mut encoded) = (Vec::new(), Vec::new());
        for piece in self.pieces {
            match piece {
                Piece::Items(section) => sections.push(section),
                Piece::Bytes(bytes) => encoded.push(bytes),
            }
        }
        let symbols = self.table.symbols;
        if self.options.emit == Emit::Object {
            return Ok(self.timings.time("write object", || {
                l3_asm::write_object(&symbols, encoded, file.as_ref())
            })?);
        }
        let lines: Vec<&str> = source.text().lines().collect();
        Ok(self
            .timings
            .time("print", || {
                l3_asm::print(
                    &Unit {
                        symbols,
                        sections,
                        source: file,
                    },
                    &lines,
                )
            })
            .into_bytes())
    }
}
