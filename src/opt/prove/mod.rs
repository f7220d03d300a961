//! Proves checks and branches from ranges and orderings, and picks cheaper arithmetic where ranges allow it.
//!
//! One walk down the dominator tree gathers facts from branches, passed checks and definitions. Loop variables are
//! handled by induction: the walk guesses that a variable never falls, never rises or is never negative, and tests the
//! guess on the back edge. If any guess fails, the walk is repeated without it.
//!
//! Weaknesses: where paths join, only ranges survive; and sums of two unknowns are beyond it (`version` deals with
//! those).

mod facts;
mod range;

use facts::Facts;
use range::Range;

use super::loops::canonical;
use crate::ssa::*;
use crate::support::Arena;

/// After so many walks, the next one makes no guesses.
const MOST_WALKS: usize = 5;

#[derive(Clone, Copy, Default)]
struct Guesses {
    rises: bool,
    falls: bool,
    natural: bool,
}

enum Rewrite {
    Constant(bool),
    /// Its condition, in the first argument.
    Decide(bool),
    Operation(Binary),
    /// It equals its first argument.
    Identity,
    /// It is on 64-bit operands that fit 32 bits. The flag tells whether its result does too.
    Narrow(Op, bool),
}

pub fn run(function: &mut Function) -> bool {
    let cfg = canonical(function);
    let mut guesses = first_guesses(function, &cfg);
    let (order, mut facts) = (cfg.preorder(), Facts::new(function));
    let mut walks = 0;
    let (rewrites, branches) = loop {
        let incoming = Arena::filled(function.insts.len(), None);
        let mut walk = Walk {
            function,
            cfg: &cfg,
            facts,
            guesses,
            incoming,
            refuted: false,
            rewrites: Vec::new(),
            branches: Vec::new(),
        };
        walk.run(&order);
        if !walk.refuted {
            break (walk.rewrites, walk.branches);
        }
        (facts, guesses, walks) = (walk.facts, walk.guesses, walks + 1);
        if walks == MOST_WALKS {
            guesses.items_mut().fill(Guesses::default());
        }
    };
    let changed = !rewrites.is_empty() || !branches.is_empty();
    for (block, truth) in branches {
        function[block].exit.args[0] = function.int(truth.into());
    }
    apply(function, &order, rewrites);
    changed
}

fn first_guesses(function: &Function, cfg: &Cfg) -> Arena<Value, Guesses> {
    let mut guesses = Arena::filled(function.insts.len(), Guesses::default());
    for &header in cfg.order.iter().filter(|&&block| cfg.is_header(block)) {
        for (&param, &next) in function[header]
            .params
            .iter()
            .zip(&function[cfg.predecessors(header)[1]].args)
        {
            let step = function
                .with_constant(next, Binary::Add)
                .filter(|&(base, _)| base == param)
                .map(|(_, step)| step);
            let shrinks = matches!(function[next].op, Op::Binary(op) if op == Binary::Sar || op.is_quotient());
            guesses[param] = Guesses {
                rises: step.is_some_and(|step| step > 0),
                falls: shrinks || step.is_some_and(|step| step < 0),
                natural: true,
            };
        }
    }
    guesses
}

struct Walk<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    facts: Facts<'a>,
    guesses: Arena<Value, Guesses>,
    /// For each parameter, the range of what the forward edges so far pass to it.
    incoming: Arena<Value, Option<Range>>,
    refuted: bool,
    rewrites: Vec<(Value, Rewrite)>,
    branches: Vec<(Block, bool)>,
}

impl Walk<'_> {
    fn run(&mut self, order: &[Block]) {
        let function = self.function;
        let mut scopes: Vec<(Block, usize)> = Vec::new();
        for &block in order {
            while let Some((_, mark)) =
                scopes.pop_if(|&mut (open, _)| !self.cfg.dominates(open, block))
            {
                self.facts.undo(mark);
            }
            scopes.push((block, self.facts.mark()));
            self.enter(block);
            function[block]
                .insts
                .iter()
                .for_each(|&value| self.instruction(value));
            if function[block].exit.kind == ExitKind::Branch {
                self.branches.extend(
                    self.decide(function[block].exit.args[0])
                        .map(|truth| (block, truth)),
                );
            }
            (0..function[block].exit.edges.len() as u32)
                .for_each(|edge| self.leave(Incoming { from: block, edge }));
        }
        self.facts.undo(0);
    }

    fn assume_edge(&mut self, edge: Incoming) {
        if let Some((condition, a, b)) = self.function.branch_test(edge.from) {
            self.facts.assume(
                if edge.edge == 0 {
                    condition
                } else {
                    condition.negated()
                },
                a,
                b,
            );
        }
    }

    /// Where ways join, a value that was last tested on one lies in the union of the ranges that each leaves it.
    fn assume_any_edge(&mut self, edges: &[Incoming]) -> Option<()> {
        const MOST_EDGES: usize = 4;
        let (function, cfg) = (self.function, self.cfg);
        let last_test = cfg
            .branches_before(
                function,
                *edges.first().filter(|_| edges.len() <= MOST_EDGES)?,
            )
            .next()?;
        let (_, value, _) = function.branch_test(last_test.from)?;
        let ranges = edges.iter().map(|&edge| {
            let mark = self.facts.mark();
            cfg.branches_before(function, edge)
                .for_each(|branch| self.assume_edge(branch));
            let range = self.facts.range(value);
            self.facts.undo(mark);
            range
        });
        let range = ranges.reduce(Range::union)?;
        self.facts.narrow_to(value, range);
        Some(())
    }

    fn enter(&mut self, block: Block) {
        let (function, predecessors) = (self.function, self.cfg.predecessors(block));
        if let &[only] = predecessors {
            self.assume_edge(only);
        } else if !self.cfg.is_header(block) {
            self.assume_any_edge(predecessors);
        }
        for (position, &param) in function[block].params.iter().enumerate() {
            let Some(range) = self.incoming[param] else {
                continue;
            };
            if !self.cfg.is_header(block) {
                self.facts.narrow_to(param, range);
                continue;
            }
            let (first, guesses) = (
                function[predecessors[0]].args[position],
                &mut self.guesses[param],
            );
            guesses.natural &= range.low >= 0;
            if guesses.natural {
                self.facts.narrow(param, 0, i128::MAX);
            }
            if guesses.rises {
                self.facts.add_ordering(first, param, 0);
            }
            if guesses.falls {
                self.facts.add_ordering(param, first, 0);
            }
        }
    }

    fn leave(&mut self, edge: Incoming) {
        let (Edge { to, args }, mark) = (&self.function[edge], self.facts.mark());
        if args.is_empty() {
            return;
        }
        self.assume_edge(edge);
        for (&param, &argument) in self.function[*to].params.iter().zip(args) {
            let range = self.facts.range(argument);
            if !self.cfg.is_back_edge(edge.from, *to) {
                self.incoming[param] =
                    Some(self.incoming[param].map_or(range, |others| others.union(range)));
                continue;
            }
            let Guesses {
                rises,
                falls,
                natural,
            } = &mut self.guesses[param];
            let mut test = |guess: &mut bool, holds: &dyn Fn() -> bool| {
                if *guess && !holds() {
                    (*guess, self.refuted) = (false, true);
                }
            };
            test(rises, &|| self.facts.is_ordered(param, argument, 0));
            test(falls, &|| self.facts.is_ordered(argument, param, 0));
            test(natural, &|| range.low >= 0);
        }
        self.facts.undo(mark);
    }

    fn decide(&self, condition: Value) -> Option<bool> {
        let (condition, a, b) = self.function.as_compare(condition)?;
        self.facts.decide(condition, a, b)
    }

    fn instruction(&mut self, value: Value) {
        let Inst {
            op, ty, ref args, ..
        } = self.function[value];
        match op {
            _ if ty == Type::Vector => {}
            Op::Binary(op) => self.binary(value, op, ty, args[0], args[1]),
            Op::Compare(_) => {
                self.facts.narrow(value, 0, 1);
                let is_narrow = self.function[args[0]].ty == Type::I64
                    && args
                        .iter()
                        .all(|&operand| self.facts.range(operand).fits(Type::I32));
                let rewrite = self
                    .decide(value)
                    .map(Rewrite::Constant)
                    .or(is_narrow.then_some(Rewrite::Narrow(op, true)));
                self.rewrites
                    .extend(rewrite.map(|rewrite| (value, rewrite)));
            }
            Op::Select => {
                self.rewrites.extend(
                    self.decide(args[0])
                        .map(|truth| (value, Rewrite::Decide(truth))),
                );
                self.facts.narrow_to(
                    value,
                    self.facts.range(args[1]).union(self.facts.range(args[2])),
                );
            }
            Op::Check(fault) => {
                self.rewrites.extend(
                    self.decide(args[0])
                        .map(|truth| (value, Rewrite::Decide(truth))),
                );
                if fault == Fault::OutOfBounds {
                    self.facts.narrow(args[2], 0, i128::MAX);
                }
                self.function
                    .as_compare(args[0])
                    .into_iter()
                    .for_each(|(condition, a, b)| self.facts.assume(condition, a, b));
            }
            Op::Extend => self.facts.narrow_to(value, self.facts.range(args[0])),
            Op::Length => self.facts.narrow(value, 0, i128::MAX),
            Op::Allocate(_) => self.facts.narrow(args[0], 0, i128::MAX),
            Op::Load(Access {
                width: Width::Byte, ..
            }) => self.facts.narrow(value, 0, u8::MAX.into()),
            _ => {}
        }
    }

    fn binary(&mut self, value: Value, op: Binary, ty: Type, a: Value, b: Value) {
        let (of_a, of_b) = (self.facts.range(a), self.facts.range(b));
        let result = of_a.apply(op, of_b, ty);
        if let Some(range) = result {
            self.facts.narrow_to(value, range);
            self.order_result(value, op, a, b);
        }
        let mut cheaper = op;
        if op.divides() {
            let quotient = op.is_quotient();
            if !quotient && of_a.low >= 0 && self.facts.is_ordered(a, b, -1) {
                return self.rewrites.push((value, Rewrite::Identity));
            } else if of_a.low >= 0 && of_b.low >= 0 {
                cheaper = if quotient {
                    Binary::DivUnsigned
                } else {
                    Binary::RemUnsigned
                };
            } else if matches!(op, Binary::Div | Binary::Rem)
                && self.function.as_constant(b).is_none()
                && (of_a.low > ty.least() || !of_b.contains(-1))
            {
                cheaper = if quotient {
                    Binary::DivInRange
                } else {
                    Binary::RemInRange
                };
            }
        }
        if ty == Type::I64
            && (op.divides() || op == Binary::Mul)
            && of_a.fits(Type::I32)
            && of_b.fits(Type::I32)
        {
            let result_fits = result.is_some_and(|range| range.fits(Type::I32));
            let is_done = [a, b]
                .iter()
                .all(|&operand| matches!(self.function[operand].op, Op::Extend | Op::Constant(_)));
            if op.divides() && of_a.low > Type::I32.least() || result_fits && op == Binary::Mul {
                return self
                    .rewrites
                    .push((value, Rewrite::Narrow(Op::Binary(cheaper), true)));
            } else if op == Binary::Mul && !is_done {
                return self
                    .rewrites
                    .push((value, Rewrite::Narrow(Op::Binary(op), false)));
            }
        }
        self.rewrites
            .extend((cheaper != op).then_some((value, Rewrite::Operation(cheaper))));
    }

    /// Orders a result that did not wrap against its operands.
    fn order_result(&mut self, value: Value, op: Binary, a: Value, b: Value) {
        let (of_a, of_b, facts) = (self.facts.range(a), self.facts.range(b), &mut self.facts);
        match op {
            Binary::Add if self.function.as_constant(b).is_none() => {
                for (operand, other) in [(a, of_b), (b, of_a)]
                    .into_iter()
                    .filter(|(_, other)| other.low >= 0)
                {
                    facts.add_ordering(operand, value, -i128::from(other.low));
                }
            }
            Binary::Sub => {
                if of_b.low >= 0 {
                    facts.add_ordering(value, a, -i128::from(of_b.low));
                }
                if let Some(least) = [1, 0]
                    .into_iter()
                    .find(|&least| facts.is_ordered(b, a, -least))
                {
                    facts.narrow(value, least, i128::MAX);
                }
            }
            Binary::And => [(a, of_a), (b, of_b)]
                .into_iter()
                .filter(|(_, range)| range.low >= 0)
                .for_each(|(operand, _)| facts.add_ordering(value, operand, 0)),
            _ if op.divides() && !op.is_quotient() && of_b.low >= 0 => {
                facts.add_ordering(value, b, -1)
            }
            _ if (op.is_quotient() && of_b.low >= 0 || matches!(op, Binary::Sar | Binary::Shr))
                && of_a.low >= 0 =>
            {
                facts.add_ordering(value, a, 0)
            }
            _ => {}
        }
    }
}

/// The rewrites are in the order of the instructions.
fn apply(function: &mut Function, order: &[Block], rewrites: Vec<(Value, Rewrite)>) {
    let mut rewrites = rewrites.into_iter().peekable();
    for &block in order {
        for value in std::mem::take(&mut function[block].insts) {
            match rewrites
                .next_if(|&(target, _)| target == value)
                .map(|(_, rewrite)| rewrite)
            {
                Some(Rewrite::Constant(truth)) => {
                    let truth = function.int(truth.into());
                    function.replace(value, truth);
                }
                Some(Rewrite::Decide(truth)) => {
                    function[value].args[0] = function.int(truth.into())
                }
                Some(Rewrite::Operation(op)) => function[value].op = Op::Binary(op),
                Some(Rewrite::Identity) => function.replace(value, function[value].args[0]),
                Some(Rewrite::Narrow(op, result_fits)) => {
                    narrow(function, block, value, op, result_fits)
                }
                None => {}
            }
            function[block].insts.push(value);
        }
    }
    function.resolve_aliases();
}

fn narrow(function: &mut Function, block: Block, value: Value, op: Op, result_fits: bool) {
    let (line, args) = (function[value].line, function[value].args.clone());
    let halves: Values = args
        .iter()
        .map(|&operand| function.append(block, Op::Truncate, Type::I32, &[operand], line))
        .collect();
    (function[value].op, function[value].args) = match op {
        Op::Compare(_) => (op, halves),
        _ if result_fits => (
            Op::Extend,
            Values::from_slice(&[function.append(block, op, Type::I32, &halves, line)]),
        ),
        _ => (
            op,
            halves
                .iter()
                .map(|&half| function.append(block, Op::Extend, Type::I64, &[half], line))
                .collect(),
        ),
    };
}
