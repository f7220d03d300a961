//! Every i386 relocation. The addend is the value that the field already holds.
//!
//! A static program has one block of thread-local storage, at a fixed distance from the thread pointer. So the code
//! that would ask the dynamic loader for such an address is rewritten to use `%gs` alone.

use goblin::elf::header::EM_386;
use goblin::elf::reloc::*;

use crate::error::{Error, printable};
use crate::got_plt::{GOT, GotEntry, GotPlt};
use crate::layout::Layout;
use crate::program::{Program, SectionId, Target};
use crate::relocatable::Relocation;

/// `movl %gs:0, %eax`
const LOAD_THREAD_POINTER: [u8; 6] = [0x65, 0xa1, 0, 0, 0, 0];

/// What is wrong with a relocation.
type Problem = &'static str;
const OUTSIDE: Problem = "lies outside its section";
const UNSUPPORTED: Problem = "is not supported";
const UNEXPECTED_CODE: Problem = "is not on the instructions that it should be";

pub struct Relocator<'p, 'a> {
    program: &'p Program<'a>,
    got_plt: &'p GotPlt<'a>,
    layout: &'p Layout<'a>,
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
        let (section, start) = (&self.program[id], self.layout.start(id));
        let describes = !section.is_loaded() || self.program.is_annotation(id);
        for (relocation, target) in self.program.relocations(id) {
            let field = Field {
                bytes,
                offset: relocation.offset as usize,
                in_code: section.is_code(),
            };
            let outcome = if describes && self.layout.address(target).is_none() {
                field.point_nowhere(section.name)
            } else if section.is_loaded() {
                self.apply(
                    relocation.kind,
                    target,
                    start.wrapping_add(relocation.offset),
                    field,
                )
            } else {
                self.apply_in_debug(relocation.kind, target, field)
            };
            outcome.map_err(|problem| self.error(id, relocation, problem))?;
        }
        Ok(())
    }

    fn apply(
        &self,
        kind: u32,
        target: Target<'a>,
        place: u32,
        mut field: Field,
    ) -> Result<(), Problem> {
        let address = self
            .got_plt
            .address(self.layout, target)
            .ok_or("refers to a section that is not loaded")?;
        let tp_offset = address.wrapping_sub(self.layout.thread_pointer());
        let entry =
            GotEntry::needed_by(kind).map_or(0, |entry| self.got_plt.entry_offset(entry, target));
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
            R_386_TLS_GD => field.replace_call_for_variable(tp_offset),
            R_386_TLS_LDM => field.replace_call_for_block(),
            R_386_TLS_GOTDESC => field.drop_base().and_then(|()| field.add(tp_offset)),
            // `call *(%eax)` becomes a two-byte `nop`.
            R_386_TLS_DESC_CALL => field.replace(0, &[0x66, 0x90]),
            _ => Err(UNSUPPORTED),
        }?;
        match target.section().map(|section| {
            (
                self.program[section].is_thread_local(),
                is_thread_local(kind),
            )
        }) {
            Some((true, false)) => Err("treats a thread-local variable as an ordinary one"),
            Some((false, true)) => Err("treats an ordinary variable as a thread-local one"),
            _ => Ok(()),
        }
    }

    fn apply_in_debug(&self, kind: u32, target: Target, mut field: Field) -> Result<(), Problem> {
        let address = self.layout.address(target).unwrap_or(0);
        match kind {
            R_386_32 => field.add(address),
            R_386_GOTOFF => field.add(address.wrapping_sub(self.got)),
            R_386_TLS_LDO_32 => field.add(address.wrapping_sub(self.layout.tls_template())),
            // Optimised code's variables may be described in terms that mean nothing here. They are left alone.
            _ => Ok(()),
        }
    }

    fn error(&self, section: SectionId, relocation: Relocation, problem: Problem) -> Error {
        let object = self.program.object(section);
        let kind = match r_to_str(relocation.kind, EM_386) {
            name if name.contains("UNKNOWN") => format!("of unknown type {}", relocation.kind),
            name => format!("R_{name}"),
        };
        let symbol = printable(
            object
                .symbols
                .get(relocation.symbol as usize)
                .map_or(b"", |symbol| symbol.name),
        );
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

fn is_thread_local(kind: u32) -> bool {
    matches!(kind, R_386_TLS_TPOFF..=R_386_TLS_LDM | R_386_TLS_GD_32..=R_386_TLS_TPOFF32)
        || matches!(kind, R_386_TLS_GOTDESC..=R_386_TLS_DESC)
}

/// The place that a relocation changes, within its section's bytes.
struct Field<'b> {
    bytes: &'b mut [u8],
    offset: usize,
    in_code: bool,
}

impl Field<'_> {
    fn get<const N: usize>(&mut self) -> Result<&mut [u8; N], Problem> {
        self.bytes
            .get_mut(self.offset..)
            .and_then(|rest| rest.first_chunk_mut())
            .ok_or(OUTSIDE)
    }

    fn add(&mut self, value: u32) -> Result<(), Problem> {
        let field = self.get()?;
        *field = u32::from_le_bytes(*field).wrapping_add(value).to_le_bytes();
        Ok(())
    }

    fn add_narrow<const N: usize>(&mut self, value: u32) -> Result<(), Problem> {
        let field = self.get::<N>()?;
        let addend = field
            .iter()
            .rev()
            .fold(i32::from(field[N - 1] as i8 >> 7), |high, &low| {
                high << 8 | i32::from(low)
            });
        let sum = addend.wrapping_add_unsigned(value);
        field.copy_from_slice(&sum.to_le_bytes()[..N]);
        if (-1 << (8 * N - 1)..1 << (8 * N)).contains(&sum) {
            Ok(())
        } else {
            Err("does not fit in its field")
        }
    }

    /// For the description of dropped code. In two sections a pair of zeros would end a list early.
    fn point_nowhere(mut self, section: &[u8]) -> Result<(), Problem> {
        self.replace(
            0,
            &u32::from(matches!(section, b".debug_ranges" | b".debug_loc")).to_le_bytes(),
        )
    }

    /// Overwrites the bytes from `back` before the field.
    fn replace(&mut self, back: usize, new: &[u8]) -> Result<(), Problem> {
        let start = self.offset.checked_sub(back).ok_or(OUTSIDE)?;
        self.bytes
            .get_mut(start..start + new.len())
            .ok_or(OUTSIDE)?
            .copy_from_slice(new);
        Ok(())
    }

    /// The two bytes before the field: as a rule an opcode, and the byte that gives the form of its operands.
    fn instruction(&self) -> Option<[u8; 2]> {
        self.bytes
            .get(..self.offset)
            .filter(|_| self.in_code)?
            .last_chunk()
            .copied()
    }

    /// Whether the field is the whole address of a load, as in `call *f@GOT`.
    fn has_no_base(&self) -> bool {
        self.instruction()
            .is_some_and(|[opcode, form]| form & 0xc7 == 0x05 && opcode != 0x8d)
    }

    /// Turns `leal FIELD(%base), %register` into `leal FIELD, %register`.
    fn drop_base(&mut self) -> Result<(), Problem> {
        let Some([0x8d, form]) = self.instruction() else {
            return Err(UNEXPECTED_CODE);
        };
        self.replace(1, &[form & 0x38 | 0x05])
    }

    /// Replaces `leal x@tlsgd, %eax; call ___tls_get_addr`, which always has 12 bytes.
    fn replace_call_for_variable(&mut self, tp_offset: u32) -> Result<(), Problem> {
        let back = match self.instruction() {
            Some([0x8d, _]) => 2,
            Some([0x04, _]) => 3,
            _ => return Err(UNEXPECTED_CODE),
        };
        // leal OFFSET(%eax), %eax
        self.replace(
            back,
            &[
                &LOAD_THREAD_POINTER[..],
                &[0x8d, 0x80],
                &tp_offset.to_le_bytes(),
            ]
            .concat(),
        )
    }

    /// Replaces `leal x@tlsldm, %eax; call ___tls_get_addr`. The block's offsets then count from the thread pointer.
    fn replace_call_for_block(&mut self) -> Result<(), Problem> {
        let no_operation: &[u8] = match (self.instruction(), self.bytes.get(self.offset + 4)) {
            (Some([0x8d, _]), Some(0xe8)) => &[0x90, 0x8d, 0x74, 0x26, 0],
            (Some([0x8d, _]), Some(0xff)) => &[0x8d, 0xb6, 0, 0, 0, 0],
            _ => return Err(UNEXPECTED_CODE),
        };
        self.replace(2, &[&LOAD_THREAD_POINTER, no_operation].concat())
    }
}
