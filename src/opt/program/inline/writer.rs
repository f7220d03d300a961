//! Writes one function afresh, with the bodies of some callees in place of their calls.
//!
//! An inlined body starts in the block of its call. Its returns become jumps to a new block, the
//! *continuation*, whose parameters are the results.

use rustc_hash::FxHashMap;

use super::cost::{Bodies, Budget, Nesting, Part, Stage};
use crate::ssa::{
    Block, Callee, Edge, Exit, ExitKind, FuncId, Function, InlinedCall, Op, Position, Type, Value,
    Values,
};
use crate::support::{Arena, Id};

/// The functions that are still needed, by their old numbers, in the order of their new ones.
pub struct Worklist {
    new_ids: Arena<FuncId, Option<FuncId>>,
    queue: Vec<FuncId>,
}

impl Worklist {
    pub fn new(function_count: usize) -> Self {
        Self {
            new_ids: Arena::filled(function_count, None),
            queue: Vec::new(),
        }
    }

    /// Gives the function's new number.
    pub fn require(&mut self, old: FuncId) -> FuncId {
        if let Some(new) = self.new_ids[old] {
            return new;
        }
        let new = FuncId::new(self.queue.len());
        self.new_ids[old] = Some(new);
        self.queue.push(old);
        new
    }

    pub fn get(&self, position: usize) -> Option<FuncId> {
        self.queue.get(position).copied()
    }
}

pub fn write_function(
    bodies: &Bodies,
    worklist: &mut Worklist,
    id: FuncId,
    stage: Stage,
) -> Function {
    let original = bodies[id].function;
    let mut function = Function::new(
        original.name.clone(),
        original.target,
        original.convention,
        original.line,
    );
    function.results = original.results.clone();
    function.frame = original.frame;
    let entry = function.entry();
    for &param in original.params() {
        function.add_param(entry, original[param].ty);
    }
    let params = function[entry].params.clone();
    let mut writer = Writer {
        bodies,
        worklist,
        budget: Budget::new(bodies, id, stage),
        function,
    };
    let site = Site {
        block: entry,
        continuation: None,
        real_call: None,
        within: None,
        nesting: Nesting::default(),
    };
    writer.copy_body(id, &params, site);
    writer.function
}

/// Where a body goes.
#[derive(Clone, Copy)]
struct Site {
    block: Block,
    /// `None` for the function's own body.
    continuation: Option<Block>,
    /// If only the early return is copied, the block to which every other way leads.
    real_call: Option<Block>,
    /// The inlined call that it is the body of.
    within: Option<usize>,
    nesting: Nesting,
}

/// One copy of a body: what stands for each of the original's values and blocks. Tables
/// would have a row for all that was ever deleted from it, and that for each of its calls.
struct Mapping<'a> {
    original: &'a Function,
    values: FxHashMap<Value, Value>,
    blocks: FxHashMap<Block, Block>,
    /// The number of the copy of the first call that had been inlined into the original.
    first_call: usize,
    /// As in [`Site`].
    within: Option<usize>,
}

impl Mapping<'_> {
    /// Where a position of the original is in the copy.
    fn position(&self, original: Position) -> Position {
        Position {
            line: original.line,
            within: original
                .within
                .map(|call| self.first_call + call)
                .or(self.within),
        }
    }

    fn position_of(&self, key: u32) -> Position {
        self.position(self.original.positions.get(key))
    }
}

struct Writer<'a> {
    bodies: &'a Bodies<'a>,
    worklist: &'a mut Worklist,
    budget: Budget<'a>,
    function: Function,
}

impl Writer<'_> {
    fn copy_body(&mut self, id: FuncId, arguments: &[Value], site: Site) {
        let body = &self.bodies[id];
        let original = body.function;
        let order = match &body.early_return {
            Some(path) if site.real_call.is_some() => path,
            _ => &body.order,
        };
        let capacity = order.iter().map(|&block| original[block].insts.len()).sum();
        let mut mapping = Mapping {
            original,
            values: FxHashMap::with_capacity_and_hasher(capacity, Default::default()),
            blocks: FxHashMap::default(),
            first_call: self.function.positions.calls.len(),
            within: site.within,
        };
        for call in &original.positions.calls {
            self.function.positions.add_call(InlinedCall {
                at: mapping.position(call.at),
                ..call.clone()
            });
        }
        mapping.blocks.insert(original.entry(), site.block);
        for (&param, &argument) in original.params().iter().zip(arguments) {
            mapping.values.insert(param, argument);
        }
        for &block in &order[1..] {
            let copy = self.function.add_block();
            mapping.blocks.insert(block, copy);
            for &param in &original[block].params {
                mapping
                    .values
                    .insert(param, self.function.add_param(copy, original[param].ty));
            }
        }
        for &block in order {
            let mut here = site;
            here.block = mapping.blocks[&block];
            here.nesting.in_loop |= body.in_loop[block];
            here.block = self.copy_insts(&mut mapping, block, here);
            self.copy_exit(&mut mapping, block, here);
        }
    }

    /// Gives the block in which the copy ends, since each inlined call starts another.
    fn copy_insts(&mut self, mapping: &mut Mapping, block: Block, mut site: Site) -> Block {
        let original = mapping.original;
        let mut inlined_call = None;
        for &value in &original[block].insts {
            let inst = &original[value];
            if let Op::Result(position) = inst.op
                && inlined_call == Some(inst.args[0])
            {
                let results = &self.function[site.block].params;
                mapping.values.insert(value, results[usize::from(position)]);
                continue;
            }
            let mut args = inst.args.clone();
            for used in &mut args {
                *used = self.translate(mapping, *used);
            }
            let position = mapping.position_of(inst.line);
            let mut op = inst.op;
            if let Op::Call(Callee::Function(callee)) = op {
                if let Some(part) = self.budget.part_to_inline(callee, site.nesting) {
                    site.block = self.inline_call(callee, part, &args, position, site);
                    inlined_call = Some(value);
                    continue;
                }
                op = Op::Call(Callee::Function(self.worklist.require(callee)));
            }
            let line = self.function.positions.key(position);
            mapping.values.insert(
                value,
                self.function.append(site.block, op, inst.ty, &args, line),
            );
        }
        site.block
    }

    fn copy_exit(&mut self, mapping: &mut Mapping, block: Block, site: Site) {
        let mut exit = mapping.original[block].exit.clone();
        exit.line = self.function.positions.key(mapping.position_of(exit.line));
        for used in exit.uses_mut() {
            *used = self.translate(mapping, *used);
        }
        for edge in &mut exit.edges {
            match site.real_call {
                // This edge leaves the early return, as does a test that loops to itself.
                Some(real_call) if edge.to == block || !mapping.blocks.contains_key(&edge.to) => {
                    *edge = Edge::new(real_call, &[]);
                }
                _ => edge.to = mapping.blocks[&edge.to],
            }
        }
        if let (ExitKind::Return, Some(continuation)) = (exit.kind, site.continuation) {
            exit = Exit::jump(Edge::new(continuation, &exit.args), exit.line);
        }
        self.function[site.block].exit = exit;
    }

    /// Gives the continuation.
    fn inline_call(
        &mut self,
        callee: FuncId,
        part: Part,
        arguments: &[Value],
        position: Position,
        caller_site: Site,
    ) -> Block {
        let original = self.bodies[callee].function;
        let continuation = self.function.add_block();
        for &ty in &original.results {
            self.function.add_param(continuation, ty);
        }
        let real_call = match part {
            Part::Whole => None,
            Part::EarlyReturn => {
                Some(self.add_real_call(callee, arguments, position, continuation))
            }
        };
        let within = self.function.positions.add_call(InlinedCall {
            callee: original.name.clone(),
            at: position,
            unoptimised_frame: original.frame.unoptimised,
        });
        let site = Site {
            block: caller_site.block,
            continuation: Some(continuation),
            real_call,
            within: Some(within),
            nesting: self.budget.spend(callee, part, caller_site.nesting),
        };
        self.copy_body(callee, arguments, site);
        continuation
    }

    /// A block that makes the call after all, for when the early return is not taken.
    fn add_real_call(
        &mut self,
        callee: FuncId,
        arguments: &[Value],
        position: Position,
        continuation: Block,
    ) -> Block {
        let function = &mut self.function;
        let block = function.add_block();
        let line = function.positions.key(position);
        let op = Op::Call(Callee::Function(self.worklist.require(callee)));
        let call = function.append(block, op, Type::None, arguments, line);
        let mut results = Values::new();
        for (&ty, position) in self.bodies[callee].function.results.iter().zip(0..) {
            results.push(function.append(block, Op::Result(position), ty, &[call], line));
        }
        function[block].exit = Exit::jump(Edge::new(continuation, &results), line);
        block
    }

    /// Definitions are copied before their uses, so a value without a copy is a floating one.
    fn translate(&mut self, mapping: &mut Mapping, value: Value) -> Value {
        if let Some(&copy) = mapping.values.get(&value) {
            return copy;
        }
        let original = mapping.original;
        let copy = match original[value].op {
            Op::SlotAddress(slot) => self.function.add_slot(original.slots[slot]),
            op => self.function.floating(op, original[value].ty),
        };
        mapping.values.insert(value, copy);
        copy
    }
}
