//! Shorter forms that only show once registers are known.

use l3_asm::Mnemonic::*;
use l3_asm::{Instruction, Item, Memory, Operand, Register, Size};

fn instruction<const N: usize>(mnemonic: l3_asm::Mnemonic, operands: [Operand; N]) -> Instruction {
    Instruction::new(mnemonic, Size::Dword, operands)
}

/// Adds an instruction whose flags, unless it is a comparison, nobody reads.
pub fn push(items: &mut Vec<Item>, next: Instruction) {
    // Line markers must not change the code.
    let last = items.iter().rposition(|item| !matches!(item, Item::Line(_))).unwrap_or_default();
    let previous = if let Item::Instruction(previous) = items[last] { Some(previous) } else { None };
    let better = match (next.mnemonic, next.operands) {
        (Mov, [to @ Operand::Register(_), Operand::Immediate(0), _]) => instruction(Xor, [to, to]),
        (Cmp, [left @ Operand::Register(_), Operand::Immediate(0), _]) => instruction(Test, [left, left]),
        (Add | Shl, [Operand::Register(to), right, _]) => match previous.and_then(|previous| copy_into(previous, to)) {
            Some(from) if let Some(address) = as_address(next, from, right, to) => {
                items.remove(last);
                instruction(Lea, [to.into(), address.into()])
            }
            _ => next,
        },
        _ => next,
    };
    items.push(better.into());
}

/// The source, if the instruction copies a register into `to`.
fn copy_into(instruction: Instruction, to: Register) -> Option<Register> {
    match (instruction.mnemonic, instruction.operands) {
        (Mov, [Operand::Register(target), Operand::Register(from), _]) if target == to => Some(from),
        _ => None,
    }
}

/// What `operation` makes of a copy of `from` in `to`.
fn as_address(operation: Instruction, from: Register, right: Operand, to: Register) -> Option<Memory> {
    match (operation.mnemonic, right) {
        (Add, Operand::Immediate(constant)) => Some(Memory::based(from, constant)),
        (Add, Operand::Register(other)) if other != to => Some(Memory::based(from, 0).indexed(other, 1)),
        (Shl, Operand::Immediate(1)) => Some(Memory::based(from, 0).indexed(from, 1)),
        _ => None,
    }
}
