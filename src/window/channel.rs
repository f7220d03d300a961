//! The socket between a program and its window. The program inherits it, and finds its descriptor
//! in `L3_WINDOW`. runtime/c/graphics/window.c is the executable's end, and [`Client`] the
//! interpreter's.
//!
//! A request is two little-endian 32-bit numbers: a width and a height, followed by that many
//! pixels of three bytes each, or two zeros to ask for the last key. The reply is one such number:
//! the key, or 0 once the picture is up. So a program never runs ahead of its window.

use std::env;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};

use anyhow::{Result, ensure};
use rustix::io::{Errno, FdFlags, fcntl_setfd};
use rustix::net::{SendFlags, send};

use crate::machine::{MAX_CANVAS_SIDE, Picture};

const VARIABLE: &str = "L3_WINDOW";

/// Makes a write to a closed socket fail without a signal. On macOS the socket has that option.
#[cfg(not(target_vendor = "apple"))]
const NO_SIGPIPE: SendFlags = SendFlags::NOSIGNAL;
#[cfg(target_vendor = "apple")]
const NO_SIGPIPE: SendFlags = SendFlags::empty();

/// Whether this process has been started with a window to show its pictures.
pub fn is_inherited() -> bool {
    env::var_os(VARIABLE).is_some_and(|value| !value.is_empty())
}

pub enum Request {
    Show(Picture),
    Key,
}

/// The window's end.
pub struct Server(UnixStream);

impl Server {
    /// Starts a program that has the other end.
    pub fn spawn(program: &mut Command) -> io::Result<(Self, Child)> {
        let (ours, theirs) = UnixStream::pair()?;
        #[cfg(target_vendor = "apple")]
        for end in [&ours, &theirs] {
            rustix::net::sockopt::set_socket_nosigpipe(end, true)?;
        }
        fcntl_setfd(&theirs, FdFlags::empty())?;
        let child = program
            .env(VARIABLE, theirs.as_raw_fd().to_string())
            .spawn()?;
        Ok((Self(ours), child))
    }

    /// `None` once the program has ended, even if in the middle of a request.
    pub fn receive(&mut self) -> Result<Option<Request>> {
        let mut sides = [[0; 4]; 2];
        if self.0.read_exact(sides.as_flattened_mut()).is_err() {
            return Ok(None);
        }
        let [width, height] = sides.map(|side| u32::from_le_bytes(side) as usize);
        if (width, height) == (0, 0) {
            return Ok(Some(Request::Key));
        }
        let allowed = 1..=MAX_CANVAS_SIDE;
        ensure!(
            allowed.contains(&width) && allowed.contains(&height),
            "the program has sent its window something that is no picture"
        );
        let mut pixels = vec![[0; 3]; width * height];
        if self.0.read_exact(pixels.as_flattened_mut()).is_err() {
            return Ok(None);
        }
        Ok(Some(Request::Show(Picture {
            width,
            height,
            pixels,
        })))
    }

    /// If the program has ended, the next [`Server::receive`] says so.
    pub fn reply(&mut self, number: i32) {
        _ = send(&self.0, &number.to_le_bytes(), NO_SIGPIPE);
    }
}

impl AsFd for Server {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The program's end. It is `None` if the variable names no open descriptor.
pub struct Client(Option<UnixStream>);

impl Client {
    /// `None` if there is no window.
    pub fn inherited() -> Option<Self> {
        let number = || env::var(VARIABLE).ok()?.parse().ok();
        is_inherited().then(|| Self(number().and_then(duplicate)))
    }

    pub fn show(&mut self, picture: &Picture) -> io::Result<()> {
        self.ask(
            [picture.width, picture.height],
            picture.pixels.as_flattened(),
        )?;
        Ok(())
    }

    pub fn last_key(&mut self) -> io::Result<i32> {
        self.ask([0, 0], &[])
    }

    fn ask(&mut self, sides: [usize; 2], pixels: &[u8]) -> io::Result<i32> {
        let socket = self.0.as_mut().ok_or(Errno::BADF)?;
        socket.write_all(sides.map(|side| (side as u32).to_le_bytes()).as_flattened())?;
        socket.write_all(pixels)?;
        let mut reply = [0; 4];
        socket.read_exact(&mut reply)?;
        Ok(i32::from_le_bytes(reply))
    }
}

#[allow(
    unsafe_code,
    reason = "there is no safe way to take a descriptor by its number"
)]
fn duplicate(number: RawFd) -> Option<UnixStream> {
    // SAFETY: `dup` accepts any number, and what it gives is a new descriptor that nothing else
    // owns.
    unsafe {
        let copy = libc::dup(number);
        (copy >= 0).then(|| UnixStream::from_raw_fd(copy))
    }
}
