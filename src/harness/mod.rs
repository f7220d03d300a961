//! What `l3 test` and `l3 fuzz` share: running many jobs at once, running a program or a student's
//! compiler under limits, and quoting what it wrote.

mod capture;
mod compiler;
mod diff;
mod excerpt;
mod jobs;
mod limits;
mod process_tree;
mod product;
mod scratch;
mod supervisor;

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

pub use capture::{Captured, End, capture};
pub use compiler::{Compiled, Compiler, Order, Stage, header_flags};
pub use diff::diff;
pub use excerpt::{first_lines, last_lines, one_line};
pub use jobs::{default_jobs, in_parallel};
pub use limits::{Limits, Memory, Size};
pub use product::Runnable;
pub use scratch::Scratch;
pub use supervisor::{Supervised, supervise};

/// Does the work of a helper, if this process was started as one. Helpers are processes of their
/// own so that they can clean up after a grader that was killed.
pub fn serve_as_helper() -> Option<ExitCode> {
    let mut arguments = std::env::args_os();
    let outcome = match arguments.next()?.to_str()? {
        supervisor::NAME => supervisor::serve(arguments.collect()),
        scratch::JANITOR => scratch::serve(arguments.next()?.as_ref()),
        _ => return None,
    };
    Some(outcome.map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS))
}

/// This binary again, under a helper's name. It gets a process group of its own, so that a signal
/// to the grader's whole group spares it.
fn helper(name: &str) -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg0(name).process_group(0);
    Ok(command)
}
