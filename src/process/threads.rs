//! Starting threads where there may be few or none to be had, as under `ulimit -u`, `ulimit -v` or
//! a container's limit on tasks. Each caller must be able to do the work on its own thread.

use std::sync::OnceLock;
use std::thread::{self, Scope};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::memory;

/// Under a limit on memory, there is a thread for each this much of it. glibc reserves up to
/// 128 MiB for each thread's allocations, and the rest is left for the work itself.
const BYTES_PER_THREAD: u64 = 256 << 20;

/// The threads for the parallel parts of a build: one for each core, or `RAYON_NUM_THREADS`. `None`
/// if there would be only one, or they cannot all start.
pub fn pool() -> Option<&'static ThreadPool> {
    static POOL: OnceLock<Option<ThreadPool>> = OnceLock::new();
    POOL.get_or_init(start_pool).as_ref()
}

fn start_pool() -> Option<ThreadPool> {
    let chosen = std::env::var("RAYON_NUM_THREADS").unwrap_or_default();
    let wanted = match chosen.parse() {
        Ok(count @ 1..) => count,
        _ => thread::available_parallelism().ok()?.get(),
    };
    match affordable(wanted) {
        0 | 1 => None,
        count => ThreadPoolBuilder::new().num_threads(count).build().ok(),
    }
}

/// Starts up to `wanted` threads, each with a clone of `work`, and says how many have started.
pub fn start_workers<'scope>(
    scope: &'scope Scope<'scope, '_>,
    wanted: usize,
    work: impl FnOnce() + Clone + Send + 'scope,
) -> usize {
    let count = affordable(wanted);
    for started in 0..count {
        let spawned = thread::Builder::new().spawn_scoped(scope, work.clone());
        if spawned.is_err() {
            return started;
        }
    }
    count
}

/// As many of the `wanted` threads as the limit on memory leaves room for.
fn affordable(wanted: usize) -> usize {
    match memory::limit() {
        Some(bytes) => (bytes / BYTES_PER_THREAD).min(wanted as u64) as usize,
        None => wanted,
    }
}
