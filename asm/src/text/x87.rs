//! What is peculiar to x87 instructions in AT&T syntax: their suffixes, their implied operands and one famous swap.

use crate::Mnemonic::*;
use crate::Register::{ST0, ST1};
use crate::encode::form;
use crate::{Instruction, Operand, Result, Size, fail};

/// The size suffixes of an instruction, if it is an x87 one.
pub fn suffixes(name: &str) -> Option<&'static [(&'static str, Size)]> {
    match name.as_bytes() {
        [b'f', b'i', ..] => Some(&[
            ("s", Size::Word),
            ("l", Size::Dword),
            ("ll", Size::Qword),
            ("q", Size::Qword),
        ]),
        [b'f', ..] => Some(&[
            ("s", Size::Dword),
            ("l", Size::Qword),
            ("t", Size::Tbyte),
            ("w", Size::Word),
        ]),
        _ => None,
    }
}

/// Gives the instruction as Intel would write it.
pub fn complete(name: &str, written: Instruction) -> Result<Instruction> {
    let Instruction {
        mnemonic,
        size,
        operands: [mut first, second, _],
    } = written;
    let fits = |instruction: &Instruction| form::matching(instruction).next().is_some();
    if matches!(first, Operand::Memory(_)) && form::matching(&written).count() > 1 {
        fail!("`{name}` needs a size suffix");
    }
    let mut instruction = written;
    if second == Operand::None && !fits(&written) {
        if first == Operand::None && !matches!(mnemonic, Fadd | Fsub | Fsubr | Fmul | Fdiv | Fdivr)
        {
            first = ST1.into();
        }
        let candidates = [[ST0.into(), first], [first, ST0.into()]]
            .map(|pair| Instruction::new(mnemonic, size, pair));
        instruction = candidates.into_iter().find(fits).unwrap_or(written);
    }
    // The first Unix assemblers mixed up these pairs when the result is not in `%st`, and AT&T syntax still does.
    let is_into_another =
        matches!(instruction.operands[0], Operand::Register(register) if register != ST0);
    let pairs = [
        (Fsubp, Fsubrp),
        (Fdivp, Fdivrp),
        (Fsub, Fsubr),
        (Fdiv, Fdivr),
    ];
    for &(plain, reversed) in &pairs[..if is_into_another { 4 } else { 2 }] {
        if mnemonic == plain || mnemonic == reversed {
            instruction.mnemonic = if mnemonic == plain { reversed } else { plain };
        }
    }
    Ok(instruction)
}
