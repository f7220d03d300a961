//! The i386 back end: selection, register allocation, then frames and assembly.

mod allocate;
mod code;
mod emit;
mod frame;
mod names;
mod register;
mod select;
mod statics;

use anyhow::{Context, Result};
use l3_asm::{Label, Section};

use crate::ssa::{External, ExternalId, FuncId, Function, Slot};
use crate::support::Arena;
use crate::timings::Timings;
pub use names::{Names, SymbolTable};
pub use statics::{data_sections, source_sections, table_section};

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether to spend bytes on speed.
    pub optimise: bool,
    /// Whether to mark source lines.
    pub lines: bool,
    /// Whether to describe the frame, for unwinding.
    pub unwinding: bool,
    /// Whether to check the register allocation.
    pub verify: bool,
}

pub struct Generated {
    pub text: Section,
    /// The entries of its jump tables, for [`table_section`].
    pub table: Vec<Label>,
    /// Where each slot in use lies, from the address just above the return address.
    pub slots: Arena<Slot, Option<i32>>,
}

pub fn generate(
    id: FuncId,
    function: &Function,
    externals: &Arena<ExternalId, External>,
    names: &Names,
    options: Options,
    timings: &Timings,
) -> Result<Generated> {
    let mut code = timings.time("select instructions", || {
        select::select(function, externals, names)
    });
    let allocation = timings.time("allocate registers", || allocate::allocate(&mut code));
    if options.verify {
        allocate::check(&code, &allocation).with_context(|| {
            format!(
                "internal error: bad register allocation in {}",
                function.name
            )
        })?;
    }
    let frame = frame::Frame::new(function, &code, &allocation)?;
    let (items, table) = timings.time("emit", || {
        emit::emit(
            id,
            &code,
            &allocation,
            &frame,
            names,
            &function.positions,
            options,
        )
    });
    Ok(Generated {
        text: statics::text_section(&function.name, items),
        table,
        slots: frame.slots_from_above(),
    })
}
