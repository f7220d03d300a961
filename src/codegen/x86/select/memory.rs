//! Loads, stores and allocation. Each access touches exactly the bytes that the SSA instruction
//! does.

use l3_asm::Mnemonic::{Mov, Movdqu, Movzx};
use l3_asm::Size;

use super::Selector;
use super::arithmetic::alu_mnemonic;
use super::build::Arg;
use super::call::Word;
use super::values::Half;
use crate::codegen::regalloc::{Atom, RegClass, VReg};
use crate::codegen::x86::inst::{Address, Base, FreeList, Kind};
use crate::codegen::x86::statics::{COUNTED, MAX_GRANULES};
use crate::ssa::{Access, Allocation, Class, Contents, Op, Type, Value, Width};

/// Where an array keeps its count. The alias class plays no part here.
pub const LENGTH: Access = Access {
    offset: -(size_of::<i32>() as i32),
    width: Width::INT,
    class: Class::EXPOSED,
};

/// Clearing more bytes than this is left to the runtime.
const MAX_INLINE_ZERO_BYTES: u32 = 64;

// The shape of `l3.free_lists` and the flags of `l3.allocate`, from docs/runtime-interface.md.
const GRANULE_WORDS: u32 = 2;
const HOLDS_POINTERS: i32 = 1;

/// The granules of an object of `count` elements, if it is small enough for a free list.
fn granules(allocation: Allocation, count: Atom, word: u32) -> Option<u8> {
    let Atom::Immediate(count) = count else {
        return None;
    };
    // Even an empty array's address must lie inside its object.
    let elements = allocation.modest_bytes(count.into())?.max(1);
    let header = if allocation.counted { word } else { 0 };
    let granules = (header + elements).div_ceil(GRANULE_WORDS * word);
    u8::try_from(granules)
        .ok()
        .filter(|&granules| granules <= MAX_GRANULES)
}

impl Selector<'_> {
    /// The value's access, if it is a load of the current epoch. Memory has not changed since, and
    /// no collection can have run, so loading it again here gives the same value.
    pub(super) fn load_in_epoch(&self, value: Value) -> Option<Access> {
        if !self.may_fold || self.values[value].epoch != self.epoch {
            return None;
        }
        match self.function[value].op {
            Op::Load(access) => Some(access),
            Op::Length => Some(LENGTH),
            _ => None,
        }
    }

    /// The same, if the load has no other user.
    fn foldable_load(&self, value: Value) -> Option<Access> {
        if self.values[value].uses != 1 {
            return None;
        }
        self.load_in_epoch(value)
    }

    /// Whether [`Self::fold_load`] would succeed. A byte does not qualify: its user would read
    /// four.
    pub(super) fn can_fold_load(&self, value: Value) -> bool {
        self.foldable_load(value)
            .is_some_and(|access| access.width != Width::Byte)
    }

    pub(super) fn fold_load(&mut self, value: Value) -> Option<Address<VReg>> {
        self.fold_load_of(value, Width::Whole(self.function[value].ty))
    }

    /// The memory operand that stands for the value, if it is a foldable load of that width.
    pub(super) fn fold_load_of(&mut self, value: Value, width: Width) -> Option<Address<VReg>> {
        let access = self.foldable_load(value)?;
        if access.width != width {
            return None;
        }
        Some(self.address(self.function[value].args[0], access.offset))
    }

    pub(super) fn load(&mut self, value: Value, access: Access) {
        let address = self.address(self.function[value].args[0], access.offset);
        if let Some(result) = self.floats.needed(value)
            && self.makes_own_float(value)
        {
            self.load_float(value, result, address);
        }
        let kind = match access.width {
            Width::Byte => Kind::Plain(Movzx, Size::Byte),
            Width::Whole(Type::Vector) => Kind::Plain(Movdqu, Size::Implied),
            Width::Whole(_) => Kind::Plain(Mov, self.arch.size_of(self.class_of(value))),
        };
        for &half in self.halves(value) {
            if let Some(result) = self.needed_result(value, half) {
                let source = Arg::Memory(address.plus(half.offset()));
                self.push(kind, [Arg::Def(result), source]);
            }
        }
    }

    pub(super) fn store(&mut self, pointer: Value, access: Access, value: Value) {
        if self.try_read_modify_write(pointer, access, value) {
            return;
        }
        if self.floats.is_at_home(value) && access.width != Width::Byte {
            let address = self.address(pointer, access.offset);
            return self.store_float(address, value);
        }
        let words = self.words(&[value]);
        let address = self.address(pointer, access.offset);
        for (&Word { atom, .. }, half) in words.iter().zip([Half::Low, Half::High]) {
            let target = Arg::Memory(address.plus(half.offset()));
            match access.width {
                Width::Byte => {
                    let allowed = self.arch.byte_registers;
                    let byte = Arg::from_atom(atom, |value| Arg::UseByte(value, allowed));
                    self.push(Kind::Plain(Mov, Size::Byte), [target, byte]);
                }
                Width::Whole(ty) => {
                    let mnemonic = if ty == Type::Vector { Movdqu } else { Mov };
                    self.emit_on(
                        self.class_of(value),
                        mnemonic,
                        [target, Arg::from_atom(atom, Arg::Use)],
                    );
                }
            }
        }
    }

    /// Selects `*p = *p op x` as one instruction, and tells whether it could. The load is of the
    /// store's own address and epoch, so memory still holds the value that it read.
    fn try_read_modify_write(&mut self, pointer: Value, access: Access, value: Value) -> bool {
        let inst = &self.function[value];
        let Op::Binary(op) = inst.op else {
            return false;
        };
        let Some(mnemonic) = alu_mnemonic(op) else {
            return false;
        };
        let is_one_integer =
            matches!(access.width, Width::Whole(Type::I32 | Type::I64)) && !self.is_pair(value);
        if op.shifts() || !is_one_integer || !self.can_fold(value) {
            return false;
        }
        let is_old_value = |operand: Value| {
            self.foldable_load(operand) == Some(access) && self.function[operand].args[0] == pointer
        };
        let other = if is_old_value(inst.args[0]) {
            inst.args[1]
        } else if op.commutes() && is_old_value(inst.args[1]) {
            inst.args[0]
        } else {
            return false;
        };
        let address = self.address(pointer, access.offset);
        let other = self.reg_or_imm(other);
        self.emit_on(
            self.class_of(value),
            mnemonic,
            [Arg::Memory(address), other],
        );
        true
    }

    pub(super) fn zero(&mut self, pointer: Value, bytes: u32) {
        if bytes > MAX_INLINE_ZERO_BYTES {
            let mut arguments = self.words(&[pointer]);
            arguments.push(self.int_word(bytes as i32));
            self.call_c(self.names.runtime.zero, &arguments, &[]);
            return;
        }
        let address = self.address(pointer, 0);
        let mut offset = 0;
        while offset < bytes {
            // The last few bytes take smaller stores, since their neighbours are not ours to write.
            let mut sizes = [self.arch.word, Size::Dword].into_iter();
            let size = sizes
                .find(|&size| size as u32 <= bytes - offset)
                .unwrap_or(Size::Byte);
            let target = Arg::Memory(address.plus(offset as i32));
            self.push(Kind::Plain(Mov, size), [target, Arg::Immediate(0)]);
            offset += size as u32;
        }
    }

    pub(super) fn copy(&mut self, to: Value, from: Value, bytes: u32) {
        let mut arguments = self.words(&[to, from]);
        arguments.push(self.int_word(bytes as i32));
        self.call_c(self.names.runtime.copy, &arguments, &[]);
    }

    pub(super) fn allocate(&mut self, value: Value, allocation: Allocation) {
        let count = self.atom(self.function[value].args[0], Half::Low);
        let result = self.result_vreg(value, Half::Low);
        let list = granules(allocation, count, self.arch.word_bytes()).map(|granules| {
            match allocation.contents {
                Contents::Plain => FreeList::Shared(granules),
                Contents::Pointers => FreeList::Shared(MAX_GRANULES + 1 + granules),
                Contents::Mixed(map) => FreeList::OfLayout(self.names.layouts[map], granules),
            }
        });
        match list {
            None => self.call_allocator(result, allocation, count),
            Some(list) if allocation.counted => {
                let object = self.new_vreg(RegClass::General);
                self.pop_free_list(object, list);
                let header = self.arch.word_bytes() as i32;
                let length =
                    Arg::Memory(Address::new(Base::Register(object), header + LENGTH.offset));
                self.emit_on(
                    self.arch.int_class,
                    Mov,
                    [length, Arg::from_atom(count, Arg::Use)],
                );
                let header_bytes = Arg::Immediate(header);
                self.push(Kind::Add, [Arg::Tied(object, result), header_bytes]);
            }
            Some(list) => self.pop_free_list(result, list),
        }
    }

    /// Refilling an empty list may collect. The runtime then keeps and scans every general
    /// register, but neither keeps nor scans the vector registers. So those are clobbered.
    fn pop_free_list(&mut self, object: VReg, list: FreeList) {
        let next = self.new_vreg(RegClass::General);
        self.push(Kind::Allocate(list), [Arg::Def(object), Arg::Temp(next)]);
        self.last_inst().clobbers = self.arch.registers.vector;
    }

    fn call_allocator(&mut self, result: VReg, allocation: Allocation, count: Atom) {
        let runtime = self.names.runtime;
        let (source, line) = self.source_and_line();
        let (source, line) = (Word::symbol(source), self.int_word(line));
        let count = Word {
            atom: count,
            class: self.arch.int_class,
        };
        if let Contents::Mixed(map) = allocation.contents {
            let layout = Word::symbol(self.names.layouts[map]);
            return self.call_c(
                runtime.allocate_layout,
                &[count, layout, source, line],
                &[result],
            );
        }
        let mut flags = 0;
        if allocation.contents == Contents::Pointers {
            flags |= HOLDS_POINTERS;
        }
        if allocation.counted {
            flags |= COUNTED;
        }
        let arguments = [
            count,
            self.int_word(allocation.each as i32),
            self.int_word(flags),
            source,
            line,
        ];
        self.call_c(runtime.allocate, &arguments, &[result]);
    }
}
