//! Runs pipelines of passes, and gives every pass the same switches: time, verify, dump, disable.

use anyhow::{Context as _, Result};

use super::context::Context;
use super::passes::{self, Pass, Run};
use super::program::{Summaries, calls_in};
use crate::options::Options;
use crate::process::streams;
use crate::ssa::{self, FuncId, Function, Module, Names, Restraint};
use crate::timings::Timings;

/// Sees the code after each pass, for `l3 explore`.
pub trait PassObserver: Sync {
    /// Before the first pass.
    fn lowered(&self, module: &Module);

    fn after_module_pass(&self, pass: &Pass, module: &Module);

    fn after_function_pass(&self, pass: &Pass, function: &Function);

    /// After the last pass.
    fn finished(&self, function: &Function);
}

pub struct PassManager<'a> {
    pub observer: Option<&'a dyn PassObserver>,
    options: &'a Options,
    timings: &'a Timings,
    parallel: bool,
    /// A pass over one function can only shrink its effects, so these stay true until the next
    /// pass over the module.
    summaries: Summaries,
    /// Empty unless some pass is to be dumped.
    names: Names,
}

impl<'a> PassManager<'a> {
    pub fn new(
        module: &Module,
        options: &'a Options,
        parallel: bool,
        timings: &'a Timings,
    ) -> Self {
        let mut manager = Self {
            observer: None,
            options,
            timings,
            parallel,
            summaries: Summaries::default(),
            names: Names::default(),
        };
        manager.note_names(module);
        manager
    }

    /// The passes that need the whole module. They may drop functions, and renumber the others.
    pub fn optimise_module(&mut self, module: &mut Module) -> Result<()> {
        if let Some(observer) = self.observer {
            observer.lowered(module);
        }
        if self.options.verify {
            verify_all(module, "lower")?;
        }
        if !self.options.optimise {
            return Ok(());
        }
        self.run_on_module(module, passes::WHOLE_PROGRAM)
    }

    /// The remaining passes, for one function of the module.
    pub fn finish_function(&self, id: FuncId, function: &mut Function) -> Result<()> {
        if self.options.optimise {
            return self.run_on_function(id, function, passes::PER_FUNCTION);
        }
        if self.options.verify {
            verify(function, "lower")?;
        }
        self.run_on_function(id, function, passes::UNOPTIMISED)
    }

    /// The least stack that unoptimised code uses for one level of any recursion through this
    /// optimised function. `None` if there can be no such recursion.
    pub fn unoptimised_level(&self, id: FuncId, function: &Function) -> Option<u32> {
        let graph = &self.summaries.graph;
        let recursive_calls =
            calls_in(function).filter(|&(_, callee)| graph.leads_back(id, callee));
        recursive_calls
            .map(|(call, _)| function.unoptimised_frames_at(call))
            .min()
    }

    /// Each function goes through a whole run of function passes at once, while it is in the cache.
    pub(super) fn run_on_module(&mut self, module: &mut Module, pipeline: &[&Pass]) -> Result<()> {
        let is_module_pass = |pass: &Pass| matches!(pass.run, Run::Module(_));
        for run in pipeline.chunk_by(|a, b| is_module_pass(a) == is_module_pass(b)) {
            if is_module_pass(run[0]) {
                for pass in run {
                    self.run_module_pass(module, pass)?;
                }
                self.summarise(module);
            } else {
                self.run_on_each_function(module, run)?;
            }
        }
        Ok(())
    }

    pub(super) fn summarise(&mut self, module: &Module) {
        self.summaries = self.timings.time("summarise", || Summaries::new(module));
    }

    fn run_module_pass(&mut self, module: &mut Module, pass: &Pass) -> Result<()> {
        let Run::Module(run) = pass.run else {
            unreachable!("`{}` works on one function", pass.name)
        };
        if self.options.disable.contains(&pass.name) {
            return Ok(());
        }
        let changed = self.timings.time(pass.name, || run(module));
        self.note_names(module);
        if self.options.dump.contains(&pass.name) {
            dump(pass, &module.to_string());
        }
        if let Some(observer) = self.observer {
            observer.after_module_pass(pass, module);
        }
        if self.options.verify {
            verify_all(module, pass.name)?;
        }
        if changed && !pass.cleanup.is_empty() {
            self.run_on_each_function(module, pass.cleanup)?;
        }
        Ok(())
    }

    fn run_on_each_function(&self, module: &mut Module, pipeline: &[&Pass]) -> Result<()> {
        let outcomes = ssa::map_functions(&mut module.functions, self.parallel, |id, function| {
            self.run_on_function(id, function, pipeline)
        });
        outcomes.into_iter().collect()
    }

    fn run_on_function(
        &self,
        id: FuncId,
        function: &mut Function,
        pipeline: &[&Pass],
    ) -> Result<()> {
        if function.frame.restraint == Restraint::Unoptimised {
            return Ok(());
        }
        let context = Context {
            id,
            summaries: &self.summaries,
            debug: self.options.debug,
        };
        for pass in pipeline {
            let (run, max_rounds) = match pass.run {
                Run::Function(run) => (run, 1),
                Run::Repeated(run, max_rounds) => (run, max_rounds),
                Run::Module(_) => unreachable!("`{}` needs the whole module", pass.name),
            };
            if self.options.disable.contains(&pass.name) {
                continue;
            }
            for _ in 0..max_rounds {
                let changed = self.timings.time(pass.name, || run(function, &context));
                // The dump comes first, since bad SSA is what one most wants to see.
                if self.options.dump.contains(&pass.name) {
                    dump(pass, &self.names.print(function));
                }
                if let Some(observer) = self.observer {
                    observer.after_function_pass(pass, function);
                }
                if self.options.verify {
                    verify(function, pass.name)?;
                }
                if !changed {
                    break;
                }
                self.run_on_function(id, function, pass.cleanup)?;
            }
        }
        Ok(())
    }

    fn note_names(&mut self, module: &Module) {
        if !self.options.dump.is_empty() {
            self.names = Names::of(module);
        }
    }
}

fn verify(function: &Function, pass: &str) -> Result<()> {
    ssa::verify(function).with_context(|| blame(pass))
}

fn verify_all(module: &Module, pass: &str) -> Result<()> {
    ssa::verify_module(module).with_context(|| blame(pass))
}

fn blame(pass: &str) -> String {
    format!("internal error: bad SSA after the pass `{pass}`")
}

/// Prints at once, so that the dumps before a crash are not lost. A closed stderr does not stop
/// the build.
fn dump(pass: &Pass, ir: &str) {
    streams::eprint(format!("; after {}\n{ir}\n", pass.name));
}
