//! Optimises together the sources that one command links.

use super::{Checked, Input};
use crate::library;
use crate::options::{Emit, Options};
use crate::source::Source;
use crate::tree::{self, Part};

/// Puts one input in the place of the first source, and of all the others, where that is possible
/// and pays.
pub fn merge_sources(inputs: Vec<Input>, options: &Options) -> Vec<Input> {
    let sources: Vec<&Checked> = inputs.iter().filter_map(Input::checked).collect();
    if !options.optimise || options.emit != Emit::Exe || sources.len() < 2 {
        return inputs;
    }
    let Some(program) = merged_program(&sources) else {
        return inputs;
    };
    // The link's advice on a misspelt name needs the symbols of the separate files.
    let has_other_code = inputs.len() > sources.len() || !options.libraries.is_empty();
    if !has_other_code && calls_unknown_function(&program) {
        return inputs;
    }
    let mut merged: Vec<Input> = Vec::new();
    for input in inputs {
        match (merged.iter().find_map(Input::checked), input) {
            (Some(first), Input::Source(later)) => first.source.append(later.source),
            (_, input) => merged.push(input),
        }
    }
    if let Some(Input::Source(first)) = merged.iter_mut().find(|input| input.checked().is_some()) {
        first.program = program;
    }
    merged
}

fn merged_program(sources: &[&Checked]) -> Option<tree::Program> {
    let offsets = Source::offsets(sources.iter().map(|checked| &checked.source))?;
    let parts = sources.iter().zip(offsets).map(|(checked, offset)| Part {
        program: &checked.program,
        offset,
    });
    tree::merge(&Vec::from_iter(parts))
}

fn calls_unknown_function(program: &tree::Program) -> bool {
    program.exprs.items().iter().any(|expr| {
        let tree::ExprKind::Call(callee, _) = expr.kind else {
            return false;
        };
        let callee = &program.functions[callee];
        callee.body.is_none() && library::by_symbol(&callee.symbol).is_none()
    })
}
