//! Makes one program of several that would otherwise be linked, so that the optimiser sees them
//! all.
//!
//! Their arenas are laid end to end. A call of a foreign function that another part exports becomes
//! a call of that definition, and the records that the two sides pass become one (`records`).
//!
//! Only programs that are plainly right are merged. Whatever the link would warn of or refuse, such
//! as two definitions of one symbol, is left to the link.

mod records;
mod renumber;

use rustc_hash::FxHashMap;

use super::{ExprKind, FunctionId, Program};
use crate::support::{Arena, Id};
use records::Records;
use renumber::Renumbering;

/// One of the programs, and where its spans are to start in the source map of them all.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub program: &'a Program,
    pub offset: u32,
}

/// A function, with the position of its part.
type Definition = (usize, FunctionId);

/// `None` if the parts must be linked instead.
pub fn merge(parts: &[Part]) -> Option<Program> {
    let ending = parts.first()?.program.ending;
    let can_merge = |part: &Part| {
        let program = part.program;
        program.ending == ending && program.globals.is_empty() && !names_types_at_run_time(program)
    };
    if !parts.iter().all(can_merge) {
        return None;
    }
    let definitions = definitions(parts)?;
    let first_functions = starts(parts, |program| program.functions.len());
    let mut records = Records::new(parts);
    let mut callees = Vec::new();
    for (position, part) in parts.iter().enumerate() {
        let mut targets = Arena::default();
        for (id, function) in part.program.functions.iter() {
            let mut target = (position, id);
            if function.body.is_none()
                && let Some(&found) = definitions.get(function.symbol.as_str())
            {
                let owner = parts[found.0].program;
                // To call `main` from another file is to call it with its report.
                if !owner.functions[found.1].exported || owner.entry == Some(found.1) {
                    return None;
                }
                records.unify_signatures(target, found)?;
                target = found;
            }
            targets.push(FunctionId::new(
                first_functions[target.0] + target.1.index(),
            ));
        }
        callees.push(targets);
    }

    let mut whole = Program {
        ending,
        ..Program::default()
    };
    let types = records.into_types(&mut whole.types);
    for ((&part, callees), types) in parts.iter().zip(callees).zip(types) {
        Renumbering::new(&whole, part.offset, callees, types).append(part.program, &mut whole);
    }
    Some(whole)
}

/// A tag or a function type means nothing outside its own program.
fn names_types_at_run_time(program: &Program) -> bool {
    let uses_tag = |kind: &ExprKind| {
        matches!(
            kind,
            ExprKind::Tag(_) | ExprKind::Untag(_) | ExprKind::HasTag(..)
        )
    };
    program.types.signatures.len() > 0
        || program
            .exprs
            .items()
            .iter()
            .any(|expr| uses_tag(&expr.kind))
}

/// The functions that have bodies, by their labels. `None` if two have the same.
fn definitions<'a>(parts: &[Part<'a>]) -> Option<FxHashMap<&'a str, Definition>> {
    let mut definitions = FxHashMap::default();
    for (position, part) in parts.iter().enumerate() {
        for (id, function) in part.program.functions.iter() {
            let is_entry = part.program.entry == Some(id);
            let label = if is_entry { "main" } else { &function.symbol };
            if function.body.is_some() && definitions.insert(label, (position, id)).is_some() {
                return None;
            }
        }
    }
    Some(definitions)
}

/// Where the items of each part start, once they are laid end to end.
fn starts(parts: &[Part], count: impl Fn(&Program) -> usize) -> Vec<usize> {
    let mut starts = vec![0];
    for part in parts {
        starts.push(starts[starts.len() - 1] + count(part.program));
    }
    starts
}
