//! Builds instructions from a list of [`Arg`]s, and has short forms for the common ones.

use l3_asm::{Mnemonic, Size, SymbolId};

use super::Selector;
use crate::codegen::regalloc::{Atom, RegClass, RegSet, Role, VReg};
use crate::codegen::x86::inst::{Address, AsmArg, Inst, Kind};

/// An argument of an instruction, with what it asks of the allocator. See [`Role`]. A
/// register is named at the size of its class, unless the variant says otherwise.
#[derive(Clone, Copy)]
pub enum Arg {
    Use(VReg),
    UseAny(VReg),
    /// Reads the low byte of one of these registers.
    UseByte(VReg, RegSet),
    /// Reads the low 32 bits, from a register or from memory.
    UseLow(VReg),
    ColdUse(VReg),
    Immediate(i32),
    Symbol(SymbolId),
    Memory(Address<VReg>),
    Def(VReg),
    DefByte(VReg),
    /// Writes the low 32 bits, which clears the rest.
    DefLow(VReg),
    Temp(VReg),
    /// Reads the first value and overwrites it with the second. It must be the first argument.
    Tied(VReg, VReg),
    /// As `Tied`, but works on the whole register, whatever the class of the result.
    TiedWhole(VReg, VReg),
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
                let operand = inst.add_operand(value, role, self.code.registers_for(value));
                AsmArg::Operand(operand, self.size_of(value))
            };
            let general = self.arch.registers.general;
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
                Arg::TiedWhole(input, result) => {
                    add(input, Role::TiedUse);
                    AsmArg::Operand(
                        inst.add_operand(result, Role::TiedDef, general),
                        self.arch.word,
                    )
                }
                Arg::UseByte(value, allowed) => {
                    AsmArg::Operand(inst.add_operand(value, Role::Use, allowed), Size::Byte)
                }
                Arg::DefByte(value) => AsmArg::Operand(
                    inst.add_operand(value, Role::Def, self.arch.byte_registers),
                    Size::Byte,
                ),
                Arg::UseLow(value) => {
                    AsmArg::Operand(inst.add_operand(value, Role::UseAny, general), Size::Dword)
                }
                Arg::DefLow(value) => {
                    AsmArg::Operand(inst.add_operand(value, Role::Def, general), Size::Dword)
                }
                Arg::Immediate(constant) => AsmArg::Immediate(constant),
                Arg::Symbol(symbol) => AsmArg::Symbol(symbol),
                Arg::Memory(address) => {
                    inst.set_address(address, general);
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

    #[inline]
    pub(super) fn size_of(&self, value: VReg) -> Size {
        self.arch.size_of(self.code.classes[value])
    }

    /// An instruction at the size of its first argument, which is a register.
    pub(super) fn emit<const N: usize>(&mut self, mnemonic: Mnemonic, args: [Arg; N]) {
        let (Arg::Use(first) | Arg::UseAny(first) | Arg::Def(first) | Arg::Tied(_, first)) =
            args[0]
        else {
            unreachable!("the size of this {mnemonic:?} must be given")
        };
        self.push(Kind::Plain(mnemonic, self.size_of(first)), args);
    }

    /// An instruction on values of that class, whose first argument may be memory.
    pub(super) fn emit_on(&mut self, class: RegClass, mnemonic: Mnemonic, args: [Arg; 2]) {
        self.push(Kind::Plain(mnemonic, self.arch.size_of(class)), args);
    }

    /// `result = left op right`, where the result overwrites `left`.
    pub(super) fn two_address_into(&mut self, result: VReg, op: Mnemonic, left: VReg, right: Arg) {
        self.emit(op, [Arg::Tied(left, result), right]);
    }

    pub(super) fn two_address(&mut self, op: Mnemonic, left: VReg, right: Arg) -> VReg {
        let result = self.new_vreg_like(left);
        self.two_address_into(result, op, left, right);
        result
    }

    pub(super) fn unary(&mut self, op: Mnemonic, operand: VReg) -> VReg {
        let result = self.new_vreg_like(operand);
        self.emit(op, [Arg::Tied(operand, result)]);
        result
    }

    /// An addition whose flags are not read.
    pub(super) fn add(&mut self, left: VReg, right: Arg) -> VReg {
        let result = self.new_vreg_like(left);
        self.push(Kind::Add, [Arg::Tied(left, result), right]);
        result
    }

    pub(super) fn lea(&mut self, class: RegClass, address: Address<VReg>) -> VReg {
        let result = self.new_vreg(class);
        self.emit(Mnemonic::Lea, [Arg::Def(result), Arg::Memory(address)]);
        result
    }

    pub(super) fn mov_into(&mut self, result: VReg, source: Arg) {
        self.emit(Mnemonic::Mov, [Arg::Def(result), source]);
    }

    pub(super) fn mov(&mut self, class: RegClass, source: Arg) -> VReg {
        let result = self.new_vreg(class);
        self.mov_into(result, source);
        result
    }

    /// A constant as an immediate, or in a new register if it takes more than 32 bits.
    pub(super) fn constant(&mut self, class: RegClass, constant: i64) -> Atom {
        if self.arch.size_of(class) == Size::Dword || i32::try_from(constant).is_ok() {
            return Atom::Immediate(constant as i32);
        }
        let result = self.new_vreg(class);
        let [low, high] = [constant, constant >> 32].map(|half| Arg::Immediate(half as i32));
        self.push(Kind::MoveLong, [Arg::Def(result), low, high]);
        Atom::VReg(result)
    }

    /// Loads a constant into a new register. A register stays as it is.
    pub(super) fn materialise(&mut self, class: RegClass, atom: Atom) -> VReg {
        match atom {
            Atom::VReg(value) => value,
            constant => self.mov(class, Arg::from_atom(constant, Arg::Use)),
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
