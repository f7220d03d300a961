//! Each function's SSA after each pass. Equal rows and equal blocks are kept once, so a pass costs
//! about as much room as it changes.

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use super::assembly::Assembly;
use super::numbering::Numbering;
use crate::opt::check_name;
use crate::pages::Table;
use crate::ssa::{Cfg, Function, Graph, Loops, Module, Names, Op};

/// Functions are followed through every pass until they have so many instructions together, as
/// they are lowered. The others show only their final code.
const MAX_FOLLOWED_INSTRUCTIONS: usize = 30_000;
/// A function with more instructions than this is not followed any further.
const MAX_INSTRUCTIONS_OF_STAGE: usize = 5000;
/// Final code is shown until there is so much of it.
const MAX_FINAL_INSTRUCTIONS: usize = 100_000;

/// The stages that are no pass of the optimiser's.
const FIRST_STAGE: &str = "lower";
const FINAL_STAGE: &str = "final";

#[derive(Default)]
pub struct History {
    names: Names,
    functions: Vec<FunctionHistory>,
    by_name: FxHashMap<String, usize>,
    tables: Tables,
    final_instructions: usize,
}

struct FunctionHistory {
    name: String,
    /// A global line.
    line: u32,
    numbering: Numbering,
    stages: Vec<Stage>,
    /// Whether `stages` has every pass so far.
    is_complete: bool,
    /// The pass that took it out of the module.
    dropped_by: Option<&'static str>,
}

struct Stage {
    pass: &'static str,
    blocks: Vec<usize>,
}

#[derive(Default)]
struct Tables {
    rows: Table<Row>,
    blocks: Table<Block>,
}

#[derive(PartialEq, Eq, Hash)]
struct Row {
    text: String,
    line: u32,
    check: Option<&'static str>,
}

#[derive(PartialEq, Eq, Hash)]
struct Block {
    number: usize,
    rows: Vec<usize>,
    successors: Vec<usize>,
    loop_depth: usize,
    is_fallback: bool,
}

impl History {
    /// Follows the `chosen` functions of a module that has just been lowered, or else all.
    pub fn new(module: &Module, chosen: &[String]) -> Self {
        let mut history = Self {
            names: Names::of(module),
            ..Self::default()
        };
        let mut functions: Vec<_> = module.functions.items().iter().collect();
        functions.retain(|function| {
            // A library's function has a body `NAME.shared` and an adapter `NAME`.
            let name = function
                .name
                .strip_suffix(".shared")
                .unwrap_or(&function.name);
            chosen.is_empty() || chosen.iter().any(|chosen| chosen == name)
        });
        functions.sort_by_key(|function| (function.name != "main", function.line));
        let mut room = MAX_FOLLOWED_INSTRUCTIONS;
        for function in functions {
            let left = room.checked_sub(size(function));
            room = left.unwrap_or(room);
            history
                .by_name
                .insert(function.name.clone(), history.functions.len());
            history.functions.push(FunctionHistory {
                name: function.name.clone(),
                line: function.line,
                numbering: Numbering::default(),
                stages: Vec::new(),
                is_complete: left.is_some(),
                dropped_by: None,
            });
            history.follow(FIRST_STAGE, function, false);
        }
        history
    }

    pub fn after_module_pass(&mut self, pass: &'static str, module: &Module) {
        self.names = Names::of(module);
        let mut remains = vec![false; self.functions.len()];
        for function in module.functions.items() {
            if let Some(&index) = self.by_name.get(&function.name) {
                remains[index] = true;
                self.follow(pass, function, true);
            }
        }
        for (function, remains) in self.functions.iter_mut().zip(remains) {
            if !remains {
                function.dropped_by.get_or_insert(pass);
            }
        }
    }

    pub fn after_function_pass(&mut self, pass: &'static str, function: &Function) {
        self.follow(pass, function, false);
    }

    /// Records the code that goes to the code generator, if the passes have not led up to it.
    pub fn finish(&mut self, function: &Function) {
        let Some(&index) = self.by_name.get(&function.name) else {
            return;
        };
        let history = &mut self.functions[index];
        if !history.is_complete
            && self.final_instructions + size(function) <= MAX_FINAL_INSTRUCTIONS
        {
            self.final_instructions += size(function);
            history.numbering = Numbering::default();
            let blocks = self
                .tables
                .add(function, &self.names, &mut history.numbering, false);
            history.stages.push(Stage {
                pass: FINAL_STAGE,
                blocks,
            });
        }
    }

    fn follow(&mut self, pass: &'static str, function: &Function, are_ids_new: bool) {
        let Some(&index) = self.by_name.get(&function.name) else {
            return;
        };
        let history = &mut self.functions[index];
        history.is_complete &= size(function) <= MAX_INSTRUCTIONS_OF_STAGE;
        if history.is_complete {
            let blocks =
                self.tables
                    .add(function, &self.names, &mut history.numbering, are_ids_new);
            history.stages.push(Stage { pass, blocks });
        }
    }

    pub fn into_json(self, mut assembly: FxHashMap<&str, Assembly>) -> Json {
        let mut functions = Vec::new();
        for function in self.functions {
            let ends_with_final = function
                .stages
                .last()
                .is_some_and(|stage| stage.pass == FINAL_STAGE);
            let mut code = assembly.remove(function.name.as_str());
            if !function.is_complete && !ends_with_final {
                code = None;
            }
            let mut stages = Vec::new();
            let mut previous = None;
            for stage in &function.stages {
                let changed = (previous != Some(&stage.blocks)).then_some(&stage.blocks);
                stages.push(json!({ "pass": stage.pass, "blocks": changed }));
                previous = Some(&stage.blocks);
            }
            functions.push(json!({
                "name": function.name,
                "line": function.line,
                "stages": stages,
                "isComplete": function.is_complete,
                "droppedBy": function.dropped_by,
                "assembly": code,
            }));
        }
        let rows = self.tables.rows.into_items();
        let blocks = self.tables.blocks.into_items().map(|block| {
            json!({
                "number": block.number,
                "rows": block.rows,
                "successors": block.successors,
                "loopDepth": block.loop_depth,
                "isFallback": block.is_fallback,
            })
        });
        json!({
            "functions": functions,
            "rows": rows.map(|row| json!([row.text, row.line, row.check])).collect::<Json>(),
            "blocks": blocks.collect::<Json>(),
        })
    }
}

impl Tables {
    /// Gives the indices of the function's blocks, in the order of its text.
    fn add(
        &mut self,
        function: &Function,
        names: &Names,
        numbering: &mut Numbering,
        are_ids_new: bool,
    ) -> Vec<usize> {
        let loops = Loops::new(function, &Cfg::new(function));
        numbering.update(function, &loops.order, are_ids_new);
        let numbers = &numbering.numbers;
        let mut blocks = Vec::new();
        for (block, listed) in names.listing(function, numbers) {
            let mut rows = Vec::new();
            for row in listed {
                let check = match row.instruction.map(|value| function[value].op) {
                    Some(Op::Check(fault)) => check_name(fault),
                    _ => None,
                };
                rows.push(self.rows.index(Row {
                    text: row.text,
                    line: row.line,
                    check,
                }));
            }
            let edges = function[block].exit.edges.iter();
            let around = std::iter::successors(loops.innermost(block), |&id| loops[id].parent);
            blocks.push(self.blocks.index(Block {
                number: numbers.blocks[&block],
                rows,
                successors: edges.map(|edge| numbers.blocks[&edge.to]).collect(),
                loop_depth: around.count(),
                is_fallback: function[block].fallback,
            }));
        }
        blocks
    }
}

/// Its instructions, with an exit for each block.
fn size(function: &Function) -> usize {
    let order = Graph::new(function).order;
    order
        .iter()
        .map(|&block| function[block].insts.len() + 1)
        .sum()
}
