//! The libraries that are built in. Their text is in the folder beside this file, and is read only
//! when one is used.

use std::path::PathBuf;

use crate::library::Library;
use crate::source::{Loader, SourceFile, Span};

pub struct BuiltIn {
    pub name: &'static str,
    pub header: &'static str,
    /// `None` if the functions are native: the runtime library has them.
    pub implementation: Option<&'static str>,
}

macro_rules! library {
    ($name:literal, $implementation:expr) => {
        BuiltIn {
            name: $name,
            header: include_str!(concat!("libraries/", $name, ".h0")),
            implementation: $implementation,
        }
    };
}

pub static ALL: [BuiltIn; 10] = [
    library!("conio", None),
    library!("string", None),
    library!("parse", None),
    library!("file", None),
    library!("args", None),
    library!("util", Some(include_str!("libraries/util.c0"))),
    library!("rand", Some(include_str!("libraries/rand.c0"))),
    library!("img", None),
    library!("fpt", None),
    library!("dub", None),
];

/// A function of a built-in library.
#[derive(Clone, Copy)]
pub struct Function {
    pub name: &'static str,
    pub library: &'static str,
    pub declaration: &'static str,
    pub description: Option<&'static str>,
}

/// The functions that take a format. No header can declare them.
pub const FORMATTERS: [Function; 2] = [
    Function {
        name: "printf",
        library: "conio",
        declaration: "void printf(string format, ...)",
        description: Some("prints a literal, with a value for each `%d`, `%s` and `%c`"),
    },
    Function {
        name: "format",
        library: "string",
        declaration: "string format(string format, ...)",
        description: Some("gives a literal, with a value for each `%d`, `%s` and `%c`"),
    },
];

pub fn by_name(name: &str) -> Option<&'static BuiltIn> {
    ALL.iter().find(|library| library.name == name)
}

/// Whether a library of this name is built in, or has its header in one of the folders.
pub fn is_library(name: &str, folders: &[PathBuf], loader: &dyn Loader) -> bool {
    let has_header = |folder: &PathBuf| loader.is_file(&folder.join(format!("{name}.h0")));
    by_name(name).is_some() || folders.iter().any(has_header)
}

/// The functions of all the libraries. This is for advice, and so goes by the look of the headers.
pub fn functions() -> impl Iterator<Item = Function> {
    let declared = ALL.iter().flat_map(|library| {
        library
            .header
            .lines()
            .filter_map(|line| declared_by(line, library.name))
    });
    FORMATTERS.into_iter().chain(declared)
}

fn declared_by(line: &'static str, library: &'static str) -> Option<Function> {
    if !line.starts_with(char::is_alphabetic) {
        return None;
    }
    let name = line.split_once('(')?.0.rsplit(' ').next()?;
    let native = Library::native(library).and_then(|library| library.by_name(name));
    Some(Function {
        name,
        library,
        declaration: &line[..=line.find(')')?],
        description: native.map(|function| function.description),
    })
}

/// The library that has this function.
pub fn with_function(name: &str) -> Option<&'static str> {
    Some(functions().find(|function| function.name == name)?.library)
}

pub fn names() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|library| library.name)
}

/// Where a `#use` line can be added to a file.
pub fn place_for_use(file: &SourceFile) -> Span {
    // A `//test` directive must stay on the first line.
    let has_directive = file.text().starts_with("//test") && file.text().contains('\n');
    file.line_span(1 + u32::from(has_directive)).before()
}

/// As [`with_function`], for a typedef.
pub fn with_type(name: &str) -> Option<&'static str> {
    let ending = format!(" {name};");
    let declares = |line: &str| line.starts_with("typedef") && line.ends_with(&ending);
    Some(
        ALL.iter()
            .find(|library| library.header.lines().any(declares))?
            .name,
    )
}
