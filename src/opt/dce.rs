//! Removes instructions and block parameters that no effect depends on.

use crate::ssa::{Cfg, Function, Op, Value};
use crate::support::Arena;

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    function.drop_unreachable(&cfg);
    let mut live = Arena::filled(function.insts.len(), false);
    let mut places = Arena::filled(function.insts.len(), (function.entry(), 0));
    let mut pending: Vec<Value> = Vec::new();
    for &block in &cfg.order {
        function[block]
            .params
            .iter()
            .zip(0u32..)
            .for_each(|(&param, position)| places[param] = (block, position));
        pending.extend(
            function[block]
                .insts
                .iter()
                .filter(|&&value| function.has_effect(value)),
        );
        pending.extend_from_slice(&function[block].exit.args);
    }
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut live[value], true) {
            continue;
        }
        pending.extend(function[value].args.iter().filter(|&&used| !live[used]));
        if matches!(function[value].op, Op::Parameter) {
            let (block, position) = places[value];
            pending.extend(
                cfg.predecessors(block)
                    .iter()
                    .map(|&edge| function[edge].args[position as usize]),
            );
        }
    }
    for &block in &cfg.order {
        function[block].insts.retain(|&value| live[value]);
    }
    function.retain_params(|_, param| live[param]);
    true
}
