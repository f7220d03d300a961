//! The asm crate.
