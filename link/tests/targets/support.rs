//! Compiling, linking and running in a temporary folder.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use l3_link::{Contents, Error, Input, Options, Target, expand, find_library, link_for};
use tempfile::TempDir;

pub const OPTIONS: Options = Options {
    entry: "_start",
    annotations: &[],
    map: true,
};

/// Says that a test is skipped, except in CI, where nothing may be.
fn present(what: &str, found: bool) -> bool {
    if !found {
        assert!(std::env::var_os("CI").is_none(), "{what} is not installed");
        // Unlike `eprintln!`, this is not captured by the test harness.
        let message = format!("skipping a test: {what} is not installed\n");
        std::io::stderr().write_all(message.as_bytes()).unwrap();
    }
    found
}

pub fn have(tool: &str) -> bool {
    present(tool, Command::new(tool).arg("--version").output().is_ok())
}

/// Whether there is a gcc for x86-64. It brings binutils with it.
pub fn have_gcc() -> bool {
    let output = Command::new("gcc").arg("-dumpmachine").output();
    let found = output.is_ok_and(|output| output.stdout.starts_with(b"x86_64"));
    present("gcc for x86-64", found)
}

pub fn have_glibc() -> bool {
    have_gcc() && present("the static x86-64 libc", system_file("libc.a").is_some())
}

fn system_file(name: &str) -> Option<PathBuf> {
    find_library(&format!(":{name}"), &Target::X86_64.system_folders())
}

pub fn input<'a>(name: &'a str, bytes: &'a [u8]) -> Input<'a> {
    Input {
        name,
        bytes,
        system: false,
    }
}

#[track_caller]
pub fn message<T>(outcome: Result<T, Error>) -> String {
    outcome.err().expect("the link should fail").to_string()
}

pub struct Folder(TempDir);

impl Folder {
    /// It starts out with the files of `tests/programs`.
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
        for entry in programs.read_dir().unwrap() {
            let entry = entry.unwrap();
            fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
        }
        folder
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    pub fn run(&self, command: &str) -> Output {
        let mut shell = Command::new("sh");
        shell.args(["-c", command]).current_dir(self.0.path());
        shell.env("LC_ALL", "C").output().unwrap()
    }

    /// The output of a command that must succeed without a complaint.
    #[track_caller]
    pub fn output(&self, command: &str) -> String {
        let output = self.run(command);
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && errors.is_empty(),
            "{command}: {}\n{errors}",
            output.status
        );
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// Makes `NAME.o` from assembly text.
    pub fn assemble(&self, name: &str, flags: &str, text: &str) -> Vec<u8> {
        self.write(&format!("{name}.s"), format!("{text}\n"));
        self.output(&format!("gcc -c {flags} {name}.s"));
        self.read(&format!("{name}.o"))
    }

    /// Links files of this folder with the system's libraries, as `gcc -static -lm` would.
    pub fn link_with_glibc(&self, names: &[&str]) -> Result<l3_link::Output, Error> {
        let system = |name| system_file(name).unwrap();
        let mut paths = Vec::from(["crt1.o", "crti.o", "crtbeginT.o"].map(system));
        paths.extend(names.iter().map(|name| self.0.path().join(name)));
        paths.extend(
            [
                "libm.a",
                "libc.a",
                "libgcc.a",
                "libgcc_eh.a",
                "crtend.o",
                "crtn.o",
            ]
            .map(system),
        );

        let mut files = Vec::new();
        for path in &paths {
            files.extend(
                expand(path, Contents::open(path).unwrap(), &[])
                    .unwrap()
                    .inputs,
            );
        }
        let mut inputs = Vec::new();
        for (path, bytes) in &files {
            inputs.push(Input {
                name: path.file_name().unwrap().to_str().unwrap(),
                bytes,
                system: !path.starts_with(self.0.path()),
            });
        }
        link_for(Target::X86_64, &inputs, &OPTIONS)
    }

    /// Saves an executable as `ours`, and requires that `readelf` has no complaint about it.
    #[track_caller]
    pub fn install(&self, executable: &l3_link::Output) {
        // A process that another test forks could inherit a file that is open here for writing,
        // which then could not be run. So another process makes the file that is.
        self.write("linked", &executable.bytes);
        self.output("install linked ours");
        self.output("readelf --all --wide --debug-dump=info,frames,decodedline ours >/dev/null");
    }
}
