//! The compiler's one intermediate form: SSA, with block parameters in place of φ-nodes.
//!
//! Every instruction is also the value that it makes. Constants and the addresses of slots and data
//! *float*: they stand in no block and are available everywhere. A run-time check is an instruction
//! and not a branch, since a failed check never comes back. Control flow is always reducible, and
//! blocks that cannot be reached mean nothing.
//!
//! `op` defines the operations and `function` holds them. `graph`, `cfg`, `loops`, `address` and
//! `frequency` are analyses, `verify` lists the invariants, and `print` and `parse` are the text
//! form.

mod address;
mod cfg;
mod float;
mod frame;
mod frequency;
mod function;
mod graph;
mod loops;
mod magic;
mod op;
#[cfg(test)]
mod parse;
mod positions;
mod print;
mod verify;

pub use cfg::Cfg;
pub use float::FloatOp;
pub use frame::{FrameBudget, Restraint};
pub use frequency::frequencies;
pub use function::{BlockData, Convention, Edge, Exit, ExitKind, Function, Inst, Values};
pub use graph::{Graph, Incoming};
pub use loops::{Loop, Loops};
pub use magic::Magic;
pub use op::{
    Access, Allocation, Binary, Callee, Class, Classes, Condition, Contents, Op, Type, Width,
};
#[cfg(test)]
pub use parse::parse;
pub use positions::{InlinedCall, PROLOGUE, Position, Positions};
pub use print::{Names, Numbers};
pub use verify::{verify, verify_module};

use rayon::prelude::*;

use crate::process::threads;
use crate::support::{Arena, Id, id};
pub use crate::tree::Fault;

id!(Value, "v");
id!(Block, "b");
id!(
    /// Memory in a function's frame.
    Slot, "slot"
);
id!(FuncId, "function");
id!(ExternalId, "external");
id!(DataId, "data");
id!(MapId, "map");

/// A closed world: all calls of a function whose convention is `Internal` are in here.
#[derive(Clone, Debug, Default)]
pub struct Module {
    pub functions: Arena<FuncId, Function>,
    pub externals: Arena<ExternalId, External>,
    pub data: Arena<DataId, Data>,
    pub pointer_maps: Arena<MapId, PointerMap>,
}

/// A function of another file, with the C convention.
#[derive(Clone, Debug)]
pub struct External {
    pub symbol: String,
    /// Whether it must be told the line of each call, for its own error messages.
    pub reports_errors: bool,
    /// Whether it is the runtime's, which never calls the program.
    pub in_runtime: bool,
}

/// Static memory.
#[derive(Clone, Debug)]
pub struct Data {
    pub name: String,
    pub size: u32,
    /// The first bytes; the rest are zero.
    pub initial: Vec<u8>,
    /// Whether the collector must search it.
    pub holds_pointers: bool,
}

/// Which words of a heap element are pointers: a `struct layout` of docs/runtime-interface.md.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PointerMap {
    /// The size of the element.
    pub words: u32,
    /// Whether its objects start with their count.
    pub counted: bool,
    pub runs: Vec<PointerRun>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PointerRun {
    pub start: u32,
    pub words: u32,
    /// 0 if these words are pointers. Otherwise each is one if the word so far before it is.
    pub distance: u32,
}

/// Does some work on each function, and gives the results in order.
pub fn map_functions<T: Send>(
    functions: &mut Arena<FuncId, Function>,
    parallel: bool,
    work: impl Fn(FuncId, &mut Function) -> T + Sync,
) -> Vec<T> {
    let work = |(number, function)| work(FuncId::new(number), function);
    if parallel && let Some(pool) = threads::pool() {
        let functions = functions.items_mut().par_iter_mut().enumerate();
        pool.install(|| functions.with_max_len(1).map(work).collect())
    } else {
        functions
            .items_mut()
            .iter_mut()
            .enumerate()
            .map(work)
            .collect()
    }
}
