//! Four 32-bit lanes at a time, in SSE2.

use l3_asm::Mnemonic::{self, *};

use super::build::In;
use super::{Half, Selector};
use crate::codegen::x86::code::Virtual;
use crate::codegen::x86::register::RegSet;
use crate::ssa::{Binary, Condition, Op, Value};

/// Orders of lanes for `pshufd`, lowest lane last.
const FIRST_EVERYWHERE: i32 = 0;
const HALVES_SWAPPED: i32 = 0b01_00_11_10;
const NEIGHBOURS_SWAPPED: i32 = 0b10_11_00_01;
const EVEN_LANES_FIRST: i32 = 0b00_00_10_00;

fn packed(op: Binary) -> Mnemonic {
    match op {
        Binary::Add => Paddd,
        Binary::Sub => Psubd,
        Binary::And => Pand,
        Binary::Or => Por,
        Binary::Xor => Pxor,
        Binary::Shl => Pslld,
        Binary::Sar => Psrad,
        Binary::Shr => Psrld,
        _ => unreachable!("{op:?} is not one vector instruction"),
    }
}

impl Selector<'_> {
    pub(super) fn vector(&mut self, value: Value) {
        let inst = &self.function[value];
        let (first, result) = (self.register(inst.args[0]), self.own(value, Half::Low));
        let computed = match inst.op {
            Op::Splat => {
                let lowest = self.fresh_in(RegSet::VECTOR);
                self.emit(Movd, [In::Define(lowest), In::Register(first)]);
                self.shuffle(lowest, FIRST_EVERYWHERE)
            }
            Op::Reduce(op) => {
                let all = [HALVES_SWAPPED, NEIGHBOURS_SWAPPED].into_iter().fold(
                    first,
                    |partial, order| {
                        let other = self.shuffle(partial, order);
                        self.modify(packed(op), other, In::Register(partial))
                    },
                );
                return self.emit(Movd, [In::Define(result), In::Register(all)]);
            }
            Op::Binary(Binary::Mul) => {
                let second = self.register(inst.args[1]);
                self.lane_products(first, second)
            }
            Op::Binary(op) => {
                let second = self.word(inst.args[1], Half::Low).input(In::Register);
                self.modify(packed(op), first, second)
            }
            Op::Compare(condition @ (Condition::Equal | Condition::Greater)) => {
                let second = In::Register(self.register(inst.args[1]));
                self.modify(
                    if condition == Condition::Equal {
                        Pcmpeqd
                    } else {
                        Pcmpgtd
                    },
                    first,
                    second,
                )
            }
            op => unreachable!("{op:?} has no vector form"),
        };
        self.finish(result, computed);
    }

    fn shuffle(&mut self, vector: Virtual, order: i32) -> Virtual {
        let result = self.fresh_in(RegSet::VECTOR);
        self.emit(
            Pshufd,
            [
                In::Define(result),
                In::Register(vector),
                In::Immediate(order),
            ],
        );
        result
    }

    /// SSE2 multiplies only the even lanes, so the odd ones take a second turn.
    fn lane_products(&mut self, left: Virtual, right: Virtual) -> Virtual {
        let (odd_left, odd_right) = (
            self.shuffle(left, NEIGHBOURS_SWAPPED),
            self.shuffle(right, NEIGHBOURS_SWAPPED),
        );
        let [odd, even] = [(odd_left, odd_right), (left, right)].map(|(left, right)| {
            let wide = self.modify(Pmuludq, left, In::Register(right));
            self.shuffle(wide, EVEN_LANES_FIRST)
        });
        self.modify(Punpckldq, even, In::Register(odd))
    }
}
