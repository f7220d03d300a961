//! Giving one instruction its registers: first the operands that must be in a particular one, then the other
//! inputs, then the results.

use smallvec::SmallVec;

use super::parallel::{self, Transfer};
use super::{Allocator, Edit, Location, Step};
use crate::codegen::x86::code::{Operand, Role, Virtual};
use crate::codegen::x86::register::{Reg, RegSet};

impl Allocator<'_> {
    pub(super) fn instruction(&mut self) {
        self.commute_if_better();
        let mut operands = std::mem::take(&mut self.code.insts[self.at].operands);
        let clobbers = self.code.insts[self.at].clobbers;
        let has_demands = !clobbers.is_empty()
            || operands
                .iter()
                .any(|operand| operand.allowed.single().is_some());
        let mut locked = if has_demands {
            self.place_fixed(&mut operands, clobbers)
        } else {
            RegSet::NONE
        };
        self.place_inputs(&mut operands, &mut locked);
        self.place_results(&mut operands, locked, clobbers);
        self.code.insts[self.at].operands = operands;
    }

    fn survives(&self, value: Virtual) -> bool {
        self.liveness.survives(value, self.at)
    }

    fn edit(&mut self, edit: Edit) {
        self.edits.push((self.at, edit));
    }

    /// Best to overwrite is a register whose value dies here, above all the one that the result wishes for.
    fn commute_if_better(&mut self) {
        let inst = &self.code.insts[self.at];
        let Some(other) = inst.commuting_operand() else {
            return;
        };
        let wish = self.hints.wish(inst.operands[1].value);
        let merit = |value| match self.state.find(value) {
            Some(reg) if !self.survives(value) => 2 + u8::from(wish == Some(reg)),
            Some(_) => 0,
            None => 1,
        };
        if merit(inst.operands[other].value) > merit(inst.operands[0].value) {
            self.code.insts[self.at].commute();
        }
    }

    /// Copies a value from where it is, and leaves the state alone.
    fn fetch(&mut self, to: Reg, value: Virtual, from: Option<Reg>) {
        self.written |= to;
        self.edit(match from {
            Some(from) => Edit::Step(Step::Move {
                to: Location::Register(to),
                from: Location::Register(from),
                vector: to.is_vector(),
            }),
            None => Edit::Reload(to, value),
        });
    }

    /// Makes a free register the one that holds the value.
    fn bring(&mut self, to: Reg, value: Virtual) {
        let from = self.state.find(value);
        self.fetch(to, value, from);
        let dirty = from.is_some_and(|from| self.state.dirty.contains(from));
        from.into_iter().for_each(|from| self.state.clear(from));
        self.state.put(to, value, dirty);
    }

    /// The register keeps its contents until something is written there.
    fn evict(&mut self, reg: Reg) {
        if let (Some(value), true) = (self.state.holder(reg), self.state.dirty.contains(reg)) {
            self.edit(Edit::Spill(value, reg));
        }
        self.state.clear(reg);
    }

    /// A register among `allowed` for the value, made free if need be.
    fn obtain(&mut self, value: Virtual, allowed: RegSet, point: usize) -> Reg {
        self.pick_free(value, allowed, point).unwrap_or_else(|| {
            let (victim, _) = self
                .pick_victim(allowed)
                .expect("no instruction asks for more registers than there are");
            self.evict(victim);
            victim
        })
    }

    /// Clears the registers that the instruction demands, and fills those that it reads. Gives the latter.
    #[inline(never)]
    fn place_fixed(&mut self, operands: &mut [Operand], clobbers: RegSet) -> RegSet {
        let (mut read, mut destroyed) = (RegSet::NONE, clobbers);
        let mut sources = SmallVec::<[(Reg, Virtual, Option<Reg>); 6]>::new();
        for operand in operands.iter_mut() {
            let Some(reg) = operand.allowed.single() else {
                continue;
            };
            operand.assigned = Some(reg);
            if operand.role.reads() {
                read |= reg;
                sources.push((reg, operand.value, self.state.find(operand.value)));
            } else {
                destroyed |= reg;
            }
        }

        let in_use = operands
            .iter()
            .filter(|operand| operand.role.reads())
            .filter_map(|operand| self.state.find(operand.value));
        let refuge = in_use.fold(RegSet::ALL - read - destroyed, |refuge, reg| refuge - reg);
        for (reg, value) in self
            .state
            .iter()
            .filter(|&(reg, _)| (read | destroyed).contains(reg))
        {
            let overwritten_first = sources
                .iter()
                .any(|&(to, other, _)| to == reg && other != value);
            let is_input =
                |operand: &&Operand| operand.value == value && operand.assigned.is_none();
            let must_leave = operands
                .iter()
                .filter(is_input)
                .any(|operand| !operand.allowed.contains(reg));
            if must_leave || self.survives(value) && (overwritten_first || destroyed.contains(reg))
            {
                self.shelter(reg, value, refuge, must_leave);
            } else if overwritten_first {
                self.state.clear(reg);
            }
        }
        let between_registers = sources
            .iter()
            .filter_map(|&(to, _, from)| Some(Transfer::between(to, from?)));
        for step in parallel::order(between_registers.collect(), RegSet::NONE, &mut || {
            unreachable!("registers can be exchanged")
        }) {
            self.edit(Edit::Step(step));
        }
        for &(to, value, _) in sources.iter().filter(|source| source.2.is_none()) {
            self.fetch(to, value, None);
        }
        self.written |= read | destroyed;
        read
    }

    /// Moves a value out of the way: to another register if it deserves one, and otherwise home.
    fn shelter(&mut self, reg: Reg, value: Virtual, refuge: RegSet, is_input: bool) {
        let refuge = refuge & self.code.banks[value];
        let free = self.pick_free(value, refuge, 2 * self.at + 1).or_else(|| {
            let urgency = if is_input { 0.5 } else { 0.0 }
                + self.urgency(value, self.state.dirty.contains(reg));
            let (victim, _) = self
                .pick_victim(refuge)
                .filter(|&(_, cost)| 2.0 * cost < urgency)?;
            self.evict(victim);
            Some(victim)
        });
        match free {
            Some(free) => self.bring(free, value),
            None => self.evict(reg),
        }
    }

    fn place_inputs(&mut self, operands: &mut [Operand], locked: &mut RegSet) {
        let is_open = |operand: &Operand| {
            operand.assigned.is_none() && matches!(operand.role, Role::Use | Role::Flexible)
        };
        // Narrow demands go first, while there is still room for them.
        let narrow = operands
            .iter()
            .position(|operand| is_open(operand) && operand.allowed == RegSet::BYTE);
        if let Some(narrow) = narrow {
            self.place_input(&mut operands[narrow], locked);
        }
        for operand in operands
            .iter()
            .filter(|operand| operand.role.reads() && operand.role != Role::Cold)
        {
            *locked |= self
                .state
                .find(operand.value)
                .filter(|&reg| operand.allowed.contains(reg))
                .map_or(RegSet::NONE, RegSet::from);
        }
        for operand in operands
            .iter_mut()
            .filter(|operand| is_open(operand) && operand.role == Role::Use)
        {
            self.place_input(operand, locked);
        }
        let mut memory_taken = false;
        for operand in operands.iter_mut().rev().filter(|operand| is_open(operand)) {
            if memory_taken
                || self.state.find(operand.value).is_some()
                || self.is_worth_loading(operand, *locked)
            {
                self.place_input(operand, locked);
            } else {
                memory_taken = true;
            }
        }
        for operand in operands
            .iter_mut()
            .filter(|operand| operand.role == Role::Cold)
        {
            operand.assigned = self.state.find(operand.value);
        }
    }

    fn place_input(&mut self, operand: &mut Operand, locked: &mut RegSet) {
        let reg = self
            .state
            .find(operand.value)
            .filter(|&reg| operand.allowed.contains(reg))
            .unwrap_or_else(|| {
                let reg = self.obtain(operand.value, operand.allowed - *locked, 2 * self.at);
                self.bring(reg, operand.value);
                reg
            });
        operand.assigned = Some(reg);
        *locked |= reg;
    }

    /// A value that could be used in place is loaded if it must be soon anyway, and a register is to spare.
    fn is_worth_loading(&self, operand: &Operand, locked: RegSet) -> bool {
        const SOON: usize = 8;
        let end = self.code.blocks[self.block].insts.end.min(self.at + SOON);
        !(operand.allowed - locked - self.state.occupied).is_empty()
            && self
                .liveness
                .next_use(operand.value, self.at + 1)
                .is_some_and(|next| next.role == Role::Use && (next.at as usize) < end)
    }

    fn place_results(&mut self, operands: &mut [Operand], locked: RegSet, clobbers: RegSet) {
        let point = 2 * self.at + 1;
        let mut taken = RegSet::NONE;
        if let [
            tied @ Operand {
                role: Role::Tied, ..
            },
            result,
            ..,
        ] = operands
        {
            let reg = self.place_tied(tied, result.value, locked);
            (tied.assigned, result.assigned) = (Some(reg), Some(reg));
            taken |= reg;
        }
        for operand in operands
            .iter_mut()
            .filter(|operand| operand.role == Role::Temporary)
        {
            let reg = self.obtain(operand.value, operand.allowed - locked - taken, point);
            operand.assigned = Some(reg);
            taken |= reg;
        }
        for operand in operands.iter().filter(|operand| operand.role.reads()) {
            if let (false, Some(reg)) =
                (self.survives(operand.value), self.state.find(operand.value))
            {
                self.state.clear(reg);
            }
        }
        debug_assert!((self.state.occupied & clobbers).is_empty());
        for operand in operands.iter_mut().filter(|operand| !operand.role.reads()) {
            let reg = *operand
                .assigned
                .get_or_insert_with(|| self.obtain(operand.value, operand.allowed - taken, point));
            taken |= reg;
            self.first_register[operand.value] = Some(reg);
            if !self.liveness.uses(operand.value).is_empty() {
                self.state.put(reg, operand.value, true);
            }
        }
        self.written |= taken;
    }

    /// A register that holds the tied input and may be overwritten.
    fn place_tied(&mut self, tied: &Operand, result: Virtual, locked: RegSet) -> Reg {
        let source = self.state.find(tied.value);
        let own = source.filter(|&reg| tied.allowed.contains(reg));
        if let Some(reg) = own.filter(|_| !self.survives(tied.value)) {
            self.state.clear(reg);
            return reg;
        }
        // With no register free, the input itself may be the one to go home.
        let allowed = own.map_or(RegSet::NONE, RegSet::from) | (tied.allowed - locked);
        let reg = self.obtain(result, allowed, 2 * self.at + 1);
        if own != Some(reg) {
            self.fetch(reg, tied.value, source);
        }
        reg
    }
}
