//! What stands for `linux.rs` on other systems, none of which runs our executables.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, ErrorKind};
use std::process::ExitStatus;

pub fn in_memory(_executable: &[u8]) -> io::Result<File> {
    Err(ErrorKind::Unsupported.into())
}

pub fn execute(_file: &File, _name: &OsStr, _arguments: &[OsString]) -> io::Error {
    ErrorKind::Unsupported.into()
}

pub fn run_silently(_file: File) -> io::Result<ExitStatus> {
    Err(ErrorKind::Unsupported.into())
}
