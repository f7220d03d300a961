//! Four 32-bit lanes at a time, in SSE2. No vector operand is used from memory, since SSE2 would
//! need it aligned to 16 bytes, which neither arrays nor spill slots are.

use l3_asm::Mnemonic::{
    self, Movd, Paddd, Pand, Pcmpeqd, Pcmpgtd, Pmuludq, Por, Pshufd, Pslld, Psrad, Psrld, Psubd,
    Punpckldq, Pxor,
};

use super::Selector;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::{RegClass, VReg};
use crate::ssa::{Binary, Condition, Op, Value};

// Controls for `pshufd`: the source lane for each of lanes 3, 2, 1 and 0.
const BROADCAST_FIRST: i32 = 0b00_00_00_00;
const SWAP_HALVES: i32 = 0b01_00_11_10;
const SWAP_NEIGHBOURS: i32 = 0b10_11_00_01;
const PACK_EVEN_LANES: i32 = 0b00_00_10_00;
const PACK_ODD_LANES: i32 = 0b00_00_11_01;

fn packed(op: Op) -> Mnemonic {
    match op {
        Op::Binary(Binary::Add) => Paddd,
        Op::Binary(Binary::Sub) => Psubd,
        Op::Binary(Binary::And) => Pand,
        Op::Binary(Binary::Or) => Por,
        Op::Binary(Binary::Xor) => Pxor,
        Op::Binary(Binary::Shl) => Pslld,
        Op::Binary(Binary::Sar) => Psrad,
        Op::Binary(Binary::Shr) => Psrld,
        Op::Interleave => Punpckldq,
        Op::Compare(Condition::Equal) => Pcmpeqd,
        Op::Compare(Condition::Greater) => Pcmpgtd,
        _ => unreachable!("{op:?} is not one vector instruction"),
    }
}

impl Selector<'_> {
    pub(super) fn vector(&mut self, value: Value) {
        let inst = &self.function[value];
        let first = self.vreg(inst.args[0]);
        let result = self.result_vreg(value, Half::Low);
        let computed = match inst.op {
            Op::Splat => {
                let in_first_lane = self.new_vreg(RegClass::Vector);
                self.emit(Movd, [Arg::Def(in_first_lane), Arg::Use(first)]);
                self.shuffle(in_first_lane, BROADCAST_FIRST)
            }
            Op::Reduce(op) => {
                let mut partial = first;
                for control in [SWAP_HALVES, SWAP_NEIGHBOURS] {
                    let swapped = self.shuffle(partial, control);
                    partial = self.two_address(packed(Op::Binary(op)), swapped, Arg::Use(partial));
                }
                self.emit(Movd, [Arg::Def(result), Arg::Use(partial)]);
                result
            }
            Op::Lane(lane) => {
                let moved = self.shuffle(first, lane.into());
                self.emit(Movd, [Arg::Def(result), Arg::Use(moved)]);
                result
            }
            Op::Binary(Binary::Mul) => {
                let second = self.vreg(inst.args[1]);
                self.multiply_lanes(first, second, PACK_EVEN_LANES)
            }
            Op::MultiplyHigh => {
                let second = self.vreg(inst.args[1]);
                self.multiply_lanes(first, second, PACK_ODD_LANES)
            }
            op => {
                let second = self.reg_or_imm(inst.args[1]);
                self.two_address(packed(op), first, second)
            }
        };
        self.set_result(result, computed);
    }

    fn shuffle(&mut self, vector: VReg, control: i32) -> VReg {
        let result = self.new_vreg(RegClass::Vector);
        let control = Arg::Immediate(control);
        self.emit(Pshufd, [Arg::Def(result), Arg::Use(vector), control]);
        result
    }

    /// SSE2 multiplies only the even lanes, so the odd ones are moved there for a second
    /// multiplication. `halves` picks the low or the high half of each 64-bit product.
    fn multiply_lanes(&mut self, left: VReg, right: VReg, halves: i32) -> VReg {
        let odd_left = self.shuffle(left, SWAP_NEIGHBOURS);
        let odd_right = self.shuffle(right, SWAP_NEIGHBOURS);
        let odd = self.multiply_even_lanes(odd_left, odd_right, halves);
        let even = self.multiply_even_lanes(left, right, halves);
        self.two_address(Punpckldq, even, Arg::Use(odd))
    }

    /// Leaves the two 32-bit products in lanes 0 and 1.
    fn multiply_even_lanes(&mut self, left: VReg, right: VReg, halves: i32) -> VReg {
        let wide = self.two_address(Pmuludq, left, Arg::Use(right));
        self.shuffle(wide, halves)
    }
}
