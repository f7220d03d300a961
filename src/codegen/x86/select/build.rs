//! Builds instructions from a list of [`Arg`]s, and has short forms for the common ones.

use l3_asm::{Mnemonic, Size, SymbolId};

use super::Selector;
use crate::codegen::regalloc::{Atom, RegSet, Role, VReg};
use crate::codegen::x86::inst::{Address, AsmArg, Inst, Kind};
use crate::codegen::x86::register::BYTE;

/// An argument of an instruction, with what it asks of the allocator. See [`Role`].
#[derive(Clone, Copy)]
pub enum Arg {
    Use(VReg),
    UseAny(VReg),
    /// Reads the low byte of one of these registers.
    UseByte(VReg, RegSet),
    ColdUse(VReg),
    Immediate(i32),
    Symbol(SymbolId),
    Memory(Address<VReg>),
    Def(VReg),
    DefByte(VReg),
    Temp(VReg),
    /// Reads the first value and overwrites it with the second. It must be the first argument.
    Tied(VReg, VReg),
}

impl Arg {
    /// `make_use` says how to read the atom if it is a register.
    pub fn from_atom(atom: Atom, make_use: impl FnOnce(VReg) -> Self) -> Self {
        match atom {
            Atom::VReg(value) => make_use(value),
            Atom::Immediate(constant) => Self::Immediate(constant),
            Atom::Symbol(symbol) => Self::Symbol(symbol),
        }
    }
}

impl Selector<'_> {
    pub(super) fn push(&mut self, kind: Kind, args: impl AsRef<[Arg]>) {
        let mut inst = Inst::new(kind, self.line);
        for (position, &arg) in args.as_ref().iter().enumerate() {
            let mut add = |value, role| {
                AsmArg::Operand(inst.add_operand(value, role, self.code.registers_for(value)))
            };
            inst.args[position] = match arg {
                Arg::Use(value) => add(value, Role::Use),
                Arg::UseAny(value) => add(value, Role::UseAny),
                Arg::ColdUse(value) => add(value, Role::ColdUse),
                Arg::Def(value) => add(value, Role::Def),
                Arg::Temp(value) => add(value, Role::Temp),
                Arg::Tied(input, result) => {
                    add(input, Role::TiedUse);
                    add(result, Role::TiedDef)
                }
                Arg::UseByte(value, allowed) => {
                    AsmArg::LowByte(inst.add_operand(value, Role::Use, allowed))
                }
                Arg::DefByte(value) => AsmArg::LowByte(inst.add_operand(value, Role::Def, BYTE)),
                Arg::Immediate(constant) => AsmArg::Immediate(constant),
                Arg::Symbol(symbol) => AsmArg::Symbol(symbol),
                Arg::Memory(address) => {
                    inst.set_address(address);
                    AsmArg::Memory
                }
            };
        }
        self.code.insts.push(inst);
    }

    /// The instruction just pushed, for adding operands that its text does not show.
    pub(super) fn last_inst(&mut self) -> &mut Inst {
        self.code
            .insts
            .last_mut()
            .expect("an instruction has just been pushed")
    }

    pub(super) fn emit<const N: usize>(&mut self, mnemonic: Mnemonic, args: [Arg; N]) {
        self.push(Kind::Plain(mnemonic, Size::Dword), args);
    }

    /// `result = left op right`, where the result overwrites `left`.
    pub(super) fn two_address_into(&mut self, result: VReg, op: Mnemonic, left: VReg, right: Arg) {
        self.emit(op, [Arg::Tied(left, result), right]);
    }

    pub(super) fn two_address(&mut self, op: Mnemonic, left: VReg, right: Arg) -> VReg {
        let result = self.new_vreg_of(self.code.classes[left]);
        self.two_address_into(result, op, left, right);
        result
    }

    pub(super) fn unary(&mut self, op: Mnemonic, operand: VReg) -> VReg {
        let result = self.new_vreg();
        self.emit(op, [Arg::Tied(operand, result)]);
        result
    }

    /// An addition whose flags are not read.
    pub(super) fn add(&mut self, left: VReg, right: Arg) -> VReg {
        let result = self.new_vreg();
        self.push(Kind::Add, [Arg::Tied(left, result), right]);
        result
    }

    pub(super) fn lea(&mut self, address: Address<VReg>) -> VReg {
        let result = self.new_vreg();
        self.emit(Mnemonic::Lea, [Arg::Def(result), Arg::Memory(address)]);
        result
    }

    pub(super) fn mov_into(&mut self, result: VReg, source: Arg) {
        self.emit(Mnemonic::Mov, [Arg::Def(result), source]);
    }

    pub(super) fn mov(&mut self, source: Arg) -> VReg {
        let result = self.new_vreg();
        self.mov_into(result, source);
        result
    }

    /// Loads a constant into a new register. A register stays as it is.
    pub(super) fn materialise(&mut self, atom: Atom) -> VReg {
        match atom {
            Atom::VReg(value) => value,
            constant => self.mov(Arg::from_atom(constant, Arg::Use)),
        }
    }

    /// Makes `result` hold what is in `computed`. If that is a temporary which the last instruction
    /// defines, nothing has read it yet, so the definition is renamed. Otherwise it takes a copy.
    pub(super) fn set_result(&mut self, result: VReg, computed: VReg) {
        if computed == result {
            return;
        }
        if !self.needed[computed]
            && let Some(inst) = self.code.insts.last_mut()
        {
            for operand in &mut inst.operands {
                if operand.value == computed && !operand.role.reads() {
                    operand.value = result;
                    return;
                }
            }
        }
        self.mov_into(result, Arg::UseAny(computed));
    }
}
