//! What must happen before `main`, since Rust's own start-up hides two things that we inherit. It
//! ignores SIGPIPE, and it opens /dev/null in place of a closed stream, where output would be lost
//! in silence.

#![cfg(target_os = "linux")]
#![allow(unsafe_code, reason = "only a constructor runs before Rust's start-up")]

// SAFETY: the section holds functions that the C library calls, and this one needs no set-up.
#[unsafe(link_section = ".init_array")]
#[used]
static CONSTRUCTOR: extern "C" fn() = before_main;

extern "C" fn before_main() {
    super::signals::note_inherited();
    for stream in [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO] {
        // SAFETY: neither call touches memory but the path, which is a C string.
        unsafe {
            if libc::fcntl(stream, libc::F_GETFD) < 0 {
                // This takes the stream's number. A write to it fails as if it were closed, and a
                // program that replaces this process finds it closed.
                libc::open(c"/dev/null".as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC);
            }
        }
    }
}
