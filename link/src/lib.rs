//! A static linker for i386 ELF. It turns objects and archives into an executable, in memory, and
//! knows no source language. The same inputs always give the same bytes.
//!
//! [`link`] lists the phases. Each only borrows what the earlier ones made.
//!
//! | Phase | Modules | Makes |
//! |---|---|---|
//! | Symbol resolution | `resolve`, over `archive` and `relocatable` | the `Program` |
//! | Section GC | `gc`, `undefined` | the list of live sections |
//! | Relocation scan | `got_plt` | the entries of the GOT and the PLT |
//! | Layout | `layout` | addresses, file offsets and segments |
//! | Writing | `write`, over `relocate`, `eh_frame` and `symbol_table` | the bytes |

#![deny(unsafe_code)]

mod archive;
mod eh_frame;
mod error;
#[allow(unsafe_code, reason = "it maps files into memory")]
mod files;
mod gc;
mod got_plt;
mod init_array;
mod input;
mod layout;
mod linker_symbols;
mod map;
mod program;
mod relocatable;
mod relocate;
mod resolve;
mod section_names;
mod symbol_table;
mod undefined;
mod write;

pub use error::{Duplicate, Error, Origin, Undefined};
pub use files::{Contents, find_library, system_folders};
pub use input::Input;

pub struct Options<'a> {
    /// The symbol at which the program starts.
    pub entry: &'a str,
    /// The names of loaded sections that only describe code. They keep no code alive, and their
    /// references to dropped code become 0.
    pub annotations: &'a [&'a str],
    /// Whether to describe the layout in [`Executable::map`].
    pub map: bool,
}

pub struct Executable {
    pub bytes: Vec<u8>,
    pub map: Option<String>,
}

/// Links all the objects, and the archive members that they need. Archives may come in any order.
pub fn link(inputs: &[Input], options: &Options) -> Result<Executable, Error> {
    let program = resolve::resolve(inputs, options.entry, options.annotations)?;
    let live = gc::live_sections(&program)?;
    let got_plt = got_plt::GotPlt::scan(&program, &live);

    let mut synthetic = Vec::from(got_plt.output_sections());
    synthetic.push(eh_frame::header_section(&program, &live));
    let layout = layout::Layout::new(&program, &live, synthetic)?;

    let bytes = write::write(&program, &got_plt, &layout)?;
    let map = options.map.then(|| map::describe(&program, &layout));
    Ok(Executable { bytes, map })
}
