//! `l3 run --window`: shows each `gfx_show` in a window, and answers `gfx_key`.
//!
//! An executable is static and knows no window system, so the window belongs to this process, and
//! the program runs in a child. The two talk over a socket, as `channel` describes. `x11` is the
//! window itself, and `keys` turns its keys into the numbers that a program sees.

mod channel;
mod keys;
mod x11;

use std::io::{self, IsTerminal};
use std::process::{Child, Command, ExitStatus};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::{Errno, retry_on_intr};

use crate::process::streams;
pub use channel::{Client, is_inherited};
use channel::{Request, Server};
use x11::{Input, Window};

/// Why the window is no longer needed.
enum End {
    /// The user has closed it.
    Closed,
    ProgramEnded,
}

/// Runs `program` with a window, which opens at its first picture. Gives its status, or `None` if
/// closing the window ended it.
pub fn run(mut program: Command, title: &str) -> Result<Option<ExitStatus>> {
    let window = Window::connect(title)?;
    let (server, mut child) = Server::spawn(&mut program).context("cannot start the program")?;
    let mut session = Session {
        window,
        server,
        last_key: keys::NONE,
        reads_keys: false,
    };
    match session.serve() {
        Ok(End::ProgramEnded) => {
            let status = child.wait()?;
            session.linger()?;
            Ok(Some(status))
        }
        Ok(End::Closed) => {
            stop(child)?;
            Ok(None)
        }
        Err(error) => {
            stop(child)?;
            Err(error)
        }
    }
}

fn stop(mut child: Child) -> io::Result<()> {
    child.kill()?;
    child.wait()?;
    Ok(())
}

struct Session {
    window: Window,
    server: Server,
    /// The latest since the program last asked.
    last_key: i32,
    reads_keys: bool,
}

impl Session {
    fn serve(&mut self) -> Result<End> {
        let mut has_request = false;
        loop {
            // Keys come first, so that an answer has the latest. The library may also have read
            // events that `poll` would not see.
            while let Some(input) = self.window.poll()? {
                match input {
                    Input::Key(key) => self.last_key = key,
                    Input::Close => return Ok(End::Closed),
                }
            }
            if !has_request {
                has_request = self.wait()?;
                continue;
            }
            has_request = false;
            match self.server.receive()? {
                None => return Ok(End::ProgramEnded),
                Some(Request::Show(picture)) => {
                    self.window.show(picture)?;
                    self.server.reply(0);
                }
                Some(Request::Key) => {
                    self.reads_keys = true;
                    self.server
                        .reply(std::mem::replace(&mut self.last_key, keys::NONE));
                }
            }
        }
    }

    /// Waits for the program or the window. True if the program has something to say.
    fn wait(&self) -> Result<bool, Errno> {
        let mut files = [
            PollFd::new(&self.server, PollFlags::IN),
            PollFd::new(&self.window, PollFlags::IN),
        ];
        retry_on_intr(|| poll(&mut files, None))?;
        Ok(!files[0].revents().is_empty())
    }

    /// Leaves the last picture up for a person to see. A script does not wait, and a program that
    /// reads keys has ended when its user wanted it to.
    fn linger(&mut self) -> Result<()> {
        if self.window.is_open() && !self.reads_keys && io::stderr().is_terminal() {
            streams::eprint(
                "note: the program has ended; press a key in its window, or close it\n",
            );
            self.window.wait()?;
        }
        Ok(())
    }
}
