//! The rows. To add a function, see the end of docs/runtime-interface.md.

use super::Effect::{Exit, InputOutput, Memory, Pure, State};
use super::Type::{Address, Bool, Char, Dub, Fpt, Int, Long, Void};
use super::{Effect, Function, Library, Parameter, Type};

pub static LIBRARIES: &[&[Function]] = &[L3, PREV, FPT, DUB, C];

/// A function that cannot fail, and whose symbol is its name. [`library`] then says whose it is.
const fn row(
    name: &'static str,
    parameters: &'static [Parameter],
    result: Type,
    effect: Effect,
    description: &'static str,
) -> Function {
    Function {
        name,
        symbol: name,
        library: Library::C,
        parameters,
        result,
        effect,
        can_fail: false,
        description,
    }
}

impl Function {
    const fn fallible(self) -> Self {
        Self {
            can_fail: true,
            ..self
        }
    }

    const fn with_symbol(self, symbol: &'static str) -> Self {
        Self { symbol, ..self }
    }
}

const fn library<const N: usize>(library: Library, mut rows: [Function; N]) -> [Function; N] {
    let mut index = 0;
    while index < N {
        rows[index].library = library;
        index += 1;
    }
    rows
}

#[rustfmt::skip]
const L3: &[Function] = &library(Library::L3, [
    row("print_int", &[("i", Int)], Void, InputOutput, "prints a decimal, with no newline"),
    row("print_bool", &[("b", Bool)], Void, InputOutput,
        "prints `true` or `false`, with no newline"),
    row("print_char", &[("c", Int)], Void, InputOutput, "prints the low byte of `c`"),
    row("print_newline", &[], Void, InputOutput, "prints a newline"),
    row("print_tab", &[], Void, InputOutput, "prints a tab"),
    row("print_space", &[("n", Int)], Void, InputOutput, "prints `n` spaces"),
    row("print_flush", &[], Void, InputOutput, "writes the output that is waiting"),
    row("read_int", &[], Int, InputOutput,
        "skips white space and reads a decimal with an optional sign").fallible(),
    row("read_char", &[], Int, InputOutput, "reads the next byte, or gives -1 at the end"),
    row("exit", &[("status", Int)], Void, Exit, "flushes and ends the program"),
    row("random_seed", &[("seed", Int)], Void, State, "starts another sequence of random numbers"),
    row("random_int", &[("n", Int)], Int, State,
        "gives a random number from 0 to `n - 1`").fallible(),
    row("time_ms", &[], Int, InputOutput, "gives the milliseconds since its first call"),
    row("sleep_ms", &[("ms", Int)], Void, InputOutput, "flushes and waits"),
    row("arg_count", &[], Int, InputOutput, "gives the number of the program's arguments"),
    row("arg_int", &[("i", Int)], Int, InputOutput,
        "gives argument `i` as a number, counting from 0").fallible(),
    row("gfx_open", &[("w", Int), ("h", Int)], Void, State,
        "starts a black canvas with a white pen").fallible(),
    row("gfx_color", &[("r", Int), ("g", Int), ("b", Int)], Void, State,
        "sets the pen's colour").fallible(),
    row("gfx_clear", &[], Void, State, "fills the canvas with the pen's colour").fallible(),
    row("gfx_point", &[("x", Int), ("y", Int)], Void, State, "draws one pixel").fallible(),
    row("gfx_line", &[("x0", Int), ("y0", Int), ("x1", Int), ("y1", Int)], Void, State,
        "draws a line, with both its ends").fallible(),
    row("gfx_rect", &[("x", Int), ("y", Int), ("w", Int), ("h", Int)], Void, State,
        "outlines `w` by `h` pixels from that corner").fallible(),
    row("gfx_fill_rect", &[("x", Int), ("y", Int), ("w", Int), ("h", Int)], Void, State,
        "fills `w` by `h` pixels from that corner").fallible(),
    row("gfx_circle", &[("x", Int), ("y", Int), ("r", Int)], Void, State,
        "outlines a circle `2r + 1` pixels across").fallible(),
    row("gfx_fill_circle", &[("x", Int), ("y", Int), ("r", Int)], Void, State,
        "fills a circle `2r + 1` pixels across").fallible(),
    row("gfx_fill_triangle",
        &[("x0", Int), ("y0", Int), ("x1", Int), ("y1", Int), ("x2", Int), ("y2", Int)],
        Void, State, "fills a triangle, with its edges").fallible(),
    row("gfx_show", &[], Void, InputOutput,
        "writes the canvas as a PNG, and draws it on a terminal").fallible(),
]);

#[rustfmt::skip]
const PREV: &[Function] = &library(Library::Prev, [
    row("printint", &[("i", Long)], Void, InputOutput, "prints a decimal, with no newline"),
    row("printchar", &[("c", Char)], Void, InputOutput, "prints a character"),
    row("println", &[], Void, InputOutput, "prints a newline"),
]);

#[rustfmt::skip]
const FPT: &[Function] = &library(Library::Fpt, [
    row("fadd", &[("x", Fpt), ("y", Fpt)], Fpt, Pure, "adds"),
    row("fsub", &[("x", Fpt), ("y", Fpt)], Fpt, Pure, "subtracts `y` from `x`"),
    row("fmul", &[("x", Fpt), ("y", Fpt)], Fpt, Pure, "multiplies"),
    row("fdiv", &[("x", Fpt), ("y", Fpt)], Fpt, Pure, "divides `x` by `y`"),
    row("fless", &[("x", Fpt), ("y", Fpt)], Bool, Pure, "tells whether `x` is less than `y`"),
    row("itof", &[("n", Int)], Fpt, Pure, "rounds an int to single precision"),
    row("ftoi", &[("x", Fpt)], Int, Pure, "truncates, or gives the least int if that does not fit"),
    row("print_fpt", &[("x", Fpt)], Void, InputOutput, "prints a line on stderr, as `%g` would"),
    row("print_int", &[("n", Int)], Void, InputOutput,
        "prints a line on stderr, as `%d` would").with_symbol("c0.print_int"),
    row("print_hex", &[("n", Int)], Void, InputOutput,
        "prints a line on stderr, as `0x%08X` would"),
]);

#[rustfmt::skip]
const DUB: &[Function] = &library(Library::Dub, [
    row("dadd", &[("x", Dub), ("y", Dub)], Dub, Pure, "adds"),
    row("dsub", &[("x", Dub), ("y", Dub)], Dub, Pure, "subtracts `y` from `x`"),
    row("dmul", &[("x", Dub), ("y", Dub)], Dub, Pure, "multiplies"),
    row("ddiv", &[("x", Dub), ("y", Dub)], Dub, Pure, "divides `x` by `y`"),
    row("dless", &[("x", Dub), ("y", Dub)], Bool, Pure, "tells whether `x` is less than `y`"),
    row("itod", &[("n", Int)], Dub, Pure, "rounds an int to single precision, and widens it"),
    row("dtoi", &[("x", Dub)], Int, Pure, "truncates, or gives the least int if that does not fit"),
    row("print_dub", &[("x", Dub)], Void, InputOutput, "prints a line on stderr, as `%g` would"),
]);

#[rustfmt::skip]
const C: &[Function] = &library(Library::C, [
    row("_alloc", &[("bytes", Int)], Address, Memory, "gives zeroed, collected memory").fallible(),
    row("_l3_error", &[("file", Address), ("line", Int), ("message", Address)], Void, Exit,
        "reports a run-time error and ends with status 1"),
    row("abort", &[], Void, Exit, "flushes and ends the program by SIGABRT"),
    row("abs", &[("n", Int)], Int, Pure, "gives the absolute value"),
    row("isdigit", &[("c", Int)], Int, Pure, "is not 0 for a decimal digit"),
    row("isalpha", &[("c", Int)], Int, Pure, "is not 0 for an ASCII letter"),
    row("putchar", &[("c", Int)], Int, InputOutput, "prints the low byte of `c`, and gives it"),
    row("getchar", &[], Int, InputOutput, "reads the next byte, or gives -1 at the end"),
    row("puts", &[("text", Address)], Int, Memory, "prints a C string and a newline"),
    row("rand", &[], Int, State, "gives a random number that is not negative"),
    row("srand", &[("seed", Int)], Void, State, "starts another sequence for `rand`"),
    row("malloc", &[("bytes", Int)], Address, Memory, "gives memory that lasts until `free`"),
    row("calloc", &[("count", Int), ("each", Int)], Address, Memory,
        "gives zeroed memory that lasts until `free`"),
    row("free", &[("memory", Address)], Void, Memory, "releases what `malloc` or `calloc` gave"),
    row("memcpy", &[("to", Address), ("from", Address), ("bytes", Int)], Address, Memory,
        "copies between places that do not overlap"),
    row("memmove", &[("to", Address), ("from", Address), ("bytes", Int)], Address, Memory,
        "copies between places that may overlap"),
    row("memset", &[("to", Address), ("byte", Int), ("bytes", Int)], Address, Memory,
        "fills memory with one byte"),
    row("memcmp", &[("a", Address), ("b", Address), ("bytes", Int)], Int, Memory,
        "compares memory byte by byte"),
    row("memchr", &[("memory", Address), ("byte", Int), ("bytes", Int)], Address, Memory,
        "finds the first such byte, or gives null"),
    row("strlen", &[("text", Address)], Int, Memory, "gives the length of a C string"),
]);
