//! How an instruction gets at an SSA value: as a constant, in a virtual register, or by folding it.
//!
//! Asking for a value marks its register as needed, and may emit code that changes the flags. So a
//! sequence that passes flags along asks for all its operands first.

use super::Selector;
use super::build::Arg;
use crate::codegen::regalloc::{Atom, RegClass, VReg};
use crate::codegen::x86::inst::{Address, Base};
use crate::ssa::{Binary, Block, Function, Op, Type, Value};
use crate::support::{Arena, Id};

/// One register's worth of a value. Only an `I64` on i386 has a high half.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Half {
    Low = 0,
    High = 1,
}

impl Half {
    /// Where it lies in memory.
    pub fn offset(self) -> i32 {
        self as i32 * size_of::<u32>() as i32
    }
}

#[derive(Clone, Copy)]
pub struct ValueInfo {
    /// The block that defines it.
    pub block: Block,
    pub uses: u32,
    /// How many of the uses are as the index of an element.
    pub index_uses: u32,
    /// Two instructions have the same epoch if they are in one block, and nothing between them
    /// writes memory or can start a collection.
    pub epoch: u32,
    /// The register of its low half, once it has one. That of the high half is the next.
    first_vreg: Option<VReg>,
}

pub struct Analysis {
    pub values: Arena<Value, ValueInfo>,
    /// The epoch at the end of each block, in their order.
    pub exit_epochs: Vec<u32>,
    /// The numbers that floating-point operations make.
    pub float_results: Vec<Value>,
}

pub fn analyse(function: &Function, order: &[Block]) -> Analysis {
    let mut float_results = Vec::new();
    let unused = ValueInfo {
        block: function.entry(),
        uses: 0,
        index_uses: 0,
        epoch: 0,
        first_vreg: None,
    };
    let mut values = Arena::filled(function.insts.len(), unused);
    let mut exit_epochs = Vec::with_capacity(order.len());
    let mut epoch = 0;
    for &block in order {
        epoch += 1;
        for &param in &function[block].params {
            values[param].block = block;
        }
        for &value in &function[block].insts {
            let inst = &function[value];
            values[value].block = block;
            values[value].epoch = epoch;
            for &used in &inst.args {
                values[used].uses += 1;
            }
            match inst.op {
                Op::Element(_) => {
                    values[inst.args[1]].index_uses += 1;
                    // An element names its array's count only for the optimiser.
                    values[inst.args[2]].uses -= 1;
                }
                Op::Float(op) if op.gives_float() => float_results.push(value),
                Op::Store(_) | Op::Zero(_) | Op::Copy(_) | Op::Call(_) | Op::Allocate(_) => {
                    epoch += 1
                }
                _ => {}
            }
        }
        for used in function[block].exit.uses() {
            values[used].uses += 1;
        }
        exit_epochs.push(epoch);
    }
    Analysis {
        values,
        exit_epochs,
        float_results,
    }
}

impl Selector<'_> {
    pub(super) fn is_pair(&self, value: Value) -> bool {
        self.function[value].ty == Type::I64 && !self.arch.is_wide()
    }

    pub(super) fn halves(&self, value: Value) -> &'static [Half] {
        if self.is_pair(value) {
            &[Half::Low, Half::High]
        } else {
            &[Half::Low]
        }
    }

    pub(super) fn class_of(&self, value: Value) -> RegClass {
        self.arch.class_of(self.function[value].ty)
    }

    /// The value, if it is a constant that an instruction can hold.
    pub(super) fn as_immediate(&self, value: Value) -> Option<i32> {
        self.function.as_constant(value)?.try_into().ok()
    }

    pub(super) fn new_vreg(&mut self, class: RegClass) -> VReg {
        self.needed.push(false);
        self.code.classes.push(class)
    }

    pub(super) fn new_vreg_like(&mut self, other: VReg) -> VReg {
        self.new_vreg(self.code.classes[other])
    }

    /// The register in which the value's own instruction must leave that half.
    pub(super) fn result_vreg(&mut self, value: Value, half: Half) -> VReg {
        let first = match self.values[value].first_vreg {
            Some(first) => first,
            None => self.create_vregs(value),
        };
        VReg::new(first.index() + half as usize)
    }

    fn create_vregs(&mut self, value: Value) -> VReg {
        let first = self.new_vreg(self.class_of(value));
        if self.is_pair(value) {
            self.new_vreg_like(first);
        }
        self.values[value].first_vreg = Some(first);
        first
    }

    /// The same, if some user has asked for it.
    pub(super) fn needed_result(&self, value: Value, half: Half) -> Option<VReg> {
        let vreg = VReg::new(self.values[value].first_vreg?.index() + half as usize);
        self.needed[vreg].then_some(vreg)
    }

    pub(super) fn is_needed(&self, value: Value) -> bool {
        self.halves(value)
            .iter()
            .any(|&half| self.needed_result(value, half).is_some())
            || self.floats.needed(value).is_some() && self.makes_own_float(value)
    }

    /// Asks for half of a value, as a constant or a register. Conversions to and from a pair,
    /// and a shift of its high half to the low, only choose among halves and need no code.
    pub(super) fn atom(&mut self, mut value: Value, half: Half) -> Atom {
        let function = self.function;
        while half == Half::Low && self.is_renaming(value) {
            value = function[value].args[0];
        }
        match function[value].op {
            Op::Binary(Binary::Shr)
                if half == Half::Low
                    && let Some((long, 32)) = function.with_constant(value, Binary::Shr)
                    && self.is_pair(long) =>
            {
                self.atom(long, Half::High)
            }
            Op::Constant(constant) => {
                self.constant(self.class_of(value), constant >> (32 * half as u32))
            }
            Op::ExtendUnsigned if half == Half::High => Atom::Immediate(0),
            Op::DataAddress(data) => Atom::Symbol(self.names.data[data]),
            Op::SlotAddress(slot) => {
                Atom::VReg(self.lea(RegClass::General, Address::new(Base::Slot(slot), 0)))
            }
            _ if self.floats.is_at_home(value) => Atom::VReg(self.copy_from_sse(value, half)),
            _ => {
                let vreg = self.result_vreg(value, half);
                self.needed[vreg] = true;
                Atom::VReg(vreg)
            }
        }
    }

    /// Asks for half of a value in a register.
    pub(super) fn half_vreg(&mut self, value: Value, half: Half) -> VReg {
        let atom = self.atom(value, half);
        self.materialise(self.class_of(value), atom)
    }

    pub(super) fn vreg(&mut self, value: Value) -> VReg {
        self.half_vreg(value, Half::Low)
    }

    /// Asks for a value as a register or an immediate.
    pub(super) fn reg_or_imm(&mut self, value: Value) -> Arg {
        Arg::from_atom(self.atom(value, Half::Low), Arg::Use)
    }

    /// Asks for half of a value as a register, memory or an immediate. It folds a load if it can.
    pub(super) fn half_reg_mem_imm(&mut self, value: Value, half: Half) -> Arg {
        match self.fold_load(value) {
            Some(address) => Arg::Memory(address.plus(half.offset())),
            None => Arg::from_atom(self.atom(value, half), Arg::UseAny),
        }
    }

    pub(super) fn reg_mem_imm(&mut self, value: Value) -> Arg {
        self.half_reg_mem_imm(value, Half::Low)
    }

    /// The same, for an instruction that takes no immediate there.
    pub(super) fn reg_or_mem(&mut self, value: Value) -> Arg {
        match self.reg_mem_imm(value) {
            constant @ (Arg::Immediate(_) | Arg::Symbol(_)) => {
                Arg::UseAny(self.mov(self.class_of(value), constant))
            }
            other => other,
        }
    }

    /// Whether folding the value pays: it has no other user, which would compute it again, and it
    /// is in this block, so it will not move into a loop.
    pub(super) fn can_fold(&self, value: Value) -> bool {
        let info = &self.values[value];
        self.may_fold && info.uses == 1 && info.block == self.block
    }

    /// The value's operands, if it is that operation and can be folded.
    pub(super) fn foldable_binary(&self, value: Value, op: Binary) -> Option<(Value, Value)> {
        let operands = self.function.as_binary(value, op)?;
        self.can_fold(value).then_some(operands)
    }
}
