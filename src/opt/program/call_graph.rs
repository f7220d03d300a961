//! Who calls whom, and which calls may lead back to their caller.

use crate::ssa::{Callee, Convention, ExternalId, FuncId, Function, Module, Op, Value};
use crate::support::{Arena, recurse};

#[derive(Default)]
pub struct CallGraph {
    /// Each function's calls of this module's functions.
    pub calls: Arena<FuncId, Vec<(Value, FuncId)>>,
    /// The strongly connected components, callees first.
    pub groups: Vec<Vec<FuncId>>,
    /// Whether the function lies on a cycle within this module.
    pub recursive: Arena<FuncId, bool>,
    /// Whether other files can call a function of this module, besides `main`.
    pub has_exports: bool,
    group_of: Arena<FuncId, usize>,
    /// Whether the function, or one that it calls, calls another file that may call this module.
    leaves_module: Arena<FuncId, bool>,
    calls_back: Arena<ExternalId, bool>,
}

/// The state of Tarjan's algorithm.
struct Search {
    /// When each function was first met, or `DONE` once its group is complete.
    numbers: Arena<FuncId, Option<usize>>,
    open: Vec<FuncId>,
}

const DONE: usize = usize::MAX;

/// The function's calls, each with its callee.
pub fn calls_in(function: &Function) -> impl Iterator<Item = (Value, Callee)> {
    function
        .all_insts()
        .filter_map(|value| match function[value].op {
            Op::Call(callee) => Some((value, callee)),
            _ => None,
        })
}

impl CallGraph {
    pub fn new(module: &Module) -> Self {
        let count = module.functions.len();
        let is_export =
            |function: &Function| function.convention == Convention::C && function.name != "main";
        let has_exports = module.functions.items().iter().any(is_export);
        let externals = module.externals.items().iter();
        let mut graph = Self {
            calls: Arena::filled(count, Vec::new()),
            groups: Vec::new(),
            recursive: Arena::filled(count, false),
            has_exports,
            group_of: Arena::filled(count, 0),
            leaves_module: Arena::filled(count, false),
            calls_back: externals
                .map(|external| has_exports && !external.in_runtime)
                .collect(),
        };
        for (id, function) in module.functions.iter() {
            for (call, callee) in calls_in(function) {
                match callee {
                    Callee::Function(callee) => graph.calls[id].push((call, callee)),
                    Callee::External(callee) => graph.leaves_module[id] |= graph.calls_back[callee],
                }
            }
        }
        let mut search = Search {
            numbers: Arena::filled(count, None),
            open: Vec::new(),
        };
        for function in module.functions.ids() {
            graph.visit(function, &mut search);
        }
        graph
    }

    /// Whether the caller may be called again before such a call returns.
    pub fn leads_back(&self, caller: FuncId, callee: Callee) -> bool {
        match callee {
            Callee::Function(callee) => {
                self.group_of[callee] == self.group_of[caller] || self.leaves_module[callee]
            }
            Callee::External(callee) => self.calls_back[callee],
        }
    }

    /// The functions that lie on a cycle with this one, and itself.
    pub fn group(&self, function: FuncId) -> &[FuncId] {
        &self.groups[self.group_of[function]]
    }

    /// Whether the function may have many frames on the stack at once, also by way of other files.
    pub fn may_nest(&self, function: FuncId) -> bool {
        self.recursive[function] || self.leaves_module[function]
    }

    /// Gives the earliest open function that this one reaches.
    fn visit(&mut self, function: FuncId, search: &mut Search) -> usize {
        if let Some(number) = search.numbers[function] {
            return number;
        }
        let number = search.open.len();
        search.numbers[function] = Some(number);
        search.open.push(function);
        let mut earliest = DONE;
        for position in 0..self.calls[function].len() {
            let (_, callee) = self.calls[function][position];
            earliest = earliest.min(recurse(|| self.visit(callee, search)));
            self.leaves_module[function] |= self.leaves_module[callee];
        }
        self.recursive[function] = earliest <= number;
        if earliest < number {
            return earliest;
        }
        // This function has reached the whole group, so it has gathered what any member does.
        let group = search.open.split_off(number);
        for &member in &group {
            search.numbers[member] = Some(DONE);
            self.group_of[member] = self.groups.len();
            self.leaves_module[member] = self.leaves_module[function];
        }
        self.groups.push(group);
        DONE
    }
}
