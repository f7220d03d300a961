//! Run-time errors: what each says, and which of the lectures' exceptions it is.

use std::fmt;

/// A [`crate::tree::Fault`] with the operands that its message names, or an error in a library function.
#[derive(Debug)]
pub enum Failure {
    Null,
    OutOfBounds { index: i64, size: u64 },
    DivisionByZero,
    DivisionOverflow,
    BadShift(i64),
    Assertion,
    NegativeCount(i64),
    OutOfMemory,
    StackOverflow,
    Library(String),
}

impl Failure {
    /// The lectures' name for the exception, and the signal that stands for it.
    pub fn exception(&self) -> (&'static str, i32) {
        use Failure::*;
        match self {
            DivisionByZero | DivisionOverflow | BadShift(_) => ("arith", libc::SIGFPE),
            Assertion | Library(_) => ("abort", libc::SIGABRT),
            Null | OutOfBounds { .. } | NegativeCount(_) | OutOfMemory | StackOverflow => {
                ("mem", libc::SIGUSR2)
            }
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Null => write!(f, "null pointer dereference"),
            Self::OutOfBounds { index, size } => {
                write!(f, "index {index} is out of bounds for size {size}")
            }
            Self::DivisionByZero => write!(f, "division by zero"),
            Self::DivisionOverflow => write!(f, "division overflows"),
            Self::BadShift(count) => write!(f, "shift count {count} is not between 0 and 31"),
            Self::Assertion => write!(f, "assertion failed"),
            Self::NegativeCount(count) => write!(f, "allocation count {count} is negative"),
            Self::OutOfMemory => write!(f, "out of memory"),
            Self::StackOverflow => write!(f, "stack overflow"),
            Self::Library(message) => write!(f, "{message}"),
        }
    }
}
