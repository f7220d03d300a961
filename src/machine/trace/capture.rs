//! The host of a traced program: the caller's, except that what the program writes is kept for the
//! trace to show.

use std::cell::RefCell;
use std::io::{self, BufRead, Write};
use std::time::Duration;

use crate::machine::host::{Host, Picture, ShowError};

/// How much of its latest output a program is sure to have kept. At most twice as much is.
pub const MAX_PRINTED_BYTES: usize = 1 << 20;

pub struct Capture<'a> {
    pub host: &'a mut dyn Host,
    /// Shared with the tracer, which empties it at each state that it shows.
    pub printed: &'a RefCell<Vec<u8>>,
    /// The error line, which must follow the trace.
    pub stderr: Vec<u8>,
}

impl Write for Capture<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut printed = self.printed.borrow_mut();
        printed.extend(bytes);
        if printed.len() > 2 * MAX_PRINTED_BYTES {
            let dropped = printed.len() - MAX_PRINTED_BYTES;
            printed.drain(..dropped);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Host for Capture<'_> {
    fn stdin(&mut self) -> &mut dyn BufRead {
        self.host.stdin()
    }

    fn stdout(&mut self) -> &mut dyn Write {
        self
    }

    fn stderr(&mut self) -> &mut dyn Write {
        &mut self.stderr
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

    fn last_key(&mut self) -> io::Result<i32> {
        self.host.last_key()
    }
}
