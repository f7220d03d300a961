//! `-MD` and its companions: rules for make, which say what each output was built from.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::ValueHint;
use rustc_hash::FxHashSet;

#[derive(clap::Args)]
#[command(next_help_heading = "Rules for make (also with one dash, as in gcc)")]
pub struct Flags {
    /// Also write a rule that lists the files that were read, as OUT with the ending .d
    #[arg(long = "MD", visible_alias = "MMD")]
    wanted: bool,
    /// Write the rules to this file instead
    #[arg(long = "MF", value_name = "FILE", requires = "wanted", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// The rule's target, in place of OUT
    #[arg(long = "MT", value_name = "NAME", requires = "wanted")]
    verbatim_targets: Vec<OsString>,
    /// The same, with make's special characters escaped
    #[arg(long = "MQ", value_name = "NAME", requires = "wanted")]
    quoted_targets: Vec<PathBuf>,
    /// Add an empty rule for each file but the first, so that make goes on if one is removed
    #[arg(long = "MP", requires = "wanted")]
    empty_rules: bool,
}

/// Where a name stands in a rule.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Target,
    Prerequisite,
}

impl Flags {
    /// The files that the rules for these outputs go to: one for each, or one for all.
    pub fn paths(&self, outputs: &[PathBuf]) -> Result<Vec<PathBuf>, String> {
        match &self.file {
            _ if !self.wanted => Ok(Vec::new()),
            _ if outputs.is_empty() => {
                Err("-MD describes an output, and none is being kept".into())
            }
            Some(file) => Ok(vec![file.clone()]),
            None if outputs[0] == *"-" => Err("with `-o -`, name the file for -MD with -MF".into()),
            None => Ok(outputs
                .iter()
                .map(|path| path.with_extension("d"))
                .collect()),
        }
    }

    /// The contents of those files. `prerequisites` has a list for each output.
    pub fn contents(
        &self,
        outputs: &[PathBuf],
        prerequisites: &[Vec<PathBuf>],
    ) -> Result<Vec<Vec<u8>>> {
        if !self.wanted {
            return Ok(Vec::new());
        }
        let mut rules = Vec::new();
        for (output, files) in outputs.iter().zip(prerequisites) {
            rules.push(self.rules(output, files)?);
        }
        Ok(if self.file.is_some() {
            vec![rules.concat()]
        } else {
            rules
        })
    }

    fn rules(&self, output: &Path, prerequisites: &[PathBuf]) -> Result<Vec<u8>> {
        let mut targets: Vec<_> = self
            .verbatim_targets
            .iter()
            .map(|name| name.as_bytes().to_vec())
            .collect();
        for name in &self.quoted_targets {
            targets.push(escape(name, Side::Target)?);
        }
        if targets.is_empty() {
            targets.push(escape(output, Side::Target)?);
        }
        let mut text = targets.join(&b' ');
        text.push(b':');

        let mut listed = FxHashSet::default();
        let mut empty_rules = Vec::new();
        for file in prerequisites {
            if file == "-" || !listed.insert(file) {
                continue;
            }
            text.extend(b" \\\n ");
            text.extend(escape(file, Side::Prerequisite)?);
            if self.empty_rules && *file != prerequisites[0] {
                empty_rules.extend(escape(file, Side::Target)?);
                empty_rules.extend(b":\n");
            }
        }
        text.push(b'\n');
        text.append(&mut empty_rules);
        Ok(text)
    }
}

/// The name as make must read it to take it for one file.
fn escape(path: &Path, side: Side) -> Result<Vec<u8>> {
    let name = path.as_os_str().as_bytes();
    if name.ends_with(b"\\")
        || name
            .iter()
            .any(|byte| byte.is_ascii_control() || b";|".contains(byte))
    {
        bail!("a rule for make cannot hold the name {path:?}");
    }
    let mut text = Vec::new();
    for (position, &byte) in name.iter().enumerate() {
        if b" #:".contains(&byte) || (byte == b'%' && side == Side::Target) {
            // The backslashes before an escaped character are escaped too.
            let backslashes = name[..position]
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'\\');
            text.extend(backslashes.chain(b"\\"));
        }
        match byte {
            b'$' => text.extend(b"$$"),
            // No backslash keeps make from seeing an assignment.
            b'=' => text.extend(b"$(strip =)"),
            _ => text.push(byte),
        }
    }
    Ok(text)
}
