//! The `l3` command. docs/architecture.md maps the modules.

mod source;
mod support;
mod tree;

fn main() {}
