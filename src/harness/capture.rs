//! Runs a program that may hang or flood, and keeps what it prints.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// Of stderr only the end is kept, which is where an error is.
const STDERR_KEPT: usize = 1 << 20;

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
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let overrun = drain(&mut child, [&mut stdout, &mut stderr], timeout, max_output);
    if !matches!(overrun, Ok(None)) {
        child.kill()?;
    }
    let status = child.wait()?;
    let natural = status.code().map_or(
        End::Signal(status.signal().unwrap_or_default()),
        End::Status,
    );
    Ok(Captured {
        end: overrun?.unwrap_or(natural),
        stdout,
        stderr,
    })
}

/// Reads until both pipes close, or says which limit was passed first.
fn drain(
    child: &mut Child,
    kept: [&mut Vec<u8>; 2],
    timeout: Duration,
    max_output: usize,
) -> io::Result<Option<End>> {
    let pipes = [
        child.stdout.take().map(OwnedFd::from),
        child.stderr.take().map(OwnedFd::from),
    ];
    let mut pipes = pipes.map(|pipe| pipe.map(File::from));
    let (start, mut buffer) = (Instant::now(), [0; 16 << 10]);
    while pipes.iter().any(Option::is_some) {
        let Some(left) = timeout.checked_sub(start.elapsed()) else {
            return Ok(Some(End::TimedOut));
        };
        for (stream, ready) in readable(&pipes, left)?.into_iter().enumerate() {
            let Some(pipe) = pipes[stream].as_mut().filter(|_| ready) else {
                continue;
            };
            match pipe.read(&mut buffer)? {
                0 => pipes[stream] = None,
                length => kept[stream].extend_from_slice(&buffer[..length]),
            }
        }
        if kept[0].len() > max_output {
            return Ok(Some(End::Flooded));
        } else if kept[1].len() > 2 * STDERR_KEPT {
            kept[1].drain(..STDERR_KEPT);
        }
    }
    Ok(None)
}

fn readable(pipes: &[Option<File>; 2], wait: Duration) -> io::Result<[bool; 2]> {
    let descriptors = pipes
        .each_ref()
        .map(|pipe| pipe.as_ref().map_or(-1, File::as_raw_fd));
    let mut polled = descriptors.map(|fd| libc::pollfd {
        fd,
        events: libc::POLLIN,
        revents: 0,
    });
    let milliseconds = i32::try_from(wait.as_millis() + 1).unwrap_or(i32::MAX);
    // SAFETY: the pointer is to two entries, and `poll` skips a negative descriptor.
    if unsafe { libc::poll(polled.as_mut_ptr(), 2, milliseconds) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(polled.map(|entry| entry.revents != 0))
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
