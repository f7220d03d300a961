//! Stack allocation: an object of a known size whose address does not escape becomes a slot, which
//! mem2reg can often take apart. `program::escape_analysis` finds what escapes.
//!
//! ```text
//! p = alloc(point); p->x = 1; return p->x;   =>   clear slot; slot.x = 1; return slot.x;
//! ```
//!
//! One slot stands for every object that its allocation makes, so at most one of them may be in use
//! at a time. In a loop that holds if the address never meets another in a parameter or a select,
//! since only so could it reach the next iteration. The collector searches the stack, so what the
//! object points to stays alive.
//!
//! Weakness: an address that is stored anywhere escapes, even into an object that does not.

use super::context::Context;
use super::program::address_uses;
use crate::ssa::{Allocation, Cfg, Function, Loops, Op, Restraint, Type, Value};

/// What one run may add to the frame of a function that is in no recursion.
const MAX_FRAME_GROWTH: u32 = 8 << 10;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let is_candidate = |value| fixed_allocation(function, value).is_some();
    if !function.all_insts().any(is_candidate) {
        return false;
    }
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);
    let captures = |callee, position| context.summaries.captures(callee, position);
    let uses = address_uses(function, &cfg, captures);
    let mut room = room_in_frame(function, context);
    let mut changed = false;
    for &block in &cfg.order {
        let in_loop = loops.innermost(block).is_some();
        for position in 0..function[block].insts.len() {
            let value = function[block].insts[position];
            let Some((allocation, bytes)) = fixed_allocation(function, value) else {
                continue;
            };
            // An empty object still needs an address of its own.
            let bytes = bytes.max(1).next_multiple_of(function.target.word_bytes());
            let outlives_slot = uses[value].escapes || in_loop && uses[value].merges;
            // A slot has no count before it.
            let needs_count = allocation.counted && uses[value].reads_length;
            if outlives_slot || needs_count || bytes > room {
                continue;
            }
            room -= bytes;
            let slot = function.add_slot(bytes);
            let clear = function.create(Op::Zero(bytes), Type::None, &[slot], function[value].line);
            function[block].insts[position] = clear;
            function.replace(value, slot);
            changed = true;
        }
    }
    if changed {
        function.resolve_aliases();
    }
    changed
}

/// An allocation with its bytes, if they are few and known.
fn fixed_allocation(function: &Function, value: Value) -> Option<(Allocation, u32)> {
    let Op::Allocate(allocation) = function[value].op else {
        return None;
    };
    let count = function.as_constant(function[value].args[0])?;
    Some((allocation, allocation.modest_bytes(count)?))
}

/// In a recursion every level pays for the slots, so there they may at most double the frame.
fn room_in_frame(function: &Function, context: &Context) -> u32 {
    let frame = function.frame;
    if frame.restraint != Restraint::None {
        0
    } else if context.summaries.may_nest(context.id) {
        frame.unoptimised.saturating_sub(function.slot_bytes())
    } else {
        MAX_FRAME_GROWTH
    }
}
