//! Conversions between 32 and 64 bits. Those that only name a register anew take no code, and are
//! left to `values`.

use l3_asm::Mnemonic::{Mov, Movsxd, Sar};
use l3_asm::Size;

use super::Selector;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::{RegClass, VReg};
use crate::codegen::x86::inst::Kind;
use crate::ssa::{Op, Type, Value};

impl Selector<'_> {
    /// Whether the value, or its low half, is in the very register of its first argument.
    pub(super) fn is_renaming(&self, value: Value) -> bool {
        let inst = &self.function[value];
        match inst.op {
            Op::Downcast(_) => true,
            Op::Extend | Op::ExtendUnsigned | Op::Truncate => {
                let types = [inst.ty, self.function[inst.args[0]].ty];
                !self.arch.is_wide() || !types.contains(&Type::I32)
            }
            _ => false,
        }
    }

    pub(super) fn conversion(&mut self, value: Value) {
        let inst = &self.function[value];
        if self.is_pair(value) {
            // The low half is the argument itself.
            let low = self.vreg(inst.args[0]);
            let high = self.result_vreg(value, Half::High);
            self.two_address_into(high, Sar, low, Arg::Immediate(31));
            return;
        }
        let source = self.reg_or_mem(inst.args[0]);
        let computed = match (inst.op, source) {
            (Op::Extend, _) => self.sign_extend(source),
            (Op::ExtendUnsigned, _) => self.zero_extend(source),
            (_, Arg::UseAny(long)) => self.mov(RegClass::Narrow, Arg::UseLow(long)),
            _ => self.mov(RegClass::Narrow, source),
        };
        let result = self.result_vreg(value, Half::Low);
        self.set_result(result, computed);
    }

    pub(super) fn sign_extend(&mut self, int: Arg) -> VReg {
        let long = self.new_vreg(RegClass::General);
        self.push(Kind::Plain(Movsxd, Size::Dword), [Arg::Def(long), int]);
        long
    }

    pub(super) fn zero_extend(&mut self, int: Arg) -> VReg {
        let long = self.new_vreg(RegClass::General);
        self.push(Kind::Plain(Mov, Size::Dword), [Arg::DefLow(long), int]);
        long
    }
}
