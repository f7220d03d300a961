//! From `tree` to SSA. Pointers become their words, checks become instructions, and every variable
//! lives in memory, from where mem2reg moves it into values.
//!
//! [`prepare`] settles all that concerns a whole world: `points_to` sorts memory into cells,
//! `layout` and `storage` follow from those, and `context` declares the module's functions and
//! data. [`Lowering::fill`] then gives one function its body, through a `Builder`.

mod arithmetic;
mod boundary;
mod builder;
mod call;
mod context;
mod expr;
mod floats;
mod frame;
mod function_pointers;
mod layout;
mod place;
mod pointer_maps;
mod points_to;
mod stmt;
mod storage;
mod strings;
mod variable;

use crate::source::Source;
use crate::ssa::{DataId, FuncId, Function, Module};
use crate::target::Target;
use crate::tree::{FunctionId, Program, VariableId};
use builder::Builder;
pub use context::World;
use context::{Context, Job};
pub use layout::Layout;
pub use storage::Storage;

/// A world whose functions can be lowered in any order, on any thread.
pub struct Lowering<'a> {
    context: Context<'a>,
}

/// The source of an SSA function.
pub struct Origin {
    /// `None` for an adapter from the C convention, and for a dispatcher.
    pub function: Option<FunctionId>,
    pub variables: Vec<(VariableId, Storage)>,
}

/// In the module, each function has its name and convention but no body yet.
pub fn prepare<'a>(
    program: &'a Program,
    source: &'a Source,
    world: World,
) -> (Module, Lowering<'a>) {
    let mut module = Module::default();
    let context = Context::new(program, source, world, &mut module);
    (module, Lowering { context })
}

/// The layout of unoptimised code, in which all data has C's representation.
pub fn plain_layout(program: &Program, target: Target) -> Layout<'_> {
    Layout::new(program, points_to::analyse(program, &[], true), target)
}

impl Lowering<'_> {
    /// Gives a function of the module its body.
    pub fn fill(&self, id: FuncId, function: &mut Function) -> Origin {
        let job = self.context.jobs[id];
        let mut builder = Builder::new(&self.context, job.function(), std::mem::take(function));
        match job {
            Job::Main(_) => builder.main(),
            Job::Internal(_) => builder.internal(),
            Job::Export(_) => builder.export(),
            Job::Dispatcher(signature, _) => builder.dispatcher(signature),
        }
        if !self.context.world.plain_data {
            builder.function.frame.unoptimised = builder.unoptimised_frame();
        }
        *function = builder.function;
        let is_written = matches!(job, Job::Main(_) | Job::Internal(_));
        Origin {
            function: is_written.then_some(job.function()),
            variables: builder.declared,
        }
    }

    /// Where a global, or a variable that inner functions use, lives.
    pub fn static_data(&self, variable: VariableId) -> Option<DataId> {
        self.context.statics[variable]
    }
}
