//! A verdict depends on what the program did, and on what the teacher's files mean.

use super::{PRINT, report};
use crate::support::{Folder, L3, assert_mentions, finish};

const PRINTS_5: &str = "#use <conio>\nint main() { println(\"é\"); return 5; }\n";

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

#[test]
fn the_spelling_of_a_path_changes_nothing() {
    let fails = "void main() {\n  1 / 0; // expect: runtime-error\n}";
    let rejected = "void main() {\n  x = 1; // expect: compile-error\n}";
    let folder = Folder::with(&[
        ("errors/a.l3", fails),
        ("errors/a.l3:7:\n.l3", fails),
        ("errors/b.l3:7:\n.l3", rejected),
        ("reject/a.prev", "1 +"),
    ]);
    assert_eq!(
        folder.shell("l3 test errors ./errors/a.l3").succeeds(),
        "3 passed, 0 failed\n"
    );
    let mut command = folder.command(L3, &["test", "a.prev"]);
    finish(command.current_dir(folder.path("reject")), b"").succeeds();
}

#[test]
fn a_program_cannot_forge_a_message() {
    for (program, complaint) in [
        (
            "//test infloop\nint main() { error(\"a.c0: stack overflow\"); }",
            "got status 1",
        ),
        (
            "//test return 1\nint main() { error(\"a.c0:1: out of memory\"); }",
            "got status 1",
        ),
    ] {
        assert_mentions(
            &report(&[("a.c0", program)], &["--memory", "64M"]),
            &[complaint],
        );
    }
}

#[test]
fn a_fault_in_the_command_line_stops_the_run() {
    let folder = Folder::with(&[
        ("valid.l4", "//test error\nint main() { return 0; }"),
        ("broken.h0", "int f(;"),
        ("reject/notes.txt", "no program"),
    ]);
    for (flags, cause) in [
        ("--header absent.h0", "no such file"),
        ("--header broken.h0", "broken.h0:1"),
        ("reject/notes.txt", "cannot tell the language"),
        ("--csv absent/scores.csv", "its folder does not exist"),
        ("--cases absent", "cannot read the cases"),
        ("--cases reject", "there are no cases"),
    ] {
        let finished = folder.shell(&format!("l3 test valid.l4 {flags}"));
        assert_eq!(finished.stdout, "", "{flags}");
        finished.fails(1, &[cause]);
    }
    folder
        .shell("l3 test valid.l4 --memory 256")
        .fails(2, &["at least 4 MiB"]);
}

#[test]
fn a_program_cannot_overrule_the_output_beside_it() {
    for (name, program) in [
        ("a.l3", "//test error\nno homework"),
        ("a.l3", "void main() { oops } // expect: compile-error"),
        ("a.c0", "//test typecheck\nint main() { return 4; }"),
        ("a.c0", "//test return 4\nint main() { return 4; }"),
        ("a.c0", "//test other => abort\nint main() { return 4; }"),
        (
            "a.c0",
            "//test abort\nint main() { assert(false); return 5; }",
        ),
        (
            "a.c0",
            "//test infloop\nint f() { return f() + 1; } int main() { return f(); }",
        ),
        ("reject/a.prev", "1 +"),
    ] {
        let out = format!("{}.out", name.split('.').next().unwrap());
        report(&[(name, program), (&out, "5\n")], &["-O0"]);
    }
    let right = [
        ("a.c0", "//test error\nint main() { return 5; }"),
        ("a.out", "5\n"),
    ];
    Folder::with(&right).shell("l3 test .").succeeds();
}

#[test]
fn an_expectation_with_no_program_is_reported() {
    let folder = Folder::with(&[
        ("bob/sum.l3.txt", ""),
        ("bob/sum.out", "5\n"),
        ("ann/a.l3", "void main() {}"),
    ]);
    folder.write("ann/b.out", b"\x7fELF is an executable");
    let finished = folder.shell("l3 test .");
    assert_eq!(finished.status, Some(0));
    assert_mentions(&finished.stdout, &["1 passed, 0 failed"]);
    assert_mentions(
        &finished.stderr,
        &["no program uses ./bob/sum.out", "./bob/sum.l3.txt"],
    );
    assert!(!finished.stderr.contains("b.out"));
    assert_mentions(
        &folder.shell("l3 test bob").stderr,
        &["bob/sum.out", "there are no programs"],
    );
}

#[test]
fn grading_needs_no_usable_tmpdir() {
    let folder = Folder::with(&[("a.l3", "void main() {}")]);
    let finished = folder.run("env", &["TMPDIR=missing", L3, "test", "a.l3"]);
    assert_eq!(finished.succeeds(), "1 passed, 0 failed\n");
}

#[test]
fn a_file_that_has_no_end_fails_only_its_own_test() {
    let folder = Folder::with(&["a.l3", "b.l3", "c.l3"].map(|name| (name, "void main() {}")));
    for name in ["a.in", "b.out"] {
        std::os::unix::fs::symlink("/dev/zero", folder.path(name)).unwrap();
    }
    let report = folder.shell("l3 test . --interpret").stdout;
    assert_mentions(
        &report,
        &[
            "a.in: it is not a regular file",
            "b.out: it is not",
            "1 passed, 2 failed",
        ],
    );
}

#[test]
fn files_mean_the_same_however_they_were_saved() {
    let echo = "int read_char() foreign\nvoid print_char(c : int) foreign\n\
        void main() { var c : int; for (c = read_char(); c >= 0; c = read_char()) print_char(c); }";
    let folder = Folder::with(&[("echo.l3", echo)]);
    let clean = "é\n5\n";
    let forms = [
        "\u{feff}é\n5\n".into(),
        "é\r\n5\r\n".into(),
        "é\r5\r".into(),
        utf16("é\r\n5\r\n"),
    ];
    for (number, saved) in forms.iter().enumerate() {
        folder.write(&format!("cases/out{number}.in"), clean);
        folder.write(&format!("cases/out{number}.out"), saved);
        folder.write(&format!("cases/in{number}.IN"), saved);
        folder.write(&format!("cases/in{number}.OUT"), clean);
    }
    assert_mentions(
        &folder.shell("l3 test echo.l3 --cases cases").succeeds(),
        &["8/8"],
    );

    // A program may also mean these bytes.
    let count = format!(
        "{PRINT}int read_char() foreign\n\
        void main() {{ var n : int; while (read_char() >= 0) n += 1; print_int(n); }}"
    );
    let exact = Folder::with(&[
        ("count.l3", &count),
        ("count.in", "\r\n"),
        ("count.out", "2"),
        (
            "crlf.c0",
            "#use <conio>\nint main() { print(\"\\r\\n\"); return 0; }\n",
        ),
        ("crlf.out", "\r\n0\n"),
    ]);
    exact.shell("l3 test .").succeeds();
}

#[test]
fn trailing_space_is_named_and_can_be_forgiven() {
    for expected in ["é \n5\n", "é\n5", "é\t\r\n5\r\n\r\n"] {
        let files = [("a.c0", PRINTS_5), ("a.out", expected)];
        assert_mentions(
            &report(&files, &[]),
            &["--ignore-space forgives", "first difference"],
        );
        Folder::with(&files)
            .shell("l3 test . --ignore-space")
            .succeeds();
    }
    for expected in [" é\n5\n", "é\n\n5\n"] {
        let failure = report(
            &[("a.c0", PRINTS_5), ("a.out", expected)],
            &["--ignore-space"],
        );
        assert!(!failure.contains("forgives"), "{failure}");
    }
}

#[test]
fn a_program_that_was_stopped_gets_no_diff() {
    let program = format!("{PRINT}void main() {{ print_int(5); while (true) {{}} }}");
    let failure = report(&[("a.l3", &program), ("a.out", "5")], &["--timeout", "1"]);
    assert!(
        failure.contains("time limit is 1 s") && !failure.contains("-5"),
        "{failure}"
    );
}
