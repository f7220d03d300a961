//! Every program in fixtures/ in every way that it can run, and a seeded slice of the random programs.

use std::process::Command;

use crate::support::{Folder, L3, assert_mentions, finish, project};

/// The folders of fixtures/ whose programs state their own expectations and run in an instant.
const FOLDERS: [&str; 4] = ["l3", "c0", "prev", "tinyc"];

fn fixtures_pass(flags: &[&str], environment: &[(&str, &str)]) {
    let mut command = Command::new(L3);
    command.current_dir(project("fixtures")).args(["test", "--timeout", "120"]).args(FOLDERS).args(flags);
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
    let report = Folder::new().l3(&["fuzz", "--seed", "1", "--count", "400"]).succeeds();
    assert_mentions(&report, &["400 programs", " 0 undecided, 0 mismatches"]);
}

#[test]
fn a_seed_names_one_program() {
    let folder = Folder::new();
    folder.l3(&["fuzz", "--generate", "--lang", "c0,prev", "--seed", "10", "--count", "4", "-o", "four"]).succeeds();
    folder.l3(&["fuzz", "--generate", "--lang", "prev", "--seed", "13", "--count", "1", "-o", "one"]).succeeds();
    assert_eq!(folder.read("four/seed13.prev"), folder.read("one/seed13.prev"));
    assert_ne!(folder.read("four/seed13.prev"), folder.read("four/seed11.prev"));
}
