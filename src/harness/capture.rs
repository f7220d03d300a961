//! Runs a program that may hang or flood, and keeps what it prints.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

/// Of an output with no limit only the end is kept, which is where an error is.
const TAIL_BYTES: usize = 1 << 20;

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
    /// It was stopped for taking too much.
    OutOfMemory,
}

impl End {
    /// Whether the program was stopped at a limit, and so may have lost output that it had
    /// buffered.
    pub fn is_limit(self) -> bool {
        matches!(self, Self::TimedOut | Self::Flooded | Self::OutOfMemory)
    }
}

impl From<ExitStatus> for End {
    fn from(status: ExitStatus) -> Self {
        match status.code() {
            Some(code) => Self::Status(code),
            None => Self::Signal(status.signal().unwrap_or_default()),
        }
    }
}

/// The cheapest way to run a program, for one that starts no others. The caller chooses stdin. The
/// program is killed once it passes either limit.
pub fn capture(
    command: &mut Command,
    timeout: Duration,
    max_output: usize,
) -> io::Result<Captured> {
    let (mut child, mut outputs) = Outputs::spawn(command)?;
    let overrun = outputs.drain(timeout, Some(max_output));
    if !matches!(overrun, Ok(None)) {
        child.kill()?;
    }
    let status = child.wait()?;
    Ok(outputs.ending(overrun?.unwrap_or(status.into())))
}

/// The pipes from a child, and what has come through them.
pub(super) struct Outputs {
    stdout: Stream,
    stderr: Stream,
}

impl Outputs {
    pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let outputs = Self {
            stdout: Stream::new(child.stdout.take()),
            stderr: Stream::new(child.stderr.take()),
        };
        Ok((child, outputs))
    }

    /// Reads until both pipes close, or says which limit was passed first.
    pub fn drain(
        &mut self,
        timeout: Duration,
        max_output: Option<usize>,
    ) -> io::Result<Option<End>> {
        let Self { stdout, stderr } = self;
        let start = Instant::now();
        while stdout.pipe.is_some() || stderr.pipe.is_some() {
            let Some(left) = timeout.checked_sub(start.elapsed()) else {
                return Ok(Some(End::TimedOut));
            };
            read_ready(vec![stdout, stderr], left)?;
            match max_output {
                Some(bound) if stdout.bytes.len() > bound => return Ok(Some(End::Flooded)),
                Some(_) => {}
                None => stdout.keep_tail(),
            }
            stderr.keep_tail();
        }
        Ok(None)
    }

    pub fn ending(self, end: End) -> Captured {
        Captured {
            end,
            stdout: self.stdout.bytes,
            stderr: self.stderr.bytes,
        }
    }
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

    fn keep_tail(&mut self) {
        if self.bytes.len() > 2 * TAIL_BYTES {
            self.bytes.drain(..TAIL_BYTES);
        }
    }
}

/// Waits at most `wait` for any open stream to be readable, and reads from each that is.
fn read_ready(mut streams: Vec<&mut Stream>, wait: Duration) -> io::Result<()> {
    streams.retain(|stream| stream.pipe.is_some());
    let pipes = streams.iter().flat_map(|stream| &stream.pipe);
    let mut polled: Vec<_> = pipes.map(|pipe| PollFd::new(pipe, PollFlags::IN)).collect();
    wait_for_any(&mut polled, wait)?;
    let events: Vec<_> = polled.iter().map(PollFd::revents).collect();
    for (stream, events) in streams.into_iter().zip(events) {
        if !events.is_empty() {
            stream.read_once()?;
        }
    }
    Ok(())
}

/// Returns when a file is ready, a signal comes or the time is up.
pub(super) fn wait_for_any(files: &mut [PollFd], wait: Duration) -> io::Result<()> {
    // A wait that is too long for the kernel's type is as good as no limit.
    let wait = Timespec::try_from(wait).ok();
    match poll(files, wait.as_ref()) {
        Ok(_) | Err(Errno::INTR) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Status(status) => write!(f, "status {status}"),
            Self::Signal(libc::SIGFPE) => write!(f, "SIGFPE"),
            Self::Signal(libc::SIGABRT) => write!(f, "SIGABRT"),
            Self::Signal(libc::SIGUSR2) => write!(f, "SIGUSR2"),
            Self::Signal(libc::SIGSEGV) => write!(f, "SIGSEGV"),
            Self::Signal(libc::SIGILL) => write!(f, "SIGILL"),
            Self::Signal(libc::SIGBUS) => write!(f, "SIGBUS"),
            Self::Signal(libc::SIGKILL) => write!(f, "SIGKILL"),
            Self::Signal(signal) => write!(f, "signal {signal}"),
            Self::TimedOut => write!(f, "a time-out"),
            Self::Flooded => write!(f, "too much output"),
            Self::OutOfMemory => write!(f, "too much memory in use"),
        }
    }
}
