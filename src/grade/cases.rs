//! A teacher's cases: a folder of `NAME.in` and `NAME.out`, on which every program is run.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::expectation::{Expectation, Run, Stdout};
use super::expected_output::{ExpectedOutput, require_readable};
use crate::harness::one_line;
use crate::source::has_extension;

pub struct Cases {
    pub folder: PathBuf,
    /// Fit to print, and in order. There is at least one.
    pub names: Vec<String>,
    /// One for each name.
    pub expectations: Vec<Expectation>,
    pub files: Vec<PathBuf>,
}

#[derive(Default)]
struct Pair {
    input: Option<PathBuf>,
    output: Option<PathBuf>,
}

impl Cases {
    /// A case with no `.in` has an empty stdin. One with no `.out` is an error, unless that is to
    /// be recorded.
    pub fn load(folder: &Path, records: bool) -> Result<Self> {
        let mut cases = Self {
            folder: folder.to_owned(),
            names: Vec::new(),
            expectations: Vec::new(),
            files: Vec::new(),
        };
        for (name, Pair { input, output }) in pairs(folder)? {
            cases.files.extend(input.iter().chain(&output).cloned());
            let stdout = match (output, &input) {
                (Some(output), _) => Stdout::Exactly(ExpectedOutput::load(&output)?),
                (None, Some(input)) if records => Stdout::Record(input.with_extension("out")),
                (None, _) => bail!(
                    "the case {} has no .out: write one, or run a reference solution with --record",
                    folder.join(name).display()
                ),
            };
            if let Some(input) = &input {
                require_readable(input)?;
            }
            cases.names.push(one_line(name.as_encoded_bytes()));
            cases.expectations.push(Expectation::Runs(Run {
                input,
                stdout,
                ..Run::default()
            }));
        }
        if cases.names.is_empty() {
            bail!(
                "there are no cases (NAME.in and NAME.out) in {}",
                folder.display()
            );
        }
        Ok(cases)
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }
}

fn pairs(folder: &Path) -> Result<BTreeMap<OsString, Pair>> {
    let unreadable = || format!("cannot read the cases in {}", folder.display());
    let mut pairs = BTreeMap::<_, Pair>::new();
    for entry in fs::read_dir(folder).with_context(unreadable)? {
        let path = entry.with_context(unreadable)?.path();
        let name = path.file_stem().unwrap_or_default().to_owned();
        if name.as_encoded_bytes().starts_with(b".") || !has_extension(&path, &["in", "out"]) {
            continue;
        }
        let pair = pairs.entry(name).or_default();
        let place = if has_extension(&path, &["in"]) {
            &mut pair.input
        } else {
            &mut pair.output
        };
        if let Some(other) = place {
            bail!(
                "{} and {} are for the same case",
                other.display(),
                path.display()
            );
        }
        *place = Some(path);
    }
    Ok(pairs)
}
