//! The one table of the runtime library's functions, for the checkers, the optimiser, the machine
//! and the manual.
//!
//! `table` has the rows, `signature` compares a program's own declaration with a row, and
//! `spelling` writes a row as a declaration. The functions themselves are in `runtime/c`, and again
//! in `machine::runtime`.
//!
//! A row describes the runtime's own function. Those are weak symbols, so another file of the
//! program may define the same symbol, and the row then says nothing about the call.

mod signature;
mod spelling;
mod table;
#[cfg(test)]
mod tests;

pub use signature::Unusable;
pub use spelling::Syntax;

/// A function of the runtime library. None of them calls back into the program, except that a
/// failure is reported through `_l3_error` and that `exit` runs C's destructors. Neither of those
/// returns to the caller.
#[derive(Debug, PartialEq, Eq)]
pub struct Function {
    /// As a source spells it. Two libraries may use one name.
    pub name: &'static str,
    /// What the linker calls it. No two functions share one.
    pub symbol: &'static str,
    pub library: Library,
    pub parameters: &'static [Parameter],
    pub result: Type,
    pub effect: Effect,
    /// Whether it can end the program with a run-time error, so that its caller must first set
    /// `l3.call_site`.
    pub can_fail: bool,
    /// One line, which continues a sentence that starts with the function's name.
    pub description: &'static str,
}

/// A parameter's name and type.
pub type Parameter = (&'static str, Type);

/// A group of functions that a language offers together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    /// Input, output, utilities and graphics, which an L3 program declares `foreign`.
    L3,
    /// The three functions that a PREV program declares without a body.
    Prev,
    /// C0's single-precision numbers, with `print_int` and `print_hex`.
    Fpt,
    /// C0's double-precision numbers.
    Dub,
    /// C0's `<conio>`: the standard input and output.
    Conio,
    /// C0's `<string>`.
    String,
    /// C0's `<parse>`: values from strings.
    Parse,
    /// C0's `<file>`: reading text files.
    File,
    /// C0's `<args>`: the command line.
    Args,
    /// C0's `<img>`: pictures and PNG files.
    Img,
    /// What C0's `error` and failed contracts are translated into. No source can name these.
    C0Support,
    /// What the runtime offers to C code: `_alloc`, `_l3_error` and a little of the C library.
    C,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Void,
    Bool,
    /// A code from 0 to 127, or any byte of a C0 string.
    Char,
    /// 32 bits.
    Int,
    /// 64 bits: PREV's `int`.
    Long,
    /// The bits of an IEEE single, in an int.
    Fpt,
    /// The bits of an IEEE double, in a wide pointer.
    Dub,
    /// C's `void *`, which no source language has.
    Address,
    /// C0's `string`.
    String,
    /// C0's `T*`.
    Pointer(&'static Type),
    /// C0's `T[]`.
    Array(&'static Type),
    /// A pointer to C0's `struct NAME`, which its header calls `NAME_t`.
    Handle(&'static str),
}

/// What a call does besides giving its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing, and the result depends only on the arguments.
    Pure,
    /// Uses state that only the library can reach, such as the canvas or the random seed.
    State,
    /// Uses the outside world: streams, files, the clock or the command line.
    InputOutput,
    /// Allocates, or reads or writes memory through an address. It may do input or output too.
    Memory,
    /// Ends the program, and so never returns.
    Exit,
}

/// Every function, library by library.
pub fn all() -> impl Iterator<Item = &'static Function> + Clone {
    table::LIBRARIES.iter().copied().flatten()
}

pub fn by_symbol(symbol: &str) -> Option<&'static Function> {
    all().find(|function| function.symbol == symbol)
}

impl Library {
    /// The library that C0's `#use <name>` loads, if its functions are the runtime's and not
    /// written in C0.
    pub fn native(name: &str) -> Option<Self> {
        match name {
            "conio" => Some(Self::Conio),
            "string" => Some(Self::String),
            "parse" => Some(Self::Parse),
            "file" => Some(Self::File),
            "args" => Some(Self::Args),
            "img" => Some(Self::Img),
            "fpt" => Some(Self::Fpt),
            "dub" => Some(Self::Dub),
            _ => None,
        }
    }

    pub fn functions(self) -> impl Iterator<Item = &'static Function> + Clone {
        all().filter(move |function| function.library == self)
    }

    pub fn by_name(self, name: &str) -> Option<&'static Function> {
        self.functions().find(|function| function.name == name)
    }
}

impl Function {
    /// Whether a call may be dropped if its result is unused, or shared with another that has the
    /// same arguments.
    pub fn is_pure(&self) -> bool {
        self.effect == Effect::Pure && !self.can_fail
    }
}
