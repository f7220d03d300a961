//! Size suffixes that GNU as refuses although they change nothing, as in `jmpl label` or `cltdl`.
//!
//! Text for i386 has always been allowed them here, so they get a warning and not an error.

use super::operand::{Operands, size_of_register};
use super::select::{self, Choice, Request, Selected};
use super::x87;
use crate::text::assembler::Assembler;
use crate::{Mnemonic, Mode, Operand, Size, att};

impl Assembler<'_> {
    /// Reads the operands, and selects as if the name had no suffix.
    pub(super) fn select_without_suffix(
        &mut self,
        name: &str,
        request: Request,
    ) -> Option<Selected> {
        let suffixes = match x87::suffixes(name) {
            _ if self.mode != Mode::Bits32 => return None,
            Some(suffixes) => suffixes,
            None if name.ends_with('q') => return None,
            None => &att::SUFFIXES,
        };
        let (stem, size) = suffixes
            .iter()
            .find_map(|&(suffix, size)| Some((name.strip_suffix(suffix)?, size)))?;
        let meanings = self.instructions.mnemonics.meanings(stem).ok()?;
        let operands = self.operands(meanings[0].is_branch()).ok()?;
        for meaning in meanings.iter() {
            if meaning.size == Size::Implied
                && let Ok(Some(selected)) =
                    select::select(self.mode, stem, meaning, &operands, request)
                && is_needless(size, &selected, &operands)
            {
                self.tolerate(format!("GNU as refuses `{name}` here; write `{stem}`"));
                return Some(selected);
            }
        }
        None
    }
}

/// Whether neither the form nor its general registers contradict the suffix.
fn is_needless(suffix: Size, selected: &Selected, operands: &Operands) -> bool {
    let Choice::Legacy(form, instruction) = &selected.choice else {
        return false;
    };
    let is_segment = |operand: &Operand| matches!(operand, Operand::Register(register) if register.is_segment_register());
    if instruction.mnemonic == Mnemonic::Mov && operands.written.iter().any(is_segment) {
        // A selector has 16 bits, whatever holds it.
        return suffix != Size::Byte;
    }
    let sizes: Vec<Size> = operands
        .written
        .iter()
        .filter_map(size_of_register)
        .collect();
    (form.size == 0 || form.size == suffix as u8) && (sizes.is_empty() || sizes.contains(&suffix))
}
