//! The standard streams, for use in place of `std::io`'s and of `print!`. These wait for a
//! non-blocking pipe, and never take a failed write for a success or turn it into a panic.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::retry_on_intr;

/// Output is not buffered. Input shares the buffer of [`io::stdin`].
pub struct Stream<T>(T);

pub fn stdin() -> Stream<io::Stdin> {
    Stream(io::stdin())
}

pub fn stdout() -> Stream<io::Stdout> {
    Stream(io::stdout())
}

pub fn stderr() -> Stream<io::Stderr> {
    Stream(io::stderr())
}

/// Writes to stdout.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let written = stdout().write_all(text.as_ref());
    written.context("cannot write to stdout")
}

/// Writes to stderr. If that fails there is nowhere left to say so.
pub fn eprint(text: impl AsRef<[u8]>) {
    let _ = stderr().write_all(text.as_ref());
}

impl<T: AsFd> Stream<T> {
    /// Repeats `transfer` for as long as it would block, and waits for `event` in between.
    fn blocking(
        &mut self,
        event: PollFlags,
        mut transfer: impl FnMut(&mut T) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match transfer(&mut self.0) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                outcome => return outcome,
            }
            retry_on_intr(|| poll(&mut [PollFd::new(&self.0, event)], None))?;
        }
    }
}

impl Read for Stream<io::Stdin> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.blocking(PollFlags::IN, |stdin| stdin.read(buffer))
    }
}

impl<T: AsFd + Write> Write for Stream<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The stream's own `write` would report success if it is closed.
        self.blocking(PollFlags::OUT, |stream| {
            Ok(rustix::io::write(stream, bytes)?)
        })
    }

    /// In one piece, so that the lines of several threads do not mix.
    fn write_fmt(&mut self, text: std::fmt::Arguments) -> io::Result<()> {
        self.write_all(text.to_string().as_bytes())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
