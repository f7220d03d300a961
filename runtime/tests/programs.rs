//! The runtime by itself: the C programs in `c/` play compiled code, and GNU ld links them.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};

use l3_runtime::{ENTRY, Variant, archive};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSymbol};
use tempfile::TempDir;

const SIGABRT: i32 = 6;
const SIGFPE: i32 = 8;
const SIGUSR2: i32 = 12;

struct Program(TempDir);

impl Program {
    fn build(name: &str, ending: u32) -> Self {
        let folder = TempDir::new().unwrap();
        let runtime = folder.path().join("runtime.a");
        std::fs::write(&runtime, archive(Variant::Standalone)).unwrap();
        let gcc = Command::new("gcc")
            .args(
                "-m32 -O2 -ffreestanding -fno-pie -fstack-protector-strong -static -nostdlib"
                    .split(' '),
            )
            .args([
                format!("-DENDING={ending}"),
                format!("-Wl,-e,{ENTRY}"),
                format!("tests/c/{name}.c"),
            ])
            .arg(runtime)
            .arg("-o")
            .arg(folder.path().join("program"))
            .output()
            .unwrap();
        assert!(
            gcc.status.success(),
            "{}",
            String::from_utf8_lossy(&gcc.stderr)
        );
        Self(folder)
    }

    /// Runs a shell command in which the program is `./program`.
    fn run(&self, command: &str) -> Output {
        Command::new("sh")
            .args(["-c", command])
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    fn passes(&self, command: &str) {
        let output = self.run(command);
        assert!(
            output.status.success() && output.stdout == b"ok\n",
            "{command}: {output:?}"
        );
    }
}

#[test]
fn the_heap_keeps_what_is_reachable_and_zeroes_what_it_reuses() {
    let program = Program::build("heap", 0);
    for case in ["0 16 40", "1 20000", "2", "3", "7"] {
        program.passes(&format!("./program {case}"));
    }
}

#[test]
fn the_stress_mode_spoils_only_dead_objects() {
    let program = Program::build("heap", 0);
    for case in ["0 6 10", "1 1000", "2", "6"] {
        program.passes(&format!("L3_GC_STRESS=1 ./program {case}"));
    }
    assert_eq!(program.run("./program 6").status.code(), Some(3));
}

#[test]
fn garbage_is_collected_under_a_limit_on_memory() {
    // The stack and its guard take 272 MB of the address space, which leaves 48 MB for 2 GB of garbage.
    let program = Program::build("heap", 0);
    program.passes("ulimit -v 327680; ./program 0 12 32768");
    program.passes("ulimit -v 327680; ./program 4 2 1024");
}

#[test]
fn huge_arrays_are_churned_and_kept() {
    let program = Program::build("heap", 0);
    for case in ["4 512 100", "5 400 4", "5 16 100", "5 1600 1", "8"] {
        program.passes(&format!("./program {case}"));
    }
    assert_eq!(
        program.run("./program 5 1000 5").stderr,
        b"test.l3:2: out of memory\n"
    );
}

#[test]
fn a_fault_flushes_reports_and_ends_as_its_source_says() {
    let (by_status, by_signal) = (Program::build("faults", 0), Program::build("faults", 1));
    for (arguments, message, signal) in [
        ("0 0 0 0 0", "12: null pointer dereference", SIGUSR2),
        (
            "1 -1 10 4096 0",
            "12: index -1 is out of bounds for size 10",
            SIGUSR2,
        ),
        ("1 3 0 0 0", "12: null pointer dereference", SIGUSR2),
        ("2 0 0 0 0", "12: division by zero", SIGFPE),
        ("3 0 0 0 0", "12: division overflows", SIGFPE),
        (
            "4 32 0 0 0",
            "12: shift count 32 is not between 0 and 31",
            SIGFPE,
        ),
        ("5 0 0 0 0", "12: assertion failed", SIGABRT),
        (
            "9 1 1 7 0",
            "12: index 4294967297 is out of bounds for size 7",
            SIGUSR2,
        ),
        ("100", " stack overflow", SIGUSR2),
        ("101 -4 4", "12: allocation count -4 is negative", SIGUSR2),
        ("101 1073741824 4", "12: out of memory", SIGUSR2),
        ("101 1 -1", "12: out of memory", SIGUSR2),
    ] {
        let command = format!("exec ./program {arguments}");
        let (exited, killed) = (by_status.run(&command), by_signal.run(&command));
        assert_eq!(
            (exited.status.code(), killed.status.signal()),
            (Some(1), Some(signal)),
            "{arguments}"
        );
        for output in [exited, killed] {
            assert_eq!(output.stdout, b"before\n");
            assert_eq!(
                String::from_utf8_lossy(&output.stderr),
                format!("test.l3:{message}\n")
            );
        }
    }
    for (arguments, message) in [
        ("1 1", "other.c:5: no good\n"),
        ("0 1", "no good\n"),
        ("0 0", ""),
    ] {
        let output = by_status.run(&format!("./program 102 {arguments}"));
        assert_eq!(
            (output.status.code(), output.stderr),
            (Some(1), message.into())
        );
    }
}

#[test]
fn foreign_code_finds_what_it_expects() {
    let program = Program::build("foreign", 0);
    let output = program.run("./program");
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "constructor\n-9223372036854775808\ndestructor\n"
    );
    assert_eq!(output.status.code(), Some(5));
    let full = program.run("./program > /dev/full");
    assert_eq!(
        (full.status.code(), full.stderr),
        (
            Some(1),
            "error: cannot write to the standard output\n".into()
        )
    );
}

#[test]
fn a_program_may_take_any_name() {
    assert_eq!(
        Program::build("names", 0).run("./program").stdout,
        b"10000000000\n"
    );
}

#[test]
fn every_symbol_is_private_or_yields_to_the_program() {
    let bytes = archive(Variant::Standalone);
    for member in ArchiveFile::parse(bytes).unwrap().members() {
        let file = object::File::parse(member.unwrap().data(bytes).unwrap()).unwrap();
        for symbol in file
            .symbols()
            .filter(|symbol| symbol.is_global() && !symbol.is_weak())
        {
            let name = symbol.name().unwrap();
            assert!(name.starts_with("l3.") || name == "main", "{name}");
        }
    }
}
