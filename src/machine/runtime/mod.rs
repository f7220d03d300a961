//! The runtime library, for the machine: each function of `crate::library` that needs none of C's
//! addresses. Those in `c0` work on the heap, and the others take and give only numbers.
//!
//! Each has the same output, messages and pixels as its twin in `runtime/c`, which
//! `tests/suite/library.rs` checks.

pub mod c0;
mod canvas;
mod floats;
mod functions;
mod input;

use std::io;
use std::time::Duration;

use super::failure::Failure;
use super::host::Host;
use crate::library::{self, Type};
use canvas::Canvas;
use functions::Implementation;
use input::Input;

/// As many as `gfx_fill_triangle` has.
const MAX_PARAMETERS: usize = 6;

/// Each is a sign-extended int, or the 64 bits of a long or a `dub`. Those past the last parameter
/// are 0.
type Arguments = [i64; MAX_PARAMETERS];

/// A function of the table that takes and gives numbers, with the machine's code for it.
#[derive(Clone, Copy)]
pub struct Builtin {
    function: &'static library::Function,
    implementation: Implementation,
}

impl Builtin {
    /// `None` if the function deals in addresses.
    pub fn of(function: &'static library::Function) -> Option<Self> {
        let implementation = functions::implementation(function.symbol)?;
        Some(Self {
            function,
            implementation,
        })
    }
}

/// What the library remembers between calls.
pub struct Runtime<'h> {
    pub host: &'h mut dyn Host,
    input: Input,
    /// For `random_int`.
    random: SplitMix64,
    /// For `rand`.
    c_random: SplitMix64,
    /// The host's time at the first call of `time_ms`.
    epoch: Option<Duration>,
    canvas: Option<Canvas>,
    pub c0: c0::Libraries,
}

/// Why a call did not return.
pub enum Stop {
    Exit(i32),
    Abort,
    Failed(Failure),
    Io(io::Error),
}

impl Stop {
    /// A run-time error with this message.
    fn error(message: String) -> Self {
        Self::Failed(Failure::Library(message.into()))
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl<'h> Runtime<'h> {
    pub fn new(host: &'h mut dyn Host) -> Self {
        Self {
            host,
            input: Input::default(),
            random: SplitMix64::seeded(0),
            c_random: SplitMix64::seeded(1),
            epoch: None,
            canvas: None,
            c0: c0::Libraries::default(),
        }
    }

    /// As in C, a 32-bit parameter takes the low half of what is passed, and further arguments are
    /// ignored. A void function gives 0.
    pub fn call(
        &mut self,
        builtin: Builtin,
        passed: impl Iterator<Item = i64>,
    ) -> Result<i64, Stop> {
        let mut arguments = Arguments::default();
        for (index, (&(_, ty), bits)) in builtin.function.parameters.iter().zip(passed).enumerate()
        {
            arguments[index] = match ty {
                Type::Long | Type::Dub => bits,
                _ => i64::from(bits as i32),
            };
        }
        match builtin.implementation {
            Implementation::Pure(calculate) => return Ok(calculate(arguments)),
            Implementation::Function(run) => return run(self, arguments).map(i64::from),
            Implementation::Procedure(run) => run(self, arguments)?,
            Implementation::Drawing(draw) => {
                draw(self.canvas.as_mut().ok_or_else(no_canvas)?, arguments)
            }
        }
        Ok(0)
    }
}

fn no_canvas() -> Stop {
    Stop::error("there is no canvas: call gfx_open first".to_owned())
}

/// The generator of Steele, Lea and Flood, as in `runtime/c/random.h`.
struct SplitMix64(u64);

impl SplitMix64 {
    fn seeded(seed: u32) -> Self {
        Self(seed.into())
    }

    /// The high half of the next output.
    fn next(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 32) as u32
    }
}
