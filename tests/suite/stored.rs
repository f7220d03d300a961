//! Objects and assembly text that a release wrote must link and run with every later one.
//!
//! Each folder of fixtures/stored holds what one release made of the sources beside them. Never
//! make them again.

use crate::support::{Finished, Folder, project};

/// Runs the object and the assembly text of that name, from each release.
fn run_stored(name: &str, arguments: &[&str]) -> Vec<Finished> {
    let releases = std::fs::read_dir(project("fixtures/stored"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files = releases.flat_map(|release| {
        ["o", "s"].map(|extension| release.join(name).with_extension(extension))
    });
    let runs: Vec<_> = files
        .map(|file| Folder::new().l3(&[&["run", file.to_str().unwrap(), "--"], arguments].concat()))
        .collect();
    assert!(!runs.is_empty());
    runs
}

#[test]
fn stored_l3_allocates_and_reports_a_call_stack() {
    for run in run_stored("lists", &["3"]) {
        assert_eq!(run.stdout, "0450000900000");
        run.fails(
            1,
            &[
                "lists.l3:25: index 3 is out of bounds for size 3",
                "at main (lists.l3:25)",
            ],
        );
    }
}

#[test]
fn stored_c0_ends_by_its_signal() {
    for run in run_stored("counted", &[]) {
        assert_eq!(
            (run.signal, run.stderr.as_str()),
            (
                Some(libc::SIGFPE),
                "89401\ncounted.c0:6: division by zero\n"
            )
        );
    }
}

#[test]
fn stored_prev_divides_long_ints() {
    for run in run_stored("long", &[]) {
        assert_eq!(run.succeeds().trim(), "23122887937");
    }
}
