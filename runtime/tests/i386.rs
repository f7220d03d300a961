//! The runtime's tests, on i386.

mod programs;

const ARCHITECTURE: l3_runtime::Architecture = l3_runtime::Architecture::I386;
