//! Starts a program that was just built, under an emulator if the kernel cannot run it.
//!
//! [`launch`] replaces this process with it, so that `l3 run` ends exactly as the program does. The
//! executable then stays in memory where the system allows that.

use std::ffi::{CString, OsStr, OsString};
use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus};

use anyhow::{Context, Result, anyhow, bail};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::io::{Errno, FdFlags, fcntl_setfd};

const EMULATORS: [&str; 2] = ["qemu-i386", "qemu-i386-static"];
const NO_EMULATOR: &str = "this kernel cannot run i386 programs: \
    install qemu-i386 (the package qemu-user), or use `l3 run --interpret`";

/// Returns only if the program cannot be started. `name` is its first argument.
pub fn launch(executable: &[u8], name: &OsStr, arguments: &[OsString]) -> anyhow::Error {
    let mut failure = io::ErrorKind::Unsupported.into();
    // Some systems forbid running a file in memory.
    for store in [in_memory, in_temporary_file] {
        match store(executable) {
            Ok(file) => {
                failure = execute(&file, name, arguments);
                if Errno::from_io_error(&failure) == Some(Errno::NOEXEC) {
                    return emulate(&file, name, arguments);
                }
            }
            Err(error) => failure = error,
        }
    }
    anyhow!("cannot start the program: {failure}")
}

/// Runs the executable at `path` as a child with this process's streams, and waits for it.
pub fn run_to_end(path: &Path, arguments: &[OsString]) -> Result<ExitStatus> {
    // A bare name would be looked up in PATH.
    let path = Path::new(".").join(path);
    match Command::new(&path).args(arguments).status() {
        Err(error) if Errno::from_io_error(&error) == Some(Errno::NOEXEC) => {}
        outcome => return outcome.with_context(|| format!("cannot start {}", path.display())),
    }
    for emulator in EMULATORS {
        match Command::new(emulator).arg(&path).args(arguments).status() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            outcome => return outcome.with_context(|| format!("cannot start {emulator}")),
        }
    }
    bail!(NO_EMULATOR)
}

pub fn in_memory(executable: &[u8]) -> io::Result<File> {
    let mut file = File::from(memfd_create("l3", MemfdFlags::CLOEXEC)?);
    file.write_all(executable)?;
    Ok(file)
}

/// The file has lost its name by the time this returns, and is no longer open for writing.
fn in_temporary_file(executable: &[u8]) -> io::Result<File> {
    let mut file = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o700))
        .tempfile()?;
    file.write_all(executable)?;
    File::open(file.path())
}

/// `Command` would not do: it hands a file that the kernel refuses to the shell.
#[allow(unsafe_code, reason = "only libc offers `fexecve`")]
fn execute(file: &File, name: &OsStr, arguments: &[OsString]) -> io::Error {
    unsafe extern "C" {
        static environ: *const *const libc::c_char;
    }
    let words = std::iter::once(name).chain(arguments.iter().map(OsString::as_os_str));
    let words: Vec<CString> = words
        .filter_map(|word| CString::new(word.as_bytes()).ok())
        .collect();
    let pointers: Vec<_> = words
        .iter()
        .map(|word| word.as_ptr())
        .chain([std::ptr::null()])
        .collect();
    // SAFETY: both lists hold C strings and end with a null, and nothing in this process changes
    // the environment.
    unsafe { libc::fexecve(file.as_raw_fd(), pointers.as_ptr(), environ) };
    io::Error::last_os_error()
}

fn emulate(file: &File, name: &OsStr, arguments: &[OsString]) -> anyhow::Error {
    // The emulator opens the file through this descriptor, which must outlive the `exec`.
    if let Err(error) = fcntl_setfd(file, FdFlags::empty()) {
        return anyhow!("cannot hand the program to an emulator: {error}");
    }
    let path = format!("/proc/self/fd/{}", file.as_raw_fd());
    for emulator in EMULATORS {
        let error = Command::new(emulator)
            .arg("-0")
            .arg(name)
            .arg(&path)
            .args(arguments)
            .exec();
        if error.kind() != io::ErrorKind::NotFound {
            return anyhow!(
                "this kernel cannot run i386 programs, and {emulator} does not start: {error}"
            );
        }
    }
    anyhow!(NO_EMULATOR)
}
