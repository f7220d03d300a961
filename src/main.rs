//! The `l3` command. docs/architecture.md maps the modules.

mod c_header;
mod cli;
mod driver;
mod front;
mod fuzz;
mod grade;
mod harness;
mod machine;
mod source;
mod support;
mod timings;
mod tree;

fn main() -> std::process::ExitCode {
    cli::main()
}
