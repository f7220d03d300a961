//! Writing results so that a file is either the old one or the whole new one, whatever goes wrong.
//!
//! Each is written under a fresh name beside its destination and then renamed. So builds in one
//! folder do not collide, and a program that is running can be rebuilt. Where the folder refuses
//! the fresh name or the rename, the file is overwritten in place, without those promises.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use tempfile::TempPath;

use crate::process::signals::PostponedSignals;
use crate::process::streams;

/// Linux's own limit on a chain of symbolic links.
const MAX_LINKS: usize = 40;

pub struct Output<'a> {
    /// `-` is stdout.
    pub path: &'a Path,
    pub bytes: &'a [u8],
    pub executable: bool,
}

/// An output that is ready to take its destination's place.
enum Staged {
    Temporary(TempPath),
    /// The destination itself, which is open and still as it was.
    InPlace(File),
}

/// Writes the outputs, and replaces no file until all are ready. Refuses to replace any of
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
            && let Some(input) = inputs.iter().find(|input| is_input(input, existing))
        {
            bail!(
                "the output {} would overwrite the input {}: give it another name",
                output.path.display(),
                input.display()
            );
        }
        match replaced_file(output.path, existing.as_ref()) {
            Some(destination) => files.push((output, destination)),
            None => stream(output, existing.as_ref()).map_err(|error| failure(output, &error))?,
        }
    }

    // An interrupt must not leave a temporary file behind.
    let _postponed = PostponedSignals::new();
    let mut staged = Vec::new();
    for (output, destination) in &files {
        staged.push(stage(output, destination).map_err(|error| failure(output, &error))?);
    }
    for (staged, (output, destination)) in staged.into_iter().zip(&files) {
        commit(staged, output, destination).map_err(|error| failure(output, &error))?;
    }
    Ok(())
}

fn is_input(input: &Path, file: &Metadata) -> bool {
    let input = if input == "-" {
        metadata_of(io::stdin())
    } else {
        fs::metadata(input)
    };
    file.is_file() && input.is_ok_and(|input| is_same_file(&input, file))
}

fn metadata_of(stream: impl AsFd) -> io::Result<Metadata> {
    File::from(stream.as_fd().try_clone_to_owned()?).metadata()
}

fn is_same_file(left: &Metadata, right: &Metadata) -> bool {
    (left.dev(), left.ino()) == (right.dev(), right.ino())
}

/// The name to rename to, through any symbolic links, even if the last leads to nothing yet. `None`
/// for what is not to be replaced, such as a device.
fn replaced_file(path: &Path, existing: Option<&Metadata>) -> Option<PathBuf> {
    if path == "-" || existing.is_some_and(|existing| !existing.is_file()) {
        return None;
    }
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        let Ok(target) = path.read_link() else {
            return Some(path);
        };
        // The links in /proc stand for files that are open already. /dev/stdout leads to one.
        let folder = Path::new(".").join(path.parent()?).canonicalize().ok()?;
        if folder.starts_with("/proc") {
            return None;
        }
        path = folder.join(target);
    }
    None
}

fn stream(output: &Output, existing: Option<&Metadata>) -> io::Result<()> {
    // Opening stdout again by its name fails if it is a socket, or another user's pipe. But
    // /dev/null is not stdout, though it stands in for one that is closed.
    let is_stdout =
        |file| metadata_of(io::stdout()).is_ok_and(|stdout| is_same_file(&stdout, file));
    if output.path == "-" || (output.path != "/dev/null" && existing.is_some_and(is_stdout)) {
        streams::stdout().write_all(output.bytes)
    } else {
        File::options()
            .append(true)
            .open(output.path)?
            .write_all(output.bytes)
    }
}

/// A temporary file is closed on return, since a file that is open for writing cannot be run.
fn stage(output: &Output, destination: &Path) -> io::Result<Staged> {
    let created = tempfile::Builder::new()
        .prefix(".l3-")
        .permissions(Permissions::from_mode(mode(output)))
        .tempfile_in(destination.parent().unwrap_or(destination));
    match created {
        Ok(mut file) => {
            reserve(file.as_file(), output.bytes.len());
            file.as_file_mut().write_all(output.bytes)?;
            Ok(Staged::Temporary(file.into_temp_path()))
        }
        Err(error) if is_refusal(&error) && destination.exists() => Ok(Staged::InPlace(
            File::options().write(true).open(destination)?,
        )),
        Err(error) => Err(error),
    }
}

fn is_refusal(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem
    )
}

/// Before the umask is applied.
fn mode(output: &Output) -> u32 {
    if output.executable { 0o777 } else { 0o666 }
}

/// Unless the room is reserved, ext4 starts writing to the disk on the rename, and a rebuild then
/// waits for it. A failure is harmless, since one that matters fails the write too.
#[cfg(target_os = "linux")]
fn reserve(file: &File, size: usize) {
    let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, size as u64);
}

#[cfg(not(target_os = "linux"))]
fn reserve(_: &File, _: usize) {}

fn commit(staged: Staged, output: &Output, destination: &Path) -> io::Result<()> {
    let file = match staged {
        Staged::InPlace(file) => file,
        Staged::Temporary(temporary) => {
            if temporary.persist(destination).is_ok() {
                return Ok(());
            }
            // The destination may be a mount point, or another user's in a folder such as /tmp,
            // where Linux also refuses the flag that would create it.
            File::options()
                .write(true)
                .create(!destination.exists())
                .mode(mode(output))
                .open(destination)?
        }
    };
    overwrite(file, output)
}

fn overwrite(mut file: File, output: &Output) -> io::Result<()> {
    file.set_len(0)?;
    if let Err(error) = file.write_all(output.bytes) {
        // An empty file is less likely to be taken for the result than a part of it.
        let _ = file.set_len(0);
        return Err(error);
    }
    if output.executable {
        // Whoever may read it may run it. Only its owner can say so, and others must do without.
        let mode = file.metadata()?.mode();
        let _ = file.set_permissions(Permissions::from_mode(mode | (mode & 0o444) >> 2));
    }
    Ok(())
}

/// The error itself may name the temporary file, which would only puzzle.
fn failure(output: &Output, error: &io::Error) -> anyhow::Error {
    let cause = match error.kind() {
        ErrorKind::NotFound => "its folder does not exist".to_owned(),
        ErrorKind::IsADirectory => "it is a folder; name another output with -o".to_owned(),
        ErrorKind::StorageFull => "there is no space left on the device".to_owned(),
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
