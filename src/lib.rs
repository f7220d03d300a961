//! The `l3` compiler, as a library. docs/architecture.md maps the modules.

#![deny(unsafe_code)]

mod c_header;
pub mod cli;
mod codegen;
mod driver;
mod explore;
mod front;
mod fuzz;
mod grade;
mod harness;
pub mod library;
mod lower;
mod lsp;
mod machine;
mod opt;
mod options;
mod pages;
mod process;
mod repl;
mod signatures;
mod source;
mod ssa;
mod support;
pub mod target;
mod timings;
mod tree;
mod union_find;
mod window;
