//! Keeps a fault of the compiler from passing unexplained: a panic becomes a value, and a hang
//! names its program.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::case::Case;
use crate::process::streams::eprint;

/// Work that takes longer counts as a hang.
pub const TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Clone, Default)]
pub struct Guard(Arc<Mutex<Records>>);

#[derive(Default)]
struct Records {
    /// What each thread is working on, and since when.
    running: FxHashMap<ThreadId, (Instant, Case)>,
    /// By message, because a panic may start on a thread of the compiler's own.
    panic_locations: FxHashMap<String, String>,
}

pub struct Panic {
    pub location: String,
    pub message: String,
}

impl Guard {
    pub fn start() -> Self {
        let guard = Self::default();
        let usual_hook = panic::take_hook();
        let recorder = guard.clone();
        let watchdog = guard.clone();
        panic::set_hook(Box::new(move |panic| {
            // A panic of the fuzzer itself is reported as usual.
            if let Some(message) = panic.payload_as_str()
                && let Some(location) = panic.location()
                && !location.file().starts_with("src/fuzz")
            {
                let locations = &mut recorder.records().panic_locations;
                locations.insert(message.into(), location.to_string());
            } else {
                usual_hook(panic);
            }
        }));
        // Where no thread is to be had, a hang merely goes unexplained.
        let _ = thread::Builder::new().spawn(move || watchdog.watch());
        guard
    }

    pub fn run<T>(&self, case: &Case, work: impl FnOnce() -> T) -> Result<T, Panic> {
        self.records()
            .running
            .insert(thread::current().id(), (Instant::now(), case.clone()));
        let result = panic::catch_unwind(AssertUnwindSafe(work));
        let mut records = self.records();
        records.running.remove(&thread::current().id());
        result.map_err(|payload| {
            let message = payload
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(payload.downcast_ref().copied());
            let message = message.unwrap_or_default().to_owned();
            Panic {
                location: records
                    .panic_locations
                    .get(&message)
                    .cloned()
                    .unwrap_or_default(),
                message,
            }
        })
    }

    /// A thread cannot be stopped, so a hang ends the process.
    fn watch(&self) {
        loop {
            thread::sleep(TIMEOUT / 10);
            if let Some((_, case)) = self
                .records()
                .running
                .values()
                .find(|(start, _)| start.elapsed() > TIMEOUT)
            {
                eprint(format!(
                    "{}\nerror: the compiler hangs on the program above, from {}\n",
                    case.text, case.name
                ));
                std::process::exit(1);
            }
        }
    }

    fn records(&self) -> MutexGuard<'_, Records> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
