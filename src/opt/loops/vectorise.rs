//! Runs simple loops four iterations at a time, with SSE2.
//!
//! The loop must be counted, straight and free of checks, and must walk arrays of words one element a step, or else
//! just fill and copy arrays of bytes, sixteen at a time. A vector copy goes in front of it, and the loop itself does
//! the last few iterations, or all of them if its arrays overlap too closely.

use rustc_hash::FxHashMap;

use super::guard::Guard;
use super::induction::{Induction, Limit, Stride};
use super::{Nest, View};
use crate::ssa::*;

const VECTOR_BYTES: i64 = 16;
/// Shorter runs do not repay the preparation.
const LEAST_VECTORS: i64 = 2;
const LARGEST_BODY: usize = 48;
const MOST_OVERLAP_TESTS: usize = 8;

struct Plan<'a> {
    induction: Induction<'a>,
    limit: Limit,
    /// 1 or -1: the way in which the counter and every array go.
    direction: i64,
    /// Of every array's elements.
    width: Width,
    /// The instructions that get a vector form, in order.
    lanes: Vec<Value>,
    /// The header's parameters that accumulate, by position.
    reductions: Vec<(usize, Binary)>,
    /// Pairs of accesses, the earlier first, that the guard must show to be apart.
    overlaps: Vec<(Value, Value)>,
}

pub fn run(function: &mut Function) -> bool {
    let Some(nest) = Nest::new(function) else {
        return false;
    };
    let mut changed = false;
    for id in nest.hot_loops(function) {
        if let Some(plan) = Plan::new(function, nest.view(id)) {
            plan.apply(function);
            changed = true;
        }
    }
    changed
}

fn access_of(function: &Function, value: Value) -> Option<Access> {
    if let Op::Load(access) | Op::Store(access) = function[value].op {
        Some(access)
    } else {
        None
    }
}

impl<'a> Plan<'a> {
    fn new(function: &Function, view: View<'a>) -> Option<Self> {
        let &[header, body] = view.blocks() else {
            return None;
        };
        let induction = Induction::new(function, view);
        let limit = induction
            .limit(function)
            .filter(|limit| limit.inside == body && function[limit.counter].ty == Type::I32)?;
        let Stride::Constant(direction @ (1 | -1)) = limit.stride else {
            return None;
        };
        let only_tests = function[header]
            .insts
            .iter()
            .all(|&value| value == limit.test || induction.stride(function, value).is_some());
        if !only_tests
            || function[body].insts.len() > LARGEST_BODY
            || limit.condition == Condition::NotEqual
        {
            return None;
        }
        let width = function[body]
            .insts
            .iter()
            .find_map(|&value| access_of(function, value))?
            .width;
        let mut plan = Self {
            induction,
            limit,
            direction,
            width,
            lanes: Vec::new(),
            reductions: Vec::new(),
            overlaps: Vec::new(),
        };
        plan.find_reductions(function)?;
        let results = plan
            .reductions
            .iter()
            .map(|&(position, _)| function[view.back].args[position]);
        let mut wanted: Vec<Value> = results
            .chain(
                function[body]
                    .insts
                    .iter()
                    .copied()
                    .filter(|&value| function.has_effect(value)),
            )
            .collect();
        for &value in function[body].insts.iter().rev() {
            if wanted.contains(&value) {
                wanted.extend(plan.lane_inputs(function, value)?.iter().copied());
                plan.lanes.push(value);
            }
        }
        plan.lanes.reverse();
        let accumulates = |value: Value| {
            plan.reductions
                .iter()
                .any(|&(position, _)| function[header].params[position] == value)
        };
        let all_have_lanes = wanted.iter().all(|&value| {
            view.is_outside(value) || plan.lanes.contains(&value) || accumulates(value)
        });
        (all_have_lanes
            && plan
                .lanes
                .iter()
                .any(|&value| access_of(function, value).is_some()))
        .then_some(())?;
        plan.find_overlaps(function)?;
        Some(plan)
    }

    /// Every parameter must be a loop variable, or gather values by one associative operation and do nothing else.
    fn find_reductions(&mut self, function: &Function) -> Option<()> {
        let view = self.induction.view;
        let users = |value: Value| {
            view.insts(function)
                .filter(move |&user| function[user].args.contains(&value))
        };
        let uses = |value: Value| {
            view.insts(function)
                .flat_map(|user| &function[user].args)
                .chain(&function[view.back].args)
                .filter(|&&used| used == value)
                .count()
        };
        for (position, &param) in function[view.header]
            .params
            .iter()
            .enumerate()
            .filter(|&(_, &param)| self.induction.variable(param).is_none())
        {
            let (mut link, mut kind) = (param, None);
            while link != function[view.back].args[position] {
                let user = users(link).next().filter(|_| uses(link) == 1)?;
                let op = match function[user].op {
                    Op::Binary(Binary::Sub) if function[user].args[0] == link => Binary::Add,
                    Op::Binary(op @ (Binary::Add | Binary::And | Binary::Or | Binary::Xor)) => op,
                    _ => return None,
                };
                (link, kind) = (user, Some(kind.unwrap_or(op)).filter(|&kind| kind == op));
                kind?;
            }
            self.reductions
                .push((position, kind.filter(|_| uses(link) == 1)?));
        }
        Some(())
    }

    /// The arguments that must be vectors, if the instruction has a vector form.
    fn lane_inputs<'f>(&self, function: &'f Function, value: Value) -> Option<&'f [Value]> {
        use Binary::*;
        let Inst {
            op, ty, ref args, ..
        } = function[value];
        let is_word = |ty: Type| matches!(ty, Type::I32 | Type::Ptr);
        match op {
            Op::Load(access) | Op::Store(access) => {
                let address = &function[args[0]];
                let walks = address.op == Op::Element(self.width.bytes())
                    && self.induction.is_invariant(address.args[0]);
                let stride = walks.then(|| self.induction.stride(function, address.args[1]))??;
                (access.width.bytes() == self.width.bytes()
                    && is_word(access.width.ty())
                    && stride == Stride::Constant(self.direction))
                .then(|| &args[1..])
            }
            _ if !is_word(ty) || self.width == Width::Byte => None,
            Op::Binary(Add | Sub | Mul | And | Or | Xor) => Some(args),
            Op::Binary(Shl | Sar | Shr) => function.as_constant(args[1]).map(|_| &args[..1]),
            Op::Compare(
                Condition::Below | Condition::BelowEqual | Condition::Above | Condition::AboveEqual,
            ) => None,
            Op::Compare(_) => is_word(function[args[0]].ty).then_some(args),
            Op::Select => Some(args),
            _ => None,
        }
    }

    fn find_overlaps(&mut self, function: &Function) -> Option<()> {
        let accesses: Vec<(Value, Access)> = self
            .lanes
            .iter()
            .filter_map(|&value| Some((value, access_of(function, value)?)))
            .collect();
        for (position, &(later, b)) in accesses.iter().enumerate() {
            for &(earlier, a) in &accesses[..position] {
                let (first, second) = (function[earlier].args[0], function[later].args[0]);
                let both_read = [earlier, later]
                    .iter()
                    .all(|&value| matches!(function[value].op, Op::Load(_)));
                let (first_root, second_root) = (function.root(first), function.root(second));
                if both_read
                    || a.class != b.class
                    || first_root != second_root
                        && function.is_object(first_root)
                        && function.is_object(second_root)
                {
                    continue;
                }
                match function.distance(first, second).map(|distance| {
                    self.direction
                        * i64::from(distance.wrapping_add(b.offset).wrapping_sub(a.offset))
                }) {
                    Some(ahead) if (1..VECTOR_BYTES).contains(&ahead) => return None,
                    Some(_) => {}
                    None => self.overlaps.push((earlier, later)),
                }
            }
        }
        (self.overlaps.len() <= MOST_OVERLAP_TESTS).then_some(())
    }

    fn lane_count(&self) -> i64 {
        VECTOR_BYTES / i64::from(self.width.bytes())
    }

    /// The address that an access has in the first iteration.
    fn first_address(&self, guard: &mut Guard, value: Value) -> Value {
        let (element, offset) = (
            guard.function[guard.function[value].args[0]].args.clone(),
            access_of(guard.function, value).map_or(0, |access| access.offset),
        );
        let index = self
            .induction
            .first(guard.function, guard.block, element[1]);
        let address = guard.emit(
            Op::Displace(self.width.bytes()),
            Type::Derived,
            &[element[0], index],
        );
        if offset == 0 {
            return address;
        }
        let offset = guard.function.int(offset.into());
        guard.emit(Op::Displace(1), Type::Derived, &[address, offset])
    }

    /// Gives the number of iterations that the vector loop will do.
    fn build_guard(&self, guard: &mut Guard) -> Value {
        let first = self
            .induction
            .first(guard.function, guard.block, self.limit.counter);
        let (low, high) = if self.direction == 1 {
            (first, self.limit.bound)
        } else {
            (self.limit.bound, first)
        };
        guard.require(Condition::Less, low, high);
        let span = guard.binary(Binary::Sub, high, low);
        let iterations = guard.binary_with(Binary::Add, span, self.limit.is_inclusive().into());
        guard.require_with(
            Condition::GreaterEqual,
            iterations,
            LEAST_VECTORS * self.lane_count(),
        );
        for &(earlier, later) in &self.overlaps {
            // The later access must not be just ahead of the earlier one, which four lanes would then overtake.
            let (earlier, later) = (
                self.first_address(guard, earlier),
                self.first_address(guard, later),
            );
            let ends = if self.direction == 1 {
                [earlier, later]
            } else {
                [later, earlier]
            };
            let ahead = guard.emit(Op::Distance, Type::I32, &ends);
            let ahead = guard.binary_with(Binary::Add, ahead, -1);
            guard.require_with(Condition::AboveEqual, ahead, VECTOR_BYTES - 1);
        }
        guard.binary_with(Binary::And, iterations, -self.lane_count())
    }

    fn apply(self, function: &mut Function) {
        let view = self.induction.view;
        let (mut resume, line) = (
            function[view.entry].clone(),
            function[view.header].exit.line,
        );
        let mut guard = Guard::new(function, view.preheader(), resume.clone());
        let iterations = self.build_guard(&mut guard);
        let [body, after] = [(); 2].map(|()| guard.function.add_block());
        let progress = guard.function.add_param(body, Type::I32);
        let mut lanes = Lanes {
            guard,
            body,
            progress,
            direction: self.direction,
            vectors: FxHashMap::default(),
            masks: FxHashMap::default(),
        };

        let (mut first, params) = (
            vec![lanes.guard.function.int(0)],
            lanes.guard.function[view.header].params.clone(),
        );
        for &(position, op) in &self.reductions {
            first.push(lanes.splat_of(-i64::from(op == Binary::And)));
            lanes.vectors.insert(
                params[position],
                lanes.guard.function.add_param(body, Type::Vector),
            );
        }
        for &value in &self.lanes {
            let address = access_of(lanes.guard.function, value)
                .map(|_| self.first_address(&mut lanes.guard, value));
            lanes.translate(value, address);
        }
        let end = lanes
            .guard
            .binary_with(Binary::Mul, iterations, self.direction);
        let totals: Vec<Value> = self
            .reductions
            .iter()
            .map(|&(position, _)| lanes.vectors[&lanes.guard.function[view.back].args[position]])
            .collect();
        lanes.guard.finish(Edge::new(body, &first));

        let stride = function.int(self.lane_count() * self.direction);
        let next = function.append_binary(body, Binary::Add, progress, stride);
        let goes_on = function.append_compare(body, Condition::NotEqual, next, end);
        function[body].exit = Exit::branch(
            goes_on,
            Edge::new(body, &[&[next], &totals[..]].concat()),
            Edge::new(after, &[]),
            line,
        );
        for (&(position, op), &total) in self.reductions.iter().zip(&totals) {
            let total = function.append(after, Op::Reduce(op), Type::I32, &[total], line);
            resume.args[position] = function.append_binary(after, op, resume.args[position], total);
        }
        for (argument, variable) in resume
            .args
            .iter_mut()
            .zip(params)
            .filter_map(|(argument, param)| Some((argument, self.induction.variable(param)?)))
        {
            let rounds = if function[*argument].ty == Type::I64 {
                function.append(after, Op::Extend, Type::I64, &[iterations], line)
            } else {
                iterations
            };
            let moved = function.append_binary(after, Binary::Mul, rounds, variable.step);
            *argument = function.append_binary(after, Binary::Add, variable.first, moved);
        }
        function[after].exit = Exit::jump(resume, line);
    }
}

/// Writes the vector loop's body.
struct Lanes<'a> {
    guard: Guard<'a>,
    body: Block,
    /// The elements passed so far, negative when going down.
    progress: Value,
    direction: i64,
    vectors: FxHashMap<Value, Value>,
    /// For a comparison, its lanes as 0 or -1, and whether they say the opposite.
    masks: FxHashMap<Value, (Value, bool)>,
}

impl Lanes<'_> {
    fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        self.guard.function.append(
            self.body,
            op,
            if matches!(op, Op::Store(_)) {
                Type::None
            } else {
                Type::Vector
            },
            args,
            0,
        )
    }

    fn splat_of(&mut self, constant: i64) -> Value {
        let constant = self.guard.function.int(constant);
        self.vector(constant)
    }

    fn vector(&mut self, value: Value) -> Value {
        if let Some(&vector) = self.vectors.get(&value) {
            return vector;
        }
        let vector = match self.masks.get(&value).copied() {
            Some((mask, opposite)) => {
                let one = self.splat_of(1);
                self.emit(
                    Op::Binary(if opposite { Binary::Add } else { Binary::And }),
                    &[mask, one],
                )
            }
            None => self.guard.emit(Op::Splat, Type::Vector, &[value]),
        };
        *self.vectors.entry(value).or_insert(vector)
    }

    /// `first_address` is that of a load or a store.
    fn translate(&mut self, value: Value, first_address: Option<Value>) {
        let Inst { op, args, .. } = self.guard.function[value].clone();
        let vector = match (op, first_address) {
            (Op::Load(access) | Op::Store(access), Some(base)) => {
                let address = self.guard.function.append(
                    self.body,
                    Op::Element(access.width.bytes()),
                    Type::Derived,
                    &[base, self.progress, self.progress],
                    0,
                );
                let offset = if self.direction == 1 {
                    0
                } else {
                    access.width.bytes() as i32 - VECTOR_BYTES as i32
                };
                let is_byte_fill = access.width == Width::Byte
                    && args
                        .get(1)
                        .is_some_and(|stored| !self.vectors.contains_key(stored));
                let stored = args.get(1).map(|&stored| {
                    if is_byte_fill {
                        self.guard.binary_with(Binary::Mul, stored, 0x0101_0101)
                    } else {
                        stored
                    }
                });
                let access = Access {
                    offset,
                    width: Width::Whole(Type::Vector),
                    ..access
                };
                match stored.map(|stored| self.vector(stored)) {
                    Some(stored) => self.emit(Op::Store(access), &[address, stored]),
                    None => self.emit(Op::Load(access), &[address]),
                }
            }
            (Op::Compare(condition), _) => {
                let opposite = matches!(
                    condition,
                    Condition::NotEqual | Condition::LessEqual | Condition::GreaterEqual
                );
                let (condition, left, right) = (
                    if opposite {
                        condition.negated()
                    } else {
                        condition
                    },
                    self.vector(args[0]),
                    self.vector(args[1]),
                );
                let mask = if condition == Condition::Less {
                    self.emit(Op::Compare(Condition::Greater), &[right, left])
                } else {
                    self.emit(Op::Compare(condition), &[left, right])
                };
                self.masks.insert(value, (mask, opposite));
                return;
            }
            (Op::Select, _) => self.blend(args[0], args[1], args[2]),
            _ => {
                let (left, right) = (
                    self.vector(args[0]),
                    if matches!(op, Op::Binary(op) if op.shifts()) {
                        args[1]
                    } else {
                        self.vector(args[1])
                    },
                );
                self.emit(op, &[left, right])
            }
        };
        self.vectors.insert(value, vector);
    }

    fn blend(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let (mask, opposite) = self.masks.get(&condition).copied().unwrap_or_else(|| {
            let operands = [self.vector(condition), self.splat_of(0)];
            (self.emit(Op::Compare(Condition::Equal), &operands), true)
        });
        let (set, clear) = if opposite {
            (if_false, if_true)
        } else {
            (if_true, if_false)
        };
        let (set, clear) = (self.vector(set), self.vector(clear));
        let difference = self.emit(Op::Binary(Binary::Xor), &[set, clear]);
        let chosen = self.emit(Op::Binary(Binary::And), &[difference, mask]);
        self.emit(Op::Binary(Binary::Xor), &[chosen, clear])
    }
}
