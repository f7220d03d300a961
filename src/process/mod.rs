//! This process, and what it inherits from its parent: streams, signals and limits.
//!
//! A parent may leave a pipe non-blocking, close a stream, ignore a signal or allow no threads.
//! Code that goes through these modules works the same under all of them.

pub mod memory;
pub mod signals;
mod start;
pub mod streams;
pub mod threads;
