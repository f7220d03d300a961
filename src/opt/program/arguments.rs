//! Removes the parameters that need not be passed: those that are unused, those that are the same constant in every
//! call, and those that always equal another one, as an array's size does the length that is passed beside it.

use super::call_graph::CallGraph;
use crate::ssa::*;
use crate::support::Arena;

/// Each parameter is compared with so many before it.
const MOST_COMPARED: usize = 16;

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let mut sites: Arena<FuncId, Vec<(FuncId, Value)>> =
        Arena::filled(module.functions.len(), Vec::new());
    for (caller, calls) in graph.calls.iter() {
        calls
            .iter()
            .for_each(|&(call, callee)| sites[callee].push((caller, call)));
    }
    let is_internal = |&&id: &&FuncId| {
        module.functions[id].convention == Convention::Internal && !sites[id].is_empty()
    };
    let internal: Vec<FuncId> = graph
        .groups
        .iter()
        .flatten()
        .filter(is_internal)
        .copied()
        .collect();
    // What is known flows down from callers, and what is unused flows up from callees.
    internal
        .iter()
        .rev()
        .for_each(|&id| replace_known(module, id, &sites[id]));
    internal
        .iter()
        .for_each(|&id| remove_unused(module, id, &sites[id]));
    !internal.is_empty()
}

fn replace_known(module: &mut Module, id: FuncId, sites: &[(FuncId, Value)]) {
    let params = module.functions[id].params().to_vec();
    let mut changed = false;
    for (position, &param) in params.iter().enumerate() {
        let functions = &module.functions;
        let argument = |(caller, call): (FuncId, Value), position: usize| {
            functions[caller][call].args[position]
        };
        let passes_on = |site: (FuncId, Value), position: usize| {
            site.0 == id && argument(site, position) == params[position]
        };
        let mut given = sites
            .iter()
            .filter(|&&site| !passes_on(site, position))
            .map(|&site| functions[site.0][argument(site, position)].op);
        let constant = given.next().filter(|&first| {
            matches!(first, Op::Constant(_) | Op::DataAddress(_))
                && given.all(|other| other == first)
        });
        let always_equal = |&other: &usize| {
            let agree = |&site: &_| {
                argument(site, position) == argument(site, other)
                    || passes_on(site, position) && passes_on(site, other)
            };
            functions[id][params[other]].ty == functions[id][param].ty && sites.iter().all(agree)
        };
        let twin = (position.saturating_sub(MOST_COMPARED)..position).find(always_equal);
        let function = &mut module.functions[id];
        let ty = function[param].ty;
        if let Some(known) = constant
            .map(|op| function.floating(op, ty))
            .or(twin.map(|twin| params[twin]))
        {
            let entry = function.entry();
            function[entry].params[position] = function.create(Op::Parameter, ty, &[], 0);
            function.replace(param, known);
            changed = true;
        }
    }
    if changed {
        module.functions[id].resolve_aliases();
    }
}

fn remove_unused(module: &mut Module, id: FuncId, sites: &[(FuncId, Value)]) {
    let function = &mut module.functions[id];
    let mut uses = function.use_counts(&function.blocks.ids().collect::<Vec<_>>());
    for &(_, call) in sites.iter().filter(|&&(caller, _)| caller == id) {
        function
            .params()
            .iter()
            .zip(&function[call].args)
            .filter(|(param, argument)| param == argument)
            .for_each(|(&param, _)| uses[param] -= 1);
    }
    let needed: Vec<bool> = function
        .params()
        .iter()
        .map(|&param| uses[param] > 0)
        .collect();
    let prune = |values: &mut Values| {
        *values = values
            .iter()
            .zip(&needed)
            .filter(|&(_, &needed)| needed)
            .map(|(&value, _)| value)
            .collect()
    };
    let entry = function.entry();
    prune(&mut function[entry].params);
    sites
        .iter()
        .for_each(|&(caller, call)| prune(&mut module.functions[caller][call].args));
}
