//! Decides whether a loop can be vectorised, and what its guard must test.

use crate::opt::loops::forest::CanonicalLoop;
use crate::opt::loops::induction::{Induction, Limit, Stride};
use crate::ssa::{Access, Binary, Block, Condition, Function, Op, Type, Value, Width};

pub const VECTOR_BYTES: i64 = 16;
/// The searches here are quadratic in the instructions of the body.
const MAX_BODY: usize = 48;
/// More would cost a short run more than it gains.
const MAX_OVERLAP_TESTS: usize = 8;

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
    /// Pairs of accesses, the earlier first, that the guard must show to be apart.
    pub overlap_tests: Vec<(Value, Value)>,
}

/// A parameter of the header that only accumulates. Its operation is associative and commutative,
/// so each lane may keep a total of its own.
#[derive(Clone, Copy)]
pub struct Reduction {
    pub position: usize,
    pub op: Binary,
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
        let is_counted = limit.inside == body
            && function[limit.counter].ty == Type::I32
            && limit.condition != Condition::NotEqual;
        // The vector loop skips the header, so that may only count.
        let counts =
            |&value: &Value| value == limit.test || induction.stride(function, value).is_some();
        let insts = &function[body].insts;
        if !is_counted || insts.len() > MAX_BODY || !function[header].insts.iter().all(counts) {
            return None;
        }
        let first_access = insts.iter().find_map(|&value| access_of(function, value))?;
        let mut plan = Self {
            reductions: reductions(function, &induction)?,
            induction,
            limit,
            direction,
            width: first_access.width,
            element_bytes: first_access.width.bytes(function.target),
            insts: Vec::new(),
            overlap_tests: Vec::new(),
        };
        plan.insts = plan.needed_insts(function, body)?;
        plan.overlap_tests = plan.needed_overlap_tests(function)?;
        Some(plan)
    }

    pub fn lane_count(&self) -> i64 {
        VECTOR_BYTES / i64::from(self.element_bytes)
    }

    /// The body's effects and totals, with all that they need. `None` if any has no vector form.
    fn needed_insts(&self, function: &Function, body: Block) -> Option<Vec<Value>> {
        let lp = self.induction.lp;
        let mut accumulators = Vec::new();
        let mut needed = Vec::new();
        for reduction in &self.reductions {
            accumulators.push(function[lp.header].params[reduction.position]);
            needed.push(function[lp.back].args[reduction.position]);
        }
        let mut insts = Vec::new();
        for &value in function[body].insts.iter().rev() {
            if function.has_effect(value) || needed.contains(&value) {
                needed.extend_from_slice(self.vector_operands(function, value)?);
                insts.push(value);
            }
        }
        insts.reverse();
        let has_vector = |value: &Value| {
            lp.is_outside(*value) || insts.contains(value) || accumulators.contains(value)
        };
        let is_access = |&value: &Value| access_of(function, value).is_some();
        (needed.iter().all(has_vector) && insts.iter().any(is_access)).then_some(insts)
    }

    /// The arguments that must be vectors, if the instruction has a vector form.
    fn vector_operands<'f>(&self, function: &'f Function, value: Value) -> Option<&'f [Value]> {
        use Binary::{Add, And, Mul, Or, Sar, Shl, Shr, Sub, Xor};
        use Condition::{Above, AboveEqual, Below, BelowEqual};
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
            Op::Compare(Below | BelowEqual | Above | AboveEqual) => None,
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

/// `None` unless every parameter of the header is an induction variable or a reduction.
fn reductions(function: &Function, induction: &Induction) -> Option<Vec<Reduction>> {
    let lp = induction.lp;
    let mut reductions = Vec::new();
    for (position, &param) in function[lp.header].params.iter().enumerate() {
        if induction.variable(param).is_none() {
            let op = reduction_operator(function, lp, param, function[lp.back].args[position])?;
            reductions.push(Reduction { position, op });
        }
    }
    Some(reductions)
}

/// Follows the chain from a parameter to its next value. Every link must apply the same operator,
/// and have no other use in the loop, since no lane holds the true running total.
fn reduction_operator(
    function: &Function,
    lp: CanonicalLoop,
    param: Value,
    next: Value,
) -> Option<Binary> {
    let mut operator = None;
    let mut link = param;
    loop {
        let operands = lp.insts(function).flat_map(|user| &function[user].args);
        let uses = operands.chain(&function[lp.back].args);
        if uses.filter(|&&used| used == link).count() != 1 {
            return None;
        }
        if link == next {
            return operator;
        }
        let mut insts = lp.insts(function);
        let user = insts.find(|&user| function[user].args.contains(&link))?;
        let op = match function[user].op {
            Op::Binary(Binary::Sub) if function[user].args[0] == link => Binary::Add,
            Op::Binary(op @ (Binary::Add | Binary::And | Binary::Or | Binary::Xor)) => op,
            _ => return None,
        };
        if operator.is_some_and(|first| first != op) {
            return None;
        }
        operator = Some(op);
        link = user;
    }
}
