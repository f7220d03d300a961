//! Finds out whether this host runs a target's executables, by running one that only exits.
//!
//! Starting the real program and seeing whether that fails would not do. A sandbox may let i386
//! code start and then refuse its system calls, so that it can neither print nor exit.

use std::os::unix::process::ExitStatusExt;
use std::sync::OnceLock;

use super::{in_memory, in_temporary_file, is_unknown_format, kernel};
use crate::target::Target;

/// Why executables do not run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The kernel does not know their format.
    Format,
    /// They start, but their system calls fail or kill them.
    SystemCalls,
}

impl Obstacle {
    pub fn describe(self, target: Target) -> String {
        match self {
            Self::Format => format!("this kernel cannot run {target} programs for Linux"),
            Self::SystemCalls => {
                format!("this sandbox refuses the system calls of {target} programs")
            }
        }
    }
}

/// `None` if the target's executables run here, or if that cannot be found out.
pub fn obstacle(target: Target) -> Option<Obstacle> {
    static I386: OnceLock<Option<Obstacle>> = OnceLock::new();
    static X86_64: OnceLock<Option<Obstacle>> = OnceLock::new();
    let known = match target {
        _ if !cfg!(target_os = "linux") => return Some(Obstacle::Format),
        // This process is the proof.
        Target::X86_64 if cfg!(target_arch = "x86_64") => return None,
        Target::I386 => &I386,
        Target::X86_64 => &X86_64,
    };
    *known.get_or_init(|| probe(target))
}

fn probe(target: Target) -> Option<Obstacle> {
    let executable = exiting_program(target);
    for store in [in_memory, in_temporary_file] {
        match store(&executable).and_then(kernel::run_silently) {
            Ok(status) if status.success() => return None,
            Ok(status) if status.signal().is_some() => return Some(Obstacle::SystemCalls),
            // An emulator has refused it.
            Ok(_) => return Some(Obstacle::Format),
            Err(error) if is_unknown_format(&error) => return Some(Obstacle::Format),
            Err(_) => {}
        }
    }
    None
}

/// An executable that calls `exit_group(0)`, and traps if that returns.
fn exiting_program(target: Target) -> Vec<u8> {
    let exit = match target {
        Target::I386 => "movl $252, %eax; xorl %ebx, %ebx; int $0x80",
        Target::X86_64 => "movl $231, %eax; xorl %edi, %edi; syscall",
    };
    let text = format!(".globl _start\n_start: {exit}; ud2\n");
    let object = l3_asm::assemble_for(target.into(), text.as_bytes()).expect("the probe assembles");
    let input = l3_link::Input {
        name: "probe",
        bytes: &object,
        system: false,
    };
    let options = l3_link::Options {
        entry: "_start",
        annotations: &[],
        map: false,
    };
    l3_link::link_for(target.into(), &[input], &options)
        .expect("the probe links")
        .bytes
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests {
    use super::{Target, probe};

    #[test]
    fn the_probe_for_this_hosts_own_target_succeeds() {
        assert_eq!(probe(Target::X86_64), None);
    }
}
