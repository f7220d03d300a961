//! The parts of a section whose lengths depend on its layout: jumps and alignment padding.
//!
//! A section under construction is a run of fixed bytes, with such fragments to be put in between.
//! `relax` chooses their lengths.

use crate::{Condition, Target};

/// The lengths of jumps: with an 8-bit displacement, and with a 32-bit one.
pub const SHORT_JUMP: u32 = 2;
const LONG_JMP: u32 = 5;
pub const LONG_JCC: u32 = 6;

/// The recommended no-op of each length from 1 to 11.
const NO_OPS: [&[u8]; 11] = [
    b"\x90",
    b"\x66\x90",
    b"\x0f\x1f\0",
    b"\x0f\x1f\x40\0",
    b"\x0f\x1f\x44\0\0",
    b"\x66\x0f\x1f\x44\0\0",
    b"\x0f\x1f\x80\0\0\0\0",
    b"\x0f\x1f\x84\0\0\0\0\0",
    b"\x66\x0f\x1f\x84\0\0\0\0\0",
    b"\x66\x2e\x0f\x1f\x84\0\0\0\0\0",
    b"\x66\x66\x2e\x0f\x1f\x84\0\0\0\0\0",
];

/// A point in a section that is not laid out yet: after so many fixed bytes and so many fragments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub bytes: u32,
    pub fragments: u32,
}

pub struct Fragment {
    /// How many fixed bytes come before it.
    pub bytes: u32,
    pub kind: FragmentKind,
}

pub enum FragmentKind {
    Jump(Jump),
    Padding(Padding),
}

pub struct Jump {
    /// `None` for `jmp`.
    pub condition: Option<Condition>,
    pub target: Target,
    /// Where the target is, with an addend, if that is in this section.
    pub local_target: Option<(Position, i32)>,
}

#[derive(Clone, Copy)]
pub struct Padding {
    pub alignment: u32,
    /// If more bytes than this are needed, none are added.
    pub max_skip: u32,
    /// `None` for no-ops.
    pub fill: Option<u8>,
}

impl Jump {
    pub fn long_length(&self) -> u32 {
        if self.condition.is_some() {
            LONG_JCC
        } else {
            LONG_JMP
        }
    }

    /// `target` is an offset in the section. Without one the displacement is left 0, for a fixup.
    pub fn write(&self, length: u32, target: Option<u32>, bytes: &mut Vec<u8>) {
        let end = bytes.len() as u32 + length;
        let displacement = target.map_or(0, |target| target.wrapping_sub(end));
        let [a, b, c, d] = displacement.to_le_bytes();
        match (self.condition, length) {
            (None, SHORT_JUMP) => bytes.extend([0xeb, a]),
            (None, _) => bytes.extend([0xe9, a, b, c, d]),
            (Some(condition), SHORT_JUMP) => bytes.extend([0x70 | condition as u8, a]),
            (Some(condition), _) => bytes.extend([0x0f, 0x80 | condition as u8, a, b, c, d]),
        }
    }
}

impl Padding {
    pub fn length_at(&self, offset: u32) -> u32 {
        let length = offset.wrapping_neg() & (self.alignment - 1);
        if length <= self.max_skip { length } else { 0 }
    }

    pub fn write(&self, length: u32, bytes: &mut Vec<u8>) {
        match self.fill {
            Some(fill) => bytes.resize(bytes.len() + length as usize, fill),
            None => write_no_ops(length, bytes),
        }
    }
}

pub fn write_no_ops(length: u32, bytes: &mut Vec<u8>) {
    let end = bytes.len() + length as usize;
    while bytes.len() < end {
        bytes.extend(NO_OPS[(end - bytes.len()).min(NO_OPS.len()) - 1]);
    }
}
