//! The runtime's tests, on x86-64.

mod programs;

const ARCHITECTURE: l3_runtime::Architecture = l3_runtime::Architecture::X86_64;
