//! Instruction selection: from SSA to x86 instructions over virtual registers.
//!
//! It is greedy tree matching (maximal munch) in one backward walk, as in Cranelift's lowering. A
//! value's users are selected before it. Each user either *folds* the value, computing it as part
//! of its own instruction, or asks for the value's register, which marks that as *needed*. An
//! instruction that has no effect and no needed register is skipped.
//!
//! ```text
//! v2 = element.4 v0, v1, count       skipped: folded into the addressing mode
//! v3 = load v2                       skipped: folded into the memory operand
//! v5 = add v4, v3                    add r5 <- r4, [r0 + 4*r1]
//! ```
//!
//! On i386 an `I64` is a pair of virtual registers, each needed or not on its own. A constant has
//! no register: it becomes an immediate, or is loaded anew at each use.
//!
//! # Why folding is sound
//!
//! Folding moves a computation down to its user. Arithmetic may always move: its operands are SSA
//! values, which dominate the user and never change. A load may move only within its *epoch*, a
//! stretch of one block in which nothing writes memory or can start a collection. It may pass a
//! check, since a failed check ends the program and a load has no effect to lose. `address` says
//! why folding an address keeps its object visible to the collector.
//!
//! # Known weaknesses
//!
//! - The first pattern that matches wins. There is no cost model.
//! - An epoch ends at any store, even one that cannot alias the load.
//! - Flags never outlive one SSA instruction, so a comparison is repeated for each of its users,
//!   and the flags that arithmetic sets are not used.

mod address;
mod arithmetic;
mod build;
mod call;
mod compare;
mod convert;
mod divide;
mod float;
mod long;
mod memory;
mod values;
mod vector;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Arch;
use super::inst::{Code, Kind};
use super::names::Names;
use super::table::Table;
use crate::codegen::regalloc::{self, Atom, EdgeId, VReg};
use crate::ssa::{
    Binary, Block, Cfg, Edge, Exit, ExitKind, External, ExternalId, Function, Loops, Op, PROLOGUE,
    Type, Value, frequencies,
};
use crate::support::{Arena, Id};
use build::Arg;
use divide::Partner;
use float::Floats;
use values::{Analysis, ValueInfo};

struct Selector<'a> {
    arch: &'static Arch,
    function: &'a Function,
    externals: &'a Arena<ExternalId, External>,
    names: &'a Names<'a>,
    loops: &'a Loops,
    values: Arena<Value, ValueInfo>,
    division_partners: FxHashMap<Value, Partner>,
    floats: Floats,
    table: &'a mut Table,
    /// Whether a user has asked for each register. Those that stand for no SSA value are never
    /// marked.
    needed: Arena<VReg, bool>,
    /// Its instructions and blocks are in reverse until the walk ends.
    code: Code,
    /// The block, the epoch and the line of the SSA instruction being selected.
    block: Block,
    epoch: u32,
    line: u32,
    /// False while selecting a comparison that other users will repeat.
    may_fold: bool,
}

pub fn select(
    function: &Function,
    externals: &Arena<ExternalId, External>,
    names: &Names,
    table: &mut Table,
) -> Code {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);
    let Analysis {
        values,
        exit_epochs,
        float_results,
    } = values::analyse(function, &loops.order);
    let mut selector = Selector {
        arch: names.arch,
        function,
        externals,
        names,
        loops: &loops,
        values,
        division_partners: divide::find_partners(function, &loops.order),
        floats: Floats::new(function, &loops.order, float_results),
        table,
        needed: Arena::default(),
        code: Code::new(&names.arch.registers),
        block: function.entry(),
        epoch: 0,
        line: 0,
        may_fold: true,
    };
    selector.code.insts.reserve(function.insts.len());
    selector.code.blocks.reserve(loops.order.len());
    for (&block, exit_epoch) in loops.order.iter().zip(exit_epochs).rev() {
        selector.select_block(block, exit_epoch);
    }
    let mut code = selector.code;
    reverse(&mut code);
    describe_control_flow(&mut code, function, &cfg, &loops);
    code
}

fn reverse(code: &mut Code) {
    code.insts.reverse();
    code.blocks.reverse();
    let count = code.insts.len();
    for block in &mut code.blocks {
        block.insts = count - block.insts.end..count - block.insts.start;
    }
}

/// Copies what the allocator and block placement need from the SSA's analyses.
fn describe_control_flow(code: &mut Code, function: &Function, cfg: &Cfg, loops: &Loops) {
    let frequency = frequencies(function, loops);
    for (selected, &block) in code.blocks.iter_mut().zip(&loops.order) {
        for incoming in cfg.predecessors(block) {
            let edge = EdgeId::new(loops.position(incoming.from), incoming.edge as usize);
            selected.predecessors.push(edge);
        }
        let data = &function[block];
        selected.frequency = frequency[block];
        selected.cold =
            block != function.entry() && (data.fallback || data.exit.kind == ExitKind::Unreachable);
        selected.innermost_loop = loops.innermost(block).map(Id::index);
    }
    for data in loops.loops.items() {
        code.loops.push(regalloc::Loop {
            blocks: data.span.clone(),
            parent: data.parent.map(Id::index),
            height: data.height,
        });
    }
}

impl Selector<'_> {
    fn select_block(&mut self, block: Block, exit_epoch: u32) {
        let data = &self.function[block];
        let start = self.code.insts.len();
        self.block = block;
        self.epoch = exit_epoch;
        self.line = data.exit.line;
        let edges = self.in_program_order(|selector| selector.exit(&data.exit));
        for (position, &value) in data.insts.iter().enumerate().rev() {
            self.copy_to_sse(value);
            if self.is_needed(value) || self.function.has_effect(value) {
                self.epoch = self.values[value].epoch;
                self.line = self.function[value].line;
                let following = &data.insts[position + 1..];
                self.in_program_order(|selector| selector.instruction(value, following));
            }
        }
        for &param in &data.params {
            self.copy_to_sse(param);
        }
        let mut params = SmallVec::new();
        if block == self.function.entry() {
            self.line = self.function.line | PROLOGUE;
            self.in_program_order(Self::entry);
        } else {
            for &param in &data.params {
                if self.floats.is_at_home(param) {
                    params.push(self.float_result(param));
                    continue;
                }
                for &half in self.halves(param) {
                    params.push(self.result_vreg(param, half));
                }
            }
        }
        self.code.blocks.push(regalloc::Block {
            insts: start..self.code.insts.len(),
            params,
            edges,
            ..regalloc::Block::default()
        });
    }

    /// Lets `emit` add instructions first to last, although the walk goes backwards.
    fn in_program_order<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.code.insts.len();
        let result = emit(self);
        self.code.insts[start..].reverse();
        result
    }

    /// `following` is the rest of the block, where a call finds its results.
    fn instruction(&mut self, value: Value, following: &[Value]) {
        let inst = &self.function[value];
        let args = &inst.args;
        match (inst.op, inst.ty) {
            (Op::Load(access), _) => self.load(value, access),
            (Op::Store(access), _) => self.store(args[0], access, args[1]),
            (Op::Length, _) => self.load(value, memory::LENGTH),
            (Op::Displace(1), _) if self.function.as_constant(args[1]).is_none() => {
                self.binary(value, Binary::Add, args[0], args[1])
            }
            (Op::Distance, _) => self.binary(value, Binary::Sub, args[1], args[0]),
            (Op::Field(_) | Op::Element(_) | Op::Displace(_), _) => self.compute_address(value),
            (Op::Zero(bytes), _) => self.zero(args[0], bytes),
            (Op::Copy(bytes), _) => self.copy(args[0], args[1], bytes),
            (Op::Allocate(allocation), _) => self.allocate(value, allocation),
            (Op::Check(fault), _) => self.check(fault, args[0], &args[1..]),
            (Op::Call(callee), _) => self.call(callee, args, following),
            (Op::Result(_), _) => {}
            (Op::Reduce(_) | Op::Lane(_), _) | (_, Type::Vector) => self.vector(value),
            (Op::Float(op), _) => self.float(value, op),
            (Op::Compare(_), _) => self.truth_value(value),
            (Op::Select, _) => self.conditional_move(value),
            (Op::Binary(op), _) if self.is_pair(value) => {
                self.long_binary(value, op, args[0], args[1])
            }
            (Op::Binary(op), _) => self.binary(value, op, args[0], args[1]),
            (Op::ShortQuotient | Op::ShortRemainder, _) => self.short_division(value),
            (Op::Extend | Op::ExtendUnsigned | Op::Truncate, _) => self.conversion(value),
            (op, _) => unreachable!("{op:?} has no register of its own"),
        }
    }

    /// Asks for each argument in the kind of register that its parameter has.
    fn edge_arguments(&mut self, edge: &Edge) -> SmallVec<[Atom; 4]> {
        let mut atoms = SmallVec::new();
        for (&argument, &param) in edge.args.iter().zip(&self.function[edge.to].params) {
            if self.floats.is_at_home(param) {
                atoms.push(Atom::VReg(self.float_vreg(argument)));
                continue;
            }
            for &half in self.halves(argument) {
                atoms.push(self.atom(argument, half));
            }
        }
        atoms
    }

    fn exit(&mut self, exit: &Exit) -> SmallVec<[regalloc::Edge; 2]> {
        let mut edges = SmallVec::with_capacity(exit.edges.len());
        for edge in &exit.edges {
            edges.push(regalloc::Edge {
                to: self.loops.position(edge.to),
                args: self.edge_arguments(edge),
            });
        }
        match exit.kind {
            ExitKind::Jump => self.push(Kind::Jump, []),
            ExitKind::Branch => {
                let condition = self.set_flags(exit.args[0]);
                self.push(Kind::Branch(condition), []);
            }
            ExitKind::Switch => {
                let index = self.vreg(exit.args[0]);
                self.push(Kind::Switch, [Arg::Use(index)]);
            }
            ExitKind::Return => self.return_values(&exit.args),
            ExitKind::Unreachable => self.push(Kind::Unreachable, []),
        }
        edges
    }
}
