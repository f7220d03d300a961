//! Temporary folders for what is built, which go away even if the grader is killed.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use tempfile::TempDir;

/// The helper that removes the folders, once its stdin has closed.
pub const JANITOR: &str = "l3-janitor";

/// For a sandbox in which `TMPDIR` is missing or read-only.
const FALLBACK_PARENTS: [&str; 3] = ["/tmp", "/dev/shm", "."];

const MAX_REMOVAL_TRIES: u32 = 10;
const REMOVAL_INTERVAL: Duration = Duration::from_millis(100);

pub struct Scratch {
    root: TempDir,
    janitor: Child,
}

impl Scratch {
    pub fn new() -> Result<Self> {
        let root = make_root()?;
        let mut janitor = super::helper(JANITOR).context("cannot find the running l3")?;
        janitor.arg(root.path()).stdin(Stdio::piped());
        janitor.stdout(Stdio::null()).stderr(Stdio::null());
        let janitor = janitor.spawn().context("cannot run l3")?;
        Ok(Self { root, janitor })
    }

    /// A new folder, with an absolute path, that is removed when dropped.
    pub fn folder(&self) -> Result<TempDir> {
        TempDir::with_prefix_in("", &self.root).context("cannot make a temporary folder")
    }
}

fn make_root() -> Result<TempDir> {
    let error = match TempDir::with_prefix("l3-") {
        Ok(root) => return Ok(root),
        Err(error) => error,
    };
    for parent in FALLBACK_PARENTS {
        // A hidden folder is never searched for tests.
        if let Ok(root) = TempDir::with_prefix_in(".l3-", parent) {
            return Ok(root);
        }
    }
    Err(error).context("cannot make a temporary folder; set TMPDIR to one that can be written")
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // This closes its stdin. If the janitor has gone, dropping `root` does its work.
        let _ = self.janitor.wait();
    }
}

/// The janitor's own work.
pub fn serve(root: &Path) -> io::Result<()> {
    io::copy(&mut io::stdin(), &mut io::sink())?;
    // A compiler that is being killed may still add a file.
    for _ in 1..MAX_REMOVAL_TRIES {
        match fs::remove_dir_all(root) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                std::thread::sleep(REMOVAL_INTERVAL)
            }
            _ => return Ok(()),
        }
    }
    fs::remove_dir_all(root)
}
