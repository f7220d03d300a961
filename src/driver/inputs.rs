//! The files named on the command line: telling their kinds apart, reading them, and checking the sources.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use l3_link::Contents;

use super::{Log, Reported, signatures};
use crate::front;
use crate::source::{Source, SourceFile};
use crate::timings::Timings;
use crate::tree::Program;

pub enum Input {
    Source(Box<Checked>),
    Assembly(Source),
    /// An object or an archive.
    Binary {
        name: String,
        contents: Contents,
    },
}

/// A source that its front end has accepted.
pub struct Checked {
    pub source: Source,
    pub program: Program,
    /// The C0 header that was read with it.
    pub header: Option<PathBuf>,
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
        match extension(path).as_str() {
            "s" => Self::Assembly,
            "o" | "a" | "so" => Self::Binary,
            _ => Self::Source,
        }
    }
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
        if let Self::Source(checked) = self {
            Some(checked)
        } else {
            None
        }
    }
}

/// Reads all the files, and runs the front end on those that are sources.
pub fn load(
    paths: &[PathBuf],
    options: &front::Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Vec<Input>> {
    let inputs = log.each(paths, |path, log| match Kind::of(path) {
        Kind::Source => {
            check(path, options, timings, log).map(|checked| Input::Source(Box::new(checked)))
        }
        Kind::Assembly => timings
            .time("read", || Source::load(path))
            .map(Input::Assembly),
        Kind::Binary if path.ends_with("libc.a") => {
            bail!(
                "{} is the C library: link it with -lc, and name its folder with -L",
                path.display()
            )
        }
        Kind::Binary => Ok(Input::Binary {
            name: path.display().to_string(),
            contents: open_binary(path)?,
        }),
    })?;
    if !options.no_warnings {
        signatures::compare(&inputs, log);
    }
    Ok(inputs)
}

fn check(
    path: &Path,
    options: &front::Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Checked> {
    if options.language.is_none() {
        refuse_other_languages(path)?;
    }
    let source = timings.time("read", || Source::load(path))?;
    let analysis = timings.time("parse and check", || front::analyse(&source, options))?;
    log.text += &analysis.messages(&source, log.style);
    let header = source.files().skip(1).find_map(SourceFile::path);
    Ok(Checked {
        header: header.map(Path::to_owned),
        source,
        program: analysis.program.ok_or(Reported)?,
    })
}

fn refuse_other_languages(path: &Path) -> Result<()> {
    let (language, compiler) = match extension(path).as_str() {
        "c" => ("C", "cc"),
        "cc" | "cpp" | "cxx" => ("C++", "c++"),
        "h0" => bail!(
            "{0} is a C0 header, not a program: give it as `--header {0}`",
            path.display()
        ),
        _ => return Ok(()),
    };
    let (source, object) = (shell_word(path), shell_word(&path.with_extension("o")));
    bail!(
        "{} is {language}, which l3 does not compile: \
         run `{compiler} -m32 -c {source} -o {object}`, then give l3 {object}",
        path.display()
    )
}

fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let plain = text
        .chars()
        .all(|c| c.is_alphanumeric() || "+-./_".contains(c));
    if plain {
        text.into_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

pub fn open_binary(path: &Path) -> Result<Contents> {
    Contents::open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => anyhow!("cannot read {}: there is no such file", path.display()),
        io::ErrorKind::IsADirectory => {
            anyhow!("cannot read {}: it is a folder, not a file", path.display())
        }
        _ => anyhow!("cannot read {}: {error}", path.display()),
    })
}

fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}
