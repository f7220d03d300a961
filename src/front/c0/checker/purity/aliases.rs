//! Follows a pointer that a function stores through one variable and loads through another.
//!
//! ```text
//! int** a = alloc(int*);  int** b = a;  *a = p;  **b = 1;
//! ```
//!
//! Pointers that may lead to the same memory are of one *region*, as in Steensgaard's analysis. A
//! load sees the stores to its region and its kind of [`Cell`] that come before it in the text, or
//! are in a loop with it. Regions are known only at a function's end, so the accesses wait until
//! then.

use rustc_hash::FxHashMap;

use super::{Graph, Node};
use crate::support::{Arena, Id, id};
use crate::tree::TypeId;

id!(Region, "region");

/// A union-find forest.
#[derive(Default)]
pub(super) struct Regions {
    parents: Arena<Region, Region>,
}

impl Regions {
    pub fn add(&mut self) -> Region {
        self.parents.push(Region::new(self.parents.len()))
    }

    pub fn unite(&mut self, first: Region, second: Region) {
        let (first, second) = (self.find(first), self.find(second));
        self.parents[first.max(second)] = first.min(second);
    }

    fn find(&mut self, mut region: Region) -> Region {
        while self.parents[region] != region {
            self.parents[region] = self.parents[self.parents[region]];
            region = self.parents[region];
        }
        region
    }
}

/// Places of different kinds never overlap, since C0 has no unions and no `&` for data.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Cell {
    /// A struct's type, and a position in it.
    Field(TypeId, u32),
    /// What a pointer points to, or an element of an array, of this type.
    Whole(TypeId),
    /// What a callee may load: every store is also one to this.
    Any,
}

pub(super) struct Access {
    pub is_store: bool,
    pub region: Region,
    pub cell: Cell,
    /// The memory that the stored or loaded pointer leads to.
    pub memory: Node,
    pub outermost_loop: Option<u32>,
}

/// Adds the flows from the stores to the loads of one function. Its accesses are in the order of
/// the text.
pub(super) fn connect(graph: &mut Graph, accesses: Vec<Access>) {
    let mut contents: FxHashMap<(Region, Cell), (Node, Option<u32>)> = FxHashMap::default();
    for access in accesses {
        let key = (graph.regions.find(access.region), access.cell);
        // All the accesses in a loop share a node, so that a store reaches the loads of later
        // turns.
        let node = match contents.get(&key) {
            Some(&(node, latest)) if latest.is_some() && latest == access.outermost_loop => node,
            earlier => {
                let node = graph.node();
                if let Some(&(earlier, _)) = earlier {
                    graph.flow(earlier, node);
                }
                node
            }
        };
        contents.insert(key, (node, access.outermost_loop));
        if access.is_store {
            graph.flow(access.memory, node);
        } else {
            graph.flow(node, access.memory);
        }
    }
}
