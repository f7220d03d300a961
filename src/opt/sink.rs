//! Moves pure instructions down to their first use, and into the one branch that needs them, so that fewer values are
//! alive at once. In particular a loop variable is stepped after its last use, and so keeps its register.

use crate::ssa::*;
use crate::support::Arena;

#[derive(Clone, Copy, PartialEq)]
enum Users {
    None,
    In(Block),
    Scattered,
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    sink_into_branches(function, &cfg);
    let uses = function.use_counts(&cfg.order);
    let mut waiting = Arena::filled(function.insts.len(), false);
    cfg.order
        .iter()
        .for_each(|&block| schedule(function, block, &uses, &mut waiting));
    true
}

fn has_safepoint(function: &Function, block: Block) -> bool {
    function[block]
        .insts
        .iter()
        .any(|&value| function[value].op.is_safepoint())
}

/// To move such an instruction past a safepoint would keep its argument alive there.
fn uses_hidden_pointer(function: &Function, value: Value) -> bool {
    function[value]
        .args
        .iter()
        .any(|&used| function[used].ty.hides_pointers())
}

fn sink_into_branches(function: &mut Function, cfg: &Cfg) {
    let loops = Loops::new(function, cfg);
    let mut users = Arena::filled(function.insts.len(), Users::None);
    let note = |users: &mut Users, block| {
        *users = if [Users::None, Users::In(block)].contains(users) {
            Users::In(block)
        } else {
            Users::Scattered
        }
    };
    let mut arrivals: Arena<Block, Vec<Value>> = Arena::filled(function.blocks.len(), Vec::new());
    // Backwards, so that all of a value's users have found their places before it does.
    for &block in cfg.order.iter().rev() {
        function[block]
            .exit
            .uses()
            .for_each(|used| note(&mut users[used], block));
        let collects = has_safepoint(function, block);
        let mut insts = std::mem::take(&mut function[block].insts);
        insts.reverse();
        insts.retain(|&value| {
            let is_branch = |user: Block| {
                let is_conditional =
                    cfg.predecessors(user).len() == 1 && cfg.dominator(user) == block;
                is_conditional
                    && (loops.innermost(user) == loops.innermost(block) || function[user].fallback)
            };
            let is_pinned = collects && uses_hidden_pointer(function, value);
            let home = match users[value] {
                _ if is_pinned => block,
                Users::In(user)
                    if user != block && function[value].op.is_pure() && is_branch(user) =>
                {
                    user
                }
                _ => block,
            };
            function[value]
                .args
                .iter()
                .for_each(|&used| note(&mut users[used], home));
            if home != block {
                arrivals[home].push(value);
            }
            home == block
        });
        insts.reverse();
        function[block].insts = insts;
    }
    for &block in cfg
        .order
        .iter()
        .filter(|&&block| !arrivals[block].is_empty())
    {
        function[block]
            .insts
            .splice(0..0, arrivals[block].iter().rev().copied());
    }
}

/// An instruction is worth delaying if that frees a register meanwhile, or at least ties up no more of them.
fn is_worth_delaying(
    function: &Function,
    value: Value,
    uses: &Arena<Value, u32>,
    waiting: &Arena<Value, bool>,
) -> bool {
    let holds_only_for_this =
        |&used: &Value| !function[used].op.floats() && uses[used] == 1 && !waiting[used];
    let inst = &function[value];
    let is_step = match inst.op {
        Op::Binary(Binary::Add) | Op::Displace(_) => function.as_constant(inst.args[1]).is_some(),
        _ => false,
    };
    let steps_variable = is_step && function[inst.args[0]].op == Op::Parameter;
    function.is_speculatable(value)
        && (steps_variable
            || matches!(inst.op, Op::Compare(_))
            || !inst.args.iter().any(holds_only_for_this))
}

fn schedule(
    function: &mut Function,
    block: Block,
    uses: &Arena<Value, u32>,
    waiting: &mut Arena<Value, bool>,
) {
    let collects = has_safepoint(function, block);
    let insts = std::mem::take(&mut function[block].insts);
    let mut order = Vec::with_capacity(insts.len());
    let mut delayed = Vec::new();
    for value in insts {
        // Nothing waits across a call, where its arguments would all have to be saved.
        if matches!(function[value].op, Op::Call(_)) {
            delayed
                .drain(..)
                .for_each(|value| release(function, value, waiting, &mut order));
        }
        let is_pinned = collects && uses_hidden_pointer(function, value);
        let delay = !is_pinned && is_worth_delaying(function, value, uses, waiting);
        waiting[value] = true;
        if delay {
            delayed.push(value)
        } else {
            release(function, value, waiting, &mut order)
        }
    }
    delayed
        .into_iter()
        .for_each(|value| release(function, value, waiting, &mut order));
    function[block].insts = order;
}

/// Places an instruction that is waiting, after those that it waits for.
fn release(
    function: &Function,
    value: Value,
    waiting: &mut Arena<Value, bool>,
    order: &mut Vec<Value>,
) {
    if std::mem::take(&mut waiting[value]) {
        function[value]
            .args
            .iter()
            .for_each(|&used| crate::support::recurse(|| release(function, used, waiting, order)));
        order.push(value);
    }
}
