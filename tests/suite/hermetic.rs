//! The promises about a build and its product: it needs nothing, it is reproducible, and the result
//! is small.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use l3::target::Target;

use crate::commands::ANSWER;
use crate::support::{Folder, L3, assert_readelf_accepts, finish, have, have_library, m_flag};

/// Allocates 2 GB, prints a line, and waits for input.
const CHURN: &str = "void print_int(i : int) foreign void print_newline() foreign int read_int() foreign
    struct node { next : node*; cells : int*; };
    void main() {
      var i : int; var kept, n : node*;
      kept = alloc(100, node);
      for (i = 0; i < 2100000; i += 1) { n = alloc(1, node); n->cells = alloc(250, int); kept[i % 100].next = n; }
      print_int(size(kept[7].next->cells)); print_newline(); read_int();
    }";

#[test]
fn the_binary_alone_builds_with_no_other_file_or_process() {
    let folder = Folder::with(&[("a.l3", ANSWER)]);
    folder.run("cp", &[L3, "compiler"]).succeeds();
    finish(
        folder.command("./compiler", &["build", "a.l3"]).env_clear(),
        b"",
    )
    .succeeds();
    assert_eq!(
        finish(folder.command("./a", &[]).env_clear(), b"").succeeds(),
        "42"
    );

    if have(&["strace"]) {
        folder
            .shell("strace -f -o calls -e trace=execve,execveat,open,openat ./compiler build a.l3")
            .succeeds();
        let calls = String::from_utf8(folder.read("calls")).unwrap();
        assert_eq!(calls.matches("execve").count(), 1, "{calls}");
        let by_the_host = |path: &&str| {
            path.contains(".so") || path.starts_with("/proc/") || path.starts_with("/sys/")
        };
        let paths = calls.lines().filter_map(|line| line.split('"').nth(1));
        let ours: Vec<_> = paths
            .filter(|path| !by_the_host(path) && !path.contains("/.l3-"))
            .collect();
        assert_eq!(ours, ["./compiler", "a.l3"]);
    }
}

#[test]
fn the_same_source_gives_the_same_bytes_anywhere() {
    for target in Target::ALL {
        for flags in [&["-O2"][..], &["-O0", "-g"], &["--emit", "obj"]] {
            let [first, second] = ["1", "3"].map(|threads| {
                let folder = Folder::with(&[("a.l3", CHURN)]);
                let mut build = folder.command(
                    L3,
                    &["build", "a.l3", "-o", threads, "--target", target.name()],
                );
                finish(build.args(flags).env("RAYON_NUM_THREADS", threads), b"").succeeds();
                folder.read(threads)
            });
            assert!(first == second, "{flags:?}");
        }
    }
}

#[test]
fn executables_are_small_and_well_formed() {
    for target in Target::ALL {
        let folder = Folder::with(&[("a.l3", ANSWER), ("b.l3", CHURN)]);
        for line in [
            "a.l3",
            "b.l3",
            "b.l3 -o b.o",
            "b.l3 -g -O0 -o debug",
            "b.l3 -g -o debug.o",
        ] {
            folder
                .shell(&format!("l3 build --target {target} {line}"))
                .succeeds();
        }
        assert!(folder.read("a").len().max(folder.read("b").len()) <= 128 << 10);
        if have(&["readelf"]) {
            for file in ["a", "b", "b.o", "debug", "debug.o"] {
                assert_readelf_accepts(&folder, file);
            }
        }
    }
}

#[test]
fn allocating_two_gigabytes_needs_little_memory() {
    for target in Target::ALL {
        let folder = Folder::with(&[("a.l3", CHURN)]);
        folder
            .shell(&format!("l3 build --target {target} a.l3"))
            .succeeds();
        let mut command = folder.command("./a", &[]);
        let mut program = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let line = BufReader::new(program.stdout.take().unwrap())
            .lines()
            .next();
        let status = std::fs::read_to_string(format!("/proc/{}/status", program.id())).unwrap();
        program.wait().unwrap();
        assert_eq!(line.unwrap().unwrap(), "250");
        let peak = status
            .split_whitespace()
            .skip_while(|&word| word != "VmHWM:")
            .nth(1)
            .unwrap();
        assert!(peak.parse::<u32>().unwrap() < 64 << 10, "{peak} kB");
    }
}

#[test]
fn gcc_links_assembly_text_with_the_runtime_that_we_write() {
    if !have(&["gcc"]) || !have_library("c") {
        return;
    }
    let source = "void print_int(i : int) foreign int arg_int(i : int) foreign void greet() foreign
        int depth(n : int) {
            var cell : int*;
            if (n == 0) return 0;
            cell = alloc(1, int);
            *cell = 1;
            return depth(n - 1) / size(cell) + *cell;
        }
        void main() { greet(); print_int(depth(arg_int(0))); }";
    let helper = r#"#include <stdio.h>
        __attribute__((constructor)) static void first(void) { printf("first "); }
        __attribute__((destructor)) static void last(void) { printf(" last"); }
        void greet(void) { printf("%.1f ", 2.5); }"#;
    let folder = Folder::with(&[("a.l3", source), ("helper.c", helper)]);
    for target in Target::ALL {
        let gcc = format!("gcc {} a.s helper.c libl3.a", m_flag(target));
        for line in [
            format!("l3 a.l3 -O0 -o a.s --target {target}"),
            format!("l3 runtime -o libl3.a --target {target}"),
            format!("{gcc} -static -o static"),
        ] {
            folder.shell(&line).succeeds();
        }
        // This is deeper than the kernel's stack allows.
        let printed = folder.shell("./static 1000000").succeeds();
        assert_eq!(printed, "first 2.5 1000000 last");
        folder.shell("./static x").fails(1, &["a.l3:9: argument 0"]);
        let dynamic = folder.shell(&format!("{gcc} -no-pie"));
        dynamic.fails(1, &["__libc_write"]);
    }
}
