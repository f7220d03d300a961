//! Which value is in each register, at one point of the walk.

use super::code::VReg;
use super::register::{Reg, RegSet};
use crate::support::Id;

/// A value is in at most one register. A live value that is in none is in its spill slot.
#[derive(Clone, Copy)]
pub struct State {
    /// Only the entries of occupied registers mean anything.
    values: [VReg; Reg::COUNT],
    occupied: RegSet,
    /// The occupied registers whose value is not also in its spill slot.
    dirty: RegSet,
}

impl Default for State {
    fn default() -> Self {
        Self {
            values: [VReg::new(0); Reg::COUNT],
            occupied: RegSet::NONE,
            dirty: RegSet::NONE,
        }
    }
}

impl State {
    pub fn occupied(&self) -> RegSet {
        self.occupied
    }

    pub fn is_free(&self, reg: Reg) -> bool {
        !self.occupied.contains(reg)
    }

    /// Whether the register's value would have to be stored if it were evicted.
    pub fn is_dirty(&self, reg: Reg) -> bool {
        self.dirty.contains(reg)
    }

    pub fn value_in(&self, reg: Reg) -> Option<VReg> {
        self.occupied
            .contains(reg)
            .then(|| self.values[reg.index()])
    }

    #[inline]
    pub fn register_of(&self, value: VReg) -> Option<Reg> {
        self.occupied
            .iter()
            .find(|reg| self.values[reg.index()] == value)
    }

    /// Goes over a copy, so the state may change meanwhile.
    pub fn iter(self) -> impl Iterator<Item = (Reg, VReg)> {
        self.occupied
            .iter()
            .map(move |reg| (reg, self.values[reg.index()]))
    }

    pub fn assign(&mut self, reg: Reg, value: VReg, dirty: bool) {
        self.values[reg.index()] = value;
        self.occupied |= reg;
        if dirty {
            self.dirty |= reg;
        } else {
            self.dirty -= reg;
        }
    }

    /// Assigns a value that has just been defined, and so is not in its spill slot yet.
    pub fn define(&mut self, reg: Reg, value: VReg) {
        self.assign(reg, value, true);
    }

    pub fn free(&mut self, reg: Reg) {
        self.occupied -= reg;
        self.dirty -= reg;
    }
}
