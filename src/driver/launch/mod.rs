//! Starts a program that was just built, under an emulator if this host cannot run it.
//!
//! [`launch`] replaces this process with it, so that `l3 run` ends exactly as the program does. The
//! executable then stays in memory where the system allows that.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod kernel;
mod probe;

use std::convert::Infallible;
use std::ffi::{OsStr, OsString};
use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus};

use anyhow::{Context, Result, anyhow};
use rustix::io::{Errno, FdFlags, fcntl_setfd};

pub use kernel::in_memory;
pub use probe::{Obstacle, obstacle};

use crate::process::signals;
use crate::target::Target;

/// The target for a program that is to run here, if nothing else decides it: `preferred`, unless
/// this host can run only another.
pub fn runnable_target(preferred: Target) -> Target {
    let mut targets = std::iter::once(preferred).chain(Target::ALL);
    targets
        .find(|&target| obstacle(target).is_none())
        .unwrap_or(preferred)
}

/// Returns only if the program cannot be started. `name` is its first argument.
pub fn launch(
    target: Target,
    executable: &[u8],
    name: &OsStr,
    arguments: &[OsString],
) -> anyhow::Error {
    let known_obstacle = obstacle(target);
    let mut failure = ErrorKind::Unsupported.into();
    // Some systems forbid running a file in memory.
    for store in [in_memory, in_temporary_file] {
        let file = match store(executable) {
            Ok(file) => file,
            Err(error) => {
                failure = error;
                continue;
            }
        };
        signals::restore_inherited();
        if let Some(obstacle) = known_obstacle {
            return emulate(target, obstacle, &file, name, arguments);
        }
        failure = kernel::execute(&file, name, arguments);
        if is_unknown_format(&failure) {
            return emulate(target, Obstacle::Format, &file, name, arguments);
        }
        signals::set_up();
    }
    let advice = match failure.kind() {
        ErrorKind::FileTooLarge => "raise the limit on file size (`ulimit -f`), or ",
        ErrorKind::PermissionDenied | ErrorKind::NotFound | ErrorKind::ReadOnlyFilesystem => {
            "set TMPDIR to a folder whose files can be written and run, or "
        }
        _ => "",
    };
    anyhow!("cannot start the program: {failure}; {advice}use `l3 run --interpret`")
}

/// Runs the executable at `path` as a child with this process's streams, and waits for it.
pub fn run_to_end(target: Target, path: &Path, arguments: &[OsString]) -> Result<ExitStatus> {
    // A bare name would be looked up in PATH.
    let path = Path::new(".").join(path);
    let obstacle = match obstacle(target) {
        Some(obstacle) => obstacle,
        None => match Command::new(&path).args(arguments).status() {
            Err(error) if is_unknown_format(&error) => Obstacle::Format,
            outcome => return outcome.with_context(|| format!("cannot start {}", path.display())),
        },
    };
    with_emulator(target, obstacle, |emulator| {
        emulator.arg(&path).args(arguments).status()
    })
}

/// The emulator that this host needs for the target's executables, if it needs one.
pub fn emulator(target: Target) -> Result<Option<OsString>> {
    let Some(obstacle) = obstacle(target) else {
        return Ok(None);
    };
    with_emulator(target, obstacle, |emulator| {
        emulator.arg("--version").output()?;
        Ok(Some(emulator.get_program().to_owned()))
    })
}

fn is_unknown_format(error: &io::Error) -> bool {
    Errno::from_io_error(error) == Some(Errno::NOEXEC)
}

/// The file has lost its name by the time this returns, and is no longer open for writing.
fn in_temporary_file(executable: &[u8]) -> io::Result<File> {
    let mut file = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o700))
        .tempfile()?;
    file.as_file_mut().write_all(executable)?;
    File::open(file.path())
}

fn emulate(
    target: Target,
    obstacle: Obstacle,
    file: &File,
    name: &OsStr,
    arguments: &[OsString],
) -> anyhow::Error {
    // The emulator opens the file through this descriptor, which must outlive the `exec`.
    if let Err(error) = fcntl_setfd(file, FdFlags::empty()) {
        return anyhow!("cannot hand the program to an emulator: {error}");
    }
    let path = format!("/proc/self/fd/{}", file.as_raw_fd());
    let Err(error) = with_emulator::<Infallible>(target, obstacle, |emulator| {
        Err(emulator
            .arg("-0")
            .arg(name)
            .arg(&path)
            .args(arguments)
            .exec())
    });
    error
}

/// Gives `start` a command for each name of the target's emulator, until one is installed.
fn with_emulator<T>(
    target: Target,
    obstacle: Obstacle,
    start: impl Fn(&mut Command) -> io::Result<T>,
) -> Result<T> {
    let qemu = match target {
        Target::I386 => "qemu-i386",
        Target::X86_64 => "qemu-x86_64",
    };
    let cause = obstacle.describe(target);
    for emulator in [qemu, &format!("{qemu}-static")] {
        match start(&mut Command::new(emulator)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            outcome => {
                return outcome.with_context(|| format!("{cause}, and {emulator} does not start"));
            }
        }
    }
    let mut cures = String::new();
    let other = runnable_target(target);
    if other != target {
        cures += &format!("build all its parts with `--target {other}`, ");
    }
    if cfg!(target_os = "linux") {
        cures += &format!("install {qemu} (the package qemu-user), or ");
    }
    Err(anyhow!("{cause}: {cures}use `l3 run --interpret`"))
}
