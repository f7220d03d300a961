//! Writes allocated code as assembly items. This file has the instructions, the prologue and the epilogue.

mod flow;
mod peephole;
mod stub;

use l3_asm::Mnemonic::{self, *};
use l3_asm::{
    Condition, Frame as Unwind, Instruction, Item, Label, Memory, Operand, Register, Size,
    SymbolId, Target,
};

use super::Options;
use super::allocate::{Allocation, Location, Step};
use super::code::{Address, Arg, Base, Code, Division, Inst, Kind};
use super::frame::Frame;
use super::names::Names;
use crate::ssa::{FuncId, Positions, WORD};
use flow::Flow;
use stub::Stub;

struct Emitter<'a> {
    code: &'a Code,
    allocation: &'a Allocation,
    frame: &'a Frame,
    names: &'a Names,
    positions: &'a Positions,
    options: Options,
    items: Vec<Item>,
    stubs: Vec<(Label, u32, Stub<'a>)>,
    table_symbol: SymbolId,
    flow: Flow,
    labels: u32,
    line: u32,
    /// Bytes on the stack below the frame.
    pushed: u32,
}

/// Gives the items, and the entries of the jump tables.
pub fn emit(
    id: FuncId,
    code: &Code,
    allocation: &Allocation,
    frame: &Frame,
    names: &Names,
    positions: &Positions,
    options: Options,
) -> (Vec<Item>, Vec<Label>) {
    let mut emitter = Emitter {
        code,
        allocation,
        frame,
        names,
        positions,
        options,
        items: Vec::with_capacity(2 * code.insts.len()),
        stubs: Vec::new(),
        table_symbol: names.tables[id],
        flow: Flow::new(code),
        labels: code.blocks.len() as u32,
        line: 0,
        pushed: 0,
    };
    emitter.items.push(Item::Define(names.functions[id]));
    emitter.unwind(Unwind::Start);
    emitter.blocks();
    emitter.stubs();
    emitter.unwind(Unwind::End);
    (emitter.items, emitter.flow.table)
}

fn branch(label: Label) -> Operand {
    Operand::Branch(Target::Label(label))
}

impl<'a> Emitter<'a> {
    fn emit<const N: usize>(&mut self, mnemonic: Mnemonic, operands: [Operand; N]) {
        self.items
            .push(Instruction::new(mnemonic, Size::Dword, operands).into());
    }

    fn unwind(&mut self, marker: Unwind) {
        if self.options.unwinding {
            self.items.push(Item::Frame(marker));
        }
    }

    fn mark_line(&mut self, line: u32) {
        // With -g the markers hold keys, which `debug` reads and then turns into real lines.
        let marker = |key| {
            if self.options.unwinding {
                key
            } else {
                self.positions.line(key)
            }
        };
        let previous = if line == 0 {
            line
        } else {
            std::mem::replace(&mut self.line, line)
        };
        if self.options.lines && marker(previous) != marker(line) {
            self.items.push(Item::Line(marker(line)));
        }
    }

    fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    fn stack(&self, offset: u32) -> Memory {
        Memory::based(Register::ESP, (self.pushed + offset) as i32)
    }

    fn location(&self, location: Location) -> Operand {
        match location {
            Location::Register(reg) => reg.name().into(),
            Location::Spill(offset) => self.stack(self.frame.spills + offset).into(),
            Location::Incoming(offset) => self.stack(self.frame.depth() + offset).into(),
            Location::Immediate(constant) => constant.into(),
            Location::Symbol(symbol) => Operand::Address(Target::Symbol(symbol), 0),
        }
    }

    fn step(&mut self, step: Step) {
        match step {
            Step::Exchange(a, b) => self.emit(Xchg, [a.name().into(), b.name().into()]),
            Step::Move { to, from, vector } => {
                let in_sse =
                    |location| matches!(location, Location::Register(reg) if reg.is_vector());
                let mnemonic = match (vector, in_sse(to), in_sse(from)) {
                    (true, true, true) => Movdqa,
                    (true, ..) => Movdqu,
                    (false, false, false) => Mov,
                    (false, ..) => Movd,
                };
                self.emit(mnemonic, [self.location(to), self.location(from)]);
            }
        }
    }

    fn memory(&self, inst: &Inst) -> Memory {
        let register = |position: u8| {
            inst.operands[usize::from(position)]
                .assigned
                .expect("an address is in registers")
                .name()
        };
        let Address {
            base,
            index,
            displacement,
        } = inst.address;
        let mut memory = match base {
            Base::None => Memory::based(Register::None, 0),
            Base::Register(base) => Memory::based(register(base), 0),
            Base::Slot(slot) => {
                self.stack(self.frame.slots[slot].expect("the frame has every slot in use"))
            }
            Base::Outgoing => self.stack(0),
            Base::Symbol(symbol) => Memory::at(Target::Symbol(symbol), 0),
        };
        memory.displacement = memory.displacement.wrapping_add(displacement);
        index.map_or(memory, |(index, scale)| {
            memory.indexed(register(index), scale)
        })
    }

    #[inline]
    fn argument(&self, inst: &Inst, position: usize) -> Operand {
        match inst.args[position] {
            Arg::None => Operand::None,
            Arg::Immediate(constant) => constant.into(),
            Arg::Symbol(symbol) => self.location(Location::Symbol(symbol)),
            Arg::Memory => self.memory(inst).into(),
            Arg::LowByte(operand) => inst.operands[usize::from(operand)]
                .assigned
                .expect("a byte is in a register")
                .low_byte()
                .into(),
            Arg::Operand(operand) => {
                let operand = &inst.operands[usize::from(operand)];
                let location = operand
                    .assigned
                    .map(Location::Register)
                    .or(self.allocation.homes[operand.value]);
                self.location(location.expect("a value is in a register or at home"))
            }
        }
    }

    fn plain(&self, inst: &Inst, mnemonic: Mnemonic, size: Size) -> Instruction {
        Instruction {
            mnemonic,
            size,
            operands: [
                self.argument(inst, 0),
                self.argument(inst, 1),
                self.argument(inst, 2),
            ],
        }
    }

    fn instruction(&mut self, inst: &'a Inst, block: usize) {
        match inst.kind {
            Kind::Plain(mnemonic @ (Mov | Cmp | Shl), size) => {
                let instruction = self.plain(inst, mnemonic, size);
                peephole::push(&mut self.items, instruction);
            }
            Kind::Add => {
                let instruction = self.plain(inst, Add, Size::Dword);
                peephole::push(&mut self.items, instruction);
            }
            Kind::Plain(mnemonic, size) => self.items.push(self.plain(inst, mnemonic, size).into()),
            Kind::Select(condition) => self
                .items
                .push(self.plain(inst, condition.cmov(), Size::Dword).into()),
            Kind::Divide(division) => self.divide(division, self.argument(inst, 0)),
            Kind::Allocate(list) => {
                self.allocate(list, self.argument(inst, 0), self.argument(inst, 1))
            }
            Kind::Trap(condition, fault) => {
                let stub = self.defer(Stub::Fault { inst, fault });
                self.emit(condition.map_or(Jmp, Condition::jump), [branch(stub)]);
            }
            Kind::Call(symbol) => self.call(symbol),
            Kind::Entry => self.prologue(),
            Kind::Jump => self.follow(block, 0),
            Kind::Branch(condition) => self.fork(condition, block),
            Kind::Switch => self.switch(self.argument(inst, 0), block),
            Kind::Return => self.epilogue(),
            Kind::Unreachable => self.emit(Ud2, []),
        }
    }

    fn call(&mut self, symbol: SymbolId) {
        self.emit(Call, [Operand::Branch(Target::Symbol(symbol))]);
    }

    fn divide(&mut self, division: Division, divisor: Operand) {
        if division == Division::Unsigned {
            self.emit(Xor, [Register::EDX.into(); 2]);
            return self.emit(Div, [divisor]);
        }
        let done = (division == Division::Wrapping).then(|| self.new_label());
        if let Some(done) = done {
            let stub = self.defer(Stub::DivideByMinusOne { done });
            self.emit(Cmp, [divisor, (-1).into()]);
            self.emit(Je, [branch(stub)]);
        }
        self.emit(Cdq, []);
        self.emit(Idiv, [divisor]);
        self.items.extend(done.map(Item::Label));
    }

    fn allocate(&mut self, list: u8, object: Operand, next: Operand) {
        let Operand::Register(register) = object else {
            unreachable!("a result is in a register")
        };
        let head = Memory::at(
            Target::Symbol(self.names.runtime.free_lists),
            i32::from(list) * WORD as i32,
        )
        .into();
        let (link, retry) = (Memory::based(register, 0).into(), self.new_label());
        let refill = self.defer(Stub::Refill { list, retry });
        self.items.push(Item::Label(retry));
        self.emit(Mov, [object, head]);
        self.emit(Test, [object, object]);
        self.emit(Je, [branch(refill)]);
        self.emit(Mov, [next, link]);
        self.emit(Mov, [head, next]);
        self.emit(Mov, [link, 0.into()]);
    }

    fn prologue(&mut self) {
        let mut depth = WORD as i32;
        for reg in self.frame.saved.iter() {
            depth += WORD as i32;
            self.emit(Push, [reg.name().into()]);
            self.unwind(Unwind::CfaOffset(depth));
            self.unwind(Unwind::Saved(reg.name(), -depth));
        }
        if self.frame.bytes > 0 {
            self.emit(
                Sub,
                [Register::ESP.into(), (self.frame.bytes as i32).into()],
            );
            self.set_pushed(0);
        }
    }

    fn epilogue(&mut self) {
        let mut depth = (self.frame.depth() - self.frame.bytes) as i32;
        if self.frame.bytes > 0 {
            self.emit(
                Add,
                [Register::ESP.into(), (self.frame.bytes as i32).into()],
            );
            self.unwind(Unwind::CfaOffset(depth));
        }
        let mut saved = self.frame.saved;
        while let Some(reg) = saved.last() {
            saved -= reg;
            depth -= WORD as i32;
            self.emit(Pop, [reg.name().into()]);
            self.unwind(Unwind::CfaOffset(depth));
        }
        self.emit(Ret, []);
        self.set_pushed(0);
    }

    fn set_pushed(&mut self, bytes: u32) {
        self.pushed = bytes;
        self.unwind(Unwind::CfaOffset((self.frame.depth() + bytes) as i32));
    }
}
