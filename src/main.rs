//! The `l3` command.

fn main() -> std::process::ExitCode {
    l3::cli::main()
}
