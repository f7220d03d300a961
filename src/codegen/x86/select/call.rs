//! Calls, parameters and results, in both calling conventions.
//!
//! A convention passes its first words in the registers that `Arch` lists, and the rest on the
//! stack. Stack arguments are stored, not pushed, into an area at the bottom of the frame, so the
//! stack pointer stays put.

use l3_asm::Mnemonic::Mov;
use l3_asm::SymbolId;
use smallvec::SmallVec;

use super::Selector;
use super::build::Arg;
use crate::codegen::regalloc::{Atom, Reg, RegClass, Role, VReg};
use crate::codegen::x86::inst::{Address, Base, Kind};
use crate::ssa::{Callee, Convention, Op, Value};

/// What one register or one place on the stack passes.
#[derive(Clone, Copy)]
pub struct Word {
    pub atom: Atom,
    pub class: RegClass,
}

impl Word {
    pub fn symbol(symbol: SymbolId) -> Self {
        Self {
            atom: Atom::Symbol(symbol),
            class: RegClass::General,
        }
    }
}

type InRegisters = SmallVec<[(VReg, Reg); 6]>;

impl Selector<'_> {
    /// Asks for every half of each value.
    pub(super) fn words(&mut self, values: &[Value]) -> SmallVec<[Word; 4]> {
        let mut words = SmallVec::new();
        for &value in values {
            for &half in self.halves(value) {
                words.push(Word {
                    atom: self.atom(value, half),
                    class: self.class_of(value),
                });
            }
        }
        words
    }

    pub(super) fn int_word(&self, int: i32) -> Word {
        Word {
            atom: Atom::Immediate(int),
            class: self.arch.int_class,
        }
    }

    /// Defines the parameters that are needed.
    pub(super) fn entry(&mut self) {
        self.push(Kind::Entry, []);
        let function = self.function;
        let registers = self.arch.argument_registers(function.convention);
        let mut in_registers = InRegisters::new();
        let mut position = 0;
        for &param in function.params() {
            for &half in self.halves(param) {
                if let Some(value) = self.needed_result(param, half) {
                    if let Some(&register) = registers.get(position) {
                        in_registers.push((value, register));
                    } else {
                        let offset = (position - registers.len()) as u32 * self.arch.word_bytes();
                        self.code.stack_params.push((value, offset));
                    }
                }
                position += 1;
            }
        }
        self.receive(function.convention, in_registers);
    }

    /// Makes the last instruction define the values in those registers. C may leave anything in the
    /// upper half of an int's register, so that is cleared.
    fn receive(&mut self, convention: Convention, values: InRegisters) {
        let mut copies = SmallVec::<[(VReg, VReg); 2]>::new();
        for (value, register) in values {
            let mut received = value;
            if convention == Convention::C
                && self.code.classes[value] == RegClass::Narrow
                && self.needed[value]
            {
                received = self.new_vreg_like(value);
                copies.push((value, received));
            }
            self.last_inst().add_operand(received, Role::Def, register);
        }
        for (value, received) in copies {
            self.mov_into(value, Arg::UseAny(received));
        }
    }

    pub(super) fn return_values(&mut self, results: &[Value]) {
        let results = self.words(results);
        let results = self.in_registers(&results, self.arch.internal_arguments);
        self.push_reading(Kind::Return, results);
    }

    /// Pairs the first words with the registers.
    fn in_registers(&mut self, words: &[Word], registers: &[Reg]) -> InRegisters {
        let mut values = InRegisters::new();
        for (word, &register) in words.iter().zip(registers) {
            values.push((self.materialise(word.class, word.atom), register));
        }
        values
    }

    fn push_reading(&mut self, kind: Kind, values: InRegisters) {
        self.push(kind, []);
        for (value, register) in values {
            self.last_inst().add_operand(value, Role::Use, register);
        }
    }

    pub(super) fn call(&mut self, callee: Callee, arguments: &[Value], following: &[Value]) {
        let results = self.call_results(following);
        let arguments = self.words(arguments);
        match callee {
            Callee::Function(function) => {
                let inputs = self.pass(Convention::Internal, &arguments);
                self.push_reading(Kind::Call(self.names.functions[function]), inputs);
                self.last_inst().clobbers = self.names.clobbers[function];
                self.receive(Convention::Internal, self.in_result_registers(&results));
            }
            Callee::External(id) => {
                let external = &self.externals[id];
                if external.reports_errors {
                    self.set_call_site();
                }
                let mut inputs = self.pass(Convention::C, &arguments);
                // We cannot tell whether a function of another file is variadic.
                if !external.in_runtime
                    && let Some(register) = self.arch.vector_count
                {
                    inputs.push((self.mov(self.arch.int_class, Arg::Immediate(0)), register));
                }
                self.finish_c_call(self.names.externals[id], inputs, &results);
            }
        }
    }

    /// A value for each result register, from the `Result` instructions that follow a call.
    fn call_results(&mut self, following: &[Value]) -> SmallVec<[VReg; 4]> {
        let mut results = SmallVec::new();
        for &result in following {
            let Op::Result(position) = self.function[result].op else {
                break;
            };
            // Unused results may be missing. Only a sole result has two halves, so a result's
            // position is also that of its register.
            while results.len() < position.into() {
                results.push(self.new_vreg(RegClass::General));
            }
            for &half in self.halves(result) {
                results.push(self.result_vreg(result, half));
            }
        }
        results
    }

    /// Fills in `l3.call_site`, from which a library function reports its errors.
    fn set_call_site(&mut self) {
        let site = Address::new(Base::Symbol(self.names.runtime.call_site), 0);
        let (source, line) = self.source_and_line();
        self.store_word(site, Word::symbol(source));
        self.store_word(
            site.plus(self.arch.word_bytes() as i32),
            self.int_word(line),
        );
    }

    fn store_word(&mut self, place: Address<VReg>, word: Word) {
        self.emit_on(
            word.class,
            Mov,
            [Arg::Memory(place), Arg::from_atom(word.atom, Arg::Use)],
        );
    }

    /// The `struct source` and the line that the runtime is to report.
    pub(super) fn source_and_line(&self) -> (SymbolId, i32) {
        let (file, line) = self.names.site(self.function.positions.line(self.line));
        (file.source, line as i32)
    }

    /// Calls a function of the runtime.
    pub(super) fn call_c(&mut self, symbol: SymbolId, arguments: &[Word], results: &[VReg]) {
        let inputs = self.pass(Convention::C, arguments);
        self.finish_c_call(symbol, inputs, results);
    }

    /// Stores the arguments that go on the stack, and gives the others.
    fn pass(&mut self, convention: Convention, arguments: &[Word]) -> InRegisters {
        let registers = self.arch.argument_registers(convention);
        for (&argument, position) in arguments.iter().skip(registers.len()).zip(0..) {
            let offset = position * self.arch.word_bytes() as i32;
            self.store_word(Address::new(Base::Outgoing, offset), argument);
        }
        self.in_registers(arguments, registers)
    }

    fn finish_c_call(&mut self, symbol: SymbolId, inputs: InRegisters, results: &[VReg]) {
        self.push_reading(Kind::Call(symbol), inputs);
        self.last_inst().clobbers = self.arch.registers.all() - self.arch.callee_saved;
        self.receive(Convention::C, self.in_result_registers(results));
    }

    fn in_result_registers(&self, results: &[VReg]) -> InRegisters {
        let registers = self.arch.internal_arguments.iter().copied();
        results.iter().copied().zip(registers).collect()
    }
}
