//! A load of the element that the previous iteration stored, as in `row[j] = f(row[j - 1])`, becomes a loop variable.
//! That takes the round trip through memory off the path from one iteration to the next.

use super::Writes;
use super::guard::Guard;
use super::induction::{Induction, Stride};
use crate::opt::duplicate::whole;
use crate::opt::speculation;
use crate::ssa::*;

pub struct Carry {
    load: Value,
    /// All the loop's stores of that class. They are to one element, and every iteration runs one of them.
    stores: Vec<Value>,
}

impl Carry {
    /// Looks among the loads of the given blocks.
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
        let address = function[load].args[0];
        let &[base, _, count] = &function[address].args[..] else {
            return None;
        };
        let Stride::Constant(stride @ (..=-1 | 1..)) = induction.stride(function, address)? else {
            return None;
        };
        let stores: Vec<Value> = writes
            .stores
            .iter()
            .filter(|(_, how)| how.class == access.class)
            .map(|&(store, _)| store)
            .collect();
        let is_next = |&store: &Value| {
            function[store].op == Op::Store(access)
                && function.distance(address, function[store].args[0]) == Some(stride as i32)
        };
        let is_simple = induction.is_invariant(base)
            && induction.is_invariant(count)
            && speculation::requirements(function, load).is_some();
        let holds =
            is_simple && !writes.classes.contains(access.class) && stores.iter().all(is_next);
        (holds && always_stores(function, induction, &stores)).then_some(Self { load, stores })
    }

    /// Loads the first value in the guard, and leaves the others to a slot.
    pub fn apply(&self, guard: &mut Guard, induction: &Induction) {
        let Inst { op, ty, args, .. } = guard.function[self.load].clone();
        let Inst {
            op: element,
            args: mut parts,
            ..
        } = guard.function[args[0]].clone();
        parts[1] = induction.first(guard.function, guard.block, parts[1]);
        let address = guard.emit(element, Type::Ptr, &parts);
        let first = guard.function.create(op, ty, &[address], 0);
        let needed = speculation::requirements(guard.function, first)
            .expect("the load has the same shape as before");
        needed
            .into_iter()
            .for_each(|requirement| guard.meet(requirement));
        guard.function[guard.block].insts.push(first);

        let (slot, access) = (guard.function.add_slot(ty.bytes()), whole(ty));
        guard.emit(Op::Store(access), Type::None, &[slot, first]);
        let function = &mut *guard.function;
        let carried = function.create(Op::Load(access), ty, &[slot], 0);
        function[induction.view.header].insts.insert(0, carried);
        // The load stays an instruction, since code after the loop may use it.
        let always = function.int(1);
        function[self.load].op = Op::Select;
        function[self.load].args = Values::from_slice(&[always, carried, carried]);
        for &store in &self.stores {
            function.append(
                induction.view.nest.homes[store],
                Op::Store(access),
                Type::None,
                &[slot, function[store].args[1]],
                0,
            );
        }
    }
}

/// Whether no path round the loop avoids the stores.
fn always_stores(function: &Function, induction: &Induction, stores: &[Value]) -> bool {
    let view = induction.view;
    let mut avoiding = vec![view.header];
    for &block in view.blocks() {
        if avoiding.contains(&block) && stores.iter().all(|&store| view.nest.homes[store] != block)
        {
            if block == view.back.from {
                return false;
            }
            avoiding.extend(function[block].exit.edges.iter().map(|edge| edge.to));
        }
    }
    true
}
