//! The machine's host in this process: the real streams, files and clock, and pictures as PNG files
//! and on the terminal, or in a window.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, LineWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, thread};

use super::picture::{self, Screen};
use crate::cli::build;
use crate::machine::{Host, Picture, ShowError};
use crate::process::streams::{self, Stream};
use crate::window;

pub struct ProcessHost {
    /// Not locked, since the REPL's line editor reads it too.
    stdin: BufReader<Stream<io::Stdin>>,
    stdout: Box<dyn Write>,
    stderr: Stream<io::Stderr>,
    arguments: Vec<Vec<u8>>,
    start: Instant,
    /// `None` if pictures go only to the window.
    picture_path: Option<PathBuf>,
    window: Option<window::Client>,
    /// `None` unless pictures are also drawn on stdout.
    screen: Option<Screen>,
}

impl ProcessHost {
    /// `source` is the program's first file, after which its picture is named.
    pub fn new(source: &Path, arguments: &[OsString]) -> Self {
        let arguments = arguments
            .iter()
            .map(|argument| argument.as_bytes().to_vec());
        Self {
            stdin: BufReader::new(streams::stdin()),
            stdout: buffered_stdout(),
            stderr: streams::stderr(),
            arguments: arguments.collect(),
            start: Instant::now(),
            picture_path: picture_path(source),
            window: window::Client::inherited(),
            screen: io::stdout().is_terminal().then(Screen::default),
        }
    }

    /// Pictures then go only to their file.
    pub fn without_screen(self) -> Self {
        Self {
            screen: None,
            ..self
        }
    }
}

impl Host for ProcessHost {
    fn stdin(&mut self) -> &mut dyn BufRead {
        &mut self.stdin
    }

    fn stdout(&mut self) -> &mut dyn Write {
        &mut self.stdout
    }

    fn stderr(&mut self) -> &mut dyn Write {
        &mut self.stderr
    }

    fn arguments(&self) -> &[Vec<u8>] {
        &self.arguments
    }

    fn open(&mut self, path: &[u8]) -> io::Result<Box<dyn BufRead>> {
        let file = File::open(OsStr::from_bytes(path))?;
        Ok(Box::new(BufReader::new(file)))
    }

    fn write_file(&mut self, path: &[u8], contents: &[u8]) -> io::Result<()> {
        picture::replace_file(OsStr::from_bytes(path).as_ref(), contents)
    }

    fn now(&mut self) -> Duration {
        self.start.elapsed()
    }

    fn sleep(&mut self, time: Duration) {
        thread::sleep(time);
    }

    fn show(&mut self, picture: &Picture) -> Result<(), ShowError> {
        if let Some(path) = &self.picture_path
            && picture::save(picture, path).is_err()
        {
            return Err(ShowError::CannotWrite(path.display().to_string()));
        }
        if let Some(window) = &mut self.window {
            window
                .show(picture)
                .map_err(|_| ShowError::CannotWrite("to the window".into()))?;
        } else if let Some(screen) = &mut self.screen {
            screen
                .draw(picture, &mut self.stdout)
                .map_err(ShowError::Output)?;
        }
        Ok(())
    }

    fn last_key(&mut self) -> io::Result<i32> {
        self.window.as_mut().map_or(Ok(0), window::Client::last_key)
    }
}

/// Only a terminal needs a flush at each newline.
pub fn buffered_stdout() -> Box<dyn Write> {
    if io::stdout().is_terminal() {
        Box::new(LineWriter::new(streams::stdout()))
    } else {
        Box::new(BufWriter::new(streams::stdout()))
    }
}

/// Where the program's executable would put its picture.
fn picture_path(source: &Path) -> Option<PathBuf> {
    if let Some(chosen) = env::var_os("L3_GFX_OUT")
        && !chosen.is_empty()
    {
        return Some(chosen.into());
    }
    if window::is_inherited() {
        return None;
    }
    let program =
        build::stem(source).map_or("a.out".into(), |stem| stem.to_string_lossy().into_owned());
    Some(format!("{program}.png").into())
}
