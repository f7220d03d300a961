//! Finds the declarations through which a program would call the runtime library with arguments
//! that it cannot use.
//!
//! Only reachable calls count. The search follows the calls in the sources and not those in the
//! code, so that the verdict does not depend on what the optimiser has removed. It starts at each
//! exported function that the linker has kept: that covers `main`, and whatever C calls.

use rustc_hash::FxHashSet;

use super::linked::defined_symbols;
use super::{Linkage, Linked, Site, Unit, definitions, sites};
use crate::library;

pub struct UnusableCall<'a> {
    pub declared: Site<'a>,
    pub reason: &'a str,
    pub function: &'static library::Function,
}

/// `runtime` is the archive that the program was linked with, and `executable` is the result.
pub fn unusable_calls<'a>(
    linked: &'a Linked,
    runtime: &[u8],
    executable: &[u8],
) -> Vec<UnusableCall<'a>> {
    let mut calls = Vec::new();
    for declared in sites(&linked.units, Linkage::Import) {
        let symbol = &declared.declaration.symbol;
        if let Some(reason) = &declared.declaration.unusable
            && let Some(function) = library::by_symbol(symbol)
            && !linked.defines(symbol)
        {
            calls.push(UnusableCall {
                declared,
                reason,
                function,
            });
        }
    }
    if calls.is_empty() {
        return calls;
    }
    // With `-lc`, some of the table's functions are the C library's and not the runtime's.
    let in_runtime = defined_symbols(runtime);
    let reached = reachable(&linked.units, &defined_symbols(executable));
    calls.retain(|call| {
        in_runtime.contains(call.function.symbol.as_bytes())
            && reached.contains(&(call.declared.unit_index, call.declared.function))
    });
    calls
}

/// Each function that the `kept` symbols lead to, as the index of its unit and its own.
fn reachable(units: &[Unit], kept: &FxHashSet<&[u8]>) -> FxHashSet<(usize, usize)> {
    let definitions = definitions(units);
    let mut pending = Vec::new();
    for (symbol, site) in &definitions {
        if kept.contains(symbol.as_bytes()) {
            pending.push((site.unit_index, site.function));
        }
    }
    let mut reached = FxHashSet::default();
    while let Some((unit, index)) = pending.pop() {
        if !reached.insert((unit, index)) {
            continue;
        }
        let function = &units[unit].signatures.functions[index];
        pending.extend(function.calls.iter().map(|&callee| (unit, callee)));
        if let Some(declaration) = &function.declaration
            && declaration.linkage == Linkage::Import
            && let Some(site) = definitions.get(declaration.symbol.as_str())
        {
            pending.push((site.unit_index, site.function));
        }
    }
    reached
}
