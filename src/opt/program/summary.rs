//! What a caller may assume about each function: the classes of memory that it reads and writes
//! (mod/ref analysis), and the arguments that it may keep.
//!
//! Callees are summarised before their callers. The functions of one recursion share one effect.

use super::call_graph::CallGraph;
use super::escape_analysis::address_uses;
use crate::ssa::{Callee, Cfg, Class, Classes, FuncId, Function, Module, Op, Value};
use crate::support::Arena;

/// A recursion whose captures have not settled by then is taken to capture everything.
const MAX_ROUNDS: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct Effect {
    pub reads: Classes,
    pub writes: Classes,
    /// Whether it allocates, or calls a function of another file.
    pub collects: bool,
}

impl Effect {
    /// Of a call of unknown code that can reach these classes.
    fn anything_in(classes: Classes) -> Self {
        Self {
            reads: classes,
            writes: classes,
            collects: true,
        }
    }
}

impl std::ops::BitOrAssign for Effect {
    fn bitor_assign(&mut self, other: Self) {
        self.reads |= other.reads;
        self.writes |= other.writes;
        self.collects |= other.collects;
    }
}

struct Summary {
    effect: Effect,
    /// For each parameter, whether it may outlive the call.
    captures: Vec<bool>,
    result_count: usize,
    /// False if it only reads, and neither it nor its callees have a loop or a recursion.
    iterates: bool,
}

/// The default knows of no function, and assumes the worst of each.
#[derive(Default)]
pub struct Summaries {
    functions: Arena<FuncId, Summary>,
    pub graph: CallGraph,
}

impl Summaries {
    pub fn new(module: &Module) -> Self {
        let graph = CallGraph::new(module);
        let mut summaries = Self::default();
        for function in module.functions.items() {
            summaries.functions.push(Summary {
                effect: Effect::default(),
                captures: vec![false; function.params().len()],
                result_count: function.results.len(),
                iterates: true,
            });
        }
        for group in &graph.groups {
            summaries.find_effect(module, group);
            let first = group[0];
            summaries.find_captures(module, group, graph.recursive[first]);
            if !graph.recursive[first] && summaries.is_read_only(Callee::Function(first)) {
                let mut callees = graph.calls[first].iter();
                summaries.functions[first].iterates = callees
                    .any(|&(_, callee)| summaries.functions[callee].iterates)
                    || Cfg::new(&module.functions[first]).has_loops();
            }
        }
        summaries.graph = graph;
        summaries
    }

    fn find_effect(&mut self, module: &Module, group: &[FuncId]) {
        let mut effect = Effect::default();
        for &id in group {
            let function = &module.functions[id];
            for value in function.all_insts() {
                if !touches_own_object(function, value) {
                    effect |= self.effect_of(function[value].op);
                }
            }
        }
        for &id in group {
            self.functions[id].effect = effect;
        }
    }

    /// Starts from nothing captured, and goes round a recursive group until that stops changing.
    fn find_captures(&mut self, module: &Module, group: &[FuncId], is_recursive: bool) {
        for _ in 0..MAX_ROUNDS {
            let mut changed = false;
            for &id in group {
                let captures = self.captured_params(&module.functions[id]);
                changed |= captures != self.functions[id].captures;
                self.functions[id].captures = captures;
            }
            if !is_recursive || !changed {
                return;
            }
        }
        for &id in group {
            self.functions[id].captures.fill(true);
        }
    }

    fn captured_params(&self, function: &Function) -> Vec<bool> {
        let params = function.params();
        if params.is_empty() {
            return Vec::new();
        }
        let captures = |callee, position| self.captures(callee, position);
        let uses = address_uses(function, &Cfg::new(function), captures);
        params.iter().map(|&param| uses[param].escapes).collect()
    }

    fn summary(&self, callee: Callee) -> Option<&Summary> {
        match callee {
            Callee::Function(id) => self.functions.get(id),
            Callee::External(_) => None,
        }
    }

    pub fn effect(&self, callee: Callee) -> Effect {
        match callee {
            Callee::Function(id) => match self.functions.get(id) {
                Some(summary) => summary.effect,
                None => Effect::anything_in(Classes::ALL),
            },
            // Whatever it calls back, it can hand over only what is exposed.
            Callee::External(_) => Effect::anything_in(Classes::of(Class::EXPOSED)),
        }
    }

    pub fn effect_of(&self, op: Op) -> Effect {
        let mut effect = Effect::default();
        match op {
            Op::Load(access) => effect.reads = Classes::of(access.class),
            Op::Store(access) => effect.writes = Classes::of(access.class),
            Op::Zero(_) => effect.writes = Classes::ALL,
            Op::Copy(_) => {
                effect.reads = Classes::ALL;
                effect.writes = Classes::ALL;
            }
            Op::Allocate(_) => effect.collects = true,
            Op::Call(callee) => effect = self.effect(callee),
            _ => {}
        }
        effect
    }

    /// Whether the argument at that position may outlive the call.
    pub fn captures(&self, callee: Callee, position: usize) -> bool {
        self.summary(callee)
            .is_none_or(|summary| summary.captures[position])
    }

    /// Whether a call only reads, and so gives the same result while what it reads stays the same.
    pub fn is_read_only(&self, callee: Callee) -> bool {
        let effect = self.effect(callee);
        effect.writes == Classes::NONE && !effect.collects
    }

    /// Whether a call may stand for a later one with the same arguments, if what it reads has not
    /// changed.
    pub fn can_share(&self, callee: Callee) -> bool {
        self.is_read_only(callee)
            && self
                .summary(callee)
                .is_some_and(|summary| summary.result_count == 1)
    }

    /// Whether calls can be shared, and would be out of reach of value numbering once inlined.
    pub fn is_worth_sharing(&self, callee: Callee) -> bool {
        self.can_share(callee) && self.summary(callee).is_some_and(|summary| summary.iterates)
    }

    pub fn may_nest(&self, id: FuncId) -> bool {
        self.functions.get(id).is_none() || self.graph.may_nest(id)
    }
}

/// Whether the instruction accesses an object that this very call has made. Of that, no caller can
/// have known anything before.
fn touches_own_object(function: &Function, value: Value) -> bool {
    let (Op::Load(_) | Op::Store(_) | Op::Zero(_)) = function[value].op else {
        return false;
    };
    let root = function.root(function[value].args[0]);
    matches!(function[root].op, Op::SlotAddress(_) | Op::Allocate(_))
}
