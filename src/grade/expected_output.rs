//! What a program must print, however the file that says so was saved.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::source::as_unix_text;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Exact,
    /// Forgives blanks at the ends of lines, and newlines at the end of all.
    IgnoringSpace,
}

/// It is cheap to clone, since every program shares those of a teacher's cases.
#[derive(Clone, Default)]
pub struct ExpectedOutput {
    /// Output that is just this passes too: a program may mean to print CRLF.
    as_saved: Arc<[u8]>,
    clean: Arc<[u8]>,
}

impl ExpectedOutput {
    pub fn new(bytes: &[u8]) -> Self {
        let bytes = Arc::from(bytes);
        Self {
            as_saved: Arc::clone(&bytes),
            clean: bytes,
        }
    }

    pub fn load(path: &Path) -> Result<Self> {
        require_readable(path)?;
        let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self {
            as_saved: bytes.as_slice().into(),
            clean: as_unix_text(bytes).into(),
        })
    }

    pub fn followed_by(&self, more: &[u8]) -> Self {
        Self {
            as_saved: [&self.as_saved, more].concat().into(),
            clean: [&self.clean, more].concat().into(),
        }
    }

    /// In UTF-8 with LF.
    pub fn clean(&self) -> &[u8] {
        &self.clean
    }

    /// The length of the longest output that matches exactly.
    pub fn max_bytes(&self) -> usize {
        self.as_saved.len().max(self.clean.len())
    }

    pub fn matches(&self, stdout: &[u8], comparison: Comparison) -> bool {
        let is_exact = stdout == &*self.clean || stdout == &*self.as_saved;
        is_exact
            || comparison == Comparison::IgnoringSpace
                && trimmed_lines(stdout).eq(trimmed_lines(&self.clean))
    }
}

/// Reading a pipe or a device might never end.
pub fn require_readable(path: &Path) -> Result<()> {
    let unreadable = || format!("cannot read {}", path.display());
    let is_file = fs::metadata(path).with_context(unreadable)?.is_file();
    ensure!(is_file, "{}: it is not a regular file", unreadable());
    File::open(path).with_context(unreadable)?;
    Ok(())
}

fn trimmed_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.trim_ascii_end().split(|&byte| byte == b'\n');
    lines.map(<[u8]>::trim_ascii_end)
}
