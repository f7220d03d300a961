//! What the topics share: scratch folders, running `l3` and other programs there, and finding peer
//! tools.

use std::ffi::OsStr;
use std::io::{Seek, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use l3::target::Target;

/// The binary under test.
pub const L3: &str = env!("CARGO_BIN_EXE_l3");

/// A path within the project, such as `fixtures/l3`.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A scratch folder, which is the working folder of what it runs and is removed when dropped.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with these files, each a name and its text.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        for (name, text) in files {
            folder.write(name, text);
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("cannot read {name}: {error}"))
    }

    /// A command that will run here, for [`finish`]. A program that is in this folder is `./NAME`.
    pub fn command(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn run(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Finished {
        finish(&mut self.command(program, arguments), b"")
    }

    pub fn l3(&self, arguments: &[&str]) -> Finished {
        self.run(L3, arguments)
    }

    /// Runs a command line whose words have no spaces in them. `l3` is the binary under test.
    pub fn shell(&self, line: &str) -> Finished {
        let words: Vec<_> = line.split_whitespace().collect();
        self.run(if words[0] == "l3" { L3 } else { words[0] }, &words[1..])
    }

    /// The names of the files here, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

/// Runs a command to its end, with `input` as its stdin.
pub fn finish(command: &mut Command, input: &[u8]) -> Finished {
    let mut stdin = tempfile::tempfile().unwrap();
    stdin
        .write_all(input)
        .and_then(|()| stdin.rewind())
        .unwrap();
    let output = command
        .stdin(stdin)
        .output()
        .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    Finished {
        status: output.status.code(),
        signal: output.status.signal(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// How a process ended, and what it printed.
#[derive(Debug, PartialEq, Eq)]
pub struct Finished {
    pub status: Option<i32>,
    pub signal: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// Requires status 0, and gives stdout.
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(
            self.status,
            Some(0),
            "signal: {:?}\nstdout: {}\nstderr: {}",
            self.signal,
            self.stdout,
            self.stderr
        );
        self.stdout
    }

    /// Requires that status, and each of the phrases on stderr.
    #[track_caller]
    pub fn fails(self, status: i32, phrases: &[&str]) {
        assert_eq!(self.status, Some(status), "{self:#?}");
        assert_mentions(&self.stderr, phrases);
    }
}

#[track_caller]
pub fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}

/// Whether these programs are installed. A test that needs them starts with
/// `if !have(..) { return; }`.
pub fn have(tools: &[&str]) -> bool {
    let starts = |tool| {
        Command::new(tool)
            .arg("--version")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
    };
    tools.iter().all(|tool| present(tool, starts(tool).is_ok()))
}

/// As [`have`], for a static i386 library: `c` stands for all of gcc-multilib.
pub fn have_library(name: &str) -> bool {
    have_library_for(Target::I386, name)
}

pub fn have_library_for(target: Target, name: &str) -> bool {
    let folders = l3_link::Target::from(target).system_folders();
    let found = l3_link::find_library(name, &folders).is_some();
    present(&format!("the {target} lib{name}.a"), found)
}

/// The flag by which gcc, clang and `l3 build` all choose the target.
pub fn m_flag(target: Target) -> &'static str {
    match target {
        Target::I386 => "-m32",
        Target::X86_64 => "-m64",
    }
}

/// Says that a test is skipped, except in CI, where nothing may be.
fn present(what: &str, found: bool) -> bool {
    if !found {
        assert!(std::env::var_os("CI").is_none(), "{what} is not installed");
        // Unlike `eprintln!`, this is not captured by the test harness.
        std::io::stderr()
            .write_all(format!("skipping a test: {what} is not installed\n").as_bytes())
            .unwrap();
    }
    found
}

/// Requires that `readelf` has no complaint about any part of a file.
#[track_caller]
pub fn assert_readelf_accepts(folder: &Folder, file: &str) {
    let read = folder.run(
        "readelf",
        &["--all", "--wide", "--debug-dump", "--enable-checks", file],
    );
    // The extra checks also question this marker, which is empty in any object.
    let complaints: Vec<_> = read
        .stderr
        .lines()
        .filter(|line| !line.contains("'.note.GNU-stack'"))
        .collect();
    assert_eq!(
        (read.status, complaints),
        (Some(0), Vec::new()),
        "readelf {file}"
    );
}
