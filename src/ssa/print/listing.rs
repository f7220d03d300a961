//! The text of a function block by block, with the source line of each row, for `l3 explore`.

use rustc_hash::FxHashMap;

use super::{Names, Printer};
use crate::ssa::{Block, Function, Value};
use crate::support::Id;

/// The numbers to print in place of those that follow the order of the text.
#[derive(Default)]
pub struct Numbers {
    pub values: FxHashMap<Value, usize>,
    pub blocks: FxHashMap<Block, usize>,
}

pub struct Row {
    pub text: String,
    /// A global line, or 0.
    pub line: u32,
    pub instruction: Option<Value>,
}

impl Names {
    /// The rows of each block, its label first. The entry's label is the function's heading.
    /// `numbers` must have every reachable block, and every value that those define.
    pub fn listing(&self, function: &Function, numbers: &Numbers) -> Vec<(Block, Vec<Row>)> {
        let mut printer = Printer::new(self, function);
        printer.values.clone_from(&numbers.values);
        printer.blocks.clone_from(&numbers.blocks);
        for (slot, number) in &mut printer.slots {
            *number = slot.index();
        }
        let text = printer.to_string();
        let mut lines = text.lines();
        let mut row = |key, instruction| Row {
            text: lines.next().expect("each has a line").to_owned(),
            line: function.positions.line(key),
            instruction,
        };
        let mut blocks = Vec::new();
        for &block in &printer.order {
            let is_entry = block == function.entry();
            let mut rows = vec![row(if is_entry { function.line } else { 0 }, None)];
            if is_entry {
                for _ in &printer.slots {
                    rows.push(row(0, None));
                }
            }
            for &value in &function[block].insts {
                rows.push(row(function[value].line, Some(value)));
            }
            rows.push(row(function[block].exit.line, None));
            blocks.push((block, rows));
        }
        blocks
    }
}
