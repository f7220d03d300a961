//! Tests that drive the `l3` binary as a user does. One module for each topic.

mod assembler;
mod commands;
mod disasm;
mod link_errors;
mod linking;
mod outputs;
mod support;
