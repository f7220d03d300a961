//! Register hints, which stand in for coalescing: a value that is defined in its hinted register
//! needs no move later. Hints affect only the quality of the code, never its correctness.
//!
//! - Block parameters and the arguments passed to them form a *web*, which is mostly one source
//!   variable. A web's hint is the register that the latest loop header gave to its parameter.
//! - Any other value takes its hint from its first use that is fixed or tied: the fixed register,
//!   or the hint of the result that will overwrite it.

use super::code::{Atom, Code, MachineInst, Role, TIED_DEF, VReg};
use super::liveness::{read_point, write_point};
use super::register::{Reg, RegSet};
use crate::support::Arena;
use crate::union_find::UnionFind;

/// How many reservations ahead the choice of a register looks, which bounds its time.
const MAX_LOOKAHEAD: usize = 8;

pub struct Hints {
    /// The representative of each value's web. A value in no web represents itself.
    webs: Arena<VReg, VReg>,
    /// For each value, the value or web whose hint it follows.
    leaders: Arena<VReg, VReg>,
    /// The hint of each leader.
    hints: Arena<VReg, Option<Reg>>,
    /// The instructions that have fixed operands or clobbers, in order, with those registers.
    reservations: Vec<(usize, RegSet)>,
}

impl Hints {
    pub fn new<I: MachineInst>(code: &Code<I>) -> Self {
        let (webs, is_in_web) = find_webs(code);
        let mut leaders = webs.clone();
        let mut hints = Arena::filled(code.classes.len(), None);
        let mut reservations = Vec::new();
        // Backwards, so that a result has its leader before its tied input asks for it.
        for (at, inst) in code.insts.iter().enumerate().rev() {
            let operands = inst.operands();
            let mut reserved = inst.clobbers();
            for operand in operands {
                let value = operand.value;
                if let Some(reg) = operand.allowed.single() {
                    reserved |= reg;
                    if operand.role.reads() && !is_in_web[value] {
                        leaders[value] = value;
                        hints[value] = Some(reg);
                    }
                } else if operand.role == Role::TiedUse && !is_in_web[value] {
                    leaders[value] = leaders[operands[TIED_DEF].value];
                }
            }
            if !reserved.is_empty() {
                reservations.push((at, reserved));
            }
        }
        reservations.reverse();
        Self {
            webs,
            leaders,
            hints,
            reservations,
        }
    }

    pub fn web(&self, value: VReg) -> VReg {
        self.webs[value]
    }

    pub fn hint(&self, value: VReg) -> Option<Reg> {
        self.hints[self.leaders[value]]
    }

    /// Sets the hint of every value in this one's web.
    pub fn set_web_hint(&mut self, value: VReg, hint: Option<Reg>) {
        self.hints[self.webs[value]] = hint;
    }

    /// Those of `candidates` that stay unreserved the longest between the two points.
    pub fn longest_unreserved(&self, mut candidates: RegSet, from: usize, until: usize) -> RegSet {
        let first = self
            .reservations
            .partition_point(|&(at, _)| read_point(at) < from);
        for &(at, reserved) in self.reservations[first..].iter().take(MAX_LOOKAHEAD) {
            if write_point(at) >= until || (candidates - reserved).is_empty() {
                break;
            }
            candidates -= reserved;
        }
        candidates
    }
}

/// Gives each value's representative, and whether the value is in a web at all.
fn find_webs<I>(code: &Code<I>) -> (Arena<VReg, VReg>, Arena<VReg, bool>) {
    let mut webs = UnionFind::new(code.classes.len());
    let mut is_in_web = Arena::filled(code.classes.len(), false);
    for edge in code.blocks.iter().flat_map(|block| &block.edges) {
        for (param, argument) in code.bindings(edge) {
            is_in_web[param] = true;
            if let Atom::VReg(argument) = argument {
                is_in_web[argument] = true;
                webs.union(param, argument);
            }
        }
    }
    (webs.into_representatives(), is_in_web)
}
