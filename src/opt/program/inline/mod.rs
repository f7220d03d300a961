//! Inlining, from the roots down.
//!
//! Each function that is still needed is written out afresh (`writer`), with the bodies of its
//! callees in place of the calls that are worth it (`cost`). The calls that stay make their callees
//! needed, and the other functions are dropped.
//!
//! Of a recursive callee that is too large, the early return alone may be inlined:
//!
//! ```text
//! size(t->left)   =>   t->left == NULL ? 0 : size(t->left)
//! ```
//!
//! The real call then starts from the top, which is sound since that path changes nothing.
//!
//! Weakness: a callee is judged by its size alone, and not by what its arguments would fold away.

mod cost;
mod writer;

use crate::ssa::{Convention, Module};
use crate::support::Arena;
use writer::Worklist;

pub fn run(module: &mut Module) -> bool {
    let bodies = cost::measure(module);
    let mut worklist = Worklist::new(bodies.len());
    for (id, function) in module.functions.iter() {
        if function.convention == Convention::C {
            worklist.require(id);
        }
    }
    let mut functions = Arena::default();
    while let Some(id) = worklist.get(functions.len()) {
        functions.push(writer::write_function(&bodies, &mut worklist, id));
    }
    module.functions = functions;
    true
}
