//! Calls, parameters and results, in both calling conventions.
//!
//! The C convention passes all arguments on the stack, and the internal one its first six halves in
//! registers. Both return results in those registers. Stack arguments are stored, not pushed, into
//! an area at the bottom of the frame, so `esp` stays put.

use l3_asm::Mnemonic::Mov;
use l3_asm::SymbolId;
use smallvec::SmallVec;

use super::Selector;
use super::build::Arg;
use super::values::halves;
use crate::codegen::regalloc::{Atom, Reg, Role, VReg};
use crate::codegen::x86::inst::{Address, Base, Kind};
use crate::codegen::x86::register::{self, ARGUMENTS, CALLEE_SAVED};
use crate::ssa::{Callee, Convention, Op, Value, WORD};

fn argument_registers(convention: Convention) -> &'static [Reg] {
    if convention == Convention::Internal {
        &ARGUMENTS
    } else {
        &[]
    }
}

impl Selector<'_> {
    /// Defines the parameters that are needed.
    pub(super) fn entry(&mut self) {
        self.push(Kind::Entry, []);
        let function = self.function;
        let registers = argument_registers(function.convention);
        let mut position = 0;
        for &param in function.params() {
            for &half in halves(function[param].ty) {
                if let Some(value) = self.needed_result(param, half) {
                    if let Some(&register) = registers.get(position) {
                        self.last_inst().add_operand(value, Role::Def, register);
                    } else {
                        let offset = (position - registers.len()) as u32 * WORD;
                        self.code.stack_params.push((value, offset));
                    }
                }
                position += 1;
            }
        }
    }

    pub(super) fn return_values(&mut self, results: &[Value]) {
        let results = self.atoms(results);
        self.push_with_register_arguments(Kind::Return, &results);
    }

    fn push_with_register_arguments(&mut self, kind: Kind, arguments: &[Atom]) {
        let mut values = SmallVec::<[VReg; ARGUMENTS.len()]>::new();
        for &argument in arguments {
            values.push(self.materialise(argument));
        }
        self.push(kind, []);
        for (&value, register) in values.iter().zip(ARGUMENTS) {
            self.last_inst().add_operand(value, Role::Use, register);
        }
    }

    pub(super) fn call(&mut self, callee: Callee, arguments: &[Value], following: &[Value]) {
        let results = self.call_results(following);
        let arguments = self.atoms(arguments);
        match callee {
            Callee::Function(function) => {
                let symbol = self.names.functions[function];
                self.call_symbol(Convention::Internal, symbol, &arguments, &results);
            }
            Callee::External(external) => {
                if self.externals[external].reports_errors {
                    self.set_call_site();
                }
                self.call_c(self.names.externals[external], &arguments, &results);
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
                results.push(self.new_vreg());
            }
            for &half in halves(self.function[result].ty) {
                results.push(self.result_vreg(result, half));
            }
        }
        results
    }

    /// Fills in `l3.call_site`, from which a library function reports its errors.
    fn set_call_site(&mut self) {
        let site = Address::new(Base::Symbol(self.names.runtime.call_site), 0);
        let (source, line) = self.source_and_line();
        self.emit(Mov, [Arg::Memory(site), Arg::Symbol(source)]);
        self.emit(
            Mov,
            [Arg::Memory(site.plus(WORD as i32)), Arg::Immediate(line)],
        );
    }

    /// The `struct source` and the line that the runtime is to report.
    pub(super) fn source_and_line(&self) -> (SymbolId, i32) {
        let (file, line) = self.names.site(self.function.positions.line(self.line));
        (file.source, line as i32)
    }

    pub(super) fn call_c(&mut self, symbol: SymbolId, arguments: &[Atom], results: &[VReg]) {
        self.call_symbol(Convention::C, symbol, arguments, results);
    }

    fn call_symbol(
        &mut self,
        convention: Convention,
        symbol: SymbolId,
        arguments: &[Atom],
        results: &[VReg],
    ) {
        let register_count = arguments.len().min(argument_registers(convention).len());
        let (in_registers, on_stack) = arguments.split_at(register_count);
        for (&argument, position) in on_stack.iter().zip(0..) {
            let place = Arg::Memory(Address::new(Base::Outgoing, position * WORD as i32));
            self.emit(Mov, [place, Arg::from_atom(argument, Arg::Use)]);
        }
        self.push_with_register_arguments(Kind::Call(symbol), in_registers);
        let call = self.last_inst();
        call.clobbers = register::FILE.all();
        if convention == Convention::C {
            call.clobbers -= CALLEE_SAVED;
        }
        for (&result, register) in results.iter().zip(ARGUMENTS) {
            call.add_operand(result, Role::Def, register);
        }
    }
}
