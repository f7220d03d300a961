//! Runs numbered jobs on several threads, reports them in order, and shows progress on a terminal.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::Result;

use crate::process::streams::eprint;
use crate::process::threads::start_workers;

pub fn default_jobs() -> NonZeroUsize {
    thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}

/// Does `work` for each number below `count`. `report` runs on this thread, may print, and may stop
/// the rest.
pub fn in_parallel<T: Send>(
    jobs: NonZeroUsize,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
    mut report: impl FnMut(usize, T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let next = &AtomicUsize::new(0);
    let work = &work;
    thread::scope(|scope| {
        // Once the receiver is gone, each worker stops after its present job.
        let (sender, receiver) = mpsc::channel();
        let worker = move || {
            loop {
                let number = next.fetch_add(1, Ordering::Relaxed);
                if number >= count || sender.send((number, work(number))).is_err() {
                    break;
                }
            }
        };
        // The receiver ends when the last worker has gone. If none can start, this thread works.
        let workers = start_workers(scope, jobs.get().min(count), worker);
        let left = if workers == 0 { 0..count } else { 0..0 };
        let results = receiver
            .into_iter()
            .chain(left.map(|number| (number, work(number))));

        // Results wait here until all those before them have been reported.
        let mut early = BTreeMap::new();
        let mut reported = 0;
        let progress = Progress {
            shown: io::stderr().is_terminal(),
        };
        for (done, (number, result)) in (1..).zip(results) {
            early.insert(number, result);
            progress.erase();
            while let Some(result) = early.remove(&reported) {
                if report(reported, result)?.is_break() {
                    return Ok(());
                }
                reported += 1;
            }
            progress.draw(done, count);
        }
        progress.erase();
        Ok(())
    })
}

struct Progress {
    shown: bool,
}

impl Progress {
    const WIDTH: usize = 30;

    fn draw(&self, done: usize, count: usize) {
        if self.shown {
            let filled = "=".repeat(done * Self::WIDTH / count);
            eprint(format!("[{filled:0$}] {done}/{count}", Self::WIDTH));
        }
    }

    fn erase(&self) {
        if self.shown {
            eprint("\r\x1b[K");
        }
    }
}
