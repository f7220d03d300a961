//! Scalar evolution: the values of a loop that are polynomials in the number of the iteration.
//!
//! Each is kept as a *chain of recurrences* (Bachmann, Wang and Zima, 1994): its first value, the
//! first value of its step, that of its step's step, and so on. In iteration `n`, the chain
//! `{a, b, c}` has the value `a + b * C(n, 1) + c * C(n, 2)`.
//!
//! ```text
//! for (i = 5; ...; i++) s += 2 * i;      i is {5, 1}, 2 * i is {10, 2}, and s is {s0, 10, 2}
//! ```
//!
//! The binomials are integers, so all this is exact in wrapping arithmetic.
//!
//! Any harmless operation on such values has a closed form too, and so has a variable that only
//! holds one from the iteration before.
//!
//! Weakness: a variable that is multiplied, or stepped on some paths only, is no polynomial.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::opt::builder::Builder;
use crate::opt::loops::forest::CanonicalLoop;
use crate::opt::modular::{binomial, inverse};
use crate::ssa::{Binary, Condition, Function, Op, Type, Value};
use crate::support::recurse;

/// The product of two chains takes work that is cubic in their degrees.
const MAX_PRODUCT_DEGREE: usize = 6;
const MAX_DEGREE: usize = 32;
/// `C(n, k)` has a short formula up to this `k`. Beyond it, `n` must be a constant.
const MAX_SYMBOLIC_DEGREE: usize = 3;
/// The sums and differences that one iteration may apply to a variable.
const MAX_TERMS: usize = 64;

/// The instructions and variables that a closed form may have besides its polynomials.
const MAX_FORMULA_SIZE: usize = 24;

/// Its terms are computed before the loop.
pub type Chain = SmallVec<[Value; 4]>;

/// What an iteration does to a variable: each term is added or subtracted.
type Step = Vec<(Binary, Value)>;

pub struct Evolution<'a> {
    lp: CanonicalLoop<'a>,
    degrees: FxHashMap<Value, Option<usize>>,
    /// The first value and the step of each parameter that has a degree.
    variables: FxHashMap<Value, (Value, Step)>,
    chains: FxHashMap<Value, Chain>,
}

impl<'a> Evolution<'a> {
    pub fn new(lp: CanonicalLoop<'a>) -> Self {
        Self {
            lp,
            degrees: FxHashMap::default(),
            variables: FxHashMap::default(),
            chains: FxHashMap::default(),
        }
    }

    fn is_outside(&self, function: &Function, value: Value) -> bool {
        function[value].op.floats() || self.lp.is_outside(value)
    }

    /// At least the degree of the value's polynomial, if it has one. An invariant's is 0.
    pub fn degree(&mut self, function: &Function, value: Value) -> Option<usize> {
        if self.is_outside(function, value) {
            return Some(0);
        }
        if let Some(&known) = self.degrees.get(&value) {
            return known;
        }
        // A variable whose step depends on itself meets this entry.
        self.degrees.insert(value, None);
        let degree = recurse(|| self.find_degree(function, value));
        self.degrees.insert(value, degree);
        degree
    }

    fn find_degree(&mut self, function: &Function, value: Value) -> Option<usize> {
        let inst = &function[value];
        if !matches!(inst.ty, Type::I32 | Type::I64) {
            return None;
        }
        if inst.op == Op::Parameter {
            return self.variable_degree(function, value);
        }
        if !function.is_speculatable(value) {
            return None;
        }
        let mut degrees = SmallVec::<[usize; 3]>::new();
        for &used in &inst.args {
            degrees.push(self.degree(function, used)?);
        }
        match (inst.op, &degrees[..]) {
            (Op::Binary(Binary::Add | Binary::Sub), &[left, right]) => Some(left.max(right)),
            (Op::Binary(Binary::Mul | Binary::Shl), &[degree, 0])
            | (Op::Binary(Binary::Mul), &[0, degree])
            | (Op::Truncate, &[degree]) => Some(degree),
            (Op::Binary(Binary::Mul), &[left, right]) if left + right <= MAX_PRODUCT_DEGREE => {
                Some(left + right)
            }
            _ if degrees.iter().all(|&degree| degree == 0) => Some(0),
            _ => None,
        }
    }

    /// The two arguments of a parameter of the header.
    fn first_and_next(&self, function: &Function, param: Value) -> Option<(Value, Value)> {
        let params = &function[self.lp.header].params;
        let position = params.iter().position(|&other| other == param)?;
        Some((
            function[self.lp.entry].args[position],
            function[self.lp.back].args[position],
        ))
    }

    fn variable_degree(&mut self, function: &Function, param: Value) -> Option<usize> {
        let (first, next) = self.first_and_next(function, param)?;
        let step = self.step(function, param, next)?;
        let mut degree = 0;
        for &(_, term) in &step {
            degree = degree.max(1 + self.degree(function, term)?);
        }
        self.variables.insert(param, (first, step));
        (degree <= MAX_DEGREE).then_some(degree)
    }

    /// `next - param`, if `next` is a sum in which `param` is added.
    fn step(&self, function: &Function, param: Value, next: Value) -> Option<Step> {
        let mut step = Step::new();
        let mut pending = vec![(Binary::Add, next)];
        for _ in 0..MAX_TERMS {
            let Some((sign, term)) = pending.pop() else {
                let own = step.iter().position(|&term| term == (Binary::Add, param))?;
                step.swap_remove(own);
                return Some(step);
            };
            let inst = &function[term];
            match inst.op {
                Op::Binary(op @ (Binary::Add | Binary::Sub)) if !self.lp.is_outside(term) => {
                    let right_sign = if op == sign { Binary::Add } else { Binary::Sub };
                    pending.extend([(sign, inst.args[0]), (right_sign, inst.args[1])]);
                }
                _ => step.push((sign, term)),
            }
        }
        None
    }

    /// The value must have a degree.
    pub fn chain(&mut self, builder: &mut Builder, value: Value) -> Chain {
        if self.is_outside(builder.function, value) {
            return smallvec![value];
        }
        if let Some(known) = self.chains.get(&value) {
            return known.clone();
        }
        let chain = recurse(|| self.build_chain(builder, value));
        self.chains.insert(value, chain.clone());
        chain
    }

    fn build_chain(&mut self, builder: &mut Builder, value: Value) -> Chain {
        if let Some((first, step)) = self.variables.get(&value).cloned() {
            let mut chain = Chain::new();
            for (sign, term) in step {
                let term = self.chain(builder, term);
                combine(builder, sign, &mut chain, &term);
            }
            chain.insert(0, first);
            return chain;
        }
        let inst = builder.function[value].clone();
        let mut operands = Vec::new();
        for &used in &inst.args {
            operands.push(self.chain(builder, used));
        }
        let mut chain = operands[0].clone();
        match inst.op {
            Op::Binary(op @ (Binary::Add | Binary::Sub)) => {
                combine(builder, op, &mut chain, &operands[1]);
            }
            Op::Binary(Binary::Mul) => chain = multiply(builder, &chain, &operands[1]),
            // It is a shift, which is linear in its left operand, or else it is invariant.
            Op::Binary(op) => {
                for term in &mut chain {
                    *term = builder.binary(op, *term, operands[1][0]);
                }
            }
            Op::Truncate => {
                for term in &mut chain {
                    *term = builder.resize(*term, inst.ty);
                }
            }
            op => {
                let args: Chain = operands.iter().map(|invariant| invariant[0]).collect();
                chain[0] = builder.emit(op, inst.ty, &args);
            }
        }
        chain
    }

    /// Whether [`Self::value_in`] can compute the value for that iteration.
    pub fn has_closed_form(&mut self, function: &Function, value: Value, iteration: Value) -> bool {
        let is_constant = function.as_constant(iteration).is_some();
        let mut pending = vec![value];
        let mut size = 0;
        while let Some(value) = pending.pop() {
            if let Some(degree) = self.degree(function, value) {
                if degree > MAX_SYMBOLIC_DEGREE && !is_constant {
                    return false;
                }
                continue;
            }
            // A variable that depends on itself has a formula without end.
            size += 1;
            if size > MAX_FORMULA_SIZE || function[value].ty.is_address() {
                return false;
            }
            match self.first_and_next(function, value) {
                Some((_, next)) => pending.push(next),
                None if function.is_speculatable(value) => pending.extend(&function[value].args),
                None => return false,
            }
        }
        true
    }

    /// Computes what the value is in an iteration. Those are unsigned, and count from 0.
    pub fn value_in(&mut self, builder: &mut Builder, value: Value, iteration: Value) -> Value {
        if self.degree(builder.function, value).is_some() {
            return self.polynomial_in(builder, value, iteration);
        }
        if let Some((first, next)) = self.first_and_next(builder.function, value) {
            let previous = builder.binary_with(Binary::Add, iteration, -1);
            let left_over = self.value_in(builder, next, previous);
            let zero = builder.constant_like(iteration, 0);
            let is_first = builder.compare(Condition::Equal, iteration, zero);
            return builder.select(is_first, first, left_over);
        }
        let mut inst = builder.function[value].clone();
        for used in &mut inst.args {
            *used = self.value_in(builder, *used, iteration);
        }
        builder.emit(inst.op, inst.ty, &inst.args)
    }

    fn polynomial_in(&mut self, builder: &mut Builder, value: Value, iteration: Value) -> Value {
        let chain = self.chain(builder, value);
        let mut sum = chain[0];
        for (k, &term) in chain.iter().enumerate().skip(1) {
            let times = choose(builder, iteration, k, builder.function[value].ty);
            let product = builder.binary(Binary::Mul, times, term);
            sum = builder.binary(Binary::Add, sum, product);
        }
        sum
    }
}

/// Adds or subtracts a chain, term by term.
fn combine(builder: &mut Builder, op: Binary, chain: &mut Chain, other: &[Value]) {
    if chain.len() < other.len() {
        chain.resize(other.len(), builder.constant_like(other[0], 0));
    }
    for (term, &operand) in chain.iter_mut().zip(other) {
        *term = builder.binary(op, *term, operand);
    }
}

/// `C(n, i) * C(n, j)` is the sum of `C(k, i) * C(i, k - j) * C(n, k)` over all `k`: two subsets
/// are chosen by choosing their union first.
fn multiply(builder: &mut Builder, left: &[Value], right: &[Value]) -> Chain {
    let zero = builder.constant_like(left[0], 0);
    let mut chain = smallvec![zero; left.len() + right.len() - 1];
    for (i, &a) in (0u64..).zip(left) {
        for (j, &b) in (0u64..).zip(right) {
            let product = builder.binary(Binary::Mul, a, b);
            for k in i.max(j)..=i + j {
                let ways = binomial(k, i) * binomial(i, k - j);
                let share = builder.binary_with(Binary::Mul, product, ways);
                chain[k as usize] = builder.binary(Binary::Add, chain[k as usize], share);
            }
        }
    }
    chain
}

/// Computes `C(n, k)` as a value of that type, for `k` from 1 up.
fn choose(builder: &mut Builder, n: Value, k: usize, ty: Type) -> Value {
    let count_type = builder.function[n].ty;
    if let Some(n) = builder.function.as_constant(n) {
        let ways = binomial(count_type.unsigned(n), k as u64);
        return builder.function.constant(ty, ways);
    }
    if k == 1 {
        return builder.resize(n, ty);
    }
    // The even one of `n` and `n - 1` is halved before anything can wrap.
    let half = builder.binary_with(Binary::Shr, n, 1);
    let half = builder.resize(half, ty);
    let n = builder.resize(n, ty);
    let previous = builder.binary_with(Binary::Add, n, -1);
    let odd = builder.binary_with(Binary::Or, previous, 1);
    let pairs = builder.binary(Binary::Mul, half, odd);
    if k == 2 {
        return pairs;
    }
    assert_eq!(k, MAX_SYMBOLIC_DEGREE);
    // An exact division by an odd number is a product with its inverse.
    let rest = builder.binary_with(Binary::Add, n, -2);
    let thrice = builder.binary(Binary::Mul, pairs, rest);
    builder.binary_with(Binary::Mul, thrice, inverse(3))
}
