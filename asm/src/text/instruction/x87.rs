//! What is peculiar to x87 instructions in AT&T syntax: their suffixes, their implied operands and
//! the reversed names of subtraction and division.

use crate::Mnemonic::{
    Fadd, Faddp, Fdiv, Fdivp, Fdivr, Fdivrp, Fmul, Fmulp, Fsub, Fsubp, Fsubr, Fsubrp,
};
use crate::Register::{ST0, ST1};
use crate::encode::form;
use crate::{Instruction, Mnemonic, Mode, Operand, Result, Size, fail};

/// These have a 16-bit and a 32-bit layout, and the latter needs no suffix.
const ENVIRONMENT: [&str; 6] = ["fldenv", "fstenv", "fnstenv", "fsave", "fnsave", "frstor"];

/// The size suffixes of an instruction, if it is an x87 one.
pub fn suffixes(name: &str) -> Option<&'static [(&'static str, Size)]> {
    match name.as_bytes() {
        _ if name.starts_with("fxsave") || name.starts_with("fxrstor") => None,
        _ if ENVIRONMENT.iter().any(|stem| name.starts_with(stem)) => {
            Some(&[("s", Size::Word), ("l", Size::Dword)])
        }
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
pub fn complete(mode: Mode, name: &str, written: Instruction) -> Result<Instruction> {
    let has_memory = matches!(written.operands[0], Operand::Memory(_));
    let is_environment = ENVIRONMENT.contains(&name);
    if has_memory && !is_environment && form::matching(mode, &written).count() > 1 {
        fail!("`{name}` needs a size suffix");
    }
    let mut instruction = with_implied_operands(mode, written);
    instruction.mnemonic = intel_mnemonic(&instruction);
    Ok(instruction)
}

/// `%st` may be left out, and so may `%st(1)` if the other operand is too.
fn with_implied_operands(mode: Mode, mut written: Instruction) -> Instruction {
    let fits = |instruction: &Instruction| form::matching(mode, instruction).next().is_some();
    let [mut given, second, _] = written.operands;
    if second != Operand::None || fits(&written) {
        return written;
    }
    if given == Operand::None {
        given = ST1.into();
        // Without operands these mean their popping forms.
        written.mnemonic = match written.mnemonic {
            Fadd => Faddp,
            Fmul => Fmulp,
            Fsub => Fsubp,
            Fsubr => Fsubrp,
            Fdiv => Fdivp,
            Fdivr => Fdivrp,
            other => other,
        };
    }
    for operands in [[ST0.into(), given], [given, ST0.into()]] {
        let candidate = Instruction::new(written.mnemonic, written.size, operands);
        if fits(&candidate) {
            return candidate;
        }
    }
    written
}

/// The first Unix assemblers mixed up the plain and the reversed operation when the result is not
/// in `%st`. A popping form counts as such. AT&T syntax still does.
fn intel_mnemonic(instruction: &Instruction) -> Mnemonic {
    let is_into_another =
        matches!(instruction.operands[0], Operand::Register(register) if register != ST0);
    match instruction.mnemonic {
        Fsubp => Fsubrp,
        Fsubrp => Fsubp,
        Fdivp => Fdivrp,
        Fdivrp => Fdivp,
        Fsub if is_into_another => Fsubr,
        Fsubr if is_into_another => Fsub,
        Fdiv if is_into_another => Fdivr,
        Fdivr if is_into_another => Fdiv,
        other => other,
    }
}
