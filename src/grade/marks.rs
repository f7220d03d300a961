//! How a program says what it expects without a directive: by the files beside it, a comment, or
//! the name of its folder.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::expectation::{Ending, Expectation, Run, Stdout};
use super::expected_output::ExpectedOutput;

const COMPILE_ERROR: &str = "expect: compile-error";
const RUNTIME_ERROR: &str = "expect: runtime-error";

/// The endings of the files that say what a program prints.
pub const EXPECTATION_ENDINGS: [&str; 2] = ["out", "result"];

/// The file with that ending, in either case, and the program's stem.
pub fn beside(program: &Path, ending: &str) -> Option<PathBuf> {
    let mut paths = [ending, &ending.to_uppercase()]
        .map(|it| program.with_extension(it))
        .into_iter();
    // A broken link is found too, so that it is reported.
    paths.find(|path| path.symlink_metadata().is_ok())
}

/// Whether a program has any of the marks that this module reads.
pub fn has_marks(path: &Path, text: &str) -> bool {
    from_text_or_folder(path, text).is_some() || beside(path, "out").is_some()
}

/// What the `.out` and `.result` beside a program say that it prints, if there is either.
pub fn output_beside(program: &Path) -> Result<Option<ExpectedOutput>> {
    let mut expected = beside(program, "out")
        .as_deref()
        .map(ExpectedOutput::load)
        .transpose()?;
    if let Some(path) = beside(program, "result") {
        let result = ExpectedOutput::load(&path)?;
        let line = [b"\n", result.clean().trim_ascii(), b"\n"].concat();
        expected = Some(expected.unwrap_or_default().followed_by(&line));
    }
    Ok(expected)
}

/// From an `expect:` comment, or else the folder.
pub fn from_text_or_folder(path: &Path, text: &str) -> Option<Expectation> {
    let line_of = |mark| {
        let mut lines = (1..).zip(text.lines());
        lines
            .find(|(_, line)| line.contains(mark))
            .map(|(number, _)| number)
    };
    if let Some(line) = line_of(COMPILE_ERROR) {
        return Some(Expectation::Rejected(Some(line)));
    }
    if let Some(line) = line_of(RUNTIME_ERROR) {
        return Some(silent_run(Ending::Error(line)));
    }
    // A program is in the same folder also when its path does not name that.
    let folder = Path::new(".").join(path).with_file_name("");
    of_folder(&folder).or_else(|| of_folder(&folder.canonicalize().ok()?))
}

fn of_folder(folder: &Path) -> Option<Expectation> {
    match folder.file_name()?.to_str()? {
        "accept" => Some(Expectation::Accepted),
        "reject" => Some(Expectation::Rejected(None)),
        _ => None,
    }
}

/// A run that prints nothing.
pub fn silent_run(ending: Ending) -> Expectation {
    Expectation::Runs(Run {
        ending,
        stdout: Stdout::Exactly(ExpectedOutput::default()),
        ..Run::default()
    })
}
