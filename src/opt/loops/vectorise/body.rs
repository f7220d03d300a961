//! Translates a loop's instructions to their vector forms. What is invariant goes at the end of the
//! guard.

use rustc_hash::FxHashMap;

use super::plan::{Plan, VECTOR_BYTES, access_of};
use crate::opt::loops::guard::Guard;
use crate::ssa::{Access, Binary, Block, Condition, Magic, Op, Type, Value, Width};

/// Multiplies a byte into all four of a word.
const EVERY_BYTE: i64 = 0x0101_0101;
/// Shifts a lane's sign into all its bits.
const SIGN_SHIFT: i64 = 31;

/// Computes in the guard the address that a load or a store has in the first iteration.
pub fn first_address(guard: &mut Guard, plan: &Plan, value: Value) -> Value {
    let access = access_of(guard.function, value).expect("it is a load or a store");
    let address = first_element(guard, plan, guard.function[value].args[0]);
    let word = Type::word(guard.function.target);
    let offset = guard.function.constant(word, access.offset.into());
    guard.emit(Op::Displace(1), Type::Derived, &[address, offset])
}

fn first_element(guard: &mut Guard, plan: &Plan, element: Value) -> Value {
    let (base, index) = (
        guard.function[element].args[0],
        guard.function[element].args[1],
    );
    let index = plan
        .induction
        .emit_first(guard.function, guard.block, index);
    let index = guard.function.append_word(guard.block, index);
    guard.emit(
        Op::Displace(plan.element_bytes),
        Type::Derived,
        &[base, index],
    )
}

/// The outcome of a comparison, as 0 or -1 in each lane.
#[derive(Clone, Copy)]
struct Mask {
    lanes: Value,
    /// Whether -1 stands for false. SSE2 compares only with `==` and `>`.
    is_inverted: bool,
}

pub struct BodyEmitter<'a> {
    plan: &'a Plan<'a>,
    pub guard: Guard<'a>,
    body: Block,
    /// The elements passed so far, negative when going down.
    progress: Value,
    /// Which copy of the original's body is being written.
    copy: i32,
    /// Of the instruction that is being translated.
    line: u32,
    /// The vector form of each value in that copy so far.
    vectors: FxHashMap<Value, Value>,
    masks: FxHashMap<Value, Mask>,
    splats: FxHashMap<Value, Value>,
    /// Elements that are no constant distance apart, each with its address in the vector loop.
    streams: Vec<(Value, Value)>,
}

impl<'a> BodyEmitter<'a> {
    pub fn new(plan: &'a Plan<'a>, guard: Guard<'a>, body: Block, progress: Value) -> Self {
        Self {
            plan,
            guard,
            body,
            progress,
            copy: 0,
            line: 0,
            vectors: FxHashMap::default(),
            masks: FxHashMap::default(),
            splats: FxHashMap::default(),
            streams: Vec::new(),
        }
    }

    /// Writes one more copy of the body, given the vector forms of what it starts from.
    pub fn write_copy(&mut self, inputs: impl IntoIterator<Item = (Value, Value)>) {
        self.vectors = inputs.into_iter().collect();
        self.masks.clear();
        for &value in &self.plan.insts {
            self.translate(value);
        }
        self.copy += 1;
    }

    fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.guard
            .function
            .append(self.body, op, ty, args, self.line)
    }

    pub fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        self.emit(Op::Binary(op), Type::Vector, &[left, right])
    }

    fn binary_with(&mut self, op: Binary, left: Value, right: i64) -> Value {
        let right = if op.shifts() {
            self.guard.function.int(right)
        } else {
            self.splat(right)
        };
        self.binary(op, left, right)
    }

    pub fn splat(&mut self, constant: i64) -> Value {
        let constant = self.guard.function.int(constant);
        self.vector(constant)
    }

    /// The vector form of a value that is invariant, or has been translated.
    pub fn vector(&mut self, value: Value) -> Value {
        if let Some(&vector) = self.vectors.get(&value) {
            return vector;
        }
        if let Some(&mask) = self.masks.get(&value) {
            // A truth value is 0 or 1.
            let op = if mask.is_inverted {
                Binary::Add
            } else {
                Binary::And
            };
            return self.binary_with(op, mask.lanes, 1);
        }
        let splat = self.splats.entry(value);
        *splat.or_insert_with(|| self.guard.emit(Op::Splat, Type::Vector, &[value]))
    }

    fn translate(&mut self, value: Value) {
        let inst = self.guard.function[value].clone();
        self.line = inst.line;
        let args = &inst.args;
        let vector = match inst.op {
            Op::Load(access) => {
                let (address, wide) = self.vector_place(args[0], access);
                self.emit(Op::Load(wide), Type::Vector, &[address])
            }
            Op::Store(access) => {
                let (address, wide) = self.vector_place(args[0], access);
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
            Op::Binary(op) => self.arithmetic(op, args[0], args[1]),
            op => unreachable!("{op:?} has no vector form"),
        };
        self.vectors.insert(value, vector);
    }

    fn arithmetic(&mut self, op: Binary, left: Value, right: Value) -> Value {
        let left = self.vector(left);
        if op.shifts() {
            return self.binary(op, left, right);
        }
        if op.divides() {
            let divisor = self.guard.function.as_constant(right);
            return self.divide(
                op,
                left,
                divisor.expect("the plan takes only constant divisors"),
            );
        }
        // A mask is the negation of its truth value.
        if let Some(mask) = self.masks.get(&right)
            && op == Binary::Add
            && !mask.is_inverted
        {
            return self.binary(Binary::Sub, left, mask.lanes);
        }
        let right = self.vector(right);
        self.binary(op, left, right)
    }

    /// The divisor is at least 2. A signed division works on magnitudes, and restores the sign.
    fn divide(&mut self, op: Binary, dividend: Value, divisor: i64) -> Value {
        let mut sign = None;
        if !matches!(op, Binary::DivUnsigned | Binary::RemUnsigned) {
            sign = Some(self.binary_with(Binary::Sar, dividend, SIGN_SHIFT));
        }
        let magnitude = self.negate_where(sign, dividend);
        let is_power_of_two = divisor.count_ones() == 1;
        let result = match (op.is_quotient(), is_power_of_two) {
            (true, true) => self.binary_with(Binary::Shr, magnitude, divisor.ilog2().into()),
            (false, true) => self.binary_with(Binary::And, magnitude, divisor - 1),
            (true, false) => self.divide_by_magic(magnitude, divisor),
            (false, false) => {
                let quotient = self.divide_by_magic(magnitude, divisor);
                let multiple = self.binary_with(Binary::Mul, quotient, divisor);
                self.binary(Binary::Sub, magnitude, multiple)
            }
        };
        self.negate_where(sign, result)
    }

    fn divide_by_magic(&mut self, magnitude: Value, divisor: i64) -> Value {
        let magic = Magic::for_magnitudes(divisor as u64, Type::I32.bits());
        let multiplier = self.splat(magic.multiplier as i64);
        let high = self.emit(Op::MultiplyHigh, Type::Vector, &[magnitude, multiplier]);
        self.binary_with(Binary::Shr, high, magic.shift.into())
    }

    /// Negates the lanes in which the mask is -1, if there is one.
    fn negate_where(&mut self, mask: Option<Value>, vector: Value) -> Value {
        let Some(mask) = mask else {
            return vector;
        };
        let complement = self.binary(Binary::Xor, vector, mask);
        self.binary(Binary::Sub, complement, mask)
    }

    /// Where the vector form of a load or a store goes.
    fn vector_place(&mut self, element: Value, access: Access) -> (Value, Access) {
        let (address, distance) = self.stream(element);
        let vector_bytes = VECTOR_BYTES as i32;
        let ahead = match self.plan.direction {
            1 => self.copy * vector_bytes,
            // Going down, the current element is the vector's last lane.
            _ => self.plan.element_bytes as i32 - (self.copy + 1) * vector_bytes,
        };
        let wide = Access {
            offset: access.offset.wrapping_add(distance + ahead),
            width: Width::Whole(Type::Vector),
            class: access.class,
        };
        (address, wide)
    }

    /// An address that moves with the element, and the bytes from there to it. The neighbours of a
    /// stencil share one.
    fn stream(&mut self, element: Value) -> (Value, i32) {
        for &(other, address) in &self.streams {
            if let Some(distance) = self.guard.function.distance(other, element)
                && i16::try_from(distance).is_ok()
            {
                return (address, distance);
            }
        }
        let first = first_element(&mut self.guard, self.plan, element);
        let scale = Op::Displace(self.plan.element_bytes);
        let address = self.emit(scale, Type::Derived, &[first, self.progress]);
        self.streams.push((element, address));
        (address, 0)
    }

    fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Mask {
        use Condition::{
            Above, AboveEqual, Below, BelowEqual, Equal, Greater, GreaterEqual, Less, NotEqual,
        };
        let mut operands = [self.vector(left), self.vector(right)];
        if matches!(condition, Above | AboveEqual | Below | BelowEqual) {
            // With their top bits flipped, values have their unsigned order as the signed one.
            for operand in &mut operands {
                *operand = self.binary_with(Binary::Xor, *operand, Type::I32.least());
            }
        }
        if matches!(condition, Less | GreaterEqual | Below | AboveEqual) {
            operands.reverse();
        }
        let test = if matches!(condition, Equal | NotEqual) {
            Equal
        } else {
            Greater
        };
        Mask {
            lanes: self.emit(Op::Compare(test), Type::Vector, &operands),
            is_inverted: !matches!(condition, Equal | Greater | Less | Above | Below),
        }
    }

    /// A select, as `((set ^ clear) & mask) ^ clear`.
    fn blend(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let mask = match self.masks.get(&condition) {
            Some(&mask) => mask,
            None => {
                let zero = self.guard.function.int(0);
                self.compare(Condition::NotEqual, condition, zero)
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
