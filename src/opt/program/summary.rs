//! What a caller may assume about each function: the memory that it touches, and the arguments that it may keep.

use super::call_graph::CallGraph;
use crate::opt::escape;
use crate::ssa::*;
use crate::support::Arena;

#[derive(Clone, Copy, Default)]
pub struct Effect {
    pub reads: Classes,
    pub writes: Classes,
    /// Whether it allocates, or calls a function of another file.
    pub collects: bool,
}

impl std::ops::BitOrAssign for Effect {
    fn bitor_assign(&mut self, other: Self) {
        self.reads |= other.reads;
        self.writes |= other.writes;
        self.collects |= other.collects;
    }
}

#[derive(Clone, Default)]
struct Summary {
    effect: Effect,
    captures: Vec<bool>,

    results: usize,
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
        let blank = |function: &Function| Summary {
            captures: vec![false; function.params().len()],

            results: function.results.len(),
            ..Summary::default()
        };
        let mut summaries = Self {
            functions: module.functions.items().iter().map(blank).collect(),
            graph: CallGraph::default(),
        };
        for group in &graph.groups {
            let mut effect = Effect::default();
            for function in group.iter().map(|&id| &module.functions[id]) {
                // What a function does to its own objects, no caller has seen yet. Static data is everybody's.
                let is_own = |value: Value| {
                    matches!(function[value].op, Op::Load(_) | Op::Store(_) | Op::Zero(_))
                        && matches!(
                            function[function.root(function[value].args[0])].op,
                            Op::SlotAddress(_) | Op::Allocate(_)
                        )
                };
                function
                    .all_insts()
                    .filter(|&value| !is_own(value))
                    .for_each(|value| effect |= summaries.effect_of(function[value].op));
            }
            group
                .iter()
                .for_each(|&id| summaries.functions[id].effect = effect);
            summaries.find_captures(module, group, graph.recursive[group[0]]);
        }
        summaries.graph = graph;
        summaries
    }

    /// Starts from nothing captured, and goes round a recursive group until that stops changing.
    fn find_captures(&mut self, module: &Module, group: &[FuncId], recursive: bool) {
        const MOST_ROUNDS: usize = 4;
        for _ in 0..MOST_ROUNDS {
            let mut changed = false;
            for &id in group
                .iter()
                .filter(|&&id| !module.functions[id].params().is_empty())
            {
                let function = &module.functions[id];
                let fates = escape::fates(function, &Cfg::new(function), self);
                let captures: Vec<bool> = function
                    .params()
                    .iter()
                    .map(|&param| fates[param].escapes)
                    .collect();
                changed |= recursive && captures != self.functions[id].captures;
                self.functions[id].captures = captures;
            }
            if !changed {
                return;
            }
        }
        group
            .iter()
            .for_each(|&id| self.functions[id].captures.fill(true));
    }

    pub fn effect(&self, callee: Callee) -> Effect {
        let everything = |classes| Effect {
            reads: classes,
            writes: classes,
            collects: true,
        };
        match callee {
            Callee::Function(id) => self
                .functions
                .get(id)
                .map_or(everything(Classes::ALL), |summary| summary.effect),
            // Whatever it calls back, it can hand over only what is exposed.
            Callee::External(_) => everything(Classes::of(Class::EXPOSED)),
        }
    }

    pub fn effect_of(&self, op: Op) -> Effect {
        let none = Effect::default();
        match op {
            Op::Load(access) => Effect {
                reads: Classes::of(access.class),
                ..none
            },
            Op::Store(access) => Effect {
                writes: Classes::of(access.class),
                ..none
            },
            Op::Zero(_) => Effect {
                writes: Classes::ALL,
                ..none
            },
            Op::Copy(_) => Effect {
                reads: Classes::ALL,
                writes: Classes::ALL,
                ..none
            },
            Op::Allocate(_) => Effect {
                collects: true,
                ..none
            },
            Op::Call(callee) => self.effect(callee),
            _ => none,
        }
    }

    /// Whether the argument at that position may outlive the call.
    pub fn captures(&self, callee: Callee, position: usize) -> bool {
        let Callee::Function(id) = callee else {
            return true;
        };
        self.functions
            .get(id)
            .is_none_or(|summary| summary.captures[position])
    }

    pub fn has_one_result(&self, callee: Callee) -> bool {
        matches!(callee, Callee::Function(id) if self.functions.get(id).is_some_and(|summary| summary.results == 1))
    }

    pub fn may_nest(&self, id: FuncId) -> bool {
        self.functions.get(id).is_none() || self.graph.may_nest(id)
    }
}
