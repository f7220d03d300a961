//! How the compiler's own process treats signals.

#![allow(unsafe_code, reason = "only libc can set the action of a signal")]

use std::sync::atomic::{AtomicI32, Ordering};

/// The signals that commonly end a build.
const POSTPONED: [i32; 5] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGXFSZ,
];

/// The signal that has arrived while postponed, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// Rust ignores SIGPIPE, which would turn `l3 disasm x | head` into an error.
pub fn end_quietly_on_a_closed_pipe() {
    // SAFETY: restoring a signal's default action has no precondition.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
}

/// While this lives, a signal that would end the process waits. Only one may exist at a time.
///
/// Blocking the signals would not do, since another thread would take them.
pub struct PostponedSignals {
    old_actions: Vec<(i32, libc::sighandler_t)>,
}

impl PostponedSignals {
    pub fn new() -> Self {
        let handler = note_signal as *const () as libc::sighandler_t;
        let mut old_actions = Vec::new();
        for signal in POSTPONED {
            // SAFETY: the handler only stores to an atomic.
            old_actions.push((signal, unsafe { libc::signal(signal, handler) }));
        }
        Self { old_actions }
    }
}

extern "C" fn note_signal(signal: i32) {
    // A limit on file size also makes the write fail, which is reported like a full disk.
    if signal != libc::SIGXFSZ {
        PENDING.store(signal, Ordering::Relaxed);
    }
}

impl Drop for PostponedSignals {
    fn drop(&mut self) {
        for &(signal, action) in &self.old_actions {
            // SAFETY: this puts back the action that was there.
            unsafe { libc::signal(signal, action) };
        }
        let pending = PENDING.swap(0, Ordering::Relaxed);
        if pending != 0 {
            // SAFETY: raising a signal has no precondition.
            unsafe { libc::raise(pending) };
        }
    }
}
