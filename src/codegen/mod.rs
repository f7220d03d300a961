//! The back end: from a checked program to an object file, assembly text or IR text.
//! `Backend::compile_world` is the pipeline.
//!
//! The optimiser is at its best when it sees every call. So `main` gets a *world* of its own, with
//! private copies of the functions that it reaches, and the functions that other files may call
//! make a second world. The two share no data but what passes through C. Unoptimised code gains
//! nothing from that, and is one world.

mod debug;
mod object;
mod regalloc;
mod stack;
mod waves;
mod x86;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use l3_asm::Section;

use crate::lower::{self, World};
use crate::opt::{self, PassManager, PassObserver, Remark};
use crate::options::{Emit, Options};
use crate::source::Source;
use crate::ssa::{FuncId, Function, Module, map_functions};
use crate::support::Arena;
use crate::timings::Timings;
use crate::tree::Program;
use object::{Code, Object};
use stack::Restraints;
use x86::Names;

/// Threads take longer to start than a smaller program takes to compile.
const MIN_PARALLEL_EXPRESSIONS: usize = 3000;

/// One source file to compile.
pub struct Job<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    /// Whether other files may call the program's functions.
    pub exports: bool,
    /// Further sections for the object, which refer to no symbol.
    pub annotations: &'a [Section],
}

pub struct Output {
    pub bytes: Vec<u8>,
    /// A line each, in the order of the source.
    pub remarks: String,
}

pub fn compile(job: &Job, options: &Options, timings: &Timings) -> Result<Output> {
    compile_observed(job, options, timings, None)
}

/// An observer sees the functions one at a time, and always in the same order.
pub fn compile_observed(
    job: &Job,
    options: &Options,
    timings: &Timings,
    observer: Option<&dyn PassObserver>,
) -> Result<Output> {
    let mut restraints = Restraints::default();
    // Seldom more than one round, and never more than two for each function: see `stack`.
    loop {
        let mut backend = Backend::new(job, options, &restraints, timings, observer);
        for world in worlds(job, options) {
            backend.compile_world(world)?;
        }
        if backend.stack.oversized.is_empty() {
            return backend.finish();
        }
        let oversized = backend.stack.oversized;
        restraints.extend(oversized);
    }
}

fn worlds(job: &Job, options: &Options) -> Vec<World> {
    let functions = job.program.functions.items();
    let exports = job.exports && functions.iter().any(|function| function.exported);
    let private = World {
        target: options.target,
        main: true,
        exports: false,
        is_linked_alone: !job.exports,
        plain_data: !options.optimise,
        suffix: if exports { ".local" } else { "" },
    };
    if exports && options.optimise {
        let shared = World {
            main: false,
            exports,
            suffix: ".shared",
            ..private
        };
        vec![private, shared]
    } else {
        vec![World { exports, ..private }]
    }
}

struct Backend<'a> {
    job: &'a Job<'a>,
    options: &'a Options,
    timings: &'a Timings,
    restraints: &'a Restraints,
    observer: Option<&'a dyn PassObserver>,
    parallel: bool,
    object: Object<'a>,
    stack: stack::Request,
    /// For `--emit ir`.
    ir: String,
    remarks: Vec<Remark>,
}

/// One function, through the back end.
struct Compiled {
    code: Code,
    remarks: Vec<Remark>,
    stack: Option<stack::Usage>,
}

impl<'a> Backend<'a> {
    fn new(
        job: &'a Job,
        options: &'a Options,
        restraints: &'a Restraints,
        timings: &'a Timings,
        observer: Option<&'a dyn PassObserver>,
    ) -> Self {
        let is_large = job.program.exprs.len() >= MIN_PARALLEL_EXPRESSIONS;
        Self {
            job,
            options,
            timings,
            // Dumps must come in the same order every time.
            parallel: is_large
                && job.program.functions.len() > 1
                && options.dump.is_empty()
                && observer.is_none(),
            observer,
            object: Object::new(job.program, job.source, options, timings),
            restraints,
            stack: stack::Request::default(),
            ir: String::new(),
            remarks: Vec::new(),
        }
    }

    /// Lowers, optimises and generates code.
    fn compile_world(&mut self, world: World) -> Result<()> {
        let (job, options, timings) = (self.job, self.options, self.timings);
        let (mut module, lowering) = timings.time("points-to", || {
            lower::prepare(job.program, job.source, world)
        });
        let lower =
            |id, function: &mut Function| timings.time("lower", || lowering.fill(id, function));
        let mut passes = PassManager::new(&module, options, self.parallel, timings);
        passes.observer = self.observer;

        // If nothing needs all the functions at once, each goes the whole way while it is in the
        // cache.
        let needs_all = options.optimise
            || options.debug
            || options.emit == Emit::Ir
            || self.observer.is_some();
        if needs_all {
            let origins = map_functions(&mut module.functions, self.parallel, lower);
            self.object.note_origins(&module, &lowering, &origins);
            self.restrain(&mut module);
            passes.optimise_module(&mut module)?;
        }
        if options.emit == Emit::Ir {
            return self.print_ir(module, &passes);
        }

        let mut names = self.object.declare(&module)?;
        let mut functions = std::mem::take(&mut module.functions);

        let compile = |id, function: &mut Function, names: &Names| {
            if !needs_all {
                lower(id, function);
            }
            passes.finish_function(id, function)?;
            self.generate(id, std::mem::take(function), &module, names, &passes)
        };
        let compiled = self.compile_in_waves(&mut functions, &mut names, compile)?;
        self.add_module(&module, &names, compiled)
    }

    /// Gives the functions' code in their order. After each wave, `names` learns what its functions
    /// clobber.
    fn compile_in_waves(
        &self,
        functions: &mut Arena<FuncId, Function>,
        names: &mut Names,
        compile: impl Fn(FuncId, &mut Function, &Names) -> Result<Compiled> + Sync,
    ) -> Result<Vec<Compiled>> {
        let waves = if self.options.optimise {
            waves::assign(functions)
        } else {
            Arena::filled(functions.len(), 0)
        };
        let mut compiled = BTreeMap::new();
        for &wave in BTreeSet::from_iter(waves.items()) {
            let outcomes = map_functions(functions, self.parallel, |id, function| {
                if waves[id] != wave {
                    return None;
                }
                Some(compile(id, function, names))
            });
            for (id, outcome) in functions.ids().zip(outcomes) {
                if let Some(function) = outcome.transpose()? {
                    names.clobbers[id] = function.code.clobbers;
                    compiled.insert(id, function);
                }
            }
        }
        Ok(compiled.into_values().collect())
    }

    fn restrain(&self, module: &mut Module) {
        for function in module.functions.items_mut() {
            if let Some(&restraint) = self.restraints.get(&function.name) {
                function.frame.restraint = restraint;
            }
        }
    }

    fn generate(
        &self,
        id: FuncId,
        function: Function,
        module: &Module,
        names: &Names,
        passes: &PassManager,
    ) -> Result<Compiled> {
        let mut stack = None;
        if self.options.optimise {
            stack = Some(stack::Usage::new(
                &function,
                passes.unoptimised_level(id, &function),
            ));
        }
        if let Some(observer) = self.observer {
            observer.finished(&function);
        }
        let remarks = self.remarks_on(&function);
        let code = self.object.generate(id, function, module, names)?;
        Ok(Compiled {
            code,
            remarks,
            stack,
        })
    }

    fn add_module(
        &mut self,
        module: &Module,
        names: &Names,
        functions: Vec<Compiled>,
    ) -> Result<()> {
        let mut all_code = Vec::new();
        for Compiled {
            code,
            remarks,
            stack,
        } in functions
        {
            if let Some(usage) = stack {
                self.stack.add(usage, code.frame_bytes);
            }
            self.remarks.extend(remarks);
            all_code.push(code);
        }
        self.object.add_module(module, names, all_code)
    }

    fn print_ir(&mut self, mut module: Module, passes: &PassManager) -> Result<()> {
        for id in module.functions.ids() {
            passes.finish_function(id, &mut module.functions[id])?;
            self.remarks.extend(self.remarks_on(&module.functions[id]));
        }
        self.ir += &module.to_string();
        Ok(())
    }

    fn remarks_on(&self, function: &Function) -> Vec<Remark> {
        if self.options.remarks {
            opt::remarks(function)
        } else {
            Vec::new()
        }
    }

    fn finish(mut self) -> Result<Output> {
        let remarks = opt::render_remarks(self.remarks, self.job.program, self.job.source);
        if self.options.emit == Emit::Ir {
            return Ok(Output {
                bytes: self.ir.into_bytes(),
                remarks,
            });
        }
        if self.options.optimise {
            self.object.add_sections([self.stack.section()])?;
        }
        self.object
            .add_sections(self.job.annotations.iter().cloned())?;
        Ok(Output {
            bytes: self.object.finish()?,
            remarks,
        })
    }
}
