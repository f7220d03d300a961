//! Running a file that has no name, which needs Linux.

#![allow(unsafe_code, reason = "only libc offers `fexecve`")]

use std::ffi::{CString, OsStr, OsString, c_char};
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::ptr;

use rustix::fs::{MemfdFlags, memfd_create};
use rustix::io::{FdFlags, fcntl_setfd};
use rustix::process::{Resource, Rlimit, setrlimit};

pub fn in_memory(executable: &[u8]) -> io::Result<File> {
    let mut file = File::from(memfd_create("l3", MemfdFlags::CLOEXEC)?);
    file.write_all(executable)?;
    Ok(file)
}

/// Replaces this process with the file. `Command` would not do: it hands a file that the kernel
/// refuses to the shell.
pub fn execute(file: &File, name: &OsStr, arguments: &[OsString]) -> io::Error {
    let words = std::iter::once(name).chain(arguments.iter().map(OsString::as_os_str));
    let words: Vec<CString> = words
        .filter_map(|word| CString::new(word.as_bytes()).ok())
        .collect();
    let mut pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
    pointers.push(ptr::null());
    // SAFETY: the list holds C strings and ends with a null.
    unsafe { fexecve(file, &pointers) }
}

/// Runs the file in a child that prints nothing and leaves no core file, and waits for it.
pub fn run_silently(file: File) -> io::Result<ExitStatus> {
    const NO_CORE: Rlimit = Rlimit {
        current: Some(0),
        maximum: Some(0),
    };
    // The closure replaces the child or fails, so nothing is looked up by this name.
    let mut command = Command::new("probe");
    // SAFETY: the closure only makes system calls, and its list is as `fexecve` needs it.
    unsafe {
        command.pre_exec(move || {
            setrlimit(Resource::Core, NO_CORE)?;
            Err(fexecve(&file, &[c"probe".as_ptr(), ptr::null()]))
        });
    }
    // Unlike the default, a pipe needs no /dev/null.
    Ok(command.stdin(Stdio::piped()).output()?.status)
}

/// # Safety
///
/// `arguments` must hold C strings, and end with a null.
unsafe fn fexecve(file: &File, arguments: &[*const c_char]) -> io::Error {
    unsafe extern "C" {
        static environ: *const *const c_char;
    }
    let attempt = || {
        // SAFETY: the caller vouches for the list, and nothing here changes the environment.
        unsafe { libc::fexecve(file.as_raw_fd(), arguments.as_ptr(), environ) };
        io::Error::last_os_error()
    };
    let error = attempt();
    // An emulator that binfmt_misc starts must open the file through this descriptor, so the kernel
    // refuses one that the `exec` would close.
    if error.kind() == ErrorKind::NotFound && fcntl_setfd(file, FdFlags::empty()).is_ok() {
        return attempt();
    }
    error
}
