//! Shorter forms that only show once registers are known.

use l3_asm::Mnemonic::*;
use l3_asm::{Instruction, Item, Memory, Operand, Register, Size};

fn instruction<const N: usize>(mnemonic: l3_asm::Mnemonic, operands: [Operand; N]) -> Instruction {
    Instruction::new(mnemonic, Size::Dword, operands)
}

/// Adds an instruction whose flags, unless it is a comparison, nobody reads.
pub fn push(items: &mut Vec<Item>, next: Instruction) {
    let last = items
        .iter()
        .rposition(|item| !is_marker(item))
        .unwrap_or_default();
    let previous = if let Item::Instruction(previous) = items[last] {
        Some(previous)
    } else {
        None
    };
    let better = match (next.mnemonic, next.operands) {
        (Mov, [to @ Operand::Register(_), Operand::Immediate(0), _]) => instruction(Xor, [to, to]),
        (Cmp, [left @ Operand::Register(_), Operand::Immediate(0), _]) => {
            instruction(Test, [left, left])
        }
        (Add | Shl, [Operand::Register(to), right, _]) => {
            match previous.and_then(|previous| copy_into(previous, to)) {
                Some(from) if let Some(address) = as_address(next, from, right, to) => {
                    items.remove(last);
                    instruction(Lea, [to.into(), address.into()])
                }
                _ => next,
            }
        }
        _ => next,
    };
    if !matches!(better.mnemonic, Cmp | Test) || !is_in_flags(items, better) {
        items.push(better.into());
    }
}

/// Whether the same comparison was the last to set the flags, and its operands have not changed since.
fn is_in_flags(items: &[Item], comparison: Instruction) -> bool {
    const MOST_LOOKED_AT: usize = 6;
    let reads = |register: Register| {
        comparison.operands.iter().any(|operand| match *operand {
            Operand::Register(other) => other == register,
            Operand::Memory(memory) => memory.base == register || memory.index == register,
            _ => false,
        })
    };
    let is_harmless = |item: &&Item| match item {
        Item::Instruction(Instruction {
            mnemonic,
            operands: [Operand::Register(written), ..],
            ..
        }) => {
            matches!(
                mnemonic,
                Mov | Lea
                    | Cmove
                    | Cmovne
                    | Cmovl
                    | Cmovle
                    | Cmovg
                    | Cmovge
                    | Cmovb
                    | Cmovbe
                    | Cmova
                    | Cmovae
            ) && !reads(*written)
        }
        _ => false,
    };
    let mut earlier = items
        .iter()
        .rev()
        .filter(|item| !is_marker(item))
        .take(MOST_LOOKED_AT);
    matches!(earlier.find(|item| !is_harmless(item)), Some(Item::Instruction(last)) if *last == comparison)
}

/// Markers for the debugger must not change the code.
fn is_marker(item: &Item) -> bool {
    matches!(item, Item::Line(_) | Item::BodyLine(_) | Item::Frame(_))
}

/// The source, if the instruction copies a register into `to`.
fn copy_into(instruction: Instruction, to: Register) -> Option<Register> {
    match (instruction.mnemonic, instruction.operands) {
        (Mov, [Operand::Register(target), Operand::Register(from), _]) if target == to => {
            Some(from)
        }
        _ => None,
    }
}

/// What `operation` makes of a copy of `from` in `to`.
fn as_address(
    operation: Instruction,
    from: Register,
    right: Operand,
    to: Register,
) -> Option<Memory> {
    match (operation.mnemonic, right) {
        (Add, Operand::Immediate(constant)) => Some(Memory::based(from, constant)),
        (Add, Operand::Register(other)) if other != to => {
            Some(Memory::based(from, 0).indexed(other, 1))
        }
        (Shl, Operand::Immediate(1)) => Some(Memory::based(from, 0).indexed(from, 1)),
        _ => None,
    }
}
