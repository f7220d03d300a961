//! Every program in fixtures/ in every way that it can run, and a seeded slice of the random programs.

use std::process::Command;

use crate::support::{Folder, L3, assert_mentions, finish, project};

/// The folders of fixtures/ whose programs state their own expectations and run in an instant.
const FOLDERS: [&str; 4] = ["l3", "c0", "prev", "tinyc"];

fn fixtures_pass(flags: &[&str], environment: &[(&str, &str)]) {
    let mut command = Command::new(L3);
    command
        .current_dir(project("fixtures"))
        .args(["test", "--timeout", "120"])
        .args(FOLDERS)
        .args(flags);
    let report = finish(command.envs(environment.iter().copied()), b"").succeeds();
    assert!(report.ends_with(" passed, 0 failed\n"), "{report}");
}

#[test]
fn optimised() {
    fixtures_pass(&["-O2", "--verify"], &[]);
}

#[test]
fn unoptimised() {
    fixtures_pass(&["-O0", "--verify"], &[]);
}

#[test]
fn interpreted() {
    fixtures_pass(&["--interpret"], &[]);
}

#[test]
fn collecting_at_every_allocation() {
    fixtures_pass(&["-O2"], &[("L3_GC_STRESS", "1")]);
}

#[test]
fn random_programs_agree_with_the_machine() {
    let report = Folder::new()
        .l3(&["fuzz", "--seed", "401", "--count", "400"])
        .succeeds();
    assert_mentions(&report, &["400 programs", " 0 undecided, 0 mismatches"]);
}

#[test]
fn a_seed_names_one_program() {
    let folder = Folder::new();
    folder
        .l3(&[
            "fuzz",
            "--generate",
            "--lang",
            "c0,prev",
            "--seed",
            "10",
            "--count",
            "4",
            "-o",
            "four",
        ])
        .succeeds();
    folder
        .l3(&[
            "fuzz",
            "--generate",
            "--lang",
            "prev",
            "--seed",
            "13",
            "--count",
            "1",
            "-o",
            "one",
        ])
        .succeeds();
    assert_eq!(
        folder.read("four/seed13.prev"),
        folder.read("one/seed13.prev")
    );
    assert_ne!(
        folder.read("four/seed13.prev"),
        folder.read("four/seed11.prev")
    );
}

/// L3 leaves open whether a struct's address is its first field's. In an executable it is, and on the machine not.
#[test]
fn a_mismatch_is_reported_and_shrunk() {
    let program = "\
void print_int(i : int) foreign
void print_bool(b : bool) foreign
struct s { a : int; };
void main() {
  var p : s*;
  print_int((1 + 2));
  p = alloc(2, s);
  print_bool((p *== &p->a));
}
";
    let folder = Folder::with(&[("open.l3", program)]);
    let finished = folder.l3(&["fuzz", "--shrink", "open.l3", "-o", "found"]);
    assert_eq!(finished.status, Some(1), "{finished:#?}");
    assert_mentions(
        &finished.stdout,
        &[
            "MISMATCH in open.l3",
            "-O0 differs from the machine",
            "-false",
            "+true",
        ],
    );
    let shrunk = String::from_utf8(folder.read("found/shrunk-open.l3")).unwrap();
    assert!(
        shrunk.contains("*==") && !shrunk.contains("print_int"),
        "{shrunk}"
    );
}
