//! Emission: writes allocated code as the assembler's items.
//!
//! One pass goes over the blocks in their final order (`placement`). Before each instruction it
//! writes the allocator's moves, then the instruction with its registers and frame offsets filled
//! in. A few instructions get a shorter form (`peephole`), and pseudo-instructions expand to
//! several. What seldom runs is put off to a stub after the last block (`stub`):
//!
//! ```text
//! cmp r1, r2                      cmp  ecx, [esp+8]     r2 is in a spill slot
//! trap if r1 >= r2: r1, r2        jae  stub
//!                                 ...
//!                          stub:  push ...              the details, from wherever they are
//!                                 call l3.fail
//! ```
//!
//! Markers for lines and unwinding go among the items, and never change the code.
//!
//! Known weaknesses: instructions are not scheduled. The prologue is not shrink-wrapped, so a
//! function's quick exit pays for its whole frame. Each check has its own stub, which costs space.
//!
//! This file has the operands, the instructions, the prologue and the epilogue.

mod peephole;
mod placement;
mod stub;

use l3_asm::Mnemonic::{
    self, Add, Call, Cdq, Cmp, Cqo, Div, Idiv, Je, Jmp, Mov, Movaps, Movd, Movdqa, Movdqu, Movq,
    Movsd, Pop, Push, Ret, Shl, Sub, Test, Ud2, Xchg, Xor,
};
use l3_asm::{
    Condition, Frame as Cfi, Instruction, Item, Label, Memory, Operand, Register, Size, SymbolId,
    Target,
};

use super::Arch;
use super::frame::Frame;
use super::inst::{AsmArg, Base, Code, Division, FreeList, Inst, Kind};
use super::names::Names;
use super::register::{self, DX, SP};
use super::statics::layout_lists_offset;
use super::table::Table;
use crate::codegen::regalloc::{Allocation, EdgeId, Location, Move, Reg, RegClass};
use crate::options::{Emit, Options};
use crate::ssa::Positions;
use placement::Placement;
use stub::{Deferred, Stub};

/// Bounds the prologue of an unoptimised function, which takes an instruction for each word.
const MAX_CLEARED_FRAME_WORDS: u32 = 32;

struct Emitter<'a> {
    arch: &'a Arch,
    code: &'a Code,
    allocation: &'a Allocation,
    frame: &'a Frame,
    names: &'a Names<'a>,
    positions: &'a Positions,
    options: &'a Options,
    items: Vec<Item>,
    deferred: Vec<Deferred<'a>>,
    placement: Placement,
    table: &'a mut Table,
    /// Block `n` has label `n`, and the other labels follow.
    label_count: u32,
    /// The position key of the latest instruction that had one.
    line: u32,
    /// The bytes that a stub has pushed below the frame.
    pushed: u32,
}

/// Gives the items, and adds the jump tables to `table`.
pub fn emit(
    table: &mut Table,
    code: &Code,
    allocation: &Allocation,
    frame: &Frame,
    names: &Names,
    positions: &Positions,
    options: &Options,
) -> Vec<Item> {
    let symbol = names.functions[table.function];
    let mut emitter = Emitter {
        arch: names.arch,
        code,
        allocation,
        frame,
        names,
        positions,
        options,
        items: Vec::with_capacity(2 * code.insts.len()),
        deferred: Vec::new(),
        placement: Placement::new(code, allocation),
        table,
        label_count: code.blocks.len() as u32,
        line: 0,
        pushed: 0,
    };
    emitter.items.push(Item::Define(symbol));
    emitter.cfi(Cfi::Start);
    emitter.blocks();
    emitter.stubs();
    emitter.cfi(Cfi::End);
    emitter.items
}

fn branch_target(label: Label) -> Operand {
    Operand::Branch(Target::Label(label))
}

/// The size at which the instruction names its first argument.
fn operand_size(inst: &Inst) -> Size {
    match inst.args[0] {
        AsmArg::Operand(_, size) => size,
        other => unreachable!("{other:?} has no size"),
    }
}

/// The register of an operand that cannot be in memory.
fn assigned(inst: &Inst, position: u8) -> Reg {
    inst.operands[usize::from(position)]
        .assigned
        .expect("this operand needs a register")
}

impl<'a> Emitter<'a> {
    /// An instruction on whole words.
    fn emit<const N: usize>(&mut self, mnemonic: Mnemonic, operands: [Operand; N]) {
        self.emit_sized(mnemonic, self.arch.word, operands);
    }

    fn emit_sized<const N: usize>(
        &mut self,
        mnemonic: Mnemonic,
        size: Size,
        operands: [Operand; N],
    ) {
        self.items
            .push(Instruction::new(mnemonic, size, operands).into());
    }

    /// Clears the whole register, and changes the flags.
    fn clear(&mut self, reg: Reg) {
        self.emit_sized(
            Xor,
            Size::Dword,
            [register::name(reg, Size::Dword).into(); 2],
        );
    }

    fn whole(&self, reg: Reg) -> Register {
        register::name(reg, self.arch.word)
    }

    /// Adds call frame information, for unwinding.
    fn cfi(&mut self, marker: Cfi) {
        if self.options.debug {
            self.items.push(Item::Frame(marker));
        }
    }

    /// Adds a line marker if the position has changed. Key 0 means no position of its own.
    fn mark_line(&mut self, key: u32) {
        if key == 0 {
            return;
        }
        let previous = std::mem::replace(&mut self.line, key);
        let marker = |key| {
            if self.options.debug {
                key
            } else {
                self.positions.line(key)
            }
        };
        let marks_lines = self.options.debug || self.options.emit == Emit::Asm;
        if marks_lines && marker(previous) != marker(key) {
            self.items.push(Item::Line(marker(key)));
        }
    }

    fn new_label(&mut self) -> Label {
        let label = Label(self.label_count);
        self.label_count += 1;
        label
    }

    /// The memory so many bytes above the bottom of the frame.
    fn in_frame(&self, offset: u32) -> Memory {
        Memory::based(self.whole(SP), (self.pushed + offset) as i32)
    }

    fn location(&self, location: Location, size: Size) -> Operand {
        match location {
            Location::Register(reg) => register::name(reg, size).into(),
            Location::SpillSlot(offset) => self.in_frame(self.frame.spill_area + offset).into(),
            Location::StackParam(offset) => self.in_frame(self.frame.cfa_offset() + offset).into(),
            Location::Immediate(constant) => constant.into(),
            Location::Symbol(symbol) => Operand::Address(Target::Symbol(symbol), 0),
        }
    }

    fn memory_operand(&self, inst: &Inst) -> Memory {
        let name = |position| self.whole(assigned(inst, position));
        let mut memory = match inst.address.base {
            Base::None => Memory::based(Register::None, 0),
            Base::Register(base) => Memory::based(name(base), 0),
            Base::Slot(slot) => {
                self.in_frame(self.frame.slots[slot].expect("the frame has every slot in use"))
            }
            Base::Outgoing => self.in_frame(0),
            Base::Symbol(symbol) if inst.address.index.is_none() => self.arch.memory_at(symbol, 0),
            Base::Symbol(symbol) => Memory::at(Target::Symbol(symbol), 0),
        };
        memory.displacement = memory.displacement.wrapping_add(inst.address.displacement);
        match inst.address.index {
            Some((index, scale)) => memory.indexed(name(index), scale),
            None => memory,
        }
    }

    #[inline]
    fn argument(&self, inst: &Inst, arg: AsmArg) -> Operand {
        match arg {
            AsmArg::None => Operand::None,
            AsmArg::Immediate(constant) => constant.into(),
            AsmArg::Symbol(symbol) => Operand::Address(Target::Symbol(symbol), 0),
            AsmArg::Memory => self.memory_operand(inst).into(),
            AsmArg::Operand(operand, size) => {
                let location = self
                    .allocation
                    .location(&inst.operands[usize::from(operand)]);
                self.location(
                    location.expect("a value is in a register or in a spill slot"),
                    size,
                )
            }
        }
    }

    /// One of the allocator's moves. None of these instructions changes the flags.
    fn emit_move(&mut self, the_move: Move) {
        match the_move {
            Move::Swap(a, b) => self.emit(Xchg, [self.whole(a).into(), self.whole(b).into()]),
            Move::Copy { to, from, class } => {
                let is_sse =
                    |location| matches!(location, Location::Register(reg) if register::is_sse(reg));
                let size = self.arch.size_of(class);
                let mnemonic = match class {
                    RegClass::Vector if is_sse(to) && is_sse(from) => Movdqa,
                    RegClass::Vector => Movdqu,
                    RegClass::Float if is_sse(to) && is_sse(from) => Movaps,
                    RegClass::Float => Movsd,
                    _ if !is_sse(to) && !is_sse(from) => Mov,
                    _ if size == Size::Qword => Movq,
                    _ => Movd,
                };
                let operands = [self.location(to, size), self.location(from, size)];
                let mut instruction = Instruction::new(mnemonic, size, operands);
                peephole::narrow_constant(&mut instruction);
                self.items.push(instruction.into());
            }
        }
    }

    /// The flags are dead on an edge, so there a register may be cleared with the shorter `xor`.
    fn emit_edge_moves(&mut self, moves: &[Move]) {
        for &the_move in moves {
            if let Move::Copy { to, from, .. } = the_move
                && let Location::Register(reg) = to
                && from == Location::Immediate(0)
            {
                self.clear(reg);
            } else {
                self.emit_move(the_move);
            }
        }
    }

    /// A block's instructions, with the moves between them.
    fn block_body(&mut self, block: usize) {
        let insts = &self.code.blocks[block].insts;
        let mut moves = self.allocation.moves_before(insts).iter().peekable();
        for at in insts.clone() {
            let inst = &self.code.insts[at];
            self.mark_line(inst.line);
            while let Some(&(_, the_move)) = moves.next_if(|&&(before, _)| before == at) {
                self.emit_move(the_move);
            }
            self.instruction(inst, block);
        }
    }

    fn instruction(&mut self, inst: &'a Inst, block: usize) {
        match inst.kind {
            Kind::Plain(mnemonic @ (Mov | Cmp | Shl), size) => {
                let instruction = self.with_arguments(inst, mnemonic, size);
                peephole::push(self.arch, &mut self.items, instruction);
            }
            Kind::Add => {
                let instruction = self.with_arguments(inst, Add, operand_size(inst));
                peephole::push(self.arch, &mut self.items, instruction);
            }
            Kind::Plain(mnemonic, size) => {
                let instruction = self.with_arguments(inst, mnemonic, size);
                self.items.push(instruction.into());
            }
            Kind::Cmov(condition) => {
                let instruction = self.with_arguments(inst, condition.cmov(), operand_size(inst));
                self.items.push(instruction.into());
            }
            Kind::MoveLong => self.move_long(inst),
            Kind::Divide(division) => self.divide(division, inst),
            Kind::Allocate(list) => self.pop_free_list(list, assigned(inst, 0), assigned(inst, 1)),
            Kind::Trap(condition, fault) => {
                let stub = self.defer(Stub::Fault { inst, fault });
                self.emit(
                    condition.map_or(Jmp, Condition::jump),
                    [branch_target(stub)],
                );
            }
            Kind::Call(symbol) => self.call(symbol),
            Kind::Entry => self.prologue(),
            Kind::Jump => self.follow(EdgeId::new(block, 0)),
            Kind::Branch(condition) => self.branch(condition, block),
            Kind::Switch => self.switch(assigned(inst, 0), block),
            Kind::Return => self.epilogue(),
            Kind::Unreachable => self.emit(Ud2, []),
        }
    }

    fn with_arguments(&self, inst: &Inst, mnemonic: Mnemonic, size: Size) -> Instruction {
        Instruction {
            mnemonic,
            size,
            operands: [
                self.argument(inst, inst.args[0]),
                self.argument(inst, inst.args[1]),
                self.argument(inst, inst.args[2]),
            ],
        }
    }

    fn call(&mut self, symbol: SymbolId) {
        self.emit(Call, [Operand::Branch(Target::Symbol(symbol))]);
    }

    fn move_long(&mut self, inst: &Inst) {
        let [to, AsmArg::Immediate(low), AsmArg::Immediate(high), _] = inst.args else {
            unreachable!("a long constant has two halves")
        };
        let constant = i64::from(high) << 32 | i64::from(low as u32);
        self.emit(
            Mov,
            [self.argument(inst, to), Operand::Immediate64(constant)],
        );
    }

    fn divide(&mut self, division: Division, inst: &Inst) {
        let size = operand_size(inst);
        let divisor = self.argument(inst, inst.args[0]);
        match division {
            Division::Unsigned => {
                self.clear(DX);
                self.emit_sized(Div, size, [divisor]);
            }
            Division::Signed => {
                self.emit_sized(if size == Size::Qword { Cqo } else { Cdq }, size, []);
                self.emit_sized(Idiv, size, [divisor]);
            }
            Division::Wrapping => {
                let done = self.new_label();
                let stub = self.defer(Stub::DivideByMinusOne { size, done });
                self.emit_sized(Cmp, size, [divisor, (-1).into()]);
                self.emit(Je, [branch_target(stub)]);
                self.divide(Division::Signed, inst);
                self.items.push(Item::Label(done));
            }
        }
    }

    /// The sequence of docs/runtime-interface.md. A free object is zero but for its link to the
    /// next.
    fn pop_free_list(&mut self, list: FreeList, object: Reg, next: Reg) {
        let (symbol, lists, number) = match list {
            FreeList::Shared(number) => (self.names.runtime.free_lists, 0, number),
            FreeList::OfLayout(layout, granules) => {
                (layout, layout_lists_offset(self.arch), granules)
            }
        };
        let offset = lists + u32::from(number) * self.arch.word_bytes();
        let head = self.arch.memory_at(symbol, offset as i32).into();
        let link = Memory::based(self.whole(object), 0).into();
        let [object, next] = [object, next].map(|reg| Operand::from(self.whole(reg)));
        let done = self.new_label();
        let refill = self.defer(Stub::Refill {
            list,
            head,
            object,
            done,
        });
        self.emit(Mov, [object, head]);
        self.emit(Test, [object, object]);
        self.emit(Je, [branch_target(refill)]);
        self.items.push(Item::Label(done));
        self.emit(Mov, [next, link]);
        self.emit(Mov, [head, next]);
        self.emit(Mov, [link, 0.into()]);
    }

    fn prologue(&mut self) {
        let word = self.arch.word_bytes();
        let mut cfa_offset = word as i32;
        for reg in self.frame.saved.iter() {
            cfa_offset += word as i32;
            self.emit(Push, [self.whole(reg).into()]);
            self.cfi(Cfi::CfaOffset(cfa_offset));
            self.cfi(Cfi::Saved(self.whole(reg), -cfa_offset));
        }
        // The collector may search the frame while some of its words are not yet set, or are
        // padding. What earlier calls left there would keep their garbage alive. Only `-O0` can
        // afford this.
        let is_cleared = !self.options.optimise && self.frame.has_calls;
        let cleared = if is_cleared {
            self.frame.bytes.min(MAX_CLEARED_FRAME_WORDS * word)
        } else {
            0
        };
        for _ in 0..cleared / word {
            cfa_offset += word as i32;
            self.emit(Push, [0.into()]);
            self.cfi(Cfi::CfaOffset(cfa_offset));
        }
        let bytes = (self.frame.bytes - cleared) as i32;
        if bytes > 0 {
            self.emit(Sub, [self.whole(SP).into(), bytes.into()]);
            self.set_pushed(0);
        }
    }

    fn epilogue(&mut self) {
        let bytes = self.frame.bytes as i32;
        let mut cfa_offset = self.frame.cfa_offset() as i32 - bytes;
        if bytes > 0 {
            self.emit(Add, [self.whole(SP).into(), bytes.into()]);
            self.cfi(Cfi::CfaOffset(cfa_offset));
        }
        let mut saved = self.frame.saved;
        while let Some(reg) = saved.last() {
            saved -= reg;
            cfa_offset -= self.arch.word_bytes() as i32;
            self.emit(Pop, [self.whole(reg).into()]);
            self.cfi(Cfi::CfaOffset(cfa_offset));
        }
        self.emit(Ret, []);
        // The code that follows has the whole frame again.
        self.set_pushed(0);
    }

    /// Records that the stack pointer is now so many bytes below the frame.
    fn set_pushed(&mut self, bytes: u32) {
        self.pushed = bytes;
        self.cfi(Cfi::CfaOffset((self.frame.cfa_offset() + bytes) as i32));
    }
}
