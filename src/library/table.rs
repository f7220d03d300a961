//! The rows. To add a function, see the end of docs/runtime-interface.md.

use super::Effect::{Exit, InputOutput, Memory, Pure, State};
use super::Type::{Address, Array, Bool, Char, Dub, Fpt, Handle, Int, Long, Pointer, String, Void};
use super::{Effect, Function, Library, Parameter, Type};

pub static LIBRARIES: &[&[Function]] = &[
    L3, PREV, FPT, DUB, CONIO, STRING, PARSE, FILE, ARGS, IMG, C0_SUPPORT, C,
];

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

/// As [`row`], for a function whose symbol is its name after `c0.`.
const fn c0_row(
    symbol: &'static str,
    parameters: &'static [Parameter],
    result: Type,
    effect: Effect,
    description: &'static str,
) -> Function {
    let (_, name) = symbol.split_at("c0.".len());
    row(name, parameters, result, effect, description).with_symbol(symbol)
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
        "shows the canvas in the window, or else writes it as a PNG and draws it on a terminal").fallible(),
    row("gfx_key", &[], Int, InputOutput,
        "gives the last key pressed in the window since the call before, or 0").fallible(),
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

const FILE_T: Type = Handle("file");
const IMAGE_T: Type = Handle("image");

#[rustfmt::skip]
const CONIO: &[Function] = &library(Library::Conio, [
    c0_row("c0.print", &[("s", String)], Void, InputOutput, "prints a string"),
    c0_row("c0.println", &[("s", String)], Void, InputOutput, "prints a string and a newline"),
    c0_row("c0.printint", &[("i", Int)], Void, InputOutput, "prints a decimal"),
    c0_row("c0.printbool", &[("b", Bool)], Void, InputOutput, "prints `true` or `false`"),
    c0_row("c0.printchar", &[("c", Char)], Void, InputOutput, "prints a character"),
    c0_row("c0.flush", &[], Void, InputOutput, "writes the output that is waiting"),
    c0_row("c0.eof", &[], Bool, InputOutput, "tells whether a read has met the end of the input"),
    c0_row("c0.readline", &[], String, Memory, "reads a line, and drops its end").fallible(),
]);

#[rustfmt::skip]
const STRING: &[Function] = &library(Library::String, [
    c0_row("c0.string_length", &[("s", String)], Int, Pure, "gives the number of characters"),
    c0_row("c0.string_charat", &[("s", String), ("i", Int)], Char, Pure,
        "gives character `i`, counting from 0").fallible(),
    c0_row("c0.string_join", &[("a", String), ("b", String)], String, Memory,
        "gives `a` followed by `b`").fallible(),
    c0_row("c0.string_sub", &[("s", String), ("start", Int), ("end", Int)], String, Memory,
        "gives the characters from `start` up to, but without, `end`").fallible(),
    c0_row("c0.string_equal", &[("a", String), ("b", String)], Bool, Pure,
        "tells whether two strings have the same characters"),
    c0_row("c0.string_compare", &[("a", String), ("b", String)], Int, Pure,
        "gives -1, 0 or 1, as `a` sorts before, with or after `b`"),
    c0_row("c0.string_fromint", &[("i", Int)], String, Memory, "gives a decimal").fallible(),
    c0_row("c0.string_frombool", &[("b", Bool)], String, Pure, "gives `true` or `false`"),
    c0_row("c0.string_fromchar", &[("c", Char)], String, Memory,
        "gives a string of one character").fallible(),
    c0_row("c0.string_tolower", &[("s", String)], String, Memory,
        "turns A to Z into a to z").fallible(),
    c0_row("c0.string_terminated", &[("A", Array(&Char)), ("n", Int)], Bool, Memory,
        "tells whether one of the first `n` characters is NUL").fallible(),
    c0_row("c0.string_to_chararray", &[("s", String)], Array(&Char), Memory,
        "gives the characters, and then NUL").fallible(),
    c0_row("c0.string_from_chararray", &[("A", Array(&Char))], String, Memory,
        "gives the characters before the first NUL").fallible(),
    c0_row("c0.char_ord", &[("c", Char)], Int, Pure, "gives a character's code"),
    c0_row("c0.char_chr", &[("n", Int)], Char, Pure,
        "gives the character with a code from 0 to 127").fallible(),
]);

#[rustfmt::skip]
const PARSE: &[Function] = &library(Library::Parse, [
    c0_row("c0.parse_bool", &[("s", String)], Pointer(&Bool), Memory,
        "reads `true` or `false`, or gives NULL").fallible(),
    c0_row("c0.parse_int", &[("s", String), ("base", Int)], Pointer(&Int), Memory,
        "reads a number, or gives NULL").fallible(),
    c0_row("c0.num_tokens", &[("s", String)], Int, Pure, "counts the words between blanks"),
    c0_row("c0.parse_tokens", &[("s", String)], Array(&String), Memory,
        "gives the words between blanks").fallible(),
    c0_row("c0.int_tokens", &[("s", String), ("base", Int)], Bool, Pure,
        "tells whether every word is a number").fallible(),
    c0_row("c0.parse_ints", &[("s", String), ("base", Int)], Array(&Int), Memory,
        "reads every word as a number").fallible(),
]);

#[rustfmt::skip]
const FILE: &[Function] = &library(Library::File, [
    c0_row("c0.file_read", &[("path", String)], FILE_T, Memory,
        "opens a text file, or gives NULL").fallible(),
    c0_row("c0.file_closed", &[("f", FILE_T)], Bool, Memory,
        "tells whether a file has been closed").fallible(),
    c0_row("c0.file_close", &[("f", FILE_T)], Void, Memory, "closes a file").fallible(),
    c0_row("c0.file_eof", &[("f", FILE_T)], Bool, Memory,
        "tells whether nothing is left to read").fallible(),
    c0_row("c0.file_readline", &[("f", FILE_T)], String, Memory,
        "reads a line, and drops its end").fallible(),
]);

#[rustfmt::skip]
const ARGS: &[Function] = &library(Library::Args, [
    c0_row("c0.args_flag", &[("name", String), ("p", Pointer(&Bool))], Void, Memory,
        "registers an option that stores true").fallible(),
    c0_row("c0.args_int", &[("name", String), ("p", Pointer(&Int))], Void, Memory,
        "registers an option that stores the decimal after it").fallible(),
    c0_row("c0.args_string", &[("name", String), ("p", Pointer(&String))], Void, Memory,
        "registers an option that stores the word after it").fallible(),
    c0_row("c0.args_parse", &[], Handle("args"), Memory,
        "stores the options and gives the other words, or NULL for a bad value").fallible(),
]);

#[rustfmt::skip]
const IMG: &[Function] = &library(Library::Img, [
    c0_row("c0.image_width", &[("image", IMAGE_T)], Int, Memory,
        "gives the pixels in a row").fallible(),
    c0_row("c0.image_height", &[("image", IMAGE_T)], Int, Memory,
        "gives the number of rows").fallible(),
    c0_row("c0.image_create", &[("width", Int), ("height", Int)], IMAGE_T, Memory,
        "gives an image whose pixels are all 0").fallible(),
    c0_row("c0.image_clone", &[("image", IMAGE_T)], IMAGE_T, Memory, "copies an image").fallible(),
    c0_row("c0.image_subimage",
        &[("image", IMAGE_T), ("x", Int), ("y", Int), ("width", Int), ("height", Int)],
        IMAGE_T, Memory, "copies a rectangle, with 0 for what lies outside the image").fallible(),
    c0_row("c0.image_load", &[("path", String)], IMAGE_T, Memory,
        "reads a PNG file, or gives NULL if there is none to read").fallible(),
    c0_row("c0.image_save", &[("image", IMAGE_T), ("path", String)], Void, Memory,
        "writes a PNG file").fallible(),
    c0_row("c0.image_data", &[("image", IMAGE_T)], Array(&Int), Memory,
        "gives the pixels themselves, row by row").fallible(),
]);

#[rustfmt::skip]
const C0_SUPPORT: &[Function] = &library(Library::C0Support, [
    c0_row("c0.error", &[("s", String)], Void, Exit,
        "prints `Error: s` on stderr and ends with status 1"),
    c0_row("c0.contract_failed", &[("message", String)], Void, InputOutput,
        "starts the report of a failed contract, at its caller's line").fallible(),
    c0_row("c0.show_caller", &[("place", String)], Void, InputOutput,
        "adds the place of the call to that report"),
    c0_row("c0.show_int", &[("name", String), ("value", Int)], Void, InputOutput,
        "adds a variable to that report"),
    c0_row("c0.show_bool", &[("name", String), ("value", Bool)], Void, InputOutput,
        "adds a variable to that report"),
    c0_row("c0.show_char", &[("name", String), ("value", Char)], Void, InputOutput,
        "adds a variable to that report"),
    c0_row("c0.show_string", &[("name", String), ("value", String)], Void, InputOutput,
        "adds a variable to that report"),
    c0_row("c0.abort", &[], Void, Exit,
        "ends that report with the call stack, and the program by SIGABRT"),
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
