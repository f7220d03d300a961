//! Ends this process by a signal, as the interpreted program's executable would end.
#![allow(
    unsafe_code,
    reason = "rustix has no safe way to unblock a signal or to restore its default action"
)]

use std::process::ExitCode;

use rustix::process::{Resource, Rlimit, setrlimit};

/// A shell reports death by a signal as this status plus the signal's number.
const SHELL_SIGNAL_BASE: u8 = 128;

/// Returns only in the first process of a container, which survives its own signals.
pub fn die_by(signal: i32) -> ExitCode {
    // A core file would be the interpreter's, and of no use.
    let no_core = Rlimit {
        current: Some(0),
        maximum: Some(0),
    };
    _ = setrlimit(Resource::Core, no_core);
    // SAFETY: a zeroed signal set is valid, and it outlives both calls that borrow it.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigaddset(&mut set, signal);
        libc::sigprocmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
    ExitCode::from(SHELL_SIGNAL_BASE + signal as u8)
}
