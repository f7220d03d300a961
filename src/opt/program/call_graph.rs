//! Who calls whom, and which functions are recursive.

use crate::ssa::{Callee, FuncId, Module, Op, Value};
use crate::support::{Arena, recurse};

pub struct CallGraph {
    /// Each function's calls of this module's functions.
    pub calls: Arena<FuncId, Vec<(Value, FuncId)>>,
    /// The strongly connected components, callees first.
    pub groups: Vec<Vec<FuncId>>,
    pub recursive: Arena<FuncId, bool>,
}

/// The state of Tarjan's algorithm.
struct Search {
    /// When each function was first met, or `DONE` once its group is complete.
    numbers: Arena<FuncId, Option<usize>>,
    open: Vec<FuncId>,
}

const DONE: usize = usize::MAX;

impl CallGraph {
    pub fn new(module: &Module) -> Self {
        let calls = module.functions.items().iter().map(|function| {
            let callee = |value: Value| {
                if let Op::Call(Callee::Function(callee)) = function[value].op {
                    Some((value, callee))
                } else {
                    None
                }
            };
            function.all_insts().filter_map(callee).collect()
        });
        let count = module.functions.len();
        let mut graph = Self {
            calls: calls.collect(),
            groups: Vec::new(),
            recursive: Arena::filled(count, false),
        };
        let mut search = Search {
            numbers: Arena::filled(count, None),
            open: Vec::new(),
        };
        for function in module.functions.ids() {
            graph.visit(function, &mut search);
        }
        graph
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
            earliest = earliest.min(recurse(|| {
                self.visit(self.calls[function][position].1, search)
            }));
        }
        self.recursive[function] = earliest <= number;
        if earliest < number {
            return earliest;
        }
        let group = search.open.split_off(number);
        group
            .iter()
            .for_each(|&member| search.numbers[member] = Some(DONE));
        self.groups.push(group);
        DONE
    }
}
