//! The flags that people and Makefiles bring from gcc.

use crate::commands::ANSWER;
use crate::support::{Folder, have};

const CARELESS: &str = "void main() {\n  var unused : int;\n}\n";

fn text(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.read(name)).unwrap()
}

#[test]
fn each_flag_gives_the_bytes_that_ours_does() {
    let folder = Folder::with(&[("a.l3", ANSWER)]);
    for (theirs, ours) in [
        ("-c", "--emit obj"),
        ("-S", "--emit asm"),
        ("-c -S", "--emit asm"),
        ("-O1", "-O2"),
        ("-O3 -Wall -Wextra", "-O2"),
        ("-O0 -Os", "-O2"),
        ("-O0 -O", "-O2"),
        ("-O 0", "-O0"),
        ("-g3", "-g"),
        ("-m64 -m32 -static -no-pie", "--target i386"),
    ] {
        folder
            .shell(&format!("l3 {theirs} a.l3 -o theirs"))
            .succeeds();
        folder.shell(&format!("l3 {ours} a.l3 -o ours")).succeeds();
        assert!(folder.read("theirs") == folder.read("ours"), "{theirs}");
    }
    folder.shell("l3 a.l3 -Wl,-s").fails(2, &["l,-s"]);
}

#[test]
fn werror_fails_on_any_warning_and_writes_nothing() {
    let folder = Folder::with(&[
        ("a.l3", CARELESS),
        ("b.l3", "void f(x : int) foreign void main() { f(1); }"),
        ("c.l3", "void f() {}"),
    ]);
    folder.shell("l3 -Werror -c c.l3").succeeds();
    for line in ["a.l3", "check a.l3", "run a.l3 --interpret", "b.l3 c.o"] {
        folder
            .shell(&format!("l3 {line} -Werror"))
            .fails(1, &["warning:", "-Werror"]);
    }
    assert_eq!(folder.names(), ["a.l3", "b.l3", "c.l3", "c.o"]);
    folder.shell("l3 a.l3 -Werror -w").succeeds();
    folder.shell("l3 a.l3 -Werror -Wno-error").succeeds();
}

#[test]
fn a_response_file_stands_for_its_words() {
    let echo = "int arg_count() foreign void exit(status : int) foreign void main() { exit(arg_count()); }";
    let folder = Folder::with(&[
        ("my a.l3", ANSWER),
        ("@b.l3", echo),
        ("b.l3", ANSWER),
        ("outer", "build\r\n@inner -o \"it's\\\" #1\""),
        ("inner", "my\\ 'a'.l3 -static"),
        ("circle", "@circle"),
        ("open", "'a"),
    ]);
    folder.shell("l3 @outer").succeeds();
    assert_eq!(folder.run("./it's\" #1", &[]).succeeds(), "42");
    assert_eq!(folder.shell("l3 run @b.l3 -- @inner").status, Some(1));
    folder
        .shell("l3 @inner -o inner")
        .fails(1, &["would overwrite"]);
    folder.shell("l3 @circle").fails(2, &["circle name itself"]);
    folder.shell("l3 @open").fails(2, &["open has a quote"]);
    folder
        .shell("l3 @absent")
        .fails(1, &["@absent", "no such file"]);
}

#[test]
fn rules_for_make_list_what_was_read() {
    let folder = Folder::with(&[
        (
            "a.c0",
            "#use <conio>\n#use \"in/b.c0\"\nint main() { return b(); }",
        ),
        ("in/b.c0", "int b() { return 1; }"),
        ("c.l3", "void c() {}"),
        ("libx.a", "!<arch>\n"),
    ]);
    folder.shell("l3 -c -MMD -MP a.c0 c.l3").succeeds();
    assert_eq!(
        text(&folder, "a.d"),
        "a.o: \\\n a.c0 \\\n in/b.c0\nin/b.c0:\n"
    );
    assert_eq!(text(&folder, "c.d"), "c.o: \\\n c.l3\n");
    folder
        .shell("l3 link a.o -L. -lx -MD -MFrules -MT $(x) -MQ $(y)")
        .succeeds();
    assert_eq!(
        text(&folder, "rules"),
        "$(x) $$(y): \\\n a.o \\\n ./libx.a\n"
    );
    folder
        .shell("l3 -c c.l3 -MD -MF c.l3")
        .fails(1, &["would overwrite"]);
    folder
        .shell("l3 -c c.l3 -MD -o c.d")
        .fails(2, &["two outputs"]);
    folder
        .shell("l3 -c c.l3 -MD -o a;b")
        .fails(1, &["cannot hold the name"]);
}

#[test]
fn make_reads_the_names_in_a_rule() {
    if !have(&["make"]) {
        return;
    }
    let used = "a b#c$d:e%f=g.c0";
    let folder = Folder::with(&[
        (
            "a.c0",
            &format!("#use \"{used}\"\nint main() {{ return b(); }}"),
        ),
        (used, "int b() { return 1; }"),
        ("Makefile", "a.o: ; @echo stale\ninclude a.d\n"),
    ]);
    folder.shell("l3 -c -MD -MP a.c0").succeeds();
    folder.shell("make -q").succeeds();
    folder.run("touch", &["-d", "tomorrow", used]).succeeds();
    assert_eq!(folder.shell("make -s").succeeds(), "stale\n");
    std::fs::remove_file(folder.path(used)).unwrap();
    assert_eq!(folder.shell("make -s").succeeds(), "stale\n");
}

#[test]
fn what_assembly_text_includes_is_an_input() {
    let main = ".include \"defs\"\n.globl main\nmain: movzbl byte(%rip), %eax\naddl $N, %eax\nret\nbyte: .incbin \"data\"\n";
    let folder = Folder::with(&[
        ("in/a.s", main),
        ("in/defs", ".set N, 2"),
        ("in/data", "B"),
        ("data", "A"),
    ]);
    folder.shell("l3 -c -MD in/a.s").succeeds();
    assert_eq!(
        text(&folder, "a.d"),
        "a.o: \\\n in/a.s \\\n in/defs \\\n data\n"
    );
    assert_eq!(folder.shell("l3 run a.o").status, Some(67));
    folder.write("other/defs", ".set N, 3");
    assert_eq!(folder.shell("l3 run in/a.s -Iother").status, Some(68));
    folder.write("endless.s", ".incbin \"/dev/zero\"\n");
    folder
        .shell("l3 -c endless.s")
        .fails(1, &["not a regular file"]);
    folder
        .shell("l3 in/a.s -o data")
        .fails(1, &["would overwrite"]);
}

#[test]
fn a_capital_s_asks_for_the_preprocessor() {
    let main = ".globl main\nmain:\n#if 0\nxorl %eax, %eax\n#endif\nret\n";
    let folder = Folder::with(&[("a.s", main), ("b.S", main)]);
    folder.shell("l3 run a.s").succeeds();
    folder
        .shell("l3 run b.S")
        .fails(1, &["b.S:3", "preprocess"]);
}
