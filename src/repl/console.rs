//! The streams that the REPL shares with the code that it runs, and Ctrl-C.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use crate::machine::{Host, Picture, ShowError};

/// A longer line of stdin is read in pieces, which the source map's own limit ends.
const MAX_LINE_BYTES: u64 = 64 << 20;

/// The longest that Ctrl-C goes unnoticed if it comes just before a wait for input.
const POLL_INTERVAL: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 100_000_000,
};

/// Whether SIGINT has come.
#[derive(Clone)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// From now on SIGINT does not end the process.
    fn catch() -> io::Result<Self> {
        let flag = Arc::default();
        signal_hook::flag::register(libc::SIGINT, Arc::clone(&flag))?;
        Ok(Self(flag))
    }

    /// Each signal is reported once.
    pub fn take(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }
}

/// Stdin, on which Ctrl-C ends a wait with [`io::ErrorKind::Interrupted`].
struct InterruptibleStdin(Interrupt);

impl Read for InterruptibleStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let stdin = io::stdin();
        while !self.0.take() {
            match poll(
                &mut [PollFd::new(&stdin, PollFlags::IN)],
                Some(&POLL_INTERVAL),
            ) {
                Ok(0) | Err(Errno::INTR) => {}
                Ok(_) => return Ok(rustix::io::read(&stdin, buffer)?),
                Err(error) => return Err(error.into()),
            }
        }
        Err(io::ErrorKind::Interrupted.into())
    }
}

/// A host that keeps the REPL's own lines apart from a line that the program has left open.
pub struct Console<'a> {
    host: &'a mut dyn Host,
    /// One buffer serves both the REPL and `readline`, so neither reads ahead of the other.
    stdin: BufReader<InterruptibleStdin>,
    is_line_open: bool,
    pub interrupt: Interrupt,
}

impl<'a> Console<'a> {
    pub fn new(host: &'a mut dyn Host) -> io::Result<Self> {
        let interrupt = Interrupt::catch()?;
        Ok(Self {
            host,
            stdin: BufReader::new(InterruptibleStdin(interrupt.clone())),
            is_line_open: false,
            interrupt,
        })
    }

    /// `None` at the end of stdin.
    pub fn read_line(&mut self) -> io::Result<Option<String>> {
        let mut line = Vec::new();
        self.stdin
            .by_ref()
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', &mut line)?;
        if line.is_empty() {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line);
        Ok(Some(line.trim_start_matches('\u{feff}').to_owned()))
    }

    /// Prints one of the REPL's own lines.
    pub fn say(&mut self, line: &str) -> io::Result<()> {
        self.end_line()?;
        writeln!(self, "{line}")
    }

    /// Prints messages on stderr. They end in a newline.
    pub fn complain(&mut self, text: &str) -> io::Result<()> {
        self.stderr().write_all(text.as_bytes())
    }

    /// Notes that the terminal has echoed something, such as `^C`.
    pub fn open_line(&mut self) {
        self.is_line_open = true;
    }

    /// Ends any open line, and flushes.
    pub fn end_line(&mut self) -> io::Result<()> {
        if self.is_line_open {
            writeln!(self)?;
        }
        self.flush()
    }
}

impl Write for Console<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.host.stdout().write_all(bytes)?;
        if let Some(&last) = bytes.last() {
            self.is_line_open = last != b'\n';
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.host.stdout().flush()
    }
}

impl Host for Console<'_> {
    fn stdin(&mut self) -> &mut dyn BufRead {
        &mut self.stdin
    }

    fn stdout(&mut self) -> &mut dyn Write {
        self
    }

    fn stderr(&mut self) -> &mut dyn Write {
        // If stdout has failed, its next use will say so.
        _ = self.end_line();
        self.host.stderr()
    }

    fn arguments(&self) -> &[Vec<u8>] {
        self.host.arguments()
    }

    fn open(&mut self, path: &[u8]) -> io::Result<Box<dyn BufRead>> {
        self.host.open(path)
    }

    fn write_file(&mut self, path: &[u8], contents: &[u8]) -> io::Result<()> {
        self.host.write_file(path, contents)
    }

    fn now(&mut self) -> Duration {
        self.host.now()
    }

    fn sleep(&mut self, time: Duration) {
        self.host.sleep(time);
    }

    fn show(&mut self, picture: &Picture) -> Result<(), ShowError> {
        self.host.show(picture)
    }
}
