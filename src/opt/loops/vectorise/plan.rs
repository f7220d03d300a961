//! Decides whether a loop can be vectorised, and what its guard must test.

use super::reduction::Reduction;
use crate::opt::loops::forest::CanonicalLoop;
use crate::opt::loops::induction::{Induction, Limit, Stride};
use crate::ssa::{Access, Binary, Block, Function, Op, Type, Value, Width};

pub const VECTOR_BYTES: i64 = 16;
/// The searches here are quadratic in the instructions of the body.
const MAX_BODY: usize = 120;
/// So short a body is written twice, which halves the cost of the loop itself.
const MAX_DOUBLED_BODY: usize = 8;
/// Each then takes two of the eight vector registers.
const MAX_DOUBLED_VARIABLES: usize = 2;
/// Each takes two vector registers.
const MAX_COUNTERS: usize = 3;
/// More would cost a short run more than it gains.
const MAX_OVERLAP_TESTS: usize = 12;

pub struct Plan<'a> {
    pub induction: Induction<'a>,
    pub limit: Limit,
    /// 1 or -1: the way in which the counter and every array go.
    pub direction: i64,
    /// Of every array's elements.
    pub width: Width,
    pub element_bytes: u32,
    /// The instructions that get a vector form, in order.
    pub insts: Vec<Value>,
    pub reductions: Vec<Reduction>,
    /// The linear values that they use as operands.
    pub counters: Vec<Value>,
    /// How often the vector loop has the body.
    pub copies: i64,
    /// Pairs of accesses, the earlier first, that the guard must show to be apart.
    pub overlap_tests: Vec<(Value, Value)>,
}

pub fn access_of(function: &Function, value: Value) -> Option<Access> {
    match function[value].op {
        Op::Load(access) | Op::Store(access) => Some(access),
        _ => None,
    }
}

impl<'a> Plan<'a> {
    pub fn new(function: &Function, lp: CanonicalLoop<'a>) -> Option<Self> {
        let &[header, body] = lp.blocks() else {
            return None;
        };
        let induction = Induction::new(function, lp);
        let limit = induction.limit(function)?;
        let Stride::Constant(direction @ (1 | -1)) = limit.stride else {
            return None;
        };
        let is_counted = limit.inside == body && function[limit.counter].ty == Type::I32;
        // The vector loop skips the header, so that may only count.
        let counts =
            |&value: &Value| value == limit.test || induction.stride(function, value).is_some();
        let insts = &function[body].insts;
        if !is_counted || insts.len() > MAX_BODY || !function[header].insts.iter().all(counts) {
            return None;
        }
        let mut reductions = Vec::new();
        for (position, &param) in function[header].params.iter().enumerate() {
            if induction.variable(param).is_none() {
                reductions.push(Reduction::of(function, lp, position)?);
            }
        }
        let first_access = insts.iter().find_map(|&value| access_of(function, value));
        let width = first_access.map_or(Width::INT, |access| access.width);
        let mut plan = Self {
            reductions,
            counters: Vec::new(),
            copies: 1,
            induction,
            limit,
            direction,
            width,
            element_bytes: width.bytes(function.target),
            insts: Vec::new(),
            overlap_tests: Vec::new(),
        };
        plan.find_needed(function, body)?;
        if plan.is_worth_doubling(function) {
            plan.copies = 2;
        }
        plan.overlap_tests = plan.needed_overlap_tests(function)?;
        Some(plan)
    }

    pub fn lane_count(&self) -> i64 {
        VECTOR_BYTES / i64::from(self.element_bytes)
    }

    /// Whether the body is so light that the loop's own cost, or the wait for a total, shows.
    fn is_worth_doubling(&self, function: &Function) -> bool {
        let divides = |&value: &Value| matches!(function[value].op, Op::Binary(op) if op.divides());
        self.insts.len() <= MAX_DOUBLED_BODY
            && self.reductions.len() + self.counters.len() <= MAX_DOUBLED_VARIABLES
            && self.width != Width::Byte
            && !self.insts.iter().any(divides)
    }

    /// The iterations of the original that one of the vector loop stands for.
    pub fn step(&self) -> i64 {
        self.copies * self.lane_count()
    }

    /// Lists the body's effects and totals, with all that they need. `None` if any has no vector
    /// form.
    fn find_needed(&mut self, function: &Function, body: Block) -> Option<()> {
        let lp = self.induction.lp;
        let mut accumulators = Vec::new();
        let mut needed = Vec::new();
        for reduction in &self.reductions {
            accumulators.push(function[lp.header].params[reduction.position]);
            needed.push(function[lp.back].args[reduction.position]);
        }
        for &value in function[body].insts.iter().rev() {
            let is_needed = function.has_effect(value) || needed.contains(&value);
            if is_needed && !self.is_worth_counting(function, value) {
                needed.extend_from_slice(self.vector_operands(function, value)?);
                self.insts.push(value);
            }
        }
        self.insts.reverse();
        for value in needed {
            let mut known = self.insts.iter().chain(&accumulators).chain(&self.counters);
            if lp.is_outside(value) || known.any(|&other| other == value) {
                continue;
            }
            self.induction.stride(function, value)?;
            if function[value].ty != Type::I32 || self.width == Width::Byte {
                return None;
            }
            self.counters.push(value);
        }
        if self.insts.is_empty() || self.counters.len() > MAX_COUNTERS {
            return None;
        }
        Some(())
    }

    /// A linear value can go round the loop in a vector of its own. That is cheaper than to
    /// multiply, and no dearer than to add an invariant to a counter that is there for nothing
    /// else.
    fn is_worth_counting(&self, function: &Function, value: Value) -> bool {
        let is_offset = function.with_constant(value, Binary::Add).is_some();
        !is_offset && self.induction.stride(function, value).is_some()
    }

    /// The arguments that must be vectors, if the instruction has a vector form.
    fn vector_operands<'f>(&self, function: &'f Function, value: Value) -> Option<&'f [Value]> {
        use Binary::{Add, And, Mul, Or, Sar, Shl, Shr, Sub, Xor};

        let inst = &function[value];
        let args = &inst.args[..];
        if let Some(access) = access_of(function, value) {
            return self
                .is_consecutive(function, args[0], access)
                .then(|| &args[1..]);
        }
        if !fits_lane(function, inst.ty) || self.width == Width::Byte {
            return None;
        }
        match inst.op {
            Op::Binary(Add | Sub | Mul | And | Or | Xor) | Op::Select => Some(args),
            Op::Binary(Shl | Sar | Shr) if function.as_constant(args[1]).is_some() => {
                Some(&args[..1])
            }
            Op::Binary(op) if op.divides() && function.as_constant(args[1])? >= 2 => {
                Some(&args[..1])
            }
            Op::Compare(_) if fits_lane(function, function[args[0]].ty) => Some(args),
            _ => None,
        }
    }

    /// Whether successive iterations access neighbouring elements, in the loop's direction.
    fn is_consecutive(&self, function: &Function, address: Value, access: Access) -> bool {
        let element = &function[address];
        let stride = Stride::Constant(self.direction);
        element.op == Op::Element(self.element_bytes)
            && access.width.bytes(function.target) == self.element_bytes
            && fits_lane(function, access.width.ty())
            && self.induction.is_invariant(element.args[0])
            && self.induction.stride(function, element.args[1]) == Some(stride)
    }

    /// A vector does one access for several iterations before it does the next. That reorders two
    /// accesses to a byte only if the later instruction is less than a vector ahead of the earlier.
    /// `None` if that is known to happen, or would take too many tests.
    fn needed_overlap_tests(&self, function: &Function) -> Option<Vec<(Value, Value)>> {
        let with_access = |&value: &Value| Some((value, access_of(function, value)?));
        let accesses: Vec<(Value, Access)> = self.insts.iter().filter_map(with_access).collect();
        let is_load = |value: Value| matches!(function[value].op, Op::Load(_));
        let mut tests = Vec::new();
        for (position, &(later, b)) in accesses.iter().enumerate() {
            for &(earlier, a) in &accesses[..position] {
                let first = function[earlier].args[0];
                let second = function[later].args[0];
                if is_load(earlier) && is_load(later)
                    || a.class != b.class
                    || are_in_different_objects(function, first, second)
                {
                    continue;
                }
                let Some(distance) = function.distance(first, second) else {
                    tests.push((earlier, later));
                    continue;
                };
                let distance = distance.wrapping_add(b.offset).wrapping_sub(a.offset);
                if (1..VECTOR_BYTES).contains(&(self.direction * i64::from(distance))) {
                    return None;
                }
            }
        }
        (tests.len() <= MAX_OVERLAP_TESTS).then_some(tests)
    }
}

fn fits_lane(function: &Function, ty: Type) -> bool {
    ty == Type::I32 || ty == Type::Ptr && Type::word(function.target) == Type::I32
}

fn are_in_different_objects(function: &Function, first: Value, second: Value) -> bool {
    let first = function.root(first);
    let second = function.root(second);
    first != second && function.is_object(first) && function.is_object(second)
}
