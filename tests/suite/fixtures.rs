//! Every program in fixtures/ in every way that it can run, and a seeded slice of the random
//! programs.

use std::process::Command;

use crate::support::{Folder, L3, Target, assert_mentions, finish, have, project};

/// The folders of fixtures/ whose programs state their own expectations and run in an instant.
const FOLDERS: [&str; 4] = ["l3", "c0", "prev", "tinyc"];

const NO_C: &str = "calls to and from C were not tried";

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

fn fixtures_pass_on_each_target(flags: &[&str], environment: &[(&str, &str)]) {
    for target in Target::ALL {
        fixtures_pass(&[flags, &["--target", target.name()]].concat(), environment);
    }
}

#[test]
fn optimised() {
    fixtures_pass_on_each_target(&["-O2", "--verify"], &[]);
}

#[test]
fn unoptimised() {
    fixtures_pass_on_each_target(&["-O0", "--verify"], &[]);
}

#[test]
fn interpreted() {
    fixtures_pass(&["--interpret"], &[]);
}

#[test]
fn collecting_at_every_allocation() {
    fixtures_pass_on_each_target(&["-O2"], &[("L3_GC_STRESS", "1")]);
}

#[test]
fn random_programs_agree_with_the_machine() {
    let report = Folder::new()
        .l3(&["fuzz", "--seed", "2000", "--count", "400"])
        .succeeds();
    assert_mentions(&report, &["400 programs", " 0 undecided, 0 mismatches"]);
    if have(&["gcc"]) {
        assert!(!report.contains(NO_C), "{report}");
    }
}

#[test]
fn l4_is_generated_too() {
    let report = Folder::new()
        .l3(&["fuzz", "--lang", "l4", "--count", "10"])
        .succeeds();
    assert_mentions(&report, &["10 programs", " 0 undecided, 0 mismatches"]);
}

/// The machine runs the whole text, so each place in its message must be moved to the right file.
#[test]
fn a_split_c1_program_fails_in_the_right_files() {
    let program = "\
// fuzz: debug
// fuzz: contracts
// fuzz: disable inline
// fuzz: files 2
int half(int n) /*@requires n % 2 == 0; @*/ {
  return n / 2;
}
int main() {
  return half(3);
}
";
    let folder = Folder::with(&[("odd.c1", program)]);
    let report = folder.l3(&["fuzz", "--shrink", "odd.c1"]).succeeds();
    assert_mentions(&report, &["1 failed alike"]);
}

#[test]
fn a_seed_names_one_program() {
    let folder = Folder::new();
    for flags in [
        "--lang c0,prev --seed 10 --count 4 -o four",
        "--lang prev --seed 13 --count 1 -o one",
    ] {
        folder
            .shell(&format!("l3 fuzz --generate {flags}"))
            .succeeds();
    }
    assert_eq!(
        folder.read("four/seed13.prev"),
        folder.read("one/seed13.prev")
    );
    assert_ne!(
        folder.read("four/seed13.prev"),
        folder.read("four/seed11.prev")
    );
}

/// L3 leaves open whether a struct's address is its first field's. In an executable it is, and on
/// the machine not.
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

/// The difference of the test above, in a program of several files that calls C.
#[test]
fn a_saved_mismatch_has_all_its_files() {
    if !have(&["gcc"]) {
        return;
    }
    let program = "\
// fuzz: debug
// fuzz: calls-c
// fuzz: files 2
// fuzz: objects -O0 -O2
void print_bool(b : bool) foreign
bool c_truth(x : int) foreign
struct s { a : int; };
bool same(p : s*) {
  return (p *== &p->a);
}
void main() {
  print_bool(c_truth(256) && same(alloc(2, s)));
}
";
    let folder = Folder::with(&[("open.l3", program)]);
    let finished = folder.l3(&["fuzz", "--shrink", "open.l3", "-o", "."]);
    assert_mentions(&finished.stdout, &["-O0 differs from the machine"]);
    let script = folder.run(
        "sh",
        &["-ec", r#"l3() { "$0" "$@"; }; . ./whole-open.sh"#, L3],
    );
    assert_eq!(script.succeeds(), "truetruetrue");
    let shrunk = String::from_utf8(folder.read("shrunk-open.l3")).unwrap();
    assert!(!shrunk.contains("fuzz:"), "{shrunk}");
}

#[test]
fn without_gcc_the_models_run_and_the_report_says_so() {
    let program = "\
// fuzz: calls-c
void print_bool(b : bool) foreign
bool c_truth(x : int) foreign
void main() { print_bool(c_truth(2)); }
";
    let folder = Folder::with(&[("truth.l3", program)]);
    let mut command = folder.command(L3, &["fuzz", "--shrink", "truth.l3"]);
    let report = finish(command.env("PATH", folder.path("nowhere")), b"").succeeds();
    assert_mentions(&report, &[NO_C, "cannot run gcc", "1 ran to the end"]);
}

#[test]
fn a_program_is_held_to_its_bound_on_memory() {
    let fill_100_mib = "\
void main() {
  var a : int*;
  var i : int;
  a = alloc(26214400, int);
  for (i = 0; i < size(a); i += 1024) a[i] = i;
}
";
    for (bound, verdict) in [(80, "-O0 takes too much memory"), (160, "1 ran to the end")] {
        let program = format!("// fuzz: oracle -O0\n// fuzz: max-memory {bound}\n{fill_100_mib}");
        let finished = Folder::with(&[("fill.l3", &program)]).l3(&["fuzz", "--shrink", "fill.l3"]);
        assert_mentions(&finished.stdout, &[verdict]);
    }
}
