//! What is known about values at one point: a range for each, and orderings `a <= b + c` between them. Both hold over
//! the integers, with no wrapping. Facts are added on the way down the dominator tree and undone on the way back.

use smallvec::SmallVec;

use super::range::Range;
use crate::ssa::{Binary, Condition, Function, Op, Value};
use crate::support::Arena;

/// How many orderings one question may follow.
const EFFORT: u32 = 24;

enum Undo {
    Range(Value, Range),
    Ordering(Value),
}

pub struct Facts<'a> {
    function: &'a Function,
    ranges: Arena<Value, Range>,
    /// For `a`, each `(b, c)` such that `a <= b + c`.
    bounds: Arena<Value, SmallVec<[(Value, i32); 2]>>,
    log: Vec<Undo>,
}

impl<'a> Facts<'a> {
    pub fn new(function: &'a Function) -> Self {
        let ranges = function.insts.items().iter().map(|inst| {
            if let Op::Constant(value) = inst.op {
                Range::exactly(value)
            } else {
                Range::of(inst.ty)
            }
        });
        Self {
            function,
            ranges: ranges.collect(),
            bounds: Arena::filled(function.insts.len(), SmallVec::new()),
            log: Vec::new(),
        }
    }

    pub fn mark(&self) -> usize {
        self.log.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for undo in self.log.drain(mark..).rev() {
            match undo {
                Undo::Range(value, range) => self.ranges[value] = range,
                Undo::Ordering(value) => drop(self.bounds[value].pop()),
            }
        }
    }

    /// The value as another one plus a constant, as far as that is known not to wrap.
    fn split(&self, mut value: Value) -> (Value, i128) {
        let mut offset = 0;
        for _ in 0..3 {
            let inst = &self.function[value];
            let (base, step) = match inst.op {
                Op::Binary(Binary::Add)
                    if let Some(step) = self.function.as_constant(inst.args[1]) =>
                {
                    (inst.args[0], i128::from(step))
                }
                Op::Extend | Op::Truncate => (inst.args[0], 0),
                _ => break,
            };
            let fits_backwards =
                inst.op != Op::Truncate && self.ranges[value].shifted(-step, inst.ty).is_some();
            if self.ranges[base].shifted(step, inst.ty).is_none() && !fits_backwards {
                break;
            }
            (value, offset) = (base, offset + step);
        }
        (value, offset)
    }

    pub fn range(&self, value: Value) -> Range {
        let ((base, offset), own) = (self.split(value), self.ranges[value]);
        let of_base = self.ranges[base];
        own.clamped(
            i128::from(of_base.low) + offset,
            i128::from(of_base.high) + offset,
        )
    }

    fn narrow_alone(&mut self, value: Value, low: i128, high: i128) {
        let (old, new) = (self.ranges[value], self.ranges[value].clamped(low, high));
        if new != old {
            self.ranges[value] = new;
            self.log.push(Undo::Range(value, old));
        }
    }

    /// Bounds that contradict what is known belong to code that cannot run, and are ignored.
    pub fn narrow(&mut self, value: Value, low: i128, high: i128) {
        self.narrow_alone(value, low, high);
        let ((base, offset), range) = (self.split(value), self.ranges[value]);
        self.narrow_alone(
            base,
            i128::from(range.low) - offset,
            i128::from(range.high) - offset,
        );
    }

    pub fn narrow_to(&mut self, value: Value, range: Range) {
        self.narrow(value, range.low.into(), range.high.into());
    }

    /// Records that `a <= b + c`.
    pub fn add_ordering(&mut self, a: Value, b: Value, c: i128) {
        let (of_a, of_b) = (self.range(a), self.range(b));
        self.narrow(a, of_a.low.into(), i128::from(of_b.high) + c);
        self.narrow(b, i128::from(of_a.low) - c, of_b.high.into());
        let ((a, a_offset), (b, b_offset)) = (self.split(a), self.split(b));
        let is_constant = |value| self.function.as_constant(value).is_some();
        if let (Ok(c), false) = (
            i32::try_from(c + b_offset - a_offset),
            a == b || is_constant(a) || is_constant(b),
        ) {
            self.bounds[a].push((b, c));
            self.log.push(Undo::Ordering(a));
        }
    }

    /// Whether `a <= b + c`.
    pub fn is_ordered(&self, a: Value, b: Value, c: i128) -> bool {
        if i128::from(self.range(a).high) <= i128::from(self.range(b).low) + c {
            return true;
        }
        let ((a, a_offset), (b, b_offset)) = (self.split(a), self.split(b));
        self.search(a, b, c + b_offset - a_offset, &mut { EFFORT })
    }

    fn search(&self, a: Value, b: Value, c: i128, effort: &mut u32) -> bool {
        if a == b && c >= 0 || i128::from(self.ranges[a].high) <= i128::from(self.ranges[b].low) + c
        {
            return true;
        }
        let nearest = || self.bounds[a].iter().rev().take(EFFORT as usize);
        nearest().any(|&(bound, slack)| bound == b && i128::from(slack) <= c)
            || nearest().any(|&(bound, slack)| {
                effort.checked_sub(1).is_some_and(|left| {
                    *effort = left;
                    self.search(bound, b, c - i128::from(slack), effort)
                })
            })
    }

    pub fn is_natural(&self, value: Value) -> bool {
        self.range(value).low >= 0
    }

    pub fn assume(&mut self, condition: Condition, a: Value, b: Value) {
        use Condition::*;
        match condition {
            Less => self.add_ordering(a, b, -1),
            LessEqual => self.add_ordering(a, b, 0),
            Equal => [(a, b), (b, a)]
                .into_iter()
                .for_each(|(a, b)| self.add_ordering(a, b, 0)),
            NotEqual => {
                if let Some((a, b)) = [(a, b), (b, a)]
                    .into_iter()
                    .find(|&(a, b)| self.is_ordered(a, b, 0))
                {
                    self.add_ordering(a, b, -1);
                }
            }
            Below | BelowEqual if self.is_natural(b) => {
                self.narrow(a, 0, i128::MAX);
                self.add_ordering(a, b, -i128::from(condition == Below));
            }
            Below | BelowEqual => {}
            Greater | GreaterEqual | Above | AboveEqual => self.assume(condition.swapped(), b, a),
        }
    }

    pub fn decide(&self, condition: Condition, a: Value, b: Value) -> Option<bool> {
        [true, false].into_iter().find(|&truth| {
            self.proves(
                if truth {
                    condition
                } else {
                    condition.negated()
                },
                a,
                b,
            )
        })
    }

    fn proves(&self, condition: Condition, a: Value, b: Value) -> bool {
        use Condition::*;
        match condition {
            Less => self.is_ordered(a, b, -1),
            LessEqual => self.is_ordered(a, b, 0),
            Equal => self.is_ordered(a, b, 0) && self.is_ordered(b, a, 0),
            NotEqual
                if let Some((x, y)) = self.function.as_binary(a, Binary::Or)
                    && self.function.as_constant(b) == Some(0) =>
            {
                [a, x, y].into_iter().any(|part| !self.is_possible(part, 0))
            }
            NotEqual => self.is_ordered(a, b, -1) || self.is_ordered(b, a, -1),
            Below | BelowEqual => {
                self.is_natural(a) && self.is_ordered(a, b, -i128::from(condition == Below))
            }
            Greater | GreaterEqual | Above | AboveEqual => self.proves(condition.swapped(), b, a),
        }
    }

    /// Whether the value may be that constant. It looks through one step that loses nothing.
    pub fn is_possible(&self, value: Value, constant: i64) -> bool {
        let ty = self.function[value].ty;
        let undone = [(Binary::Add, Binary::Sub), (Binary::Xor, Binary::Xor)]
            .into_iter()
            .find_map(|(op, inverse)| {
                let (base, operand) = self.function.with_constant(value, op)?;
                Some(
                    self.range(base)
                        .contains(inverse.apply(ty, constant, operand)?),
                )
            });
        self.range(value).contains(constant) && undone.unwrap_or(true)
    }
}
