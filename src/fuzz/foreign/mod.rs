//! The C functions that random programs call: one fixed library, `helpers.c`, which is compiled
//! once for a run.
//!
//! The machine cannot call C, so each function has a *model*: a definition in the calling language
//! that behaves the same. It takes the place of the declaration, on the same line.

use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::case::TextFile;
use crate::front::Language;
use crate::target::Target;

const SOURCE: &str = "helpers.c";
pub const OBJECT: &str = "helpers.o";
pub const C0_HEADER: &str = "helpers.h0";

/// `c_table` gives the ints from 1 to this, in read-only memory.
pub const TABLE_LENGTH: i128 = 32;

struct Function {
    declaration: String,
    model: String,
}

/// Each is a function's header, and the body of its model.
const L3_FUNCTIONS: &[(&str, &str)] = &[
    ("bool c_truth(x : int)", "return x != 0;"),
    ("void c_set_truth(p : bool*, x : int)", "*p = x != 0;"),
    (
        "void c_fill(p : r0*, x : int)",
        "p->f0 = x != 0; p->f1 = x; p->f2 = x / 2 != 0;",
    ),
    (
        "r0* c_record(x : int)",
        "var p : r0*; p = alloc(1, r0); c_fill(p, x); return p;",
    ),
    (
        "int* c_cell(x : int)",
        "var p : int*; p = alloc(1, int); *p = x; return p;",
    ),
    ("int* c_same(p : int*)", "return p;"),
    (
        "int* c_table()",
        "var t : int*; var i : int; t = alloc(32, int); \
         for (i = 0; i < 32; i += 1) t[i] = i + 1; return t;",
    ),
    ("void c_keep(shelf : int**, p : int*)", "*shelf = p;"),
    ("void c_bump(shelf : int**)", "*(*shelf) += 1;"),
    ("int* c_take(shelf : int**)", "return *shelf;"),
    (
        "int c_call_back(x : int, p : int*)",
        "*p += 1; x = callback(x != 0, p); *p += x; return x;",
    ),
];

const C0_FUNCTIONS: &[(&str, &str)] = &[
    ("bool c_truth(int x)", "return x != 0;"),
    ("void c_set_truth(bool* p, int x)", "*p = x != 0;"),
    (
        "void c_fill(struct r0* p, int x)",
        "p->f0 = x != 0; p->f1 = x; p->f2 = x / 2 != 0;",
    ),
    (
        "struct r0* c_record(int x)",
        "struct r0* p = alloc(struct r0); c_fill(p, x); return p;",
    ),
    (
        "int* c_cell(int x)",
        "int* p = alloc(int); *p = x; return p;",
    ),
    ("int* c_same(int* p)", "return p;"),
    (
        "int[] c_table()",
        "int[] t = alloc_array(int, 32); for (int i = 0; i < 32; i++) t[i] = i + 1; return t;",
    ),
    ("void c_keep(int** shelf, int* p)", "*shelf = p;"),
    ("void c_bump(int** shelf)", "**shelf += 1;"),
    ("int* c_take(int** shelf)", "return *shelf;"),
];

const PREV_FUNCTIONS: &[(&str, &str)] = &[
    ("c_truth(x : int) : bool", "x != 0"),
    (
        "c_set_truth(p : ptr bool, x : int) : void",
        "{ @p = x != 0 : none }",
    ),
    (
        "c_letter(x : int) : char",
        // Only a library function can give the machine a char that no literal has.
        "{ none : abs(x % 300) where fun abs(n : int) : char }",
    ),
    (
        "c_set_letter(p : ptr char, x : int) : void",
        "{ @p = c_letter(x) : none }",
    ),
    (
        "c_fill(p : ptr r0, x : int) : void",
        "{ (@p).f0 = x != 0; (@p).f1 = x; (@p).f2 = c_letter(x) : none }",
    ),
    (
        "c_record(x : int) : ptr r0",
        "{ p = new r0; c_fill(p, x) : p where var p : ptr r0 }",
    ),
    (
        "c_cell(x : int) : ptr int",
        "{ p = new int; @p = x : p where var p : ptr int }",
    ),
    ("c_same(p : ptr int) : ptr int", "p"),
    (
        "c_table() : ptr arr[32] int",
        "{ while i < 32 do t[i] = i + 1; i = i + 1 end \
         : $t where var t : arr[32] int; var i : int }",
    ),
    (
        "c_keep(shelf : ptr ptr int, p : ptr int) : void",
        "{ @shelf = p : none }",
    ),
    (
        "c_bump(shelf : ptr ptr int) : void",
        "{ @@shelf = @@shelf + 1 : none }",
    ),
    ("c_take(shelf : ptr ptr int) : ptr int", "@shelf"),
];

/// PREV cannot make a `ptr void` other than `null`. So a function that gives one is declared
/// together with the function that casts its result, and only that has a model.
const PREV_CASTS: &[(&str, &str)] = &[
    (
        "; fun c_void_cell(x : int) : ptr void; fun cast_cell(x : int) : ptr int = \
         [ptr int]c_void_cell(x)",
        "; fun cast_cell(x : int) : ptr int = c_cell(x)",
    ),
    (
        "; fun c_void_same(p : ptr int) : ptr void; fun cast_same(p : ptr int) : ptr int = \
         { v = c_void_same(p) : [ptr int]v where var v : ptr void }",
        "; fun cast_same(p : ptr int) : ptr int = p",
    ),
];

fn functions(language: Language) -> Vec<Function> {
    let mut functions = Vec::new();
    let mut add = |declaration, model| functions.push(Function { declaration, model });
    match language {
        Language::L3 => {
            for (header, body) in L3_FUNCTIONS {
                add(
                    format!("{header} foreign"),
                    format!("{header} {{ {body} }}"),
                );
            }
        }
        Language::L4 | Language::C0 | Language::C1 => {
            for (header, body) in C0_FUNCTIONS {
                add(format!("{header};"), format!("{header} {{ {body} }}"));
            }
        }
        Language::Prev => {
            for (header, body) in PREV_FUNCTIONS {
                add(
                    format!("; fun {header}"),
                    format!("; fun {header} = {body}"),
                );
            }
            for &(declaration, model) in PREV_CASTS {
                add(declaration.into(), model.into());
            }
        }
        Language::TinyC => {}
    }
    functions
}

/// The lines with which a program declares the functions. They use its record `r0`.
pub fn declarations(language: Language) -> Vec<String> {
    functions(language)
        .into_iter()
        .map(|function| function.declaration)
        .collect()
}

pub fn with_models(text: &str, language: Language) -> String {
    let functions = functions(language);
    let mut modelled = String::new();
    for line in text.lines() {
        let declared = functions
            .iter()
            .find(|function| function.declaration == line.trim());
        modelled += declared.map_or(line, |function| &function.model);
        modelled.push('\n');
    }
    modelled
}

pub fn source() -> TextFile {
    TextFile::new(SOURCE, include_str!("helpers.c"))
}

/// It replaces C0's built-in header, so it repeats that.
pub fn c0_header() -> TextFile {
    let built_in = concat!(
        include_str!("../../front/c0/libraries/fpt.h0"),
        include_str!("../../front/c0/libraries/dub.h0")
    );
    let declared = declarations(Language::C0).join("\n");
    TextFile::new(C0_HEADER, format!("{built_in}{declared}\n"))
}

/// The arguments with which gcc makes `OBJECT`.
pub fn gcc_arguments(language: Language, target: Target) -> [String; 6] {
    let width = format!("-m{}", 8 * target.word_bytes());
    let define = format!("-D{language:?}").to_uppercase();
    [&width, "-O1", "-fno-pic", &define, "-c", SOURCE].map(String::from)
}

pub fn compile(language: Language, target: Target) -> Result<Vec<u8>> {
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    std::fs::write(folder.path().join(SOURCE), source().bytes)?;
    let mut gcc = Command::new("gcc");
    gcc.args(gcc_arguments(language, target))
        .current_dir(&folder);
    let output = gcc.output().context("cannot run gcc")?;
    let stderr = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "gcc fails for {target}: {}",
        stderr.lines().next().unwrap_or_default()
    );
    Ok(std::fs::read(folder.path().join(OBJECT))?)
}
