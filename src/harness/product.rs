//! A file that a compiler has written: what kind it is, and how to run it.

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use object::elf::{ELFCLASS64, ELFMAG, ET_REL};
use rustix::fs::{Access, access};

use crate::driver::launch;
use crate::target::Target;

pub enum Product {
    Nothing,
    Assembly,
    Object,
    /// With no target if it is a script.
    Executable(Option<Target>),
}

impl Product {
    pub fn of(path: &Path) -> io::Result<Self> {
        /// An ELF header up to the end of `e_type`.
        const START_BYTES: u64 = 18;
        let mut start = Vec::new();
        File::open(path)?
            .take(START_BYTES)
            .read_to_end(&mut start)?;
        Ok(match start.strip_prefix(&ELFMAG) {
            Some(&[class, .., low, high]) => match (u16::from_le_bytes([low, high]), class) {
                (kind, _) if kind == ET_REL.0 => Self::Object,
                _ if class == ELFCLASS64.0 => Self::Executable(Some(Target::X86_64)),
                _ => Self::Executable(Some(Target::I386)),
            },
            _ if start.is_empty() => Self::Nothing,
            _ if start.starts_with(b"#!") => Self::Executable(None),
            _ => Self::Assembly,
        })
    }
}

/// An executable or a script in a scratch folder, made fit to run.
pub struct Runnable {
    path: PathBuf,
    /// `None` for a script.
    pub target: Option<Target>,
    /// Where this host cannot run it.
    emulator: Option<OsString>,
    /// Keeps alive the copy that `path` names, where the folder's file system forbids running.
    _in_memory: Option<File>,
}

impl Runnable {
    pub fn new(path: &Path) -> Result<Self> {
        let unusable = || format!("cannot make {} fit to run", path.display());
        let target = match Product::of(path).with_context(unusable)? {
            Product::Executable(target) => target,
            _ => None,
        };
        fs::set_permissions(path, Permissions::from_mode(0o700)).with_context(unusable)?;
        let mut runnable = Self {
            path: path.to_owned(),
            target,
            emulator: target.map(launch::emulator).transpose()?.flatten(),
            _in_memory: None,
        };
        if access(path, Access::EXEC_OK).is_err() {
            let copy = fs::read(path)
                .and_then(|bytes| launch::in_memory(&bytes))
                .with_context(unusable)?;
            runnable.path = format!("/proc/{}/fd/{}", std::process::id(), copy.as_raw_fd()).into();
            runnable._in_memory = Some(copy);
        }
        Ok(runnable)
    }

    pub fn is_emulated(&self) -> bool {
        self.emulator.is_some()
    }

    pub fn command(&self) -> Command {
        let Some(emulator) = &self.emulator else {
            return Command::new(&self.path);
        };
        let mut command = Command::new(emulator);
        command.arg(&self.path);
        command
    }
}
