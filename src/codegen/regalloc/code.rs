//! The allocator's input: machine code over virtual registers, in SSA form with block parameters.
//!
//! Instructions, blocks and loops are named by their indices in [`Code`].

use std::ops::Range;

use l3_asm::SymbolId;
use smallvec::SmallVec;

use super::register::{Reg, RegClass, RegSet, RegisterFile};
use crate::support::{Arena, id};

id!(
    /// A virtual register. It is defined once, so it is also called a value.
    VReg, "r"
);

/// All that the allocator knows of a target's instructions.
///
/// The target must see to it that:
/// - the operands of one instruction fit into the registers together;
/// - only general registers are fixed, and an input that is not fixed allows no fixed input's
///   register;
/// - an instruction that ends a block defines nothing.
pub trait MachineInst {
    fn operands(&self) -> &[Operand];

    fn operands_mut(&mut self) -> &mut SmallVec<[Operand; 4]>;

    /// The registers that are destroyed after the uses are read and before the definitions are
    /// written.
    fn clobbers(&self) -> RegSet;

    /// The position of the operand that may change places with the tied use, if there is one.
    fn commuting_operand(&self) -> Option<usize>;

    /// Exchanges the values of those two operands, and keeps the instruction's meaning.
    fn commute(&mut self);
}

pub struct Code<I> {
    pub registers: &'static RegisterFile,
    /// Those of each block in turn.
    pub insts: Vec<I>,
    /// In reverse postorder, with the blocks of each loop together. The graph is reducible.
    pub blocks: Vec<Block>,
    /// Inner loops first.
    pub loops: Vec<Loop>,
    pub classes: Arena<VReg, RegClass>,
    /// The parameters that the caller leaves on the stack, with their offsets there. No instruction
    /// defines them.
    pub stack_params: Vec<(VReg, u32)>,
}

impl<I> Code<I> {
    pub fn new(registers: &'static RegisterFile) -> Self {
        Self {
            registers,
            insts: Vec::new(),
            blocks: Vec::new(),
            loops: Vec::new(),
            classes: Arena::default(),
            stack_params: Vec::new(),
        }
    }

    pub fn edge(&self, id: EdgeId) -> &Edge {
        &self.blocks[id.from()].edges[id.index()]
    }

    /// Each parameter of the edge's target, with the argument that the edge passes to it.
    pub fn bindings<'a>(&'a self, edge: &'a Edge) -> impl Iterator<Item = (VReg, Atom)> + 'a {
        let params = self.blocks[edge.to].params.iter().copied();
        params.zip(edge.args.iter().copied())
    }

    /// The innermost loop around a block.
    pub fn loop_around(&self, block: usize) -> Option<&Loop> {
        Some(&self.loops[self.blocks[block].innermost_loop?])
    }

    /// The index just after a loop's last instruction.
    pub fn end_of_loop(&self, the_loop: &Loop) -> usize {
        self.blocks[the_loop.blocks.end - 1].insts.end
    }

    /// The registers of the value's class.
    #[inline]
    pub fn registers_for(&self, value: VReg) -> RegSet {
        self.registers.of_class(self.classes[value])
    }
}

#[derive(Default)]
pub struct Block {
    /// Never empty. The last is the only one that transfers control to another block.
    pub insts: Range<usize>,
    pub params: SmallVec<[VReg; 4]>,
    pub edges: SmallVec<[Edge; 2]>,
    /// The edges that lead here, in the order of their blocks.
    pub predecessors: SmallVec<[EdgeId; 2]>,
    /// An estimate of how often it runs in one call of the function.
    pub frequency: f32,
    /// Whether it is to be placed after all the others.
    pub cold: bool,
    pub innermost_loop: Option<usize>,
}

/// An edge of the control-flow graph. It may be critical: the target finds a place for its moves.
pub struct Edge {
    pub to: usize,
    pub args: SmallVec<[Atom; 4]>,
}

/// Names an edge by its source block and its index among that block's edges.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct EdgeId {
    from: u32,
    index: u32,
}

impl EdgeId {
    pub fn new(from: usize, index: usize) -> Self {
        Self {
            from: from as u32,
            index: index as u32,
        }
    }

    pub fn from(self) -> usize {
        self.from as usize
    }

    pub fn index(self) -> usize {
        self.index as usize
    }
}

pub struct Loop {
    /// The header is the first.
    pub blocks: Range<usize>,
    pub parent: Option<usize>,
    /// How many levels of loops are nested inside it.
    pub height: u32,
}

impl Loop {
    pub fn header(&self) -> usize {
        self.blocks.start
    }
}

/// A virtual register or a constant: what can be passed on without computing anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    VReg(VReg),
    Immediate(i32),
    Symbol(SymbolId),
}

#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub value: VReg,
    pub role: Role,
    /// The registers that it may be in. If there is only one, the operand is *fixed*.
    pub allowed: RegSet,
    /// The allocator's answer. `None` means the value's spill slot.
    pub assigned: Option<Reg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Read from an allowed register.
    Use,
    /// Read from an allowed register or from memory. One operand of an instruction at most is put
    /// in memory.
    UseAny,
    /// Read only when the program fails, so from wherever it happens to be. Any number may be in
    /// memory.
    ColdUse,
    /// The input that a two-address instruction overwrites. It is operand [`TIED_USE`].
    TiedUse,
    /// The result of a two-address instruction, in the tied use's register. It is operand
    /// [`TIED_DEF`].
    TiedDef,
    /// Written to an allowed register, perhaps that of an input which dies here.
    Def,
    /// Written to a register that no other operand has.
    Temp,
}

pub const TIED_USE: usize = 0;
pub const TIED_DEF: usize = 1;

impl Role {
    pub fn reads(self) -> bool {
        matches!(
            self,
            Role::Use | Role::UseAny | Role::ColdUse | Role::TiedUse
        )
    }
}
