//! `--compiler`, for `l3 test` and `l3 fuzz`: what a student's compiler may do and write.

use std::fs;

use crate::support::{Finished, Folder, L3, assert_mentions, finish, have, project};

/// A "compiler" whose output for `NAME.EXT` lies ready in `NAME.s`.
const COPIES: &str = r#"sh -c 'cp "${0%.*}.s" "$1"' {in} {out}"#;

fn test_with(folder: &Folder, compiler: &str) -> Finished {
    folder.l3(&["test", ".", "--timeout", "120", "--compiler", compiler])
}

#[test]
fn only_status_1_is_a_rejection() {
    let folder = Folder::with(&[("a b;$(c){out}.l1", "//test error\nint main() {}")]);
    test_with(
        &folder,
        r#"sh -c 'test -f "$0" && exit 1; exit 3' {in} {out}"#,
    )
    .succeeds();
    for (script, complaint) in [
        ("exit 0", "expected a compile error, got no error"),
        ("echo error >&2; exit 2", "the compiler ends with status 2"),
        ("kill -SEGV $$", "the compiler ends with SIGSEGV"),
    ] {
        let finished = test_with(&folder, &format!("sh -c '{script}' {{in}} {{out}}"));
        assert_mentions(&finished.stdout, &[complaint, "0 passed, 1 failed"]);
    }
    let finished = folder.l3(&[
        "test",
        ".",
        "--timeout",
        "0.2",
        "--compiler",
        "sh -c 'sleep 600' {in} {out}",
    ]);
    assert_mentions(&finished.stdout, &["the compiler ends with a time-out"]);

    test_with(&folder, "./absent {in} {out}").fails(1, &["no such command"]);
    test_with(&folder, "cc {in}").fails(2, &["lacks {out}"]);
    test_with(&folder, "cc {in} > {out}").fails(2, &["no shell"]);
}

#[test]
fn an_output_that_is_of_no_use_is_named() {
    let folder = Folder::with(&[("a.l1", "//test return 1\nint main() { return 1; }")]);
    for (text, complaint) in [
        ("", "writes nothing to {out}"),
        ("movl $1, %eex\n", "out.s:1:"),
        (
            ".globl _c0_main\n_c0_main: call missing\n",
            "undefined symbol `missing`",
        ),
        ("#!/absent\n", "cannot start the compiler's output"),
        ("#!/bin/sh\necho 2\n", "wrong output"),
    ] {
        folder.write("a.s", text);
        assert_mentions(
            &test_with(&folder, COPIES).stdout,
            &[complaint, "0 passed, 1 failed"],
        );
    }
}

#[test]
fn every_kind_of_output_is_taken_for_either_target() {
    let folder = Folder::with(&[
        (
            "a.l3",
            "void main() {\n  1 / 0; // expect: runtime-error\n}",
        ),
        (
            "b.l4",
            "//test return 7\nint main() { return ftoi(itof(7)); }",
        ),
        ("c.l3", "//test compile\nint main() { return abs(1); }"),
        ("c.h0", "int abs(int n);"),
        ("d.prev", "6 * 7"),
        ("d.result", "42"),
    ]);
    for flags in [
        "--emit exe",
        "--emit obj",
        "--emit asm",
        "--emit obj -m64",
        "--emit asm -m64",
    ] {
        let compiler = format!("'{L3}' build -O0 {flags} {{flags}} {{in}} -o {{out}}");
        assert_eq!(
            test_with(&folder, &compiler).succeeds(),
            "4 passed, 0 failed\n",
            "{flags}"
        );
    }
}

/// The assembly text in fixtures/student is written as students' compilers write it.
#[test]
fn both_courses_conventions_are_followed() {
    let mut command =
        Folder::new().command(L3, &["test", ".", "--timeout", "120", "--compiler", COPIES]);
    let finished = finish(command.current_dir(project("fixtures/student")), b"");
    assert_eq!(finished.succeeds(), "8 passed, 0 failed\n");
}

#[test]
fn times_are_shown_beside_ours() {
    let folder = Folder::with(&[("a.l1", "//test return 1\nint main() { return 1; }")]);
    let report = folder.shell("l3 test . -O0 --time --csv a.csv").succeeds();
    assert_mentions(
        &report,
        &["PASS ./a.l1: ", " ms for l3 -O2 (", "geometric mean: "],
    );
    let table = String::from_utf8(folder.read("a.csv")).unwrap();
    assert_mentions(
        &table,
        &["total,seconds,l3 -O2 seconds,result\n./a.l1,1,1,0."],
    );
}

#[test]
fn generated_suites_pass() {
    let folder = Folder::new();
    for flags in [
        "--count 15",
        "--level 1 --count 3",
        "--level 2 --count 3",
        "--level 3 --count 3",
    ] {
        folder
            .shell(&format!("l3 fuzz --generate -o suite {flags}"))
            .succeeds();
    }
    assert_eq!(
        folder.shell("l3 test suite -O0 --timeout 120").succeeds(),
        "24 passed, 0 failed\n"
    );
    folder
        .shell("l3 fuzz --generate -o suite --lang c0")
        .fails(1, &["would share its expectation with suite/seed0.l3"]);
}

/// A folder with the L1 compiler of the fixtures, in whose text `right` has become `wrong`.
fn with_l1_compiler(right: &str, wrong: &str) -> Folder {
    let text = fs::read_to_string(project("fixtures/student/l1c.c")).unwrap();
    assert!(text.contains(right), "{right}");
    let folder = Folder::with(&[("l1c.c", &text.replacen(right, wrong, 1))]);
    folder.shell("gcc l1c.c -o l1c").succeeds();
    folder
}

fn fuzz_l1(folder: &Folder, count: &str) -> Finished {
    let flags = [
        "fuzz",
        "--level",
        "1",
        "-j1",
        "--max-mismatches",
        "1",
        "--timeout",
        "120",
    ];
    folder.l3(&[
        &flags[..],
        &["--count", count, "--compiler", "./l1c {in} {out}"],
    ]
    .concat())
}

#[test]
fn a_right_compiler_agrees_with_the_machine() {
    if have(&["gcc"]) {
        let report = fuzz_l1(&with_l1_compiler("", ""), "30").succeeds();
        assert_mentions(&report, &["30 programs", " 0 undecided, 0 mismatches"]);
    }
}

#[test]
fn planted_faults_are_found_and_shrunk_to_tests() {
    const MAX_LINES: usize = 6;
    if !have(&["gcc"]) {
        return;
    }
    for (right, wrong, symptom) in [
        // The dividend's sign is lost.
        (r"\tcltd", r"\txorl %edx, %edx", "differs from the machine"),
        // Sums group to the right.
        (
            "apply(operator, product)",
            "apply(operator, sum)",
            "differs from the machine",
        ),
        // A variable counts as set from its declaration on.
        (
            "is_set = false",
            "is_set = true",
            "accepts an invalid program",
        ),
    ] {
        let folder = with_l1_compiler(right, wrong);
        let finished = fuzz_l1(&folder, "500");
        assert_mentions(&finished.stdout, &[symptom, "shrunk to"]);
        let path = finished
            .stdout
            .split_whitespace()
            .find(|word| word.contains("/shrunk-"))
            .unwrap();
        let shrunk = String::from_utf8(folder.read(path)).unwrap();
        assert!(shrunk.lines().count() <= MAX_LINES, "{shrunk}");
        folder.l3(&["test", path]).succeeds();
        assert_eq!(
            folder
                .l3(&["test", path, "--compiler", "./l1c {in} {out}"])
                .status,
            Some(1)
        );
    }
}
