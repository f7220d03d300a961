//! Source files: their decoded text, places in them, and the diagnostics that point there.
//!
//! A [`Loader`] gives a file's bytes, `packed` takes the source out of an `.o0` or `.o1`, `decode`
//! makes text of it, and the source map, [`Source`], gives that text its range of offsets. A
//! [`Diagnostic`] is plain data about a [`Span`]; only `render` knows how one looks.

mod decode;
mod diagnostic;
mod loader;
mod map;
mod packed;
mod render;
mod span;

use std::path::{Component, Path, PathBuf};

pub use decode::as_unix_text;
pub use diagnostic::{Diagnostic, Diagnostics, Edit, Help, Severity};
pub use loader::{Disk, Loader};
pub use map::{Source, SourceFile};
pub use packed::{is_packed, pack};
pub use render::{MessageFormat, Style};
pub use span::Span;

/// The bound on a source file, and on what a packed one unpacks to.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// Whether the path ends in one of these extensions, in either case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let actual = path.extension().unwrap_or_default();
    extensions
        .iter()
        .any(|one| actual.eq_ignore_ascii_case(one))
}

/// An absolute path with no `.` or `..`, by which a file is known however it was named.
pub fn normalised(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut normal = PathBuf::new();
    for component in absolute.components() {
        if component == Component::ParentDir {
            normal.pop();
        } else {
            normal.push(component);
        }
    }
    normal
}
