//! Estimates what a loop asks of the registers, before the walk enters it.
//!
//! The loop's values are of three kinds. A *loop variable* is a parameter of the header, an
//! *invariant* is defined before the loop, and all else is a *temporary*. The survey finds how many
//! registers the temporaries need at once, and ranks the others by their *gain*: the loads and
//! stores in one iteration that a register would save.

use rustc_hash::FxHashMap;

use super::Allocator;
use super::code::{Atom, Block, Loop, MachineInst, Operand, Role, VReg};
use super::cost::{LOAD_COST, MEMORY_OPERAND_COST};
use super::liveness::read_point;
use super::register::{Bank, RegSet};

/// A survey covers only so many instructions and loop variables, which keeps deep nests linear.
const MAX_SURVEYED: usize = 400;
/// A loop with more levels than this inside it takes little of the time itself, and gets a short
/// survey.
const MAX_FULLY_SURVEYED_HEIGHT: u32 = 4;
const MAX_SURVEYED_IN_OUTER_LOOP: usize = 16;

/// A block is hot if it runs in this share of the iterations. Only hot blocks are left registers
/// for their temporaries; the others evict a resident when they need one.
const HOT_SHARE: f32 = 0.3;
/// A call that clobbers every register counts only if it runs in this share of the iterations.
const MOSTLY_CLOBBERED_SHARE: f32 = 0.5;

/// A load of a loop variable waits for the previous iteration's store, so it counts for more.
const LOOP_VARIABLE_WEIGHT: f32 = 1.5;
/// The share of iterations assumed to change a loop variable whose next value comes from a merge.
const CONDITIONAL_UPDATE_SHARE: f32 = 0.3;

/// What a loop asks of the registers.
#[derive(Default)]
pub struct Survey {
    /// The loop variables and invariants that would gain from a register, the greatest gain first.
    pub candidates: Vec<VReg>,
    /// How many general registers the temporaries of hot blocks need at once.
    pub pressure: usize,
    /// The registers that instructions of hot blocks fix or clobber.
    pub reserved: RegSet,
    /// Whether the survey has seen the whole loop, and no call there clobbers all registers.
    pub spares_registers: bool,
}

impl<I: MachineInst> Allocator<'_, I> {
    /// The walk must be at the start of the loop's header.
    pub(super) fn survey(&self, the_loop: &Loop) -> Survey {
        let limit = if the_loop.height > MAX_FULLY_SURVEYED_HEIGHT {
            MAX_SURVEYED_IN_OUTER_LOOP
        } else {
            MAX_SURVEYED
        };
        let end = self.code.end_of_loop(the_loop).min(self.at + limit);

        let mut survey = Survey {
            spares_registers: end == self.code.end_of_loop(the_loop),
            ..Survey::default()
        };
        let mut gains = FxHashMap::<VReg, f32>::default();
        // After a call that clobbers every register, a use gains nothing from the header's state.
        let mut all_clobbered = false;
        for block in self.surveyed_blocks(end) {
            let share = self.share_of_iterations(block);
            for inst in &self.code.insts[block.insts.start..block.insts.end.min(end)] {
                for operand in inst.operands() {
                    if !all_clobbered && let Some(gain) = self.gain_from_register(operand) {
                        *gains.entry(operand.value).or_default() += gain * share;
                    }
                }

                if inst.clobbers() == self.code.registers.all() {
                    all_clobbered |= share >= MOSTLY_CLOBBERED_SHARE;
                    survey.spares_registers = false;
                } else if share >= HOT_SHARE {
                    survey.reserved |= reserved_by(inst);
                }
            }
        }
        if !all_clobbered {
            self.add_update_gains(&mut gains);
        }
        let mut gains = Vec::from_iter(gains);
        gains.sort_unstable_by(|(a, a_gain), (b, b_gain)| b_gain.total_cmp(a_gain).then(a.cmp(b)));
        survey.candidates = gains.into_iter().map(|(value, _)| value).collect();
        let reserved_general = (survey.reserved & self.code.registers.general).count();
        survey.pressure = self.pressure(end).max(reserved_general);
        survey
    }

    /// From the header to the block that holds the last instruction before `end`.
    fn surveyed_blocks(&self, end: usize) -> impl Iterator<Item = &Block> {
        self.code.blocks[self.block..]
            .iter()
            .take_while(move |block| block.insts.start < end)
    }

    fn share_of_iterations(&self, block: &Block) -> f32 {
        block.frequency / self.code.blocks[self.block].frequency
    }

    /// What a register would save at this operand, if it reads a loop variable or an invariant.
    fn gain_from_register(&self, operand: &Operand) -> Option<f32> {
        let definition = self.liveness.definitions[operand.value];
        let is_loop_variable = definition.block() == self.block && definition.is_param();
        if !is_loop_variable && definition.block() >= self.block {
            return None;
        }
        match operand.role {
            Role::Use => Some(LOAD_COST),
            Role::TiedUse if is_loop_variable => Some(LOAD_COST),
            // A tied invariant is copied in any case, and the copy can as well come from memory.
            Role::TiedUse | Role::UseAny => Some(MEMORY_OPERAND_COST),
            Role::ColdUse | Role::TiedDef | Role::Def | Role::Temp => None,
        }
    }

    /// A loop variable in memory also costs a store whenever it changes.
    fn add_update_gains(&self, gains: &mut FxHashMap<VReg, f32>) {
        let Some(&back_edge) = self.code.blocks[self.block].predecessors.last() else {
            return;
        };
        for (param, argument) in self.code.bindings(self.code.edge(back_edge)) {
            if let Atom::VReg(next) = argument
                && self.liveness.is_used(param)
            {
                let definition = self.liveness.definitions[next];
                let updates = if definition.is_param() {
                    CONDITIONAL_UPDATE_SHARE
                } else {
                    self.share_of_iterations(&self.code.blocks[definition.block()])
                };
                let gain = gains.entry(param).or_default();
                *gain = *gain * LOOP_VARIABLE_WEIGHT + updates;
            }
        }
    }

    /// The most general registers that a hot block needs besides those of the residents.
    fn pressure(&self, end: usize) -> usize {
        let changes = self.live_count_changes(end);
        let first_point = read_point(self.at);
        let mut temporaries = 0;
        // The live values of loop variables, less the one that each has at the header.
        let mut extra_variables = -changes[0].variables;
        let mut pressure = 0;
        for block in self.surveyed_blocks(end) {
            let is_hot = self.share_of_iterations(block) >= HOT_SHARE;
            for point in read_point(block.insts.start)..read_point(block.insts.end.min(end)) {
                temporaries += changes[point - first_point].temporaries;
                extra_variables += changes[point - first_point].variables;
                if is_hot {
                    // A loop variable lends its register between its last use and its next value.
                    // It may not be a resident, so count on one such loan at most.
                    pressure = pressure.max(temporaries + extra_variables.max(-1));
                }
            }
        }
        pressure as usize
    }

    /// For each point from the header to `end`, how the number of live general values that the loop
    /// defines changes there.
    fn live_count_changes(&self, end: usize) -> Vec<LiveCounts> {
        let first_point = read_point(self.at);
        let end_point = read_point(end);
        let params = self.code.blocks[self.block]
            .params
            .iter()
            .take(MAX_SURVEYED);
        let variable_webs: Vec<VReg> = params.map(|&param| self.hints.web(param)).collect();
        let mut changes = vec![LiveCounts::default(); end_point - first_point + 1];
        let mut count = |value: VReg| {
            if self.code.classes[value].bank() != Bank::General {
                return;
            }
            let is_variable = variable_webs.contains(&self.hints.web(value));
            for range in self.liveness.ranges(value) {
                if range.start as usize >= end_point {
                    break;
                }
                changes[range.start as usize - first_point].add(is_variable, 1);
                changes[end_point.min(range.end as usize) - first_point].add(is_variable, -1);
            }
        };
        for block in self.surveyed_blocks(end) {
            for &param in &block.params {
                count(param);
            }
            for inst in &self.code.insts[block.insts.start..block.insts.end.min(end)] {
                for operand in inst.operands() {
                    if !operand.role.reads() {
                        count(operand.value);
                    }
                }
            }
        }
        changes
    }
}

#[derive(Clone, Copy, Default)]
struct LiveCounts {
    /// Values in the web of a loop variable.
    variables: i32,
    temporaries: i32,
}

impl LiveCounts {
    fn add(&mut self, is_variable: bool, change: i32) {
        if is_variable {
            self.variables += change;
        } else {
            self.temporaries += change;
        }
    }
}

/// The registers that the instruction fixes or clobbers.
fn reserved_by(inst: &impl MachineInst) -> RegSet {
    let fixed = inst
        .operands()
        .iter()
        .filter_map(|operand| operand.allowed.single());
    fixed.fold(inst.clobbers(), |reserved, reg| reserved | reg)
}
