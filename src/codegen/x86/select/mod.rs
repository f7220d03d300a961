//! Instruction selection: from SSA to machine code over virtual registers.
//!
//! The function is walked backwards, so that a value's users come before it. A user may cover its operands itself (an
//! address, a comparison, a load); an instruction whose register nobody asked for is then skipped. An `I64` is a pair
//! of virtual registers, each wanted or not on its own.

mod arithmetic;
mod build;
mod call;
mod compare;
mod divide;
mod long;
mod memory;
mod vector;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::code::{self, Code, Kind, Virtual, Word};
use super::names::Names;
use super::register::RegSet;
use crate::ssa::*;
use crate::support::{Arena, Id};
use build::In;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Half {
    Low = 0,
    High = 1,
}

fn halves(ty: Type) -> &'static [Half] {
    if ty == Type::I64 {
        &[Half::Low, Half::High]
    } else {
        &[Half::Low]
    }
}

/// What decides whether a user may cover a value.
#[derive(Clone, Copy)]
struct Facts {
    home: Block,
    uses: u32,
    /// How many of the uses are as the index of an element.
    index_uses: u32,
    /// Instructions with the same number are in one block, with no write to memory between them.
    epoch: u32,
    /// Its first virtual register, once it has any.
    registers: Option<Virtual>,
}

struct Selector<'a> {
    function: &'a Function,
    externals: &'a Arena<ExternalId, External>,
    names: &'a Names,
    loops: &'a Loops,
    facts: Arena<Value, Facts>,
    partners: FxHashMap<Value, divide::Partner>,
    wanted: Arena<Virtual, bool>,
    /// Its instructions are in reverse until the walk ends.
    code: Code,
    /// Of the instruction being selected.
    block: Block,
    epoch: u32,
    line: u32,
    may_cover: bool,
}

pub fn select(function: &Function, externals: &Arena<ExternalId, External>, names: &Names) -> Code {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);
    let (facts, exit_epochs) = gather_facts(function, &loops.order);
    let (wanted, code) = (Arena::default(), Code::default());
    let mut selector = Selector {
        function,
        externals,
        names,
        loops: &loops,
        facts,
        partners: divide::partners(function, &loops.order),
        wanted,
        code,
        block: function.entry(),
        epoch: 0,
        line: 0,
        may_cover: true,
    };
    selector.code.insts.reserve(function.insts.len());
    let mut blocks: Vec<_> = loops
        .order
        .iter()
        .zip(exit_epochs)
        .rev()
        .map(|(&block, epoch)| selector.block(block, epoch))
        .collect();
    blocks.reverse();

    let mut code = selector.code;
    code.insts.reverse();
    let frequency = frequencies(function, &loops);
    for (selected, &block) in blocks.iter_mut().zip(&loops.order) {
        selected.insts =
            code.insts.len() - selected.insts.end..code.insts.len() - selected.insts.start;
        selected.predecessors = cfg
            .predecessors(block)
            .iter()
            .map(|edge| (loops.position(edge.from) as u32, edge.edge))
            .collect();
        selected.frequency = frequency[block];
        selected.cold = block != function.entry()
            && (function[block].fallback || function[block].exit.kind == ExitKind::Unreachable);
        selected.innermost = loops.innermost(block).map(Id::index);
    }
    code.blocks = blocks;
    code.loops = (loops.loops.items().iter())
        .map(|data| code::Loop {
            blocks: data.span.clone(),
            parent: data.parent.map(Id::index),
            height: data.height,
        })
        .collect();
    code
}

fn gather_facts(function: &Function, order: &[Block]) -> (Arena<Value, Facts>, Vec<u32>) {
    let blank = Facts {
        home: function.entry(),
        uses: 0,
        index_uses: 0,
        epoch: 0,
        registers: None,
    };
    let (mut facts, mut exit_epochs, mut epoch) =
        (Arena::filled(function.insts.len(), blank), Vec::new(), 0);
    for &block in order {
        epoch += 1;
        function[block]
            .params
            .iter()
            .for_each(|&param| facts[param].home = block);
        for &value in &function[block].insts {
            let inst = &function[value];
            (facts[value].home, facts[value].epoch) = (block, epoch);
            inst.args.iter().for_each(|&used| facts[used].uses += 1);
            match inst.op {
                Op::Element(_) => {
                    facts[inst.args[1]].index_uses += 1;
                    facts[inst.args[2]].uses -= 1;
                }
                Op::Store(_) | Op::Zero(_) | Op::Copy(_) | Op::Call(_) | Op::Allocate(_) => {
                    epoch += 1
                }
                _ => {}
            }
        }
        function[block]
            .exit
            .uses()
            .for_each(|used| facts[used].uses += 1);
        exit_epochs.push(epoch);
    }
    (facts, exit_epochs)
}

impl Selector<'_> {
    fn block(&mut self, block: Block, exit_epoch: u32) -> code::Block {
        let data = &self.function[block];
        let start = self.code.insts.len();
        (self.block, self.epoch, self.line) = (block, exit_epoch, data.exit.line);
        let edges = self.in_order(|selector| selector.exit(&data.exit));
        for (position, &value) in data.insts.iter().enumerate().rev() {
            if self.is_wanted(value) || self.function.has_effect(value) {
                (self.epoch, self.line) = (self.facts[value].epoch, self.function[value].line);
                self.in_order(|selector| selector.instruction(value, &data.insts[position + 1..]));
            }
        }
        let mut params = SmallVec::new();
        if block == self.function.entry() {
            self.line = self.function.line | PROLOGUE;
            self.entry();
        } else {
            for &param in &data.params {
                params.extend(
                    halves(self.function[param].ty)
                        .iter()
                        .map(|&half| self.own(param, half)),
                );
            }
        }
        code::Block {
            insts: start..self.code.insts.len(),
            params,
            edges,
            ..code::Block::default()
        }
    }

    /// Lets `emit` add instructions first to last, although the walk goes backwards.
    fn in_order<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.code.insts.len();
        let result = emit(self);
        self.code.insts[start..].reverse();
        result
    }

    fn instruction(&mut self, value: Value, following: &[Value]) {
        let Inst {
            op, ty, ref args, ..
        } = self.function[value];
        match (op, ty) {
            (Op::Load(access), _) => self.load(value, access),
            (Op::Store(access), _) => self.store(args[0], access, args[1]),
            (Op::Length, _) => self.load(value, memory::LENGTH),
            (Op::Field(_) | Op::Element(_), _) => self.compute_address(value),
            (Op::Zero(bytes), _) => self.zero(args[0], bytes),
            (Op::Copy(bytes), _) => self.copy(args[0], args[1], bytes),
            (Op::Allocate(allocation), _) => self.allocate(value, allocation),
            (Op::Check(fault), _) => self.check(fault, args),
            (Op::Call(callee), _) => self.call(callee, args, following),
            (Op::Result(_), _) => {}
            (Op::Reduce(_), _) | (_, Type::Vector) => self.vector(value),
            (Op::Compare(_), _) => self.truth_value(value),
            (Op::Select, _) => self.choice(value),
            (Op::Binary(op), Type::I32) => self.binary(value, op, args[0], args[1]),
            (Op::Binary(op), _) => self.long_binary(value, op, args[0], args[1]),
            (Op::ShortQuotient | Op::ShortRemainder, _) => self.short_division(value),
            (Op::Extend, _) => {
                let (low, high) = (self.register(args[0]), self.own(value, Half::High));
                self.modify_into(high, l3_asm::Mnemonic::Sar, low, In::Immediate(31));
            }
            _ => unreachable!("{op:?} has no register of its own"),
        }
    }

    fn exit(&mut self, exit: &Exit) -> SmallVec<[code::Edge; 2]> {
        let edges = exit
            .edges
            .iter()
            .map(|edge| code::Edge {
                to: self.loops.position(edge.to),
                args: self.words(&edge.args),
            })
            .collect();
        match exit.kind {
            ExitKind::Jump => self.push(Kind::Jump, []),
            ExitKind::Branch => {
                let condition = self.set_flags(exit.args[0]);
                self.push(Kind::Branch(condition), []);
            }
            ExitKind::Switch => {
                let index = self.register(exit.args[0]);
                self.push(Kind::Switch, [In::Register(index)]);
            }
            ExitKind::Return => self.leave(&exit.args),
            ExitKind::Unreachable => self.push(Kind::Unreachable, []),
        }
        edges
    }

    fn fresh_in(&mut self, bank: RegSet) -> Virtual {
        self.wanted.push(false);
        self.code.banks.push(bank)
    }

    fn fresh(&mut self) -> Virtual {
        self.fresh_in(RegSet::GENERAL)
    }

    /// The register in which the value's own instruction leaves that half.
    fn own(&mut self, value: Value, half: Half) -> Virtual {
        let first = self.facts[value].registers.unwrap_or_else(|| {
            let ty = self.function[value].ty;
            let first = self.fresh_in(if ty == Type::Vector {
                RegSet::VECTOR
            } else {
                RegSet::GENERAL
            });
            if ty == Type::I64 {
                self.fresh();
            }
            *self.facts[value].registers.insert(first)
        });
        Virtual::new(first.index() + half as usize)
    }

    fn if_wanted(&self, value: Value, half: Half) -> Option<Virtual> {
        let own = Virtual::new(self.facts[value].registers?.index() + half as usize);
        self.wanted[own].then_some(own)
    }

    fn is_wanted(&self, value: Value) -> bool {
        halves(self.function[value].ty)
            .iter()
            .any(|&half| self.if_wanted(value, half).is_some())
    }

    /// Asks for one half of a value.
    fn word(&mut self, mut value: Value, half: Half) -> Word {
        while half == Half::Low
            && matches!(
                self.function[value].op,
                Op::Truncate | Op::Extend | Op::ExtendUnsigned
            )
        {
            value = self.function[value].args[0];
        }
        match self.function[value].op {
            Op::Binary(Binary::Shr)
                if half == Half::Low
                    && let Some((long, 32)) = self.function.with_constant(value, Binary::Shr)
                    && self.function[long].ty == Type::I64 =>
            {
                self.word(long, Half::High)
            }
            Op::Constant(constant) => Word::Immediate((constant >> (32 * half as u32)) as i32),
            Op::ExtendUnsigned => Word::Immediate(0),
            Op::DataAddress(data) => Word::Symbol(self.names.data[data]),
            Op::SlotAddress(slot) => {
                Word::Virtual(self.lea(code::Address::new(code::Base::Slot(slot), 0)))
            }
            _ => {
                let own = self.own(value, half);
                self.wanted[own] = true;
                Word::Virtual(own)
            }
        }
    }

    fn words(&mut self, values: &[Value]) -> SmallVec<[Word; 4]> {
        let mut words = SmallVec::new();
        for &value in values {
            words.extend(
                halves(self.function[value].ty)
                    .iter()
                    .map(|&half| self.word(value, half)),
            );
        }
        words
    }

    /// Whether the instruction being selected is the value's only user, and near enough to compute it itself.
    fn can_cover(&self, value: Value) -> bool {
        self.may_cover && self.facts[value].uses == 1 && self.facts[value].home == self.block
    }

    fn cover_binary(&self, value: Value, op: Binary) -> Option<(Value, Value)> {
        self.function
            .as_binary(value, op)
            .filter(|_| self.can_cover(value))
    }
}
