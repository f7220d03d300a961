//! Runs numbered jobs on several threads, reports them in order, and shows progress on a terminal.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::Result;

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
        for _ in 0..jobs.get().min(count) {
            let sender = sender.clone();
            thread::Builder::new().spawn_scoped(scope, move || {
                loop {
                    let number = next.fetch_add(1, Ordering::Relaxed);
                    if number >= count || sender.send((number, work(number))).is_err() {
                        break;
                    }
                }
            })?;
        }
        // The receiver's loop ends when the last sender has gone.
        drop(sender);

        // Results wait here until all those before them have been reported.
        let mut early = BTreeMap::new();
        let mut reported = 0;
        let progress = Progress {
            shown: io::stderr().is_terminal(),
        };
        for (done, (number, result)) in (1..).zip(receiver) {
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
            // Formatted first, so that it reaches the terminal in one write.
            let bar = format!("[{filled:0$}] {done}/{count}", Self::WIDTH);
            eprint!("{bar}");
        }
    }

    fn erase(&self) {
        if self.shown {
            eprint!("\r\x1b[K");
        }
    }
}
