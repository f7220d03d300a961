//! Floating-point operations in SSE2, and the choice of which values live in SSE registers.
//!
//! To SSA a number is only bits. A value's *home* is an SSE register if a floating-point operation
//! makes it, or if it is a block parameter that such a value can reach. A load goes straight to the
//! kind of register that its users want, and a constant is read from the function's table.
//!
//! Other values must be copied across. The copy into an SSE register is made once, at the value's
//! definition, which keeps an invariant's out of its loop. The copy back is made at each use, which
//! keeps a loop's result from being copied in every iteration.
//!
//! Weakness: calls and selects pass numbers through general registers.

use l3_asm::Mnemonic::{
    self, Addsd, Addss, Cvtdq2ps, Cvtps2pd, Cvttsd2si, Cvttss2si, Divsd, Divss, Movd, Movq, Movsd,
    Movss, Mulsd, Mulss, Pshufd, Punpckldq, Subsd, Subss, Ucomisd, Ucomiss,
};
use l3_asm::{Condition, Size};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Selector;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::{RegClass, VReg};
use crate::codegen::x86::inst::{Address, Base, Kind};
use crate::ssa::{Block, FloatOp, Function, Op, Type, Value, Width};

/// For `pshufd`: puts the second lane first.
const SECOND_LANE: i32 = 1;

#[derive(Default)]
pub struct Floats {
    /// The values whose home is an SSE register.
    at_home: FxHashSet<Value>,
    /// The SSE register of each value that has been asked for in one.
    vregs: FxHashMap<Value, VReg>,
}

impl Floats {
    /// `results` are those of the function's floating-point operations.
    pub fn new(function: &Function, order: &[Block], mut results: Vec<Value>) -> Self {
        let mut floats = Self::default();
        if results.is_empty() {
            return floats;
        }
        let mut passed_to = FxHashMap::<Value, Vec<Value>>::default();
        for edge in order.iter().flat_map(|&block| &function[block].exit.edges) {
            for (&argument, &param) in edge.args.iter().zip(&function[edge.to].params) {
                passed_to.entry(argument).or_default().push(param);
            }
        }
        while let Some(value) = results.pop() {
            floats.at_home.insert(value);
            results.extend(passed_to.remove(&value).unwrap_or_default());
        }
        floats
    }

    #[inline]
    pub fn is_at_home(&self, value: Value) -> bool {
        !self.at_home.is_empty() && self.at_home.contains(&value)
    }

    #[inline]
    pub fn needed(&self, value: Value) -> Option<VReg> {
        if self.vregs.is_empty() {
            return None;
        }
        self.vregs.get(&value).copied()
    }
}

impl Selector<'_> {
    /// The first for a single, and the second for a double.
    fn by_precision(&self, value: Value, single: Mnemonic, double: Mnemonic) -> Mnemonic {
        if self.function[value].ty == Type::I64 {
            double
        } else {
            single
        }
    }

    fn sse<const N: usize>(&mut self, mnemonic: Mnemonic, args: [Arg; N]) {
        self.push(Kind::Plain(mnemonic, Size::Implied), args);
    }

    /// The SSE register of a value that is no constant.
    pub(super) fn float_result(&mut self, value: Value) -> VReg {
        if let Some(vreg) = self.floats.needed(value) {
            return vreg;
        }
        let vreg = self.new_vreg(RegClass::Float);
        self.floats.vregs.insert(value, vreg);
        vreg
    }

    /// Asks for a value in an SSE register.
    pub(super) fn float_vreg(&mut self, value: Value) -> VReg {
        let Some(address) = self.constant_in_table(value) else {
            return self.float_result(value);
        };
        let result = self.new_vreg(RegClass::Float);
        self.load_float(value, result, address);
        result
    }

    /// Asks for a value in an SSE register or in memory.
    fn float_or_mem(&mut self, value: Value) -> Arg {
        if let Some(address) = self.constant_in_table(value) {
            return Arg::Memory(address);
        }
        match self.fold_load(value) {
            Some(address) => Arg::Memory(address),
            None => Arg::UseAny(self.float_result(value)),
        }
    }

    fn constant_in_table(&mut self, value: Value) -> Option<Address<VReg>> {
        let offset = self.table.add_constant(self.function.as_constant(value)?);
        Some(Address::new(
            Base::Symbol(self.names.tables[self.table.function]),
            offset,
        ))
    }

    pub(super) fn float(&mut self, value: Value, op: FloatOp) {
        let args = &self.function[value].args;
        let (single, double) = match op {
            FloatOp::Add => (Addss, Addsd),
            FloatOp::Sub => (Subss, Subsd),
            FloatOp::Mul => (Mulss, Mulsd),
            FloatOp::Div => (Divss, Divsd),
            FloatOp::Less => return self.truth_value(value),
            FloatOp::ToInt => {
                let number = self.float_or_mem(args[0]);
                let result = self.result_vreg(value, Half::Low);
                return self.sse(
                    self.by_precision(args[0], Cvttss2si, Cvttsd2si),
                    [Arg::Def(result), number],
                );
            }
            // The packed conversions write the whole register, and so do not wait for its old
            // value.
            FloatOp::FromInt | FloatOp::Widen => {
                let mnemonic = if op == FloatOp::Widen {
                    Cvtps2pd
                } else {
                    Cvtdq2ps
                };
                let operand = self.float_vreg(args[0]);
                let result = self.float_result(value);
                return self.sse(mnemonic, [Arg::Def(result), Arg::Use(operand)]);
            }
        };
        let left = self.float_vreg(args[0]);
        let right = self.float_or_mem(args[1]);
        let result = self.float_result(value);
        self.sse(
            self.by_precision(value, single, double),
            [Arg::Tied(left, result), right],
        );
    }

    /// A NaN sets the carry flag, so it is not above.
    pub(super) fn float_less(&mut self, left: Value, right: Value) -> Condition {
        let greater = self.float_vreg(right);
        let smaller = self.float_or_mem(left);
        self.sse(
            self.by_precision(left, Ucomiss, Ucomisd),
            [Arg::Use(greater), smaller],
        );
        Condition::Above
    }

    pub(super) fn load_float(&mut self, value: Value, result: VReg, address: Address<VReg>) {
        self.sse(
            self.by_precision(value, Movss, Movsd),
            [Arg::Def(result), Arg::Memory(address)],
        );
    }

    pub(super) fn store_float(&mut self, address: Address<VReg>, value: Value) {
        let number = self.float_result(value);
        self.sse(
            self.by_precision(value, Movss, Movsd),
            [Arg::Memory(address), Arg::Use(number)],
        );
    }

    /// Whether the value's own instruction writes its SSE register.
    pub(super) fn makes_own_float(&self, value: Value) -> bool {
        match self.function[value].op {
            Op::Load(access) => access.width != Width::Byte,
            _ => self.floats.is_at_home(value),
        }
    }

    /// Just after a value's definition, copies it to the SSE register that its users have asked
    /// for.
    #[inline]
    pub(super) fn copy_to_sse(&mut self, value: Value) {
        if let Some(result) = self.floats.needed(value)
            && !self.makes_own_float(value)
        {
            self.in_program_order(|selector| selector.move_bits(result, value));
        }
    }

    fn move_bits(&mut self, result: VReg, value: Value) {
        let low = self.vreg(value);
        if !self.is_pair(value) {
            return self.sse(
                self.by_precision(value, Movd, Movq),
                [Arg::Def(result), Arg::Use(low)],
            );
        }
        let high = self.half_vreg(value, Half::High);
        let lanes = [
            self.new_vreg(RegClass::Float),
            self.new_vreg(RegClass::Float),
        ];
        self.sse(Movd, [Arg::Def(lanes[0]), Arg::Use(low)]);
        self.sse(Movd, [Arg::Def(lanes[1]), Arg::Use(high)]);
        self.sse(Punpckldq, [Arg::Tied(lanes[0], result), Arg::Use(lanes[1])]);
    }

    /// Half of a value whose home is an SSE register, in a new general one.
    pub(super) fn copy_from_sse(&mut self, value: Value, half: Half) -> VReg {
        let mut number = self.float_result(value);
        if half == Half::High {
            let high = self.new_vreg(RegClass::Float);
            self.sse(
                Pshufd,
                [
                    Arg::Def(high),
                    Arg::Use(number),
                    Arg::Immediate(SECOND_LANE),
                ],
            );
            number = high;
        }
        let result = self.new_vreg(self.class_of(value));
        let mnemonic = if self.size_of(result) == Size::Qword {
            Movq
        } else {
            Movd
        };
        self.sse(mnemonic, [Arg::Def(result), Arg::Use(number)]);
        result
    }
}
