//! A direct-mapped cache of encoded instructions, one for each thread. Compiled code repeats itself
//! so much that most instructions are found here, at a fraction of the encoder's cost.
//!
//! An instruction that names an address needs a fixup, so it has no key and is never cached.
//! Nor is one with a 64-bit immediate, for which the key has no room.

use std::cell::RefCell;

use crate::{Instruction, Mode, Operand};

const ENTRIES: usize = 2048;
const MAX_INSTRUCTION_LENGTH: usize = 15;
/// 2^64 over the golden ratio. Multiplying by it mixes every bit into the top ones.
const FIBONACCI_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// The mode, mnemonic and size, and then each operand, packed without loss.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Key([u64; 4]);

#[derive(Clone, Copy, Default)]
struct Entry {
    key: Key,
    bytes: Bytes,
}

/// One instruction, padded so that it can be copied without a call.
#[derive(Clone, Copy, Default)]
pub struct Bytes {
    pub padded: [u8; MAX_INSTRUCTION_LENGTH],
    pub length: u8,
}

pub struct EncodingCache(Vec<Entry>);

thread_local! {
    static CACHE: RefCell<EncodingCache> = RefCell::new(EncodingCache(vec![Entry::default(); ENTRIES]));
}

pub fn with<T>(work: impl FnOnce(&mut EncodingCache) -> T) -> T {
    CACHE.with_borrow_mut(work)
}

impl Key {
    #[inline]
    pub fn of(mode: Mode, instruction: &Instruction) -> Option<Self> {
        let [first, second, third] = &instruction.operands;
        // The lowest bit sets every key apart from an empty entry's.
        let operation = 1
            | (mode as u64) << 1
            | (instruction.size as u64) << 8
            | (instruction.mnemonic as u64) << 16;
        Some(Self([operation, pack(first)?, pack(second)?, pack(third)?]))
    }

    #[inline]
    fn slot(self) -> usize {
        let mixed = self.0.iter().fold(0u64, |hash, &word| {
            (hash.rotate_left(29) ^ word).wrapping_mul(FIBONACCI_MULTIPLIER)
        });
        (mixed >> (u64::BITS - ENTRIES.ilog2())) as usize
    }
}

/// The low two bits give the kind of operand.
#[inline]
fn pack(operand: &Operand) -> Option<u64> {
    match *operand {
        Operand::None => Some(0),
        Operand::Register(register) => Some(1 | (register as u64) << 8),
        Operand::Immediate(value) => Some(2 | u64::from(value as u32) << 32),
        Operand::Memory(memory) if memory.target.is_none() => {
            let registers = (memory.base as u64) << 8
                | (memory.index as u64) << 16
                | (memory.segment as u64) << 24;
            let displacement = u64::from(memory.displacement as u32) << 32;
            Some(3 | u64::from(memory.scale) << 2 | registers | displacement)
        }
        Operand::Immediate64(_)
        | Operand::Memory(_)
        | Operand::Address(..)
        | Operand::Branch(_) => None,
    }
}

impl EncodingCache {
    #[inline]
    pub fn get(&self, key: Key) -> Option<&Bytes> {
        let entry = &self.0[key.slot()];
        (entry.key == key).then_some(&entry.bytes)
    }

    pub fn insert(&mut self, key: Key, bytes: &[u8]) -> &Bytes {
        let entry = &mut self.0[key.slot()];
        entry.key = key;
        entry.bytes.length = bytes.len() as u8;
        entry.bytes.padded[..bytes.len()].copy_from_slice(bytes);
        &entry.bytes
    }
}
