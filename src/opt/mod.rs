//! The optimiser. Each pass is a file, `passes` gives their order, and `manager` runs them. `fold`,
//! `builder`, `modular`, `speculation`, `duplicate` and `predicates` are no passes, but serve
//! several.
//!
//! No pass changes what a program prints, which check fails first, its line, or how the program
//! ends. A check is removed only when it is proven, nothing that can fail moves, and no memory is
//! written that the program does not write.

mod builder;
mod context;
mod dce;
mod dead_slots;
mod duplicate;
mod escape;
mod expand;
mod fold;
mod if_convert;
mod jump_tables;
mod jump_threading;
mod load_store;
mod loops;
mod manager;
mod mem2reg;
mod modular;
mod passes;
mod predicates;
mod program;
mod prove;
mod range_tests;
mod remarks;
mod simplify;
mod simplify_cfg;
mod sink;
mod speculation;

#[cfg(test)]
mod tests;

pub use manager::{PassManager, PassObserver};
pub use passes::{Pass, all as passes};
pub use program::calls_in;
pub use remarks::{Remark, check_name, remarks, render_remarks};
