//! The REPL on a pseudo-terminal. Each step waits for what the last one must print, and never for a
//! time.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::support::{Folder, L3, have};

/// Only a test that has failed waits so long.
const PATIENCE: Timespec = Timespec {
    tv_sec: 120,
    tv_nsec: 0,
};

const CTRL_A: &str = "\x01";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const BACKSPACE: &str = "\x7f";
const UP: &str = "\x1b[A";
const LEFT: &str = "\x1b[D";

struct Terminal {
    master: File,
    child: Child,
    /// What has come since the last expected text.
    unread: String,
}

impl Terminal {
    /// `None` if `setsid` is missing. It makes the terminal the REPL's own, so that Ctrl-C becomes
    /// a signal.
    fn start(folder: &Folder, flags: &[&str]) -> Option<Self> {
        if !have(&["setsid"]) {
            return None;
        }
        let master =
            openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&master).unwrap();
        unlockpt(&master).unwrap();
        let name = ptsname(&master, []).unwrap();
        let access = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(name, access, Mode::empty()).unwrap();
        let child = folder
            .command("setsid", &[&["--ctty", L3, "repl"], flags].concat())
            .env("TERM", "xterm")
            .env("NO_COLOR", "1")
            .env("XDG_STATE_HOME", folder.path("state"))
            .stdin(slave.try_clone().unwrap())
            .stdout(slave.try_clone().unwrap())
            .stderr(slave)
            .spawn()
            .unwrap();
        let mut terminal = Self {
            master: master.into(),
            child,
            unread: String::new(),
        };
        terminal.expect("--> ");
        Some(terminal)
    }

    /// Presses keys, and then reads up to the end of `expected`.
    #[track_caller]
    fn press(&mut self, keys: &str, expected: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
        self.expect(expected);
    }

    /// As [`Terminal::press`], and then waits for the next prompt.
    #[track_caller]
    fn enter(&mut self, keys: &str, expected: &str) {
        self.press(keys, expected);
        self.expect("--> ");
    }

    #[track_caller]
    fn expect(&mut self, expected: &str) {
        while !self.unread.contains(expected) {
            let ready = poll(
                &mut [PollFd::new(&self.master, PollFlags::IN)],
                Some(&PATIENCE),
            );
            let mut buffer = [0; 4096];
            let count = match ready {
                Ok(1) => self.master.read(&mut buffer).unwrap_or(0),
                _ => 0,
            };
            assert!(
                count > 0,
                "{expected:?} did not come after {:?}",
                self.unread
            );
            self.unread += &String::from_utf8_lossy(&buffer[..count]);
        }
        self.unread = self.unread.split_once(expected).unwrap().1.to_owned();
    }

    fn leave(mut self) {
        self.press(CTRL_D, "\n");
        assert_eq!(self.child.wait().unwrap().code(), Some(0));
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn keys_edit_the_line_and_history_outlasts_the_session() {
    let folder = Folder::new();
    let Some(mut terminal) = Terminal::start(&folder, &[]) else {
        return;
    };
    terminal.enter(&format!("2 + 9{BACKSPACE}3;{LEFT}0{CTRL_A}1\r"), "42 (int)");
    terminal.enter(&format!("{UP}{LEFT}0\r"), "312 (int)");
    terminal.press("6 *\r", "... ");
    terminal.enter("111;\r", "666 (int)");
    terminal.leave();

    let mut terminal = Terminal::start(&folder, &[]).unwrap();
    terminal.enter(&format!("{UP}\r"), "666 (int)");
    terminal.leave();
}

#[test]
fn lines_that_are_typed_ahead_are_kept() {
    let folder = Folder::new();
    let Some(mut terminal) = Terminal::start(&folder, &[]) else {
        return;
    };
    terminal.enter("int a = 20;\ra +\r3;\r", "23 (int)");
    terminal.leave();
}

#[test]
fn tab_completes_each_kind_of_name() {
    let folder = Folder::with(&[(
        "a.c0",
        "struct point { int height; };\nint answer() { return 42; }\n",
    )]);
    let Some(mut terminal) = Terminal::start(&folder, &["a.c0"]) else {
        return;
    };
    terminal.enter("answ\t();\r", "42 (int)");
    terminal.enter("struct p\t* corner = alloc(struct p\t);\r", "{height = 0}");
    terminal.enter("cor\t->h\t = 3;\r", "corner->height is 3 (int)");
    terminal.enter("fal\t;\r", "false (bool)");
    terminal.enter("#use <ut\t>\rint_si\t();\r", "4 (int)");
    terminal.enter("#loc\t\r", "corner is @1");
    terminal.leave();
}

#[test]
fn ctrl_c_stops_a_loop_a_read_or_an_unfinished_input() {
    let folder = Folder::new();
    let Some(mut terminal) = Terminal::start(&folder, &["-lconio"]) else {
        return;
    };
    terminal.enter("int x = 1;\r", "x is 1 (int)");
    terminal.press(
        "{ x = 2; printint(6 * 7); flush(); while (true) {} }\r",
        "42",
    );
    terminal.enter(CTRL_C, "interrupted");
    terminal.press("{ printint(7 * 7); readline(); x = 3; }\r", "49");
    terminal.enter(CTRL_C, "interrupted");
    terminal.press("x = (4 +\r", "... ");
    terminal.press(CTRL_C, "--> ");
    terminal.enter("x;\r", "2 (int)");
    terminal.press("{ printint(8 * 8); println(readline()); }\r", "64");
    terminal.enter("typed\r", "typed\r\ntyped\r\n");
    terminal.leave();
}

#[test]
fn reload_starts_afresh_unless_the_files_are_wrong() {
    let folder = Folder::with(&[("a.c0", "int f() { return 1; }\n")]);
    let Some(mut terminal) = Terminal::start(&folder, &["a.c0"]) else {
        return;
    };
    terminal.enter("int x = f();\r", "x is 1 (int)");
    folder.write("a.c0", "int f() { return true; }\n");
    terminal.enter("#reload\r", "nothing was reloaded");
    terminal.enter("x + f();\r", "2 (int)");
    folder.write("a.c0", "int f() { return 7; }\n");
    terminal.enter("#reload\rint x = f();\r", "x is 7 (int)");
    terminal.leave();
}
