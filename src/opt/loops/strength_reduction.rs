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
//! Indices wrap at 2^32. Where addresses do too, an element is linear wherever it lies. With wider
//! addresses the pass relies on this: two indices that are in bounds differ by exactly their
//! wrapped difference, read with its sign. So a walk starts from an *anchor*, an element that every
//! iteration accesses, and only the accesses after the anchor's join it.
//!
//! Weakness: the choice of which elements get pointers is greedy, and knows nothing of register
//! pressure.

use rustc_hash::FxHashMap;

use super::forest::{CanonicalLoop, LoopForest};
use super::induction::{Induction, Limit, Stride};
use crate::ssa::{Binary, Block, Condition, Function, Op, Type, Value};
use crate::support::Arena;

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
                .or_insert_with(|| reducer.reduce(function, access, &other_uses));
            if let Some((address, displacement)) = new_address {
                redirect(function, access, address, displacement);
            }
        }
        reducer.replace_test(function, &other_uses);
    }
    true
}

fn addresses_wrap_as_indices(function: &Function) -> bool {
    Type::word(function.target) == Type::I32
}

/// Each needs a register and a step.
fn max_pointers(function: &Function) -> usize {
    function.target.general_registers() / 2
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

/// What stands for the elements of a walk.
#[derive(Clone, Copy)]
struct Reduced {
    /// The moved base or the pointer, which leads to the anchor.
    address: Value,
    /// What the anchor adds to the walk's index.
    offset: i64,
}

/// An address that has become a loop variable.
struct Pointer {
    variable: Value,
    first: Value,
    stride: Stride,
}

struct Reducer<'a> {
    induction: Induction<'a>,
    reduced: FxHashMap<Walk, Reduced>,
    pointers: Vec<Pointer>,
}

impl Reducer<'_> {
    /// Gives a cheaper address for the element of an access, and the bytes from there to the
    /// element.
    fn reduce(
        &mut self,
        function: &mut Function,
        access: Value,
        other_uses: &Arena<Value, u32>,
    ) -> Option<(Value, i32)> {
        let lp = self.induction.lp;
        let element = function[access].args[0];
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
        // An index that is checked is computed anyway, and so is a loop variable. The code
        // generator folds a constant into the address only if the variable cannot be negative.
        let folds_offset = offset <= 0 || addresses_wrap_as_indices(function);
        let is_index_free = other_uses.get(function[element].args[1]) != Some(&0)
            || self.induction.variable(index).is_some() && folds_offset;
        if is_scalable && is_index_free {
            return None;
        }

        let walk = Walk { bytes, base, index };
        let mut variable = None;
        if is_scalable {
            variable = self.variable_like(function, index);
        }
        let reduced = match self.reduced.get(&walk) {
            Some(&reduced) => reduced,
            None => {
                let reduced = match variable {
                    Some(variable) => self.moved_base(function, access, walk, variable)?,
                    None => Reduced {
                        address: self.add_pointer(function, access)?,
                        offset,
                    },
                };
                *self.reduced.entry(walk).or_insert(reduced)
            }
        };
        // The offset of every byte of the element must fit an access.
        let steps = Type::I32.wrap(offset - reduced.offset);
        i32::try_from((steps.abs() + 1) * i64::from(bytes)).ok()?;
        let displacement = steps as i32 * bytes as i32;
        let Some(variable) = variable else {
            return Some((reduced.address, displacement));
        };
        let args = [reduced.address, variable, variable];
        let line = function[element].line;
        let address = function.create(Op::Element(bytes), Type::Derived, &args, line);
        let insts = &mut function[lp.forest.defined_in[element]].insts;
        let position = insts.iter().position(|&value| value == element)?;
        insts.insert(position, address);
        Some((address, displacement))
    }

    /// A loop variable that moves as the index does, and can stand for it.
    fn variable_like(&self, function: &Function, index: Value) -> Option<Value> {
        let stride = self.induction.stride(function, index)?;
        let params = &function[self.induction.lp.header].params;
        params.iter().copied().find(|&param| {
            let Some(variable) = self.induction.variable(param) else {
                return false;
            };
            // From there it goes less than 2^31 further, as the anchor's index does.
            let never_wraps = matches!(function.as_constant(variable.first), Some(0..))
                && matches!(stride, Stride::Constant(1..));
            function[param].ty == Type::I32
                && self.induction.stride(function, param) == Some(stride)
                && (never_wraps || addresses_wrap_as_indices(function))
        })
    }

    fn runs_every_iteration(&self, value: Value) -> bool {
        let lp = self.induction.lp;
        let block = lp.forest.defined_in.get(value);
        block.is_some_and(|&block| lp.runs_every_iteration(block))
    }

    fn can_anchor(&self, function: &Function, access: Value) -> bool {
        addresses_wrap_as_indices(function) || self.runs_every_iteration(access)
    }

    /// The base from which the variable alone is the index.
    fn moved_base(
        &self,
        function: &mut Function,
        access: Value,
        walk: Walk,
        variable: Value,
    ) -> Option<Reduced> {
        if !self.can_anchor(function, access) {
            return None;
        }
        // A base that needs no anchor leaves the constant out, so that other loops can share it.
        let mut index = walk.index;
        let mut offset = 0;
        if !addresses_wrap_as_indices(function) {
            index = function[function[access].args[0]].args[1];
            offset = function.split_sum(index).1;
        }
        let preheader = self.induction.lp.preheader();
        let first_index = self.induction.emit_first(function, preheader, index);
        let first_variable = self.induction.variable(variable)?.first;
        let gap = function.append_binary(preheader, Binary::Sub, first_index, first_variable);
        let gap = function.append_word(preheader, gap);
        let address = displace(function, preheader, walk.bytes, walk.base, gap);
        Some(Reduced { address, offset })
    }

    /// A new loop variable that is the address of the access's element, if that is sound and there
    /// is room for one.
    fn add_pointer(&mut self, function: &mut Function, access: Value) -> Option<Value> {
        let lp = self.induction.lp;
        let element = function[access].args[0];
        let stride = self.induction.stride(function, element)?;
        let is_worthwhile = matches!(function[element].op, Op::Element(_))
            && stride != Stride::Constant(0)
            && self.runs_every_iteration(element)
            && self.pointers.len() < max_pointers(function);
        if !is_worthwhile || !self.can_anchor(function, access) {
            return None;
        }
        let preheader = lp.preheader();
        let first = self.induction.emit_first(function, preheader, element);
        let step = match stride {
            Stride::Constant(step) => function.constant(Type::word(function.target), step),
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
        Some(variable)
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
        if !is_alone {
            return false;
        }
        let Some(pointer) = self.add_pointer(function, user) else {
            return false;
        };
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
        let stop = function.append_word(preheader, stop);
        let first = function.append_word(preheader, first);
        let iterations = function.append_binary(preheader, Binary::Sub, stop, first);
        let step = function.constant(Type::word(function.target), step);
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
