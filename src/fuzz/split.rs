//! Deals the functions of an L3 program out to several files.
//!
//! Every file has all the lines of the original, in the same places. A function that is in another
//! file leaves a `foreign` declaration and blank lines. So a run-time error names the line that it
//! names in the whole program.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

/// The texts of `count` files. The first has `main`.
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
