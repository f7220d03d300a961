//! Why a link can fail. Faults about symbols keep their parts, so that a compiler can point to a
//! source line.

use std::fmt;

use crate::arch::Target;

#[derive(Debug)]
pub enum Error {
    /// An input is damaged, or is of a kind that cannot be linked.
    File {
        file: String,
        problem: String,
    },
    Duplicate(Vec<Duplicate>),
    Undefined(Vec<Undefined>),
    /// The inputs are sound, but make no executable.
    Program(String),
}

/// An object among the inputs.
#[derive(Clone, Debug)]
pub struct Origin {
    /// The position of the input that is, or holds, the object.
    pub input: usize,
    /// `NAME`, or `ARCHIVE(MEMBER)`.
    pub file: String,
}

#[derive(Debug)]
pub struct Duplicate {
    pub symbol: String,
    pub first: Origin,
    pub second: Origin,
}

/// A symbol that the program uses and nothing defines, with one of its uses.
#[derive(Debug)]
pub struct Undefined {
    pub symbol: String,
    pub origin: Origin,
    /// The function or variable that holds the use.
    pub user: Option<String>,
    /// A defined name that is spelled much the same.
    pub similar: Option<String>,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fn lines(items: &[impl ToString]) -> String {
            items
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join("\n")
        }
        match self {
            Self::File { file, problem } => write!(f, "{file}: {problem}"),
            Self::Duplicate(symbols) => f.write_str(&lines(symbols)),
            Self::Undefined(symbols) => f.write_str(&lines(symbols)),
            Self::Program(problem) => f.write_str(problem),
        }
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Duplicate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "duplicate symbol `{}`, defined in {} and in {}",
            self.symbol, self.first.file, self.second.file
        )
    }
}

impl fmt::Display for Undefined {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "undefined symbol `{}`, used ", self.symbol)?;
        if let Some(user) = &self.user {
            write!(f, "by `{user}` ")?;
        }
        write!(f, "in {}", self.origin.file)
    }
}

/// What is wrong with an object for the target `own`, when an earlier one is for another.
pub(crate) fn mix_of_targets(own: Target, earlier: &Origin, other: Target) -> String {
    let earlier = &earlier.file;
    format!("it is for {own}, but {earlier} is for {other}; all inputs must be for one target")
}

/// A name from an input, made safe to print.
pub(crate) fn printable(name: &[u8]) -> String {
    String::from_utf8_lossy(name).replace(char::is_control, "\u{fffd}")
}
