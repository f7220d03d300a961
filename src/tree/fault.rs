//! The ways in which a running program can fail.

/// A run-time error. The comment on each is its message, which follows `FILE:LINE: `. The numbers
/// are part of the interface between stored object files and the runtime, whose allocator raises 6
/// and 7.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    /// `null pointer dereference`
    Null = 0,
    /// `index I is out of bounds for size N`
    OutOfBounds = 1,
    /// `division by zero`
    DivisionByZero = 2,
    /// `division overflows`
    DivisionOverflow = 3,
    /// `shift count N is not between 0 and 31`
    BadShift = 4,
    /// `assertion failed`
    Assertion = 5,
    /// `stack overflow`, after `FILE: ` alone
    StackOverflow = 8,
    /// `void* has the wrong tag for this cast`
    WrongTag = 10,
    /// `string index I is out of bounds for length N`
    StringIndex = 11,
}

/// How a program ends once it has reported a [`Fault`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// With status 1.
    #[default]
    Status = 0,
    /// By SIGFPE for arithmetic, SIGABRT for an assertion, and SIGUSR2 for memory and the stack
    /// (C0).
    Signal = 1,
    /// As `Signal`, but by SIGSEGV for memory and the stack, as the programs of the compiler cc0
    /// do.
    Cc0 = 2,
}
