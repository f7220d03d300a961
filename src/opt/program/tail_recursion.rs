//! Turns a function's last call of itself into a jump, even when a sum or a product still waits for
//! the result. Those wrap, so they may be regrouped into an accumulator.
//!
//! ```text
//! f(n) = n < 2 ? 1 : n * f(n - 1)    =>    for (total = 1; n >= 2; n--) total *= n;
//! ```
//!
//! Runaway recursion must still end in a stack overflow, and about as soon. So the loop counts the
//! frames that it has spared, and fails when they could not have fitted. If the function also makes
//! real calls of itself, it hands the count down as a further argument: a fresh count in each real
//! frame would multiply the time that a runaway takes.
//!
//! Weakness: a function that may be re-entered by way of another keeps its calls, since the count
//! would be lost on that way round.

use super::call_graph::{CallGraph, calls_in};
use crate::ssa::{
    Binary, Block, BlockData, Callee, Condition, Edge, Exit, ExitKind, Fault, FuncId, Function,
    Module, Op, Type, Value, Values,
};
use crate::support::Arena;
use crate::target::Target;

/// As many as the stack holds of the smallest unoptimised frames, so no deeper recursion can end.
fn max_frames(target: Target) -> i64 {
    const FRAMES_PER_WORD_BYTE: i64 = 1 << 22;
    FRAMES_PER_WORD_BYTE * i64::from(target.word_bytes())
}

struct TailCall {
    block: Block,
    call: Value,
    pending: Option<Pending>,
}

/// What is still to be done with the result of a tail call.
#[derive(Clone, Copy)]
struct Pending {
    op: Binary,
    operand: Value,
    /// The instruction that does it.
    inst: Value,
}

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let mut takes_count = Arena::filled(module.functions.len(), false);
    let mut changed = false;
    for id in module.functions.ids().filter(|&id| graph.recursive[id]) {
        let function = &mut module.functions[id];
        let itself = Callee::Function(id);
        let has_other_cycle =
            calls_in(function).any(|(_, callee)| callee != itself && graph.leads_back(id, callee));
        let calls = tail_calls(function, id);
        if calls.is_empty() || has_other_cycle {
            continue;
        }
        takes_count[id] = calls_in(function)
            .filter(|&(_, callee)| callee == itself)
            .count()
            > calls.len();
        make_loop(function, id, calls, takes_count[id]);
        changed = true;
    }
    for (caller, calls) in graph.calls.iter() {
        for &(call, callee) in calls {
            if takes_count[callee] && callee != caller {
                let function = &mut module.functions[caller];
                let all_frames = function.int(max_frames(function.target));
                function[call].args.push(all_frames);
            }
        }
    }
    changed
}

/// The tail calls that can share one accumulator.
fn tail_calls(function: &Function, id: FuncId) -> Vec<TailCall> {
    let mut calls: Vec<TailCall> = function
        .blocks
        .ids()
        .filter_map(|block| tail_call(function, id, block))
        .collect();
    let first = calls
        .iter()
        .find_map(|call| call.pending)
        .map(|pending| pending.op);
    calls.retain(|call| call.pending.is_none_or(|pending| Some(pending.op) == first));
    calls
}

/// Only harmless instructions may follow the call, since they will now run before it.
fn tail_call(function: &Function, id: FuncId, block: Block) -> Option<TailCall> {
    let BlockData { insts, exit, .. } = &function[block];
    let is_result = |value: Value| matches!(function[value].op, Op::Result(_));
    let position = insts
        .iter()
        .rposition(|&value| !is_result(value) && !function.is_speculatable(value))?;
    let call = insts[position];
    if exit.kind != ExitKind::Return || function[call].op != Op::Call(Callee::Function(id)) {
        return None;
    }
    let after = &insts[position + 1..];
    let (results, rest) =
        after.split_at(after.iter().take_while(|&&value| is_result(value)).count());
    if exit.args[..] == *results && rest.is_empty() {
        return Some(TailCall {
            block,
            call,
            pending: None,
        });
    }

    let (&[result], Some((&inst, others))) = (results, rest.split_last()) else {
        return None;
    };
    let Op::Binary(op @ (Binary::Add | Binary::Mul)) = function[inst].op else {
        return None;
    };
    let operand = match function[inst].args[..] {
        [a, b] | [b, a] if a == result && b != result => b,
        _ => return None,
    };
    let is_used_again = others
        .iter()
        .any(|&value| function[value].args.contains(&result));
    if exit.args[..] != [inst] || is_used_again {
        return None;
    }
    Some(TailCall {
        block,
        call,
        pending: Some(Pending { op, operand, inst }),
    })
}

/// The header's parameters are the function's, then the frames left, then any accumulator.
fn make_loop(function: &mut Function, id: FuncId, calls: Vec<TailCall>, takes_count: bool) {
    let entry = function.entry();
    let header = function.add_block();
    function[header] = std::mem::take(&mut function[entry]);
    let mut first = Values::new();
    for param in function[header].params.clone() {
        first.push(function.add_param(entry, function[param].ty));
    }
    let frames = function.add_param(header, Type::I32);
    first.push(if takes_count {
        function.add_param(entry, Type::I32)
    } else {
        function.int(max_frames(function.target))
    });
    let mut accumulator = None;
    if let Some(Pending { op, .. }) = calls.iter().find_map(|call| call.pending) {
        let ty = function.results[0];
        first.push(function.constant(ty, i64::from(op == Binary::Mul)));
        accumulator = Some((op, function.add_param(header, ty)));
    }
    function[entry].exit = Exit::jump(Edge::new(header, &first), function.line);

    for TailCall {
        block,
        call,
        pending,
    } in calls
    {
        let block = if block == entry { header } else { block };
        let mut insts = std::mem::take(&mut function[block].insts);
        let combining = pending.map(|pending| pending.inst);
        insts.retain(|&value| {
            value != call && function[value].args[..] != [call] && Some(value) != combining
        });
        function[block].insts = insts;
        let mut next = function[call].args.clone();
        next.push(spend_frame(function, block, frames));
        match (accumulator, pending) {
            (Some((op, total)), Some(pending)) => {
                next.push(function.append_binary(block, op, total, pending.operand))
            }
            (Some((_, total)), None) => next.push(total),
            (None, _) => {}
        }
        function[block].exit = Exit::jump(Edge::new(header, &next), function[call].line);
    }
    for (call, callee) in Vec::from_iter(calls_in(function)) {
        if callee == Callee::Function(id) {
            function[call].args.push(frames);
        }
    }
    if let Some((op, total)) = accumulator {
        accumulate_results(function, op, total);
    }
}

fn accumulate_results(function: &mut Function, op: Binary, total: Value) {
    for block in function.blocks.ids() {
        if function[block].exit.kind == ExitKind::Return {
            let result = function[block].exit.args[0];
            function[block].exit.args[0] = function.append_binary(block, op, total, result);
        }
    }
}

/// Gives the frames that are then left.
fn spend_frame(function: &mut Function, block: Block, frames: Value) -> Value {
    let minus_one = function.int(-1);
    let zero = function.int(0);
    let left = function.append_binary(block, Binary::Add, frames, minus_one);
    let has_room = function.append_compare(block, Condition::NotEqual, left, zero);
    let line = function[block].exit.line;
    function.append(
        block,
        Op::Check(Fault::StackOverflow),
        Type::None,
        &[has_room],
        line,
    );
    left
}
