//! Chooses the state at a loop header.
//!
//! The header's state is what every iteration must restore, so it is planned for the whole loop.
//! The registers that the loop's temporaries leave over go to the loop variables and invariants
//! that gain most (`loop_survey`). These are the *residents*. Other values wait in memory.
//!
//! With seven registers and a body that needs two for temporaries, five values can be residents. A
//! value that is only used after the loop is then spilled before it, and not in each iteration.

use rustc_hash::FxHashMap;

use super::Allocator;
use super::code::{Atom, MachineInst, VReg};
use super::register::{Bank, Reg, RegClass, RegSet, RegisterFile};
use super::state::State;

/// Even under high pressure, a counter and one more value are worth keeping in registers.
const MIN_GENERAL_RESIDENTS: usize = 2;
/// Vector pressure is not measured. So many registers are left to temporaries instead.
const VECTOR_TEMPORARIES: usize = 3;

/// How many more residents of each bank a loop can take.
struct Room([usize; Bank::COUNT]);

impl Room {
    fn new(registers: &RegisterFile, pressure: usize) -> Self {
        let general = registers.general.count().saturating_sub(pressure);
        let vector = registers.vector.count().saturating_sub(VECTOR_TEMPORARIES);
        Self([general.max(MIN_GENERAL_RESIDENTS), vector])
    }

    /// Takes one place, and tells whether there was one.
    fn take(&mut self, class: RegClass) -> bool {
        let left = &mut self.0[class.bank() as usize];
        if *left == 0 {
            return false;
        }
        *left -= 1;
        true
    }
}

/// A value that is to be in a register at the header.
struct Resident {
    value: VReg,
    /// The register in which it, or the argument for it, enters the loop.
    arrives_in: Option<Reg>,
    dirty: bool,
}

impl<I: MachineInst> Allocator<'_, I> {
    /// `before` and `bindings` are those of the edge into the loop. The current state holds the
    /// values of `before` that are live into the header.
    pub(super) fn enter_loop(
        &mut self,
        loop_index: usize,
        before: &State,
        bindings: Vec<(VReg, Atom)>,
    ) {
        let the_loop = &self.code.loops[loop_index];
        let survey = self.survey(the_loop);
        let live_in = std::mem::take(&mut self.state);
        let mut room = Room::new(self.code.registers, survey.pressure);
        let mut chosen = Vec::with_capacity(survey.candidates.len());
        for &value in &survey.candidates {
            if room.take(self.code.classes[value]) {
                chosen.push(value);
            }
        }
        let expects_no_eviction =
            chosen.len() == survey.candidates.len() && survey.spares_registers;

        let arguments: FxHashMap<VReg, Atom> = bindings.iter().copied().collect();
        let residents = chosen.into_iter().map(|value| {
            let (arrives_in, dirty) = match arguments.get(&value) {
                // A loop variable is defined here, so it is not in its spill slot yet.
                Some(&Atom::VReg(argument)) => (before.register_of(argument), true),
                Some(_) => (None, true),
                // An invariant that may be evicted starts clean: its store is then before the loop.
                None => {
                    let reg = live_in.register_of(value);
                    let is_dirty = reg.is_some_and(|reg| live_in.is_dirty(reg));
                    (reg, is_dirty && expects_no_eviction)
                }
            };
            Resident {
                value,
                arrives_in,
                dirty,
            }
        });
        self.place_residents(residents, survey.reserved, live_in.occupied());
        if expects_no_eviction {
            self.keep_live_through(&live_in, survey.reserved, room);
        }
        for (param, _) in bindings {
            self.hints
                .set_web_hint(param, self.state.register_of(param));
        }
    }

    /// A resident stays where it arrives if it can. The others avoid the registers of live-in
    /// values, and take the last of the rest, since temporaries take the first.
    fn place_residents(
        &mut self,
        residents: impl Iterator<Item = Resident>,
        reserved: RegSet,
        live_in: RegSet,
    ) {
        let mut displaced = Vec::new();
        for resident in residents {
            match resident.arrives_in {
                Some(reg) if self.state.is_free(reg) && !reserved.contains(reg) => {
                    self.state.assign(reg, resident.value, resident.dirty)
                }
                _ => displaced.push(resident),
            }
        }
        for Resident { value, dirty, .. } in displaced {
            let free = self.code.registers_for(value) - self.state.occupied();
            if let Some(reg) = free.avoiding(reserved).avoiding(live_in).last() {
                self.state.assign(reg, value, dirty);
            }
        }
    }

    /// Lets values that are only live through the loop stay in registers, while there is room.
    fn keep_live_through(&mut self, live_in: &State, reserved: RegSet, mut room: Room) {
        let mut displaced = Vec::new();
        for (reg, value) in live_in.iter() {
            if self.state.register_of(value).is_some() {
                continue;
            }
            if !self.state.is_free(reg) || reserved.contains(reg) {
                displaced.push((value, live_in.is_dirty(reg)));
            } else if room.take(self.code.classes[value]) {
                self.state.assign(reg, value, live_in.is_dirty(reg));
            }
        }
        for (value, dirty) in displaced {
            let free = self.code.registers_for(value) - self.state.occupied() - reserved;
            if let Some(reg) = free.last()
                && room.take(self.code.classes[value])
            {
                self.state.assign(reg, value, dirty);
            }
        }
    }
}
