//! Runs a program that nobody vouches for, so that it keeps to its limits and leaves no process.
//!
//! ```text
//! grader ── socket ── supervisor ── program ── its children
//!    └────────── stdout and stderr ────┘
//! ```
//!
//! A grader that is killed cannot clean up. So each program has a *supervisor*, a small process
//! that watches the clock, the memory and the socket. The socket closes when the grader has seen
//! enough or has died, however it died. The supervisor then kills all its descendants, as it also
//! does when the program ends, and writes a report of one line to the socket.
//!
//! This guards against mistakes, not malice: the program runs with the grader's rights.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use signal_hook::consts::{SIGCHLD, TERM_SIGNALS};
use signal_hook::low_level::pipe;

use super::capture::{Captured, End, Outputs, wait_for_any};
use super::limits::{Limits, Memory, Size};
use super::process_tree::{ProcessTree, processor_time};

pub const NAME: &str = "l3-supervisor";

/// How long after the time limit the grader gives up on a supervisor that does not answer.
const GRACE: Duration = Duration::from_secs(10);

/// More bytes than a program can make resident in a second. The supervisor looks again before a
/// program could reach its limit at this rate.
const MAX_GROWTH_RATE: f64 = 8e9;
const MIN_WATCH_INTERVAL: Duration = Duration::from_millis(1);

pub struct Supervised {
    pub captured: Captured,
    /// In user and kernel mode, with that of its children.
    pub processor_time: Duration,
}

/// Runs the program of `command` with its arguments, in its folder. An `Err` says that the program
/// could not be started.
pub fn supervise(
    command: &Command,
    input: Option<&Path>,
    limits: Limits,
) -> io::Result<Supervised> {
    let (mut socket, far_end) = UnixStream::pair()?;
    let mut supervisor = super::helper(NAME)?;
    supervisor
        .args(encode_limits(limits))
        .arg(input.unwrap_or(Path::new("/dev/null")))
        .arg(command.get_current_dir().unwrap_or(Path::new(".")))
        .arg(command.get_program())
        .args(command.get_args())
        .stdin(OwnedFd::from(far_end));
    let (mut child, mut outputs) = Outputs::spawn(&mut supervisor)?;
    // This closes our copy of the far end.
    drop(supervisor);

    let overrun = outputs.drain(limits.time.saturating_add(GRACE), limits.output);
    socket.shutdown(Shutdown::Write)?;
    if matches!(overrun, Ok(Some(End::TimedOut))) {
        child.kill()?;
    }
    let status = child.wait()?;
    let mut report = String::new();
    socket.read_to_string(&mut report)?;
    // With no report the supervisor was killed, and the program with it.
    let (end, processor_time) =
        decode_report(&report).unwrap_or(Ok((status.into(), Duration::ZERO)))?;
    Ok(Supervised {
        captured: outputs.ending(overrun?.unwrap_or(end)),
        processor_time,
    })
}

/// The supervisor's own work. Its stdin is the socket.
pub fn serve(arguments: Vec<OsString>) -> io::Result<()> {
    let mut socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let outcome = run(&arguments, &socket);
    socket.write_all(encode_report(outcome).as_bytes())
}

fn run(arguments: &[OsString], socket: &UnixStream) -> io::Result<End> {
    let [time, memory, input, folder, program, rest @ ..] = arguments else {
        return Err(io::ErrorKind::InvalidInput.into());
    };
    let limits = decode_limits([time, memory]).ok_or(io::ErrorKind::InvalidInput)?;
    let child_signals = signal_socket(&[SIGCHLD])?;
    let stop_signals = signal_socket(TERM_SIGNALS)?;
    let mut command = Command::new(program);
    command
        .args(rest)
        .current_dir(folder)
        .stdin(File::open(input)?);
    let tree = ProcessTree::start(command, limits.memory)?;
    let overrun = watch(&tree, limits, &child_signals, [socket, &stop_signals]);
    let status = tree.kill()?;
    Ok(overrun?.unwrap_or(status.into()))
}

/// A socket that gets a byte for each of these signals.
fn signal_socket(signals: &[i32]) -> io::Result<UnixStream> {
    let (reader, writer) = UnixStream::pair()?;
    for &signal in signals {
        pipe::register(signal, writer.try_clone()?)?;
    }
    Ok(reader)
}

/// Waits until the program ends, one of `stoppers` is readable, or a limit is passed. Gives the
/// limit.
fn watch(
    tree: &ProcessTree,
    limits: Limits,
    mut child_signals: &UnixStream,
    stoppers: [&UnixStream; 2],
) -> io::Result<Option<End>> {
    let start = Instant::now();
    while !tree.root_has_ended()? {
        let Some(mut wait) = limits.time.checked_sub(start.elapsed()) else {
            return Ok(Some(End::TimedOut));
        };
        if let Some(memory) = limits.memory {
            let Some(room) = memory.size().0.checked_sub(tree.resident_bytes()) else {
                return Ok(Some(End::OutOfMemory));
            };
            let time_to_fill = Duration::from_secs_f64(room as f64 / MAX_GROWTH_RATE);
            wait = wait.min(time_to_fill.max(MIN_WATCH_INTERVAL));
        }
        let files = [child_signals, stoppers[0], stoppers[1]];
        let mut files = files.map(|file| PollFd::new(file, PollFlags::IN));
        wait_for_any(&mut files, wait)?;
        match files.map(|file| !file.revents().is_empty()) {
            [_, true, _] | [_, _, true] => break,
            [true, ..] => child_signals.read_exact(&mut [0])?,
            _ => {}
        }
    }
    Ok(None)
}

/// The grader itself holds the program to the limit on output.
fn encode_limits(limits: Limits) -> [String; 2] {
    let memory = match limits.memory {
        None => "unlimited".into(),
        Some(Memory::Watched(Size(bytes))) => format!("watched={bytes}"),
        Some(Memory::Capped(Size(bytes))) => format!("capped={bytes}"),
    };
    [limits.time.as_secs_f64().to_string(), memory]
}

fn decode_limits([time, memory]: [&OsString; 2]) -> Option<Limits> {
    let memory = match memory.to_str()?.split_once('=') {
        None => None,
        Some(("capped", bytes)) => Some(Memory::Capped(bytes.parse().ok()?)),
        Some((_, bytes)) => Some(Memory::Watched(bytes.parse().ok()?)),
    };
    Some(Limits {
        time: Duration::try_from_secs_f64(time.to_str()?.parse().ok()?).ok()?,
        memory,
        output: None,
    })
}

/// `KIND NUMBER MICROSECONDS`
fn encode_report(outcome: io::Result<End>) -> String {
    let (kind, number) = match outcome {
        Ok(End::Status(status)) => ("status", status),
        Ok(End::Signal(signal)) => ("signal", signal),
        Ok(End::TimedOut) => ("time", 0),
        Ok(End::OutOfMemory) => ("memory", 0),
        Ok(End::Flooded) => unreachable!("the supervisor does not see the output"),
        Err(error) => ("errno", error.raw_os_error().unwrap_or(libc::EINVAL)),
    };
    format!("{kind} {number} {}", processor_time().as_micros())
}

fn decode_report(report: &str) -> Option<io::Result<(End, Duration)>> {
    let mut words = report.split(' ');
    let kind = words.next()?;
    let number = words.next()?.parse().ok()?;
    let time = Duration::from_micros(words.next()?.parse().ok()?);
    let end = match kind {
        "status" => End::Status(number),
        "signal" => End::Signal(number),
        "time" => End::TimedOut,
        "memory" => End::OutOfMemory,
        _ => return Some(Err(io::Error::from_raw_os_error(number))),
    };
    Some(Ok((end, time)))
}
