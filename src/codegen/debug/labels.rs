//! Puts labels in a function's code wherever the debugging information needs an address.

use std::ops::Range;

use l3_asm::{Frame, Item, Label, Mnemonic, Section};

use super::visibility::Visibility;
use crate::ssa::{PROLOGUE, Position};
use crate::target::Target;

pub struct CodeLabels {
    /// Around the whole function.
    pub whole: Range<Label>,
    /// The code, cut wherever its position in the source changes.
    pub runs: Vec<Run>,
    pub calls: Vec<CallSite>,
}

/// Code with one position in the source. It reaches to the next run, or to the function's end.
pub struct Run {
    pub start: Label,
    pub position: Position,
}

pub struct CallSite {
    pub return_address: Label,
    /// From the stack pointer before the call to the canonical frame address.
    pub cfa_offset: i32,
    pub position: Position,
}

impl CodeLabels {
    /// Also turns the keys in the line markers into lines, and marks the end of the prologue.
    pub fn insert(text: &mut Section, visibility: &Visibility, target: Target) -> Self {
        let original = std::mem::take(&mut text.items);
        let mut next_label = first_unused_label(&original);
        let mut add_label = |items: &mut Vec<Item>| {
            let label = Label(next_label);
            next_label += 1;
            items.push(Item::Label(label));
            label
        };
        let items = &mut text.items;
        let start = add_label(items);
        let mut runs = Vec::new();
        let mut calls = Vec::new();
        let mut position = Position {
            line: 0,
            within: None,
        };
        let mut cfa_offset = target.word_bytes() as i32;
        let mut is_in_prologue = true;
        for item in original {
            match item {
                Item::Line(key) => {
                    let ends_prologue = is_in_prologue && key & PROLOGUE == 0;
                    let next = visibility.position(key);
                    if next == position && !ends_prologue {
                        continue;
                    }
                    position = next;
                    let start = add_label(items);
                    runs.push(Run { start, position });
                    let Some(line) = visibility.listed_line(position) else {
                        continue;
                    };
                    if ends_prologue {
                        is_in_prologue = false;
                        items.push(Item::BodyLine(line));
                    } else {
                        items.push(Item::Line(line));
                    }
                }
                Item::Frame(Frame::CfaOffset(offset)) => {
                    cfa_offset = offset;
                    items.push(item);
                }
                Item::Instruction(instruction) if instruction.mnemonic == Mnemonic::Call => {
                    items.push(item);
                    calls.push(CallSite {
                        return_address: add_label(items),
                        cfa_offset,
                        position,
                    });
                }
                _ => items.push(item),
            }
        }
        let whole = start..add_label(items);
        Self { whole, runs, calls }
    }

    /// The address ranges that these runs make up. Their indices must be in order.
    pub fn ranges(&self, runs: &[usize]) -> impl Iterator<Item = Range<Label>> {
        let start_of = |run: usize| self.runs.get(run).map_or(self.whole.end, |run| run.start);
        let adjacent = runs.chunk_by(|earlier, later| earlier + 1 == *later);
        adjacent.map(move |group| start_of(group[0])..start_of(group[0] + group.len()))
    }
}

fn first_unused_label(items: &[Item]) -> u32 {
    let mut first = 0;
    for item in items {
        if let Item::Label(label) = item {
            first = first.max(label.0 + 1);
        }
    }
    first
}
