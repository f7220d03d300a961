//! What is peculiar to x87 instructions in AT&T syntax: their suffixes, their implied operands and
//! the reversed names of subtraction and division.

use crate::Mnemonic::{
    Fadd, Faddp, Fcom, Fcomp, Fdiv, Fdivp, Fdivr, Fdivrp, Fld, Fmul, Fmulp, Fst, Fstp, Fsub, Fsubp,
    Fsubr, Fsubrp,
};
use crate::Register::{ST0, ST1};
use crate::encode::form;
use crate::{Instruction, Mnemonic, Mode, Operand, Size};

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

/// For memory whose size is not given and could be several: the one that GNU as assumes.
pub fn assumed_size(mode: Mode, name: &str, written: &Instruction) -> Option<Size> {
    let &(_, size) = suffixes(name)?.first()?;
    let is_ambiguous = matches!(written.operands[0], Operand::Memory(_))
        && !ENVIRONMENT.contains(&name)
        && form::matching(mode, written).count() > 1;
    is_ambiguous.then_some(size)
}

/// Gives the instruction as Intel would write it.
pub fn complete(mode: Mode, written: Instruction) -> Instruction {
    let has_memory = matches!(written.operands[0], Operand::Memory(_));
    let mut instruction = with_implied_operands(mode, written);
    // Old compilers wrote `fldl %st(1)`.
    if !has_memory
        && instruction.size == Size::Qword
        && matches!(instruction.mnemonic, Fld | Fst | Fstp | Fcom | Fcomp)
    {
        instruction = with_implied_operands(
            mode,
            Instruction {
                size: Size::Implied,
                ..written
            },
        );
    }
    instruction.mnemonic = intel_mnemonic(&instruction);
    instruction
}

/// `%st` may be left out, and so may `%st(1)` if the other operand is too.
fn with_implied_operands(mode: Mode, mut written: Instruction) -> Instruction {
    let fits = |instruction: &Instruction| form::matching(mode, instruction).next().is_some();
    let [mut given, second, _] = written.operands;
    if fits(&written) {
        return written;
    }
    if second != Operand::None {
        // These commute, and can only store into the other register.
        if matches!(written.mnemonic, Faddp | Fmulp) {
            written.operands.swap(0, 1);
        }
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
