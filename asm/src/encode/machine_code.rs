//! One encoded instruction, and the fields in it that are still to be filled in.

use std::ops::Range;

use crate::Target;
use crate::object::RelocationKind;

/// A field of zeros that is to hold an address. `At` is nothing within an instruction, a
/// `Position` within a section, and after layout an offset.
#[derive(Clone, Copy, Debug)]
pub struct Fixup<At> {
    pub at: At,
    pub width: u8,
    pub offset_in_instruction: u8,
    pub kind: RelocationKind,
    pub target: Target,
    pub addend: i32,
}

impl<At> Fixup<At> {
    pub fn placed<New>(&self, at: New) -> Fixup<New> {
        Fixup {
            at,
            width: self.width,
            offset_in_instruction: self.offset_in_instruction,
            kind: self.kind,
            target: self.target,
            addend: self.addend,
        }
    }
}

/// An encoder overwrites it, so that one serves for many instructions.
#[derive(Default)]
pub struct MachineCode {
    pub bytes: Vec<u8>,
    pub fixups: Vec<Fixup<()>>,
}

impl MachineCode {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.fixups.clear();
    }

    /// All of the instruction's bytes must be there by now.
    pub fn add_fixup(
        &mut self,
        field: Range<usize>,
        kind: RelocationKind,
        target: Target,
        mut addend: i32,
    ) {
        self.bytes[field.clone()].fill(0);
        if kind.is_relative() {
            // The processor counts from the end of the instruction, and the linker from the field.
            addend = addend.wrapping_sub((self.bytes.len() - field.start) as i32);
        }
        self.fixups.push(Fixup {
            at: (),
            width: field.len() as u8,
            offset_in_instruction: field.start as u8,
            kind,
            target,
            addend,
        });
    }

    /// Replaces some bytes that come before any field.
    pub fn replace(&mut self, range: Range<usize>, bytes: impl Iterator<Item = u8>) {
        let old_length = self.bytes.len() as u8;
        self.bytes.splice(range, bytes);
        for fixup in &mut self.fixups {
            fixup.offset_in_instruction =
                fixup.offset_in_instruction + self.bytes.len() as u8 - old_length;
        }
    }
}
