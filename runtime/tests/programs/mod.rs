//! The runtime by itself: the C programs in `c/` play compiled code, and GNU ld links them.

use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};
use std::{fs, thread};

use l3_runtime::{Architecture, ENTRY, Variant, archive_for};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSymbol};
use tempfile::TempDir;

use crate::ARCHITECTURE;

const WORD_BYTES: u32 = match ARCHITECTURE {
    Architecture::I386 => 4,
    Architecture::X86_64 => 8,
};
const WORD_BITS: u32 = 8 * WORD_BYTES;

const SIGABRT: i32 = 6;
const SIGFPE: i32 = 8;
const SIGSEGV: i32 = 11;
const SIGUSR2: i32 = 12;

struct Program(TempDir);

impl Program {
    fn build(name: &str, ending: u32) -> Self {
        Self::link(name, Variant::Standalone, &[&format!("-DENDING={ending}")])
    }

    fn link(name: &str, variant: Variant, options: &[&str]) -> Self {
        let libraries = match variant {
            Variant::Standalone => "-nostdlib",
            Variant::Glibc => "-nostartfiles",
        };
        let start = ["-static", libraries, &format!("-Wl,-e,{ENTRY}")];
        Self::link_with_gcc(name, variant, &[&start, options].concat())
    }

    fn link_with_gcc(name: &str, variant: Variant, options: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        let runtime = folder.path().join("runtime.a");
        fs::write(&runtime, archive_for(ARCHITECTURE, variant)).unwrap();
        let gcc = Command::new("gcc")
            .arg(format!("-m{WORD_BITS}"))
            .args("-O2 -ffreestanding -fno-pie -mno-red-zone -fstack-protector-strong".split(' '))
            .args(options)
            .arg(format!("tests/c/{name}.c"))
            .arg(runtime)
            .arg("-o")
            .arg(folder.path().join("program"))
            .output()
            .unwrap();
        let complaints = String::from_utf8_lossy(&gcc.stderr);
        assert!(gcc.status.success(), "{complaints}");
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

/// Whether a shell command succeeds. If not, the test that needs it is skipped, and says so.
fn machine_allows(command: &str) -> bool {
    let output = Command::new("sh").args(["-c", command]).output().unwrap();
    if !output.status.success() {
        eprintln!("skipped: `{command}` fails here");
    }
    output.status.success()
}

fn has_glibc() -> bool {
    machine_allows(&format!(
        "test -f \"$(gcc -m{WORD_BITS} -print-file-name=libc.a)\""
    ))
}

fn variants() -> Vec<Variant> {
    let mut variants = vec![Variant::Standalone];
    if has_glibc() {
        variants.push(Variant::Glibc);
    }
    variants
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
    // Each makes 2 GiB of garbage.
    let program = Program::build("heap", 0);
    program.passes("ulimit -v 49152; ./program 0 12 32768");
    program.passes("ulimit -v 49152; ./program 4 2 1024");
}

#[test]
fn huge_arrays_are_churned_and_kept() {
    let program = Program::build("heap", 0);
    for case in ["4 512 100", "5 400 4", "5 16 100", "5 1600 1", "8"] {
        program.passes(&format!("./program {case}"));
    }
    // No machine has room for these, though they would never be touched.
    assert_eq!(
        program.run("./program 5 2000 100000").stderr,
        b"test.l3:2: out of memory\n"
    );
}

#[test]
fn only_a_64_bit_heap_passes_4_gib() {
    let program = Program::build("heap", 0);
    if ARCHITECTURE == Architecture::I386 {
        assert_eq!(
            program.run("./program 9").stderr,
            b"test.l3:1: out of memory\n"
        );
    } else if machine_allows("awk '/^MemTotal/ { exit $2 < 7500000 }' /proc/meminfo") {
        program.passes("./program 9");
        program.passes("./program 5 1000 5");
    }
}

#[test]
fn a_refill_keeps_every_register_and_its_object() {
    Program::build("registers", 0).passes("L3_GC_STRESS=1 ./program");
}

#[test]
fn a_layout_names_exactly_the_words_that_keep_objects() {
    Program::build("layouts", 0).passes("./program 0");
}

#[test]
fn layouts_take_little_memory() {
    let program = Program::build("layouts", 0);
    // Hash keys, and 500 layouts.
    let limit = 3072 * WORD_BYTES;
    program.passes(&format!("ulimit -v {limit}; ./program 1"));
    program.passes(&format!("ulimit -v {limit}; ./program 3"));
}

#[test]
fn the_mark_stack_grows_and_marking_survives_if_it_cannot() {
    let program = Program::build("layouts", 0);
    program.passes("./program 2");
    program.passes(&format!("ulimit -v {}; ./program 2", 8192 * WORD_BYTES));
}

#[test]
fn an_element_that_is_too_large_fails_unless_there_is_none() {
    let program = Program::build("layouts", 0);
    program.passes("./program 4 0");
    let message = |count| program.run(&format!("./program 4 {count}")).stderr;
    assert_eq!(message(1), b"test.l3:9: out of memory\n");
    assert_eq!(message(-1), b"test.l3:9: allocation count -1 is negative\n");
}

/// The phases of `c/memory.c`.
const STACK: u32 = 0;
const SMALL_OBJECTS: u32 = 1;
const LARGE_OBJECTS: u32 = 2;
const GARBAGE: u32 = 3;
const DIRTY_ARRAYS: u32 = 4;
const MALLOC: u32 = 5;

#[test]
fn a_program_runs_under_every_limit_above_what_it_needs() {
    let program = Program::build("memory", 0);
    let cases = [
        (format!("{SMALL_OBJECTS} 6"), 10),
        (format!("{STACK} 6"), 9),
        (format!("{STACK} 6 {LARGE_OBJECTS} 6"), 11),
        (format!("{SMALL_OBJECTS} 4 {STACK} 4"), 14),
        (format!("{GARBAGE} 6"), 16),
    ];
    let small_limits = (2048..20 * 1024).step_by(700);
    let large_limits = (1..=16).map(|step| step * 32 * 1024);
    let limits: Vec<u32> = small_limits.chain(large_limits).collect();
    for (phases, enough_mebibytes) in cases {
        for option in ["-v", "-d"] {
            let mut has_passed = false;
            for &limit in &limits {
                let command = format!("ulimit {option} {limit}; exec ./program {phases}");
                let output = program.run(&command);
                if output.status.success() {
                    has_passed = true;
                    continue;
                }
                assert!(!has_passed && limit < enough_mebibytes * 1024, "{command}");
                let message = String::from_utf8_lossy(&output.stderr);
                let is_ours = ["out of memory\n", "stack overflow\n"]
                    .iter()
                    .any(|ending| message.starts_with("test.l3") && message.ends_with(ending));
                assert!(is_ours, "{command}: {output:?}");
            }
        }
    }
}

#[test]
fn the_stack_has_the_size_that_objects_ask_for() {
    let usual = Program::build("memory", 0);
    let larger = Program::link(
        "memory",
        Variant::Standalone,
        &["-DENDING=0", "-DEXTRA_STACK"],
    );
    let usual_size = 64 * WORD_BYTES;
    for limit in ["unlimited", "2000000"] {
        for (program, size) in [(&usual, usual_size), (&larger, 2 * usual_size + 30)] {
            let command = |size| format!("ulimit -v {limit}; ./program {STACK} {size}");
            program.passes(&command(size - 1));
            let output = program.run(&command(size + 1));
            assert_eq!(output.stderr, b"test.l3: stack overflow\n");
        }
    }
    larger.passes(&format!("./program {LARGE_OBJECTS} 3500 {STACK} 250"));
}

#[test]
fn the_heap_is_over_3_gib_whatever_the_kernels_stack_may_take() {
    let program = Program::build("memory", 0);
    for limit in ["8192", "524288", "2097152", "unlimited"] {
        if machine_allows(&format!("ulimit -s {limit}")) {
            program.passes(&format!(
                "ulimit -s {limit}; ./program {LARGE_OBJECTS} 3300"
            ));
        }
    }
}

#[test]
fn reused_memory_is_zero_even_if_madvise_is_ignored() {
    let strace = "strace -o /dev/null -e trace=madvise -e inject=madvise:retval=0";
    let program = Program::build("memory", 0);
    program.passes(&format!("./program {DIRTY_ARRAYS} 20"));
    if machine_allows(&format!("{strace} true")) {
        program.passes(&format!("{strace} ./program {DIRTY_ARRAYS} 20"));
    }
}

#[test]
fn all_that_malloc_returns_is_scanned() {
    for variant in variants() {
        let options = ["-DENDING=0", &format!("-DHOST_{variant:?}")];
        let program = Program::link("memory", variant, &options);
        program.passes(&format!("./program {MALLOC} 3"));
        // These mappings outgrow the room above the stack, and must leave its range free.
        program.passes(&format!(
            "ulimit -v 2000000; ./program {MALLOC} 60 {STACK} 250"
        ));
    }
}

#[test]
fn c_code_may_replace_the_handler_of_errors() {
    let program = Program::build("replacement", 0);
    let errors = [
        "test.l3 12 division by zero",
        "test.l3 0 stack overflow",
        "test.l3 5 out of memory",
        "no file 0 random_int needs a positive bound, not 0",
        "test.l3 0 stack overflow",
        "test.l3 12 division by zero",
    ];
    for (error, expected) in errors.into_iter().enumerate() {
        for (action, status) in [(0, 7), (1, 1)] {
            let output = program.run(&format!("./program {error} {action}"));
            let printed = String::from_utf8_lossy(&output.stdout);
            assert_eq!(printed, format!("before {expected}"));
            assert_eq!(
                (output.status.code(), output.stderr),
                (Some(status), vec![])
            );
        }
    }
    let endless = program.run("./program 0 2");
    assert_eq!(endless.stderr, b"test.l3: stack overflow\n");
    assert_eq!(endless.status.code(), Some(1));
}

#[test]
fn neither_c0_nor_a_compiled_namesake_replaces_the_handler() {
    let c0 = Program::build("replacement", 1);
    let shadowed = Program::link(
        "replacement",
        Variant::Standalone,
        &["-DENDING=0", "-DSHADOWED"],
    );
    for program in [c0, shadowed] {
        let output = program.run("exec ./program 0 0");
        assert_eq!(output.stdout, b"before ");
        assert_eq!(output.stderr, b"test.l3:12: division by zero\n");
    }
}

#[test]
fn a_fault_flushes_reports_and_ends_as_its_source_says() {
    let (by_status, by_signal) = (Program::build("faults", 0), Program::build("faults", 1));
    let as_cc0 = Program::build("faults", 2);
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
        (
            "10 0 0 0 0",
            "12: void* has the wrong tag for this cast",
            SIGUSR2,
        ),
        (
            "11 3 2 0 0",
            "12: string index 3 is out of bounds for length 2",
            SIGABRT,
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
        let killed_as_cc0 = as_cc0.run(&command);
        let cc0_signal = if signal == SIGUSR2 { SIGSEGV } else { signal };
        assert_eq!(
            killed_as_cc0.status.signal(),
            Some(cc0_signal),
            "{arguments}"
        );
        for output in [exited, killed, killed_as_cc0] {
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
    let overrun = program.run("exec ./program 1");
    assert_eq!(overrun.status.signal(), Some(SIGABRT));
    assert_eq!(
        overrun.stderr,
        b"error: foreign code was about to write past the end of a buffer\n"
    );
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
fn c0s_libraries_keep_their_objects_and_lose_no_output_with_either_host() {
    for variant in variants() {
        let program = Program::link("c0", variant, &["-DENDING=1"]);
        let output = program.run("printf 'one two\\r\\nthree' | L3_GC_STRESS=1 ./program");
        assert_eq!(output.stdout, b"three\ntwo\none\n", "{output:?}");
        let full = program.run("echo lost | ./program > /dev/full");
        assert_eq!(full.status.code(), Some(1));
        assert_eq!(full.stderr, b"error: cannot write to the standard output\n");
    }
}

/// Gives `text` to a program whose stdin and stdout are non-blocking, and returns its output.
fn through_non_blocking_streams(program: &Program, arguments: &[&str], text: &[u8]) -> Vec<u8> {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let mut child = Command::new(program.0.path().join("program"))
        .args(arguments)
        .stdin(OwnedFd::from(theirs.try_clone().unwrap()))
        .stdout(OwnedFd::from(theirs))
        .spawn()
        .unwrap();
    let process = child.id();
    wait_until_blocked(process);
    let mut writer = ours.try_clone().unwrap();
    let mut output = Vec::new();
    thread::scope(|scope| {
        scope.spawn(move || {
            writer.write_all(text).unwrap();
            writer.shutdown(Shutdown::Write).unwrap();
        });
        // Small reads are slower than the program, so its stdout fills up.
        let mut bytes = [0; 16];
        while let count @ 1.. = ours.read(&mut bytes).unwrap() {
            output.extend(&bytes[..count]);
        }
    });
    assert!(child.wait().unwrap().success());
    output
}

/// Returns once a process is asleep, or has ended.
fn wait_until_blocked(process: u32) {
    let state = || fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    while !state().contains("(program) S") && !state().contains("(program) Z") {
        thread::yield_now();
    }
}

#[test]
fn streams_that_are_not_ready_are_waited_for_and_lost_output_is_an_error() {
    let text = "0123456789abcde\n".repeat(50_000).into_bytes();
    for variant in variants() {
        let program = Program::link("streams", variant, &["-DENDING=0"]);
        for arguments in [&[][..], &["through-c"]] {
            let copy = through_non_blocking_streams(&program, arguments, &text);
            assert!(copy == text, "{variant:?} {arguments:?}");
            for redirection in ["> /dev/full", ">&-"] {
                let arguments = arguments.concat();
                let lost = program.run(&format!("echo a | ./program {arguments} {redirection}"));
                assert_eq!(lost.status.code(), Some(1));
                assert_eq!(lost.stderr, b"error: cannot write to the standard output\n");
            }
        }
    }
}

#[test]
fn gcc_may_link_a_program_with_its_own_start_files() {
    if !has_glibc() {
        return;
    }
    let link = |name| Program::link_with_gcc(name, Variant::Glibc, &["-DENDING=0", "-static"]);
    link("heap").passes("L3_GC_STRESS=1 ./program 2");
    let memory = link("memory");
    memory.passes(&format!("./program {MALLOC} 3 {STACK} 100"));
    let overflow = memory.run(&format!("./program {STACK} 600"));
    assert_eq!(overflow.stderr, b"test.l3: stack overflow\n");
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
    let bytes = archive_for(ARCHITECTURE, Variant::Standalone);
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
