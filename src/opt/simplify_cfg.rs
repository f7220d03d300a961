//! Tidies the control-flow graph: goes round empty blocks, joins straight lines, and branches on each half of a
//! compound condition in turn.

use crate::ssa::*;
use crate::support::Arena;

pub fn run(function: &mut Function) -> bool {
    split_conditions(function);
    skip_empty_blocks(function, &Cfg::new(function));
    let cfg = Cfg::new(function);
    function.drop_unreachable(&cfg);
    join_straight_lines(function, &cfg);
    true
}

/// Two branches cost less than making two truth values, and each tells later passes something.
fn split_conditions(function: &mut Function) {
    const MOST_SPLITS: usize = 8;
    for block in function.blocks.ids() {
        let mut pending = smallvec::SmallVec::<[Block; 4]>::from_slice(&[block]);
        for _ in 0..MOST_SPLITS {
            let Some(block) = pending.pop() else { break };
            pending.extend(
                split_condition(function, block)
                    .into_iter()
                    .flat_map(|second| [block, second]),
            );
        }
    }
}

fn split_condition(function: &mut Function, block: Block) -> Option<Block> {
    let exit = &function[block].exit;
    let condition = &function[*exit
        .args
        .first()
        .filter(|_| exit.kind == ExitKind::Branch)?];
    let undecided = match condition.op {
        Op::Binary(Binary::And) => 0,
        Op::Binary(Binary::Or) => 1,
        _ => return None,
    };
    let (first, second) = (condition.args[0], condition.args[1]);
    if !super::fold::is_boolean(function, first) || !super::fold::is_boolean(function, second) {
        return None;
    }
    let rest = function.add_block_like(block);
    function[rest].exit = function[block].exit.clone();
    function[rest].exit.args[0] = second;
    function[block].exit.args[0] = first;
    function[block].exit.edges[undecided] = Edge::new(rest, &[]);
    Some(rest)
}

fn skip_empty_blocks(function: &mut Function, cfg: &Cfg) {
    const MOST_COPIED_ARGUMENTS: usize = 32;
    let uses = function.use_counts(&cfg.order);
    let mut skippable = Arena::filled(function.blocks.len(), false);
    for &block in &cfg.order[1..] {
        let BlockData {
            params,
            insts,
            exit,
            ..
        } = &function[block];
        let is_small = insts.is_empty()
            && matches!(exit.kind, ExitKind::Jump | ExitKind::Return)
            && exit.uses().nth(MOST_COPIED_ARGUMENTS).is_none();
        let only_passed_on = |&param: &Value| {
            exit.uses().filter(|&used| used == param).count() == uses[param] as usize
        };
        skippable[block] = is_small && !cfg.is_header(block) && params.iter().all(only_passed_on);
    }
    // Backwards, so that the block after an edge has already been dealt with.
    for &block in cfg.order.iter().rev() {
        for position in 0..function[block].exit.edges.len() {
            let Edge { to, ref args } = function[block].exit.edges[position];
            if !skippable[to]
                || function[to]
                    .exit
                    .uses()
                    .nth(MOST_COPIED_ARGUMENTS)
                    .is_some()
            {
                continue;
            }
            let mut onward = function[to].exit.clone();
            for used in onward.uses_mut() {
                *used = function[to]
                    .params
                    .iter()
                    .position(|param| param == used)
                    .map_or(*used, |position| args[position]);
            }
            match (onward.edges.pop(), function[block].exit.kind) {
                (Some(edge), _) => function[block].exit.edges[position] = edge,
                (None, ExitKind::Jump) => function[block].exit = onward,
                (None, _) => {}
            }
        }
        let exit = &mut function[block].exit;
        if exit.kind == ExitKind::Branch && exit.edges[0] == exit.edges[1] {
            *exit = Exit::jump(exit.edges.swap_remove(0), exit.line);
        }
    }
}

fn join_straight_lines(function: &mut Function, cfg: &Cfg) {
    let mut made_aliases = false;
    for &block in &cfg.order {
        while function[block].exit.kind == ExitKind::Jump {
            let Edge { to, args } = function[block].exit.edges[0].clone();
            if cfg.predecessors(to).len() > 1 {
                break;
            }
            let BlockData {
                params,
                insts,
                exit,
                ..
            } = std::mem::take(&mut function[to]);
            made_aliases |= !params.is_empty();
            params
                .into_iter()
                .zip(args)
                .for_each(|(param, argument)| function.replace(param, argument));
            function[block].insts.extend(insts);
            function[block].exit = exit;
        }
    }
    if made_aliases {
        function.resolve_aliases();
    }
}
