//! Applies the relocations of a section to its copy in the output. This module finds the operands
//! of each and reports what goes wrong; the formulas are the target's.

use goblin::elf::reloc::r_to_str;

use crate::error::{Error, printable};
use crate::got_plt::GotPlt;
use crate::layout::{Layout, NEAR_LIMIT};
use crate::program::{Program, Referent, SectionId};
use crate::relocation::{Field, OVERFLOW, Operands, Problem, Relocation};
use crate::section_names::GOT;

pub struct Relocator<'p, 'a> {
    program: &'p Program<'a>,
    got_plt: &'p GotPlt<'a>,
    layout: &'p Layout<'a>,
    /// The operands that are the same for every relocation.
    common: Operands,
}

impl<'p, 'a> Relocator<'p, 'a> {
    pub fn new(program: &'p Program<'a>, got_plt: &'p GotPlt<'a>, layout: &'p Layout<'a>) -> Self {
        let common = Operands {
            got: layout.start_of(GOT),
            thread_pointer: layout.thread_pointer(),
            tls_template: layout.tls_template(),
            ..Operands::default()
        };
        Self {
            program,
            got_plt,
            layout,
            common,
        }
    }

    /// `bytes` is the section's copy in the output.
    pub fn relocate(&self, id: SectionId, bytes: &mut [u8]) -> Result<(), Error> {
        let arch = self.program.arch;
        let section = &self.program[id];
        let start = self.layout.start(id);
        // Section GC did not follow these sections' references to code.
        let may_refer_to_dropped = !section.is_loaded() || self.program.is_annotation(id);
        let mut operands = self.common;
        for (relocation, referent) in self.program.relocations(id) {
            let mut field = Field::new(bytes, relocation.offset, section.is_code());
            operands.addend = relocation.addend.unwrap_or(0);
            operands.place = start.wrapping_add(relocation.offset);
            let outcome = if may_refer_to_dropped && self.layout.address(referent).is_none() {
                let size = (arch.field_size)(relocation.kind);
                field.overwrite(0, &tombstone(section.name).to_le_bytes()[..size])
            } else if section.is_loaded() {
                self.apply(relocation.kind, referent, &mut operands, field)
            } else {
                operands.address = self.layout.address(referent).unwrap_or(0);
                (arch.apply_in_debug)(relocation.kind, &operands, field)
            };
            outcome.map_err(|problem| self.error(id, relocation, problem))?;
        }
        Ok(())
    }

    /// Fills in the operands that depend on the referent, and applies the relocation.
    fn apply(
        &self,
        kind: u32,
        referent: Referent<'a>,
        operands: &mut Operands,
        field: Field,
    ) -> Result<(), Problem> {
        let arch = self.program.arch;
        operands.address = self
            .got_plt
            .address(self.layout, referent)
            .ok_or("refers to a section that is not loaded")?;
        if let Some(entry) = arch.got_entry_needed_by(kind) {
            operands.entry = self.got_plt.entry_offset(entry, referent);
        }
        (arch.apply)(kind, operands, field)?;
        self.check_tls_use(kind, referent)
    }

    /// Catches a variable that is thread-local in one file and ordinary in another.
    fn check_tls_use(&self, kind: u32, referent: Referent) -> Result<(), Problem> {
        let Some(section) = referent.section() else {
            return Ok(());
        };
        let is_tls = self.program.arch.tls_relocations.contains(kind);
        match (self.program[section].is_thread_local(), is_tls) {
            (true, false) => Err("treats a thread-local variable as an ordinary one"),
            (false, true) => Err("treats an ordinary variable as a thread-local one"),
            _ => Ok(()),
        }
    }

    fn error(&self, section: SectionId, relocation: Relocation, problem: Problem) -> Error {
        let object = self.program.object(section);
        let kind = match r_to_str(relocation.kind, self.program.arch.machine) {
            name if name.contains("UNKNOWN") => format!("of unknown type {}", relocation.kind),
            name => format!("R_{name}"),
        };
        let symbol = object.symbols.get(relocation.symbol as usize);
        let symbol = printable(symbol.map_or(b"", |symbol| symbol.name));
        let place = format!(
            "{}+{:#x}",
            printable(self.program[section].name),
            relocation.offset
        );
        let mut message = format!("the relocation {kind} for `{symbol}` at {place} {problem}");
        if problem == OVERFLOW && self.exceeds_small_code_model() {
            message += "; the program takes over 2 GiB, so compile its large variables, and the \
                        code that uses them, with gcc -mcmodel=medium";
        }
        object.identity.error(message)
    }

    fn exceeds_small_code_model(&self) -> bool {
        let has_code_models = self.program.arch.large_section_flag != 0;
        let mut outputs = self.layout.outputs.iter();
        has_code_models && outputs.any(|output| output.end() >= NEAR_LIMIT)
    }
}

/// What stands for the address of dropped code in a section that describes code.
fn tombstone(section: &[u8]) -> u64 {
    match section {
        // In these a pair of zeros would end a list early.
        b".debug_ranges" | b".debug_loc" => 1,
        _ => 0,
    }
}
