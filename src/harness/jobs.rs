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

/// Does `work` for each number below `count`. `report` runs on this thread, may print, and may stop the rest.
pub fn in_parallel<T: Send>(
    jobs: NonZeroUsize,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
    mut report: impl FnMut(usize, T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let (next, work) = (&AtomicUsize::new(0), &work);
    thread::scope(|scope| {
        // Once the receiver is gone, each worker stops after its present job.
        let (sender, receiver) = mpsc::channel();
        for sender in vec![sender; jobs.get().min(count)] {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(move |&n| n < count);
            let worker = move || {
                numbers
                    .into_iter()
                    .try_for_each(|number| sender.send((number, work(number))).ok())
            };
            thread::Builder::new().spawn_scoped(scope, worker)?;
        }
        let (mut early, mut reported) = (BTreeMap::new(), 0);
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
            let bar = format!(
                "[{:1$}] {done}/{count}",
                "=".repeat(done * Self::WIDTH / count),
                Self::WIDTH
            );
            eprint!("{bar}");
        }
    }

    fn erase(&self) {
        if self.shown {
            eprint!("\r\x1b[K");
        }
    }
}
