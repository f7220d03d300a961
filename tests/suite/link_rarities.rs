//! The rarer things in objects and libraries, which a linker could pass over in silence. On each
//! target they work as with GNU ld, or are refused by name.

use crate::linking::{agrees_with_gnu_ld, targets_with};
use crate::support::{Folder, assert_mentions, assert_readelf_accepts, have};

const PRINT_F: &str = "int putchar(int), f(void); int main(void) { putchar(f()); }";

/// Compiles each C file, and then runs each of `commands`. Requires that `inputs` then print
/// `expected` with GNU ld, with the C library, and without it.
#[track_caller]
fn prints(files: &[(&str, &str)], commands: &[&str], inputs: &str, expected: &str) {
    for m in targets_with(&["c"]) {
        let folder = Folder::with(files);
        for (name, _) in files.iter().filter(|(name, _)| name.ends_with(".c")) {
            folder
                .shell(&format!("gcc {m} -c -fcommon -fno-pie {name}"))
                .succeeds();
        }
        for command in commands {
            folder.shell(command).succeeds();
        }
        assert_eq!(
            agrees_with_gnu_ld(&folder, m, &format!("{inputs} -lc")),
            expected,
            "{m}"
        );
        assert_eq!(
            folder.shell(&format!("l3 run {inputs}")).succeeds(),
            expected,
            "{m}"
        );
    }
}

#[test]
fn pieces_of_init_and_fini_run_in_their_turn() {
    let pieces = |first: char, last: char| {
        format!(
            r#"int putchar(int);
            void {first}(void) {{ putchar('{first}' + ((long)__builtin_frame_address(0) + 2 * sizeof(long)) % 16); }}
            void {last}(void) {{ putchar('{last}'); }}
            asm(".section .init; .p2align 4; call {first}; .section .fini; call {last}; .text");"#
        )
    };
    let main = r#"int putchar(int); int main(void) { putchar('m'); }
        static void early(void) { putchar('p'); }
        static void old(void) { putchar('o'); }
        __attribute__((used, section(".preinit_array"))) static void (*p)(void) = early;
        __attribute__((used, section(".ctors"))) static void (*o)(void) = old;
        __attribute__((constructor(101))) static void c(void) { putchar('c'); }
        __attribute__((destructor(101))) static void d(void) { putchar('d'); }"#;
    let files = [
        ("a.c", &*pieces('a', 'y')),
        ("b.c", &pieces('b', 'z')),
        ("m.c", main),
    ];
    prints(&files, &[], "a.o m.o b.o", "pabcomdyz");
}

#[test]
fn a_common_symbol_takes_only_initialised_data_from_an_archive() {
    let files = [
        (
            "m.c",
            "int putchar(int), x, y, z; int main(void) { putchar('0' + x); putchar('0' + y + z); }",
        ),
        (
            "tentative.c",
            "int x; void missing(void); __attribute__((constructor)) void never(void) { missing(); }",
        ),
        ("data.c", "int x = 7;"),
        (
            "others.c",
            "int y(void) { return 1; } __attribute__((weak)) int z = 2;",
        ),
    ];
    prints(
        &files,
        &["ar rcs l.a tentative.o others.o data.o"],
        "m.o l.a",
        "70",
    );
}

#[test]
fn a_thread_local_symbol_may_be_common() {
    let text =
        r#"asm(".tls_common t, 4, 4"); extern __thread int t; int f(void) { return t += 'A'; }"#;
    prints(&[("m.c", PRINT_F), ("f.c", text)], &[], "m.o f.o", "A");
}

#[test]
fn the_first_link_once_section_is_kept() {
    let once = |result| {
        format!(
            r#"__attribute__((section(".gnu.linkonce.t.f"))) int f(void) {{ return '{result}'; }}"#
        )
    };
    prints(
        &[("m.c", PRINT_F), ("a.c", &once('a')), ("b.c", &once('b'))],
        &[],
        "m.o b.o a.o",
        "b",
    );
}

#[test]
fn a_plain_name_means_the_default_version() {
    let main = r#"int putchar(int), f(void), g1(void), g2(void), h(void);
        asm(".symver g1, f@V1; .symver g2, f@V2");
        int main(void) { putchar(f()); putchar(g1()); putchar(g2()); putchar(h()); }"#;
    let files = [
        ("m.c", main),
        (
            "old.c",
            r#"int old(void) { return '1'; } asm(".symver old, f@V1");"#,
        ),
        (
            "new.c",
            r#"int new(void) { return '2'; } asm(".symver new, f@@V2");"#,
        ),
        (
            "h.c",
            r#"int real(void) { return 'h'; } asm(".symver real, h@@V1");"#,
        ),
    ];
    prints(&files, &[], "m.o old.o new.o h.o", "212h");
    prints(&files, &["ar rcs l.a old.o new.o h.o"], "m.o l.a", "212h");
}

#[test]
fn an_indirect_function_is_resolved_before_the_constructors() {
    let text = r#"static int real(void) { return 'i'; } static void *resolve(void) { return real; }
        int chosen(void) __attribute__((ifunc("resolve")));
        int (*pointer)(void) = chosen, result;
        __attribute__((constructor)) static void early(void) { result = pointer(); }
        int f(void) { return result == chosen() ? result : '?'; }"#;
    prints(&[("m.c", PRINT_F), ("f.c", text)], &[], "m.o f.o", "i");
}

#[test]
fn thin_archives_and_scripts_stand_for_other_files() {
    let files = [
        ("m.c", PRINT_F),
        ("f.c", "int g(void); int f(void) { return g(); }"),
        ("g.c", "int g(void) { return 'g'; }"),
        (
            "lib/libboth.a",
            "/* Two more. */ GROUP ( libthin.a AS_NEEDED(-lg) )",
        ),
    ];
    let commands = ["ar rcsT lib/libthin.a f.o", "ar rcs lib/libg.a g.o"];
    prints(&files, &commands, "m.o -Llib -lboth", "g");
    prints(&files, &commands, "m.o g.o lib/libthin.a", "g");
}

#[test]
fn what_an_input_stands_for_is_an_input_too() {
    let folder = Folder::with(&[
        ("a.s", ".globl main\nmain: xorl %eax, %eax\nret\n"),
        ("circle.a", "INPUT(circle.a a.o)"),
        ("lost.a", "INPUT(absent.o)"),
        ("libshared.so", ""),
    ]);
    folder.shell("l3 -c a.s").succeeds();
    folder.shell("l3 run circle.a").succeeds();
    folder
        .shell("l3 link circle.a -o a.o")
        .fails(1, &["would overwrite"]);
    folder
        .shell("l3 link lost.a")
        .fails(1, &["lost.a", "absent.o"]);
    folder
        .shell("l3 link a.o -L. -lshared")
        .fails(1, &["libshared.so is a shared library"]);
}

#[test]
fn compressed_debug_sections_give_the_same_executable() {
    if !have(&["objcopy", "readelf"]) {
        return;
    }
    let folder = Folder::with(&crate::linking::FEATURES);
    for m in targets_with(&[]) {
        folder.shell(&format!("gcc {m} -c -g3 a.c b.c")).succeeds();
        folder.shell("l3 link a.o b.o -o plain").succeeds();
        assert_readelf_accepts(&folder, "plain");
        assert_mentions(
            &folder.shell("readelf --debug-dump=info plain").succeeds(),
            &["left_alone"],
        );
        for method in ["zlib", "zlib-gnu", "zstd"] {
            folder
                .shell(&format!(
                    "objcopy --compress-debug-sections={method} a.o small.o"
                ))
                .succeeds();
            assert!(folder.read("small.o").len() < folder.read("a.o").len());
            folder.shell("l3 link small.o b.o").succeeds();
            assert!(folder.read("a.out") == folder.read("plain"), "{m} {method}");
        }
    }
}

#[test]
fn code_for_link_time_optimisation_is_refused_even_in_an_archive() {
    if !have(&["clang", "ar"]) {
        return;
    }
    let folder = Folder::with(&[("m.c", PRINT_F), ("f.c", "int f(void) { return 1; }")]);
    for m in targets_with(&[]) {
        folder.shell(&format!("gcc {m} -c m.c")).succeeds();
        for compiler in ["gcc", "clang"] {
            folder
                .shell(&format!("{compiler} {m} -c -flto f.c"))
                .succeeds();
            // Given a format, ar loads no plugin, and so cannot index such a member.
            for ar in ["ar rcs", "ar --target=elf32-i386 rcs", "ar rcS"] {
                folder.shell("rm -f l.a").succeeds();
                folder.shell(&format!("{ar} l.a f.o")).succeeds();
                folder
                    .shell("l3 link m.o l.a")
                    .fails(1, &["l.a(f.o)", "-flto"]);
            }
        }
    }
}

#[test]
fn relocations_in_an_unknown_form_are_refused() {
    let folder = Folder::with(&[
        ("m.c", PRINT_F),
        ("crel.s", ".section .crel.text, \"\", @0x40000014\n"),
    ]);
    for m in targets_with(&[]) {
        folder.shell(&format!("gcc {m} -c m.c crel.s")).succeeds();
        folder
            .shell("l3 link m.o crel.o")
            .fails(1, &["crel.o", "CREL"]);
    }
}

#[test]
fn a_librarys_warning_is_passed_on() {
    let text = "void *getpwnam(const char *); int main(void) { return !getpwnam(\"root\"); }";
    let folder = Folder::with(&[("a.c", text)]);
    for m in targets_with(&["c"]) {
        folder.shell(&format!("gcc {m} -c a.c")).succeeds();
        folder
            .shell("l3 link a.o -lc")
            .fails(0, &["warning: a.o uses `getpwnam`", "statically linked"]);
        assert_eq!(folder.shell("l3 link a.o -lc -w").stderr, "");
    }
}

#[test]
fn objects_and_libraries_decide_the_target() {
    if targets_with(&[]).len() < 2 {
        return;
    }
    let size = "int f(void) { return '0' + sizeof(void *); }";
    let folder = Folder::with(&[("m.c", PRINT_F), ("f.c", size), ("32/x", ""), ("64/x", "")]);
    for bits in [32, 64] {
        folder
            .shell(&format!("gcc -m{bits} -c m.c -o m{bits}.o"))
            .succeeds();
        folder
            .shell(&format!("gcc -m{bits} -c f.c -o f{bits}.o"))
            .succeeds();
        folder
            .shell(&format!("ar rcs {bits}/libf.a f{bits}.o"))
            .succeeds();
    }
    assert_eq!(folder.shell("l3 run m32.o -L64 -L32 -lf").succeeds(), "4");
    assert_eq!(folder.shell("l3 run m64.o -L32 -L64 -lf").succeeds(), "8");
    for (inputs, message) in [
        ("m32.o f64.o", "f64.o is for x86-64, but m32.o is for i386"),
        (
            "m64.o 32/libf.a",
            "32/libf.a is for i386, but m64.o is for x86-64",
        ),
        (
            "m64.o -L32 -lf",
            "32/libf.a is for i386, but m64.o is for x86-64",
        ),
        (
            "m64.o f64.o --target i386",
            "m64.o is for x86-64, but the target was given as i386",
        ),
    ] {
        folder
            .shell(&format!("l3 link {inputs}"))
            .fails(1, &[message]);
    }
}
