//! The inliner's cost model: what it knows of each function, and which calls it takes in.
//!
//! A size counts blocks, and the instructions that become machine code.

use crate::opt::program::call_graph::CallGraph;
use crate::ssa::{Block, Cfg, ExitKind, FuncId, Function, Loops, Module, Op, Restraint, Value};
use crate::support::Arena;

/// Such a callee is hardly larger than its call, and is always taken in.
const TINY_SIZE: usize = 16;
/// The size of a callee that is taken in anywhere.
const MAX_SIZE: usize = 60;
/// The same for a call that is repeated, in a loop or a recursion.
const MAX_HOT_SIZE: usize = 200;
/// The same for a callee that has no other call, and so is then dropped.
const MAX_SOLE_CALL_SIZE: usize = 600;
/// A function takes in copies of itself while all of them together stay within this size.
const MAX_UNROLLED_SIZE: usize = 150;
const MAX_SELF_DEPTH: u32 = 2;
/// The functions of a cycle that is made into a direct recursion.
const MAX_CYCLE: usize = 3;
/// Once it has grown by this much, a function takes in only tiny callees.
const MAX_GROWTH: usize = 2500;
/// Bounds the writer's own recursion.
const MAX_DEPTH: usize = 24;
/// The instructions in each block of an early return.
const MAX_EARLY_RETURN_INSTS: usize = TINY_SIZE / 2;

pub struct Body<'a> {
    pub function: &'a Function,
    /// The reachable blocks, in reverse postorder.
    pub order: Vec<Block>,
    /// The blocks of its early return, if it starts with one.
    pub early_return: Option<Vec<Block>>,
    pub in_loop: Arena<Block, bool>,
    size: usize,
    /// With what it would inline itself.
    expanded_size: usize,
    call_count: usize,
    self_calls: usize,
    is_recursive: bool,
    /// The functions on a cycle with it, and itself.
    group: &'a [FuncId],
    /// Whether it may have many frames at once, also by way of other files.
    may_nest: bool,
    slot_bytes: u32,
}

pub type Bodies<'a> = Arena<FuncId, Body<'a>>;

pub fn measure<'a>(module: &'a Module, graph: &'a CallGraph) -> Bodies<'a> {
    let mut bodies = Bodies::default();
    for (id, function) in module.functions.iter() {
        bodies.push(Body::new(id, function, graph));
    }
    for &(_, callee) in graph.calls.items().iter().flatten() {
        bodies[callee].call_count += 1;
    }
    for &id in graph.groups.iter().flatten() {
        for &(_, callee) in &graph.calls[id] {
            let callee = &bodies[callee];
            let is_likely = callee.expanded_size <= MAX_SIZE || callee.call_count == 1;
            if is_likely && !callee.is_recursive {
                let added = callee.expanded_size.min(MAX_SOLE_CALL_SIZE);
                bodies[id].expanded_size += added;
            }
        }
    }
    bodies
}

impl<'a> Body<'a> {
    fn new(id: FuncId, function: &'a Function, graph: &'a CallGraph) -> Self {
        let loops = Loops::new(function, &Cfg::new(function));
        let makes_code = |&&value: &&Value| {
            !matches!(
                function[value].op,
                Op::Compare(_) | Op::Element(_) | Op::Result(_)
            )
        };
        let mut size = 0;
        let mut in_loop = Arena::filled(function.blocks.len(), false);
        for &block in &loops.order {
            size += 1 + function[block].insts.iter().filter(makes_code).count();
            in_loop[block] = loops.innermost(block).is_some();
        }
        let calls = graph.calls[id].iter();
        Self {
            function,
            order: loops.order,
            early_return: early_return(function),
            in_loop,
            size,
            expanded_size: size,
            call_count: 0,
            self_calls: calls.filter(|&&(_, callee)| callee == id).count(),
            is_recursive: graph.recursive[id],
            group: graph.group(id),
            may_nest: graph.may_nest(id),
            slot_bytes: function.slot_bytes(),
        }
    }
}

/// The path from the entry through the first branch to a return, if it is short and changes
/// nothing. A check on it fails just as it would in the callee.
fn early_return(function: &Function) -> Option<Vec<Block>> {
    let only_reads = |&value: &Value| {
        function[value].op.is_pure() || matches!(function[value].op, Op::Load(_) | Op::Check(_))
    };
    let is_light = |block: Block| {
        let insts = &function[block].insts;
        insts.len() <= MAX_EARLY_RETURN_INSTS && insts.iter().all(only_reads)
    };
    let mut test = function.entry();
    let mut path = vec![test];
    if function[test].exit.kind == ExitKind::Jump {
        test = function[test].exit.edges[0].to;
        path.push(test);
    }
    if function[test].exit.kind != ExitKind::Branch || !path.iter().all(|&block| is_light(block)) {
        return None;
    }
    let mut successors = function[test].exit.edges.iter().map(|edge| edge.to);
    let last = successors.find(|&to| function[to].exit.kind == ExitKind::Return && is_light(to))?;
    path.push(last);

    let defines = |block: Block, value: Value| {
        function[block].params.contains(&value) || function[block].insts.contains(&value)
    };
    let is_available =
        |used: Value| function[used].op.floats() || path.iter().any(|&block| defines(block, used));
    let is_closed = function.uses_in(last).all(is_available);
    is_closed.then_some(path)
}

/// Which calls a run of the inliner looks at.
#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// Those of other functions.
    Callees,
    /// Those within a recursion.
    Recursion,
}

/// How much of a callee is inlined.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Whole,
    EarlyReturn,
}

/// What lies round a call in the function that is being written.
#[derive(Clone, Copy, Default)]
pub struct Nesting {
    pub in_loop: bool,
    /// The inlined calls round it, and how many of them are of recursive functions.
    depth: usize,
    recursive_depth: u32,
}

/// What one function, the *root*, has taken in so far.
pub struct Budget<'a> {
    bodies: &'a Bodies<'a>,
    root: FuncId,
    stage: Stage,
    growth: usize,
    added_slot_bytes: u32,
}

impl<'a> Budget<'a> {
    pub fn new(bodies: &'a Bodies<'a>, root: FuncId, stage: Stage) -> Self {
        Self {
            bodies,
            root,
            stage,
            growth: 0,
            added_slot_bytes: 0,
        }
    }

    pub fn part_to_inline(&self, callee: FuncId, nesting: Nesting) -> Option<Part> {
        let body = &self.bodies[callee];
        if !self.has_room_for(body) || nesting.depth == MAX_DEPTH {
            return None;
        }
        match self.stage {
            Stage::Callees if self.is_worth_inlining(callee, nesting) => Some(Part::Whole),
            Stage::Recursion
                if callee == self.root && can_unroll(body, nesting.recursive_depth + 1) =>
            {
                Some(Part::Whole)
            }
            // Half the calls of a branching recursion, or more, return at once.
            Stage::Recursion
                if body.is_recursive && body.early_return.is_some() && self.growth < MAX_GROWTH =>
            {
                Some(Part::EarlyReturn)
            }
            _ => None,
        }
    }

    /// Pays for an inlined call, and gives the nesting of the calls within it.
    pub fn spend(&mut self, callee: FuncId, part: Part, nesting: Nesting) -> Nesting {
        let body = &self.bodies[callee];
        if body.expanded_size > TINY_SIZE {
            self.growth += match part {
                Part::Whole => body.size,
                Part::EarlyReturn => TINY_SIZE,
            };
        }
        self.added_slot_bytes = self.added_slot_bytes.saturating_add(body.slot_bytes);
        Nesting {
            in_loop: nesting.in_loop,
            depth: nesting.depth + 1,
            recursive_depth: nesting.recursive_depth + u32::from(body.is_recursive),
        }
    }

    /// A callee's slots last only as long as its call, but once inlined they are in every frame of
    /// a recursion. So they may at most double the frame.
    fn has_room_for(&self, callee: &Body) -> bool {
        let root = &self.bodies[self.root];
        let frame = root.function.frame;
        let fits = self.added_slot_bytes.saturating_add(callee.slot_bytes) <= frame.unoptimised;
        frame.restraint == Restraint::None && (fits || !root.may_nest)
    }

    fn is_worth_inlining(&self, callee: FuncId, nesting: Nesting) -> bool {
        let body = &self.bodies[callee];
        let root = &self.bodies[self.root];
        if body.is_recursive {
            let closes_cycle = callee != self.root
                && body.self_calls == 0
                && root.group.len() <= MAX_CYCLE
                && root.group.contains(&callee)
                && (nesting.recursive_depth as usize) < root.group.len() - 1;
            return closes_cycle && body.expanded_size <= MAX_SIZE && self.growth < MAX_GROWTH;
        }
        if body.expanded_size <= TINY_SIZE {
            return true;
        }
        let is_hot = nesting.in_loop || root.is_recursive;
        let max_size = if is_hot { MAX_HOT_SIZE } else { MAX_SIZE };
        // A large callee would make every frame of a deep recursion larger.
        let is_sole = body.call_count == 1 && body.size <= MAX_SOLE_CALL_SIZE && !root.is_recursive;
        self.growth < MAX_GROWTH && (body.expanded_size <= max_size || is_sole)
    }
}

/// Whether a function may take in all its calls of itself, so many levels deep.
fn can_unroll(body: &Body, levels: u32) -> bool {
    let copies = (0..=levels)
        .map(|level| body.self_calls.saturating_pow(level))
        .fold(0, usize::saturating_add);
    levels <= MAX_SELF_DEPTH && body.expanded_size.saturating_mul(copies) <= MAX_UNROLLED_SIZE
}
