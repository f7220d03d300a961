//! Tells a function what all its callers know about the pointers that they pass: that one is not
//! null, or that it is an array of a constant length.
//!
//! ```text
//! f(a) { check a != NULL; check i < length(a); ... }   f(alloc_array(int, 9));
//!     =>   f(a) { check i < 9; ... }
//! ```
//!
//! This is sparse constant propagation over the call graph (Wegman and Zadeck, 1991). Every
//! parameter and result starts as `Unreached`, and falls as calls are found that give it less. So
//! what a recursion only hands on keeps its facts.
//!
//! Weakness: nothing is known of a pointer that has been through memory, or has met another at a
//! join.

use super::call_graph::CallGraph;
use crate::opt::predicates::is_never_null;
use crate::ssa::{
    Callee, Condition, Convention, ExitKind, FuncId, Function, Module, Op, Type, Value,
};
use crate::support::Arena;

/// Facts travel down from callers within a round, but up from callees only between rounds.
const MAX_ROUNDS: usize = 8;

/// Each knows less than the one before.
#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Unreached,
    Array { length: i64 },
    NotNull,
    Unknown,
}

impl Fact {
    /// Keeps only what also holds of another value, and tells whether that is less.
    fn meet(&mut self, other: Self) -> bool {
        let old = *self;
        *self = match (old, other) {
            (Fact::Unreached, fact) | (fact, Fact::Unreached) => fact,
            _ if old == other => old,
            (Fact::Unknown, _) | (_, Fact::Unknown) => Fact::Unknown,
            _ => Fact::NotNull,
        };
        *self != old
    }
}

#[derive(Clone)]
struct Signature {
    params: Vec<Fact>,
    results: Vec<Fact>,
}

struct Facts(Arena<FuncId, Signature>);

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let mut facts = Facts::new(module);
    let mut is_settled = false;
    for _ in 0..MAX_ROUNDS {
        is_settled = !facts.propagate(module, &graph);
        if is_settled {
            break;
        }
    }
    if !is_settled {
        return false;
    }
    let mut changed = false;
    for id in module.functions.ids() {
        changed |= facts.apply(id, &mut module.functions[id]);
    }
    changed
}

impl Facts {
    fn new(module: &Module) -> Self {
        let signatures = module.functions.items().iter().map(|function| {
            let passed = match function.convention {
                Convention::Internal => Fact::Unreached,
                Convention::C => Fact::Unknown,
            };
            Signature {
                params: vec![passed; function.params().len()],
                results: vec![Fact::Unreached; function.results.len()],
            }
        });
        Self(signatures.collect())
    }

    fn of(&self, id: FuncId, function: &Function, value: Value) -> Fact {
        let inst = &function[value];
        match inst.op {
            _ if inst.ty != Type::Ptr => Fact::Unknown,
            Op::Allocate(allocation)
                if allocation.counted
                    && let Some(length) = function.as_constant(inst.args[0]) =>
            {
                Fact::Array { length }
            }
            Op::Parameter => match function.params().iter().position(|&param| param == value) {
                Some(position) => self.0[id].params[position],
                None => Fact::Unknown,
            },
            Op::Result(position)
                if let Op::Call(Callee::Function(callee)) = function[inst.args[0]].op =>
            {
                self.0[callee].results[usize::from(position)]
            }
            _ if is_never_null(function, value) => Fact::NotNull,
            _ => Fact::Unknown,
        }
    }

    /// One round, which tells whether any fact fell.
    fn propagate(&mut self, module: &Module, graph: &CallGraph) -> bool {
        let mut fell = false;
        for &id in graph.groups.iter().flatten() {
            let function = &module.functions[id];
            let exits = function.blocks.items().iter().map(|block| &block.exit);
            for exit in exits.filter(|exit| exit.kind == ExitKind::Return) {
                for (position, &result) in exit.args.iter().enumerate() {
                    let fact = self.of(id, function, result);
                    fell |= self.0[id].results[position].meet(fact);
                }
            }
        }
        for &id in graph.groups.iter().flatten().rev() {
            let function = &module.functions[id];
            for &(call, callee) in &graph.calls[id] {
                for (position, &argument) in function[call].args.iter().enumerate() {
                    let fact = self.of(id, function, argument);
                    fell |= self.0[callee].params[position].meet(fact);
                }
            }
        }
        fell
    }

    /// Replaces the lengths and the tests for null that are known.
    fn apply(&self, id: FuncId, function: &mut Function) -> bool {
        let mut known = Vec::new();
        let mut not_null = Vec::new();
        for value in function.all_insts() {
            let inst = &function[value];
            let (Op::Length | Op::Compare(Condition::Equal | Condition::NotEqual)) = inst.op else {
                continue;
            };
            match (inst.op, self.of(id, function, inst.args[0])) {
                (Op::Length, Fact::Array { length }) => known.push((value, length)),
                (Op::Compare(test), Fact::Array { .. } | Fact::NotNull)
                    if function.as_constant(inst.args[1]) == Some(0) =>
                {
                    known.push((value, (test == Condition::NotEqual).into()));
                    not_null.push(inst.args[0]);
                }
                _ => {}
            }
        }
        if known.is_empty() {
            return false;
        }
        function.not_null.extend(not_null);
        for &(value, constant) in &known {
            let constant = function.int(constant);
            function.replace(value, constant);
        }
        function.resolve_aliases();
        true
    }
}
