//! A static linker for i386 ELF. It turns objects and archives into an executable, in memory, and knows no language.
//!
//! [`link`] lists the phases. Each has a module, and only borrows what the earlier ones made.
//! The same inputs always give the same bytes.

mod archive;
mod eh_frame;
mod error;
mod files;
mod gc;
mod got_plt;
mod layout;
mod linker_symbols;
mod map;
mod program;
mod relocatable;
mod relocate;
mod resolve;
mod symbol_table;
mod write;

pub use error::{Duplicate, Error, Origin, Undefined};
pub use files::{Contents, find_library, system_folders};

/// An object or an archive.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// What messages call it.
    pub name: &'a str,
    pub bytes: &'a [u8],
    /// Whether it is a part of the platform, such as the C library. Its definitions yield to the program's, but its
    /// own references do not see those that have protected visibility: a program may use any name for these.
    pub system: bool,
}

pub struct Options<'a> {
    /// The symbol at which the program starts.
    pub entry: &'a str,
    /// The names of loaded sections that only describe code. They keep none alive, and hold 0 for what is dropped.
    pub annotations: &'a [&'a str],
    /// Whether to describe the layout in [`Executable::map`].
    pub map: bool,
}

pub struct Executable {
    pub bytes: Vec<u8>,
    pub map: Option<String>,
}

/// Links all the objects, and the members of archives that they need. Archives may come in any order.
pub fn link(inputs: &[Input], options: &Options) -> Result<Executable, Error> {
    let program = resolve::resolve(inputs, options)?;
    let live = gc::live_sections(&program)?;
    let got_plt = got_plt::GotPlt::new(&program, &live);
    let layout = layout::Layout::new(&program, &live, &got_plt)?;
    let bytes = write::write(&program, &got_plt, &layout)?;
    Ok(Executable {
        bytes,
        map: options.map.then(|| map::describe(&program, &layout)),
    })
}
