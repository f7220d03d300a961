//! Gives one instruction its registers, in three steps:
//!
//! 1. Fixed operands and clobbers. Live values are *evacuated* from those registers, to others or
//!    to memory, and the fixed inputs move in.
//! 2. The other inputs. The register of each is *locked*, so that placing the next cannot evict it.
//! 3. The results, which may take the registers of inputs that die here.
//!
//! Every move that this records runs before the instruction. An evicted value stays in its register
//! until something is written there, so an input can be evicted for a result and still be read.

use smallvec::SmallVec;

use super::code::{MachineInst, Operand, Role, TIED_DEF, TIED_USE, VReg};
use super::liveness::{read_point, write_point};
use super::parallel_move::{self, Assignment};
use super::register::{Reg, RegSet};
use super::{Allocator, Location, Move, PendingMove};

/// Within so many instructions, a use that needs a register makes it worth loading the value now.
const LOAD_AHEAD_DISTANCE: usize = 8;
/// Added to the spill cost of a value that the current instruction reads, and would reload at once.
const INPUT_SPILL_COST: f32 = 0.5;
/// Evicting one value to keep another also takes a move, so the other must cost this many times
/// more.
const EVACUATION_MARGIN: f32 = 2.0;

/// An input that must be in a particular register.
struct FixedInput {
    value: VReg,
    to: Reg,
    /// `None` is the value's spill slot.
    from: Option<Reg>,
}

impl<I: MachineInst> Allocator<'_, I> {
    pub(super) fn allocate_instruction(&mut self) {
        self.commute_if_better();
        let inst = &mut self.code.insts[self.at];
        let clobbers = inst.clobbers();
        // The operands are taken out, so that they and the allocator can both be changed.
        let mut owned_operands = std::mem::take(inst.operands_mut());
        let operands = &mut owned_operands[..];

        let mut locked = RegSet::NONE;
        if !clobbers.is_empty()
            || operands
                .iter()
                .any(|operand| operand.allowed.single().is_some())
        {
            locked = self.place_fixed(operands, clobbers);
        }
        self.place_inputs(operands, &mut locked);
        self.place_results(operands, locked, clobbers);
        *self.code.insts[self.at].operands_mut() = owned_operands;
    }

    /// Chooses which input of a commutative two-address instruction is overwritten.
    fn commute_if_better(&mut self) {
        /// Where an input is, from the worst to overwrite to the best.
        #[derive(PartialEq, PartialOrd)]
        enum Input {
            LiveInRegister,
            InMemory,
            Dying,
            DyingInHintedRegister,
        }
        let inst = &self.code.insts[self.at];
        let Some(other) = inst.commuting_operand() else {
            return;
        };
        let operands = inst.operands();
        let hint = self.hints.hint(operands[TIED_DEF].value);
        let rank = |value| match self.state.register_of(value) {
            None => Input::InMemory,
            Some(_) if self.is_live_after(value) => Input::LiveInRegister,
            Some(reg) if hint == Some(reg) => Input::DyingInHintedRegister,
            Some(_) => Input::Dying,
        };
        if rank(operands[other].value) > rank(operands[TIED_USE].value) {
            self.code.insts[self.at].commute();
        }
    }

    /// Step 1. Gives the registers of the fixed inputs. The state does not record the copies there.
    #[inline(never)] // Most instructions skip it.
    fn place_fixed(&mut self, operands: &mut [Operand], clobbers: RegSet) -> RegSet {
        let mut inputs = SmallVec::<[FixedInput; 6]>::new();
        let mut read = RegSet::NONE;
        let mut destroyed = clobbers;
        let mut holding_inputs = RegSet::NONE;
        for operand in operands.iter_mut() {
            let value = operand.value;
            operand.assigned = operand.allowed.single();
            if operand.role.reads() {
                let from = self.state.register_of(value);
                if let Some(from) = from {
                    holding_inputs |= from;
                }
                if let Some(to) = operand.assigned {
                    read |= to;
                    inputs.push(FixedInput { value, to, from });
                }
            } else if let Some(reg) = operand.assigned {
                destroyed |= reg;
            }
        }

        // Evacuation leaves the registers of inputs alone, so each `from` stays true.
        let candidates = self.code.registers.all() - read - destroyed - holding_inputs;
        for (reg, value) in self.state.iter() {
            if !(read | destroyed).contains(reg) {
                continue;
            }
            // Another value is about to be copied here.
            let is_displaced = inputs
                .iter()
                .any(|input| input.to == reg && input.value != value);
            // The instruction reads it but not from here, as with a divisor in the dividend's
            // register.
            let is_misplaced_input = operands.iter().any(|operand| {
                operand.value == value
                    && operand.assigned.is_none()
                    && !operand.allowed.contains(reg)
            });
            let is_overwritten = is_displaced || destroyed.contains(reg);
            if is_misplaced_input || (is_overwritten && self.is_live_after(value)) {
                self.evacuate(reg, value, candidates, is_misplaced_input);
            } else if is_displaced {
                self.state.free(reg);
            }
        }
        self.move_fixed_inputs(&inputs);
        self.written |= read | destroyed;
        read
    }

    /// Moves a value out of `reg`: to one of `candidates` if it deserves a register, or else to
    /// memory.
    fn evacuate(&mut self, reg: Reg, value: VReg, candidates: RegSet, is_input: bool) {
        let candidates = candidates & self.code.registers_for(value);
        if let Some(free) = self.pick_free(value, candidates, write_point(self.at)) {
            self.move_into(free, value);
            return;
        }
        let surcharge = if is_input { INPUT_SPILL_COST } else { 0.0 };
        match self.pick_victim(candidates) {
            Some((victim, cost))
                if EVACUATION_MARGIN * cost < surcharge + self.spill_cost(value, reg) =>
            {
                self.evict(victim);
                self.move_into(victim, value);
            }
            _ => self.evict(reg),
        }
    }

    /// The copies between registers are a parallel move. Reloads follow, as they read no register.
    fn move_fixed_inputs(&mut self, inputs: &[FixedInput]) {
        let copies = inputs.iter().filter_map(|input| {
            Some(Assignment {
                to: Location::Register(input.to),
                from: Location::Register(input.from?),
                class: self.code.classes[input.value],
            })
        });
        let no_slot = || unreachable!("a cycle of general registers is broken by swaps");
        for copy in
            parallel_move::sequence(copies.collect(), self.code.registers, RegSet::NONE, no_slot)
        {
            self.record(PendingMove::BetweenRegisters(copy));
        }
        for input in inputs {
            if input.from.is_none() {
                self.copy_into(input.to, input.value, None);
            }
        }
    }

    /// Step 2. A tied use is only locked here, and is placed with its result.
    fn place_inputs(&mut self, operands: &mut [Operand], locked: &mut RegSet) {
        let is_unplaced = |operand: &Operand| {
            operand.assigned.is_none() && matches!(operand.role, Role::Use | Role::UseAny)
        };
        for operand in operands.iter_mut() {
            if is_unplaced(operand) && self.is_narrow(operand) {
                self.place_input(operand, locked);
            }
        }
        // Inputs that are in a suitable register already must not be evicted for the others.
        for operand in operands.iter() {
            if operand.role.reads()
                && operand.role != Role::ColdUse
                && let Some(reg) = self.allowed_register_of(operand)
            {
                *locked |= reg;
            }
        }
        for operand in operands.iter_mut() {
            if is_unplaced(operand) && operand.role == Role::Use {
                self.place_input(operand, locked);
            }
        }
        // Only `UseAny` inputs are left. The last that is in no register may stay in memory.
        let mut has_memory_operand = false;
        for operand in operands.iter_mut().rev() {
            if !is_unplaced(operand) {
                continue;
            }
            if has_memory_operand
                || self.state.register_of(operand.value).is_some()
                || self.is_worth_loading(operand, *locked)
            {
                self.place_input(operand, locked);
            } else {
                has_memory_operand = true;
            }
        }
        // Last, when no input will move any more.
        for operand in operands.iter_mut() {
            if operand.role == Role::ColdUse {
                operand.assigned = self.state.register_of(operand.value);
            }
        }
    }

    /// An operand that allows only half of its class is placed first, while there is room for it.
    fn is_narrow(&self, operand: &Operand) -> bool {
        let class = self.code.registers_for(operand.value);
        operand.allowed != class && operand.allowed.count() <= class.count().div_ceil(2)
    }

    fn place_input(&mut self, operand: &mut Operand, locked: &mut RegSet) {
        let reg = match self.allowed_register_of(operand) {
            Some(reg) => reg,
            None => {
                let reg = self.free_a_register(
                    operand.value,
                    operand.allowed - *locked,
                    read_point(self.at),
                );
                self.move_into(reg, operand.value);
                reg
            }
        };
        operand.assigned = Some(reg);
        *locked |= reg;
    }

    /// A value that could be used from memory is loaded if a register is free and it must be loaded
    /// soon anyway.
    fn is_worth_loading(&self, operand: &Operand, locked: RegSet) -> bool {
        if (operand.allowed - locked - self.state.occupied()).is_empty() {
            return false;
        }
        let block_end = self.code.blocks[self.block].insts.end;
        let end = block_end.min(self.at + LOAD_AHEAD_DISTANCE);
        let next = self.liveness.next_use(operand.value, self.at);
        next.is_some_and(|next| next.role == Role::Use && next.at() < end)
    }

    /// Step 3.
    fn place_results(&mut self, operands: &mut [Operand], locked: RegSet, clobbers: RegSet) {
        let point = write_point(self.at);
        let mut taken = RegSet::NONE;
        if let [tied, result, ..] = operands
            && tied.role == Role::TiedUse
        {
            let reg = self.place_tied(tied, result.value, locked);
            tied.assigned = Some(reg);
            result.assigned = Some(reg);
            taken |= reg;
        }
        // Temporaries are placed while the dying inputs still have their registers.
        for operand in operands.iter_mut() {
            if operand.role == Role::Temp {
                let reg =
                    self.free_a_register(operand.value, operand.allowed - locked - taken, point);
                operand.assigned = Some(reg);
                taken |= reg;
            }
        }
        for operand in operands.iter() {
            if operand.role.reads()
                && !self.is_live_after(operand.value)
                && let Some(reg) = self.state.register_of(operand.value)
            {
                self.state.free(reg);
            }
        }
        debug_assert!((self.state.occupied() & clobbers).is_empty());
        for operand in operands.iter_mut() {
            if operand.role.reads() {
                continue;
            }
            let reg = match operand.assigned {
                Some(reg) => reg,
                None => self.free_a_register(operand.value, operand.allowed - taken, point),
            };
            operand.assigned = Some(reg);
            taken |= reg;
            self.defined_in[operand.value] = Some(reg);
            if self.liveness.is_used(operand.value) {
                self.state.define(reg, operand.value);
            }
        }
        self.written |= taken;
    }

    /// Gives a free register that holds the tied input, for the result to overwrite.
    fn place_tied(&mut self, tied: &Operand, result: VReg, locked: RegSet) -> Reg {
        let from = self.state.register_of(tied.value);
        let mut allowed = tied.allowed - locked;
        if let Some(reg) = from
            && tied.allowed.contains(reg)
        {
            if !self.is_live_after(tied.value) {
                self.state.free(reg);
                return reg;
            }
            // If no register is free, the input itself may be the best value to evict.
            allowed |= reg;
        }
        let reg = self.free_a_register(result, allowed, write_point(self.at));
        if from != Some(reg) {
            self.copy_into(reg, tied.value, from);
        }
        reg
    }

    fn is_live_after(&self, value: VReg) -> bool {
        self.liveness.is_live_after(value, self.at)
    }

    /// The register that holds the operand's value, if the operand may be there.
    #[inline]
    fn allowed_register_of(&self, operand: &Operand) -> Option<Reg> {
        self.state
            .register_of(operand.value)
            .filter(|&reg| operand.allowed.contains(reg))
    }

    /// Gives a free register among `allowed` for the value, evicting another if need be.
    fn free_a_register(&mut self, value: VReg, allowed: RegSet, point: usize) -> Reg {
        if let Some(free) = self.pick_free(value, allowed, point) {
            return free;
        }
        let (victim, _) = self
            .pick_victim(allowed)
            .expect("no instruction asks for more registers than there are");
        self.evict(victim);
        victim
    }

    fn evict(&mut self, reg: Reg) {
        if self.state.is_dirty(reg)
            && let Some(value) = self.state.value_in(reg)
        {
            self.record(PendingMove::Spill(value, reg));
        }
        self.state.free(reg);
    }

    /// Makes the free register `to` the one that holds the value.
    fn move_into(&mut self, to: Reg, value: VReg) {
        let from = self.state.register_of(value);
        self.copy_into(to, value, from);
        let mut dirty = false;
        if let Some(from) = from {
            dirty = self.state.is_dirty(from);
            self.state.free(from);
        }
        self.state.assign(to, value, dirty);
    }

    /// Copies a value from a register, or else from its spill slot, and leaves the state alone.
    fn copy_into(&mut self, to: Reg, value: VReg, from: Option<Reg>) {
        self.written |= to;
        self.record(match from {
            Some(from) => PendingMove::BetweenRegisters(Move::Copy {
                to: Location::Register(to),
                from: Location::Register(from),
                class: self.code.classes[value],
            }),
            None => PendingMove::Reload(to, value),
        });
    }

    fn record(&mut self, pending: PendingMove) {
        self.pending_moves.push((self.at, pending));
    }
}
