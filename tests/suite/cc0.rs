//! The tools for full C0: several files as one program, libraries, packed sources, and the command
//! line of cc0.

use crate::support::{Folder, L3, assert_mentions, have};

const HALF: &str = "/* Interface */
int half(int n)
//@requires n % 2 == 0;
;
/* End of the Interface */
int half(int n) { return n / 2; }
";
const HALF_OF_7: &str = "int main() { return half(7); }\n";

fn halves() -> Folder {
    Folder::with(&[("half.c0", HALF), ("main.c0", HALF_OF_7)])
}

/// Adds the link `./cc0`.
fn with_cc0(folder: Folder) -> Folder {
    std::os::unix::fs::symlink(L3, folder.path("cc0")).unwrap();
    folder
}

#[test]
fn the_sources_are_one_program_in_their_order() {
    let folder = halves();
    for run in ["l3 run", "l3 run -O0", "l3 run --interpret"] {
        assert_eq!(
            folder.shell(&format!("{run} half.c0 main.c0")).succeeds(),
            "3\n"
        );
        let checked = folder.shell(&format!("{run} -d half.c0 main.c0"));
        assert_eq!(checked.signal, Some(libc::SIGABRT), "{checked:#?}");
        assert_mentions(&checked.stderr, &["half.c0:3", "main.c0:1"]);
    }
    folder
        .shell("l3 check main.c0 half.c0")
        .fails(1, &["main.c0:1", "half"]);
    assert_mentions(
        &folder.shell("l3 trace half.c0 main.c0").succeeds(),
        &["half"],
    );

    folder
        .shell("l3 build half.c0 main.c0 --emit obj")
        .succeeds();
    folder
        .shell("l3 build half.c0 main.c0 -o both.s")
        .succeeds();
    assert_eq!(folder.names(), ["both.s", "half.c0", "half.o", "main.c0"]);
    assert_eq!(folder.shell("l3 run half.o").succeeds(), "3\n");
}

#[test]
fn files_that_are_each_a_program_stay_apart() {
    let folder = Folder::with(&[
        ("a.c0", "int main() { return 1; }\n"),
        ("b.c0", "int main() { return 2; }\n"),
    ]);
    assert_eq!(folder.shell("l3 check a.c0 b.c0").stderr, "");
    folder.shell("l3 build a.c0 b.c0 --emit obj").succeeds();
    assert_eq!(folder.shell("l3 run a.o").succeeds(), "1\n");
    assert_eq!(folder.shell("l3 run b.o").succeeds(), "2\n");
    folder
        .shell("l3 build a.c0 b.c0 -o c.o")
        .fails(2, &["-o names one file"]);
    folder
        .shell("l3 trace a.c0 b.c0")
        .fails(2, &["one C0 program"]);
    for command in ["build", "cc0 --only-typecheck"] {
        folder
            .shell(&format!("l3 {command} a.c0 b.c0"))
            .fails(1, &["b.c0:1", "main"]);
    }
}

#[test]
fn a_library_is_an_archive_if_there_is_one_and_else_c0() {
    let folder = Folder::with(&[
        (
            "hello.c0",
            "int main() { print(\"hello \"); return half(8); }\n",
        ),
        ("lib/half.h0", "int half(int n);\n"),
        ("lib/half.c0", "int half(int n) { return n / 2; }\n"),
    ]);
    for command in ["run", "run --interpret", "cc0 -x"] {
        let line = format!("l3 {command} hello.c0 -lconio -l half -L lib");
        assert_eq!(folder.shell(&line).succeeds(), "hello 4\n");
        folder
            .shell(&format!("l3 {command} hello.c0 -lconio -lhalf"))
            .fails(1, &["half"]);
    }
    if !have(&["ar"]) {
        return;
    }
    folder.write("other.l3", "int half(n : int) { return 100; }");
    folder.write("user.c0", "#use <half>\nint main() { return half(8); }\n");
    folder.write("native/half.h0", "int half(int n);\n");
    folder.shell("l3 build other.l3 -o other.o").succeeds();
    folder.shell("ar rcs native/libhalf.a other.o").succeeds();
    for command in ["run", "cc0 -x"] {
        let line = format!("l3 {command} user.c0 -lhalf -Lnative");
        assert_eq!(folder.shell(&line).succeeds(), "100\n");
    }
}

#[test]
fn no_output_replaces_a_file_that_was_read() {
    let folder = halves();
    folder.write("user.c0", format!("#use \"half.c0\"\n{HALF_OF_7}"));
    for line in [
        "l3 build user.c0 -o half.c0",
        "l3 build user.c0 --map half.c0",
        "l3 header user.c0 -o half.c0",
        "l3 cc0 user.c0 -o ./half.c0",
        "l3 cc0 -g half.c0 -o half.c0",
        "l3 test user.c0 --junit half.c0",
    ] {
        folder.shell(line).fails(1, &["would overwrite the input"]);
    }
    assert_eq!(folder.read("half.c0"), HALF.as_bytes());
}

#[test]
fn a_packed_source_stands_for_its_source() {
    let folder = halves();
    folder.shell("l3 cc0 -g half.c0").succeeds();
    std::fs::remove_file(folder.path("half.c0")).unwrap();
    folder.write("user.c0", format!("#use \"half.o0\"\n{HALF_OF_7}"));
    assert_eq!(folder.shell("l3 run half.o0 main.c0").succeeds(), "3\n");
    assert_mentions(&folder.shell("l3 run -d user.c0").stderr, &["half.o0:3"]);
    let interface = folder.shell("l3 cc0 -i half.o0").succeeds();
    assert_eq!(interface + "int half(int n) { return n / 2; }\n", HALF);
    assert_eq!(folder.names(), ["half.o0", "main.c0", "user.c0"]);

    folder.write("half.o0", &folder.read("half.o0")[..40]);
    for line in [
        "l3 run half.o0 main.c0",
        "l3 check user.c0",
        "l3 cc0 -i half.o0",
    ] {
        folder.shell(line).fails(1, &["half.o0", "damaged"]);
    }
}

#[test]
fn packed_sources_agree_with_tar() {
    if !have(&["tar"]) {
        return;
    }
    let folder = halves();
    folder.write(
        "lib/loop.c1",
        "int half(int n) { while (true) { break; } return n / 2; }\n",
    );
    folder.shell("tar czf loop.o1 lib").succeeds();
    assert_eq!(folder.shell("l3 run loop.o1 main.c0").succeeds(), "3\n");
    folder.shell("l3 cc0 -g half.c0 -o ours.o0").succeeds();
    assert_eq!(folder.shell("tar xzOf ours.o0 half.c0").succeeds(), HALF);
}

#[test]
fn a_handouts_commands_work() {
    let folder = with_cc0(halves());
    folder.shell("./cc0 half.c0 main.c0").succeeds();
    assert_eq!(folder.shell("./a.out").succeeds(), "3\n");
    for flags in [
        "-d -W -w -o test",
        "-dWwotest",
        "--dyn-check --output=test --no-log --warn -c -O2 -s -r c0rt -O1",
    ] {
        folder
            .shell(&format!("./cc0 {flags} half.c0 main.c0"))
            .succeeds();
        assert_eq!(folder.shell("./test").signal, Some(libc::SIGABRT));
        std::fs::remove_file(folder.path("test")).unwrap();
    }
    assert_eq!(folder.shell("./cc0 half.c0 main.c0 -x").succeeds(), "3\n");
    folder
        .shell("./cc0 -dx half.c0 main.c0")
        .fails(1, &["@requires"]);
    assert_mentions(&folder.shell("./cc0 -V").succeeds(), &["cc0 (l3)"]);
    assert_mentions(&folder.shell("./cc0 -h").succeeds(), &["--dyn-check"]);
}

#[test]
fn each_word_of_a_reaches_the_program() {
    let program = "#use <args>
        int main() { int* n = alloc(int); args_int(\"-n\", n); return args_parse()->argc + *n; }\n";
    let folder = Folder::with(&[("a.c0", program)]);
    let words = ["cc0", "-x", "a.c0", "-a", "-n", "-a40", "-a", "two words"];
    assert_eq!(folder.l3(&words).succeeds(), "41\n");
}

#[test]
fn a_memory_error_is_sigsegv_only_under_cc0() {
    let program = "int main() { int* p = NULL; return *p; }\n";
    let folder = Folder::with(&[("a.c0", program), ("a.l4", program)]);
    for file in ["a.c0", "a.l4"] {
        folder.l3(&["cc0", file]).succeeds();
        assert_eq!(folder.shell("./a.out").signal, Some(libc::SIGSEGV));
        assert_eq!(folder.l3(&["run", file]).signal, Some(libc::SIGUSR2));
    }
}

#[test]
fn the_flags_of_checking_take_effect() {
    let impure = "bool set(int* p) { *p = 1; return true; }
        int main() { int* p = alloc(int); /*@assert set(p); @*/ return *p; }\n";
    let folder = Folder::with(&[
        ("impure.c0", impure),
        ("unused.c0", "int main() { int unused; return 0; }\n"),
        ("break.c0", "int main() { while (true) break; return 0; }\n"),
        ("old.c0", "int main() { int error = 0; return error; }\n"),
    ]);
    let check = |words: &str| folder.shell(&format!("l3 cc0 --only-typecheck {words}"));
    check("impure.c0").fails(1, &["pure"]);
    check("impure.c0 --no-purity-check").succeeds();
    assert_eq!(check("unused.c0").stderr, "");
    check("unused.c0 -W").fails(0, &["warning", "unused"]);
    check("break.c0").fails(1, &["break"]);
    check("break.c0 --standard=C1").succeeds();
    check("old.c0").fails(1, &["error"]);
    check("old.c0 --standard l2").succeeds();
    assert!(!folder.path("a.out").exists());
}

#[test]
fn what_l3_cannot_do_is_refused() {
    let folder = halves();
    for (flags, status, phrase) in [
        ("-b", 2, "no bytecode"),
        ("--dump-ast", 2, "syntax trees"),
        ("notes.txt", 2, "not a C0 source"),
        ("-g", 2, "one source"),
        ("-lcurses", 1, "curses"),
    ] {
        folder
            .shell(&format!("l3 cc0 half.c0 main.c0 {flags}"))
            .fails(status, &[phrase]);
    }
    assert_eq!(folder.names(), ["half.c0", "main.c0"]);
}

#[test]
fn the_target_is_x86_64_unless_it_is_given() {
    let folder = Folder::with(&[("a.c0", "int main() { return 3; }")]);
    for (flags, target) in [
        ("", l3_link::Target::X86_64),
        ("--target i386", l3_link::Target::I386),
    ] {
        assert_eq!(
            folder.shell(&format!("l3 cc0 -x a.c0 {flags}")).succeeds(),
            "3\n"
        );
        assert_eq!(l3_link::Target::of(&folder.read("a.out")), Some(target));
    }
}
