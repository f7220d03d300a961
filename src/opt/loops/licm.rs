//! Loop-invariant code motion.
//!
//! An instruction moves to the preheader if its arguments come from outside the loop, and it is
//! pure or a load of memory that the loop does not write. Inner loops go first, so an instruction
//! can climb out of several.
//!
//! ```text
//! while (i < n) s += p->x * k;   =>   t = p->x * k; while (i < n) s += t;    if p is not null
//! ```
//!
//! The moved instruction runs even when the loop would not have reached it. That is sound if it is
//! harmless anywhere, if it is a load whose checks have passed before the loop (see `speculation`),
//! or if the header runs it before anything can fail. A division is made harmless: it gets 1 in
//! place of a zero divisor, whose check stays in the loop.
//!
//! Weaknesses: checks never move, so what depends on one is left to `versioning`. Register pressure
//! is hardly weighed.

use super::forest::{CanonicalLoop, LoopForest};
use super::writes::Writes;
use crate::opt::builder::Builder;
use crate::opt::context::Context;
use crate::opt::speculation::Established;
use crate::ssa::{Binary, Block, Condition, Function, Loop, Op, Value, Values};
use crate::support::Arena;

/// Loops further out gain nothing, and a deep nest would take quadratic time.
const MAX_HEIGHT: u32 = 4;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut hoister = Hoister {
        established: Established::new(function, &forest.cfg),
        uses: function.use_counts(&forest.cfg.order),
        forest,
    };
    for id in hoister.forest.up_to_height(MAX_HEIGHT) {
        hoister.hoist_from(function, id, context);
    }
    true
}

struct Hoister {
    forest: LoopForest,
    established: Established,
    uses: Arena<Value, u32>,
}

impl Hoister {
    fn hoist_from(&mut self, function: &mut Function, id: Loop, context: &Context) {
        let lp = self.forest.get(id);
        let preheader = lp.preheader();
        let header = lp.header;
        let writes = Writes::new(function, lp, context);
        let has_calls = lp.has_calls(function);
        for position in self.forest.loops[id].span.clone() {
            let block = self.forest.loops.order[position];
            if self.forest.loops.innermost(block) != Some(id) {
                continue;
            }
            // Code that only some iterations run is not worth a register across calls.
            let is_worthwhile = !has_calls || self.forest.get(id).runs_every_iteration(block);
            let mut is_sure_to_run = block == header;
            for value in std::mem::take(&mut function[block].insts) {
                let lp = self.forest.get(id);
                if function.has_effect(value) && !matches!(function[value].op, Op::Store(_)) {
                    is_sure_to_run = false;
                }
                if let Some(invariant) = self.reassociate(function, lp, value) {
                    function[preheader].insts.push(invariant);
                    function[block].insts.push(value);
                    continue;
                }
                let is_invariant = is_worthwhile
                    && function[value].args.iter().all(|&used| lp.is_outside(used))
                    && writes.preserve(function, value);
                let is_division = matches!(function[value].op, Op::Binary(op) if op.divides());
                if is_invariant && (is_sure_to_run || self.is_harmless_before(function, lp, value))
                {
                    self.move_to(function, preheader, value);
                } else if is_invariant && is_division && lp.runs_every_iteration(block) {
                    make_division_harmless(function, preheader, value);
                    self.move_to(function, preheader, value);
                } else {
                    function[block].insts.push(value);
                }
            }
        }
        self.forest.defined_in.grow(function.insts.len(), preheader);
    }

    fn move_to(&mut self, function: &mut Function, preheader: Block, value: Value) {
        function[preheader].insts.push(value);
        self.forest.defined_in.grow(function.insts.len(), preheader);
        self.forest.defined_in[value] = preheader;
    }

    fn is_harmless_before(&self, function: &Function, lp: CanonicalLoop, value: Value) -> bool {
        let cfg = &self.forest.cfg;
        function.is_speculatable(value)
            || self
                .established
                .allows(function, cfg, lp.preheader(), value)
    }

    /// Turns `(x + a) + b` into `x + (a + b)` when only `x` varies, and gives the new `a + b`,
    /// which stands in no block yet. Wrapping sums are associative.
    fn reassociate(&self, function: &mut Function, lp: CanonicalLoop, sum: Value) -> Option<Value> {
        let (inner, b) = as_varying_plus_invariant(function, lp, sum)?;
        let (x, a) = as_varying_plus_invariant(function, lp, inner)?;
        let is_new = self.uses.get(sum).is_none();
        if is_new || self.uses.get(inner) != Some(&1) {
            return None;
        }
        let ty = function[sum].ty;
        let invariant = function.create(Op::Binary(Binary::Add), ty, &[a, b], function[sum].line);
        function[sum].args = Values::from_slice(&[x, invariant]);
        Some(invariant)
    }
}

/// What was known of the operands in the loop may not hold before it, so the division becomes the
/// kind that takes any.
fn make_division_harmless(function: &mut Function, block: Block, division: Value) {
    let divisor = function[division].args[1];
    let mut builder = Builder { function, block };
    let [zero, one] = [0, 1].map(|constant| builder.constant_like(divisor, constant));
    let is_zero = builder.compare(Condition::Equal, divisor, zero);
    let divisor = builder.select(is_zero, one, divisor);
    let inst = &mut function[division];
    let is_quotient = matches!(inst.op, Op::Binary(op) if op.is_quotient());
    inst.op = Op::Binary(if is_quotient {
        Binary::Div
    } else {
        Binary::Rem
    });
    inst.args[1] = divisor;
}

/// A constant does not count as the invariant, since `fold` wants it added last.
fn as_varying_plus_invariant(
    function: &Function,
    lp: CanonicalLoop,
    sum: Value,
) -> Option<(Value, Value)> {
    let (a, b) = function.as_binary(sum, Binary::Add)?;
    [(a, b), (b, a)].into_iter().find(|&(varying, fixed)| {
        !lp.is_outside(varying) && lp.is_outside(fixed) && function.as_constant(fixed).is_none()
    })
}
