//! The vocabulary in which the selector writes instructions.
//!
//! Asking for an operand may itself emit code that changes the flags. So a sequence that passes flags along asks for
//! all its operands first.

use l3_asm::{Mnemonic, Size, SymbolId};

use super::{Half, Selector};
use crate::codegen::x86::code::*;
use crate::codegen::x86::register::RegSet;
use crate::ssa::Value;

/// An argument of an instruction, with what it asks of the allocator.
#[derive(Clone, Copy)]
pub enum In {
    Register(Virtual),
    /// In a register or in memory.
    Flexible(Virtual),
    /// The low byte of one of these registers.
    Byte(Virtual, RegSet),
    Cold(Virtual),
    Immediate(i32),
    Symbol(SymbolId),
    Memory(Address<Virtual>),
    Define(Virtual),
    DefineByte(Virtual),
    Temporary(Virtual),
    /// Reads the first and overwrites it with the second. It must be the first argument.
    Modify(Virtual, Virtual),
}

impl Word {
    pub(super) fn input(self, register: fn(Virtual) -> In) -> In {
        match self {
            Word::Virtual(value) => register(value),
            Word::Immediate(constant) => In::Immediate(constant),
            Word::Symbol(symbol) => In::Symbol(symbol),
        }
    }
}

impl Inst {
    /// Adds an operand, and gives its position.
    pub(super) fn add(&mut self, value: Virtual, role: Role, allowed: impl Into<RegSet>) -> u8 {
        self.operands.push(Operand {
            value,
            role,
            allowed: allowed.into(),
            assigned: None,
        });
        self.operands.len() as u8 - 1
    }

    fn add_address(
        &mut self,
        Address {
            base,
            index,
            displacement,
        }: Address<Virtual>,
    ) -> Arg {
        let base = match base {
            Base::Register(base) => Base::Register(self.add(base, Role::Use, RegSet::GENERAL)),
            Base::None => Base::None,
            Base::Slot(slot) => Base::Slot(slot),
            Base::Outgoing => Base::Outgoing,
            Base::Symbol(symbol) => Base::Symbol(symbol),
        };
        let index =
            index.map(|(index, scale)| (self.add(index, Role::Use, RegSet::GENERAL), scale));
        self.address = Address {
            base,
            index,
            displacement,
        };
        Arg::Memory
    }
}

impl Selector<'_> {
    pub(super) fn push(&mut self, kind: Kind, inputs: impl AsRef<[In]>) {
        let (args, address) = ([Arg::None; 4], Address::new(Base::None, 0));
        let mut inst = Inst {
            kind,
            args,
            address,
            operands: Default::default(),
            clobbers: RegSet::NONE,
            line: self.line,
        };
        for (position, &input) in inputs.as_ref().iter().enumerate() {
            let mut whole =
                |value, role| Arg::Operand(inst.add(value, role, self.code.banks[value]));
            inst.args[position] = match input {
                In::Register(value) => whole(value, Role::Use),
                In::Flexible(value) => whole(value, Role::Flexible),
                In::Cold(value) => whole(value, Role::Cold),
                In::Define(value) => whole(value, Role::Define),
                In::Temporary(value) => whole(value, Role::Temporary),
                In::Modify(old, new) => {
                    whole(old, Role::Tied);
                    whole(new, Role::Reuse)
                }
                In::Byte(value, allowed) => Arg::LowByte(inst.add(value, Role::Use, allowed)),
                In::DefineByte(value) => Arg::LowByte(inst.add(value, Role::Define, RegSet::BYTE)),
                In::Immediate(constant) => Arg::Immediate(constant),
                In::Symbol(symbol) => Arg::Symbol(symbol),
                In::Memory(address) => inst.add_address(address),
            };
        }
        self.code.insts.push(inst);
    }

    /// The instruction just pushed, for operands that its text does not show.
    pub(super) fn last(&mut self) -> &mut Inst {
        self.code
            .insts
            .last_mut()
            .expect("an instruction has just been pushed")
    }

    pub(super) fn emit<const N: usize>(&mut self, mnemonic: Mnemonic, inputs: [In; N]) {
        self.push(Kind::Plain(mnemonic, Size::Dword), inputs);
    }

    /// `result = old op other`, in the two-address form.
    pub(super) fn modify_into(
        &mut self,
        result: Virtual,
        mnemonic: Mnemonic,
        old: Virtual,
        other: In,
    ) {
        self.emit(mnemonic, [In::Modify(old, result), other]);
    }

    pub(super) fn modify(&mut self, mnemonic: Mnemonic, old: Virtual, other: In) -> Virtual {
        let result = self.fresh_in(self.code.banks[old]);
        self.modify_into(result, mnemonic, old, other);
        result
    }

    pub(super) fn move_into(&mut self, result: Virtual, source: In) {
        self.emit(Mnemonic::Mov, [In::Define(result), source]);
    }

    pub(super) fn lea(&mut self, address: Address<Virtual>) -> Virtual {
        let result = self.fresh();
        self.emit(Mnemonic::Lea, [In::Define(result), In::Memory(address)]);
        result
    }

    /// Has the last instruction define `result` in place of `computed`, or else copies.
    pub(super) fn finish(&mut self, result: Virtual, computed: Virtual) {
        if computed == result {
            return;
        }
        let is_temporary = !self.wanted[computed];
        let operands = self
            .code
            .insts
            .last_mut()
            .map_or(&mut [][..], |inst| &mut inst.operands);
        match operands
            .iter_mut()
            .find(|operand| operand.value == computed && !operand.role.reads())
        {
            Some(definition) if is_temporary => definition.value = result,
            _ => self.move_into(result, In::Flexible(computed)),
        }
    }

    pub(super) fn in_register(&mut self, word: Word) -> Virtual {
        match word {
            Word::Virtual(value) => value,
            constant => {
                let result = self.fresh();
                self.move_into(result, constant.input(In::Register));
                result
            }
        }
    }

    pub(super) fn half_in_register(&mut self, value: Value, half: Half) -> Virtual {
        let word = self.word(value, half);
        self.in_register(word)
    }

    pub(super) fn register(&mut self, value: Value) -> Virtual {
        self.half_in_register(value, Half::Low)
    }

    /// Half of a value as the last argument of an instruction: a constant, a register, or memory.
    pub(super) fn half_source(&mut self, value: Value, half: Half) -> In {
        match self.cover_load(value) {
            Some(address) => In::Memory(address.plus(4 * half as i32)),
            None => self.word(value, half).input(In::Flexible),
        }
    }

    pub(super) fn source(&mut self, value: Value) -> In {
        self.half_source(value, Half::Low)
    }

    /// For instructions that take no constant.
    pub(super) fn not_constant(&mut self, input: In) -> In {
        match input {
            In::Immediate(constant) => In::Flexible(self.in_register(Word::Immediate(constant))),
            In::Symbol(symbol) => In::Flexible(self.in_register(Word::Symbol(symbol))),
            other => other,
        }
    }
}
