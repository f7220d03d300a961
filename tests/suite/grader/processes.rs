//! Whatever a program or a compiler starts is bounded, and ends with it or with the grader.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::time::Duration;

use crate::hosts::{Calls, failing_with, refuse};
use crate::support::{Folder, L3, assert_mentions, finish};

const PROGRAM: (&str, &str) = ("a.l1", "//test error\nint main() { return 0; }");

/// Starts a child, and a daemon that leaves its session and its parent. Each writes down its id.
const STARTS_TWO: &str = "\
sleep 600 & echo $! > child
(setsid sh -c 'echo $$ > daemon.new; mv daemon.new daemon; exec sleep 600' &)
while [ ! -e daemon ]; do sleep 0.01; done
";

const FLAGS: [&str; 4] = ["test", "a.l1", "--compiler", "sh cc.sh {in} {out}"];

/// The bound only keeps a failing test from hanging.
#[track_caller]
fn wait_until(condition: impl Fn() -> bool) {
    for _ in 0..6000 {
        if condition() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("it never happened");
}

fn both_have_gone(folder: &Folder) -> bool {
    ["child", "daemon"].iter().all(|name| {
        let id = fs::read_to_string(folder.path(name)).unwrap();
        !Path::new("/proc").join(id.trim()).exists()
    })
}

#[test]
fn what_a_process_leaves_behind_is_ended_and_does_not_hold_up_its_verdict() {
    let folder = Folder::with(&[PROGRAM, ("cc.sh", &format!("{STARTS_TWO}exit 1"))]);
    folder
        .l3(&[&FLAGS[..], &["--timeout", "300"]].concat())
        .succeeds();
    assert!(both_have_gone(&folder));
}

#[test]
fn nothing_outlives_a_grader_whose_whole_group_is_killed() {
    let folder = Folder::with(&[
        PROGRAM,
        ("cc.sh", &format!("{STARTS_TWO}wait")),
        ("tmp/.keep", ""),
    ]);
    let mut command = folder.command(L3, &[&FLAGS[..], &["--timeout", "300"]].concat());
    let mut grader = command
        .env("TMPDIR", folder.path("tmp"))
        .process_group(0)
        .spawn()
        .unwrap();
    wait_until(|| folder.path("daemon").exists());
    folder
        .run("sh", &["-c", &format!("kill -s KILL -- -{}", grader.id())])
        .succeeds();
    grader.wait().unwrap();
    wait_until(|| both_have_gone(&folder));
    wait_until(|| fs::read_dir(folder.path("tmp")).unwrap().count() == 1);
}

#[test]
fn the_memory_of_children_counts() {
    // `tail` keeps a whole line, and this one has 200 MB.
    let hog = "head -c 200000000 /dev/zero | tail -n 1 > /dev/null; exit 1";
    let folder = Folder::with(&[PROGRAM, ("cc.sh", hog)]);
    let mut command = folder.command(L3, &FLAGS);
    let finished = finish(command.args(["--memory", "16M", "--timeout", "300"]), b"");
    assert_mentions(
        &finished.stdout,
        &["the compiler ends with", "the memory limit is 16 MiB"],
    );
}

#[test]
fn the_machine_and_the_stack_keep_to_the_memory_limit() {
    let recursion =
        "int f(int n) { return n == 0 ? 0 : f(n - 1) / 2; }\nint main() { return f(5000000); }";
    let folder = Folder::with(&[("a.c0", recursion), ("a.out", "0\n")]);
    for flags in ["-O0", "-O0 --target x86-64", "--interpret"] {
        let finished = folder.shell(&format!("l3 test a.c0 --memory 16M --timeout 300 {flags}"));
        assert_mentions(&finished.stdout, &["the memory limit is 16 MiB"]);
    }
}

#[test]
fn x86_64_stands_in_where_i386_cannot_run() {
    let folder = Folder::with(&[("a.l1", "//test return 1\nint main() { return 1; }")]);
    let without_i386 = |arguments: &[&str]| {
        let mut command = folder.command(L3, arguments);
        refuse(&mut command, Calls::OfI386, failing_with(libc::ENOSYS));
        finish(command.env("PATH", folder.path("")), b"")
    };
    for command in [["test", "a.l1"], ["fuzz", "--shrink=a.l1"]] {
        without_i386(&command).succeeds();
        let forced = without_i386(&[&command[..], &["--target", "i386"]].concat());
        forced.fails(1, &["system calls of i386"]);
    }
}
