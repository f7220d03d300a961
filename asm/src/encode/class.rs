//! Classes of operand, as bits. An operand is in several classes, and fits a slot that accepts any
//! of them.
//!
//! The build script shares this file.

pub const ABSENT: u32 = 1 << 0;
pub const REGISTER8: u32 = 1 << 1;
pub const REGISTER16: u32 = 1 << 2;
pub const REGISTER32: u32 = 1 << 3;
pub const SEGMENT: u32 = 1 << 4;
pub const X87: u32 = 1 << 5;
pub const MMX: u32 = 1 << 6;
pub const XMM: u32 = 1 << 7;
pub const MEMORY: u32 = 1 << 8;
/// Memory with neither base nor index.
pub const ABSOLUTE: u32 = 1 << 9;
pub const ONE: u32 = 1 << 10;
pub const IMMEDIATE8: u32 = 1 << 11;
pub const IMMEDIATE16: u32 = 1 << 12;
pub const IMMEDIATE32: u32 = 1 << 13;
/// An immediate that is a byte, sign-extended to 16 or to 32 bits.
pub const SIGNED8_OF16: u32 = 1 << 14;
pub const SIGNED8_OF32: u32 = 1 << 15;
pub const BRANCH: u32 = 1 << 16;
pub const REGISTER64: u32 = 1 << 17;
pub const SIGNED8_OF64: u32 = 1 << 18;
pub const SIGNED32_OF64: u32 = 1 << 19;
pub const IMMEDIATE64: u32 = 1 << 20;
pub const CONTROL: u32 = 1 << 21;
pub const DEBUG: u32 = 1 << 22;
pub const TEST: u32 = 1 << 23;
pub const BOUND: u32 = 1 << 24;
