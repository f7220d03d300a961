//! The runtime library, for the machine: the functions of `runtime/c` that take and give only numbers.
//!
//! Each has the same output, messages and pixels as its C twin, which `tests/suite/library.rs` checks.

mod canvas;
mod floats;
mod input;
mod picture;

use std::io::{self, BufRead, Read, Write};
use std::time::{Duration, Instant};

use canvas::Canvas;
use input::Input;

/// The running program's surroundings.
pub struct Host<'io> {
    pub stdin: &'io mut dyn BufRead,
    pub stdout: &'io mut dyn Write,
    pub stderr: &'io mut dyn Write,
    /// The name that its executable would have.
    pub program: &'io str,
    pub arguments: &'io [String],
    /// Whether `stdout` is this process's, and that a terminal on which pictures may be drawn.
    pub terminal: bool,
}

pub struct Runtime<'io> {
    pub host: Host<'io>,
    input: Input,
    /// Behind `random_int` and `rand`.
    random: Random,
    c_random: Random,
    first_time: Option<Instant>,
    canvas: Option<Canvas>,
    has_drawn: bool,
}

/// Why a call did not return.
pub enum Stop {
    Exit(i32),
    Abort,
    /// A run-time error, with its message.
    Error(String),
    /// The library has no function of that name and number of parameters.
    Unknown,
    Io(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl<'io> Runtime<'io> {
    pub fn new(host: Host<'io>) -> Self {
        let (random, c_random) = (Random(0), Random(1));
        Self {
            host,
            input: Input::default(),
            random,
            c_random,
            first_time: None,
            canvas: None,
            has_drawn: false,
        }
    }

    /// An argument or result is a sign-extended int, or the 64 bits of a long or a `dub`. A void function gives 0.
    pub fn call(&mut self, symbol: &str, arguments: &[i64]) -> Result<i64, Stop> {
        let ints: smallvec::SmallVec<[i32; 6]> =
            arguments.iter().map(|&argument| argument as i32).collect();
        if let Some(result) = floats::calculate(symbol, arguments) {
            return Ok(result);
        } else if let Some(line) = floats::report(symbol, arguments) {
            writeln!(self.host.stderr, "{line}")?;
        } else if let ("printint", [long]) = (symbol, arguments) {
            write!(self.host.stdout, "{long}")?;
        } else if let Some(name) = symbol.strip_prefix("gfx_") {
            self.graphics(name, &ints)?;
        } else if let Some(result) = self.function(symbol, &ints)? {
            return Ok(result.into());
        } else {
            self.procedure(symbol, &ints)?;
        }
        Ok(0)
    }

    /// `None` if there is no such function with a result.
    fn function(&mut self, symbol: &str, arguments: &[i32]) -> Result<Option<i32>, Stop> {
        let host = &mut self.host;
        Ok(Some(match (symbol, arguments) {
            ("read_int", []) => self.input.read_int(host)?,
            ("read_char", []) => self.input.read_char(host)?.map_or(-1, i32::from),
            ("getchar", []) => self.input.byte(host)?.map_or(-1, i32::from),
            ("putchar", &[code]) => host.stdout.write_all(&[code as u8]).map(|()| code & 0xff)?,
            ("arg_count", []) => host.arguments.len() as i32,
            ("arg_int", &[index]) => input::argument(host.arguments, index)?,
            ("random_int", &[bound]) if bound <= 0 => {
                return Err(Stop::Error(format!(
                    "random_int needs a positive bound, not {bound}"
                )));
            }
            ("random_int", &[bound]) => {
                ((u64::from(self.random.next()) * bound as u64) >> 32) as i32
            }
            ("rand", []) => (self.c_random.next() >> 1) as i32,
            ("time_ms", []) => self
                .first_time
                .get_or_insert_with(Instant::now)
                .elapsed()
                .as_millis() as i32,
            ("abs", [value]) => value.wrapping_abs(),
            ("isdigit", &[code]) => u8::try_from(code)
                .is_ok_and(|byte| byte.is_ascii_digit())
                .into(),
            ("isalpha", &[code]) => u8::try_from(code)
                .is_ok_and(|byte| byte.is_ascii_alphabetic())
                .into(),
            _ => return Ok(None),
        }))
    }

    fn procedure(&mut self, symbol: &str, arguments: &[i32]) -> Result<(), Stop> {
        let stdout = &mut *self.host.stdout;
        match (symbol, arguments) {
            ("print_int", [value]) => write!(stdout, "{value}")?,
            ("print_bool", &[value]) => write!(stdout, "{}", value != 0)?,
            ("print_char" | "printchar", &[code]) => stdout.write_all(&[code as u8])?,
            ("print_newline" | "println", []) => stdout.write_all(b"\n")?,
            ("print_tab", []) => stdout.write_all(b"\t")?,
            ("print_space", &[count]) => {
                _ = io::copy(&mut io::repeat(b' ').take(count.max(0) as u64), stdout)?
            }
            ("print_flush", []) => stdout.flush()?,
            ("random_seed", &[seed]) => self.random = Random::seeded(seed),
            ("srand", &[seed]) => self.c_random = Random::seeded(seed),
            ("sleep_ms", &[milliseconds]) => {
                stdout.flush()?;
                std::thread::sleep(Duration::from_millis(milliseconds.max(0) as u64));
            }
            ("exit", &[status]) => return Err(Stop::Exit(status)),
            ("abort", []) => return Err(Stop::Abort),
            _ => return Err(Stop::Unknown),
        }
        Ok(())
    }

    fn graphics(&mut self, name: &str, arguments: &[i32]) -> Result<(), Stop> {
        if let ("open", &[width, height]) = (name, arguments) {
            self.canvas = Some(Canvas::open(width, height)?);
            return Ok(());
        }
        let Some(canvas) = &mut self.canvas else {
            return Err(Stop::Error(
                "there is no canvas: call gfx_open first".to_owned(),
            ));
        };
        if name != "show" || !arguments.is_empty() {
            return canvas.draw(name, arguments);
        }
        self.host.stdout.flush()?;
        picture::save(canvas, self.host.program)?;
        if self.host.terminal {
            picture::draw_on_terminal(canvas, self.host.stdout, &mut self.has_drawn)?;
        }
        Ok(())
    }
}

/// SplitMix64.
struct Random(u64);

impl Random {
    fn seeded(seed: i32) -> Self {
        Self(seed.cast_unsigned().into())
    }

    fn next(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) >> 32) as u32
    }
}
