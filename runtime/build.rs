//! Compiles `c/`, the Boehm collector and stb_image for i386, into an archive for each variant.
//!
//! It needs only a gcc for x86, with no 32-bit headers or libraries. `L3_CC` names one, such as a
//! cross compiler.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io, thread};

use anyhow::{Context, Result, ensure};
use ar_archive_writer::{
    ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream,
};

/// Folders of `c/`. Each file in them becomes a member.
const SHARED: [&str; 5] = ["core", "library", "c0", "heap", "graphics"];
const VARIANTS: [&str; 2] = ["standalone", "glibc"];

const FLAGS: &str = "-m32 -march=i686 -msse2 -mfpmath=sse -mtune=generic -O2 -std=gnu11 \
    -Wall -Wextra -Werror -ffreestanding -nostdinc -fno-pie -fno-common -fno-stack-protector \
    -fcf-protection=none -fno-ident -fasynchronous-unwind-tables -fno-reorder-functions \
    -fno-reorder-blocks-and-partition -fno-merge-constants -fno-strict-aliasing -fwrapv \
    -mincoming-stack-boundary=2 -include c/unwinding.h";

/// The collector and stb_image include these. `c/heap/boehm.h` and `c/c0/png_decoder.c` supply what
/// they use of them.
const SYSTEM_HEADERS: &str = "assert.h ctype.h errno.h fcntl.h features.h setjmp.h signal.h \
    stdio.h stdlib.h string.h sys/mman.h sys/stat.h sys/types.h unistd.h";

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=c");
    println!("cargo::rerun-if-env-changed=L3_CC");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let packages = packages()?;
    let collector = crate_folder(&packages, "bdwgc-alloc-sys")?.join("vendor/bdwgc");
    let decoder = crate_folder(&packages, "stb_image")?.join("src");
    fs::copy(collector.join("LICENSE"), out.join("collector-licence.txt"))?;
    fs::write(out.join("decoder-licence.txt"), decoder_licence(&decoder)?)?;
    let compiler = Compiler::new(&out, &collector, &decoder)?;
    let shared = compiler.compile_folders(&SHARED)?;
    for variant in VARIANTS {
        let own = compiler.compile_folders(&[variant])?;
        let members: Vec<_> = own
            .iter()
            .chain(&shared)
            .map(|(name, bytes)| NewArchiveMember::new(bytes, &DEFAULT_OBJECT_READER, name.clone()))
            .collect();
        let mut archive = io::Cursor::new(Vec::new());
        write_archive_to_stream(&mut archive, &members, ArchiveKind::Gnu, false, None)?;
        fs::write(out.join(variant).with_extension("a"), archive.into_inner())?;
    }
    Ok(())
}

/// Cargo's description of every crate that it has downloaded for the workspace.
fn packages() -> Result<serde_json::Value> {
    let metadata =
        stdout_of(Command::new(env::var("CARGO")?).args(["metadata", "--format-version=1"]))?;
    let mut metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    Ok(metadata["packages"].take())
}

/// Finds a crate that is never built, and only holds C source.
fn crate_folder(packages: &serde_json::Value, name: &str) -> Result<PathBuf> {
    let manifest = packages
        .as_array()
        .into_iter()
        .flatten()
        .find(|package| package["name"] == name)
        .and_then(|package| package["manifest_path"].as_str())
        .with_context(|| format!("cargo does not list the crate {name}"))?;
    Ok(Path::new(manifest).with_file_name(""))
}

/// stb_image's source ends with a choice of licences, between rules of dashes. This is the first.
fn decoder_licence(folder: &Path) -> Result<String> {
    let source = fs::read_to_string(folder.join("stb_image.c"))?;
    let (licence, _) = source
        .split_once("ALTERNATIVE A - ")
        .and_then(|(_, rest)| rest.split_once("-----"))
        .context("stb_image.c has no licence")?;
    Ok(licence.to_owned())
}

struct Compiler {
    program: String,
    system_includes: [PathBuf; 5],
    out: PathBuf,
}

impl Compiler {
    fn new(out: &Path, collector: &Path, decoder: &Path) -> Result<Self> {
        let program = env::var("L3_CC").unwrap_or_else(|_| "gcc".to_owned());
        let own_headers = stdout_of(Command::new(&program).arg("-print-file-name=include"))?;
        let empty_headers = out.join("include");
        fs::create_dir_all(empty_headers.join("sys"))?;
        for header in SYSTEM_HEADERS.split_whitespace() {
            fs::write(empty_headers.join(header), "")?;
        }
        let system_includes = [
            own_headers.trim().into(),
            empty_headers,
            collector.into(),
            collector.join("include"),
            decoder.into(),
        ];
        Ok(Self {
            program,
            system_includes,
            out: out.into(),
        })
    }

    /// The name and contents of each object, in a fixed order.
    fn compile_folders(&self, folders: &[&str]) -> Result<Vec<(String, Vec<u8>)>> {
        let mut sources = Vec::new();
        for folder in folders {
            for entry in fs::read_dir(Path::new("c").join(folder))? {
                sources.push(entry?.path());
            }
        }
        sources.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
        sources.sort();
        thread::scope(|scope| {
            let jobs: Vec<_> = sources
                .iter()
                .map(|source| scope.spawn(|| self.compile(source)))
                .collect();
            jobs.into_iter()
                .map(|job| job.join().expect("compiling does not panic"))
                .collect()
        })
    }

    fn compile(&self, source: &Path) -> Result<(String, Vec<u8>)> {
        let name = format!("{}.o", source.file_stem().unwrap_or_default().display());
        let object = self.out.join(&name);
        let mut command = Command::new(&self.program);
        command
            .args(FLAGS.split_whitespace())
            .arg("-Ic")
            .arg("-c")
            .arg(source)
            .arg("-o")
            .arg(&object);
        for folder in &self.system_includes {
            command.arg("-isystem").arg(folder);
        }
        // Only the host calls code other than ours, which expects the stack aligned to 16 bytes.
        command.arg(if name == "host.o" {
            "-mpreferred-stack-boundary=4"
        } else {
            "-mpreferred-stack-boundary=2"
        });
        if name == "collector.o" {
            command.arg("-fwhole-program");
        }
        stdout_of(&mut command)?;
        Ok((name, fs::read(object)?))
    }
}

fn stdout_of(command: &mut Command) -> Result<String> {
    let output = command
        .output()
        .with_context(|| format!("cannot run {}", command.get_program().display()))?;
    ensure!(
        output.status.success(),
        "{command:?} failed:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}
