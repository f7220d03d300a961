//! Splits a program over several files.
//!
//! Every line keeps its number, so a run-time error names the line that it names in the whole
//! program. In L3, a function that is in another file leaves a `foreign` declaration and blank
//! lines. In C1 everything is declared before it is used, so each file has one stretch of the text,
//! and uses the file with the stretch before.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::plan;
use crate::front::Language;

/// About one in so many declarations of a C1 program starts a new file, while there is one left.
const DECLARATIONS_PER_FILE: u64 = 8;

/// The texts of `count` L3 files. The first has `main`.
pub fn split(text: &str, count: usize) -> Vec<String> {
    let mut files = vec![String::new(); count];
    for (line, owner) in text.lines().zip(owners(text, count)) {
        for (number, file) in files.iter_mut().enumerate() {
            if owner.is_none_or(|owner| owner == number) {
                *file += line;
            } else if let Some(header) = header(line)
                && name(header) != "main"
            {
                *file += &format!("{header} foreign");
            }
            file.push('\n');
        }
    }
    files
}

/// For each line, the file of the function that it is in. A function's name decides, so shrinking
/// moves none.
pub fn owners(text: &str, count: usize) -> Vec<Option<usize>> {
    let mut owners = Vec::new();
    let mut owner = None;
    for line in text.lines() {
        if let Some(header) = header(line) {
            owner = Some(match name(header) {
                "main" => 0,
                name => (FxBuildHasher.hash_one(name) % count as u64) as usize,
            });
        } else if line.starts_with(char::is_alphabetic) {
            owner = None;
        }
        owners.push(owner);
    }
    owners
}

/// The texts of `count` C1 files. The first has `main`, and each uses the next. Its `#use` takes
/// the line of the directive that asks for files.
pub fn chain(text: &str, count: usize, file_name: impl Fn(usize) -> String) -> Vec<String> {
    let directive = format!("{}files", plan::prefix(Language::C1));
    let mut files = vec![String::new(); count];
    for (line, owner) in text.lines().zip(chain_owners(text, count)) {
        for (number, file) in files.iter_mut().enumerate() {
            if owner == Some(number) {
                *file += line;
            } else if line.starts_with(&directive) {
                *file += &format!("#use \"{}\"", file_name(number + 1));
            }
            file.push('\n');
        }
    }
    files
}

/// For each line of a C1 program, its file.
pub fn chain_owners(text: &str, count: usize) -> Vec<Option<usize>> {
    let mut owners = Vec::new();
    let mut owner = count - 1;
    for line in text.lines() {
        if line.starts_with(char::is_alphabetic) {
            let name = name(line);
            if name == "main" {
                owner = 0;
            } else if FxBuildHasher
                .hash_one(name)
                .is_multiple_of(DECLARATIONS_PER_FILE)
            {
                owner = owner.saturating_sub(1);
            }
        }
        owners.push(Some(owner));
    }
    owners
}

/// The type, name and parameters of the function whose definition starts on this line.
fn header(line: &str) -> Option<&str> {
    let header = line.split_once('{')?.0.trim_end();
    (header.starts_with(char::is_alphabetic) && header.ends_with(')')).then_some(header)
}

fn name(header: &str) -> &str {
    let before_parameters = header.split('(').next().unwrap_or_default();
    before_parameters
        .trim_end()
        .rsplit([' ', '*'])
        .next()
        .unwrap_or_default()
}
