//! The order in which functions are compiled: callees first, so that a call clobbers only the
//! registers that its callee really writes (Chow, 1988).
//!
//! The functions of one *wave* call only those of earlier waves, and are compiled in parallel. A
//! function high in the call graph clobbers nearly everything anyway. So after a few waves all the
//! rest, with the recursive ones, make a last wave whose calls of each other clobber all registers.

use crate::opt::calls_in;
use crate::ssa::{Callee, FuncId, Function};
use crate::support::Arena;

const LAST_WAVE: u8 = 3;

/// The wave of each function.
pub fn assign(functions: &Arena<FuncId, Function>) -> Arena<FuncId, u8> {
    let callees: Arena<FuncId, Vec<FuncId>> = functions.items().iter().map(callees).collect();
    let mut waves = Arena::filled(functions.len(), LAST_WAVE);
    for wave in 0..LAST_WAVE {
        for id in functions.ids() {
            if waves[id] == LAST_WAVE && callees[id].iter().all(|&callee| waves[callee] < wave) {
                waves[id] = wave;
            }
        }
    }
    waves
}

fn callees(function: &Function) -> Vec<FuncId> {
    let mut callees = Vec::new();
    for (_, callee) in calls_in(function) {
        if let Callee::Function(callee) = callee {
            callees.push(callee);
        }
    }
    callees
}
