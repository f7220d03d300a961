//! The memory that one loop may write.

use super::forest::CanonicalLoop;
use crate::opt::context::Context;
use crate::ssa::{Access, Classes, Function, Op, Value};

/// Every load is compared with each listed store, so further stores count only by their class.
const MAX_STORES: usize = 24;

pub struct Writes {
    pub stores: Vec<(Value, Access)>,
    /// The classes that anything but `stores` may write.
    pub classes: Classes,
}

impl Writes {
    pub fn new(function: &Function, lp: CanonicalLoop, context: &Context) -> Self {
        let mut stores = Vec::new();
        let mut classes = Classes::NONE;
        for value in lp.insts(function) {
            match function[value].op {
                Op::Store(access) if stores.len() < MAX_STORES => stores.push((value, access)),
                op => classes |= context.summaries.effect_of(op).writes,
            }
        }
        Self { stores, classes }
    }

    /// Whether the loop may write any of these classes.
    pub fn touch(&self, classes: Classes) -> bool {
        let mut stores = self.stores.iter();
        self.classes.meets(classes) || stores.any(|(_, access)| classes.contains(access.class))
    }

    /// Whether, anywhere in the loop, the instruction gives the same value for the same arguments.
    pub fn preserve(&self, function: &Function, value: Value) -> bool {
        let Op::Load(access) = function[value].op else {
            return function[value].op.is_pure();
        };
        let loaded = (function[value].args[0], access);
        let overlaps = |&(store, stored): &(Value, Access)| {
            function.may_overlap(loaded, (function[store].args[0], stored))
        };
        !self.classes.contains(access.class) && !self.stores.iter().any(overlaps)
    }
}
