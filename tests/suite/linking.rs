//! The linker on what C compilers make. Where it can be, each program is linked by GNU ld too and
//! the runs compared.

use std::fmt::Write;

use crate::support::{
    Folder, Target, assert_mentions, assert_readelf_accepts, have, have_library_for, m_flag,
};

pub const FEATURES: [(&str, &str); 2] = [
    ("a.c", include_str!("../linking/features.c")),
    ("b.c", include_str!("../linking/features_other.c")),
];

const FEATURES_OUTPUT: &str = "one\nconstructors 123\ndata 62\nweak 92\nsame function 1\ncommon 6\nthreads 481\n\
                               plugins 42\nlong 366503875925\ndestructor\n";

/// The flag of each target for which gcc and these static libraries are installed.
pub fn targets_with(libraries: &[&str]) -> Vec<&'static str> {
    let is_equipped = |&target: &Target| {
        have(&["gcc"]) && libraries.iter().all(|name| have_library_for(target, name))
    };
    Target::ALL
        .into_iter()
        .filter(is_equipped)
        .map(m_flag)
        .collect()
}

/// Links the objects both ways, requires the same behaviour, and gives the output.
#[track_caller]
pub fn agrees_with_gnu_ld(folder: &Folder, m: &str, inputs: &str) -> String {
    folder
        .shell(&format!("gcc {m} -static {inputs} -o theirs"))
        .succeeds();
    folder
        .shell(&format!("l3 link {inputs} -o ours"))
        .succeeds();
    let ours = folder.shell("./ours");
    assert_eq!(ours, folder.shell("./theirs"), "{inputs}");
    ours.stdout
}

fn features_work(compiler: &str, flag_sets: &[&str]) {
    if !have(&[compiler, "readelf"]) {
        return;
    }
    let folder = Folder::with(&FEATURES);
    for m in targets_with(&["c"]) {
        for flags in flag_sets {
            folder
                .shell(&format!("{compiler} {m} -c {flags} a.c b.c"))
                .succeeds();
            assert_eq!(
                agrees_with_gnu_ld(&folder, m, "a.o b.o -lc"),
                FEATURES_OUTPUT,
                "{m} {flags}"
            );
            folder.shell("l3 link a.o b.o").succeeds();
            let alone = folder.shell("./a.out");
            assert_eq!(
                (alone.status, alone.stdout.as_str()),
                (Some(42), FEATURES_OUTPUT),
                "{m} {flags}"
            );
            assert_readelf_accepts(&folder, "a.out");
        }
    }
}

#[test]
fn objects_from_gcc() {
    features_work(
        "gcc",
        &[
            "",
            "-O2 -fno-pie -fstack-protector-all",
            "-O2 -fPIC -g3 -gz",
            "-O0 -fPIC -fno-plt -fstack-protector-all",
            "-O2 -fPIC -mtls-dialect=gnu2 -fvisibility=hidden",
            "-Os -fno-pie -fno-plt -Wa,-mrelax-relocations=no",
            "-O3 -ffunction-sections -fdata-sections -gdwarf-4 -fcf-protection -fexceptions",
            "-O2 -flto -ffat-lto-objects -fno-asynchronous-unwind-tables",
        ],
    );
}

#[test]
fn objects_from_clang() {
    let sets = [
        "",
        "-O2 -fno-pie -g",
        "-O0 -fPIC",
        "-O2 -fPIC -ffunction-sections -fno-use-init-array",
    ];
    features_work("clang", &sets);
}

#[test]
fn the_static_c_library() {
    if !have(&["readelf"]) {
        return;
    }
    let folder = Folder::with(&[("a.c", include_str!("../linking/glibc.c"))]);
    let expected = "thread 105\nunwound\nmain 6 0.5403 77\n7 1\nNumerical result out of range\n2 frames\nat exit\n";
    for m in targets_with(&["c"]) {
        folder
            .shell(&format!("gcc {m} -c -O2 -g -fexceptions a.c"))
            .succeeds();
        assert_eq!(
            agrees_with_gnu_ld(&folder, m, "a.o -lm -lc -lpthread"),
            expected
        );
        assert_readelf_accepts(&folder, "ours");
    }
}

#[test]
fn zlib() {
    let folder = Folder::with(&[("a.c", include_str!("../linking/zlib.c"))]);
    for m in targets_with(&["c", "z"]) {
        folder.shell(&format!("gcc {m} -c -O2 a.c")).succeeds();
        assert_eq!(
            agrees_with_gnu_ld(&folder, m, "a.o -lz -lc"),
            "cbf43926 1 0\n"
        );
        for library in ["-lz", "-lgcc"] {
            folder
                .shell(&format!("l3 link a.o {library}"))
                .fails(1, &[library, "only with -lc"]);
        }
    }
}

#[test]
fn a_malloc_written_in_c_replaces_the_librarys() {
    let text = "static char heap[1 << 20], *next = heap; char *strdup(const char *); int puts(const char *);
        void *malloc(unsigned size) { return (next += size + 15 & -16) - (size + 15 & -16); }
        void *calloc(unsigned count, unsigned size) { return malloc(count * size); }
        void *realloc(void *old, unsigned size) { return 0; }
        void free(void *block) {}
        int main(void) { char *copy = strdup(\"x\"); puts(heap <= copy && copy < next ? \"ours\" : \"theirs\"); }";
    let folder = Folder::with(&[("a.c", text)]);
    for m in targets_with(&["c"]) {
        folder
            .shell(&format!("gcc {m} -c -fno-builtin a.c"))
            .succeeds();
        assert_eq!(agrees_with_gnu_ld(&folder, m, "a.o -lc"), "ours\n");
    }
}

#[test]
fn archives_give_only_what_is_needed_in_any_order() {
    if !have(&["gcc", "ar"]) {
        return;
    }
    let folder = Folder::with(&[
        (
            "main.c",
            "int ping(int); void print_char(int), print_int(int);
             int main() { print_char('='); print_int(ping(3)); }",
        ),
        (
            "ping.c",
            "int pong(int); int ping(int n) { return n ? pong(n) : 0; }",
        ),
        (
            "pong.c",
            "int back(int); int pong(int n) { return back(n - 1) + 1; }",
        ),
        (
            "a_member_with_a_long_name.c",
            "int ping(int); int back(int n) { return ping(n); }",
        ),
        (
            "print.c",
            "int putchar(int); void print_int(int n) { putchar('a' + n); }",
        ),
        (
            "unused.c",
            "void missing(void); __attribute__((constructor)) void never(void) { missing(); }",
        ),
    ]);
    folder
        .shell(&format!("gcc -m32 -c {}", folder.names().join(" ")))
        .succeeds();
    folder.write("lib/notes", "");
    folder
        .shell("ar rcs lib/libone.a ping.o unused.o a_member_with_a_long_name.o")
        .succeeds();
    folder
        .shell("ar rcS without_index.a pong.o print.o")
        .succeeds();
    assert_eq!(
        folder
            .shell("l3 run without_index.a main.o -L lib -l one")
            .succeeds(),
        "=d"
    );
    assert_eq!(
        folder
            .shell("l3 run main.o without_index.a -Llib -l:libone.a")
            .succeeds(),
        "=d"
    );
    folder
        .shell("l3 link main.o lib/libone.a")
        .fails(1, &["`pong`", "by `ping` in lib/libone.a(ping.o)"]);
}

#[test]
fn unreachable_sections_are_dropped_with_their_descriptions() {
    if !have(&["gcc", "readelf"]) {
        return;
    }
    let text = "void missing(void); int used(void) { return 0; }
        void unused(void) { missing(); } int main() { return used(); }";
    let folder = Folder::with(&[("a.c", text)]);
    folder
        .shell("gcc -m32 -c -g -fno-pie -ffunction-sections a.c")
        .succeeds();
    folder.shell("l3 run a.o -o a --map a.map").succeeds();
    let map = String::from_utf8(folder.read("a.map")).unwrap();
    let (kept, dropped) = map.split_once("\ndropped").unwrap();
    assert_mentions(kept, &[".text.used in a.o", "  used\n"]);
    assert_mentions(dropped, &[".text.unused in a.o"]);
    assert!(
        !folder
            .shell("readelf --syms a")
            .succeeds()
            .contains("unused")
    );
    let frames = folder.shell("readelf --debug-dump=frames a").succeeds();
    let (own, _runtime) = frames.split_once(".debug_frame").unwrap();
    assert_eq!(own.matches(" FDE ").count(), 2);
    assert_readelf_accepts(&folder, "a");

    folder.shell("gcc -m32 -c a.c").succeeds();
    folder
        .shell("l3 link a.o")
        .fails(1, &["undefined symbol `missing`, used by `unused` in a.o"]);
}

#[test]
fn one_copy_of_a_group_is_kept() {
    if !have(&["as"]) {
        return;
    }
    let group = |value: u32| {
        format!(
            ".section .text.shared,\"axG\",@progbits,shared,comdat\n.globl shared\nshared: movl ${value}, %eax\nret\n\
             .section .init_array,\"awG\",@init_array,shared,comdat\n.long count\n"
        )
    };
    let main = ".text\n.globl main, count\ncount: incl calls\nret\n\
        main: call shared\naddl calls, %eax\nret\n.lcomm calls, 4\n";
    let folder = Folder::with(&[("a.s", &(group(10) + main)), ("b.s", &group(20))]);
    folder.shell("as --32 a.s -o a.o").succeeds();
    folder.shell("as --32 b.s -o b.o").succeeds();
    assert_eq!(folder.shell("l3 run a.o b.o").status, Some(11));
    assert_eq!(folder.shell("l3 run b.o a.o").status, Some(21));
}

#[test]
fn more_sections_than_a_header_can_count() {
    const COUNT: usize = 70_000;
    let mut text = String::from(".text\n.globl main\nmain: xorl %eax, %eax\njmp f0\n");
    for n in 0..COUNT {
        writeln!(
            text,
            ".section .text.f{n},\"ax\",@progbits\nf{n}: incl %eax\njmp f{}",
            n + 1
        )
        .unwrap();
    }
    writeln!(
        text,
        "f{COUNT}: pushl %eax\ncall print_int\npopl %eax\nxorl %eax, %eax\nret"
    )
    .unwrap();
    let folder = Folder::with(&[("a.s", &text)]);
    assert_eq!(folder.shell("l3 run a.s").succeeds(), COUNT.to_string());
    if have(&["as"]) {
        folder.shell("as --32 a.s -o a.o").succeeds();
        assert_eq!(folder.shell("l3 run a.o").succeeds(), COUNT.to_string());
    }
}

#[test]
fn nothing_is_both_writable_and_executable() {
    if !have(&["gcc", "readelf"]) {
        return;
    }
    let folder = Folder::with(&FEATURES);
    folder.shell("gcc -m32 -c a.c b.c").succeeds();
    folder.shell("l3 link a.o b.o").succeeds();
    let segments = folder.shell("readelf --segments --wide a.out").succeeds();
    let permissions = |kind: &str| -> Vec<String> {
        let rows = segments
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        rows.filter(|row| row.first() == Some(&kind))
            .map(|row| row[6..row.len() - 1].concat())
            .collect()
    };
    assert_eq!(permissions("LOAD"), ["R", "RE", "RW"]);
    assert_eq!(permissions("GNU_STACK"), ["RW"]);
    assert!(permissions("INTERP").is_empty());
}
