//! Disjoint sets of ids, each named by one of its members.

use crate::support::{Arena, Id};

pub struct UnionFind<I> {
    parents: Arena<I, I>,
}

impl<I: Id + PartialEq> UnionFind<I> {
    pub fn new(values: usize) -> Self {
        Self {
            parents: (0..values).map(I::new).collect(),
        }
    }

    /// The representative of the value's set. Halves the path to it.
    pub fn find(&mut self, mut value: I) -> I {
        while self.parents[value] != value {
            self.parents[value] = self.parents[self.parents[value]];
            value = self.parents[value];
        }
        value
    }

    /// Joins the set of `value` to that of `into`, which keeps its representative.
    pub fn union(&mut self, value: I, into: I) {
        let root = self.find(value);
        self.parents[root] = self.find(into);
    }

    pub fn into_representatives(mut self) -> Arena<I, I> {
        for value in self.parents.ids() {
            self.parents[value] = self.find(value);
        }
        self.parents
    }
}
