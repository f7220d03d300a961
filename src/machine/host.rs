//! All that a running program can see of the world. The machine reaches the outside through
//! [`Host`] and in no other way, so it can run in a process, in a test or behind a web page.

use std::io::{self, BufRead, Write};
use std::time::Duration;

pub trait Host {
    fn stdin(&mut self) -> &mut dyn BufRead;

    /// The machine flushes it where an executable would.
    fn stdout(&mut self) -> &mut dyn Write;

    fn stderr(&mut self) -> &mut dyn Write;

    /// The program's arguments, without its name.
    fn arguments(&self) -> &[Vec<u8>];

    /// Opens a file for reading.
    fn open(&mut self, path: &[u8]) -> io::Result<Box<dyn BufRead>>;

    /// Makes or replaces a whole file.
    fn write_file(&mut self, path: &[u8], contents: &[u8]) -> io::Result<()>;

    /// The time since some fixed moment. It never goes back.
    fn now(&mut self) -> Duration;

    fn sleep(&mut self, time: Duration);

    /// Presents what the program has drawn, for `gfx_show`.
    fn show(&mut self, picture: &Picture) -> Result<(), ShowError>;

    /// The last key pressed in the window since the call before, for `gfx_key`. With no key or no
    /// window it is 0.
    fn last_key(&mut self) -> io::Result<i32> {
        Ok(0)
    }
}

/// Red, green and blue.
pub type Color = [u8; 3];

pub const MAX_CANVAS_SIDE: usize = 8192;

pub struct Picture {
    pub width: usize,
    pub height: usize,
    /// Row by row, from the top.
    pub pixels: Vec<Color>,
}

pub enum ShowError {
    /// A run-time error of the program: `gfx_show cannot write`, followed by these words.
    CannotWrite(String),
    /// The host's stdout has failed.
    Output(io::Error),
}

/// A host that touches nothing: it has no input, arguments or files, keeps the output, and drops
/// pictures. Its clock moves only when the program sleeps, so runs repeat exactly.
#[derive(Default)]
pub struct Recorder {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    stdin: io::Empty,
    clock: Duration,
}

impl Host for Recorder {
    fn stdin(&mut self) -> &mut dyn BufRead {
        &mut self.stdin
    }

    fn stdout(&mut self) -> &mut dyn Write {
        &mut self.stdout
    }

    fn stderr(&mut self) -> &mut dyn Write {
        &mut self.stderr
    }

    fn arguments(&self) -> &[Vec<u8>] {
        &[]
    }

    fn open(&mut self, _: &[u8]) -> io::Result<Box<dyn BufRead>> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn write_file(&mut self, _: &[u8], _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn now(&mut self) -> Duration {
        self.clock
    }

    fn sleep(&mut self, time: Duration) {
        self.clock += time;
    }

    fn show(&mut self, _: &Picture) -> Result<(), ShowError> {
        Ok(())
    }
}
