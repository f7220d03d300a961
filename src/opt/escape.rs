//! Escape analysis: an allocation of a known size whose address dies with the call becomes a slot.

use super::Context;
use super::program::Summaries;
use crate::ssa::*;
use crate::support::Arena;

/// Bytes of allocations that a function may take into its frame.
const ROOM: u32 = 8 << 10;

/// What may become of an address, or of any address computed from it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Fate {
    pub escapes: bool,
    /// It meets other values in a parameter or a select, so it may outlive an iteration.
    merges: bool,
    /// Someone may look for a count before it.
    measured: bool,
}

pub fn fates(function: &Function, cfg: &Cfg, summaries: &Summaries) -> Arena<Value, Fate> {
    let none = Fate::default();
    let (escapes, merges, measured) = (
        Fate {
            escapes: true,
            ..none
        },
        Fate {
            merges: true,
            ..none
        },
        Fate {
            measured: true,
            ..none
        },
    );
    let mut pending: Vec<(Value, Fate)> = Vec::new();
    let mut places = Arena::filled(function.insts.len(), (function.entry(), 0));
    for &block in &cfg.order {
        for (&param, position) in function[block]
            .params
            .iter()
            .zip(0u32..)
            .filter(|_| block != function.entry())
        {
            places[param] = (block, position);
            pending.push((param, merges));
        }
        for &value in &function[block].insts {
            let Inst { op, ref args, .. } = function[value];
            match op {
                Op::Select => pending.push((value, merges)),
                Op::Length => pending.push((args[0], measured)),
                Op::Store(_) => pending.push((args[1], escapes)),
                Op::ExtendUnsigned => pending.push((args[0], escapes)),
                Op::Call(callee) => {
                    let fate = |position| {
                        if summaries.captures(callee, position) {
                            escapes
                        } else {
                            measured
                        }
                    };
                    pending.extend(
                        args.iter()
                            .enumerate()
                            .map(|(position, &argument)| (argument, fate(position))),
                    );
                }
                // The languages have no arithmetic on addresses.
                _ => {}
            }
        }
        if function[block].exit.kind == ExitKind::Return {
            pending.extend(
                function[block]
                    .exit
                    .args
                    .iter()
                    .map(|&result| (result, escapes)),
            );
        }
    }
    let mut fates = Arena::filled(function.insts.len(), none);
    while let Some((value, added)) = pending.pop() {
        let old = fates[value];
        let fate = Fate {
            escapes: old.escapes | added.escapes,
            merges: old.merges | added.merges,
            measured: old.measured | added.measured,
        };
        if std::mem::replace(&mut fates[value], fate) == fate {
            continue;
        }
        let (block, position) = places[value];
        match (function[value].op, &function[value].args[..]) {
            (Op::Field(_) | Op::Element(_) | Op::Downcast(_), &[base, ..]) => {
                pending.push((base, fate))
            }
            (Op::Select, &[_, a, b]) => pending.extend([(a, fate), (b, fate)]),
            (Op::Parameter, _) => pending.extend(
                cfg.predecessors(block)
                    .iter()
                    .map(|&edge| (function[edge].args[position as usize], fate)),
            ),
            _ => {}
        }
    }
    fates
}

fn fixed_bytes(function: &Function, value: Value) -> Option<(Allocation, u32)> {
    let Op::Allocate(allocation) = function[value].op else {
        return None;
    };
    Some((
        allocation,
        allocation.modest_bytes(function.as_constant(function[value].args[0])?)?,
    ))
}

/// In a recursion every level pays for the slots, so there they may at most double the frame.
fn room(function: &Function, context: &Context) -> u32 {
    if function.frame.restraint != Restraint::None {
        return 0;
    }
    if context.summaries.may_nest(context.id) {
        return function
            .frame
            .unoptimised
            .saturating_sub(function.slot_bytes());
    }
    ROOM
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function
        .all_insts()
        .any(|value| fixed_bytes(function, value).is_some())
    {
        return false;
    }
    let cfg = Cfg::new(function);
    let (loops, fates) = (
        Loops::new(function, &cfg),
        fates(function, &cfg, context.summaries),
    );
    let mut room = room(function, context);
    let mut changed = false;
    for &block in &cfg.order {
        for position in 0..function[block].insts.len() {
            let value = function[block].insts[position];
            let Some((allocation, bytes)) = fixed_bytes(function, value) else {
                continue;
            };
            let (fate, bytes) = (fates[value], bytes.max(1).next_multiple_of(WORD));
            let outlives = fate.escapes || fate.merges && loops.innermost(block).is_some();
            if outlives || allocation.counted && fate.measured || bytes > room {
                continue;
            }
            room -= bytes;
            let slot = function.add_slot(bytes);
            function[block].insts[position] =
                function.create(Op::Zero(bytes), Type::None, &[slot], function[value].line);
            function.replace(value, slot);
            changed = true;
        }
    }
    if changed {
        function.resolve_aliases();
    }
    changed
}
