//! Our commands under other parents and in sandboxes: with system calls refused, under limits, and
//! with signals and streams left in unusual states.

use std::fmt::Write as _;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use libc::{
    BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, SECCOMP_RET_ALLOW, SECCOMP_RET_ERRNO,
    SECCOMP_RET_KILL_PROCESS,
};
use rustix::io::ioctl_fionbio;

use crate::commands::{ANSWER, ECHO_AND_EXIT};
use crate::support::{Finished, Folder, L3, finish, have};

const AUDIT_ARCH_I386: u32 = 0x4000_0003;

/// A field of the kernel's `seccomp_data`, and the value that it must have.
#[derive(Clone, Copy)]
pub enum Calls {
    Numbered(libc::c_long),
    OfI386,
}

/// Has the command, and all that it starts, get `verdict` for those system calls.
#[allow(unsafe_code, reason = "it installs a seccomp filter in the child")]
pub fn refuse(command: &mut Command, calls: Calls, verdict: u32) {
    let instruction = |code: u32, k: u32, jf| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let (offset, value) = match calls {
        Calls::Numbered(number) => (0, number as u32),
        Calls::OfI386 => (4, AUDIT_ARCH_I386),
    };
    let mut filter = [
        instruction(BPF_LD | BPF_W | BPF_ABS, offset, 0),
        instruction(BPF_JMP | BPF_JEQ, value, 1),
        instruction(BPF_RET, verdict, 0),
        instruction(BPF_RET, SECCOMP_RET_ALLOW, 0),
    ];
    // SAFETY: the closure makes two system calls and allocates nothing; the filter outlives them.
    unsafe {
        command.pre_exec(move || {
            let program = libc::sock_fprog {
                len: filter.len() as u16,
                filter: filter.as_mut_ptr(),
            };
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
            let result = libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program);
            if result == 0 {
                Ok(())
            } else {
                Err(std::io::Error::last_os_error())
            }
        });
    }
}

pub fn failing_with(error: i32) -> u32 {
    SECCOMP_RET_ERRNO | error as u32
}

fn l3(folder: &Folder, line: &str) -> Command {
    folder.command(L3, &line.split(' ').collect::<Vec<_>>())
}

/// Runs a line in a shell, where `l3` is the binary under test.
fn sh(folder: &Folder, line: &str) -> Finished {
    folder.run(
        "bash",
        &["-c", &format!(r#"l3() {{ "$0" "$@"; }}; {line}"#), L3],
    )
}

#[test]
fn run_falls_back_to_a_temporary_file() {
    let folder = Folder::with(&[("a.l3", ECHO_AND_EXIT)]);
    let mut run = l3(&folder, "run a.l3 -- 3");
    refuse(
        &mut run,
        Calls::Numbered(libc::SYS_memfd_create),
        failing_with(libc::EACCES),
    );
    assert_eq!(
        finish(run.env("TMPDIR", folder.path("")), b"4").status,
        Some(7)
    );
    assert_eq!(folder.names(), ["a.l3"]);
    finish(run.env("TMPDIR", "absent"), b"").fails(1, &["cannot start", "TMPDIR"]);
}

/// The ways in which a host refuses i386 programs, each with what a message calls it.
fn refusals_of_i386() -> [(Calls, u32, &'static str); 3] {
    [
        (
            Calls::Numbered(libc::SYS_execveat),
            failing_with(libc::ENOEXEC),
            "cannot run i386",
        ),
        (
            Calls::OfI386,
            failing_with(libc::ENOSYS),
            "system calls of i386",
        ),
        (
            Calls::OfI386,
            SECCOMP_RET_KILL_PROCESS,
            "system calls of i386",
        ),
    ]
}

#[test]
fn a_program_that_cannot_run_is_emulated_or_the_cause_is_named() {
    let folder = Folder::with(&[("a.l3", ECHO_AND_EXIT)]);
    for (calls, verdict, cause) in refusals_of_i386() {
        let mut run = l3(&folder, "run a.l3 --target i386 -- 3");
        refuse(&mut run, calls, verdict);
        if have(&["qemu-i386"]) {
            assert_eq!(finish(&mut run, b"4").status, Some(7));
        }
        finish(run.env("PATH", folder.path("")), b"")
            .fails(1, &[cause, "qemu-i386", "--interpret"]);
    }
    assert_eq!(folder.names(), ["a.l3"]);
}

#[test]
fn run_takes_x86_64_where_i386_cannot_run() {
    let folder = Folder::with(&[("a.l3", ECHO_AND_EXIT)]);
    folder.shell("l3 -c a.l3").succeeds();
    let run = |line, verdict| {
        let mut run = l3(&folder, line);
        refuse(&mut run, Calls::OfI386, verdict);
        finish(run.env("PATH", folder.path("")), b"4")
    };
    for verdict in [failing_with(libc::ENOSYS), SECCOMP_RET_KILL_PROCESS] {
        assert_eq!(run("run a.l3 -- 3", verdict).status, Some(7));
        run("run a.o -- 3", verdict).fails(1, &["--target x86-64"]);
    }
}

#[test]
fn a_build_needs_no_threads() {
    let mut program = String::from("void print_int(i : int) foreign\n");
    let mut calls = String::new();
    for n in 0..300 {
        let body = format!("var i : int; for (i = 0; i < x; i += 1) print_int(x / (i + {n}) % 7);");
        writeln!(program, "void f{n}(x : int) {{ {body} }}").unwrap();
        write!(calls, "f{n}({n});").unwrap();
    }
    let folder = Folder::with(&[("a.l3", &format!("{program} void main() {{ {calls} }}"))]);
    folder.shell("l3 build a.l3 -O0 -o free").succeeds();

    let mut build = l3(&folder, "build a.l3 -O0 -o refused");
    for call in [libc::SYS_clone, libc::SYS_clone3] {
        refuse(
            &mut build,
            Calls::Numbered(call),
            failing_with(libc::EAGAIN),
        );
    }
    finish(build.env("RAYON_NUM_THREADS", "4"), b"").succeeds();
    sh(
        &folder,
        "ulimit -v 200000; RAYON_NUM_THREADS=64 l3 build a.l3 -O0 -o limited",
    )
    .succeeds();
    assert!(folder.read("refused") == folder.read("free"));
    assert!(folder.read("limited") == folder.read("free"));
}

#[test]
fn lost_output_is_never_a_success() {
    let folder = Folder::with(&[("a.l3", ANSWER)]);
    folder.write("a.out", "42");
    folder.shell("l3 -c a.l3").succeeds();
    for command in [
        "disasm a.o",
        "test a.l3",
        "fuzz --count 1 --lang l4",
        "runtime -o -",
        "repl <<<'1;'",
        "--help",
        "--version",
        "passes",
        "man",
        "completions bash",
        "header a.l3",
        "build a.l3 --emit asm -o -",
        "run a.l3",
        "run a.l3 --interpret",
        "trace a.l3",
    ] {
        for redirection in [">/dev/full", ">&-"] {
            let ended = sh(&folder, &format!("l3 {command} {redirection}"));
            assert!(
                ended.status == Some(1) && !ended.stderr.is_empty(),
                "{command} {redirection}: {ended:?}"
            );
        }
    }
}

#[test]
fn a_limit_on_file_size_is_reported() {
    let folder = Folder::with(&[("a.l3", ANSWER)]);
    sh(&folder, "ulimit -f 1; l3 run a.l3").fails(1, &["ulimit -f"]);
    sh(&folder, "ulimit -f 1; l3 man >page").fails(1, &["too large"]);
}

#[test]
fn a_limit_on_memory_ends_a_build_with_an_error() {
    let nested = format!(
        "void main() {{ var x : int; x = {}1{}; }}",
        "(".repeat(9000),
        ")".repeat(9000)
    );
    let folder = Folder::with(&[
        ("a.s", ".globl main\nmain: ret\n.space 200000000\n"),
        ("b.l3", &nested),
    ]);
    sh(&folder, "ulimit -d 100000; l3 build a.s").fails(1, &["out of memory"]);
    sh(&folder, "ulimit -d 15000 -s 100; l3 build b.l3").fails(1, &["out of memory"]);
    sh(&folder, "ulimit -s 100; l3 run b.l3").succeeds();
}

#[test]
fn the_machine_overflows_its_stack_within_a_limit_on_memory() {
    let endless = "int f(int n) { return f(n + 1) * f(n + 2); } int main() { return f(0); }";
    let folder = Folder::with(&[("a.l4", endless)]);
    let compiled = sh(&folder, "ulimit -d 40000; exec \"$0\" run a.l4");
    assert_eq!(compiled.stderr, "a.l4: stack overflow\n");
    assert_eq!(
        sh(&folder, "ulimit -d 40000; exec \"$0\" run a.l4 --interpret"),
        compiled
    );
}

#[test]
fn a_program_inherits_its_signals_however_it_is_run() {
    let endless = "void print_int(i : int) foreign void main() { while (true) print_int(1); }";
    let folder = Folder::with(&[("a.l3", endless)]);
    folder.shell("l3 build a.l3").succeeds();
    for trap in ["", "trap '' PIPE CHLD;"] {
        let status = |command| {
            sh(
                &folder,
                &format!("({trap} {command}) | true; exit $PIPESTATUS"),
            )
            .status
        };
        assert_eq!(status("l3 run a.l3"), status("./a"), "{trap}");
        assert_eq!(status("l3 run a.l3 --interpret"), status("./a"), "{trap}");
    }
    folder.write("a.c0", "int main() { return 3; }");
    assert_eq!(
        sh(&folder, "trap '' CHLD; l3 cc0 -x a.c0").succeeds(),
        "3\n"
    );
}

/// Waits until the process sleeps or has ended.
fn wait_until_idle(id: u32) {
    let is_busy = || {
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        !status.contains("(sleeping)") && !status.contains("(zombie)")
    };
    while is_busy() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

#[test]
fn a_non_blocking_pipe_is_waited_for() {
    let many = "void print_int(i : int) foreign
        void main() { var i : int; for (i = 0; i < 20000; i += 1) print_int(1234567890); }";
    let folder = Folder::with(&[("a.l3", many), ("b.l3", ECHO_AND_EXIT)]);
    let (mut reader, writer) = std::io::pipe().unwrap();
    ioctl_fionbio(&writer, true).unwrap();
    let mut child = l3(&folder, "run a.l3 --interpret")
        .stdout(writer)
        .spawn()
        .unwrap();
    wait_until_idle(child.id());
    assert_eq!(reader.read_to_end(&mut Vec::new()).unwrap(), 200_000);
    assert!(child.wait().unwrap().success());

    for (line, input, status) in [
        ("run b.l3 --interpret -- 3", "4", 7),
        ("check - --lang l3", ANSWER, 0),
    ] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        ioctl_fionbio(&reader, true).unwrap();
        let mut child = l3(&folder, line)
            .stdin(reader)
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        wait_until_idle(child.id());
        writer.write_all(input.as_bytes()).unwrap();
        drop(writer);
        assert_eq!(child.wait().unwrap().code(), Some(status), "{line}");
    }
}
