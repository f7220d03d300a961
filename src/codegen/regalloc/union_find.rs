//! Disjoint sets of values, each named by one of its members.

use super::code::VReg;
use crate::support::{Arena, Id};

pub struct UnionFind {
    parents: Arena<VReg, VReg>,
}

impl UnionFind {
    pub fn new(values: usize) -> Self {
        Self {
            parents: (0..values).map(VReg::new).collect(),
        }
    }

    /// The representative of the value's set. Halves the path to it.
    pub fn find(&mut self, mut value: VReg) -> VReg {
        while self.parents[value] != value {
            self.parents[value] = self.parents[self.parents[value]];
            value = self.parents[value];
        }
        value
    }

    /// Joins the set of `value` to that of `into`, which keeps its representative.
    pub fn union(&mut self, value: VReg, into: VReg) {
        let root = self.find(value);
        self.parents[root] = self.find(into);
    }

    pub fn into_representatives(mut self) -> Arena<VReg, VReg> {
        for value in self.parents.ids() {
            self.parents[value] = self.find(value);
        }
        self.parents
    }
}
