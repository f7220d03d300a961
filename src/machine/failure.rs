//! Run-time errors: what each says, and which of the lectures' exceptions it is.

use crate::tree::Ending;

/// A [`crate::tree::Fault`] with the operands that its message names, or an error in a library
/// function.
#[derive(Debug)]
pub enum Failure {
    Null,
    OutOfBounds {
        index: i64,
        size: u64,
    },
    DivisionByZero,
    DivisionOverflow,
    BadShift(i64),
    Assertion,
    NegativeCount(i64),
    OutOfMemory,
    StackOverflow,
    WrongTag,
    StringIndex {
        index: i64,
        length: usize,
    },
    /// With its message, which may quote any bytes of the program's.
    Library(Vec<u8>),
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

    /// What is printed on stderr.
    pub fn line(&self, place: &str) -> Vec<u8> {
        [place.as_bytes(), b": ", &self.message(), b"\n"].concat()
    }

    fn message(&self) -> Vec<u8> {
        let text = match self {
            Self::Null => "null pointer dereference",
            Self::OutOfBounds { index, size } => {
                &format!("index {index} is out of bounds for size {size}")
            }
            Self::DivisionByZero => "division by zero",
            Self::DivisionOverflow => "division overflows",
            Self::BadShift(count) => &format!("shift count {count} is not between 0 and 31"),
            Self::Assertion => "assertion failed",
            Self::NegativeCount(count) => &format!("allocation count {count} is negative"),
            Self::OutOfMemory => "out of memory",
            Self::StackOverflow => "stack overflow",
            Self::WrongTag => "void* has the wrong tag for this cast",
            Self::StringIndex { index, length } => {
                &format!("string index {index} is out of bounds for length {length}")
            }
            Self::Library(message) => return message.clone(),
        };
        text.into()
    }
}
