//! Where the bytes of source files come from.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::decode::{Decoded, decode};
use super::{MAX_FILE_BYTES, packed};
use crate::process::streams;

/// The front end reads every file through one of these, so a caller can supply files that are not
/// on the disk.
pub trait Loader {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// Whether there is a file to read. This is for searches, in which a missing file is no error.
    fn is_file(&self, path: &Path) -> bool;
}

/// The file system, and stdin as `-`.
pub struct Disk;

impl Loader for Disk {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if is_stdin(path) {
            return read_bounded(streams::stdin(), 0);
        }
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        if size > MAX_FILE_BYTES {
            return Err(ErrorKind::FileTooLarge.into());
        }
        read_bounded(file, size as usize)
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// A pipe or a device has no size to ask for, and may have no end.
fn read_bounded(reader: impl Read, expected_size: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(expected_size);
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(ErrorKind::FileTooLarge.into());
    }
    Ok(bytes)
}

/// The name by which messages call the file, and its decoded text.
pub(super) fn read_text(loader: &dyn Loader, path: &Path) -> Result<(String, Decoded)> {
    let name = if is_stdin(path) {
        "<stdin>".to_owned()
    } else {
        path.display().to_string()
    };
    match loader.read(path) {
        Ok(bytes) if packed::is_packed(path) => {
            let source = packed::unpack(&bytes).with_context(|| format!("cannot read {name}"))?;
            Ok((name, decode(source)))
        }
        Ok(bytes) => Ok((name, decode(bytes))),
        Err(error) => match error.kind() {
            ErrorKind::NotFound => bail!("cannot read {name}: there is no such file"),
            ErrorKind::IsADirectory => bail!("cannot read {name}: it is a folder, not a file"),
            ErrorKind::FileTooLarge => bail!(
                "{name} is too large: the limit for a source file is {} MiB",
                MAX_FILE_BYTES >> 20
            ),
            _ => bail!("cannot read {name}: {error}"),
        },
    }
}
