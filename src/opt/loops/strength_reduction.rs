//! Strength reduction of addresses in innermost loops, and linear-function test replacement (Allen,
//! Cocke and Kennedy, 1981).
//!
//! An element whose address is linear in the iteration costs no arithmetic. If the addressing mode
//! can scale it, the invariant part of its index joins the base. Otherwise its address becomes a
//! loop variable. If the counter then only counts, such a pointer takes over the loop's test.
//!
//! ```text
//! for (i = 0; i < n; i++) row[k + i] = 0;   =>   base = row + k;  ...  base[i] = 0;
//! for (i = 0; i < n; i++) a[i].x = 0;       =>   for (p = a; p != a + n; p++) p->x = 0;
//! ```
//!
//! The new addresses may lie outside their arrays, so they are `Derived` and may not live across a
//! safepoint. Hence only loops without safepoints are changed, and only the loop's own loads and
//! stores get the new addresses: any other user of an element keeps the original.
//!
//! Weakness: the choice of which elements get pointers is greedy, and knows nothing of register
//! pressure.

use rustc_hash::FxHashMap;

use super::forest::{CanonicalLoop, LoopForest};
use super::induction::{Induction, Limit, Stride};
use crate::ssa::{Binary, Block, Condition, Function, Op, Type, Value};
use crate::support::Arena;

/// Each needs a register and a step.
const MAX_POINTERS: usize = 3;
/// In instructions. Each element costs a search of its block, and so long a loop gains nothing.
const MAX_LOOP_SIZE: usize = 2000;

pub fn run(function: &mut Function) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let other_uses = uses_other_than_as_index(function, &forest.cfg.order);
    for id in forest.hot_loops(function) {
        let lp = forest.get(id);
        if lp.has(function, Op::is_safepoint) || lp.insts(function).count() > MAX_LOOP_SIZE {
            continue;
        }
        let mut reducer = Reducer {
            induction: Induction::new(function, lp),
            reduced: FxHashMap::default(),
            pointers: Vec::new(),
        };
        let mut new_addresses = FxHashMap::default();
        for access in accesses(function, lp) {
            let element = function[access].args[0];
            let new_address = *new_addresses
                .entry(element)
                .or_insert_with(|| reducer.reduce(function, element, &other_uses));
            if let Some((address, displacement)) = new_address {
                redirect(function, access, address, displacement);
            }
        }
        reducer.replace_test(function, &other_uses);
    }
    true
}

fn uses_other_than_as_index(function: &Function, blocks: &[Block]) -> Arena<Value, u32> {
    let mut uses = function.use_counts(blocks);
    for &block in blocks {
        for &value in &function[block].insts {
            if let Op::Element(_) = function[value].op {
                uses[function[value].args[1]] -= 1;
            }
        }
    }
    uses
}

/// The loop's loads and stores.
fn accesses(function: &Function, lp: CanonicalLoop) -> Vec<Value> {
    lp.insts(function)
        .filter(|&value| matches!(function[value].op, Op::Load(_) | Op::Store(_)))
        .collect()
}

/// Makes a load or a store use another address, which is `displacement` bytes before its old one.
fn redirect(function: &mut Function, access: Value, address: Value, displacement: i32) {
    let inst = &mut function[access];
    inst.args[0] = address;
    if let Op::Load(access) | Op::Store(access) = &mut inst.op {
        access.offset = access.offset.wrapping_add(displacement);
    }
}

fn displace(
    function: &mut Function,
    block: Block,
    bytes: u32,
    address: Value,
    steps: Value,
) -> Value {
    let line = function[block].exit.line;
    function.append(
        block,
        Op::Displace(bytes),
        Type::Derived,
        &[address, steps],
        line,
    )
}

/// The way of one index through one array. Elements whose indices differ by a constant share it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Walk {
    bytes: u32,
    base: Value,
    index: Value,
}

/// An address that has become a loop variable.
struct Pointer {
    variable: Value,
    first: Value,
    stride: Stride,
}

struct Reducer<'a> {
    induction: Induction<'a>,
    /// The moved base or the pointer of each walk.
    reduced: FxHashMap<Walk, Value>,
    pointers: Vec<Pointer>,
}

impl Reducer<'_> {
    /// Gives a cheaper address for an element, and the bytes from there to the element.
    fn reduce(
        &mut self,
        function: &mut Function,
        element: Value,
        other_uses: &Arena<Value, u32>,
    ) -> Option<(Value, i32)> {
        let lp = self.induction.lp;
        let Op::Element(bytes) = function[element].op else {
            return None;
        };
        let stride = self.induction.stride(function, element)?;
        if stride == Stride::Constant(0) {
            return None;
        }
        let base = function[element].args[0];
        let (index, offset) = function.split_sum(function[element].args[1]);
        let is_scalable = matches!(bytes, 1 | 2 | 4 | 8) && lp.is_outside(base);
        // An index that is checked is computed anyway, and so is a loop variable.
        let is_index_free = other_uses.get(function[element].args[1]) != Some(&0)
            || self.induction.variable(index).is_some();
        if is_scalable && is_index_free {
            return None;
        }

        let walk = Walk { bytes, base, index };
        let block = lp.forest.defined_in[element];
        let address = if is_scalable && let Some(variable) = self.variable_like(function, index) {
            let moved = self.moved_base(function, walk, variable)?;
            let args = [moved, variable, variable];
            let address = function.create(
                Op::Element(bytes),
                Type::Derived,
                &args,
                function[element].line,
            );
            let position = function[block]
                .insts
                .iter()
                .position(|&value| value == element)?;
            function[block].insts.insert(position, address);
            address
        } else if let Some(&pointer) = self.reduced.get(&walk) {
            pointer
        } else if lp.runs_every_iteration(block) && self.pointers.len() < MAX_POINTERS {
            self.add_pointer(function, walk, element, stride)
        } else {
            return None;
        };
        Some((address, (offset as i32).wrapping_mul(bytes as i32)))
    }

    /// A loop variable that moves as the index does.
    fn variable_like(&self, function: &Function, index: Value) -> Option<Value> {
        let stride = self.induction.stride(function, index)?;
        let params = &function[self.induction.lp.header].params;
        params.iter().copied().find(|&param| {
            function[param].ty == Type::I32
                && self.induction.variable(param).is_some()
                && self.induction.stride(function, param) == Some(stride)
        })
    }

    /// The base from which the variable alone is the index.
    fn moved_base(
        &mut self,
        function: &mut Function,
        walk: Walk,
        variable: Value,
    ) -> Option<Value> {
        if let Some(&moved) = self.reduced.get(&walk) {
            return Some(moved);
        }
        let preheader = self.induction.lp.preheader();
        let first_index = self.induction.emit_first(function, preheader, walk.index);
        let first_variable = self.induction.variable(variable)?.first;
        let gap = function.append_binary(preheader, Binary::Sub, first_index, first_variable);
        let moved = displace(function, preheader, walk.bytes, walk.base, gap);
        self.reduced.insert(walk, moved);
        Some(moved)
    }

    /// A new loop variable that follows the walk, of which `element` is one.
    fn add_pointer(
        &mut self,
        function: &mut Function,
        walk: Walk,
        element: Value,
        stride: Stride,
    ) -> Value {
        let lp = self.induction.lp;
        let preheader = lp.preheader();
        let base = self.induction.emit_first(function, preheader, walk.base);
        let index = self.induction.emit_first(function, preheader, walk.index);
        let first = displace(function, preheader, walk.bytes, base, index);
        let step = match stride {
            Stride::Constant(step) => function.int(step),
            _ => self.induction.emit_stride(function, preheader, element),
        };
        let variable = function.add_param(lp.header, Type::Derived);
        let next = displace(function, lp.back.from, 1, variable, step);
        function[lp.entry].args.push(first);
        function[lp.back].args.push(next);
        self.pointers.push(Pointer {
            variable,
            first,
            stride,
        });
        self.reduced.insert(walk, variable);
        variable
    }

    /// The loop's limit, if a pointer can take over its test and the counter then dies.
    ///
    /// With one way out and no checks, every iteration makes its accesses. So a pointer stays in
    /// its array to the end, and cannot wrap round and meet its last value early.
    fn replaceable_limit(
        &self,
        function: &Function,
        other_uses: &Arena<Value, u32>,
    ) -> Option<Limit> {
        let lp = self.induction.lp;
        let limit = self.induction.limit(function)?;
        // The counter's two uses are its step and its test.
        let only_counts = (limit.condition, limit.stride) == (Condition::Less, Stride::Constant(1))
            && self.induction.variable(limit.counter).is_some()
            && function[limit.counter].ty == Type::I32
            && other_uses.get(limit.counter) == Some(&2)
            && other_uses.get(limit.test) == Some(&1);
        let has_one_exit = function[lp.header].exit.args[..] == [limit.test]
            && lp.exit_count(function) == 1
            && !lp.has(function, |op| matches!(op, Op::Check(_)));
        (only_counts && has_one_exit).then_some(limit)
    }

    /// If just one element still needs the counter, a pointer in place of it and its base frees a
    /// register. Tells whether the accesses now do without the counter.
    fn release_counter(&mut self, function: &mut Function, counter: Value) -> bool {
        let lp = self.induction.lp;
        let mut users = accesses(function, lp);
        users.retain(|&access| function[function[access].args[0]].args.contains(&counter));
        let Some(&user) = users.first() else {
            return true;
        };
        let element = function[user].args[0];
        let is_alone = users
            .iter()
            .all(|&other| function[other].args[0] == element);
        let runs_every_iteration = lp
            .forest
            .defined_in
            .get(element)
            .is_some_and(|&block| lp.runs_every_iteration(block));
        if !is_alone || !runs_every_iteration || self.pointers.len() == MAX_POINTERS {
            return false;
        }
        let (Op::Element(bytes), Some(stride)) = (
            function[element].op,
            self.induction.stride(function, element),
        ) else {
            return false;
        };
        if stride == Stride::Constant(0) {
            return false;
        }
        let walk = Walk {
            bytes,
            base: function[element].args[0],
            index: function[element].args[1],
        };
        let pointer = self.add_pointer(function, walk, element, stride);
        for access in users {
            redirect(function, access, pointer, 0);
        }
        true
    }

    fn replace_test(&mut self, function: &mut Function, other_uses: &Arena<Value, u32>) {
        let Some(limit) = self.replaceable_limit(function, other_uses) else {
            return;
        };
        if self.pointers.is_empty() || !self.release_counter(function, limit.counter) {
            return;
        }
        let constant_step = self
            .pointers
            .iter()
            .find_map(|pointer| match pointer.stride {
                Stride::Constant(step) => Some((pointer, step)),
                _ => None,
            });
        let Some((pointer, step)) = constant_step else {
            return;
        };
        let lp = self.induction.lp;
        let preheader = lp.preheader();

        // end = first pointer + step * (max(first, bound) - first)
        let first = self
            .induction
            .emit_first(function, preheader, limit.counter);
        let runs = function.append_compare(preheader, Condition::Less, first, limit.bound);
        let stop = function.append(
            preheader,
            Op::Select,
            Type::I32,
            &[runs, limit.bound, first],
            0,
        );
        let iterations = function.append_binary(preheader, Binary::Sub, stop, first);
        let step = function.int(step);
        let bytes = function.append_binary(preheader, Binary::Mul, iterations, step);
        let end = displace(function, preheader, 1, pointer.first, bytes);

        let stays_if_true = lp.staying_edge(function, lp.header) == Some(0);
        let condition = if stays_if_true {
            Condition::NotEqual
        } else {
            Condition::Equal
        };
        let test = function.append_compare(lp.header, condition, pointer.variable, end);
        function[lp.header].exit.args[0] = test;
    }
}
