//! Applies the i386 relocations of a section to its copy in the output.
//!
//! i386 uses `REL` entries, so the addend is what the field already holds, and each relocation adds
//! a value to it. In the notation of the i386 psABI, S is the symbol's address, P the field's, GOT
//! that of the global offset table, G an entry's offset in it, and TP the thread pointer:
//!
//! | `R_386_` | Adds |
//! |---|---|
//! | `32`, `16`, `8` | S |
//! | `PC32`, `PLT32`, `PC16`, `PC8` | S - P |
//! | `GOTPC` | GOT - P |
//! | `GOTOFF` | S - GOT |
//! | `GOT32`, `GOT32X` | G, or GOT + G in an instruction with no base register |
//! | `TLS_IE` | GOT + G |
//! | `TLS_GOTIE`, `TLS_IE_32` | G |
//! | `TLS_LE`, `TLS_LDO_32` | S - TP |
//! | `TLS_LE_32` | TP - S |
//! | `TLS_GD`, `TLS_LDM`, `TLS_GOTDESC`, `TLS_DESC_CALL` | nothing: [`tls`] rewrites the code |
//!
//! Weaknesses: loads from the GOT are not relaxed to immediates, although every address is known.
//! `R_386_SIZE32` and Sun's TLS sequences are not supported.

mod field;
mod tls;

use goblin::elf::header::EM_386;
use goblin::elf::reloc::{
    R_386_8, R_386_16, R_386_32, R_386_GOT32, R_386_GOT32X, R_386_GOTOFF, R_386_GOTPC, R_386_PC8,
    R_386_PC16, R_386_PC32, R_386_PLT32, R_386_TLS_DESC, R_386_TLS_DESC_CALL, R_386_TLS_GD,
    R_386_TLS_GD_32, R_386_TLS_GOTDESC, R_386_TLS_GOTIE, R_386_TLS_IE, R_386_TLS_IE_32,
    R_386_TLS_LDM, R_386_TLS_LDO_32, R_386_TLS_LE, R_386_TLS_LE_32, R_386_TLS_TPOFF,
    R_386_TLS_TPOFF32, r_to_str,
};

use crate::error::{Error, printable};
use crate::got_plt::{GotEntry, GotPlt};
use crate::layout::Layout;
use crate::program::{Program, Referent, SectionId};
use crate::relocatable::Relocation;
use crate::section_names::GOT;
use field::{Field, Problem};

pub struct Relocator<'p, 'a> {
    program: &'p Program<'a>,
    got_plt: &'p GotPlt<'a>,
    layout: &'p Layout<'a>,
    /// The address of the global offset table.
    got: u32,
}

impl<'p, 'a> Relocator<'p, 'a> {
    pub fn new(program: &'p Program<'a>, got_plt: &'p GotPlt<'a>, layout: &'p Layout<'a>) -> Self {
        Self {
            program,
            got_plt,
            layout,
            got: layout.start_of(GOT),
        }
    }

    /// `bytes` is the section's copy in the output.
    pub fn relocate(&self, id: SectionId, bytes: &mut [u8]) -> Result<(), Error> {
        let section = &self.program[id];
        let start = self.layout.start(id);
        // Section GC did not follow these sections' references to code.
        let may_refer_to_dropped = !section.is_loaded() || self.program.is_annotation(id);
        for (relocation, referent) in self.program.relocations(id) {
            let mut field = Field::new(bytes, relocation.offset, section.is_code());
            let outcome = if may_refer_to_dropped && self.layout.address(referent).is_none() {
                field.overwrite(0, &tombstone(section.name).to_le_bytes())
            } else if section.is_loaded() {
                let place = start.wrapping_add(relocation.offset);
                self.apply(relocation.kind, referent, place, field)
            } else {
                self.apply_in_debug(relocation.kind, referent, field)
            };
            outcome.map_err(|problem| self.error(id, relocation, problem))?;
        }
        Ok(())
    }

    /// `place` is the address of the field.
    fn apply(
        &self,
        kind: u32,
        referent: Referent<'a>,
        place: u32,
        mut field: Field,
    ) -> Result<(), Problem> {
        let address = self
            .got_plt
            .address(self.layout, referent)
            .ok_or("refers to a section that is not loaded")?;
        let tp_offset = address.wrapping_sub(self.layout.thread_pointer());
        let entry =
            GotEntry::needed_by(kind).map_or(0, |entry| self.got_plt.entry_offset(entry, referent));
        match kind {
            R_386_32 => field.add(address),
            R_386_PC32 | R_386_PLT32 => field.add(address.wrapping_sub(place)),
            R_386_16 => field.add_narrow::<2>(address),
            R_386_8 => field.add_narrow::<1>(address),
            R_386_PC16 => field.add_narrow::<2>(address.wrapping_sub(place)),
            R_386_PC8 => field.add_narrow::<1>(address.wrapping_sub(place)),
            R_386_GOTPC => field.add(self.got.wrapping_sub(place)),
            R_386_GOTOFF => field.add(address.wrapping_sub(self.got)),
            R_386_GOT32 | R_386_GOT32X if field.has_no_base() => field.add(self.got + entry),
            R_386_TLS_IE => field.add(self.got + entry),
            R_386_GOT32 | R_386_GOT32X | R_386_TLS_GOTIE | R_386_TLS_IE_32 => field.add(entry),
            R_386_TLS_LE | R_386_TLS_LDO_32 => field.add(tp_offset),
            R_386_TLS_LE_32 => field.add(tp_offset.wrapping_neg()),
            R_386_TLS_GD => tls::relax_general_dynamic(field, tp_offset),
            R_386_TLS_LDM => tls::relax_local_dynamic(field),
            R_386_TLS_GOTDESC => tls::relax_descriptor_load(field, tp_offset),
            R_386_TLS_DESC_CALL => tls::relax_descriptor_call(field),
            _ => Err("is not supported"),
        }?;
        self.check_tls_use(kind, referent)
    }

    /// Catches a variable that is thread-local in one file and ordinary in another.
    fn check_tls_use(&self, kind: u32, referent: Referent) -> Result<(), Problem> {
        let Some(section) = referent.section() else {
            return Ok(());
        };
        match (self.program[section].is_thread_local(), is_tls(kind)) {
            (true, false) => Err("treats a thread-local variable as an ordinary one"),
            (false, true) => Err("treats an ordinary variable as a thread-local one"),
            _ => Ok(()),
        }
    }

    fn apply_in_debug(
        &self,
        kind: u32,
        referent: Referent,
        mut field: Field,
    ) -> Result<(), Problem> {
        let address = self.layout.address(referent).unwrap_or(0);
        match kind {
            R_386_32 => field.add(address),
            R_386_GOTOFF => field.add(address.wrapping_sub(self.got)),
            R_386_TLS_LDO_32 => field.add(address.wrapping_sub(self.layout.tls_template())),
            // Compilers leave others in the locations of optimised variables. Skipping one can
            // only mislead a debugger, so it does not fail the link.
            _ => Ok(()),
        }
    }

    fn error(&self, section: SectionId, relocation: Relocation, problem: Problem) -> Error {
        let object = self.program.object(section);
        let kind = match r_to_str(relocation.kind, EM_386) {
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
        object.identity.error(format!(
            "the relocation {kind} for `{symbol}` at {place} {problem}"
        ))
    }
}

/// What stands for the address of dropped code in a section that describes code.
fn tombstone(section: &[u8]) -> u32 {
    match section {
        // In these a pair of zeros would end a list early.
        b".debug_ranges" | b".debug_loc" => 1,
        _ => 0,
    }
}

fn is_tls(kind: u32) -> bool {
    matches!(kind, R_386_TLS_TPOFF..=R_386_TLS_LDM | R_386_TLS_GD_32..=R_386_TLS_TPOFF32)
        || matches!(kind, R_386_TLS_GOTDESC..=R_386_TLS_DESC)
}
