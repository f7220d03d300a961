//! A function's blocks and instructions, and the edits that every pass needs.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Binary, Block, Condition, FrameBudget, Graph, Op, Positions, Slot, Type, Value};
use crate::support::{Arena, Id};
use crate::target::Target;

pub type Values = SmallVec<[Value; 4]>;

#[derive(Clone, Debug, Default)]
pub struct Function {
    pub name: String,
    pub target: Target,
    pub convention: Convention,
    /// Where the source defines it.
    pub line: u32,
    pub results: SmallVec<[Type; 4]>,
    pub insts: Arena<Value, Inst>,
    /// The first is the entry. Its parameters are the function's, and no edge leads to it.
    pub blocks: Arena<Block, BlockData>,
    /// The size of each slot, in bytes.
    pub slots: Arena<Slot, u32>,
    pub positions: Positions,
    pub frame: FrameBudget,
    /// Pointers that are never null, though no test shows it.
    pub not_null: FxHashSet<Value>,
    floating: FxHashMap<(Op, Type), Value>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Convention {
    /// Ours to choose, since we see every call.
    #[default]
    Internal,
    /// Other files call it by its name.
    C,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub ty: Type,
    pub args: Values,
    /// What a failure here reports, and what a debugger shows, by way of [`Positions::get`].
    pub line: u32,
}

#[derive(Clone, Debug, Default)]
pub struct BlockData {
    pub params: Values,
    pub insts: Vec<Value>,
    pub exit: Exit,
    /// Part of a slow path that runs only when a guard fails, such as the checked copy of a loop.
    pub fallback: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Exit {
    pub kind: ExitKind,
    pub args: Values,
    pub edges: SmallVec<[Edge; 2]>,
    pub line: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ExitKind {
    Jump,
    /// `(condition)`: the first edge if it is 1, the second if it is 0.
    Branch,
    /// `(index)`: the edge of that number, which exists.
    Switch,
    /// `(results...)`
    Return,
    #[default]
    Unreachable,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    pub to: Block,
    pub args: Values,
}

impl Edge {
    pub fn new(to: Block, args: &[Value]) -> Self {
        Self {
            to,
            args: Values::from_slice(args),
        }
    }
}

impl Exit {
    pub fn jump(edge: Edge, line: u32) -> Self {
        Self {
            kind: ExitKind::Jump,
            args: Values::new(),
            edges: smallvec![edge],
            line,
        }
    }

    pub fn branch(condition: Value, if_true: Edge, if_false: Edge, line: u32) -> Self {
        Self {
            kind: ExitKind::Branch,
            args: smallvec![condition],
            edges: smallvec![if_true, if_false],
            line,
        }
    }

    /// Its own arguments, then those on its edges.
    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.args
            .iter()
            .chain(self.edges.iter().flat_map(|edge| &edge.args))
            .copied()
    }

    pub fn uses_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.args
            .iter_mut()
            .chain(self.edges.iter_mut().flat_map(|edge| &mut edge.args))
    }
}

impl std::ops::Index<Value> for Function {
    type Output = Inst;

    #[inline]
    fn index(&self, value: Value) -> &Inst {
        &self.insts[value]
    }
}

impl std::ops::IndexMut<Value> for Function {
    #[inline]
    fn index_mut(&mut self, value: Value) -> &mut Inst {
        &mut self.insts[value]
    }
}

impl std::ops::Index<Block> for Function {
    type Output = BlockData;

    #[inline]
    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }
}

impl std::ops::IndexMut<Block> for Function {
    #[inline]
    fn index_mut(&mut self, block: Block) -> &mut BlockData {
        &mut self.blocks[block]
    }
}

impl Function {
    /// A function with an empty entry block.
    pub fn new(name: String, target: Target, convention: Convention, line: u32) -> Self {
        let mut function = Self {
            name,
            target,
            convention,
            line,
            ..Self::default()
        };
        function.add_block();
        function
    }

    pub fn entry(&self) -> Block {
        Block::new(0)
    }

    pub fn params(&self) -> &[Value] {
        &self[self.entry()].params
    }

    pub fn add_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    /// A new block that runs about as often as `like`.
    pub fn add_block_like(&mut self, like: Block) -> Block {
        self.blocks.push(BlockData {
            fallback: self[like].fallback,
            ..BlockData::default()
        })
    }

    pub fn add_param(&mut self, block: Block, ty: Type) -> Value {
        let param = self.create(Op::Parameter, ty, &[], 0);
        self[block].params.push(param);
        param
    }

    /// An instruction that stands in no block yet.
    #[inline]
    pub fn create(&mut self, op: Op, ty: Type, args: &[Value], line: u32) -> Value {
        self.insts.push(Inst {
            op,
            ty,
            args: Values::from_slice(args),
            line,
        })
    }

    #[inline]
    pub fn append(&mut self, block: Block, op: Op, ty: Type, args: &[Value], line: u32) -> Value {
        let value = self.create(op, ty, args, line);
        self[block].insts.push(value);
        value
    }

    pub fn append_binary(&mut self, block: Block, op: Binary, left: Value, right: Value) -> Value {
        self.append(
            block,
            Op::Binary(op),
            self[left].ty,
            &[left, right],
            self[block].exit.line,
        )
    }

    pub fn append_compare(
        &mut self,
        block: Block,
        condition: Condition,
        left: Value,
        right: Value,
    ) -> Value {
        self.append(
            block,
            Op::Compare(condition),
            Type::I32,
            &[left, right],
            self[block].exit.line,
        )
    }

    /// An `I32` as a [`Type::word`] with the same signed value.
    pub fn append_word(&mut self, block: Block, int: Value) -> Value {
        let word = Type::word(self.target);
        if word == Type::I32 {
            return int;
        }
        self.append(block, Op::Extend, word, &[int], self[block].exit.line)
    }

    /// The one value of a floating operation.
    pub fn floating(&mut self, op: Op, ty: Type) -> Value {
        let insts = &mut self.insts;
        *self.floating.entry((op, ty)).or_insert_with(|| {
            insts.push(Inst {
                op,
                ty,
                args: Values::new(),
                line: 0,
            })
        })
    }

    pub fn constant(&mut self, ty: Type, value: i64) -> Value {
        self.floating(Op::Constant(ty.wrap(value)), ty)
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.constant(Type::I32, value)
    }

    pub fn null(&mut self) -> Value {
        self.constant(Type::Ptr, 0)
    }

    /// The address of a new slot.
    pub fn add_slot(&mut self, bytes: u32) -> Value {
        let slot = self.slots.push(bytes);
        self.create(Op::SlotAddress(slot), Type::Ptr, &[], 0)
    }

    #[inline]
    pub fn as_constant(&self, value: Value) -> Option<i64> {
        match self[value].op {
            Op::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    #[inline]
    pub fn as_binary(&self, value: Value, op: Binary) -> Option<(Value, Value)> {
        let inst = &self[value];
        matches!(inst.op, Op::Binary(found) if found == op).then(|| (inst.args[0], inst.args[1]))
    }

    /// `value` as `x op constant`.
    #[inline]
    pub fn with_constant(&self, value: Value, op: Binary) -> Option<(Value, i64)> {
        let (left, right) = self.as_binary(value, op)?;
        Some((left, self.as_constant(right)?))
    }

    /// `value` as `x + constant`. The constant is 0 if it is no such sum.
    pub fn split_sum(&self, value: Value) -> (Value, i64) {
        self.with_constant(value, Binary::Add).unwrap_or((value, 0))
    }

    #[inline]
    pub fn as_compare(&self, value: Value) -> Option<(Condition, Value, Value)> {
        match &self[value] {
            Inst {
                op: Op::Compare(condition),
                args,
                ..
            } => Some((*condition, args[0], args[1])),
            _ => None,
        }
    }

    /// The comparison that a block branches on.
    pub fn branch_test(&self, block: Block) -> Option<(Condition, Value, Value)> {
        let exit = &self[block].exit;
        if exit.kind != ExitKind::Branch {
            return None;
        }
        self.as_compare(exit.args[0])
    }

    /// Whether the instruction must run even if its value is unused.
    pub fn has_effect(&self, value: Value) -> bool {
        match self[value].op {
            Op::Store(_) | Op::Zero(_) | Op::Copy(_) | Op::Check(_) | Op::Call(_) => true,
            // A large allocation may fail for its size. A small one fails only if others fill the
            // heap.
            Op::Allocate(allocation) => match self.as_constant(self[value].args[0]) {
                Some(count) => allocation.modest_bytes(count).is_none(),
                None => true,
            },
            _ => false,
        }
    }

    /// Whether the instruction is pure, and harmless wherever its arguments are available.
    pub fn is_speculatable(&self, value: Value) -> bool {
        match self[value].op {
            Op::Length | Op::Downcast(_) | Op::ShortQuotient | Op::ShortRemainder => false,
            Op::Binary(op) if op.divides() => self
                .as_constant(self[value].args[1])
                .is_some_and(|by| by != 0 && by != -1),
            op => op.is_pure(),
        }
    }

    /// Makes `old` stand for `new`. The pass must end with [`Self::resolve_aliases`], unless it
    /// resolves all uses itself.
    pub fn replace(&mut self, old: Value, new: Value) {
        debug_assert_ne!(old, self.resolve(new));
        self[old].op = Op::Alias;
        self[old].args = smallvec![new];
    }

    #[inline]
    pub fn resolve(&mut self, value: Value) -> Value {
        let mut last = value;
        while matches!(self[last].op, Op::Alias) {
            last = self[last].args[0];
        }
        // Path compression keeps long chains of aliases cheap.
        let mut link = value;
        while link != last {
            link = std::mem::replace(&mut self[link].args[0], last);
        }
        last
    }

    #[inline]
    fn is_alias(&self, value: Value) -> bool {
        matches!(self[value].op, Op::Alias)
    }

    #[inline]
    pub fn resolve_args(&mut self, value: Value) {
        if !self[value].args.iter().any(|&used| self.is_alias(used)) {
            return;
        }
        for position in 0..self[value].args.len() {
            self[value].args[position] = self.resolve(self[value].args[position]);
        }
    }

    pub fn resolve_exit(&mut self, block: Block) {
        if !self[block].exit.uses().any(|used| self.is_alias(used)) {
            return;
        }
        let mut exit = std::mem::take(&mut self[block].exit);
        for used in exit.uses_mut() {
            *used = self.resolve(*used);
        }
        self[block].exit = exit;
    }

    /// Rewrites every use of an alias, and takes aliases out of the blocks. Edges lose their
    /// arguments for aliased parameters.
    pub fn resolve_aliases(&mut self) {
        self.drop_aliased_params();
        for block in self.blocks.ids() {
            let mut insts = std::mem::take(&mut self[block].insts);
            insts.retain(|&value| !self.is_alias(value));
            for &value in &insts {
                self.resolve_args(value);
            }
            self[block].insts = insts;
            self.resolve_exit(block);
        }
    }

    pub fn drop_aliased_params(&mut self) {
        self.retain_params(|function, param| !function.is_alias(param));
    }

    /// Removes the parameters that `keep` refuses, with their arguments. The entry block keeps all
    /// of its own.
    pub fn retain_params(&mut self, keep: impl Fn(&Self, Value) -> bool) {
        let mut loses = Arena::filled(self.blocks.len(), false);
        for block in self.blocks.ids().skip(1) {
            loses[block] = self[block].params.iter().any(|&param| !keep(self, param));
        }
        if !loses.items().contains(&true) {
            return;
        }
        for block in self.blocks.ids() {
            if self[block].exit.edges.iter().any(|edge| loses[edge.to]) {
                let mut edges = std::mem::take(&mut self[block].exit.edges);
                for edge in edges.iter_mut().filter(|edge| loses[edge.to]) {
                    let pairs = self[edge.to].params.iter().zip(&edge.args);
                    let kept = pairs.filter(|&(&param, _)| keep(self, param));
                    edge.args = kept.map(|(_, &argument)| argument).collect();
                }
                self[block].exit.edges = edges;
            }
        }
        for block in self.blocks.ids().filter(|&block| loses[block]) {
            self[block].params = self[block]
                .params
                .iter()
                .copied()
                .filter(|&param| keep(self, param))
                .collect();
        }
    }

    /// Puts a new empty block on an edge.
    pub fn split_edge(&mut self, from: Block, edge: usize) -> Block {
        let to = self[from].exit.edges[edge].to;
        let middle = self.add_block_like(if self[to].fallback { to } else { from });
        let old = std::mem::replace(&mut self[from].exit.edges[edge], Edge::new(middle, &[]));
        self[middle].exit = Exit::jump(old, self[from].exit.line);
        middle
    }

    /// Everything that a block's instructions and exit use.
    pub fn uses_in(&self, block: Block) -> impl Iterator<Item = Value> {
        self[block]
            .insts
            .iter()
            .flat_map(|&value| self[value].args.iter().copied())
            .chain(self[block].exit.uses())
    }

    pub fn use_counts(&self, blocks: &[Block]) -> Arena<Value, u32> {
        let mut counts = Arena::filled(self.insts.len(), 0);
        for &block in blocks {
            for used in self.uses_in(block) {
                counts[used] += 1;
            }
        }
        counts
    }

    /// Whether a block does nothing but compute its own exit's condition. `uses` are the
    /// [`Self::use_counts`].
    pub fn only_tests(&self, block: Block, uses: &Arena<Value, u32>) -> bool {
        let BlockData {
            params,
            insts,
            exit,
            ..
        } = &self[block];
        params.is_empty()
            && insts
                .iter()
                .all(|&inst| exit.args[..] == [inst] && uses.get(inst) == Some(&1))
    }

    /// The block that defines each value. Floating values count as the entry's.
    pub fn defining_blocks(&self, blocks: &[Block]) -> Arena<Value, Block> {
        let mut defining = Arena::filled(self.insts.len(), self.entry());
        for &block in blocks {
            for &value in self[block].params.iter().chain(&self[block].insts) {
                defining[value] = block;
            }
        }
        defining
    }

    /// Empties the blocks that cannot be reached.
    pub fn drop_unreachable(&mut self, graph: &Graph) {
        for block in self.blocks.ids().filter(|&block| !graph.reaches(block)) {
            let data = &mut self[block];
            // Most were emptied by an earlier pass.
            if !data.insts.is_empty()
                || !data.params.is_empty()
                || data.exit.kind != ExitKind::Unreachable
            {
                *data = BlockData::default();
            }
        }
    }

    /// Every instruction that stands in a block, reachable or not.
    pub fn all_insts(&self) -> impl Iterator<Item = Value> {
        self.blocks
            .items()
            .iter()
            .flat_map(|block| block.insts.iter().copied())
    }
}
