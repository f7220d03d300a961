//! `l3 test`: that each kind of expectation can pass and can fail, and what the report says.

mod cases;
mod processes;
mod student;
mod verdicts;

use crate::support::{Folder, assert_mentions};

const PRINT: &str = "void print_int(i : int) foreign\nint read_int() foreign\n";

/// The report on one program, which must fail.
#[track_caller]
fn report(files: &[(&str, &str)], flags: &[&str]) -> String {
    let finished = Folder::with(files).l3(&[&["test", "."], flags].concat());
    assert_eq!(finished.status, Some(1), "{finished:#?}");
    assert!(
        finished.stdout.ends_with("\n0 passed, 1 failed\n"),
        "{}",
        finished.stdout
    );
    finished.stdout
}

#[test]
fn every_kind_of_expectation_can_pass() {
    let folder = Folder::with(&[
        (
            "c0/return.l1",
            "  //test return ~3; as they write it\nint main() { return -3; }",
        ),
        (
            "c0/divide.l2",
            "//test div-by-zero\nint main() { return 1 / 0; }",
        ),
        (
            "c0/abort.l3",
            "//test abort\nint main() { assert(false); return 0; }",
        ),
        (
            "c0/memory.l4",
            "//test memerror\nint main() { int* p = NULL; return *p; }",
        ),
        ("c0/error.c0", "//test error\nint main() { }"),
        (
            "c0/types.c0",
            "//test typecheck\nint main() { while (true) {} return 0; }",
        ),
        (
            "c0/object.l3",
            "//test compile\nint main() { return elsewhere(); }",
        ),
        ("c0/object.h0", "int elsewhere();"),
        (
            "deep/er/echo.l3",
            &format!("{PRINT}void main() {{ print_int(read_int() + 1); }}"),
        ),
        ("deep/er/echo.in", "41"),
        ("deep/er/echo.out", "42"),
        (
            "rejected.l3",
            "void main() {\n  x = 1; // expect: compile-error\n}",
        ),
        (
            "fails.l3",
            "void main() {\n  1 / 0; // expect: runtime-error\n}",
        ),
        ("reject/empty.prev", ""),
        ("binary.l1", "//test error\n\0\0\0"),
        ("value.prev", "6 * 7"),
        ("value.result", "42\n"),
        ("-dash.tinyc", "5;"),
        ("-dash.out", "5\n"),
        (".hidden/ignored.l3", "no program"),
        ("notes.txt", "no program"),
    ]);
    std::os::unix::fs::symlink("..", folder.path("deep/loop")).unwrap();
    for flags in ["-O2", "-O0", "--interpret", "--target=x86-64"] {
        assert_eq!(
            folder.l3(&["test", ".", flags]).succeeds(),
            "14 passed, 0 failed\n"
        );
    }
    assert_eq!(
        folder.l3(&["test", "--", "-dash.tinyc"]).succeeds(),
        "1 passed, 0 failed\n"
    );
}

#[test]
fn every_kind_of_expectation_can_fail() {
    for (name, program, complaint) in [
        (
            "a.l1",
            "//test return 4\nint main() { return 3; }",
            "-4\n    +3\n",
        ),
        (
            "a.l1",
            "//test div-by-zero\nint main() { return 3; }",
            "expected SIGFPE, got status 0",
        ),
        (
            "a.l4",
            "//test memerror\nint main() { return 1 / 0; }",
            "got SIGFPE\n    stderr: ./a.l4:2: division by zero",
        ),
        (
            "a.l1",
            "//test error\nint main() { return 3; }",
            "expected a compile error, got no error",
        ),
        (
            "a.l1",
            "//test typecheck\nint main() { }",
            "expected it to be accepted, got a compile error at line 2",
        ),
        (
            "a.l1",
            "//test compile\nint main() { }",
            "expected it to compile",
        ),
        (
            "a.l1",
            "//test retrun 4\nint main() { return 4; }",
            "`//test retrun` is none of",
        ),
        (
            "a.l3",
            "// expect: compile-error\nvoid main() { x = 1; }",
            "at line 1, got a compile error at line 2",
        ),
        (
            "a.l3",
            "// expect: runtime-error\nvoid main() { 1 / 0; }",
            "at line 1, got a run-time error at line 2",
        ),
        (
            "a.l3",
            "void main() { x = 1; } // expect: runtime-error",
            "got a compile error at line 1",
        ),
        (
            "a.l3",
            "void main() { 1 / 0; }",
            "expected status 0, got a run-time error at line 1",
        ),
    ] {
        assert_mentions(
            &report(&[(name, program)], &["--interpret"]),
            &[&format!("FAIL ./{name}: "), complaint],
        );
    }
}

#[test]
fn the_directives_and_lists_of_cc0_are_read() {
    let list = "return 3 ~ half.c0 main.c0\n\n\
        safe => abort ~ -d half.c0 main.c0\n\
        lib => return ~1 ~ prints.c0 -lconio\n\
        typecheck, !other => error; other => return 3 ~ main.c0\n\
        other => failure ~ main.c0\n";
    let folder = Folder::with(&[
        ("listed/sources.test", list),
        (
            "listed/half.c0",
            "int half(int n)\n//@requires n % 2 == 0;\n{ return n / 2; }\n",
        ),
        ("listed/main.c0", "int main() { return half(7); }\n"),
        (
            "listed/prints.c0",
            "int main() { print(\"is \"); return -1; }\n",
        ),
        ("part.c0", "int one() { return 1; }\n"),
        (
            "any.c0",
            "//test return *\n#use \"part.c0\"\nint main() { return one(); }\n",
        ),
        (
            "fails.c1",
            "//test failure\nint main() { error(\"no\"); }\n",
        ),
        (
            "null.c0",
            "//test runs; safe => segfault\nint main() { int* p = NULL; return *p; }\n",
        ),
        (
            "flags.c0",
            "//test -d => abort\nint main() { /*@assert false; @*/ return 0; }\n",
        ),
        (
            "in/reads.c0",
            "//test return 1\n#use <file>\nint main() { return file_read(\"reads.c0\") != NULL ? 1 : 0; }\n",
        ),
    ]);
    for flags in ["-O2", "--interpret"] {
        let report = folder
            .l3(&["test", ".", flags, "--junit", "report.xml"])
            .succeeds();
        assert_eq!(report, "9 passed, 0 failed, 1 skipped\n");
    }
    let junit = String::from_utf8(folder.read("report.xml")).unwrap();
    assert_mentions(&junit, &[r#"name="sources.test:6""#, "<skipped/>"]);
}

#[test]
fn a_listed_test_fails_by_its_line() {
    let program = "int main() { /*@assert false; @*/ return 15; }\n";
    for (line, complaint) in [
        ("return 5 ~ a.c0", "wrong output"),
        ("return 6 ~ a.c0 -l conio", "wrong output"),
        ("return * ~ a.c0 -d", "expected status 0, got SIGABRT"),
        ("failure ~ a.c0", "expected status 1, got status 0"),
        ("failure ~ wrong.c0", "got a compile error"),
        ("runs ~ wrong.c0", "expected it to run"),
        ("safe => return 15; gc => abort ~ a.c0", "expected SIGABRT"),
        ("error ~ absent.c0", "no such file"),
        ("error ~ a.c0 sources.test", "l3 cannot check the program"),
        ("return 15 ~ a.c0 -o b", "but not -o"),
        ("return 15 ~ -d", "names no file"),
        ("return 15 a.c0", "must have the form"),
    ] {
        let files = [
            ("sources.test", line),
            ("a.c0", program),
            ("wrong.c0", "int main() { }\n"),
        ];
        assert_mentions(
            &report(&files, &[]),
            &["FAIL ./sources.test:1: ", complaint],
        );
    }
    let program = format!("//test return 15\n{program}");
    assert_mentions(&report(&[("a.c0", &program)], &["-d"]), &["got SIGABRT"]);
}

#[test]
fn a_program_that_hangs_or_floods_is_stopped() {
    let hangs = "//test return 0\nint main() { while (true) {} return 0; }";
    assert_mentions(
        &report(&[("a.l2", hangs)], &["--timeout", "0.2"]),
        &["got a time-out"],
    );
    let may_hang = Folder::with(&[(
        "a.l2",
        &hangs.replace("return 0\n", "return 0 || infloop\n"),
    )]);
    assert_eq!(
        may_hang
            .l3(&["test", "a.l2", "--timeout", "0.2"])
            .succeeds(),
        "1 passed, 0 failed\n"
    );

    let floods = format!("{PRINT}void main() {{ while (true) print_int(1); }}");
    assert_mentions(
        &report(&[("a.l3", &floods)], &["--max-output", "1000"]),
        &["got too much output"],
    );
}

#[test]
fn junit_holds_any_name_and_any_output() {
    let program = "void print_char(c : int) foreign\nvoid main() { print_char(60); print_char(1); print_char(255); }";
    let folder = Folder::with(&[
        ("a\"&\n.l3", program),
        ("good.l1", "//test return 1\nint main() { return 1; }"),
    ]);
    let finished = folder.l3(&["test", ".", "--interpret", "--junit", "report.xml"]);
    assert_mentions(
        &finished.stdout,
        &["FAIL ./a\"&\\n.l3: wrong output", "1 passed, 1 failed"],
    );
    assert_mentions(
        &String::from_utf8(folder.read("report.xml")).unwrap(),
        &[
            r#"tests="2" failures="1""#,
            r#"name="a&quot;&amp;&#10;.l3""#,
            r"+&lt;\u{1}\xff",
            r#"name="good.l1""#,
        ],
    );
    folder
        .l3(&["test", "good.l1", "--interpret", "--junit", "good.l1"])
        .fails(1, &["would overwrite the input"]);
}

#[test]
fn finding_nothing_is_an_error() {
    let folder = Folder::with(&[("empty/notes.txt", "")]);
    folder
        .l3(&["test", "empty"])
        .fails(1, &["no programs", "empty"]);
    folder
        .l3(&["test", "missing"])
        .fails(1, &["cannot read missing"]);
    folder
        .l3(&["test", "empty", "--timeout", "0"])
        .fails(2, &["positive number of seconds"]);
}
