//! Tests that drive the `l3` binary as a user does. One module for each topic.

mod assembler;
mod commands;
mod debugging;
mod diagnostics;
mod disasm;
mod fixtures;
mod foreign;
mod garbage;
mod grader;
mod hermetic;
mod interpreter;
mod layering;
mod levels;
mod library;
mod limits;
mod link_errors;
mod linking;
mod manual;
mod optimiser;
mod outputs;
mod signatures;
mod sources;
mod stored;
mod support;
mod through_text;
mod trace;
