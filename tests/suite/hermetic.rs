//! The promises about a build and its product: it needs nothing, it is reproducible, and the result
//! is small.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::commands::ANSWER;
use crate::support::{Folder, L3, assert_readelf_accepts, finish, have};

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
    for flags in [&["-O2"][..], &["-O0", "-g"], &["--emit", "obj"]] {
        let [first, second] = ["1", "3"].map(|threads| {
            let folder = Folder::with(&[("a.l3", CHURN)]);
            let mut build = folder.command(L3, &["build", "a.l3", "-o", threads]);
            finish(build.args(flags).env("RAYON_NUM_THREADS", threads), b"").succeeds();
            folder.read(threads)
        });
        assert!(first == second, "{flags:?}");
    }
}

#[test]
fn executables_are_small_and_well_formed() {
    let folder = Folder::with(&[("a.l3", ANSWER), ("b.l3", CHURN)]);
    for line in [
        "a.l3",
        "b.l3",
        "b.l3 -o b.o",
        "b.l3 -g -O0 -o debug",
        "b.l3 -g -o debug.o",
    ] {
        folder.shell(&format!("l3 build {line}")).succeeds();
    }
    assert!(folder.read("a").len().max(folder.read("b").len()) <= 128 << 10);
    if have(&["readelf"]) {
        for file in ["a", "b", "b.o", "debug", "debug.o"] {
            assert_readelf_accepts(&folder, file);
        }
    }
}

#[test]
fn allocating_two_gigabytes_needs_little_memory() {
    let folder = Folder::with(&[("a.l3", CHURN)]);
    folder.shell("l3 build a.l3").succeeds();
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
