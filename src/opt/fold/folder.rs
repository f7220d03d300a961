//! Builds a block's instructions anew, folding each and sharing those that are already computed.
//!
//! The sharing is dominator-based value numbering (Briggs, Cooper and Simpson, 1997). A pure
//! instruction may stand for an equal one that it dominates, since it has then always run.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ssa::{Binary, Block, Cfg, Condition, Function, Op, Type, Value};

/// How many new instructions may be folded for each one of the function. Rules call each other
/// along chains of any length, so without a bound the stack would overflow and the time be
/// quadratic.
const MAX_FOLDS: u32 = 64;

/// A computation. One with fewer than three arguments repeats some.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key(Op, [Value; 3]);

impl Key {
    /// Operands that may be exchanged are put in one order.
    fn new(op: Op, args: &[Value]) -> Self {
        let first = args[0];
        let second = *args.get(1).unwrap_or(&first);
        match op {
            Op::Binary(binary) if binary.commutes() && first > second => {
                Self(op, [second, first, first])
            }
            Op::Compare(condition) if first > second => {
                Self(Op::Compare(condition.swapped()), [second, first, first])
            }
            _ => Self(op, [first, second, args[args.len() - 1]]),
        }
    }
}

/// Blocks must be given to it in preorder of the dominator tree.
pub struct Folder<'a> {
    pub function: &'a mut Function,
    cfg: &'a Cfg,
    /// What each computation gives in the blocks that the named block dominates.
    available: FxHashMap<Key, (Value, Block)>,
    /// The values that hide pointers, since the last safepoint of this block. To share one from
    /// further back could keep it alive across a collection.
    since_safepoint: FxHashMap<Key, Value>,
    /// The parameters of the loop headers so far.
    pub(super) loop_variables: FxHashSet<Value>,
    block: Block,
    /// The block's instructions so far.
    pub insts: Vec<Value>,
    line: u32,
    folds_left: u32,
}

impl<'a> Folder<'a> {
    pub fn new(function: &'a mut Function, cfg: &'a Cfg) -> Self {
        let blocks = cfg.order.iter();
        let size = blocks.map(|&block| function[block].insts.len()).sum();
        Self {
            block: function.entry(),
            function,
            cfg,
            available: FxHashMap::with_capacity_and_hasher(size, Default::default()),
            since_safepoint: FxHashMap::default(),
            loop_variables: FxHashSet::default(),
            insts: Vec::new(),
            line: 0,
            folds_left: 0,
        }
    }

    pub fn start_block(&mut self, block: Block) {
        self.block = block;
        self.since_safepoint.clear();
        if self.cfg.is_header(block) {
            self.loop_variables.extend(&self.function[block].params);
        }
    }

    /// Adds an instruction of the function to the block, or makes it an alias of a simpler value.
    pub fn add(&mut self, value: Value) {
        self.line = self.function[value].line;
        self.folds_left = MAX_FOLDS;
        if self.function[value].op.is_safepoint() {
            self.since_safepoint.clear();
        }
        self.simplify(value);
    }

    /// Gives what the instruction comes to, and keeps it only if that is itself.
    fn simplify(&mut self, value: Value) -> Value {
        let mut simpler = self.fold(value);
        if simpler.is_none() {
            simpler = self.number(value);
        }
        match simpler {
            Some(simpler) => self.function.replace(value, simpler),
            None => self.insts.push(value),
        }
        simpler.unwrap_or(value)
    }

    /// The rules for each operation. They are in the other files of this folder.
    fn fold(&mut self, value: Value) -> Option<Value> {
        let inst = &self.function[value];
        let ty = inst.ty;
        let arg = |position: usize| inst.args[position];
        match inst.op {
            Op::Load(_) | Op::Store(_) => {
                self.absorb_field(value);
                None
            }
            _ if ty == Type::Vector => None,
            Op::Binary(op) => self.fold_binary(op, ty, arg(0), arg(1)),
            Op::Compare(condition) => self.fold_compare(condition, arg(0), arg(1)),
            Op::Float(op) => self.fold_float(op, value),
            Op::Select => self.fold_select(ty, arg(0), arg(1), arg(2)),
            op @ (Op::Extend | Op::ExtendUnsigned) => self.fold_extend(op, arg(0)),
            Op::Truncate if ty == Type::Ptr => self.fold_truncate_to_pointer(arg(0)),
            Op::Truncate => self.fold_truncate(arg(0)),
            Op::Field(offset) => self.fold_field(ty, arg(0), offset),
            Op::Element(bytes) => self.fold_element(ty, bytes, arg(0), arg(1), arg(2)),
            Op::Length => self.fold_length(arg(0)),
            _ => None,
        }
    }

    /// Gives an earlier value that is the same computation, or else remembers this one.
    fn number(&mut self, value: Value) -> Option<Value> {
        let inst = &self.function[value];
        if !inst.op.is_pure() {
            return None;
        }
        let key = Key::new(inst.op, &inst.args);
        let first = if inst.ty.hides_pointers() {
            *self.since_safepoint.entry(key).or_insert(value)
        } else {
            let entry = self.available.entry(key).or_insert((value, self.block));
            if !self.cfg.dominates(entry.1, self.block) {
                // The walk has left that block's subtree for good.
                *entry = (value, self.block);
            }
            entry.0
        };
        (first != value).then_some(first)
    }

    /// Records the value of a condition from here on, and of its opposite if it is a comparison.
    pub fn assume(&mut self, condition: Value, truth: bool) {
        self.record(self.key_of_condition(condition), truth);
        if let Some((test, left, right)) = self.function.as_compare(condition) {
            let opposite = Key::new(Op::Compare(test.negated()), &[left, right]);
            self.record(opposite, !truth);
        }
    }

    fn record(&mut self, key: Key, truth: bool) {
        let truth = self.function.int(truth.into());
        self.available.insert(key, (truth, self.block));
    }

    /// A condition that is no comparison has a key of its own, which no instruction can have.
    fn key_of_condition(&self, condition: Value) -> Key {
        match self.function.as_compare(condition) {
            Some((test, left, right)) => Key::new(Op::Compare(test), &[left, right]),
            None => Key::new(Op::Alias, &[condition]),
        }
    }

    /// The value of a condition here, if it is known.
    pub fn truth(&self, condition: Value) -> Option<bool> {
        if let Some(constant) = self.as_constant(condition) {
            return Some(constant != 0);
        }
        let value = self.look_up(self.key_of_condition(condition))?;
        Some(self.as_constant(value)? != 0)
    }

    /// Whether a test on the way here has shown that `x & mask` is 0.
    pub(super) fn has_clear_bits(&mut self, x: Value, mask: i64) -> bool {
        let [mask, zero] =
            [mask, 0].map(|constant| self.function.constant(self.function[x].ty, constant));
        let Some(bits) = self.look_up(Key::new(Op::Binary(Binary::And), &[x, mask])) else {
            return false;
        };
        let is_zero = self.look_up(Key::new(Op::Compare(Condition::Equal), &[bits, zero]));
        is_zero.is_some_and(|truth| self.as_constant(truth) == Some(1))
    }

    fn look_up(&self, key: Key) -> Option<Value> {
        let &(value, since) = self.available.get(&key)?;
        self.cfg.dominates(since, self.block).then_some(value)
    }

    pub(super) fn as_constant(&self, value: Value) -> Option<i64> {
        self.function.as_constant(value)
    }

    /// A new pure instruction, simplified in its turn.
    pub(super) fn make(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        if self.folds_left == 0 {
            return self.make_unfolded(op, ty, args);
        }
        self.folds_left -= 1;
        let value = self.function.create(op, ty, args, self.line);
        self.simplify(value)
    }

    pub(super) fn make_unfolded(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let value = self.function.create(op, ty, args, self.line);
        self.insts.push(value);
        value
    }

    pub(super) fn boolean(&mut self, truth: bool) -> Value {
        self.function.int(truth.into())
    }

    pub(super) fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        self.make(Op::Binary(op), self.function[left].ty, &[left, right])
    }

    pub(super) fn binary_with(&mut self, op: Binary, left: Value, right: i64) -> Value {
        let ty = self.function[left].ty;
        let right_type = if op.shifts() { Type::I32 } else { ty };
        let right = self.function.constant(right_type, right);
        self.binary(op, left, right)
    }

    pub(super) fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Value {
        self.make(Op::Compare(condition), Type::I32, &[left, right])
    }

    pub(super) fn compare_with(&mut self, condition: Condition, left: Value, right: i64) -> Value {
        let right = self.function.constant(self.function[left].ty, right);
        self.compare(condition, left, right)
    }

    /// The opposite of a value that is 0 or 1.
    pub(super) fn not(&mut self, boolean: Value) -> Value {
        match self.function.as_compare(boolean) {
            Some((condition, left, right)) => self.compare(condition.negated(), left, right),
            None => self.binary_with(Binary::Xor, boolean, 1),
        }
    }
}
