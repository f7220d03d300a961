//! Puts labels in a function's code wherever the debugging information needs an address.

use std::mem::{replace, take};

use l3_asm::{Frame, Instruction, Item, Label, Mnemonic, Section};

use crate::ssa::{PROLOGUE, Position, Positions, WORD};

pub struct Landmarks {
    /// The code, cut wherever its position in the source changes.
    pub runs: Vec<Run>,
    pub start: Label,
    pub end: Label,
    pub calls: Vec<Call>,
}

/// It reaches to the next run, or to the end.
pub struct Run {
    pub start: Label,
    pub position: Position,
}

pub struct Call {
    pub returns_to: Label,
    /// From `esp` before the call to the canonical frame address.
    pub depth: i32,
    pub position: Position,
}

impl Landmarks {
    /// Also turns the keys in its line markers into real lines.
    pub fn place(text: &mut Section, positions: &Positions) -> Self {
        let used = text.items.iter().filter_map(|item| {
            if let Item::Label(label) = item {
                Some(label.0)
            } else {
                None
            }
        });
        let mut unused = used.max().map_or(0, |last| last + 1)..;
        let mut new_label = |items: &mut Vec<Item>| {
            let label = Label(unused.next().expect("the range has no end"));
            items.push(Item::Label(label));
            label
        };
        let original = take(&mut text.items);
        let items = &mut text.items;
        let (start, mut runs, mut calls) = (new_label(items), Vec::new(), Vec::new());
        let (mut position, mut depth) = (
            Position {
                line: 0,
                within: None,
            },
            WORD as i32,
        );
        let mut is_in_prologue = true;
        for item in original {
            match item {
                Item::Line(key) => {
                    let ends_prologue = is_in_prologue && key & PROLOGUE == 0;
                    if replace(&mut position, positions.get(key)) != position || ends_prologue {
                        runs.push(Run {
                            start: new_label(items),
                            position,
                        });
                        items.push(if ends_prologue {
                            Item::BodyLine(position.line)
                        } else {
                            Item::Line(position.line)
                        });
                    }
                    is_in_prologue &= !ends_prologue;
                }
                Item::Frame(Frame::CfaOffset(offset)) => {
                    depth = offset;
                    items.push(item);
                }
                Item::Instruction(Instruction {
                    mnemonic: Mnemonic::Call,
                    ..
                }) => {
                    items.push(item);
                    calls.push(Call {
                        returns_to: new_label(items),
                        depth,
                        position,
                    });
                }
                _ => items.push(item),
            }
        }
        Self {
            runs,
            start,
            end: new_label(items),
            calls,
        }
    }

    /// The stretches of code that these runs make up. Their indices come in order.
    pub fn stretches(&self, runs: &[usize]) -> Vec<(Label, Label)> {
        let start_of = |run: usize| self.runs.get(run).map_or(self.end, |run| run.start);
        let neighbours = runs.chunk_by(|earlier, later| earlier + 1 == *later);
        neighbours
            .map(|group| (start_of(group[0]), start_of(group[0] + group.len())))
            .collect()
    }
}
