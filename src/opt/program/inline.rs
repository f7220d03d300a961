//! Inlining. Each function that is still needed is written out afresh, from the roots down, with the bodies of its
//! callees in place of the calls that are worth it. The others are dropped.

use super::call_graph::CallGraph;
use crate::ssa::*;
use crate::support::{Arena, Id};

/// Sizes, in instructions and blocks, of callees with all that they inline themselves.
const TINY: usize = 16;
const SMALL: usize = 60;
const IN_A_LOOP: usize = 200;
/// The size of a callee that has no other call.
const SOLE_CALL: usize = 600;
/// A function takes in copies of itself while all of them together stay under this.
const SELF_COPIES: usize = 150;
const MOST_SELF_DEPTH: u32 = 2;
/// Past this many added instructions, a function takes in only tiny callees.
const MOST_GROWTH: usize = 2500;
const MOST_DEPTH: usize = 24;

struct Body<'a> {
    function: &'a Function,
    order: Vec<Block>,
    /// The blocks of its quick way out, if it starts with one.
    early_return: Option<Vec<Block>>,
    in_loop: Arena<Block, bool>,
    size: usize,
    /// With what it would inline.
    expanded: usize,
    call_count: usize,
    self_calls: usize,
    recursive: bool,
    /// Whether it may have many frames at once, also by way of other files.
    may_nest: bool,
    slot_bytes: u32,
}

pub fn run(module: &mut Module) -> bool {
    let bodies = survey(module);
    let roots = module
        .functions
        .iter()
        .filter(|(_, function)| function.convention == Convention::C)
        .map(|(id, _)| id);
    let mut needed = Needed {
        numbers: Arena::filled(bodies.len(), None),
        queue: Vec::new(),
    };
    for root in roots {
        needed.number(root);
    }
    let mut functions = Arena::default();
    while let Some(&id) = needed.queue.get(functions.len()) {
        let original = bodies[id].function;
        let mut function = Function::new(original.name.clone(), original.convention, original.line);
        function.results = original.results.clone();
        function.frame = original.frame;
        let entry = function.entry();
        let params: Values = original
            .params()
            .iter()
            .map(|&param| function.add_param(entry, original[param].ty))
            .collect();
        let mut writer = Writer {
            bodies: &bodies,
            needed: &mut needed,
            root: id,
            function,
            growth: 0,
            added_slot_bytes: 0,
        };
        let site = Site {
            block: entry,
            after: None,
            within: None,
            in_loop: false,
            depth: 0,
            self_depth: 0,
        };
        writer.copy_body(id, &params, site, None);
        functions.push(writer.function);
    }
    module.functions = functions;
    true
}

fn survey(module: &Module) -> Arena<FuncId, Body<'_>> {
    let graph = CallGraph::new(module);
    let measure = |(id, function): (FuncId, _)| {
        let loops = Loops::new(function, &Cfg::new(function));
        let in_loop = function
            .blocks
            .ids()
            .map(|block| loops.innermost(block).is_some())
            .collect();
        let weight = |&value: &Value| {
            usize::from(!matches!(
                function[value].op,
                Op::Compare(_) | Op::Element(_) | Op::Result(_)
            ))
        };
        let size = loops
            .order
            .iter()
            .map(|&block| 1 + function[block].insts.iter().map(weight).sum::<usize>())
            .sum();
        let self_calls = graph.calls[id]
            .iter()
            .filter(|&&(_, callee)| callee == id)
            .count();
        Body {
            function,
            early_return: early_return(function),
            order: loops.order,
            in_loop,
            size,
            expanded: size,
            call_count: 0,
            self_calls,
            recursive: graph.recursive[id],
            may_nest: graph.may_nest(id),
            slot_bytes: function.slot_bytes(),
        }
    };
    let mut bodies: Arena<FuncId, Body> = module.functions.iter().map(measure).collect();
    graph
        .calls
        .items()
        .iter()
        .flatten()
        .for_each(|&(_, callee)| bodies[callee].call_count += 1);
    for &id in graph.groups.iter().flatten() {
        let inlined = graph.calls[id].iter().map(|&(_, callee)| &bodies[callee]);
        let inlined = inlined.filter(|callee| {
            !callee.recursive && (callee.expanded <= SMALL || callee.call_count == 1)
        });
        bodies[id].expanded += inlined
            .map(|callee| callee.expanded.min(SOLE_CALL))
            .sum::<usize>();
    }
    bodies
}

/// The path from the entry through the first branch to a return, if it is short and changes nothing.
fn early_return(function: &Function) -> Option<Vec<Block>> {
    let is_plain = |block: Block| {
        let is_plain = |&value: &Value| {
            function[value].op.is_pure() || matches!(function[value].op, Op::Load(_) | Op::Check(_))
        };
        function[block].insts.len() <= TINY / 2 && function[block].insts.iter().all(is_plain)
    };
    let mut path = vec![function.entry()];
    path.extend(
        function[path[0]]
            .exit
            .edges
            .iter()
            .map(|edge| edge.to)
            .filter(|_| function[function.entry()].exit.kind == ExitKind::Jump),
    );
    let test = &function[*path.last()?].exit;
    path.push(test.edges.iter().map(|edge| edge.to).find(|&to| {
        test.kind == ExitKind::Branch && function[to].exit.kind == ExitKind::Return && is_plain(to)
    })?);
    let defined = |value: Value| {
        path.iter().any(|&block| {
            function[block].params.contains(&value) || function[block].insts.contains(&value)
        })
    };
    let is_closed = function
        .uses_in(*path.last()?)
        .all(|used| function[used].op.floats() || defined(used));
    (is_closed && path.iter().all(|&block| is_plain(block))).then_some(path)
}

/// The functions that are still called, in the order of their new numbers.
struct Needed {
    numbers: Arena<FuncId, Option<FuncId>>,
    queue: Vec<FuncId>,
}

impl Needed {
    fn number(&mut self, old: FuncId) -> FuncId {
        *self.numbers[old].get_or_insert_with(|| {
            self.queue.push(old);
            FuncId::new(self.queue.len() - 1)
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    EarlyReturn,
}

/// Where a body goes.
#[derive(Clone, Copy)]
struct Site {
    block: Block,
    /// Where it returns to, unless it is the function's own body.
    after: Option<Block>,
    /// The inlined call that it is the body of.
    within: Option<usize>,
    in_loop: bool,
    depth: usize,
    self_depth: u32,
}

struct Writer<'a> {
    bodies: &'a Arena<FuncId, Body<'a>>,
    needed: &'a mut Needed,
    root: FuncId,
    function: Function,
    growth: usize,
    added_slot_bytes: u32,
}

impl Writer<'_> {
    fn part_to_inline(&self, callee: FuncId, site: Site) -> Option<Part> {
        let body = &self.bodies[callee];
        if !self.has_room_for(body) {
            return None;
        }
        // Half the calls of a branching recursion, or more, return at once.
        let returns_early =
            body.recursive && self.bodies[self.root].recursive && body.early_return.is_some();
        if self.is_worth_inlining(callee, site) {
            Some(Part::Whole)
        } else {
            (returns_early && self.growth < MOST_GROWTH).then_some(Part::EarlyReturn)
        }
    }

    /// A callee's slots last only as long as its call, but once inlined they are in every frame of
    /// a recursion. So they may at most double the frame.
    fn has_room_for(&self, callee: &Body) -> bool {
        let budget = self.function.frame;
        let fits = self.added_slot_bytes.saturating_add(callee.slot_bytes) <= budget.unoptimised;
        budget.restraint == Restraint::None && (fits || !self.bodies[self.root].may_nest)
    }

    fn is_worth_inlining(&self, callee: FuncId, site: Site) -> bool {
        let (body, root) = (&self.bodies[callee], &self.bodies[self.root]);
        if site.depth == MOST_DEPTH {
            return false;
        }
        if body.recursive {
            let copies: usize = (0..=site.self_depth + 1)
                .map(|depth| body.self_calls.saturating_pow(depth))
                .fold(0, usize::saturating_add);
            return callee == self.root
                && site.self_depth < MOST_SELF_DEPTH
                && body.expanded.saturating_mul(copies) <= SELF_COPIES;
        }
        let limit = if site.in_loop || root.recursive {
            IN_A_LOOP
        } else {
            SMALL
        };
        // A large callee would make every frame of a deep recursion larger.
        let is_sole = body.call_count == 1 && body.size <= SOLE_CALL && !root.recursive;
        body.expanded <= TINY || self.growth < MOST_GROWTH && (body.expanded <= limit || is_sole)
    }

    /// With `rest`, only the early return is copied, and every other way leads there.
    fn copy_body(&mut self, id: FuncId, arguments: &[Value], site: Site, rest: Option<Block>) {
        let (body, original) = (&self.bodies[id], self.bodies[id].function);
        let mut values = Arena::filled(original.insts.len(), None);
        let order = body
            .early_return
            .as_ref()
            .filter(|_| rest.is_some())
            .unwrap_or(&body.order);
        let mut blocks = Arena::filled(original.blocks.len(), rest.unwrap_or(site.block));
        blocks[original.entry()] = site.block;
        original
            .params()
            .iter()
            .zip(arguments)
            .for_each(|(&param, &argument)| values[param] = Some(argument));
        for &block in &order[1..] {
            blocks[block] = self.function.add_block();
            for &param in &original[block].params {
                values[param] = Some(self.function.add_param(blocks[block], original[param].ty));
            }
        }
        for &block in order {
            let mut here = Site {
                block: blocks[block],
                in_loop: site.in_loop || body.in_loop[block],
                ..site
            };
            let mut inlined_call = None;
            for &value in &original[block].insts {
                let Inst {
                    mut op,
                    ty,
                    ref args,
                    line,
                } = original[value];
                let line = original.positions.line(line);
                if let (Op::Result(position), true) = (op, args.first().copied() == inlined_call) {
                    values[value] = Some(self.function[here.block].params[usize::from(position)]);
                    continue;
                }
                let args: Values = args
                    .iter()
                    .map(|&used| self.translate(original, &mut values, used))
                    .collect();
                if let Op::Call(Callee::Function(callee)) = &mut op {
                    if let Some(part) = self.part_to_inline(*callee, here) {
                        (here.block, inlined_call) = (
                            self.inline_call(*callee, part, &args, line, here),
                            Some(value),
                        );
                        continue;
                    }
                    *callee = self.needed.number(*callee);
                }
                let line = self.function.positions.key(Position {
                    line,
                    within: site.within,
                });
                values[value] = Some(self.function.append(here.block, op, ty, &args, line));
            }
            let mut exit = original[block].exit.clone();
            let line = original.positions.line(exit.line);
            exit.line = self.function.positions.key(Position {
                line,
                within: site.within,
            });
            exit.uses_mut()
                .for_each(|used| *used = self.translate(original, &mut values, *used));
            for edge in &mut exit.edges {
                let goes_round = edge.to == block && rest.is_some();
                edge.to = rest.filter(|_| goes_round).unwrap_or(blocks[edge.to]);
                edge.args.truncate(self.function[edge.to].params.len());
            }
            self.function[here.block].exit = match (exit.kind, site.after) {
                (ExitKind::Return, Some(after)) => {
                    Exit::jump(Edge::new(after, &exit.args), exit.line)
                }
                _ => exit,
            };
        }
    }

    /// Gives the block that goes on after the call, whose parameters are the results.
    fn inline_call(
        &mut self,
        callee: FuncId,
        part: Part,
        arguments: &[Value],
        line: u32,
        site: Site,
    ) -> Block {
        let (body, after) = (&self.bodies[callee], self.function.add_block());
        for &ty in &body.function.results {
            self.function.add_param(after, ty);
        }
        let position = Position {
            line,
            within: site.within,
        };
        let rest = (part == Part::EarlyReturn)
            .then(|| self.call_after_all(callee, arguments, position, after));
        if body.expanded > TINY {
            self.growth += if rest.is_some() { TINY } else { body.size };
        }
        self.added_slot_bytes = self.added_slot_bytes.saturating_add(body.slot_bytes);
        let self_depth = site.self_depth + u32::from(callee == self.root);
        let within = Some(self.function.positions.add_call(InlinedCall {
            callee: body.function.name.clone(),
            at: position,
            unoptimised_frame: body.function.frame.unoptimised,
        }));
        self.copy_body(
            callee,
            arguments,
            Site {
                after: Some(after),
                within,
                depth: site.depth + 1,
                self_depth,
                ..site
            },
            rest,
        );
        after
    }

    /// A block that makes the real call, for when the early return is not taken.
    fn call_after_all(
        &mut self,
        callee: FuncId,
        arguments: &[Value],
        position: Position,
        after: Block,
    ) -> Block {
        let function = &mut self.function;
        let (block, line) = (function.add_block(), function.positions.key(position));
        let call = function.append(
            block,
            Op::Call(Callee::Function(self.needed.number(callee))),
            Type::None,
            arguments,
            line,
        );
        let types = self.bodies[callee].function.results.iter().zip(0..);
        let results: Values = types
            .map(|(&ty, position)| function.append(block, Op::Result(position), ty, &[call], line))
            .collect();
        function[block].exit = Exit::jump(Edge::new(after, &results), line);
        block
    }

    fn translate(
        &mut self,
        original: &Function,
        values: &mut Arena<Value, Option<Value>>,
        value: Value,
    ) -> Value {
        *values[value].get_or_insert_with(|| match original[value].op {
            Op::SlotAddress(slot) => self.function.add_slot(original.slots[slot]),
            op => self.function.floating(op, original[value].ty),
        })
    }
}
