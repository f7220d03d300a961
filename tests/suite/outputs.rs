//! What a build leaves on disk when things go wrong: the old file or the whole new one, and nothing
//! else.

use std::fs::{self, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::hosts::{Calls, failing_with, refuse};
use crate::support::{Folder, L3, finish};

/// Ends with status 7 once stdin has a byte or has ended. Assembly text, since the language is
/// beside the point.
const PROGRAM: &str = ".text\n.globl main\nmain: call read_char\nmovl $7, %eax\nret\n";

fn folder() -> Folder {
    Folder::with(&[("a.s", PROGRAM), ("out", "old")])
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.names(), ["a.s", "out"]);
    assert_eq!(
        (folder.read("a.s"), folder.read("out")),
        (PROGRAM.into(), "old".into())
    );
}

#[test]
fn an_input_is_never_overwritten_under_any_name() {
    let folder = Folder::with(&[("a.s", PROGRAM), ("libx.a", "!<arch>\n")]);
    symlink("a.s", folder.path("soft")).unwrap();
    fs::hard_link(folder.path("a.s"), folder.path("hard")).unwrap();
    for flags in [
        "-o a.s",
        "-o ./a.s",
        "-o soft",
        "-o hard",
        "--map a.s",
        "-L. -lx -o libx.a",
    ] {
        folder
            .shell(&format!("l3 link a.s {flags}"))
            .fails(1, &["would overwrite the input"]);
    }
    folder
        .shell("l3 link a.s -o x --map ./x")
        .fails(2, &["two outputs"]);
    assert_eq!(folder.names(), ["a.s", "hard", "libx.a", "soft"]);
    assert_eq!(folder.read("a.s"), PROGRAM.as_bytes());
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let folder = folder();
    folder
        .shell("l3 build a.s a.s -o out")
        .fails(1, &["duplicate"]);
    folder
        .shell("l3 build a.s -o out --map absent/map")
        .fails(1, &["absent/map", "folder does not exist"]);
    folder
        .shell("l3 build a.s -o .")
        .fails(1, &["it is a folder"]);
    // Not even root may make a file here.
    folder
        .shell("l3 build a.s -o /sys/out")
        .fails(1, &["cannot write /sys/out"]);
    assert_untouched(&folder);
}

#[test]
fn a_write_that_fails_midway_leaves_nothing() {
    let folder = folder();
    folder
        .run(
            "sh",
            &["-c", "ulimit -f 1; exec \"$0\" build a.s -o out", L3],
        )
        .fails(1, &["cannot write out", "too large"]);
    folder
        .run("sh", &["-c", "exec \"$0\" build a.s -o - >/dev/full", L3])
        .fails(1, &["stdout", "no space left"]);
    assert_untouched(&folder);
}

#[test]
fn a_device_or_a_pipe_is_written_and_not_replaced() {
    let folder = folder();
    folder.shell("mkfifo pipe").succeeds();
    let mut reader = folder.command("cp", &["pipe", "copy"]).spawn().unwrap();
    folder.shell("l3 build a.s -o pipe").succeeds();
    assert!(
        fs::metadata(folder.path("pipe"))
            .unwrap()
            .file_type()
            .is_fifo()
    );
    assert!(reader.wait().unwrap().success());
    folder.shell("l3 build a.s").succeeds();
    assert_eq!(folder.read("copy"), folder.read("a"));
    // Only now that a pipe has survived is it safe to try this.
    folder
        .shell("l3 build a.s -o /dev/null --map /dev/null")
        .succeeds();
    assert!(
        fs::metadata("/dev/null")
            .unwrap()
            .file_type()
            .is_char_device()
    );
}

#[test]
fn a_symbolic_link_is_followed_and_permissions_are_fresh() {
    let folder = folder();
    fs::set_permissions(folder.path("out"), Permissions::from_mode(0o400)).unwrap();
    symlink("out", folder.path("link")).unwrap();
    folder
        .run(
            "sh",
            &[
                "-c",
                "umask 027; exec \"$0\" build a.s -o link --map map",
                L3,
            ],
        )
        .succeeds();
    let mode = |name| {
        fs::metadata(folder.path(name))
            .unwrap()
            .permissions()
            .mode()
            & 0o777
    };
    assert_eq!(
        (mode("out"), mode("map"), folder.path("link").is_symlink()),
        (0o750, 0o640, true)
    );
}

#[test]
fn a_chain_of_links_to_nothing_makes_its_end() {
    let folder = folder();
    folder.write("in/notes", "");
    symlink("in/second", folder.path("first")).unwrap();
    symlink("made", folder.path("in/second")).unwrap();
    symlink("circle", folder.path("circle")).unwrap();
    folder.shell("l3 build a.s -o first").succeeds();
    assert_eq!(folder.shell("in/made").status, Some(7));
    folder
        .shell("l3 build a.s -o circle")
        .fails(1, &["cannot write circle", "symbolic links"]);
}

#[test]
fn stdout_by_its_name_is_written_where_it_stands() {
    let folder = folder();
    let line = r#"{ echo first; "$0" build a.s -o a --map /dev/stdout; echo last; } >out"#;
    folder.run("sh", &["-c", line, L3]).succeeds();
    let out = String::from_utf8(folder.read("out")).unwrap();
    assert!(
        out.starts_with("first\n") && out.contains(".text") && out.ends_with("\nlast\n"),
        "{out}"
    );
}

#[test]
fn where_a_rename_is_refused_the_file_is_written_in_place() {
    let folder = folder();
    folder.write("out", vec![b'x'; 1 << 20]);
    let mut build = folder.command(L3, &["build", "a.s", "-o", "out", "--map", "new"]);
    for call in [libc::SYS_rename, libc::SYS_renameat, libc::SYS_renameat2] {
        refuse(&mut build, Calls::Numbered(call), failing_with(libc::EBUSY));
    }
    finish(&mut build, b"").succeeds();
    assert_eq!(folder.names(), ["a.s", "new", "out"]);
    assert_eq!(folder.shell("./out").status, Some(7));
    folder.shell("l3 build a.s").succeeds();
    assert!(folder.read("a") == folder.read("out"));
}

#[test]
fn a_closed_pipe_ends_the_build_quietly() {
    let folder = folder();
    let (_, writer) = std::io::pipe().unwrap();
    // Another test's child may hold the reading end for a moment, so write more than a pipe holds.
    folder.write("a.s", format!("{PROGRAM}.space 1000000\n"));
    let ended = finish(
        folder
            .command(L3, &["build", "a.s", "-o", "-"])
            .stdout(writer),
        b"",
    );
    assert_eq!(
        (ended.signal, ended.stderr.as_str()),
        (Some(libc::SIGPIPE), "")
    );
}

#[test]
fn an_interrupt_while_writing_leaves_no_temporary_file() {
    let folder = Folder::with(&[("a.s", &format!("{PROGRAM}.space 50000000\n"))]);
    // A try counts only if the signal comes while the temporary file is there.
    let mut interrupted = false;
    for _ in 0..50 {
        let mut build = folder.command(L3, &["build", "a.s"]).spawn().unwrap();
        while build.try_wait().unwrap().is_none() {
            if folder.names().iter().any(|name| name.starts_with('.')) {
                kill_process(Pid::from_child(&build), Signal::TERM).unwrap();
                break;
            }
        }
        interrupted = build.wait().unwrap().signal() == Some(libc::SIGTERM);
        if interrupted {
            break;
        }
    }
    assert!(interrupted);
    assert_eq!(folder.names(), ["a", "a.s"]);
    assert_eq!(folder.shell("./a").status, Some(7));
}

#[test]
fn parallel_builds_replace_a_running_program() {
    let folder = folder();
    folder.shell("l3 build a.s -o out").succeeds();
    let mut running = folder
        .command("./out", &[])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut builds = Vec::new();
    for _ in 0..16 {
        builds.push(
            folder
                .command(L3, &["build", "a.s", "-o", "out"])
                .spawn()
                .unwrap(),
        );
    }
    for mut build in builds {
        assert!(build.wait().unwrap().success());
    }
    assert_eq!(running.wait().unwrap().code(), Some(7));
    assert_eq!(folder.shell("./out").status, Some(7));
    assert_eq!(folder.names(), ["a.s", "out"]);
}
