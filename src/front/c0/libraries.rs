//! The libraries that are built in. Their text is in the folder beside this file, and is read only
//! when one is used.

use std::path::PathBuf;

use crate::source::Loader;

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

/// The functions that take a format, each with the library that brings it. No header can declare
/// them.
pub const FORMATTERS: [(&str, &str); 2] = [("printf", "conio"), ("format", "string")];

pub fn by_name(name: &str) -> Option<&'static BuiltIn> {
    ALL.iter().find(|library| library.name == name)
}

/// Whether a library of this name is built in, or has its header in one of the folders.
pub fn is_library(name: &str, folders: &[PathBuf], loader: &dyn Loader) -> bool {
    let has_header = |folder: &PathBuf| loader.is_file(&folder.join(format!("{name}.h0")));
    by_name(name).is_some() || folders.iter().any(has_header)
}

/// The library that has this function. This is for advice, and so goes by the look of the headers.
pub fn with_function(name: &str) -> Option<&'static str> {
    if let Some(&(_, library)) = FORMATTERS.iter().find(|formatter| formatter.0 == name) {
        return Some(library);
    }
    let declarator = format!(" {name}(");
    with_line(|line| line.starts_with(char::is_alphabetic) && line.contains(&declarator))
}

/// As [`with_function`], for a typedef.
pub fn with_type(name: &str) -> Option<&'static str> {
    let ending = format!(" {name};");
    with_line(|line| line.starts_with("typedef") && line.ends_with(&ending))
}

fn with_line(is_wanted: impl Fn(&str) -> bool) -> Option<&'static str> {
    let found = ALL
        .iter()
        .find(|library| library.header.lines().any(&is_wanted));
    found.map(|library| library.name)
}
