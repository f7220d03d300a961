//! Runs a program that may hang or flood, and keeps what it prints.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

/// Of stderr only the end is kept, which is where an error is.
const STDERR_KEPT: usize = 1 << 20;

const READ_BYTES: usize = 16 << 10;

#[derive(PartialEq, Eq)]
pub struct Captured {
    pub end: End,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Status(i32),
    Signal(i32),
    TimedOut,
    /// It wrote too much to stdout.
    Flooded,
}

/// The caller chooses stdin. The program is killed once it passes either limit.
pub fn capture(
    command: &mut Command,
    timeout: Duration,
    max_output: usize,
) -> io::Result<Captured> {
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut stdout = Stream::new(child.stdout.take());
    let mut stderr = Stream::new(child.stderr.take());
    let overrun = drain(&mut stdout, &mut stderr, timeout, max_output);
    if !matches!(overrun, Ok(None)) {
        child.kill()?;
    }
    let status = child.wait()?;
    let end = match (overrun?, status.code()) {
        (Some(limit), _) => limit,
        (None, Some(code)) => End::Status(code),
        (None, None) => End::Signal(status.signal().unwrap_or_default()),
    };
    Ok(Captured {
        end,
        stdout: stdout.bytes,
        stderr: stderr.bytes,
    })
}

/// One of the child's outputs.
struct Stream {
    /// `None` once the child has closed it.
    pipe: Option<File>,
    bytes: Vec<u8>,
}

impl Stream {
    fn new(pipe: Option<impl Into<OwnedFd>>) -> Self {
        Self {
            pipe: pipe.map(|pipe| File::from(pipe.into())),
            bytes: Vec::new(),
        }
    }

    fn read_once(&mut self) -> io::Result<()> {
        let Some(pipe) = &mut self.pipe else {
            return Ok(());
        };
        let mut buffer = [0; READ_BYTES];
        match pipe.read(&mut buffer)? {
            0 => self.pipe = None,
            length => self.bytes.extend_from_slice(&buffer[..length]),
        }
        Ok(())
    }
}

/// Reads until both pipes close, or says which limit was passed first.
fn drain(
    stdout: &mut Stream,
    stderr: &mut Stream,
    timeout: Duration,
    max_output: usize,
) -> io::Result<Option<End>> {
    let start = Instant::now();
    while stdout.pipe.is_some() || stderr.pipe.is_some() {
        let Some(left) = timeout.checked_sub(start.elapsed()) else {
            return Ok(Some(End::TimedOut));
        };
        read_ready(vec![stdout, stderr], left)?;
        if stdout.bytes.len() > max_output {
            return Ok(Some(End::Flooded));
        }
        if stderr.bytes.len() > 2 * STDERR_KEPT {
            stderr.bytes.drain(..STDERR_KEPT);
        }
    }
    Ok(None)
}

/// Waits at most `wait` for any open stream to be readable, and reads from each that is.
fn read_ready(mut streams: Vec<&mut Stream>, wait: Duration) -> io::Result<()> {
    streams.retain(|stream| stream.pipe.is_some());
    let pipes = streams.iter().flat_map(|stream| &stream.pipe);
    let mut polled: Vec<_> = pipes.map(|pipe| PollFd::new(pipe, PollFlags::IN)).collect();
    // A wait that is too long for the kernel's type is as good as no limit.
    let wait = Timespec::try_from(wait).ok();
    match poll(&mut polled, wait.as_ref()) {
        Ok(_) | Err(Errno::INTR) => {}
        Err(error) => return Err(error.into()),
    }
    let events: Vec<_> = polled.iter().map(PollFd::revents).collect();
    for (stream, events) in streams.into_iter().zip(events) {
        if !events.is_empty() {
            stream.read_once()?;
        }
    }
    Ok(())
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Status(status) => write!(f, "status {status}"),
            Self::Signal(libc::SIGFPE) => write!(f, "SIGFPE"),
            Self::Signal(libc::SIGABRT) => write!(f, "SIGABRT"),
            Self::Signal(libc::SIGUSR2) => write!(f, "SIGUSR2"),
            Self::Signal(libc::SIGSEGV) => write!(f, "SIGSEGV"),
            Self::Signal(libc::SIGKILL) => write!(f, "SIGKILL"),
            Self::Signal(signal) => write!(f, "signal {signal}"),
            Self::TimedOut => write!(f, "a time-out"),
            Self::Flooded => write!(f, "too much output"),
        }
    }
}
