//! Writes allocated code as assembly items: the prologue, the blocks with the cold ones last, then the stubs that
//! hot code jumps out to.

use l3_asm::Mnemonic::{self, *};
use l3_asm::{Condition, Frame as Unwind, Instruction, Item, Label, Memory, Operand, Register, Size, SymbolId, Target};

use super::allocate::{Allocation, Location, Step};
use super::code::{Address, Arg, Base, Code, Division, Inst, Kind};
use super::frame::Frame;
use super::names::Names;
use super::{Options, peephole};
use crate::ssa::{FuncId, Positions, WORD};

/// A loop that starts within this many bytes of the next boundary is moved onto it.
const LOOP_ALIGNMENT: Item = Item::Align { bytes: 32, max_skip: 20 };

/// Code that is out of the way of the path that mostly runs.
enum Stub<'a> {
    Edge { steps: &'a [Step], to: usize },
    Fault { inst: &'a Inst, fault: u8 },
    Refill { list: u8, retry: Label },
    DivideByMinusOne { done: Label },
}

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
    table: Vec<Label>,
    /// For each block, the first block with something to do that it leads to. Block `n` has label `n`.
    destinations: Vec<usize>,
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
        table: Vec::new(),
        destinations: (0..code.blocks.len()).collect(),
        labels: code.blocks.len() as u32,
        line: 0,
        pushed: 0,
    };
    emitter.items.push(Item::Define(names.functions[id]));
    emitter.unwind(Unwind::Start);
    emitter.skip_empty_blocks();
    let mut order: Vec<usize> = (0..code.blocks.len()).filter(|&block| emitter.destinations[block] == block).collect();
    order.sort_by_key(|&block| code.blocks[block].cold);
    for (position, &block) in order.iter().enumerate() {
        emitter.block(block, order.get(position + 1).copied());
    }
    for (label, line, stub) in std::mem::take(&mut emitter.stubs) {
        emitter.items.push(Item::Label(label));
        emitter.mark_line(line);
        emitter.stub(stub);
    }
    emitter.unwind(Unwind::End);
    (emitter.items, emitter.table)
}

fn branch(label: Label) -> Operand {
    Operand::Branch(Target::Label(label))
}

impl<'a> Emitter<'a> {
    fn steps_in(&self, block: usize) -> &'a [(usize, Step)] {
        let (steps, insts) = (&self.allocation.steps, &self.code.blocks[block].insts);
        &steps[steps.partition_point(|&(at, _)| at < insts.start)..steps.partition_point(|&(at, _)| at < insts.end)]
    }

    fn skip_empty_blocks(&mut self) {
        for (number, block) in self.code.blocks.iter().enumerate().rev() {
            let only_jumps = self.code.insts[block.insts.start].kind == Kind::Jump;
            if only_jumps && self.allocation.edge_steps[number][0].is_empty() && self.steps_in(number).is_empty() {
                // A header must keep its label, for a back edge has already been sent there.
                let is_header = block.predecessors.iter().any(|&(from, _)| from as usize >= number);
                if !is_header {
                    self.destinations[number] = self.destinations[block.edges[0].to];
                }
            }
        }
    }

    fn emit<const N: usize>(&mut self, mnemonic: Mnemonic, operands: [Operand; N]) {
        self.items.push(Instruction::new(mnemonic, Size::Dword, operands).into());
    }

    fn unwind(&mut self, marker: Unwind) {
        if self.options.unwinding {
            self.items.push(Item::Frame(marker));
        }
    }

    fn mark_line(&mut self, line: u32) {
        // With -g the markers hold keys, which `debug` reads and then turns into real lines.
        let marker = |key| if self.options.unwinding { key } else { self.positions.line(key) };
        let previous = if line == 0 { line } else { std::mem::replace(&mut self.line, line) };
        if self.options.lines && marker(previous) != marker(line) {
            self.items.push(Item::Line(marker(line)));
        }
    }

    fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    fn defer(&mut self, stub: Stub<'a>) -> Label {
        let label = self.new_label();
        self.stubs.push((label, self.line, stub));
        label
    }

    fn label_of(&self, block: usize) -> Label {
        Label(self.destinations[block] as u32)
    }

    fn block(&mut self, number: usize, next: Option<usize>) {
        let block = &self.code.blocks[number];
        let starts_inner_loop = block
            .innermost
            .map(|id| &self.code.loops[id])
            .is_some_and(|data| data.blocks.start == number && !data.has_inner);
        if starts_inner_loop && !block.cold {
            self.items.push(LOOP_ALIGNMENT);
        }
        self.items.push(Item::Label(Label(number as u32)));
        let mut steps = self.steps_in(number).iter().peekable();
        for at in block.insts.clone() {
            let inst = &self.code.insts[at];
            self.mark_line(inst.line);
            while let Some(&(_, step)) = steps.next_if(|&&(before, _)| before == at) {
                self.step(step);
            }
            self.instruction(inst, number, next);
        }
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
                let in_sse = |location| matches!(location, Location::Register(reg) if reg.is_vector());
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
        let register =
            |position: u8| inst.operands[usize::from(position)].assigned.expect("an address is in registers").name();
        let Address { base, index, displacement } = inst.address;
        let mut memory = match base {
            Base::None => Memory::based(Register::None, 0),
            Base::Register(base) => Memory::based(register(base), 0),
            Base::Slot(slot) => self.stack(self.frame.slots[slot].expect("the frame has every slot in use")),
            Base::Outgoing => self.stack(0),
            Base::Symbol(symbol) => Memory::at(Target::Symbol(symbol), 0),
        };
        memory.displacement = memory.displacement.wrapping_add(displacement);
        index.map_or(memory, |(index, scale)| memory.indexed(register(index), scale))
    }

    #[inline]
    fn argument(&self, inst: &Inst, position: usize) -> Operand {
        match inst.args[position] {
            Arg::None => Operand::None,
            Arg::Immediate(constant) => constant.into(),
            Arg::Symbol(symbol) => self.location(Location::Symbol(symbol)),
            Arg::Memory => self.memory(inst).into(),
            Arg::LowByte(operand) => {
                inst.operands[usize::from(operand)].assigned.expect("a byte is in a register").low_byte().into()
            }
            Arg::Operand(operand) => {
                let operand = &inst.operands[usize::from(operand)];
                let location = operand.assigned.map(Location::Register).or(self.allocation.homes[operand.value]);
                self.location(location.expect("a value is in a register or at home"))
            }
        }
    }

    fn plain(&self, inst: &Inst, mnemonic: Mnemonic, size: Size) -> Instruction {
        Instruction { mnemonic, size, operands: std::array::from_fn(|position| self.argument(inst, position)) }
    }

    fn instruction(&mut self, inst: &'a Inst, block: usize, next: Option<usize>) {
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
            Kind::Select(condition) => self.items.push(self.plain(inst, condition.cmov(), Size::Dword).into()),
            Kind::Divide(division) => self.divide(division, self.argument(inst, 0)),
            Kind::Allocate(list) => self.allocate(list, self.argument(inst, 0), self.argument(inst, 1)),
            Kind::Trap(condition, fault) => {
                let stub = self.defer(Stub::Fault { inst, fault });
                self.emit(condition.map_or(Jmp, Condition::jump), [branch(stub)]);
            }
            Kind::Call(symbol) => self.call(symbol),
            Kind::Entry => self.prologue(),
            Kind::Jump => self.follow(block, 0, next),
            Kind::Branch(condition) => self.fork(condition, block, next),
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
        let Operand::Register(register) = object else { unreachable!("a result is in a register") };
        let head = Memory::at(Target::Symbol(self.names.runtime.free_lists), i32::from(list) * WORD as i32).into();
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
            self.emit(Sub, [Register::ESP.into(), (self.frame.bytes as i32).into()]);
            self.set_pushed(0);
        }
    }

    fn epilogue(&mut self) {
        let mut depth = (self.frame.depth() - self.frame.bytes) as i32;
        if self.frame.bytes > 0 {
            self.emit(Add, [Register::ESP.into(), (self.frame.bytes as i32).into()]);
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

    fn push(&mut self, operand: Operand) {
        self.emit(Push, [operand]);
        self.set_pushed(self.pushed + WORD);
    }

    fn edge(&self, block: usize, edge: usize) -> (&'a [Step], usize) {
        (&self.allocation.edge_steps[block][edge], self.destinations[self.code.blocks[block].edges[edge].to])
    }

    /// Takes an edge in line.
    fn follow(&mut self, block: usize, edge: usize, next: Option<usize>) {
        let (steps, to) = self.edge(block, edge);
        steps.iter().for_each(|&step| self.step(step));
        if next != Some(to) {
            self.emit(Jmp, [branch(self.label_of(to))]);
        }
    }

    /// Where to jump in order to take an edge.
    fn edge_label(&mut self, block: usize, edge: usize) -> Label {
        let (steps, to) = self.edge(block, edge);
        if steps.is_empty() { self.label_of(to) } else { self.defer(Stub::Edge { steps, to }) }
    }

    fn fork(&mut self, condition: Condition, block: usize, next: Option<usize>) {
        // The jumps taken when that edge is the one in line, by how often each edge is taken.
        let cost = |in_line: usize| {
            let share = |edge: usize| {
                self.code.blocks[self.code.blocks[block].edges[edge].to]
                    .frequency
                    .min(self.code.blocks[block].frequency)
            };
            let (own, other) = (self.edge(block, in_line), self.edge(block, 1 - in_line));
            share(in_line) * if next == Some(own.1) { 0.0 } else { 1.1 }
                + share(1 - in_line) * if other.0.is_empty() { 1.0 } else { 2.1 }
        };
        let in_line = usize::from(cost(1) <= cost(0));
        let target = self.edge_label(block, 1 - in_line);
        self.emit(if in_line == 1 { condition } else { condition.negate() }.jump(), [branch(target)]);
        self.follow(block, in_line, next);
    }

    fn switch(&mut self, index: Operand, block: usize) {
        let Operand::Register(index) = index else { unreachable!("an index is in a register") };
        let table = Memory::at(Target::Symbol(self.table_symbol), self.table.len() as i32 * WORD as i32);
        self.emit(Jmp, [table.indexed(index, WORD as u8).into()]);
        for edge in 0..self.code.blocks[block].edges.len() {
            let label = self.edge_label(block, edge);
            self.table.push(label);
        }
    }

    fn stub(&mut self, stub: Stub) {
        let runtime = &self.names.runtime;
        let resume = match stub {
            Stub::Edge { steps, to } => {
                steps.iter().for_each(|&step| self.step(step));
                self.label_of(to)
            }
            Stub::Fault { inst, fault } => {
                for position in (0..inst.args.len()).rev().filter(|&position| inst.args[position] != Arg::None) {
                    self.push(self.argument(inst, position));
                }
                self.push(((self.positions.line(inst.line) << 4 | u32::from(fault)) as i32).into());
                self.call(runtime.fail);
                return self.set_pushed(0);
            }
            Stub::Refill { list, retry } => {
                let line = self.positions.line(self.line);
                for argument in
                    [(line as i32).into(), self.location(Location::Symbol(runtime.source)), i32::from(list).into()]
                {
                    self.push(argument);
                }
                self.call(runtime.refill);
                self.set_pushed(0);
                retry
            }
            Stub::DivideByMinusOne { done } => {
                self.emit(Neg, [Register::EAX.into()]);
                self.emit(Xor, [Register::EDX.into(); 2]);
                done
            }
        };
        self.emit(Jmp, [branch(resume)]);
    }
}
