//! Calls, parameters and results, in both conventions.

use l3_asm::Mnemonic::Mov;
use l3_asm::SymbolId;
use smallvec::SmallVec;

use super::build::In;
use super::{Selector, halves};
use crate::codegen::x86::code::{Address, Base, Kind, Role, Virtual, Word};
use crate::codegen::x86::register::{ARGUMENTS, Reg, RegSet};
use crate::ssa::{Callee, Convention, Op, Value, WORD};

fn argument_registers(convention: Convention) -> &'static [Reg] {
    if convention == Convention::Internal {
        &ARGUMENTS
    } else {
        &[]
    }
}

impl Selector<'_> {
    pub(super) fn entry(&mut self) {
        self.push(Kind::Entry, []);
        let (function, registers) = (self.function, argument_registers(self.function.convention));
        let words = function.params().iter().flat_map(|&param| {
            halves(function[param].ty)
                .iter()
                .map(move |&half| (param, half))
        });
        for (position, (param, half)) in words.enumerate() {
            let Some(value) = self.if_wanted(param, half) else {
                continue;
            };
            match registers.get(position) {
                Some(&register) => drop(self.last().add(value, Role::Define, register)),
                None => self
                    .code
                    .incoming
                    .push((value, (position - registers.len()) as u32 * WORD)),
            }
        }
    }

    pub(super) fn leave(&mut self, results: &[Value]) {
        let words = self.words(results);
        self.push_with_registers(Kind::Return, &words);
    }

    /// Results use the argument registers too, which for one or two words is also C's way.
    fn push_with_registers(&mut self, kind: Kind, words: &[Word]) {
        let values: SmallVec<[Virtual; 6]> =
            words.iter().map(|&word| self.in_register(word)).collect();
        self.push(kind, []);
        for (value, register) in values.into_iter().zip(ARGUMENTS) {
            self.last().add(value, Role::Use, register);
        }
    }

    pub(super) fn call(&mut self, callee: Callee, arguments: &[Value], following: &[Value]) {
        // Unused results may be missing. Only a sole result has two words, so positions count registers.
        let mut results = SmallVec::<[Virtual; 4]>::new();
        for &result in following {
            let Op::Result(position) = self.function[result].op else {
                break;
            };
            while results.len() < position.into() {
                results.push(self.fresh());
            }
            results.extend(
                halves(self.function[result].ty)
                    .iter()
                    .map(|&half| self.own(result, half)),
            );
        }
        let arguments = self.words(arguments);
        match callee {
            Callee::Function(function) => self.call_with(
                Convention::Internal,
                self.names.functions[function],
                &arguments,
                &results,
            ),
            Callee::External(external) => {
                if self.externals[external].reports_errors {
                    let site = Address::new(Base::Symbol(self.names.runtime.call_site), 0);
                    self.emit(
                        Mov,
                        [In::Memory(site), In::Symbol(self.names.runtime.source)],
                    );
                    self.emit(
                        Mov,
                        [
                            In::Memory(site.plus(WORD as i32)),
                            In::Immediate(self.source_line()),
                        ],
                    );
                }
                self.call_c(self.names.externals[external], &arguments, &results);
            }
        }
    }

    /// The line that the runtime is to report.
    pub(super) fn source_line(&self) -> i32 {
        self.function.positions.line(self.line) as i32
    }

    pub(super) fn call_c(&mut self, symbol: SymbolId, arguments: &[Word], results: &[Virtual]) {
        self.call_with(Convention::C, symbol, arguments, results);
    }

    fn call_with(
        &mut self,
        convention: Convention,
        symbol: SymbolId,
        arguments: &[Word],
        results: &[Virtual],
    ) {
        let (in_registers, on_stack) =
            arguments.split_at(arguments.len().min(argument_registers(convention).len()));
        for (word, position) in on_stack.iter().zip(0..) {
            self.emit(
                Mov,
                [
                    In::Memory(Address::new(Base::Outgoing, position * WORD as i32)),
                    word.input(In::Register),
                ],
            );
        }
        self.code.outgoing_bytes = self.code.outgoing_bytes.max(on_stack.len() as u32 * WORD);
        self.push_with_registers(Kind::Call(symbol), in_registers);
        let call = self.last();
        call.clobbers = if convention == Convention::C {
            RegSet::ALL - RegSet::KEPT_BY_C
        } else {
            RegSet::ALL
        };
        for (&result, register) in results.iter().zip(ARGUMENTS) {
            call.add(result, Role::Define, register);
        }
    }
}
