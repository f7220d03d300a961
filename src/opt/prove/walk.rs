//! The walk down the dominator tree: what each edge and instruction tells, and what that decides.

use super::facts::Facts;
use super::range::Range;
use super::rewrite::{Rewrite, Rewrites};
use crate::ssa::{Binary, Block, Cfg, ExitKind, Fault, Function, Incoming, Op, Type, Value, Width};
use crate::support::Arena;

/// After so many failed walks the next one assumes nothing, which bounds the time.
const MAX_WALKS: usize = 5;
/// At a join of more edges, no range is worked out.
const MAX_JOINED_EDGES: usize = 4;

/// What is assumed of a loop variable, for the back edge to confirm.
#[derive(Clone, Copy, Default, PartialEq)]
struct Hypotheses {
    never_falls: bool,
    never_rises: bool,
    non_negative: bool,
}

/// The loops must be canonical, and `order` a preorder of the dominator tree.
pub fn find_rewrites(function: &Function, cfg: &Cfg, order: &[Block]) -> Rewrites {
    let mut facts = Facts::new(function);
    let mut hypotheses = first_hypotheses(function, cfg);
    let mut failed_walks = 0;
    loop {
        let mut walk = Walk {
            function,
            cfg,
            facts: &mut facts,
            hypotheses: &mut hypotheses,
            incoming: Arena::filled(function.insts.len(), None),
            is_refuted: false,
            rewrites: Rewrites::default(),
        };
        walk.run(order);
        if !walk.is_refuted {
            return walk.rewrites;
        }
        failed_walks += 1;
        if failed_walks == MAX_WALKS {
            hypotheses.items_mut().fill(Hypotheses::default());
        }
    }
}

/// Guesses from how each loop variable is stepped. A wrong guess costs a walk, and nothing else.
fn first_hypotheses(function: &Function, cfg: &Cfg) -> Arena<Value, Hypotheses> {
    let mut hypotheses = Arena::filled(function.insts.len(), Hypotheses::default());
    for &header in cfg.order.iter().filter(|&&block| cfg.is_header(block)) {
        let back_edge = &function[cfg.predecessors(header)[1]];
        for (&param, &next) in function[header].params.iter().zip(&back_edge.args) {
            let step = match function.split_sum(next) {
                (base, step) if base == param => step,
                _ => 0,
            };
            let shrinks = match function[next].op {
                Op::Binary(op) => op == Binary::Sar || op.is_quotient(),
                _ => false,
            };
            hypotheses[param] = Hypotheses {
                never_falls: step > 0,
                never_rises: step < 0 || shrinks,
                non_negative: true,
            };
        }
    }
    hypotheses
}

struct Walk<'w, 'f> {
    function: &'f Function,
    cfg: &'f Cfg,
    facts: &'w mut Facts<'f>,
    hypotheses: &'w mut Arena<Value, Hypotheses>,
    /// For each parameter, the range of what the forward edges so far pass to it.
    incoming: Arena<Value, Option<Range>>,
    /// Whether some hypothesis has failed.
    is_refuted: bool,
    rewrites: Rewrites,
}

impl Walk<'_, '_> {
    fn run(&mut self, order: &[Block]) {
        let function = self.function;
        let start = self.facts.checkpoint();
        // The dominators of the current block, each with the facts from before it.
        let mut scopes = Vec::new();
        for &block in order {
            while let Some(&(open, checkpoint)) = scopes.last()
                && !self.cfg.dominates(open, block)
            {
                self.facts.roll_back(checkpoint);
                scopes.pop();
            }
            scopes.push((block, self.facts.checkpoint()));
            self.enter(block);
            for &value in &function[block].insts {
                if let Some(rewrite) = self.visit(value) {
                    self.rewrites.insts.push((value, rewrite));
                }
            }
            let exit = &function[block].exit;
            if exit.kind == ExitKind::Branch
                && let Some(truth) = self.decide(exit.args[0])
            {
                self.rewrites.branches.push((block, truth));
            }
            for edge in 0..exit.edges.len() as u32 {
                self.leave(Incoming { from: block, edge });
            }
        }
        self.facts.roll_back(start);
    }

    /// Learns what the edges into a block tell, of the values that they test and of its parameters.
    fn enter(&mut self, block: Block) {
        let function = self.function;
        let predecessors = self.cfg.predecessors(block);
        let is_header = self.cfg.is_header(block);
        if let &[only] = predecessors {
            self.assume_edge(only);
        } else if !is_header {
            self.assume_one_of(predecessors);
        }
        for (position, &param) in function[block].params.iter().enumerate() {
            let Some(range) = self.incoming[param] else {
                continue;
            };
            if is_header {
                self.assume_hypotheses(param, function[predecessors[0]].args[position], range);
            } else {
                self.facts.restrict(param, range);
            }
        }
    }

    /// The base case of the induction: the variable starts as `first`, which lies in `range`. One
    /// that never falls stays at or above `first`, and one that never rises at or below it.
    fn assume_hypotheses(&mut self, param: Value, first: Value, range: Range) {
        let hypotheses = &mut self.hypotheses[param];
        hypotheses.non_negative &= range.is_non_negative();
        if hypotheses.non_negative {
            self.facts.assume_at_least(param, 0);
        }
        if hypotheses.never_falls {
            self.facts.assume_ordered(first, param, 0);
        }
        if hypotheses.never_rises {
            self.facts.assume_ordered(param, first, 0);
        }
    }

    /// The inductive step: keeps the hypotheses that the variable's next value bears out.
    fn test_hypotheses(&mut self, param: Value, next: Value) {
        let assumed = self.hypotheses[param];
        let confirmed = Hypotheses {
            never_falls: assumed.never_falls && self.facts.is_ordered(param, next, 0),
            never_rises: assumed.never_rises && self.facts.is_ordered(next, param, 0),
            non_negative: assumed.non_negative && self.facts.is_non_negative(next),
        };
        self.is_refuted |= confirmed != assumed;
        self.hypotheses[param] = confirmed;
    }

    fn assume_edge(&mut self, edge: Incoming) {
        if let Some((mut condition, a, b)) = self.function.branch_test(edge.from) {
            if edge.edge != 0 {
                condition = condition.negated();
            }
            self.facts.assume(condition, a, b);
        }
    }

    /// At a join, any value lies in the union of its ranges along the edges. That is worked out
    /// for one value, the last that was tested before the first edge, as in `c == 'a' || c == 'b'`.
    fn assume_one_of(&mut self, edges: &[Incoming]) {
        let (function, cfg) = (self.function, self.cfg);
        if edges.is_empty() || edges.len() > MAX_JOINED_EDGES {
            return;
        }
        let Some(last_branch) = cfg.branches_before(function, edges[0]).next() else {
            return;
        };
        let Some((_, value, _)) = function.branch_test(last_branch.from) else {
            return;
        };
        let mut union = self.range_along(edges[0], value);
        for &edge in &edges[1..] {
            union = union.union(self.range_along(edge, value));
        }
        self.facts.restrict(value, union);
    }

    fn range_along(&mut self, edge: Incoming, value: Value) -> Range {
        let checkpoint = self.facts.checkpoint();
        for branch in self.cfg.branches_before(self.function, edge) {
            self.assume_edge(branch);
        }
        let range = self.facts.range(value);
        self.facts.roll_back(checkpoint);
        range
    }

    /// Notes what an edge passes to its block's parameters.
    fn leave(&mut self, incoming: Incoming) {
        let function = self.function;
        let edge = &function[incoming];
        if edge.args.is_empty() {
            return;
        }
        let checkpoint = self.facts.checkpoint();
        self.assume_edge(incoming);
        for (&param, &argument) in function[edge.to].params.iter().zip(&edge.args) {
            if self.cfg.is_back_edge(incoming.from, edge.to) {
                self.test_hypotheses(param, argument);
            } else {
                let range = self.facts.range(argument);
                let others = self.incoming[param].unwrap_or(range);
                self.incoming[param] = Some(others.union(range));
            }
        }
        self.facts.roll_back(checkpoint);
    }

    fn decide(&self, condition: Value) -> Option<bool> {
        let (condition, a, b) = self.function.as_compare(condition)?;
        self.facts.decide(condition, a, b)
    }

    /// Learns what an instruction tells, and gives what the facts allow to be made of it.
    fn visit(&mut self, value: Value) -> Option<Rewrite> {
        let inst = &self.function[value];
        let args = &inst.args[..];
        match inst.op {
            _ if inst.ty == Type::Vector => {}
            Op::Binary(op) => return self.visit_binary(value, op, args[0], args[1]),
            Op::Compare(_) => return self.visit_compare(value),
            Op::Check(fault) => return self.visit_check(fault, args),
            Op::Select => {
                let truth = self.decide(args[0]);
                let either = self.facts.range(args[1]).union(self.facts.range(args[2]));
                self.facts.restrict(value, either);
                return truth.map(Rewrite::Decide);
            }
            Op::Extend => self.facts.restrict(value, self.facts.range(args[0])),
            Op::Length => self.facts.assume_at_least(value, 0),
            // A negative count would have ended the program.
            Op::Allocate(_) => self.facts.assume_at_least(args[0], 0),
            Op::Load(access) if access.width == Width::Byte => {
                self.facts.restrict(value, Range::up_to(u8::MAX.into()));
            }
            _ => {}
        }
        None
    }

    fn visit_compare(&mut self, value: Value) -> Option<Rewrite> {
        self.facts.restrict(value, Range::up_to(1));
        if let Some(truth) = self.decide(value) {
            return Some(Rewrite::Constant(truth));
        }
        // Sign extension keeps both the signed and the unsigned order.
        let inst = &self.function[value];
        let is_wide = self.function[inst.args[0]].ty == Type::I64;
        let fits = |&operand: &Value| self.facts.range(operand).fits(Type::I32);
        (is_wide && inst.args.iter().all(fits)).then_some(Rewrite::Narrow(inst.op))
    }

    /// A failed check never comes back, so its condition holds from here on.
    fn visit_check(&mut self, fault: Fault, args: &[Value]) -> Option<Rewrite> {
        let truth = self.decide(args[0]);
        if fault == Fault::OutOfBounds {
            // The count is never negative, which lets the unsigned test bound the index both ways.
            self.facts.assume_at_least(args[2], 0);
        }
        if let Some((condition, a, b)) = self.function.as_compare(args[0]) {
            self.facts.assume(condition, a, b);
        }
        truth.map(Rewrite::Decide)
    }

    fn visit_binary(&mut self, value: Value, op: Binary, a: Value, b: Value) -> Option<Rewrite> {
        let ty = self.function[value].ty;
        let left = self.facts.range(a);
        let right = self.facts.range(b);
        let mut result = left.apply(op, right, ty);
        if op == Binary::Add && self.function.as_constant(b).is_none() {
            result = self.bound_sum(value, a, b).or(result);
        }
        if let Some(range) = result {
            self.facts.restrict(value, range);
            self.order_result(value, op, a, b);
        }

        let is_narrow = ty == Type::I64 && left.fits(Type::I32) && right.fits(Type::I32);
        if op == Binary::Mul && is_narrow {
            if result.is_some_and(|range| range.fits(Type::I32)) {
                return Some(Rewrite::Narrow(Op::Binary(op)));
            }
            let is_extended =
                |v: Value| matches!(self.function[v].op, Op::Extend | Op::Constant(_));
            let is_widening = is_extended(a) && is_extended(b);
            return (!is_widening).then_some(Rewrite::WideningMultiply);
        }
        if !op.divides() {
            return None;
        }
        // a % b = a when 0 <= a < b.
        if !op.is_quotient() && left.is_non_negative() && self.facts.is_ordered(a, b, -1) {
            return Some(Rewrite::Identity);
        }
        let has_constant_divisor = self.function.as_constant(b).is_some();
        let cheaper = cheaper_division(op, ty, left, right, has_constant_divisor);
        // Only the least 32-bit value over -1 has a quotient that needs more bits.
        if is_narrow && left.low > Type::I32.least() {
            return Some(Rewrite::Narrow(Op::Binary(cheaper)));
        }
        (cheaper != op).then_some(Rewrite::Operation(cheaper))
    }

    /// Orders a sum of two unknowns below a third, as `i < n - k` does `i + k`. Gives its range, if
    /// that shows that it has not wrapped.
    fn bound_sum(&mut self, sum: Value, a: Value, b: Value) -> Option<Range> {
        let facts = &mut *self.facts;
        let (bound, c) = facts
            .bound_of_sum(a, b)
            .or_else(|| facts.bound_of_sum(b, a))?;
        let low = facts.range(a).bounds().0 + facts.range(b).bounds().0;
        let high = facts.range(bound).bounds().1 + c;
        let range = Range::checked(low, high.max(low), self.function[sum].ty)?;
        facts.assume_ordered(sum, bound, c);
        Some(range)
    }

    /// Orders a result against its operands. It must be known not to have wrapped.
    fn order_result(&mut self, value: Value, op: Binary, a: Value, b: Value) {
        let facts = &mut *self.facts;
        let left = facts.range(a);
        let right = facts.range(b);
        match op {
            // a + b >= a + min(b). `Facts` sees through the sum with a constant by itself.
            Binary::Add if self.function.as_constant(b).is_none() => {
                for (operand, other) in [(a, right), (b, left)] {
                    if other.is_non_negative() {
                        facts.assume_ordered(operand, value, -i128::from(other.low));
                    }
                }
            }
            // a - b <= a - min(b), and its sign follows from the order of a and b.
            Binary::Sub => {
                if right.is_non_negative() {
                    facts.assume_ordered(value, a, -i128::from(right.low));
                }
                if facts.is_ordered(b, a, -1) {
                    facts.assume_at_least(value, 1);
                } else if facts.is_ordered(b, a, 0) {
                    facts.assume_at_least(value, 0);
                }
            }
            // Clearing bits cannot raise a value that is not negative.
            Binary::And => {
                for (operand, range) in [(a, left), (b, right)] {
                    if range.is_non_negative() {
                        facts.assume_ordered(value, operand, 0);
                    }
                }
            }
            // Nor can shifting it right, or dividing it by a positive value.
            Binary::Sar | Binary::Shr if left.is_non_negative() => {
                facts.assume_ordered(value, a, 0)
            }
            // A division runs only with a divisor that is not 0, so this one is positive.
            _ if op.divides() && right.is_non_negative() => {
                if !op.is_quotient() {
                    facts.assume_ordered(value, b, -1);
                } else if left.is_non_negative() {
                    facts.assume_ordered(value, a, 0);
                }
            }
            _ => {}
        }
    }
}

/// The cheapest form of a quotient or a remainder that is right for operands in these ranges.
fn cheaper_division(
    op: Binary,
    ty: Type,
    dividend: Range,
    divisor: Range,
    has_constant_divisor: bool,
) -> Binary {
    let is_unsigned = dividend.is_non_negative() && divisor.is_non_negative();
    let cannot_overflow = dividend.low > ty.least() || !divisor.contains(-1);
    match op {
        _ if is_unsigned && op.is_quotient() => Binary::DivUnsigned,
        _ if is_unsigned => Binary::RemUnsigned,
        // The code generator sees for itself that a constant is not -1.
        _ if has_constant_divisor => op,
        Binary::Div if cannot_overflow => Binary::DivInRange,
        Binary::Rem if cannot_overflow => Binary::RemInRange,
        _ => op,
    }
}
