//! Writing results so that a file is either the old one or the whole new one, whatever goes wrong.
//!
//! Each is written under a fresh name beside its destination and then renamed. So builds in one
//! folder do not collide, and a program that is running can be rebuilt.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use rustix::fs::{FallocateFlags, fallocate};
use tempfile::TempPath;

use super::signals::PostponedSignals;

pub struct Output<'a> {
    /// `-` is stdout.
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub executable: bool,
}

/// Writes the outputs, and replaces no file until all are written. Refuses to replace any of
/// `inputs`, under whatever name.
pub fn write(outputs: &[Output], inputs: &[PathBuf]) -> Result<()> {
    let mut files = Vec::new();
    for output in outputs {
        let existing = if output.path == "-" {
            None
        } else {
            fs::metadata(output.path).ok()
        };
        if let Some(existing) = &existing
            && let Some(input) = inputs.iter().find(|input| is_same_file(input, existing))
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

    // An interrupt must not leave a temporary file behind.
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

fn is_same_file(input: &Path, file: &Metadata) -> bool {
    let input = fs::metadata(if input == "-" {
        Path::new("/dev/stdin")
    } else {
        input
    });
    file.is_file()
        && input.is_ok_and(|input| (input.dev(), input.ino()) == (file.dev(), file.ino()))
}

/// The name to rename to, through any symbolic links. `None` for what must be written in place,
/// such as a device.
fn replaced_file(path: &Path, existing: Option<&Metadata>) -> Option<PathBuf> {
    if path == "-" || existing.is_some_and(|existing| !existing.is_file()) {
        return None;
    }
    if existing.is_none() || !path.is_symlink() {
        return Some(path.to_owned());
    }
    // These links stand for files that are open already, like /dev/stdout.
    if path.starts_with("/dev") || path.starts_with("/proc") {
        return None;
    }
    path.canonicalize().ok()
}

fn stream(output: &Output) -> io::Result<()> {
    if output.path == "-" {
        io::stdout().write_all(output.bytes)?;
        io::stdout().flush()
    } else {
        File::options()
            .append(true)
            .open(output.path)?
            .write_all(output.bytes)
    }
}

/// Writes a temporary file beside the destination. It is closed on return, since a file
/// that is open for writing cannot be run.
fn stage(output: &Output, destination: &Path) -> io::Result<TempPath> {
    let permissions = Permissions::from_mode(if output.executable { 0o777 } else { 0o666 });
    let folder = destination.parent().unwrap_or(destination);
    let mut file = tempfile::Builder::new()
        .prefix(".l3-")
        .permissions(permissions)
        .tempfile_in(folder)?;
    // Unless the room is reserved, ext4 starts writing to the disk on the rename, and a rebuild
    // then waits for it. A failure is harmless, since one that matters fails the write too.
    let _ = fallocate(&file, FallocateFlags::empty(), 0, output.bytes.len() as u64);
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
