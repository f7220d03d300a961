//! Giving assembly text to the assembler, with the files that it includes.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use l3_asm::TextError;
use l3_link::Contents;

use super::{Log, Reported};
use crate::options::Options;
use crate::source::{Diagnostic, Severity, Source, Span};

/// Makes an object, and adds to `included` each file that `.include` or `.incbin` has read.
pub fn assemble(
    source: &Source,
    options: &Options,
    included: &mut Vec<PathBuf>,
    log: &mut Log,
) -> Result<Vec<u8>> {
    let text = source.text();
    let path = source.main().path().unwrap_or(Path::new(""));
    let mut load = |name: &Path| -> io::Result<Vec<u8>> {
        let file = find_included(name, path, &options.include_folders);
        // A pipe or a device may never end.
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let contents = Contents::open(&file)?;
        included.push(file);
        Ok(contents.to_vec())
    };
    let outcome = check_preprocessed(path, text)
        .and_then(|()| l3_asm::assemble_with(options.target.into(), text.as_bytes(), &mut load));
    match outcome {
        Ok(assembled) => {
            if !options.no_warnings {
                for warning in assembled
                    .warnings
                    .into_iter()
                    .take(Severity::Warning.max_shown())
                {
                    log.report(
                        source,
                        &Diagnostic::warning(span_of(&warning, text), warning.message),
                    );
                }
            }
            Ok(assembled.object)
        }
        Err(error) => {
            log.report(
                source,
                &Diagnostic::error(span_of(&error, text), error.message),
            );
            Err(Reported.into())
        }
    }
}

/// gcc runs the C preprocessor on a file whose name ends in a capital S, and we have none.
fn check_preprocessed(path: &Path, text: &str) -> Result<(), TextError> {
    if path.extension() == Some("S".as_ref()) {
        l3_asm::check_preprocessed(text.as_bytes())
    } else {
        Ok(())
    }
}

/// In the working folder and then in `folders`, as GNU as has it, or else beside the text.
fn find_included(name: &Path, text: &Path, folders: &[PathBuf]) -> PathBuf {
    let folders = folders.iter().map(PathBuf::as_path).chain(text.parent());
    let mut candidates =
        std::iter::once(name.to_owned()).chain(folders.map(|folder| folder.join(name)));
    candidates
        .find(|file| file.exists())
        .unwrap_or_else(|| name.to_owned())
}

fn span_of(error: &TextError, text: &str) -> Span {
    Span::new(
        text.floor_char_boundary(error.span.start),
        text.floor_char_boundary(error.span.end),
    )
}
