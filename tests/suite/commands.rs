//! The command line: flags, default names and statuses.

use std::collections::BTreeSet;

use crate::support::{Folder, L3, assert_mentions, finish, project};

pub const ANSWER: &str = "void print_int(i : int) foreign\nvoid main() { print_int(42); }\n";
const WRONG: &str = "void main() {\n  x = 1;\n}\n";
const CARELESS: &str = "void main() {\n  var unused : int;\n}\n";

#[test]
fn outputs_are_named_after_the_first_file_in_the_current_folder() {
    let folder = Folder::with(&[
        ("in/my.prog.L3", ANSWER),
        ("in/other.l3", "void other() {}"),
    ]);
    for flags in ["", "--emit obj", "--emit asm", "--emit ir"] {
        folder
            .shell(&format!("l3 build in/my.prog.L3 in/other.l3 {flags}"))
            .succeeds();
    }
    let names = [
        "in",
        "my.prog",
        "my.prog.ir",
        "my.prog.o",
        "my.prog.s",
        "other.ir",
        "other.o",
        "other.s",
    ];
    assert_eq!(folder.names(), names);
    assert_eq!(folder.shell("./my.prog").succeeds(), "42");
}

#[test]
fn the_outputs_ending_implies_its_kind_unless_emit_says_otherwise() {
    let folder = Folder::with(&[("a.l3", ANSWER)]);
    folder.shell("l3 build a.l3 -o x.s").succeeds();
    assert_eq!(
        folder
            .shell("l3 build a.l3 --emit asm -o -")
            .succeeds()
            .as_bytes(),
        folder.read("x.s")
    );
    folder.shell("l3 build a.l3 -o x.o").succeeds();
    assert_eq!(folder.shell("l3 run x.o").succeeds(), "42");
    folder.shell("l3 build a.l3 -o y.o --emit exe").succeeds();
    assert_eq!(folder.shell("./y.o").succeeds(), "42");
}

#[test]
fn the_courses_two_commands() {
    let folder = Folder::with(&[("code.l3", ANSWER)]);
    for line in [
        "l3 code.l3 -o a.s",
        "l3 -O0 -o a.s code.l3",
        "l3 --color never code.l3 -o a.s",
    ] {
        folder.shell(line).succeeds();
        folder.shell("l3 link a.s").succeeds();
        assert_eq!(folder.shell("./a.out").succeeds(), "42");
    }
}

#[test]
fn bad_usage_has_status_2() {
    let folder = Folder::with(&[("a.l3", ANSWER), ("b.l3", ""), ("in/a.l3", "")]);
    for (line, phrase) in [
        ("l3", "Usage"),
        ("l3 biuld a.l3", "'build'"),
        ("l3 build", "<FILE>"),
        ("l3 build a.l3 -O7", "0, 1, 2, 3"),
        ("l3 build a.l3 b.l3 -o x.o", "-o names one file"),
        ("l3 build a.l3 in/a.l3 --emit obj", "two outputs"),
        ("l3 build a.o --emit asm", "only be linked"),
        ("l3 build a.l3 -o a.o --map map", "--map"),
        ("l3 build -", "--lang"),
        ("l3 build - - --lang l3", "only once"),
        ("l3 check a.l3 --header a.h0 -l b.h0", "one header"),
        ("l3 build a.l3 --dump dce,lcim", "exists: 'licm'"),
        ("l3 run a.l3 --disable inlin", "exists: 'inline'"),
        ("l3 build a.l3 --disable all", "invalid value 'all'"),
        ("l3 check a.o", "not a source"),
    ] {
        folder.shell(line).fails(2, &[phrase]);
    }
    assert_eq!(folder.names(), ["a.l3", "b.l3", "in"]);
}

#[test]
fn every_files_errors_are_shown() {
    let folder = Folder::with(&[("a.l3", WRONG), ("b.l3", WRONG), ("c.s", "\nfly %eax")]);
    for command in ["check", "build", "run"] {
        folder
            .shell(&format!("l3 {command} a.l3 absent.l3 b.l3"))
            .fails(1, &["a.l3:2:3", "absent.l3", "b.l3:2:3"]);
    }
    folder.shell("l3 build c.s").fails(1, &["error", "c.s:2:1"]);
}

#[test]
fn stdin_is_a_source() {
    let folder = Folder::new();
    finish(
        &mut folder.command(L3, &["build", "-", "--lang", "l3"]),
        ANSWER.as_bytes(),
    )
    .succeeds();
    assert_eq!(folder.shell("./a.out").succeeds(), "42");
    finish(
        &mut folder.command(L3, &["check", "-", "--lang", "l3"]),
        WRONG.as_bytes(),
    )
    .fails(1, &["<stdin>:2:3"]);
}

#[test]
fn messages_follow_their_flags() {
    let folder = Folder::with(&[("a.l3", CARELESS)]);
    let messages = |flags: &str| folder.shell(&format!("l3 check a.l3 {flags}")).stderr;
    folder
        .shell("l3 check a.l3")
        .fails(0, &["warning", "a.l3:2:7"]);
    assert_eq!(messages("-w"), "");
    assert!(messages("--color always").contains('\x1b') && !messages("").contains('\x1b'));
    assert_eq!(messages("--message-format short").lines().count(), 1);

    let json = folder
        .l3(&["build", "a.l3", "a \"b\"\n.o", "--message-format=json"])
        .stderr;
    let objects: Vec<serde_json::Value> = json
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        (&objects[0]["line"], &objects[1]["severity"]),
        (&2.into(), &"error".into())
    );
    assert_mentions(objects[1]["message"].as_str().unwrap(), &["a \"b\"\n.o"]);
}

#[test]
fn a_c0_header_comes_by_either_flag_and_is_an_input() {
    let folder = Folder::with(&[
        ("a.l4", "int main() { return abs(-3); }"),
        ("lib.h0", "int abs(int x);"),
    ]);
    folder.shell("l3 check a.l4").fails(1, &["abs"]);
    for flag in ["--header lib.h0", "-l lib.h0"] {
        assert_eq!(
            folder.shell(&format!("l3 run a.l4 {flag}")).succeeds(),
            "3\n"
        );
    }
    folder
        .shell("l3 build a.l4 -l lib.h0 -o lib.h0")
        .fails(1, &["would overwrite"]);
}

#[test]
fn time_lists_the_phases() {
    let folder = Folder::with(&[("a.l3", ANSWER)]);
    folder
        .shell("l3 run a.l3 --time")
        .fails(0, &["ms  parse and check\n", "ms  link\n", "ms  total\n"]);
}

fn pass_names() -> Vec<String> {
    let listing = Folder::new().shell("l3 passes").succeeds();
    let mut names = Vec::new();
    for line in listing.lines() {
        let (name, about) = line.split_once("  ").unwrap();
        assert_ne!(about.trim(), "");
        names.push(name.to_owned());
    }
    assert!(names.contains(&"mem2reg".to_owned()), "{listing}");
    names
}

#[test]
fn a_dump_shows_the_chosen_passes_unless_they_are_disabled() {
    let folder = Folder::with(&[("a.l3", ANSWER)]);
    let dumped = |flags: &str| -> BTreeSet<String> {
        let run = folder.shell(&format!("l3 run a.l3 {flags}"));
        assert_eq!(run.stdout, "42");
        assert_mentions(&run.stderr, &["print_int"]);
        let headings = run
            .stderr
            .lines()
            .filter_map(|line| line.strip_prefix("; after "));
        headings.map(str::to_owned).collect()
    };
    let at_either_level = &dumped("--dump all") | &dumped("--dump all -O0");
    assert_eq!(at_either_level, BTreeSet::from_iter(pass_names()));
    assert_eq!(
        dumped("--dump licm,inline"),
        ["inline".into(), "licm".into()].into()
    );
    assert_eq!(
        dumped("--dump licm --dump dce --disable dce"),
        ["licm".into()].into()
    );
}

#[test]
fn no_result_depends_on_a_pass() {
    const PROGRAMS: [&str; 4] = [
        "l3/aliasing_through_pointers.l3",
        "l3/escaping_locals.l3",
        "l3/swap_and_rotate_in_loops.l3",
        "prev/nested_functions.prev",
    ];
    let folder = Folder::new();
    let mut choices = pass_names();
    choices.push(choices.join(","));
    for program in PROGRAMS {
        let source = project("fixtures").join(program);
        let expected = std::fs::read_to_string(source.with_extension("out")).unwrap();
        let input = std::fs::read(source.with_extension("in")).unwrap_or_default();
        let source = source.to_str().unwrap();
        for passes in &choices {
            let mut run = folder.command(L3, &["run", source, "--verify", "--disable", passes]);
            assert_eq!(
                finish(&mut run, &input).succeeds(),
                expected,
                "{program} without {passes}"
            );
        }
    }
}

pub const ECHO_AND_EXIT: &str =
    "int arg_int(i : int) foreign int read_int() foreign void exit(status : int) foreign
    void main() { exit(arg_int(0) + read_int()); }";

#[test]
fn run_ends_as_the_program_does_and_leaves_nothing() {
    let folder = Folder::with(&[
        ("a.l3", ECHO_AND_EXIT),
        ("b.l4", "int main() { return 1 / 0; }"),
    ]);
    assert_eq!(
        finish(&mut folder.command(L3, &["run", "a.l3", "--", "-3"]), b"20").status,
        Some(17)
    );
    assert_eq!(folder.shell("l3 run b.l4").signal, Some(libc::SIGFPE));
    assert_eq!(folder.names(), ["a.l3", "b.l4"]);
}

#[test]
fn completions_and_the_manual_cover_the_flags() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish"] {
        assert_mentions(
            &folder.l3(&["completions", shell]).succeeds(),
            &["disasm", "print-result", "mem2reg"],
        );
    }
    assert_mentions(
        &folder.l3(&["man"]).succeeds(),
        &[".TH l3 1", "L3 BUILD", r"print\-result"],
    );
}

#[test]
fn only_a_link_has_to_find_what_l_names() {
    let folder = Folder::with(&[
        ("a.c0", "int main() { return 7; }"),
        ("l4.c0", "int main() { int error = 7; return error; }"),
        ("uses.c0", "int main() { return max(7, twice(1)); }"),
        ("libs/twice.h0", "int twice(int n);"),
        ("libs/twice.c0", "int twice(int n) { return 2 * n; }"),
    ]);
    for command in ["check", "build --emit obj", "run --interpret"] {
        for files in ["a.c0", "l4.c0", "uses.c0 -lutil -ltwice -L libs"] {
            folder
                .shell(&format!("l3 {command} {files} -lfoo"))
                .succeeds();
        }
    }
    folder
        .shell("l3 build a.c0 -lfoo")
        .fails(1, &["there is no library `foo`"]);
}
