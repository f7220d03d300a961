//! The x86 back end, for both targets. [`generate`] takes one function from SSA to assembly items:
//!
//! ```text
//! SSA -> select -> `Inst`s over virtual registers -> regalloc -> frame -> emit -> items
//! ```
//!
//! `arch` holds all that differs by target. `register` and `inst` describe the machine to the
//! allocator. `names` and `statics` make the symbols and the sections that are not code.

mod arch;
mod emit;
mod frame;
mod inst;
mod names;
mod register;
mod select;
mod statics;
mod table;

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use l3_asm::Section;

use super::regalloc;
use crate::options::Options;
use crate::source::Source;
use crate::ssa::{External, ExternalId, FuncId, Function, Positions, Slot};
use crate::support::Arena;
use crate::timings::Timings;
pub use arch::Arch;
use frame::Frame;
use inst::Code;
pub use names::{Names, SymbolTable};
pub use statics::{Statics, error_shadow_section, source_sections};
pub use table::Table;

pub struct Generated {
    pub text: Section,
    pub table: Table,
    /// The offset of each SSA slot in use from the canonical frame address.
    pub slots: Arena<Slot, Option<i32>>,
    /// With the return address.
    pub frame_bytes: u32,
    /// The registers that a call of it may change.
    pub clobbers: regalloc::RegSet,
    /// The indices of the source files that its code comes from, and so may refer to.
    pub files: BTreeSet<usize>,
}

pub fn generate(
    id: FuncId,
    function: &Function,
    externals: &Arena<ExternalId, External>,
    names: &Names,
    options: &Options,
    timings: &Timings,
) -> Result<Generated> {
    let mut table = Table::new(id);
    let mut code = timings.time("select instructions", || {
        select::select(function, externals, names, &mut table)
    });
    let allocation = timings.time("allocate registers", || regalloc::allocate(&mut code));
    if options.verify {
        let name = &function.name;
        regalloc::check(&code, &allocation)
            .with_context(|| format!("internal error: bad register allocation in {name}"))?;
    }
    let frame = Frame::new(names.arch, function, &code, &allocation)?;
    let positions = &function.positions;
    let items = timings.time("emit", || {
        emit::emit(
            &mut table,
            &code,
            &allocation,
            &frame,
            names,
            positions,
            options,
        )
    });
    Ok(Generated {
        text: statics::text_section(&function.name, items),
        table,
        slots: frame.slots_from_cfa(),
        frame_bytes: frame.cfa_offset(),
        clobbers: allocation.written,
        files: files_of(&code, positions, names.source),
    })
}

fn files_of(code: &Code, positions: &Positions, source: &Source) -> BTreeSet<usize> {
    let runs = code.insts.chunk_by(|a, b| a.line == b.line);
    runs.map(|run| source.file_line(positions.line(run[0].line)).file)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::{Source, SymbolTable, Table, regalloc, select};
    use crate::support::Id;

    #[test]
    fn the_allocation_checker_notices_any_missing_move() {
        let module = crate::ssa::parse(
            "function f(v0: i32, v1: i32) -> i32 {
                call f v1, v0
                v2: i32 = result.0
                v3: i32 = div v0, v2
                return v3
            }",
        );
        let source = Source::new("empty".into(), String::new());
        let names = SymbolTable::new(Default::default(), &source, None).declare(&module);
        let mut code = select::select(
            &module.functions.items()[0],
            &module.externals,
            &names,
            &mut Table::new(Id::new(0)),
        );
        let mut allocation = regalloc::allocate(&mut code);
        regalloc::check(&code, &allocation).unwrap();
        assert!(allocation.moves.len() >= 3);
        for position in 0..allocation.moves.len() {
            let removed = allocation.moves.remove(position);
            let result = regalloc::check(&code, &allocation);
            assert!(result.is_err(), "{removed:?} was not missed");
            allocation.moves.insert(position, removed);
        }
    }
}
