//! Which header an L4 file has: the one given, the one beside it, or a built-in one.

use std::path::Path;

use anyhow::Result;

use crate::front::language::extension;
use crate::source::{Diagnostic, Loader, Source, SourceFile, Span};

const BUILT_IN_NAME: &str = "<built-in header>";
const LEVEL_3: &str = include_str!("libraries/fpt.h0");
const LEVEL_4: &str = concat!(
    include_str!("libraries/fpt.h0"),
    include_str!("libraries/dub.h0")
);

/// Adds the header of the main file to `source`.
pub fn load_header<'a>(
    source: &'a Source,
    given: Option<&Path>,
    loader: &dyn Loader,
) -> Result<&'a SourceFile> {
    if let Some(path) = given {
        return source.add_file(loader, path);
    }
    let main = Path::new(source.name());
    let built_in = match extension(main).as_str() {
        "l1" | "l2" => return source.add_text(BUILT_IN_NAME.to_owned(), String::new()),
        "l3" => LEVEL_3,
        _ => LEVEL_4,
    };
    for ending in ["h0", "H0"] {
        let beside = main.with_extension(ending);
        if loader.is_file(&beside) {
            return source.add_file(loader, &beside);
        }
    }
    source.add_text(BUILT_IN_NAME.to_owned(), built_in.to_owned())
}

/// Adds to `error` where its name was `first` declared, and says so if that is in the `header`.
pub(super) fn first_declared(error: Diagnostic, first: Span, header: Span) -> Diagnostic {
    let is_from_header = header.contains(first) && !header.contains(error.span);
    error
        .related(first, "first declared here")
        .maybe_help(is_from_header.then_some("the header declares it"))
}
