//! The optimiser. Each pass is a file; the tables here give their order.
//!
//! No pass changes what a program prints, nor which check fails first, nor its line. Checks are only ever removed when
//! proven, and nothing that can fail moves.

mod dce;
mod duplicate;
mod escape;
mod expand;
mod fold;
mod if_convert;
mod jump_tables;
mod jump_threading;
mod load_store;
mod loops;
mod mem2reg;
mod program;
mod prove;
mod range_tests;
mod remarks;
mod simplify;
mod simplify_cfg;
mod sink;
mod speculation;
mod tail_recursion;
#[cfg(test)]
mod tests;

use anyhow::{Context as _, Result};

use crate::ssa::{self, FuncId, Function, Module};
use crate::timings::Timings;
use program::Summaries;
pub use remarks::{Remark, remarks, render_remarks};

/// What a pass may know beyond its function.
struct Context<'a> {
    id: FuncId,
    summaries: &'a Summaries,
}

#[derive(Clone, Copy)]
struct Pass {
    name: &'static str,
    /// Tells whether it left anything for its `cleanup` to do.
    run: fn(&mut Function, &Context) -> bool,
    cleanup: &'static [Pass],
}

const fn pass(
    name: &'static str,
    run: fn(&mut Function, &Context) -> bool,
    cleanup: &'static [Pass],
) -> Pass {
    Pass { name, run, cleanup }
}

const DEAD: Pass = pass("dce", |function, _| dce::run(function), &[]);
const TIDY: Pass = pass(
    "simplify-cfg",
    |function, _| simplify_cfg::run(function),
    &[],
);
const SIMPLIFY: Pass = pass("simplify", |function, _| simplify::run(function), &[]);
const PROMOTE: Pass = pass("mem2reg", |function, _| mem2reg::run(function), &[DEAD]);
const CLEAN: &[Pass] = &[SIMPLIFY, DEAD, TIDY];
/// After a pass that has sent values through slots.
const REBUILD: &[Pass] = &[PROMOTE, SIMPLIFY, DEAD, TIDY];

const TAIL: Pass = pass("tail-recursion", tail_recursion::run, CLEAN);
const ESCAPE: Pass = pass(
    "escape",
    escape::run,
    &[SIMPLIFY, DEAD, PROMOTE, SIMPLIFY, DEAD],
);
const THREAD: Pass = pass(
    "jump-threading",
    |function, _| jump_threading::run(function),
    REBUILD,
);
const MEMORY: Pass = pass("load-store", load_store::run, CLEAN);
const PROVE: Pass = pass("prove", |function, _| prove::run(function), CLEAN);
const HOIST: Pass = pass("licm", loops::licm::run, &[]);
const VERSION: Pass = pass(
    "versioning",
    loops::versioning::run,
    &[PROMOTE, SIMPLIFY, DEAD, TIDY, MEMORY, HOIST, PROVE],
);
const CACHE: Pass = pass("scalar-promotion", loops::scalar_promotion::run, REBUILD);
const IF_CONVERT: Pass = pass("if-convert", |function, _| if_convert::run(function), CLEAN);
const VECTORISE: Pass = pass(
    "vectorise",
    |function, _| loops::vectorise::run(function),
    CLEAN,
);
const STRENGTH: Pass = pass(
    "strength-reduction",
    |function, _| loops::strength_reduction::run(function),
    &[DEAD],
);
const ROTATE: Pass = pass(
    "rotation",
    |function, _| loops::rotation::run(function),
    REBUILD,
);
const SWITCH: Pass = pass("jump-tables", |function, _| jump_tables::run(function), &[]);
const INTERVAL: Pass = pass(
    "range-tests",
    |function, _| range_tests::run(function),
    CLEAN,
);
const EXPAND: Pass = pass("expand", |function, _| expand::run(function), &[]);
const SINK: Pass = pass("sink", |function, _| sink::run(function), &[]);

/// Brings each function down to its true size, for the inliner to judge.
const BEFORE_INLINING: &[Pass] = &[PROMOTE, SIMPLIFY, DEAD, TIDY, TAIL];
/// Shows what calls really pass.
const AFTER_INLINING: &[Pass] = &[SIMPLIFY, DEAD, TIDY, THREAD, ESCAPE];
/// Loops keep their test at the top, where it tells most, until `ROTATE`.
const MAIN: &[Pass] = &[
    PROMOTE, SIMPLIFY, ESCAPE, MEMORY, THREAD, HOIST, PROVE, VERSION, CACHE, TIDY, SWITCH,
    INTERVAL, IF_CONVERT, IF_CONVERT, VECTORISE, STRENGTH, EXPAND, ROTATE, SIMPLIFY, DEAD, TIDY,
    SINK,
];

pub struct Optimiser<'a> {
    verify: bool,
    parallel: bool,
    timings: &'a Timings,
    summaries: Summaries,
}

impl<'a> Optimiser<'a> {
    pub fn new(verify: bool, parallel: bool, timings: &'a Timings) -> Self {
        Self {
            verify,
            parallel,
            timings,
            summaries: Summaries::default(),
        }
    }

    /// The work that needs the whole module. It may remove functions, and renumber the others.
    pub fn optimise_program(&mut self, module: &mut Module) -> Result<()> {
        let timings = self.timings;
        self.run_everywhere(module, BEFORE_INLINING)?;
        timings.time("inline", || program::inline(module));
        self.summaries = timings.time("summarise", || Summaries::new(module));
        self.run_everywhere(module, AFTER_INLINING)?;
        timings.time("arguments", || program::simplify_arguments(module));
        timings.time("localise", || program::localise_data(module));
        self.summaries = timings.time("summarise", || Summaries::new(module));
        Ok(())
    }

    /// The rest, for one function of the module that `optimise_program` has seen.
    pub fn optimise_function(&self, id: FuncId, function: &mut Function) -> Result<()> {
        self.run(id, function, MAIN)
    }

    fn run_everywhere(&self, module: &mut Module, passes: &[Pass]) -> Result<()> {
        ssa::map_functions(&mut module.functions, self.parallel, |id, function| {
            self.run(id, function, passes)
        })
        .into_iter()
        .collect()
    }

    fn run(&self, id: FuncId, function: &mut Function, passes: &[Pass]) -> Result<()> {
        for pass in passes {
            let changed = self.timings.time(pass.name, || {
                (pass.run)(
                    function,
                    &Context {
                        id,
                        summaries: &self.summaries,
                    },
                )
            });
            if self.verify {
                ssa::verify(function).with_context(|| {
                    format!("internal error: bad SSA after the pass `{}`", pass.name)
                })?;
            }
            if changed {
                self.run(id, function, pass.cleanup)?;
            }
        }
        Ok(())
    }
}
