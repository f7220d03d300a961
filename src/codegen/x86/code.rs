//! Machine code over virtual registers, still in SSA form: what selection makes and allocation annotates.
//!
//! The allocator reads only an instruction's `operands` and `clobbers`. What it inserts leaves the flags alone.

use std::ops::Range;

use l3_asm::{Condition, Mnemonic, Size, SymbolId};
use smallvec::SmallVec;

use super::register::{Reg, RegSet};
use crate::ssa::Slot;
use crate::support::{Arena, id};

id!(Virtual, "r");

#[derive(Default)]
pub struct Code {
    pub insts: Vec<Inst>,
    /// In reverse postorder, with each loop in one run. They are named by position.
    pub blocks: Vec<Block>,
    /// Inner loops first.
    pub loops: Vec<Loop>,
    /// The registers that can hold each virtual one: all general ones, or all vector ones.
    pub banks: Arena<Virtual, RegSet>,
    /// Parameters that the caller leaves on the stack, with their offsets above the return address.
    pub incoming: Vec<(Virtual, u32)>,
    /// The most that any call passes on the stack.
    pub outgoing_bytes: u32,
}

#[derive(Default)]
pub struct Block {
    /// The last of them is the only one that branches.
    pub insts: Range<usize>,
    pub params: SmallVec<[Virtual; 4]>,
    pub edges: SmallVec<[Edge; 2]>,
    /// Each as a block and the number of its edge.
    pub predecessors: SmallVec<[(u32, u32); 2]>,
    pub frequency: f32,
    /// Whether it belongs after all the others.
    pub cold: bool,
    pub innermost: Option<usize>,
}

pub struct Edge {
    pub to: usize,
    pub args: SmallVec<[Word; 4]>,
}

pub struct Loop {
    /// The header is the first.
    pub blocks: Range<usize>,
    pub parent: Option<usize>,
    /// The levels of loops inside it.
    pub height: u32,
}

/// One word that needs no computing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word {
    Virtual(Virtual),
    Immediate(i32),
    Symbol(SymbolId),
}

#[derive(Debug)]
pub struct Inst {
    pub kind: Kind,
    /// As the assembler wants them, in Intel order.
    pub args: [Arg; 4],
    /// What `Arg::Memory` means. Its registers are positions in `operands`.
    pub address: Address<u8>,
    pub operands: SmallVec<[Operand; 4]>,
    /// Destroyed after the uses are read and before the definitions are written.
    pub clobbers: RegSet,
    pub line: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Just that instruction, on the `args`.
    Plain(Mnemonic, Size),
    /// An `add` whose flags nobody reads, which may become a `lea`.
    Add,
    /// A `cmov`.
    Select(Condition),
    /// Divides `eax` by the argument, into `eax` and `edx`.
    Divide(Division),
    /// Takes an object from the free list of this number into the first argument, with the second as a temporary.
    Allocate(u8),
    /// Reports the fault of this number if the condition holds. The arguments are its details.
    Trap(Option<Condition>, u8),
    Call(SymbolId),
    /// Defines the parameters. It comes first.
    Entry,
    Jump,
    /// Takes the first edge if the condition holds.
    Branch(Condition),
    Switch,
    Return,
    Unreachable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Division {
    Unsigned,
    Signed,
    /// Signed, and going round the processor's trap for the least value over -1.
    Wrapping,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arg {
    None,
    /// The operand at this position, whole or as its low byte.
    Operand(u8),
    LowByte(u8),
    Immediate(i32),
    Symbol(SymbolId),
    Memory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address<R> {
    pub base: Base<R>,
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

    pub fn plus(self, bytes: i32) -> Self {
        Self {
            displacement: self.displacement.wrapping_add(bytes),
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub value: Virtual,
    pub role: Role,
    pub allowed: RegSet,
    /// The allocator's answer. `None` is the value's home in the frame.
    pub assigned: Option<Reg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Read from an allowed register.
    Use,
    /// Read from an allowed register or from memory. Only one operand of an instruction may be in memory.
    Flexible,
    /// Read from wherever it happens to be, and only when the program fails.
    Cold,
    /// Read from the register that the `Reuse` operand overwrites. It is the first operand.
    Tied,
    Reuse,
    Define,
    /// Defined in a register that shares with no other operand.
    Temporary,
}

impl Role {
    pub fn reads(self) -> bool {
        matches!(self, Role::Use | Role::Flexible | Role::Cold | Role::Tied)
    }
}

impl Inst {
    /// Exchanges the two inputs of a two-address instruction, if that keeps its meaning.
    pub fn commute(&mut self) {
        if let Some(other) = self.commuting_operand() {
            (self.operands[0].value, self.operands[other].value) =
                (self.operands[other].value, self.operands[0].value);
            if let Kind::Select(condition) = &mut self.kind {
                *condition = condition.negate();
            }
        }
    }

    /// The operand that [`Self::commute`] would exchange with the tied one.
    pub fn commuting_operand(&self) -> Option<usize> {
        use Mnemonic::*;
        let commutes = matches!(
            self.kind,
            Kind::Add
                | Kind::Select(_)
                | Kind::Plain(
                    Add | Adc
                        | And
                        | Or
                        | Xor
                        | Imul
                        | Paddd
                        | Pand
                        | Por
                        | Pxor
                        | Pmuludq
                        | Pcmpeqd,
                    _
                )
        );
        match self.args[1] {
            Arg::Operand(other) if commutes && self.operands[0].role == Role::Tied => {
                Some(other.into())
            }
            _ => None,
        }
    }
}
