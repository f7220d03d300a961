//! Peephole rules: shorter forms that show only once registers are known.
//!
//! A rule looks back only as far as the latest label, so what it sees has run on every path here.
//! It looks past markers, which must not change the code.

use l3_asm::Mnemonic::{
    self, Add, Cmova, Cmovae, Cmovb, Cmovbe, Cmove, Cmovg, Cmovge, Cmovl, Cmovle, Cmovne, Cmp, Lea,
    Mov, Shl, Test, Xor,
};
use l3_asm::{Instruction, Item, Memory, Operand, Register, Size};

use crate::codegen::x86::{Arch, register};

/// How far back to look for an equal comparison, which bounds the time.
const MAX_LOOKBACK: usize = 6;

/// Adds a `cmp`, or else a `mov`, `add` or `shl` after which the flags are dead.
pub fn push(arch: &Arch, items: &mut Vec<Item>, mut instruction: Instruction) {
    narrow_constant(&mut instruction);
    let size = instruction.size;
    match (instruction.mnemonic, &instruction.operands) {
        // `xor` changes the flags, but they are dead.
        (Mov, &[to @ Operand::Register(_), Operand::Immediate(0), _]) => {
            instruction = Instruction::new(Xor, size, [to, to])
        }
        // Both clear the carry and overflow flags, and set the others from the register.
        (Cmp, &[left @ Operand::Register(_), Operand::Immediate(0), _]) => {
            instruction = Instruction::new(Test, size, [left, left])
        }
        // `mov a, b; add a, c` is `lea a, [b + c]` but for the flags, which are dead.
        (Add | Shl, &[Operand::Register(to), right, _]) => {
            if let Some((position, from)) = preceding_copy(items, to)
                && let Some(address) = as_address(arch, instruction.mnemonic, from, right, to)
            {
                items.remove(position);
                instruction = Instruction::new(Lea, size, [to.into(), address.into()]);
            }
        }
        _ => {}
    }
    if matches!(instruction.mnemonic, Cmp | Test) && is_redundant(items, &instruction) {
        return;
    }
    items.push(instruction.into());
}

/// A 32-bit `mov` clears the upper half, so it is the shorter way to load a 64-bit register with a
/// symbol or with a constant that is not negative.
#[inline]
pub fn narrow_constant(instruction: &mut Instruction) {
    if instruction.size == Size::Qword
        && instruction.mnemonic == Mov
        && let [
            Operand::Register(to),
            Operand::Immediate(0..) | Operand::Address(..),
            _,
        ] = &mut instruction.operands
    {
        *to = resized(*to, Size::Dword);
        instruction.size = Size::Dword;
    }
}

fn resized(name: Register, size: Size) -> Register {
    register::named(name).map_or(name, |reg| register::name(reg, size))
}

fn is_marker(item: &Item) -> bool {
    matches!(item, Item::Line(_) | Item::BodyLine(_) | Item::Frame(_))
}

/// If the last instruction copies a register into `to`, its position and that register.
fn preceding_copy(items: &[Item], to: Register) -> Option<(usize, Register)> {
    let position = items.iter().rposition(|item| !is_marker(item))?;
    let Item::Instruction(last) = &items[position] else {
        return None;
    };
    match (last.mnemonic, last.operands) {
        (Mov, [Operand::Register(target), Operand::Register(from), _]) if target == to => {
            Some((position, from))
        }
        _ => None,
    }
}

/// `from op right` as an addressing mode. `right` may not be `to`, which without the copy would
/// still hold its old value.
fn as_address(
    arch: &Arch,
    op: Mnemonic,
    from: Register,
    right: Operand,
    to: Register,
) -> Option<Memory> {
    let from = resized(from, arch.word);
    match (op, right) {
        (Add, Operand::Immediate(constant)) => Some(Memory::based(from, constant)),
        (Add, Operand::Register(other)) if other != to => {
            Some(Memory::based(from, 0).indexed(resized(other, arch.word), 1))
        }
        (Shl, Operand::Immediate(1)) => Some(Memory::based(from, 0).indexed(from, 1)),
        _ => None,
    }
}

/// Whether the flags already hold this comparison's result: an equal one has run, and since then
/// nothing has changed the flags, memory or a register that it reads.
fn is_redundant(items: &[Item], comparison: &Instruction) -> bool {
    let earlier = items.iter().rev().filter(|item| !is_marker(item));
    for item in earlier.take(MAX_LOOKBACK) {
        let Item::Instruction(instruction) = item else {
            return false;
        };
        match only_register_written(instruction) {
            Some(written) if !reads(comparison, written) => {}
            _ => return instruction == comparison,
        }
    }
    false
}

/// The destination, if the instruction is known to change nothing but that register.
fn only_register_written(instruction: &Instruction) -> Option<Register> {
    let Operand::Register(written) = instruction.operands[0] else {
        return None;
    };
    match instruction.mnemonic {
        Mov | Lea | Cmove | Cmovne => Some(written),
        Cmovl | Cmovle | Cmovg | Cmovge | Cmovb | Cmovbe | Cmova | Cmovae => Some(written),
        _ => None,
    }
}

/// No comparison names a byte register, so it overlaps only registers of the same number.
fn reads(comparison: &Instruction, written: Register) -> bool {
    let is_written = |name| register::named(name) == register::named(written);
    comparison.operands.iter().any(|operand| match *operand {
        Operand::Register(name) => is_written(name),
        Operand::Memory(memory) => is_written(memory.base) || is_written(memory.index),
        _ => false,
    })
}
