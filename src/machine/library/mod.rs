//! The runtime library, for the machine.

use std::io::{self, BufRead, Write};

/// The running program's surroundings.
pub struct Host<'io> {
    pub stdin: &'io mut dyn BufRead,
    pub stdout: &'io mut dyn Write,
    pub stderr: &'io mut dyn Write,
    pub program: &'io str,
    pub arguments: &'io [String],
}

pub struct Library<'io> {
    pub host: Host<'io>,
}

pub enum Stop {
    Exit(i32),
    Abort,
    Error(String),
    Unknown,
    Io(io::Error),
}

impl<'io> Library<'io> {
    pub fn new(host: Host<'io>) -> Self {
        Self { host }
    }

    pub fn call(&mut self, symbol: &str, arguments: &[i64]) -> Result<i64, Stop> {
        match (symbol, arguments) {
            ("print_int" | "printint", [number]) => write!(self.host.stdout, "{number}").map_err(Stop::Io)?,
            _ => return Err(Stop::Unknown),
        }
        Ok(0)
    }
}
