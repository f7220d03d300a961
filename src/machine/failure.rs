//! Run-time errors: what each says, and which of the lectures' exceptions it is.

use std::fmt;

use crate::tree::Ending;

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
    WrongTag,
    StringIndex { index: i64, length: usize },
    Library(String),
}

/// The lectures' three kinds of run-time error.
#[derive(Clone, Copy)]
pub enum Exception {
    Arith,
    Abort,
    Mem,
}

impl Exception {
    pub fn name(self) -> &'static str {
        match self {
            Self::Arith => "arith",
            Self::Abort => "abort",
            Self::Mem => "mem",
        }
    }

    /// The signal by which a C0 program ends.
    pub fn signal(self, ending: Ending) -> i32 {
        match self {
            Self::Arith => libc::SIGFPE,
            Self::Abort => libc::SIGABRT,
            Self::Mem if ending == Ending::Cc0 => libc::SIGSEGV,
            Self::Mem => libc::SIGUSR2,
        }
    }
}

impl Failure {
    pub fn exception(&self) -> Exception {
        match self {
            Self::DivisionByZero | Self::DivisionOverflow | Self::BadShift(_) => Exception::Arith,
            Self::Assertion | Self::StringIndex { .. } | Self::Library(_) => Exception::Abort,
            Self::Null
            | Self::OutOfBounds { .. }
            | Self::NegativeCount(_)
            | Self::OutOfMemory
            | Self::StackOverflow
            | Self::WrongTag => Exception::Mem,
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
            Self::WrongTag => write!(f, "void* has the wrong tag for this cast"),
            Self::StringIndex { index, length } => {
                write!(
                    f,
                    "string index {index} is out of bounds for length {length}"
                )
            }
            Self::Library(message) => write!(f, "{message}"),
        }
    }
}
