//! A static linker for i386 and x86-64 ELF. It turns objects and archives into an executable, in
//! memory, and knows no source language. The same inputs always give the same bytes.
//!
//! [`link_for`] links for a [`Target`], and [`link`] for i386. [`Target::of_inputs`] tells which
//! target some inputs are for, and [`Target::system_folders`] where the system keeps its libraries.
//! [`expand`] turns a thin archive, or a script such as glibc's `libm.a`, into inputs.
//!
//! It takes what gcc and clang emit: position-independent code, x86-64's small, medium and large
//! code models, every TLS model, indirect functions, constructors, COMDAT groups, unwind tables and
//! DWARF. The executable has a fixed address, and is at most 1 GiB, not counting zeroed data.
//!
//! # Phases
//!
//! Each phase only borrows what the earlier ones made. All are shared by the targets: addresses
//! have 64 bits throughout, and what differs is in `arch`.
//!
//! | Phase | Modules | Makes |
//! |---|---|---|
//! | Symbol resolution | `resolve`, over `archive` and `relocatable` | the `Program` |
//! | Section GC | `gc`, `undefined` | the list of live sections |
//! | Relocation scan | `got_plt` | the entries of the GOT and the PLT |
//! | Layout | `layout` | addresses, file offsets and segments |
//! | Writing | `write`, over `relocate`, `eh_frame` and `symbol_table` | the bytes |

#![deny(unsafe_code)]

mod arch;
mod archive;
mod detect;
mod eh_frame;
mod error;
#[allow(unsafe_code, reason = "it maps files into memory")]
mod files;
mod gc;
mod got_plt;
mod init_array;
mod init_fini;
mod input;
mod layout;
mod linker_symbols;
mod map;
mod program;
mod relocatable;
mod relocate;
mod relocation;
mod resolve;
mod section_names;
mod symbol_table;
mod undefined;
mod version;
mod warnings;
mod write;

pub use arch::Target;
pub use error::{Duplicate, Error, Origin, Undefined};
pub use files::{Contents, Expansion, expand, find_library, system_folders};
pub use input::Input;

use relocatable::Expectation;

pub struct Options<'a> {
    /// The symbol at which the program starts.
    pub entry: &'a str,
    /// The names of loaded sections that only describe code. They keep no code alive, and their
    /// references to dropped code become 0.
    pub annotations: &'a [&'a str],
    /// Whether to describe the layout in [`Output::map`].
    pub map: bool,
}

/// What [`link`] gives.
pub struct Executable {
    pub bytes: Vec<u8>,
    pub map: Option<String>,
}

/// What [`link_for`] gives.
#[non_exhaustive]
pub struct Output {
    pub bytes: Vec<u8>,
    pub map: Option<String>,
    /// What the libraries have to say about the functions that are used.
    pub warnings: Vec<String>,
}

/// Links for i386, as [`link_for`] does, except that any 64-bit object is simply refused.
pub fn link(inputs: &[Input], options: &Options) -> Result<Executable, Error> {
    let expectation = Expectation {
        target: Target::I386,
        precedent: None,
    };
    let Output { bytes, map, .. } = run_phases(&expectation, inputs, options)?;
    Ok(Executable { bytes, map })
}

/// Links all the objects, and the archive members that they need. Archives may come in any order.
/// A mix of targets among the inputs is an error that names a file of each.
pub fn link_for(target: Target, inputs: &[Input], options: &Options) -> Result<Output, Error> {
    let precedent = match detect::shared_target(inputs)? {
        Some((shared, first)) if shared == target => Some(first),
        _ => None,
    };
    run_phases(&Expectation { target, precedent }, inputs, options)
}

fn run_phases(
    expectation: &Expectation,
    inputs: &[Input],
    options: &Options,
) -> Result<Output, Error> {
    let program = resolve::resolve(expectation, inputs, options.entry, options.annotations)?;
    if let Some(bytes) = &init_fini::stand_in(&program) {
        let stand_in = Input {
            name: "crti",
            bytes,
            system: true,
        };
        return run_phases(expectation, &[inputs, &[stand_in]].concat(), options);
    }
    let live = gc::live_sections(&program)?;
    let got_plt = got_plt::GotPlt::scan(&program, &live);

    let mut synthetic = Vec::from(got_plt.output_sections());
    synthetic.push(eh_frame::header_section(&program, &live));
    let layout = layout::Layout::new(&program, &live, synthetic)?;

    let bytes = write::write(&program, &got_plt, &layout)?;
    let map = options.map.then(|| map::describe(&program, &layout));
    let warnings = warnings::find(&program, &live);
    Ok(Output {
        bytes,
        map,
        warnings,
    })
}
