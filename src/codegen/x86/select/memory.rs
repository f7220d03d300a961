//! Addressing modes, loads, stores and allocation.

use l3_asm::Mnemonic::*;
use l3_asm::Size;

use super::arithmetic::mnemonic;
use super::build::In;
use super::{Half, Selector, halves};
use crate::codegen::x86::code::{Address, Base, Kind, Virtual, Word};
use crate::codegen::x86::register::RegSet;
use crate::ssa::{Access, Allocation, Binary, Class, Op, Type, Value, WORD, Width};

/// Where an array keeps its count. The class plays no part here.
pub const LENGTH: Access = Access {
    offset: -(WORD as i32),
    width: Width::WORD,
    class: Class::EXPOSED,
};

/// The runtime keeps a free list for each number of granules up to the most, for data without and with pointers.
const GRANULE: u32 = 8;
const MOST_GRANULES: u32 = 16;

const LARGEST_INLINE_ZERO: u32 = 64;
/// Longer chains of fields and elements are computed step by step.
const MOST_FOLDED_STEPS: usize = 8;

impl Selector<'_> {
    /// The memory `offset` bytes from `pointer`.
    pub(super) fn address(&mut self, pointer: Value, offset: i32) -> Address<Virtual> {
        self.fold_address(pointer, offset, None)
    }

    /// `itself` is folded whatever it costs, as it is the value being computed.
    fn fold_address(
        &mut self,
        mut pointer: Value,
        offset: i32,
        itself: Option<Value>,
    ) -> Address<Virtual> {
        let mut address = Address::new(Base::None, offset);
        for _ in 0..MOST_FOLDED_STEPS {
            let inst = &self.function[pointer];
            match inst.op {
                Op::Field(offset) => address = address.plus(offset),
                Op::Element(bytes) => match self.function.as_constant(inst.args[1]) {
                    Some(index) => {
                        address = address.plus((index as i32).wrapping_mul(bytes as i32))
                    }
                    None if bytes == 0 => {}
                    None if address.index.is_none()
                        && (itself == Some(pointer) || self.is_cheap_element(pointer, bytes)) =>
                    {
                        address = self.indexed(address, inst.args[1], bytes);
                    }
                    None => break,
                },
                _ => break,
            }
            pointer = inst.args[0];
        }
        address.base = match self.function[pointer].op {
            Op::SlotAddress(slot) => Base::Slot(slot),
            Op::DataAddress(data) => Base::Symbol(self.names.data[data]),
            _ => Base::Register(self.register(pointer)),
        };
        address
    }

    /// An element that was computed outside the loop takes one register, where its parts would take two.
    fn is_cheap_element(&self, element: Value, bytes: u32) -> bool {
        let same_loop =
            self.loops.innermost(self.facts[element].home) == self.loops.innermost(self.block);
        same_loop && (matches!(bytes, 1 | 2 | 4 | 8) || self.can_cover(element))
    }

    fn indexed(
        &mut self,
        mut address: Address<Virtual>,
        mut index: Value,
        bytes: u32,
    ) -> Address<Virtual> {
        let only_indexes = self.facts[index].uses == self.facts[index].index_uses;
        if let (true, Some((rest, steps))) = (
            only_indexes,
            self.function.with_constant(index, Binary::Add),
        ) {
            (index, address) = (
                rest,
                address.plus((steps as i32).wrapping_mul(bytes as i32)),
            );
        }
        let (index, scale_bits) = (self.register(index), bytes.trailing_zeros().min(3));
        Address {
            index: Some((
                self.times(index, (bytes >> scale_bits) as i32),
                1 << scale_bits,
            )),
            ..address
        }
    }

    pub(super) fn compute_address(&mut self, value: Value) {
        let (address, result) = (
            self.fold_address(value, 0, Some(value)),
            self.own(value, Half::Low),
        );
        match address {
            Address {
                base: Base::Register(base),
                index: None,
                displacement,
            } => self.push(
                Kind::Add,
                [In::Modify(base, result), In::Immediate(displacement)],
            ),
            _ => self.emit(Lea, [In::Define(result), In::Memory(address)]),
        }
    }

    /// How the value was loaded, if memory is unchanged since.
    pub(super) fn current_load(&self, value: Value) -> Option<Access> {
        match self.function[value].op {
            _ if !self.may_cover || self.facts[value].epoch != self.epoch => None,
            Op::Load(access) => Some(access),
            Op::Length => Some(LENGTH),
            _ => None,
        }
    }

    pub(super) fn can_cover_load(&self, value: Value) -> bool {
        self.facts[value].uses == 1
            && self
                .current_load(value)
                .is_some_and(|access| access.width != Width::Byte)
    }

    pub(super) fn cover_load(&mut self, value: Value) -> Option<Address<Virtual>> {
        self.cover_load_of(value, Width::Whole(self.function[value].ty))
    }

    pub(super) fn cover_load_of(&mut self, value: Value, width: Width) -> Option<Address<Virtual>> {
        let access = self
            .current_load(value)
            .filter(|access| access.width == width && self.facts[value].uses == 1)?;
        Some(self.address(self.function[value].args[0], access.offset))
    }

    pub(super) fn load(&mut self, value: Value, access: Access) {
        let address = self.address(self.function[value].args[0], access.offset);
        let kind = match access.width {
            Width::Byte => Kind::Plain(Movzx, Size::Byte),
            Width::Whole(Type::Vector) => Kind::Plain(Movdqu, Size::Implied),
            Width::Whole(_) => Kind::Plain(Mov, Size::Dword),
        };
        for &half in halves(access.width.ty()) {
            if let Some(result) = self.if_wanted(value, half) {
                self.push(
                    kind,
                    [
                        In::Define(result),
                        In::Memory(address.plus(4 * half as i32)),
                    ],
                );
            }
        }
    }

    pub(super) fn store(&mut self, pointer: Value, access: Access, value: Value) {
        if self.update_in_place(pointer, access, value).is_some() {
            return;
        }
        let (words, address) = (self.words(&[value]), self.address(pointer, access.offset));
        for (word, offset) in words.into_iter().zip([0, 4]) {
            let target = In::Memory(address.plus(offset));
            match access.width {
                Width::Byte => self.push(
                    Kind::Plain(Mov, Size::Byte),
                    [target, word.input(|value| In::Byte(value, RegSet::BYTE))],
                ),
                Width::Whole(Type::Vector) => self.emit(Movdqu, [target, word.input(In::Register)]),
                Width::Whole(_) => self.emit(Mov, [target, word.input(In::Register)]),
            }
        }
    }

    /// `*p = *p op x` as one instruction.
    fn update_in_place(&mut self, pointer: Value, access: Access, value: Value) -> Option<()> {
        let (Op::Binary(op), &[left, right]) =
            (self.function[value].op, &self.function[value].args[..])
        else {
            return None;
        };
        let mnemonic = mnemonic(op)
            .filter(|_| !op.shifts() && access.width == Width::WORD && self.can_cover(value))?;
        let is_old = |old: Value| {
            self.facts[old].uses == 1
                && self.current_load(old) == Some(access)
                && self.function[old].args[0] == pointer
        };
        let other = if is_old(left) {
            right
        } else {
            Some(left).filter(|_| op.commutes() && is_old(right))?
        };
        let inputs = [
            In::Memory(self.address(pointer, access.offset)),
            self.word(other, Half::Low).input(In::Register),
        ];
        self.emit(mnemonic, inputs);
        Some(())
    }

    pub(super) fn zero(&mut self, pointer: Value, bytes: u32) {
        if bytes > LARGEST_INLINE_ZERO {
            let arguments = [self.word(pointer, Half::Low), Word::Immediate(bytes as i32)];
            return self.call_c(self.names.runtime.zero, &arguments, &[]);
        }
        let (address, in_words) = (self.address(pointer, 0), bytes - bytes % WORD);
        let words = (0..in_words)
            .step_by(WORD as usize)
            .map(|offset| (offset, Size::Dword));
        for (offset, size) in words.chain((in_words..bytes).map(|offset| (offset, Size::Byte))) {
            self.push(
                Kind::Plain(Mov, size),
                [In::Memory(address.plus(offset as i32)), In::Immediate(0)],
            );
        }
    }

    pub(super) fn copy(&mut self, to: Value, from: Value, bytes: u32) {
        let arguments = [
            self.word(to, Half::Low),
            self.word(from, Half::Low),
            Word::Immediate(bytes as i32),
        ];
        self.call_c(self.names.runtime.copy, &arguments, &[]);
    }

    pub(super) fn allocate(&mut self, value: Value, allocation: Allocation) {
        let (count, result) = (
            self.word(self.function[value].args[0], Half::Low),
            self.own(value, Half::Low),
        );
        let bytes = if let Word::Immediate(count) = count {
            allocation.modest_bytes(count.into())
        } else {
            None
        };
        // Even an empty array's address must lie inside its object.
        let granules = bytes
            .map(|bytes| (bytes.max(1) + WORD * u32::from(allocation.counted)).div_ceil(GRANULE));
        let Some(granules) = granules.filter(|&granules| granules <= MOST_GRANULES) else {
            let flags = i32::from(allocation.holds_pointers) | i32::from(allocation.counted) << 1;
            let [each, flags, line] =
                [allocation.each as i32, flags, self.source_line()].map(Word::Immediate);
            let arguments = [
                count,
                each,
                flags,
                Word::Symbol(self.names.runtime.source),
                line,
            ];
            return self.call_c(self.names.runtime.allocate, &arguments, &[result]);
        };
        let list = u32::from(allocation.holds_pointers) * (MOST_GRANULES + 1) + granules;
        let (object, next) = (
            if allocation.counted {
                self.fresh()
            } else {
                result
            },
            self.fresh(),
        );
        self.push(
            Kind::Allocate(list as u8),
            [In::Define(object), In::Temporary(next)],
        );
        self.last().clobbers = RegSet::VECTOR;
        if allocation.counted {
            self.emit(
                Mov,
                [
                    In::Memory(Address::new(Base::Register(object), 0)),
                    count.input(In::Register),
                ],
            );
            self.push(
                Kind::Add,
                [In::Modify(object, result), In::Immediate(WORD as i32)],
            );
        }
    }
}
