//! Writing results so that a file is either the old one or the whole new one, whatever goes wrong.
//!
//! Each is written under a fresh name beside its destination and then renamed. So builds in one folder do not
//! collide, and a program that is running can be rebuilt.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, Ordering};

use anyhow::{Result, anyhow, bail};
use tempfile::TempPath;

pub struct Output<'a> {
    /// `-` is stdout.
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub executable: bool,
}

/// Writes all the outputs, or as a rule none. Refuses if one would replace any of `inputs`, under whatever name.
pub fn write(outputs: &[Output], inputs: &[PathBuf]) -> Result<()> {
    let mut files = Vec::new();
    for output in outputs {
        let existing = fs::metadata(output.path)
            .ok()
            .filter(|_| output.path != "-");
        if let Some(input) = existing
            .as_ref()
            .and_then(|existing| inputs.iter().find(|input| is_file(input, existing)))
        {
            bail!(
                "the output {} would overwrite the input {}: name another with -o",
                output.path.display(),
                input.display()
            );
        }
        match replaced_file(output.path, existing.as_ref()) {
            Some(destination) => files.push((output, destination)),
            None => stream(output).map_err(|error| failure(output, &error))?,
        }
    }

    let _postponed = PostponedSignals::new();
    let mut staged = Vec::new();
    for (output, destination) in &files {
        staged.push(stage(output, destination).map_err(|error| failure(output, &error))?);
    }
    for (file, (output, destination)) in staged.into_iter().zip(&files) {
        file.persist(destination)
            .map_err(|error| failure(output, &error.error))?;
    }
    Ok(())
}

fn is_file(input: &Path, file: &Metadata) -> bool {
    let input = fs::metadata(if input == "-" {
        Path::new("/dev/stdin")
    } else {
        input
    });
    file.is_file()
        && input.is_ok_and(|input| (input.dev(), input.ino()) == (file.dev(), file.ino()))
}

/// The name to rename to, through any symbolic links. `None` for what must be written in place, such as a device.
fn replaced_file(path: &Path, existing: Option<&Metadata>) -> Option<PathBuf> {
    match existing {
        _ if path == "-" => None,
        Some(existing) if !existing.is_file() => None,
        // These links stand for files that are open already, like /dev/stdout.
        Some(_) if path.is_symlink() && (path.starts_with("/dev") || path.starts_with("/proc")) => {
            None
        }
        Some(_) if path.is_symlink() => path.canonicalize().ok(),
        _ => Some(path.to_owned()),
    }
}

fn stream(output: &Output) -> io::Result<()> {
    if output.path == "-" {
        io::stdout()
            .write_all(output.bytes)
            .and_then(|()| io::stdout().flush())
    } else {
        File::options()
            .append(true)
            .open(output.path)?
            .write_all(output.bytes)
    }
}

/// Closes the file, since nobody could run it while it is open for writing.
fn stage(output: &Output, destination: &Path) -> io::Result<TempPath> {
    let permissions = Permissions::from_mode(if output.executable { 0o777 } else { 0o666 });
    let folder = destination.parent().unwrap_or(destination);
    let mut file = tempfile::Builder::new()
        .prefix(".l3-")
        .permissions(permissions)
        .tempfile_in(folder)?;
    // Unless the room is reserved, ext4 starts writing to the disk on the rename, and a rebuild then waits for it.
    // SAFETY: the descriptor is open. A failure is harmless, and one that matters fails the write too.
    unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, output.bytes.len() as libc::off_t) };
    file.as_file_mut().write_all(output.bytes)?;
    Ok(file.into_temp_path())
}

/// The error itself may name the temporary file, which would only puzzle.
fn failure(output: &Output, error: &io::Error) -> anyhow::Error {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        io::ErrorKind::IsADirectory => "it is a folder; name another output with -o".to_owned(),
        io::ErrorKind::StorageFull => "there is no space left on the device".to_owned(),
        kind if error.raw_os_error().is_none() => kind.to_string(),
        _ => error.to_string(),
    };
    let name = if output.path == "-" {
        Path::new("to stdout")
    } else {
        output.path
    };
    anyhow!("cannot write {}: {cause}", name.display())
}

/// While this lives, a signal that would end the process waits, so that no temporary file is left behind.
/// Blocking would not do, since another thread would take the signal. Only one thread may write at a time.
struct PostponedSignals([(i32, libc::sighandler_t); 5]);

static POSTPONED: AtomicI32 = AtomicI32::new(0);

impl PostponedSignals {
    fn new() -> Self {
        extern "C" fn note(signal: i32) {
            // A limit on file size also makes the write fail, which is reported like a full disk.
            if signal != libc::SIGXFSZ {
                POSTPONED.store(signal, Ordering::Relaxed);
            }
        }
        let signals = [
            libc::SIGHUP,
            libc::SIGINT,
            libc::SIGQUIT,
            libc::SIGTERM,
            libc::SIGXFSZ,
        ];
        // SAFETY: the handler only stores to an atomic.
        Self(signals.map(|signal| {
            (signal, unsafe {
                libc::signal(signal, note as *const () as libc::sighandler_t)
            })
        }))
    }
}

impl Drop for PostponedSignals {
    fn drop(&mut self) {
        for (signal, action) in self.0 {
            // SAFETY: this puts back the action that was there.
            unsafe { libc::signal(signal, action) };
        }
        if let signal @ 1.. = POSTPONED.swap(0, Ordering::Relaxed) {
            // SAFETY: raising a signal has no precondition.
            unsafe { libc::raise(signal) };
        }
    }
}
