//! Writes the vector loop that a plan describes, with its guard.
//!
//! ```text
//! preheader -> guard -> body (a loop of one block) -> after -> the original loop
//!                \-------------------------------------------/
//! ```

use rustc_hash::FxHashMap;

use super::plan::{Plan, VECTOR_BYTES, access_of};
use crate::opt::loops::guard::Guard;
use crate::ssa::{Access, Binary, Block, Condition, Edge, Exit, Function, Op, Type, Value, Width};

/// Shorter runs do not repay the preparation.
const MIN_VECTORS: i64 = 2;
/// Multiplies a byte into all four of a word.
const EVERY_BYTE: i64 = 0x0101_0101;

pub fn vector_loop(function: &mut Function, plan: &Plan) {
    let lp = plan.induction.lp;
    let line = function[lp.header].exit.line;
    let mut entry = function[lp.entry].clone();
    let mut guard = Guard::new(function, lp.preheader(), entry.clone());
    let iterations = emit_tests(&mut guard, plan);
    let body = guard.function.add_block();
    let after = guard.function.add_block();
    let word = Type::word(guard.function.target);
    let progress = guard.function.add_param(body, word);
    let mut emitter = BodyEmitter {
        plan,
        guard,
        body,
        progress,
        vectors: FxHashMap::default(),
        masks: FxHashMap::default(),
    };
    let first_args = emitter.add_accumulators();
    for &value in &plan.insts {
        emitter.translate(value);
    }
    let totals = emitter.totals();
    let mut guard = emitter.guard;
    let end = guard.binary_with(Binary::Mul, iterations, plan.direction);
    let end = guard.function.append_word(guard.block, end);
    guard.finish(Edge::new(body, &first_args));

    let stride = function.constant(word, plan.lane_count() * plan.direction);
    let next = function.append_binary(body, Binary::Add, progress, stride);
    let goes_on = function.append_compare(body, Condition::NotEqual, next, end);
    let back = Edge::new(body, &[&[next], &totals[..]].concat());
    function[body].exit = Exit::branch(goes_on, back, Edge::new(after, &[]), line);

    for (reduction, total) in plan.reductions.iter().zip(totals) {
        let total = function.append(after, Op::Reduce(reduction.op), Type::I32, &[total], line);
        let argument = &mut entry.args[reduction.position];
        *argument = function.append_binary(after, reduction.op, *argument, total);
    }
    advance_variables(function, plan, after, iterations, &mut entry);
    function[after].exit = Exit::jump(entry, line);
}

/// Makes the original loop start with its induction variables so many iterations on.
fn advance_variables(
    function: &mut Function,
    plan: &Plan,
    block: Block,
    iterations: Value,
    entry: &mut Edge,
) {
    let header = plan.induction.lp.header;
    let line = function[header].exit.line;
    for (position, argument) in entry.args.iter_mut().enumerate() {
        let Some(variable) = plan.induction.variable(function[header].params[position]) else {
            continue;
        };
        let mut steps = iterations;
        if function[*argument].ty == Type::I64 {
            steps = function.append(block, Op::Extend, Type::I64, &[iterations], line);
        }
        let distance = function.append_binary(block, Binary::Mul, steps, variable.step);
        *argument = function.append_binary(block, Binary::Add, variable.first, distance);
    }
}

/// Fills the guard, and gives the number of the original's iterations that the vector loop does.
fn emit_tests(guard: &mut Guard, plan: &Plan) -> Value {
    let in_direction = |from: Value, to: Value| match plan.direction {
        1 => [from, to],
        _ => [to, from],
    };
    let (induction, limit) = (&plan.induction, plan.limit);
    let first = induction.emit_first(guard.function, guard.block, limit.counter);
    let [low, high] = in_direction(first, limit.bound);
    guard.require(Condition::Less, low, high);
    let span = guard.binary(Binary::Sub, high, low);
    let iterations = guard.binary_with(Binary::Add, span, limit.is_inclusive().into());
    // The test is signed, so it also refuses a count that has overflowed.
    let enough = MIN_VECTORS * plan.lane_count();
    guard.require_with(Condition::GreaterEqual, iterations, enough);
    for &(earlier, later) in &plan.overlap_tests {
        // The later access must not be from 1 to 15 bytes ahead of the earlier one.
        let earlier = first_address(guard, plan, earlier);
        let later = first_address(guard, plan, later);
        let word = Type::word(guard.function.target);
        let ahead = guard.emit(Op::Distance, word, &in_direction(earlier, later));
        let gap = guard.binary_with(Binary::Add, ahead, -1);
        guard.require_with(Condition::AboveEqual, gap, VECTOR_BYTES - 1);
    }
    guard.binary_with(Binary::And, iterations, -plan.lane_count())
}

/// Computes in the guard the address that a load or a store has in the first iteration.
fn first_address(guard: &mut Guard, plan: &Plan, value: Value) -> Value {
    let access = access_of(guard.function, value).expect("it is a load or a store");
    let element = &guard.function[guard.function[value].args[0]];
    let (base, index) = (element.args[0], element.args[1]);
    let index = plan
        .induction
        .emit_first(guard.function, guard.block, index);
    let index = guard.function.append_word(guard.block, index);
    let scale = Op::Displace(plan.element_bytes);
    let address = guard.emit(scale, Type::Derived, &[base, index]);
    if access.offset == 0 {
        return address;
    }
    let word = Type::word(guard.function.target);
    let offset = guard.function.constant(word, access.offset.into());
    guard.emit(Op::Displace(1), Type::Derived, &[address, offset])
}

/// The outcome of a comparison, as 0 or -1 in each lane.
#[derive(Clone, Copy)]
struct Mask {
    lanes: Value,
    /// Whether -1 stands for false. SSE2 compares only with `==` and `>`.
    is_inverted: bool,
}

/// Writes the vector loop's body. What is invariant goes at the end of the guard.
struct BodyEmitter<'a> {
    plan: &'a Plan<'a>,
    guard: Guard<'a>,
    body: Block,
    /// The elements passed so far, negative when going down.
    progress: Value,
    /// The vector form of each value so far.
    vectors: FxHashMap<Value, Value>,
    masks: FxHashMap<Value, Mask>,
}

impl BodyEmitter<'_> {
    /// Gives the body a parameter for each reduction, and gives the arguments that it starts with.
    fn add_accumulators(&mut self) -> Vec<Value> {
        let header = self.plan.induction.lp.header;
        let word = Type::word(self.guard.function.target);
        let mut first_args = vec![self.guard.function.constant(word, 0)];
        for reduction in &self.plan.reductions {
            let identity = if reduction.op == Binary::And { -1 } else { 0 };
            first_args.push(self.splat(identity));
            let param = self.guard.function[header].params[reduction.position];
            let accumulator = self.guard.function.add_param(self.body, Type::Vector);
            self.vectors.insert(param, accumulator);
        }
        first_args
    }

    /// What each reduction has come to at the end of the body.
    fn totals(&self) -> Vec<Value> {
        let next = &self.guard.function[self.plan.induction.lp.back].args;
        let reductions = self.plan.reductions.iter();
        reductions
            .map(|reduction| self.vectors[&next[reduction.position]])
            .collect()
    }

    fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.guard.function.append(self.body, op, ty, args, 0)
    }

    fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        self.emit(Op::Binary(op), Type::Vector, &[left, right])
    }

    fn splat(&mut self, constant: i64) -> Value {
        let constant = self.guard.function.int(constant);
        self.vector(constant)
    }

    /// The vector form of a value that is invariant, or has been translated.
    fn vector(&mut self, value: Value) -> Value {
        if let Some(&vector) = self.vectors.get(&value) {
            return vector;
        }
        let vector = if let Some(&mask) = self.masks.get(&value) {
            // A truth value is 0 or 1.
            let one = self.splat(1);
            if mask.is_inverted {
                self.binary(Binary::Add, mask.lanes, one)
            } else {
                self.binary(Binary::And, mask.lanes, one)
            }
        } else {
            self.guard.emit(Op::Splat, Type::Vector, &[value])
        };
        self.vectors.insert(value, vector);
        vector
    }

    fn translate(&mut self, value: Value) {
        let inst = self.guard.function[value].clone();
        let args = &inst.args;
        let vector = match inst.op {
            Op::Load(access) => {
                let (address, wide) = self.vector_place(value, access);
                self.emit(Op::Load(wide), Type::Vector, &[address])
            }
            Op::Store(access) => {
                let (address, wide) = self.vector_place(value, access);
                let mut stored = args[1];
                if access.width == Width::Byte && !self.vectors.contains_key(&stored) {
                    stored = self.guard.binary_with(Binary::Mul, stored, EVERY_BYTE);
                }
                let stored = self.vector(stored);
                self.emit(Op::Store(wide), Type::None, &[address, stored]);
                return;
            }
            Op::Compare(condition) => {
                let mask = self.compare(condition, args[0], args[1]);
                self.masks.insert(value, mask);
                return;
            }
            Op::Select => self.blend(args[0], args[1], args[2]),
            Op::Binary(op) if op.shifts() => {
                let left = self.vector(args[0]);
                self.binary(op, left, args[1])
            }
            Op::Binary(op) => {
                let left = self.vector(args[0]);
                let right = self.vector(args[1]);
                self.binary(op, left, right)
            }
            op => unreachable!("{op:?} has no vector form"),
        };
        self.vectors.insert(value, vector);
    }

    /// Where the vector form of a load or a store goes.
    fn vector_place(&mut self, value: Value, access: Access) -> (Value, Access) {
        let bytes = self.plan.element_bytes;
        let base = first_address(&mut self.guard, self.plan, value);
        let address = self.emit(Op::Displace(bytes), Type::Derived, &[base, self.progress]);
        // Going down, the current element is the vector's last lane.
        let offset = match self.plan.direction {
            1 => 0,
            _ => bytes as i32 - VECTOR_BYTES as i32,
        };
        let wide = Access {
            offset,
            width: Width::Whole(Type::Vector),
            class: access.class,
        };
        (address, wide)
    }

    fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Mask {
        let left = self.vector(left);
        let right = self.vector(right);
        let (test, operands, is_inverted) = match condition {
            Condition::Equal => (Condition::Equal, [left, right], false),
            Condition::NotEqual => (Condition::Equal, [left, right], true),
            Condition::Greater => (Condition::Greater, [left, right], false),
            Condition::LessEqual => (Condition::Greater, [left, right], true),
            Condition::Less => (Condition::Greater, [right, left], false),
            Condition::GreaterEqual => (Condition::Greater, [right, left], true),
            _ => unreachable!("{condition:?} has no vector form"),
        };
        let lanes = self.emit(Op::Compare(test), Type::Vector, &operands);
        Mask { lanes, is_inverted }
    }

    /// A select, as `((set ^ clear) & mask) ^ clear`.
    fn blend(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let mask = match self.masks.get(&condition) {
            Some(&mask) => mask,
            None => {
                let operands = [self.vector(condition), self.splat(0)];
                Mask {
                    lanes: self.emit(Op::Compare(Condition::Equal), Type::Vector, &operands),
                    is_inverted: true,
                }
            }
        };
        let (set, clear) = if mask.is_inverted {
            (if_false, if_true)
        } else {
            (if_true, if_false)
        };
        let set = self.vector(set);
        let clear = self.vector(clear);
        let difference = self.binary(Binary::Xor, set, clear);
        let chosen = self.binary(Binary::And, difference, mask.lanes);
        self.binary(Binary::Xor, chosen, clear)
    }
}
