//! How this process treats signals.

#![allow(unsafe_code, reason = "only libc can set the action of a signal")]

use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

use libc::{SIG_DFL, SIG_IGN, SIGCHLD, SIGPIPE, SIGXFSZ, sighandler_t};

/// The signals whose actions this process changes, and whether its parent left each ignored.
static INHERITED: [(i32, AtomicBool); 3] = [
    (SIGPIPE, AtomicBool::new(false)),
    (SIGCHLD, AtomicBool::new(false)),
    (SIGXFSZ, AtomicBool::new(false)),
];

/// The signals that commonly end a build.
const POSTPONED: [i32; 4] = [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];

/// The signal that has arrived while postponed, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

#[cfg(target_os = "linux")]
pub(super) fn note_inherited() {
    for (signal, was_ignored) in &INHERITED {
        let action = set_action(*signal, SIG_IGN);
        set_action(*signal, action);
        was_ignored.store(action == SIG_IGN, Ordering::Relaxed);
    }
}

/// Sets the actions that our commands rely on.
pub fn set_up() {
    // Rust ignores SIGPIPE, which would turn `l3 disasm x | head` into an error.
    restore_inherited();
    // While SIGCHLD is ignored, no child can be waited for.
    set_action(SIGCHLD, SIG_DFL);
    // A write past the limit on file size then fails, and is reported like a full disk. Unlike
    // SIG_IGN, a handler does not pass to the programs that we start.
    set_action(SIGXFSZ, as_action(do_nothing));
}

/// Undoes [`set_up`], for a process that is about to become the user's program.
pub fn restore_inherited() {
    for (signal, was_ignored) in &INHERITED {
        let was_ignored = was_ignored.load(Ordering::Relaxed);
        set_action(*signal, if was_ignored { SIG_IGN } else { SIG_DFL });
    }
}

/// Gives the old action.
fn set_action(signal: i32, action: sighandler_t) -> sighandler_t {
    // SAFETY: each action is a standard one, one that was set before, or a handler of this module,
    // and those at most store to an atomic.
    unsafe { libc::signal(signal, action) }
}

fn as_action(handler: extern "C" fn(i32)) -> sighandler_t {
    handler as *const () as sighandler_t
}

extern "C" fn do_nothing(_: i32) {}

extern "C" fn note_pending(signal: i32) {
    PENDING.store(signal, Ordering::Relaxed);
}

/// While this lives, a signal that would end the process waits. Only one may exist at a time.
///
/// Blocking the signals would not do, since another thread would take them.
pub struct PostponedSignals {
    old_actions: Vec<(i32, sighandler_t)>,
}

impl PostponedSignals {
    pub fn new() -> Self {
        let mut old_actions = Vec::new();
        for signal in POSTPONED {
            old_actions.push((signal, set_action(signal, as_action(note_pending))));
        }
        Self { old_actions }
    }
}

impl Drop for PostponedSignals {
    fn drop(&mut self) {
        for &(signal, action) in &self.old_actions {
            set_action(signal, action);
        }
        let pending = PENDING.swap(0, Ordering::Relaxed);
        if pending != 0 {
            // SAFETY: raising a signal has no precondition.
            unsafe { libc::raise(pending) };
        }
    }
}
