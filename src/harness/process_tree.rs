//! A program and all the processes that it starts, as its supervisor sees them.
//!
//! The supervisor is a *subreaper*: a descendant whose parent ends becomes its child. So the tree
//! is just the descendants of this process, and not even a daemon leaves it.

#![allow(
    unsafe_code,
    reason = "`pre_exec` is unsafe, and only libc offers three other calls"
)]

use std::fs;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{self, Pid, Resource, Rlimit, Signal, WaitId, WaitIdOptions, WaitOptions};

use super::limits::Memory;

/// How long processes get to die before they are looked for again.
const KILL_INTERVAL: Duration = Duration::from_millis(1);

pub struct ProcessTree {
    /// It leads a process group.
    root: Child,
}

impl ProcessTree {
    /// A process may do this only once, and must have no other children.
    pub fn start(mut command: Command, memory: Option<Memory>) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        process::set_child_subreaper(Some(process::getpid()))?;
        unblock_signals();
        // Many tests end by a signal on purpose.
        lower_limit(Resource::Core, 0)?;
        let prepare = move || {
            #[cfg(target_os = "linux")]
            process::set_parent_process_death_signal(Some(Signal::KILL))?;
            match memory {
                Some(Memory::Capped(size)) => lower_limit(Resource::Data, size.0),
                _ => Ok(()),
            }
        };
        // SAFETY: between `fork` and `exec` the closure only makes system calls.
        unsafe { command.pre_exec(prepare) };
        let root = command.process_group(0).spawn()?;
        Ok(Self { root })
    }

    /// The root is not reaped here, so that no other process can get the id of its group.
    pub fn root_has_ended(&self) -> io::Result<bool> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let status = process::waitid(WaitId::Pid(Pid::from_child(&self.root)), options)?;
        Ok(status.is_some())
    }

    /// The memory of all the processes, without the pages of files, which the kernel can take back.
    pub fn resident_bytes(&self) -> u64 {
        let mut pending = self.tops();
        let mut bytes = 0;
        while let Some(id) = pending.pop() {
            bytes += anonymous_bytes(id).unwrap_or(0);
            pending.extend(children(id));
        }
        bytes
    }

    /// Our own children. The root is among them also where the kernel does not list any.
    fn tops(&self) -> Vec<Pid> {
        let listed = children(process::getpid());
        if listed.is_empty() {
            return vec![Pid::from_child(&self.root)];
        }
        listed
    }

    /// Ends every process, and gives the status of the root.
    pub fn kill(mut self) -> io::Result<ExitStatus> {
        // Here and below, a failure only says that they have ended already.
        let _ = process::kill_process_group(Pid::from_child(&self.root), Signal::KILL);
        self.root.kill()?;
        let status = self.root.wait()?;
        // Those that have left the group come to us a generation at a time.
        loop {
            match process::wait(WaitOptions::NOHANG) {
                Err(Errno::CHILD) => return Ok(status),
                Err(error) => return Err(error.into()),
                Ok(Some(_)) => {}
                Ok(None) => {
                    for child in children(process::getpid()) {
                        let _ = process::kill_process(child, Signal::KILL);
                    }
                    std::thread::sleep(KILL_INTERVAL);
                }
            }
        }
    }
}

/// The grader's parent may have left some blocked, which both the supervisor and the program need.
fn unblock_signals() {
    // SAFETY: the set is made empty before it is read, and outlives both calls.
    unsafe {
        let mut none = std::mem::zeroed();
        libc::sigemptyset(&mut none);
        libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
    }
}

fn lower_limit(resource: Resource, bound: u64) -> io::Result<()> {
    let present = process::getrlimit(resource).current;
    let bound = Some(bound.min(present.unwrap_or(u64::MAX)));
    let limit = Rlimit {
        current: bound,
        maximum: bound,
    };
    Ok(process::setrlimit(resource, limit)?)
}

/// Empty if the process has gone.
fn children(parent: Pid) -> Vec<Pid> {
    let mut children = Vec::new();
    let Ok(threads) = fs::read_dir(format!("/proc/{parent}/task")) else {
        return children;
    };
    for thread in threads.flatten() {
        let list = fs::read_to_string(thread.path().join("children")).unwrap_or_default();
        let ids = list.split_whitespace().filter_map(|id| id.parse().ok());
        children.extend(ids.filter_map(Pid::from_raw));
    }
    children
}

fn anonymous_bytes(id: Pid) -> Option<u64> {
    let counts = fs::read_to_string(format!("/proc/{id}/statm")).ok()?;
    let mut pages = counts.split(' ').skip(1).map(str::parse::<u64>);
    let resident = pages.next()?.ok()?;
    let of_files = pages.next()?.ok()?;
    // SAFETY: `sysconf` has no precondition.
    let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    Some(resident.saturating_sub(of_files) * page_bytes as u64)
}

/// The time that the processor has given to the descendants that have been reaped.
pub fn processor_time() -> Duration {
    // SAFETY: a `rusage` holds only integers, so zeros are valid.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: the pointer is to a value that outlives the call.
    unsafe { libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage) };
    let duration = |time: libc::timeval| {
        Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
    };
    duration(usage.ru_utime) + duration(usage.ru_stime)
}
