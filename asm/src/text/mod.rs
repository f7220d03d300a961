//! The assembler for AT&T text, in GNU as's dialect. docs/assembler.md lists what it takes.
//!
//! It reads the text once, and encodes each statement as it goes; `input` splices in the macros
//! and included files. A value that is not known yet becomes an anonymous symbol, and leaves a
//! field of zeros with a fixup. After the last statement, `finish` lays out the sections, `resolve`
//! evaluates the symbols, and `fixup` fills in each field or makes a relocation for it. Only
//! if a size had to be guessed is the text read again (`guess`).

mod assembler;
mod cursor;
mod debug_state;
mod directive;
mod expression;
mod fault;
mod field;
mod finish;
mod fixup;
mod guess;
mod input;
mod instruction;
mod macros;
mod modifier;
mod operator;
mod resolve;
mod sections;
mod statement;
mod survey;
mod symbols;

use std::io;

use append_only_vec::AppendOnlyVec;

use crate::Mode;
use assembler::{Assembler, Tolerated};
pub use fault::TextError;
use guess::Guesses;
use input::Input;
pub use input::Loader;
pub use survey::{check_preprocessed, mode_of_text};

#[derive(Clone, Debug)]
pub struct Assembled {
    /// A relocatable ELF file.
    pub object: Vec<u8>,
    pub warnings: Vec<TextError>,
}

/// As [`assemble_for`], for i386. It passes over oddities that change nothing, such as
/// `jmpl label`.
pub fn assemble(text: &[u8]) -> Result<Vec<u8>, TextError> {
    assemble_alone(Mode::Bits32, text, Tolerated::Ignore)
}

/// As [`assemble_with`], for a text that includes no file. A warning counts as an error.
pub fn assemble_for(mode: Mode, text: &[u8]) -> Result<Vec<u8>, TextError> {
    assemble_alone(mode, text, Tolerated::Warn)
}

fn assemble_alone(mode: Mode, text: &[u8], tolerated: Tolerated) -> Result<Vec<u8>, TextError> {
    let mut refuse = |_: &_| Err(io::Error::other("no files can be read here"));
    let Assembled { object, warnings } = run(mode, text, &mut refuse, tolerated)?;
    match warnings.into_iter().next() {
        Some(warning) => Err(warning),
        None => Ok(object),
    }
}

/// Turns assembly text into an object file, or gives its first error.
///
/// `load` is called once for each file that `.include` or `.incbin` names, with the name as it is
/// written.
pub fn assemble_with(mode: Mode, text: &[u8], load: &mut Loader) -> Result<Assembled, TextError> {
    run(mode, text, load, Tolerated::Warn)
}

fn run(
    mode: Mode,
    text: &[u8],
    load: &mut Loader,
    tolerated: Tolerated,
) -> Result<Assembled, TextError> {
    survey::check_stated_mode(mode, text)?;
    let store = AppendOnlyVec::new();
    let mut load = |path: &_| load(path);
    let mut input = Input::new(text, &store, &mut load);
    let mut guesses = Guesses::default();
    loop {
        let mut assembler = Assembler::new(mode, text, input, guesses, tolerated);
        let object = assembler.statements().and_then(|()| assembler.finish());
        (input, guesses) = (assembler.input, assembler.guesses);
        if let Some(object) = object.map_err(|fault| input.explain(fault))? {
            let warnings = assembler
                .warnings
                .into_iter()
                .map(|fault| input.explain(fault))
                .collect();
            return Ok(Assembled { object, warnings });
        }
    }
}
