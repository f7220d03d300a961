//! Code sinking: moves pure instructions into the one branch that needs them, and then down their
//! block to their first use, so that fewer values are alive at once.
//!
//! ```text
//! j = i + 1; a[i] = 0; i = j;   =>   a[i] = 0; i = i + 1;        so i keeps its register
//! ```
//!
//! A pure instruction gives the same value wherever it runs, and moving it down never makes it run
//! on a new path. But it keeps its arguments alive for longer, so one that uses a derived pointer
//! or a vector stays put if its block has a safepoint.
//!
//! Weaknesses: an instruction sinks past one branch only, and loads do not sink.

use crate::ssa::{Binary, Block, Cfg, Function, Loops, Op, Value};
use crate::support::{Arena, recurse};

/// The blocks that use a value.
#[derive(Clone, Copy, PartialEq)]
enum Users {
    None,
    One(Block),
    Several,
}

impl Users {
    fn add(&mut self, block: Block) {
        if *self == Users::None {
            *self = Users::One(block);
        } else if *self != Users::One(block) {
            *self = Users::Several;
        }
    }
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    sink_into_branches(function, &cfg);
    let mut scheduler = Scheduler {
        uses: function.use_counts(&cfg.order),
        is_waiting: Arena::filled(function.insts.len(), false),
        order: Vec::new(),
    };
    for &block in &cfg.order {
        function[block].insts = scheduler.schedule(function, block);
    }
    true
}

fn has_safepoint(function: &Function, block: Block) -> bool {
    let mut insts = function[block].insts.iter();
    insts.any(|&value| function[value].op.is_safepoint())
}

fn uses_hidden_pointer(function: &Function, value: Value) -> bool {
    let mut args = function[value].args.iter();
    args.any(|&used| function[used].ty.hides_pointers())
}

fn sink_into_branches(function: &mut Function, cfg: &Cfg) {
    let loops = Loops::new(function, cfg);
    let mut users = Arena::filled(function.insts.len(), Users::None);
    // The instructions that move to each block, last first.
    let mut sunk: Arena<Block, Vec<Value>> = Arena::filled(function.blocks.len(), Vec::new());
    // Backwards, so that all of a value's users have found their places before it does.
    for &block in cfg.order.iter().rev() {
        for used in function[block].exit.uses() {
            users[used].add(block);
        }
        let has_safepoint = has_safepoint(function, block);
        // Nothing sinks out of a loop, which would keep its arguments alive past their last step.
        let is_branch = |user: Block| {
            cfg.predecessors(user).len() == 1
                && cfg.dominator(user) == block
                && (loops.innermost(user) == loops.innermost(block) || function[user].fallback)
        };
        let mut kept = Vec::with_capacity(function[block].insts.len());
        for &value in function[block].insts.iter().rev() {
            let is_pinned = has_safepoint && uses_hidden_pointer(function, value);
            let can_move = function[value].op.is_pure() && !is_pinned;
            let destination = match users[value] {
                Users::One(user) if can_move && user != block && is_branch(user) => user,
                _ => block,
            };
            for &used in &function[value].args {
                users[used].add(destination);
            }
            if destination == block {
                kept.push(value);
            } else {
                sunk[destination].push(value);
            }
        }
        kept.reverse();
        function[block].insts = kept;
    }
    for (block, values) in sunk.iter().filter(|(_, values)| !values.is_empty()) {
        let values = values.iter().rev().copied();
        function[block].insts.splice(0..0, values);
    }
}

/// Reorders the instructions within blocks. A delayed one waits until another needs it.
struct Scheduler {
    uses: Arena<Value, u32>,
    is_waiting: Arena<Value, bool>,
    /// The current block's new order so far.
    order: Vec<Value>,
}

impl Scheduler {
    fn schedule(&mut self, function: &Function, block: Block) -> Vec<Value> {
        let has_safepoint = has_safepoint(function, block);
        self.order.reserve(function[block].insts.len());
        let mut delayed = Vec::new();
        for &value in &function[block].insts {
            // Nothing waits across a call, where its arguments would all have to be saved.
            if matches!(function[value].op, Op::Call(_)) {
                for value in delayed.drain(..) {
                    self.place(function, value);
                }
            }
            self.is_waiting[value] = true;
            let is_pinned = has_safepoint && uses_hidden_pointer(function, value);
            if !is_pinned && self.is_worth_delaying(function, value) {
                delayed.push(value);
            } else {
                self.place(function, value);
            }
        }
        for value in delayed {
            self.place(function, value);
        }
        std::mem::take(&mut self.order)
    }

    /// A delay frees the result's register meanwhile, and is worth it unless it ties up another.
    /// The step of a loop variable and a comparison are always best next to their use.
    fn is_worth_delaying(&self, function: &Function, value: Value) -> bool {
        let inst = &function[value];
        let steps_variable = matches!(inst.op, Op::Binary(Binary::Add) | Op::Displace(_))
            && function[inst.args[0]].op == Op::Parameter
            && function.as_constant(inst.args[1]).is_some();
        let dies_here = |&used: &Value| {
            !function[used].op.floats() && self.uses[used] == 1 && !self.is_waiting[used]
        };
        function.is_speculatable(value)
            && (steps_variable
                || matches!(inst.op, Op::Compare(_))
                || !inst.args.iter().any(dies_here))
    }

    /// Places an instruction if it is waiting, after the waiting ones that it uses.
    fn place(&mut self, function: &Function, value: Value) {
        if !self.is_waiting[value] {
            return;
        }
        self.is_waiting[value] = false;
        for &used in &function[value].args {
            recurse(|| self.place(function, used));
        }
        self.order.push(value);
    }
}
