//! Algebra: what one instruction comes to, given the instructions that make its arguments.
//!
//! `folder` applies the rules and numbers the results. The rules are in `arithmetic`, `comparison`,
//! `conversion`, `float` and `address`. Each gives a simpler value that equals the instruction, or
//! `None`.
//!
//! ```text
//! (x + 3) - (y + 1)   =>   (x - y) + 2
//! ```
//!
//! The normal form has constants on the right, and added last, where addressing modes and `prove`
//! can see them. Arithmetic wraps, so the laws of a ring hold exactly, but no law of order does:
//! `x + 1 < y + 1` is left alone. No instruction here can fail, since checks are apart from them.
//!
//! Weakness: rules do not count uses, so one may add an instruction while the old one stays.

mod address;
mod arithmetic;
mod comparison;
mod conversion;
mod float;
mod folder;

pub use folder::Folder;
