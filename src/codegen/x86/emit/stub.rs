//! Stubs: code that seldom runs, written after all the blocks to keep it off the hot path.
//! docs/runtime-interface.md gives the conventions of the calls here.

use l3_asm::Mnemonic::{Jmp, Mov, Neg, Push};
use l3_asm::{Item, Label, Operand, Size, Target};

use super::{Emitter, branch_target};
use crate::codegen::regalloc::Move;
use crate::codegen::x86::inst::{AsmArg, FreeList, Inst};
use crate::codegen::x86::register::{self, AX, DX};

/// A fault's *site* has the fault's number in its low bits, and the line above them.
const FAULT_NUMBER_BITS: u32 = 4;

pub enum Stub<'a> {
    /// The moves of an edge that a jump takes.
    EdgeMoves { moves: &'a [Move], to: Label },
    /// Reports a failed check, and does not return.
    Fault { inst: &'a Inst, fault: u8 },
    /// Has the runtime fill an empty free list, and loads its head. Going back to the load on the
    /// hot path could pass the start of a line again, where a breakpoint would stop twice.
    Refill {
        list: FreeList,
        head: Operand,
        object: Operand,
        done: Label,
    },
    /// Gives the wrapped quotient and the remainder, without the `idiv` that could trap.
    DivideByMinusOne { size: Size, done: Label },
}

pub struct Deferred<'a> {
    label: Label,
    line: u32,
    stub: Stub<'a>,
}

impl<'a> Emitter<'a> {
    /// Gives the label at which the stub will be written.
    pub(super) fn defer(&mut self, stub: Stub<'a>) -> Label {
        let label = self.new_label();
        let line = self.line;
        self.deferred.push(Deferred { label, line, stub });
        label
    }

    pub(super) fn stubs(&mut self) {
        for Deferred { label, line, stub } in std::mem::take(&mut self.deferred) {
            self.items.push(Item::Label(label));
            self.mark_line(line);
            match stub {
                Stub::EdgeMoves { moves, to } => {
                    self.emit_edge_moves(moves);
                    self.emit(Jmp, [branch_target(to)]);
                }
                Stub::Fault { inst, fault } => self.report_fault(inst, fault),
                Stub::Refill {
                    list,
                    head,
                    object,
                    done,
                } => {
                    self.refill(list);
                    self.emit(Mov, [object, head]);
                    self.emit(Jmp, [branch_target(done)]);
                }
                Stub::DivideByMinusOne { size, done } => {
                    self.emit_sized(Neg, size, [register::name(AX, size).into()]);
                    self.clear(DX);
                    self.emit(Jmp, [branch_target(done)]);
                }
            }
        }
    }

    /// Pushing changes no register but `sp`, so each detail is still where the allocator left it.
    fn report_fault(&mut self, inst: &Inst, fault: u8) {
        for &arg in inst.args.iter().rev() {
            match arg {
                AsmArg::None => {}
                // The runtime reads no more of a word than the detail has.
                AsmArg::Operand(position, _) => {
                    self.push(self.argument(inst, AsmArg::Operand(position, self.arch.word)))
                }
                _ => self.push(self.argument(inst, arg)),
            }
        }
        let (file, line) = self.names.site(self.positions.line(inst.line));
        let site = (line << FAULT_NUMBER_BITS) | u32::from(fault);
        self.push((site as i32).into());
        self.call(file.fail);
        self.set_pushed(0);
    }

    /// Both entries pop their arguments and keep every general register.
    fn refill(&mut self, list: FreeList) {
        let runtime = &self.names.runtime;
        let (file, line) = self.names.site(self.positions.line(self.line));
        self.push((line as i32).into());
        self.push(Operand::Address(Target::Symbol(file.source), 0));
        match list {
            FreeList::Shared(number) => {
                self.push(i32::from(number).into());
                self.call(runtime.refill);
            }
            FreeList::OfLayout(layout, granules) => {
                self.push(i32::from(granules).into());
                self.push(Operand::Address(Target::Symbol(layout), 0));
                self.call(runtime.refill_layout);
            }
        }
        self.set_pushed(0);
    }

    fn push(&mut self, operand: Operand) {
        self.emit(Push, [operand]);
        self.set_pushed(self.pushed + self.arch.word_bytes());
    }
}
