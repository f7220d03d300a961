//! Turns a function's last call of itself into a jump, even when a sum or a product still waits for the result.
//!
//! Runaway recursion must still end in a stack overflow. So the loop counts the frames that it has spared, unless the
//! function goes on making real calls of itself.

use super::Context;
use crate::ssa::*;

/// As many as the stack holds of the smallest frames.
const MOST_FRAMES: i64 = 1 << 24;

struct TailCall {
    block: Block,
    position: usize,
    /// How the result is still to be combined, and with what.
    pending: Option<(Binary, Value)>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let itself = Op::Call(Callee::Function(context.id));
    let mut calls: Vec<TailCall> = function
        .blocks
        .ids()
        .filter_map(|block| tail_call(function, block, itself))
        .collect();
    let combine = calls.iter().find_map(|call| call.pending).map(|(op, _)| op);
    calls.retain(|call| call.pending.is_none_or(|(op, _)| Some(op) == combine));
    if calls.is_empty() {
        return false;
    }
    let counts_frames = function
        .all_insts()
        .filter(|&value| function[value].op == itself)
        .count()
        == calls.len();

    let (entry, header) = (function.entry(), function.add_block());
    function[header] = std::mem::take(&mut function[entry]);
    let mut first: Values = function[header]
        .params
        .clone()
        .into_iter()
        .map(|param| function.add_param(entry, function[param].ty))
        .collect();
    let total = combine.map(|op| {
        first.push(function.constant(function.results[0], i64::from(op == Binary::Mul)));
        (op, function.add_param(header, function.results[0]))
    });
    let frames = counts_frames.then(|| {
        first.push(function.int(MOST_FRAMES));
        function.add_param(header, Type::I32)
    });
    function[entry].exit = Exit::jump(Edge::new(header, &first), function.line);

    for TailCall {
        block,
        position,
        pending,
    } in calls
    {
        let block = if block == entry { header } else { block };
        let call = function[block].insts.remove(position);
        let mut next = function[call].args.clone();
        let last = pending.map(|_| function[block].exit.args[0]);
        let kept = function[block]
            .insts
            .iter()
            .filter(|&&value| Some(value) != last && function[value].args[..] != [call]);
        function[block].insts = kept.copied().collect();
        next.extend(total.map(|(op, total)| {
            pending.map_or(total, |(_, operand)| {
                function.append_binary(block, op, total, operand)
            })
        }));
        next.extend(frames.map(|frames| spend_frame(function, block, frames)));
        function[block].exit = Exit::jump(Edge::new(header, &next), function[call].line);
    }
    for block in function.blocks.ids() {
        if let (Some((op, total)), ExitKind::Return) = (total, function[block].exit.kind) {
            function[block].exit.args[0] =
                function.append_binary(block, op, total, function[block].exit.args[0]);
        }
    }
    true
}

fn spend_frame(function: &mut Function, block: Block, frames: Value) -> Value {
    let (minus_one, zero) = (function.int(-1), function.int(0));
    let left = function.append_binary(block, Binary::Add, frames, minus_one);
    let has_room = function.append_compare(block, Condition::Greater, left, zero);
    function.append(
        block,
        Op::Check(Fault::StackOverflow),
        Type::None,
        &[has_room],
        function[block].exit.line,
    );
    left
}

fn tail_call(function: &Function, block: Block, itself: Op) -> Option<TailCall> {
    let BlockData { insts, exit, .. } = &function[block];
    let is_result = |value: &Value| matches!(function[*value].op, Op::Result(_));
    let position = insts
        .iter()
        .rposition(|value| !is_result(value) && !function.is_speculatable(*value))?;
    if exit.kind != ExitKind::Return || function[insts[position]].op != itself {
        return None;
    }
    let after = &insts[position + 1..];
    let (results, rest) = after.split_at(after.iter().take_while(|value| is_result(value)).count());
    if exit.args[..] == *results {
        return rest.is_empty().then_some(TailCall {
            block,
            position,
            pending: None,
        });
    }
    let (&[result], &[returned], Some((&last, others))) =
        (results, &exit.args[..], rest.split_last())
    else {
        return None;
    };
    let Op::Binary(op @ (Binary::Add | Binary::Mul)) = function[last].op else {
        return None;
    };
    let operand = match function[last].args[..] {
        [a, b] | [b, a] if a == result && b != result => b,
        _ => return None,
    };
    let is_independent = others
        .iter()
        .all(|&value| !function[value].args.contains(&result));
    (returned == last && is_independent).then_some(TailCall {
        block,
        position,
        pending: Some((op, operand)),
    })
}
