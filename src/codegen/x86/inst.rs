//! x86 instructions over virtual registers: what selection makes, and emission reads.
//!
//! An instruction is described twice. Its `operands` are the virtual registers that it reads and
//! writes, implicit ones too, for the allocator. Its `args` are what its assembly text shows, and
//! refer to the operands by position.

use l3_asm::{Condition, Mnemonic, Size, SymbolId};
use smallvec::SmallVec;

use crate::codegen::regalloc::{self, MachineInst, Operand, RegSet, Role, TIED_USE, VReg};
use crate::ssa::Slot;

pub type Code = regalloc::Code<Inst>;

#[derive(Debug)]
pub struct Inst {
    pub kind: Kind,
    /// In Intel order.
    pub args: [AsmArg; 4],
    /// What [`AsmArg::Memory`] means. Its registers are positions in `operands`.
    pub address: Address<u8>,
    pub operands: SmallVec<[Operand; 4]>,
    pub clobbers: RegSet,
    /// A key to the function's `Positions`.
    pub line: u32,
}

/// One of the runtime's lists of free objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FreeList {
    /// By its number in `l3.free_lists`.
    Shared(u8),
    /// That of a `struct layout`, for objects of so many granules.
    OfLayout(SymbolId, u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Just that instruction, on the `args`. The peephole rules rely on two things: nothing reads
    /// the flags of a `shl`, and a `mov` of 0 to a register never comes while the flags are live.
    Plain(Mnemonic, Size),
    /// An `add` whose flags nobody reads, so that it may become a `lea`.
    Add,
    Cmov(Condition),
    /// A `mov` to a 64-bit register. The last two arguments are the constant's low and high halves.
    MoveLong,
    /// Divides `ax` by the argument, into `ax` and `dx`.
    Divide(Division),
    /// Pops a free list into the first argument. The second is a temporary.
    Allocate(FreeList),
    /// Reports the fault of this number, always or if the condition holds. The arguments are its
    /// details.
    Trap(Option<Condition>, u8),
    Call(SymbolId),
    /// The function's first instruction, which defines the parameters that arrive in registers.
    Entry,
    Jump,
    /// Takes the block's first edge if the condition holds, and otherwise its second.
    Branch(Condition),
    /// Takes the edge whose index is the argument.
    Switch,
    Return,
    Unreachable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Division {
    Unsigned,
    Signed,
    /// Signed, and the least value over -1 wraps where `idiv` would trap.
    Wrapping,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AsmArg {
    None,
    /// The operand at this position, named at this size.
    Operand(u8, Size),
    Immediate(i32),
    Symbol(SymbolId),
    Memory,
}

/// An addressing mode: `base + index * scale + displacement`, where an `R` names a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address<R> {
    pub base: Base<R>,
    /// With its scale: 1, 2, 4 or 8.
    pub index: Option<(R, u8)>,
    pub displacement: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base<R> {
    None,
    Register(R),
    Slot(Slot),
    /// Where the next call finds its stack arguments.
    Outgoing,
    Symbol(SymbolId),
}

impl<R> Address<R> {
    pub fn new(base: Base<R>, displacement: i32) -> Self {
        Self {
            base,
            index: None,
            displacement,
        }
    }

    pub fn plus(mut self, bytes: i32) -> Self {
        self.displacement = self.displacement.wrapping_add(bytes);
        self
    }
}

impl Inst {
    pub fn new(kind: Kind, line: u32) -> Self {
        Self {
            kind,
            args: [AsmArg::None; 4],
            address: Address::new(Base::None, 0),
            operands: SmallVec::new(),
            clobbers: RegSet::NONE,
            line,
        }
    }

    /// Adds an operand, and gives its position.
    pub fn add_operand(&mut self, value: VReg, role: Role, allowed: impl Into<RegSet>) -> u8 {
        self.operands.push(Operand {
            value,
            role,
            allowed: allowed.into(),
            assigned: None,
        });
        self.operands.len() as u8 - 1
    }

    /// Sets the address, and adds its registers as operands.
    pub fn set_address(&mut self, address: Address<VReg>, allowed: RegSet) {
        let base = match address.base {
            Base::Register(base) => Base::Register(self.add_operand(base, Role::Use, allowed)),
            Base::None => Base::None,
            Base::Slot(slot) => Base::Slot(slot),
            Base::Outgoing => Base::Outgoing,
            Base::Symbol(symbol) => Base::Symbol(symbol),
        };
        self.address = Address::new(base, address.displacement);
        if let Some((index, scale)) = address.index {
            let index = self.add_operand(index, Role::Use, allowed);
            self.address.index = Some((index, scale));
        }
    }
}

impl MachineInst for Inst {
    #[inline]
    fn operands(&self) -> &[Operand] {
        &self.operands
    }

    #[inline]
    fn operands_mut(&mut self) -> &mut SmallVec<[Operand; 4]> {
        &mut self.operands
    }

    #[inline]
    fn clobbers(&self) -> RegSet {
        self.clobbers
    }

    #[inline]
    fn commuting_operand(&self) -> Option<usize> {
        let commutes = match self.kind {
            Kind::Add | Kind::Cmov(_) => true,
            Kind::Plain(mnemonic, _) => is_commutative(mnemonic),
            _ => false,
        };
        match self.args[1] {
            AsmArg::Operand(other, _)
                if commutes && self.operands[TIED_USE].role == Role::TiedUse =>
            {
                Some(other.into())
            }
            _ => None,
        }
    }

    fn commute(&mut self) {
        let Some(other) = self.commuting_operand() else {
            return;
        };
        let tied = self.operands[TIED_USE].value;
        self.operands[TIED_USE].value = self.operands[other].value;
        self.operands[other].value = tied;
        if let Kind::Cmov(condition) = &mut self.kind {
            *condition = condition.negate();
        }
    }
}

fn is_commutative(mnemonic: Mnemonic) -> bool {
    use Mnemonic::{Adc, Add, And, Imul, Or, Paddd, Pand, Pcmpeqd, Pmuludq, Por, Pxor, Xor};
    matches!(
        mnemonic,
        Add | Adc | And | Or | Xor | Imul | Paddd | Pand | Por | Pxor | Pmuludq | Pcmpeqd
    )
}
