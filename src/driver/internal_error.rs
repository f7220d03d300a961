//! Faults of the compiler itself: a panic on any thread, or a verifier's complaint. Both reach the
//! user as an [`InternalError`], which names the phase or pass.

use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;

use anyhow::{Result, bail};

use crate::process::memory;
use crate::timings::{self, Progress};

/// How the message of every internal error starts, including those that the verifiers word.
const PREFIX: &str = "internal error";

/// What `stacker` panics with when memory runs out, which is no fault of the compiler.
const NO_ROOM_FOR_STACK: &str = "mmap failed";

#[derive(Debug)]
pub struct InternalError(String);

impl InternalError {
    /// The internal error that a stage's error stands for, unless the input is at fault.
    pub fn of(error: &anyhow::Error) -> Option<Self> {
        let message = format!("{error:#}");
        message.starts_with(PREFIX).then_some(Self(message))
    }
}

impl fmt::Display for InternalError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}; this is a bug in l3, not in your program", self.0)
    }
}

impl std::error::Error for InternalError {}

/// Runs a whole command, and turns a panic into an error. It replaces the process's panic hook.
///
/// The hook only takes notes. The panic then unwinds as usual, which removes temporary files and
/// carries it from a worker thread to this one.
pub fn catch_panics<T>(command: impl FnOnce() -> Result<T>) -> Result<T> {
    // Later panics are likely to be consequences of the first.
    static FIRST_PANIC: OnceLock<String> = OnceLock::new();
    panic::set_hook(Box::new(|panic| {
        FIRST_PANIC.get_or_init(|| describe(panic));
    }));
    panic::catch_unwind(AssertUnwindSafe(command)).unwrap_or_else(|_| {
        let message = FIRST_PANIC.get().map_or(PREFIX, String::as_str);
        if message.contains(NO_ROOM_FOR_STACK) {
            bail!(memory::OUT_OF_MEMORY);
        }
        Err(InternalError(message.to_owned()).into())
    })
}

/// Must run on the thread that panics, before it unwinds.
fn describe(panic: &panic::PanicHookInfo) -> String {
    let mut message = match timings::progress() {
        Progress::NotStarted => PREFIX.to_owned(),
        Progress::In(name) => format!("{PREFIX} in `{name}`"),
        Progress::After(name) => format!("{PREFIX} after `{name}`"),
    };
    if let Some(cause) = panic.payload_as_str() {
        message += &format!(": {}", cause.replace('\n', " "));
    }
    if let Some(location) = panic.location() {
        message += &format!(" ({}:{})", location.file(), location.line());
    }
    message
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use anyhow::anyhow;

    use super::{InternalError, catch_panics};
    use crate::timings::Timings;

    /// The panic hook belongs to the whole process, so the test runs itself again, alone.
    #[test]
    fn a_panic_on_a_worker_thread_names_its_pass() {
        const IS_CHILD: &str = "L3_TEST_PANIC";
        if std::env::var_os(IS_CHILD).is_some() {
            let timings = Timings::default();
            let pass = || {
                timings.time("nested", || ());
                panic!("no such block")
            };
            let outcome = catch_panics::<()>(|| rayon::scope(|_| timings.time("licm", pass)));
            eprint!(
                "{}",
                outcome.unwrap_err().downcast::<InternalError>().unwrap()
            );
            return;
        }
        let child = Command::new(std::env::current_exe().unwrap())
            .args(["--nocapture", "a_panic_on_a_worker_thread_names_its_pass"])
            .env(IS_CHILD, "1")
            .env("RUST_BACKTRACE", "1")
            .output()
            .unwrap();
        let stderr = String::from_utf8(child.stderr).unwrap();
        let start = format!("internal error in `licm`: no such block ({}:", file!());
        assert!(
            stderr.starts_with(&start) && !stderr.contains('\n'),
            "{stderr}"
        );
    }

    #[test]
    fn a_verifiers_complaint_is_internal_and_a_fault_of_the_input_is_not() {
        let complaint = anyhow!("v3 is undefined").context("internal error: bad SSA after `dce`");
        let message = InternalError::of(&complaint).unwrap().to_string();
        assert!(message.starts_with("internal error: bad SSA after `dce`: v3 is undefined;"));
        assert!(InternalError::of(&anyhow!("the frame is too large")).is_none());
    }
}
