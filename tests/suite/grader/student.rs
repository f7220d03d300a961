//! `--compiler`, for `l3 test` and `l3 fuzz`: what a student's compiler may do and write.

use crate::support::{Finished, Folder, assert_mentions};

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
