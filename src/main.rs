//! The `l3` command. docs/architecture.md maps the modules.

mod backend;
mod c_header;
mod cli;
mod debug;
mod driver;
mod front;
mod fuzz;
mod grade;
mod harness;
mod lower;
mod machine;
mod opt;
mod source;
mod ssa;
mod support;
mod timings;
mod tree;
mod x86;

fn main() -> std::process::ExitCode {
    cli::main()
}
