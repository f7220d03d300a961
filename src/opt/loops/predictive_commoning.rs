//! Predictive commoning, as part of `versioning`: a load of the element that the previous iteration
//! stored becomes a variable. That takes the trip through memory off the loop's critical path.
//!
//! ```text
//! for (j = 1; j < n; j++) row[j] = f(row[j - 1]);
//!     =>   t = row[0]; for (j = 1; j < n; j++) row[j] = t = f(t);
//! ```
//!
//! It is sound when all that the loop writes in the load's class is the element one stride ahead of
//! the load, and no way round the loop avoids such a store. The first value is loaded in the guard,
//! after tests that make the load harmless.
//!
//! Weakness: it takes one load in a loop, and only over a distance of one iteration.

use super::guard::Guard;
use super::induction::{Induction, Stride};
use super::writes::Writes;
use crate::opt::duplicate::whole_slot;
use crate::opt::speculation;
use crate::ssa::{Block, Function, Op, Type, Value, Values};

/// A load, and the stores that write what it reads in the next iteration.
pub struct Recurrence {
    load: Value,
    stores: Vec<Value>,
}

impl Recurrence {
    /// The first among the loads of the given blocks.
    pub fn find(
        function: &Function,
        induction: &Induction,
        writes: &Writes,
        blocks: &[Block],
    ) -> Option<Self> {
        blocks
            .iter()
            .flat_map(|&block| &function[block].insts)
            .find_map(|&load| Self::of(function, induction, writes, load))
    }

    fn of(
        function: &Function,
        induction: &Induction,
        writes: &Writes,
        load: Value,
    ) -> Option<Self> {
        let Op::Load(access) = function[load].op else {
            return None;
        };
        let element = function[load].args[0];
        let &[base, _, count] = &function[element].args[..] else {
            return None;
        };
        let Stride::Constant(stride) = induction.stride(function, element)? else {
            return None;
        };
        let can_load_first = induction.is_invariant(base)
            && induction.is_invariant(count)
            && speculation::requirements(function, load).is_some();
        if stride == 0 || !can_load_first || writes.classes.contains(access.class) {
            return None;
        }
        let mut stores = Vec::new();
        for &(store, stored) in &writes.stores {
            if stored.class != access.class {
                continue;
            }
            let distance = function.distance(element, function[store].args[0]);
            if stored != access || distance.map(i64::from) != Some(stride) {
                return None;
            }
            stores.push(store);
        }
        always_stores(function, induction, &stores).then_some(Self { load, stores })
    }

    /// Passes the value from one iteration to the next in a slot, for mem2reg to promote.
    pub fn apply(&self, guard: &mut Guard, induction: &Induction) {
        let ty = guard.function[self.load].ty;
        let first = self.load_first(guard, induction);
        let slot = guard.function.add_slot(ty.bytes(guard.function.target));
        let access = whole_slot(ty);
        guard.emit(Op::Store(access), Type::None, &[slot, first]);

        let function = &mut *guard.function;
        let previous = function.create(Op::Load(access), ty, &[slot], 0);
        function[induction.lp.header].insts.insert(0, previous);
        // The load must stay an instruction, for the duplicator to find. This select is a copy.
        let always = function.int(1);
        function[self.load].op = Op::Select;
        function[self.load].args = Values::from_slice(&[always, previous, previous]);
        for &store in &self.stores {
            let block = induction.lp.forest.defined_in[store];
            let stored = function[store].args[1];
            function.append(block, Op::Store(access), Type::None, &[slot, stored], 0);
        }
    }

    /// Makes the first iteration's load in the guard.
    fn load_first(&self, guard: &mut Guard, induction: &Induction) -> Value {
        let load = guard.function[self.load].clone();
        let mut element = guard.function[load.args[0]].clone();
        element.args[1] = induction.emit_first(guard.function, guard.block, element.args[1]);
        let address = guard.emit(element.op, Type::Ptr, &element.args);
        let first = guard.function.create(load.op, load.ty, &[address], 0);
        let requirements = speculation::requirements(guard.function, first);
        for requirement in requirements.expect("the load has the same shape as before") {
            guard.meet(requirement);
        }
        guard.function[guard.block].insts.push(first);
        first
    }
}

/// Whether no path round the loop avoids the stores.
fn always_stores(function: &Function, induction: &Induction, stores: &[Value]) -> bool {
    let lp = induction.lp;
    let mut reached_without_store = vec![lp.header];
    for &block in lp.blocks() {
        let is_here = |&store: &Value| lp.forest.defined_in[store] == block;
        if !reached_without_store.contains(&block) || stores.iter().any(is_here) {
            continue;
        }
        if block == lp.latch() {
            return false;
        }
        reached_without_store.extend(function[block].exit.edges.iter().map(|edge| edge.to));
    }
    true
}
