//! String instructions, and `xlat`. Their operands are fixed, so they may be left out. If they are
//! written, they can give the size, the source's segment and the size of the addresses.

use super::prefix;
use crate::Mnemonic::{
    Cmpsb, Cmpsd, Cmpsq, Cmpsw, Insb, Insd, Insw, Lodsb, Lodsd, Lodsq, Lodsw, Movsb, Movsd, Movsq,
    Movsw, Outsb, Outsd, Outsw, Scasb, Scasd, Scasq, Scasw, Stosb, Stosd, Stosq, Stosw, Xlatb,
};
use crate::register::RegisterExt;
use crate::{Memory, Mnemonic, Mode, Operand, Register, Result, Size, fail};

/// What an operand must be.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Memory at `%esi`, or for `xlat` at `%ebx`.
    Source(Register),
    /// Memory at `%edi`.
    Destination,
    Accumulator,
    Port,
}

impl Role {
    fn takes(self, operand: Operand) -> bool {
        match (self, operand) {
            (Self::Accumulator, Operand::Register(register)) => matches!(
                register,
                Register::AL | Register::AX | Register::EAX | Register::RAX
            ),
            (Self::Port, _) => {
                operand == Register::DX.into() || operand == Memory::based(Register::DX, 0).into()
            }
            (Self::Source(base), Operand::Memory(memory)) => is_at(memory, base),
            (Self::Destination, Operand::Memory(memory)) => {
                is_at(memory, Register::RDI)
                    && matches!(memory.segment, Register::None | Register::ES)
            }
            _ => false,
        }
    }
}

const SOURCE: Role = Role::Source(Register::RSI);

pub struct Family {
    pub stem: &'static str,
    /// For 1, 2, 4 and 8 bytes, as far as there are any.
    pub members: &'static [Mnemonic],
    /// In AT&T's order.
    roles: &'static [Role],
}

pub const FAMILIES: [Family; 8] = [
    Family {
        stem: "movs",
        members: &[Movsb, Movsw, Movsd, Movsq],
        roles: &[SOURCE, Role::Destination],
    },
    Family {
        stem: "cmps",
        members: &[Cmpsb, Cmpsw, Cmpsd, Cmpsq],
        roles: &[Role::Destination, SOURCE],
    },
    Family {
        stem: "stos",
        members: &[Stosb, Stosw, Stosd, Stosq],
        roles: &[Role::Accumulator, Role::Destination],
    },
    Family {
        stem: "lods",
        members: &[Lodsb, Lodsw, Lodsd, Lodsq],
        roles: &[SOURCE, Role::Accumulator],
    },
    Family {
        stem: "scas",
        members: &[Scasb, Scasw, Scasd, Scasq],
        roles: &[Role::Destination, Role::Accumulator],
    },
    Family {
        stem: "ins",
        members: &[Insb, Insw, Insd],
        roles: &[Role::Port, Role::Destination],
    },
    Family {
        stem: "outs",
        members: &[Outsb, Outsw, Outsd],
        roles: &[SOURCE, Role::Port],
    },
    Family {
        stem: "xlat",
        members: &[Xlatb],
        roles: &[Role::Source(Register::RBX)],
    },
];

impl Family {
    pub fn member(&self, size: Size) -> Option<Mnemonic> {
        match (size, self.members) {
            (Size::Implied, &[only]) => Some(only),
            (Size::Implied, _) => None,
            _ => self.members.get((size as u8).ilog2() as usize).copied(),
        }
    }
}

/// With a register as its destination, `movsb` is a sign extension.
pub fn is_extension(family: &Family, operands: &[Operand]) -> bool {
    family.stem == "movs" && matches!(operands, [_, Operand::Register(_)])
}

/// Whether the operands are all there or all left out, as GNU as wants, and in AT&T's order. The
/// accumulator may be left out alone.
pub fn is_conventional(family: &Family, operands: &[Operand]) -> bool {
    let mut roles = family.roles.to_vec();
    if operands.len() < roles.len() {
        roles.retain(|&role| role != Role::Accumulator);
    }
    let mut pairs = roles.iter().zip(operands);
    operands.is_empty()
        || (operands.len() == roles.len() && pairs.all(|(role, &operand)| role.takes(operand)))
}

/// Checks the operands, and gives the instruction and the prefixes that they come to. On i386 they
/// need not be [conventional](is_conventional).
pub fn resolve(
    mode: Mode,
    name: &str,
    family: &Family,
    mut size: Size,
    operands: &[Operand],
) -> Result<(Mnemonic, [Option<u8>; 2])> {
    let mut roles = family.roles.to_vec();
    let (mut segment_prefix, mut address_sizes) = (None, Vec::new());
    let mut is_right = mode == Mode::Bits32 || is_conventional(family, operands);
    for &operand in operands {
        let Some(position) = roles.iter().position(|role| role.takes(operand)) else {
            is_right = false;
            break;
        };
        match (roles.remove(position), operand) {
            (Role::Accumulator, Operand::Register(register)) => {
                let suffix = std::mem::replace(&mut size, register.size().unwrap_or(Size::Implied));
                is_right &= suffix == Size::Implied || suffix == size;
            }
            (Role::Source(_), Operand::Memory(memory)) => {
                if !matches!(memory.segment, Register::None | Register::DS) {
                    segment_prefix = Some(prefix::of_segment(memory.segment));
                }
                address_sizes.push(memory.address_size(mode));
            }
            (Role::Destination, Operand::Memory(memory)) => {
                address_sizes.push(memory.address_size(mode));
            }
            _ => {}
        }
    }
    address_sizes.dedup();
    if !is_right || address_sizes.len() > 1 {
        fail!("`{name}` works only on its own registers, and the destination is always in `%es`");
    }
    let Some(mnemonic) = family.member(size) else {
        fail!("`{name}` needs a size suffix, such as `b` or `l`")
    };
    let is_narrow = address_sizes
        .iter()
        .any(|&size| size != mode.address_size());
    Ok((
        mnemonic,
        [segment_prefix, is_narrow.then_some(prefix::ADDRESS_SIZE)],
    ))
}

/// Whether the memory is just `(base)`, with that register at any size.
fn is_at(memory: Memory, base: Register) -> bool {
    memory.base.to_64_bit() == base
        && memory
            == Memory {
                segment: memory.segment,
                ..Memory::based(memory.base, 0)
            }
}
