//! A host that lets a run be repeated. The first run meets the real world, and each answer that it
//! gets goes on a tape. The second run gets the same answers from the tape, and touches nothing.
//!
//! The machine is deterministic, so the second run asks the same questions in the same order, and
//! the tape need hold only the answers.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::rc::Rc;
use std::time::Duration;

use rustix::io::Errno;
use tempfile::SpooledTempFile;

use crate::machine::host::{Host, Picture, ShowError};

/// A longer tape moves to a temporary file.
const MAX_TAPE_IN_MEMORY: usize = 1 << 20;

/// Each answer is a number. If that is not negative, so many bytes follow, and otherwise it is an
/// `errno`, negated.
enum Tape {
    Recording(BufWriter<SpooledTempFile>),
    Replaying(BufReader<SpooledTempFile>),
    Broken(io::Error),
}

type SharedTape = Rc<RefCell<Tape>>;

impl Tape {
    /// Only the first run calls `ask`.
    fn answer(&mut self, ask: impl FnOnce() -> io::Result<Vec<u8>>) -> io::Result<Vec<u8>> {
        match self {
            Self::Recording(file) => {
                let answer = ask();
                if let Err(error) = record(file, &answer) {
                    *self = Self::Broken(error);
                }
                answer
            }
            Self::Replaying(file) => replay(file),
            Self::Broken(_) => ask(),
        }
    }

    fn read(&mut self, reader: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.answer(|| {
            let length = reader.read(buffer)?;
            Ok(buffer[..length].to_vec())
        })?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

fn record(file: &mut impl Write, answer: &io::Result<Vec<u8>>) -> io::Result<()> {
    match answer {
        Ok(bytes) => {
            file.write_all(&(bytes.len() as i32).to_le_bytes())?;
            file.write_all(bytes)
        }
        Err(error) => {
            let errno = Errno::from_io_error(error).unwrap_or(Errno::IO);
            file.write_all(&(-errno.raw_os_error()).to_le_bytes())
        }
    }
}

fn replay(file: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut number = [0; 4];
    file.read_exact(&mut number)?;
    let number = i32::from_le_bytes(number);
    let length = usize::try_from(number).map_err(|_| io::Error::from_raw_os_error(-number))?;
    let mut bytes = vec![0; length];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The real host, whose stdin is read through the tape.
struct World<'a> {
    host: &'a mut dyn Host,
    tape: SharedTape,
}

impl Read for World<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.tape.borrow_mut().read(self.host.stdin(), buffer)
    }
}

struct TapedFile {
    file: Box<dyn BufRead>,
    tape: SharedTape,
}

impl Read for TapedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.tape.borrow_mut().read(&mut self.file, buffer)
    }
}

pub struct Taped<'a> {
    world: BufReader<World<'a>>,
}

impl<'a> Taped<'a> {
    /// The host of the first run.
    pub fn recording(host: &'a mut dyn Host) -> Self {
        let file = BufWriter::new(SpooledTempFile::new(MAX_TAPE_IN_MEMORY));
        Self::new(host, Tape::Recording(file))
    }

    /// The host of the second run.
    pub fn rewind(self) -> io::Result<Self> {
        let World { host, tape } = self.world.into_inner();
        let tape = Rc::into_inner(tape).expect("the first run has closed its files");
        let mut file = match tape.into_inner() {
            Tape::Recording(file) => file.into_inner()?,
            Tape::Replaying(file) => file.into_inner(),
            Tape::Broken(error) => return Err(error),
        };
        file.rewind()?;
        Ok(Self::new(host, Tape::Replaying(BufReader::new(file))))
    }

    fn new(host: &'a mut dyn Host, tape: Tape) -> Self {
        let tape = Rc::new(RefCell::new(tape));
        Self {
            world: BufReader::new(World { host, tape }),
        }
    }

    fn answer(
        &mut self,
        ask: impl FnOnce(&mut dyn Host) -> io::Result<Vec<u8>>,
    ) -> io::Result<Vec<u8>> {
        let World { host, tape } = self.world.get_mut();
        tape.borrow_mut().answer(|| ask(*host))
    }

    fn number(&mut self, ask: impl FnOnce(&mut dyn Host) -> io::Result<u64>) -> io::Result<u64> {
        let bytes = self.answer(|host| Ok(ask(host)?.to_le_bytes().into()))?;
        let bytes = bytes.try_into().map_err(|_| io::ErrorKind::InvalidData)?;
        Ok(u64::from_le_bytes(bytes))
    }
}

impl Host for Taped<'_> {
    fn stdin(&mut self) -> &mut dyn BufRead {
        &mut self.world
    }

    fn stdout(&mut self) -> &mut dyn Write {
        self.world.get_mut().host.stdout()
    }

    fn stderr(&mut self) -> &mut dyn Write {
        self.world.get_mut().host.stderr()
    }

    fn arguments(&self) -> &[Vec<u8>] {
        self.world.get_ref().host.arguments()
    }

    fn open(&mut self, path: &[u8]) -> io::Result<Box<dyn BufRead>> {
        let mut file: Box<dyn BufRead> = Box::new(io::empty());
        self.answer(|host| {
            file = host.open(path)?;
            Ok(Vec::new())
        })?;
        let tape = Rc::clone(&self.world.get_ref().tape);
        Ok(Box::new(BufReader::new(TapedFile { file, tape })))
    }

    fn write_file(&mut self, path: &[u8], contents: &[u8]) -> io::Result<()> {
        self.answer(|host| {
            host.write_file(path, contents)?;
            Ok(Vec::new())
        })?;
        Ok(())
    }

    fn now(&mut self) -> Duration {
        let nanoseconds = self.number(|host| Ok(host.now().as_nanos() as u64));
        Duration::from_nanos(nanoseconds.unwrap_or(0))
    }

    fn last_key(&mut self) -> io::Result<i32> {
        Ok(self.number(|host| Ok(host.last_key()? as u64))? as i32)
    }

    fn sleep(&mut self, time: Duration) {
        let World { host, tape } = self.world.get_mut();
        if !matches!(*tape.borrow(), Tape::Replaying(_)) {
            host.sleep(time);
        }
    }

    /// The answer is the name of the file that cannot be written, or else empty.
    fn show(&mut self, picture: &Picture) -> Result<(), ShowError> {
        let answer = self.answer(|host| match host.show(picture) {
            Ok(()) => Ok(Vec::new()),
            Err(ShowError::CannotWrite(name)) => Ok(name.into()),
            Err(ShowError::Output(error)) => Err(error),
        });
        match answer {
            Ok(name) if name.is_empty() => Ok(()),
            Ok(name) => Err(ShowError::CannotWrite(
                String::from_utf8_lossy(&name).into(),
            )),
            Err(error) => Err(ShowError::Output(error)),
        }
    }
}
