//! Interprocedural constant propagation and dead argument elimination.
//!
//! A parameter need not be passed if it is unused, if it is the same constant in every call, or if
//! it always equals another one, as an array's size does the length that is passed beside it.
//!
//! ```text
//! f(a, n, n, 10); f(b, m, m, 10);   =>   f(a, n); f(b, m);
//! ```
//!
//! Only internal functions change, since all their calls are in sight. A recursive call that hands
//! a parameter on unchanged keeps whatever holds of it, and is no use of it.
//!
//! Weaknesses: results are not propagated, and a function is never specialised for some calls.

use super::call_graph::CallGraph;
use crate::ssa::{Convention, FuncId, Module, Op, Value, Values};
use crate::support::Arena;

/// Each parameter is compared with so many before it, which keeps the pass linear.
const MAX_COMPARED: usize = 16;

#[derive(Clone, Copy)]
struct CallSite {
    caller: FuncId,
    call: Value,
}

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let mut sites = Arena::filled(module.functions.len(), Vec::new());
    for (caller, calls) in graph.calls.iter() {
        for &(call, callee) in calls {
            sites[callee].push(CallSite { caller, call });
        }
    }
    let mut callees_first = graph.groups.concat();
    callees_first.retain(|&id| {
        module.functions[id].convention == Convention::Internal && !sites[id].is_empty()
    });
    // What is known flows down from callers, and what is unused flows up from callees.
    for &id in callees_first.iter().rev() {
        replace_known(module, id, &sites[id]);
    }
    for &id in &callees_first {
        remove_unused(module, id, &sites[id]);
    }
    !callees_first.is_empty()
}

/// All the calls of one function.
struct Calls<'a> {
    module: &'a Module,
    callee: FuncId,
    params: &'a [Value],
    sites: &'a [CallSite],
}

impl Calls<'_> {
    fn argument(&self, site: CallSite, position: usize) -> Value {
        self.module.functions[site.caller][site.call].args[position]
    }

    fn hands_on(&self, site: CallSite, position: usize) -> bool {
        site.caller == self.callee && self.argument(site, position) == self.params[position]
    }

    /// The constant or static address that every call passes.
    fn constant(&self, position: usize) -> Option<Op> {
        let mut passed = self
            .sites
            .iter()
            .filter(|&&site| !self.hands_on(site, position))
            .map(|&site| self.module.functions[site.caller][self.argument(site, position)].op);
        let first @ (Op::Constant(_) | Op::DataAddress(_)) = passed.next()? else {
            return None;
        };
        passed.all(|other| other == first).then_some(first)
    }

    /// An earlier parameter that always equals this one.
    fn equal_param(&self, position: usize) -> Option<Value> {
        let ty = |position: usize| self.module.functions[self.callee][self.params[position]].ty;
        let agree = |site: CallSite, other: usize| {
            self.argument(site, position) == self.argument(site, other)
                || self.hands_on(site, position) && self.hands_on(site, other)
        };
        let other = (position.saturating_sub(MAX_COMPARED)..position).find(|&other| {
            ty(other) == ty(position) && self.sites.iter().all(|&site| agree(site, other))
        })?;
        Some(self.params[other])
    }
}

/// Leaves an unused parameter in the place of each one whose value is known.
fn replace_known(module: &mut Module, callee: FuncId, sites: &[CallSite]) {
    let params = module.functions[callee].params().to_vec();
    let mut changed = false;
    for (position, &param) in params.iter().enumerate() {
        let calls = Calls {
            module,
            callee,
            params: &params,
            sites,
        };
        let ty = module.functions[callee][param].ty;
        let known = if let Some(constant) = calls.constant(position) {
            module.functions[callee].floating(constant, ty)
        } else if let Some(other) = calls.equal_param(position) {
            other
        } else {
            continue;
        };
        let function = &mut module.functions[callee];
        let entry = function.entry();
        function[entry].params[position] = function.create(Op::Parameter, ty, &[], 0);
        function.replace(param, known);
        changed = true;
    }
    if changed {
        module.functions[callee].resolve_aliases();
    }
}

fn remove_unused(module: &mut Module, callee: FuncId, sites: &[CallSite]) {
    let function = &mut module.functions[callee];
    let mut uses = function.use_counts(&Vec::from_iter(function.blocks.ids()));
    for site in sites.iter().filter(|site| site.caller == callee) {
        for (&param, &argument) in function.params().iter().zip(&function[site.call].args) {
            if param == argument {
                uses[param] -= 1;
            }
        }
    }
    let params = function.params();
    let used: Vec<usize> = (0..params.len())
        .filter(|&at| uses[params[at]] > 0)
        .collect();
    let prune = |values: &mut Values| *values = used.iter().map(|&at| values[at]).collect();
    let entry = function.entry();
    prune(&mut function[entry].params);
    for site in sites {
        prune(&mut module.functions[site.caller][site.call].args);
    }
}
