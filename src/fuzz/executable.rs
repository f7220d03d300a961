//! Runs an executable that is held in memory, with no input.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::driver::launch;
use crate::harness::{Captured, capture};

const CANNOT_RUN: &str = "cannot run an executable";

/// More than any program prints that ends within the machine's limits.
const MAX_OUTPUT: usize = 16 << 20;

pub struct Executable(File);

impl Executable {
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let file = launch::in_memory(bytes).context("cannot keep an executable in memory")?;
        Ok(Self(file))
    }

    fn command(&self) -> Command {
        let mut command = Command::new(format!("/proc/self/fd/{}", self.0.as_raw_fd()));
        command.stdin(Stdio::null()).env_clear();
        command
    }

    pub fn run(&self, stress: bool, timeout: Duration) -> Result<Captured> {
        let mut command = self.command();
        if stress {
            command.env("L3_GC_STRESS", "1");
        }
        capture(&mut command, timeout, MAX_OUTPUT).context(CANNOT_RUN)
    }

    /// The peak of its resident memory in MiB. There is no time limit, so it must be known to end.
    ///
    /// The kernel starts a child's count at its parent's. So this gives `None` if the peak is no
    /// more than ours.
    #[allow(
        unsafe_code,
        reason = "neither std nor rustix gives a child's resource usage"
    )]
    pub fn peak_memory(&self) -> Result<Option<u64>> {
        let mut command = self.command();
        command.stdout(Stdio::null()).stderr(Stdio::null());
        let id = command.spawn().context(CANNOT_RUN)?.id() as libc::pid_t;
        // SAFETY: a `rusage` holds only integers, so zeros are valid.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: each pointer is to a value that outlives the call, and nothing else waits for
        // this child.
        if unsafe { libc::wait4(id, &mut 0, 0, &mut usage) } < 0 {
            return Err(std::io::Error::last_os_error()).context("cannot wait for an executable");
        }
        let peak = usage.ru_maxrss as u64;
        Ok((peak > own_peak_memory()?).then_some(peak >> 10))
    }
}

/// In KiB. `getrusage` would not do, since its count starts at our own parent's.
fn own_peak_memory() -> Result<u64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let peak = peak.context("the kernel does not give this process's peak memory")?;
    Ok(peak.trim_end_matches("kB").trim().parse()?)
}
