//! The files named on the command line: telling their kinds apart, reading them, and checking the
//! sources.
//!
//! Each file becomes one [`Input`], except that the C0 and C1 sources together become one, and a
//! linker script becomes those that it lists.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use l3_link::Contents;

use super::{Log, Reported, signatures};
use crate::front::{self, Language};
use crate::source::{Disk, Source, SourceFile, has_extension};
use crate::timings::Timings;
use crate::tree::Program;

pub enum Input {
    Source(Box<Checked>),
    Assembly(Source),
    /// An object or an archive.
    Binary {
        name: String,
        contents: Contents,
        /// The files that it was made of, which are several for a thin archive.
        files_read: Vec<PathBuf>,
    },
}

/// A source that its front end has accepted.
pub struct Checked {
    pub source: Source,
    pub program: Program,
}

/// What a file is, going by its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Source,
    Assembly,
    Binary,
}

impl Kind {
    pub fn of(path: &Path) -> Self {
        if has_extension(path, &["s"]) {
            Self::Assembly
        } else if has_extension(path, &["o", "a", "so"]) || is_versioned_library(path) {
            Self::Binary
        } else {
            Self::Source
        }
    }
}

/// Whether the name is like `libz.so.1.2`.
fn is_versioned_library(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.')
        .ends_with(".so")
}

impl Input {
    pub fn name(&self) -> &str {
        match self {
            Self::Source(checked) => checked.source.name(),
            Self::Assembly(text) => text.name(),
            Self::Binary { name, .. } => name,
        }
    }

    pub fn checked(&self) -> Option<&Checked> {
        match self {
            Self::Source(checked) => Some(checked),
            _ => None,
        }
    }

    /// The files that it was made of.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let source = match self {
            Self::Source(checked) => &checked.source,
            Self::Assembly(text) => text,
            Self::Binary { files_read, .. } => return files_read.clone(),
        };
        source
            .files()
            .filter_map(SourceFile::path)
            .map(PathBuf::from)
            .collect()
    }

    /// The text that was read, unless this is a binary.
    pub fn source(&self) -> Option<&Source> {
        match self {
            Self::Source(checked) => Some(&checked.source),
            Self::Assembly(text) => Some(text),
            Self::Binary { .. } => None,
        }
    }
}

/// Whether the file is in full C0 or C1, and so makes one program with all others that are.
pub fn is_full_c0(path: &Path, language: Option<Language>) -> bool {
    let by_name = Language::of_path(path);
    match language {
        _ if Kind::of(path) != Kind::Source => false,
        None => matches!(by_name, Some(Language::C0 | Language::C1)),
        Some(Language::C0) => !matches!(by_name, Some(Language::L3 | Language::L4)),
        Some(other) => other == Language::C1,
    }
}

/// The files that are translated together, in order. The C0 program takes the place of its first
/// file.
pub fn translation_units(paths: &[PathBuf], language: Option<Language>) -> Vec<Vec<PathBuf>> {
    let mut units: Vec<Vec<PathBuf>> = Vec::new();
    let mut c0_unit = None;
    for path in paths {
        let mut unit = units.len();
        if is_full_c0(path, language) {
            unit = *c0_unit.get_or_insert(unit);
        }
        match units.get_mut(unit) {
            Some(files) => files.push(path.clone()),
            None => units.push(vec![path.clone()]),
        }
    }
    units
}

/// Reads all the files, and runs the front end on those that are sources.
pub fn load(
    paths: &[PathBuf],
    options: &front::Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Vec<Input>> {
    let units = translation_units(paths, options.language);
    let loaded = log.each(&units, |files, log| load_unit(files, options, timings, log))?;
    let inputs: Vec<Input> = loaded.into_iter().flatten().collect();
    if !options.no_warnings {
        signatures::compare(&inputs, log);
    }
    Ok(inputs)
}

fn load_unit(
    files: &[PathBuf],
    options: &front::Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Vec<Input>> {
    let path = &files[0];
    let input = match Kind::of(path) {
        Kind::Source if files.len() > 1 && !options.c0.as_cc0 => {
            return check_together_or_apart(files, options, timings, log);
        }
        Kind::Source => check(files, options, timings, log)?,
        Kind::Assembly => Input::Assembly(timings.time("read", || Source::load(path))?),
        Kind::Binary if path.ends_with("libc.a") => bail!(
            "{} is the C library: link it with -lc, and name its folder with -L",
            path.display()
        ),
        Kind::Binary => return load_binary(path, &options.c0.library_folders),
    };
    Ok(vec![input])
}

/// One input, unless the file is a script that lists others.
fn load_binary(path: &Path, folders: &[PathBuf]) -> Result<Vec<Input>> {
    let mut expansion = l3_link::expand(path, open_binary(path)?, folders)?;
    let mut inputs = Vec::new();
    for (path, contents) in expansion.inputs {
        inputs.push(Input::Binary {
            name: path.display().to_string(),
            contents,
            files_read: std::mem::take(&mut expansion.files_read),
        });
    }
    Ok(inputs)
}

/// C0 files that are not one program may each be a whole one, as in `l3 check *.c0`. If they are
/// neither, the errors are those of the one program.
fn check_together_or_apart(
    files: &[PathBuf],
    options: &front::Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Vec<Input>> {
    let mut together_log = Log::new(log.style);
    let together = check(files, options, timings, &mut together_log);
    if together.is_err() {
        let mut apart_log = Log::new(log.style);
        let check_alone = |file| check(file, options, timings, &mut apart_log);
        if let Ok(apart) = files.chunks(1).map(check_alone).collect() {
            log.append(apart_log);
            return Ok(apart);
        }
    }
    log.append(together_log);
    Ok(vec![together?])
}

/// Runs the front end on the files of one program.
fn check(
    files: &[PathBuf],
    options: &front::Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Input> {
    let (first, rest) = (&files[0], &files[1..]);
    if options.language.is_none() {
        refuse_c(first)?;
        if files.iter().all(|file| has_extension(file, &["h0"])) {
            bail!(
                "{0} is a C0 header, not a program: give it with C0 sources, or as `--header {0}`",
                first.display()
            );
        }
    }
    let source = timings.time("read", || Source::load(first))?;
    let analysis = timings.time("parse and check", || {
        front::analyse_files(&Disk, &source, rest, options)
    })?;
    let messages = analysis.messages(&source, log.style);
    log.text += &messages;
    let program = analysis.program.ok_or(Reported)?;
    log.has_warnings |= !messages.is_empty();
    Ok(Input::Source(Box::new(Checked { source, program })))
}

/// Fails for a C or C++ file, with the command that compiles it.
fn refuse_c(path: &Path) -> Result<()> {
    let (language, compiler) = if has_extension(path, &["c"]) {
        ("C", "cc")
    } else if has_extension(path, &["cc", "cpp", "cxx"]) {
        ("C++", "c++")
    } else {
        return Ok(());
    };
    let source = shell_word(path);
    let object = shell_word(&path.with_extension("o"));
    bail!(
        "{} is {language}, which l3 does not compile: \
         run `{compiler} -m32 -c {source} -o {object}` (-m64 for x86-64), then give l3 {object}",
        path.display()
    )
}

/// The path as one word of a shell's command, in quotes if it needs them.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = |c: char| c.is_alphanumeric() || "+-./_".contains(c);
    if text.chars().all(is_plain) {
        text.into_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

pub fn open_binary(path: &Path) -> Result<Contents> {
    let name = path.display();
    match Contents::open(path) {
        Ok(contents) => Ok(contents),
        Err(error) => match error.kind() {
            ErrorKind::NotFound => bail!("cannot read {name}: there is no such file"),
            ErrorKind::IsADirectory => bail!("cannot read {name}: it is a folder, not a file"),
            _ => bail!("cannot read {name}: {error}"),
        },
    }
}
