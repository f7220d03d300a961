//! Compiles `c/`, the Boehm collector and stb_image into an archive for each architecture and
//! variant.
//!
//! It needs only a gcc for x86 or a clang, with none of the system's headers or libraries.

mod compiler;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io, thread};

use anyhow::{Context, Result};
use ar_archive_writer::{
    ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream,
};

use compiler::{ARCHITECTURES, Architecture, Compiler, stdout_of};

/// Folders of `c/`, and of each architecture's folder in `c/arch`. Each source in them becomes a
/// member.
const SHARED: [&str; 5] = ["core", "library", "c0", "heap", "graphics"];
const VARIANTS: [&str; 2] = ["standalone", "glibc"];

/// The collector and stb_image include these. `c/heap/boehm.h` and `c/c0/png_decoder.c` supply what
/// they use of them.
const SYSTEM_HEADERS: &str = "assert.h ctype.h errno.h fcntl.h features.h setjmp.h signal.h \
    stdio.h stdlib.h string.h sys/mman.h sys/stat.h sys/types.h unistd.h";

struct Member {
    name: String,
    bytes: Vec<u8>,
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=c");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let packages = packages()?;
    let collector = crate_folder(&packages, "bdwgc-alloc-sys")?.join("vendor/bdwgc");
    let decoder = crate_folder(&packages, "stb_image")?.join("src");
    fs::copy(collector.join("LICENSE"), out.join("collector-licence.txt"))?;
    fs::write(out.join("decoder-licence.txt"), decoder_licence(&decoder)?)?;
    let includes = [
        write_empty_headers(&out)?,
        collector.join("include"),
        collector,
        decoder,
    ];
    for architecture in &ARCHITECTURES {
        let out = out.join(architecture.name);
        fs::create_dir_all(&out)?;
        let compiler = Compiler::find(architecture, &includes, &out)?;
        let shared = compile(&compiler, &sources(architecture, &SHARED)?)?;
        for variant in VARIANTS {
            let own = compile(&compiler, &sources(architecture, &[variant])?)?;
            let archive = out.join(variant).with_extension("a");
            write_archive(&archive, own.iter().chain(&shared))?;
        }
        let course = compile(&compiler, &sources(architecture, &["course"])?)?;
        write_archive(&out.join("course.a"), course.iter())?;
    }
    Ok(())
}

/// Returns their folder.
fn write_empty_headers(out: &Path) -> Result<PathBuf> {
    let folder = out.join("include");
    fs::create_dir_all(folder.join("sys"))?;
    for header in SYSTEM_HEADERS.split_whitespace() {
        fs::write(folder.join(header), "")?;
    }
    Ok(folder)
}

/// In a fixed order.
fn sources(architecture: &Architecture, folders: &[&str]) -> Result<Vec<PathBuf>> {
    let mut sources = Vec::new();
    for root in [PathBuf::from("c"), architecture.folder()] {
        let folders = folders.iter().map(|name| root.join(name));
        for folder in folders.filter(|folder| folder.exists()) {
            for entry in fs::read_dir(folder)? {
                sources.push(entry?.path());
            }
        }
    }
    sources.retain(|path| path.extension().is_some_and(|end| end == "c" || end == "S"));
    sources.sort();
    Ok(sources)
}

fn compile(compiler: &Compiler, sources: &[PathBuf]) -> Result<Vec<Member>> {
    let compile_one = |source: &Path| {
        let name = format!("{}.o", source.file_stem().unwrap_or_default().display());
        let bytes = compiler.compile(source, &name)?;
        Ok(Member { name, bytes })
    };
    thread::scope(|scope| {
        let jobs: Vec<_> = sources
            .iter()
            .map(|source| scope.spawn(move || compile_one(source)))
            .collect();
        jobs.into_iter()
            .map(|job| job.join().expect("compiling does not panic"))
            .collect()
    })
}

fn write_archive<'a>(path: &Path, members: impl Iterator<Item = &'a Member>) -> Result<()> {
    let members: Vec<_> = members
        .map(|Member { name, bytes }| {
            NewArchiveMember::new(bytes, &DEFAULT_OBJECT_READER, name.clone())
        })
        .collect();
    let mut archive = io::Cursor::new(Vec::new());
    write_archive_to_stream(&mut archive, &members, ArchiveKind::Gnu, false, None)?;
    Ok(fs::write(path, archive.into_inner())?)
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
