//! Code that is out of the way of the path that mostly runs, after all the blocks.

use l3_asm::Mnemonic::{Jmp, Neg, Push, Xor};
use l3_asm::{Item, Label, Operand, Register};

use super::{Emitter, branch};
use crate::codegen::x86::allocate::{Location, Step};
use crate::codegen::x86::code::{Arg, Inst};
use crate::ssa::WORD;

pub enum Stub<'a> {
    Edge { steps: &'a [Step], to: usize },
    Fault { inst: &'a Inst, fault: u8 },
    Refill { list: u8, retry: Label },
    DivideByMinusOne { done: Label },
}

impl<'a> Emitter<'a> {
    pub(super) fn defer(&mut self, stub: Stub<'a>) -> Label {
        let label = self.new_label();
        self.stubs.push((label, self.line, stub));
        label
    }

    pub(super) fn stubs(&mut self) {
        for (label, line, stub) in std::mem::take(&mut self.stubs) {
            self.items.push(Item::Label(label));
            self.mark_line(line);
            self.stub(stub);
        }
    }

    fn push(&mut self, operand: Operand) {
        self.emit(Push, [operand]);
        self.set_pushed(self.pushed + WORD);
    }

    fn stub(&mut self, stub: Stub) {
        let runtime = &self.names.runtime;
        let resume = match stub {
            Stub::Edge { steps, to } => {
                self.take_steps(steps);
                self.label_of(to)
            }
            Stub::Fault { inst, fault } => {
                for position in (0..inst.args.len())
                    .rev()
                    .filter(|&position| inst.args[position] != Arg::None)
                {
                    self.push(self.argument(inst, position));
                }
                self.push(((self.positions.line(inst.line) << 4 | u32::from(fault)) as i32).into());
                self.call(runtime.fail);
                return self.set_pushed(0);
            }
            Stub::Refill { list, retry } => {
                let line = self.positions.line(self.line);
                for argument in [
                    (line as i32).into(),
                    self.location(Location::Symbol(runtime.source)),
                    i32::from(list).into(),
                ] {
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
