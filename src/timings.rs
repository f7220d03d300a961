//! Where the time goes, for `--time`. Every phase and pass runs inside [`Timings::time`], so this
//! is also where an internal error learns which of them was at work.

use std::cell::Cell;
use std::fmt;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The time of each phase, summed by name over all calls and all threads. The default records
/// nothing.
#[derive(Default)]
pub struct Timings(Option<Recording>);

struct Recording {
    start: Instant,
    /// In the order in which each first ended.
    phases: Mutex<Vec<(&'static str, Duration)>>,
}

impl Timings {
    pub fn new(enabled: bool) -> Self {
        Self(enabled.then(|| Recording {
            start: Instant::now(),
            phases: Mutex::default(),
        }))
    }

    /// Runs `work`, and adds its time to the phase `name`. Phases should not nest, or their time
    /// counts twice.
    #[inline]
    pub fn time<T>(&self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let _running = Running::enter(name);
        let started = self.0.as_ref().map(|recording| (recording, Instant::now()));
        let result = work();
        if let Some((recording, start)) = started {
            recording.add(name, start.elapsed());
        }
        result
    }
}

impl Recording {
    fn add(&self, name: &'static str, time: Duration) {
        let mut phases = self.phases.lock().unwrap_or_else(PoisonError::into_inner);
        match phases.iter_mut().find(|(phase, _)| *phase == name) {
            Some((_, total)) => *total += time,
            None => phases.push((name, time)),
        }
    }
}

/// A line for each phase, then the time on the clock. Nothing, if nothing is recorded.
impl fmt::Display for Timings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(recording) = &self.0 else {
            return Ok(());
        };
        let phases = recording
            .phases
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for (name, time) in phases.iter().chain([&("total", recording.start.elapsed())]) {
            writeln!(f, "{:10.3} ms  {name}", time.as_secs_f64() * 1e3)?;
        }
        Ok(())
    }
}

/// How far a thread has got, by the name of a phase or pass.
#[derive(Clone, Copy)]
pub enum Progress {
    NotStarted,
    In(&'static str),
    After(&'static str),
}

thread_local! {
    static PROGRESS: Cell<Progress> = const { Cell::new(Progress::NotStarted) };
}

/// The progress of the calling thread, whether or not times are recorded.
pub fn progress() -> Progress {
    PROGRESS.get()
}

/// Marks a phase as running on this thread. Holds the progress to note when it ends.
struct Running(Progress);

impl Running {
    fn enter(name: &'static str) -> Self {
        match PROGRESS.replace(Progress::In(name)) {
            outer @ Progress::In(_) => Self(outer),
            Progress::NotStarted | Progress::After(_) => Self(Progress::After(name)),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        PROGRESS.set(self.0);
    }
}
