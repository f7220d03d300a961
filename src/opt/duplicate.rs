//! Copies blocks, for the passes that need two versions of some code.
//!
//! A copied value has two definitions, so its uses elsewhere must choose between them. `finish`
//! sends such values through slots: each definition stores, and each such use loads. That is
//! correct as it stands, and mem2reg then builds the parameters.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ssa::{Access, Block, Class, Function, Inst, Op, Type, Value, Width};
use crate::support::{Arena, recurse};

/// An access to a slot that the optimiser has made for one value.
pub fn whole_slot(ty: Type) -> Access {
    Access {
        offset: 0,
        width: Width::Whole(ty),
        class: Class::EXPOSED,
    }
}

struct CopiedValue {
    original: Value,
    copy: Value,
    /// The block of the copy.
    block: Block,
}

/// A *region* is a set of blocks that were copied together. It is entered only at its first block,
/// which names it.
#[derive(Default)]
pub struct Duplicator {
    copies: Vec<CopiedValue>,
    /// Each original as it was when it was copied.
    originals: FxHashMap<Value, Inst>,
    /// The region of each original block. Within one, the originals still dominate their uses.
    regions: FxHashMap<Block, Block>,
}

impl Duplicator {
    /// Gives a copy that leads where the block does.
    pub fn copy_block(&mut self, function: &mut Function, block: Block) -> Block {
        self.copy_region(function, &[block])[&block]
    }

    /// Copies a loop, whose blocks must be in reverse postorder, and gives each block's copy.
    pub fn copy_loop(
        &mut self,
        function: &mut Function,
        blocks: &[Block],
    ) -> FxHashMap<Block, Block> {
        let copies = self.copy_region(function, blocks);
        for block in blocks {
            for edge in &mut function[copies[block]].exit.edges {
                edge.to = *copies.get(&edge.to).unwrap_or(&edge.to);
            }
        }
        copies
    }

    /// Gives each block's copy, whose edges still lead to the originals.
    fn copy_region(
        &mut self,
        function: &mut Function,
        region: &[Block],
    ) -> FxHashMap<Block, Block> {
        let mut blocks = FxHashMap::default();
        let mut values = FxHashMap::<Value, Value>::default();
        for &original_block in region {
            let block = function.add_block_like(original_block);
            let mut data = function[original_block].clone();
            for value in data.params.iter_mut().chain(&mut data.insts) {
                let original = *value;
                let mut inst = function[original].clone();
                self.originals.insert(original, inst.clone());
                for used in &mut inst.args {
                    *used = *values.get(used).unwrap_or(used);
                }
                let copy = function.insts.push(inst);
                *value = copy;
                values.insert(original, copy);
                self.copies.push(CopiedValue {
                    original,
                    copy,
                    block,
                });
            }
            for used in data.exit.uses_mut() {
                *used = *values.get(used).unwrap_or(used);
            }
            function[block] = data;
            blocks.insert(original_block, block);
            self.regions.insert(original_block, region[0]);
        }
        blocks
    }

    /// Counts a new block as part of a region, so that the region's instructions may move there.
    pub fn adopt(&mut self, block: Block, region: Block) {
        self.regions.insert(block, region);
    }

    /// Restores SSA form, and tells whether anything was copied.
    pub fn finish(self, function: &mut Function) -> bool {
        if self.regions.is_empty() {
            return false;
        }
        let blocks: Vec<Block> = function.blocks.ids().collect();
        let mut repair = Repair {
            duplicator: &self,
            defined_in: function.defining_blocks(&blocks),
            function,
            slots: FxHashMap::default(),
            reloaded: FxHashMap::default(),
            reloads: Vec::new(),
        };
        for block in blocks {
            repair.rewrite_uses(block);
        }
        repair.store_definitions();
        true
    }
}

struct Repair<'a> {
    duplicator: &'a Duplicator,
    function: &'a mut Function,
    defined_in: Arena<Value, Block>,
    /// The slot of each original that needs one.
    slots: FxHashMap<Value, Value>,
    /// What stands for each original in the current block.
    reloaded: FxHashMap<Value, Value>,
    /// The instructions that make those, which go at the block's start.
    reloads: Vec<Value>,
}

impl Repair<'_> {
    fn rewrite_uses(&mut self, block: Block) {
        let mut data = std::mem::take(&mut self.function[block]);
        for &value in &data.insts {
            for position in 0..self.function[value].args.len() {
                let used = self.function[value].args[position];
                self.function[value].args[position] = self.value_in(block, used);
            }
        }
        for used in data.exit.uses_mut() {
            *used = self.value_in(block, *used);
        }
        data.insts.splice(0..0, self.reloads.drain(..));
        self.function[block] = data;
        self.reloaded.clear();
    }

    /// What stands for a value in a block.
    fn value_in(&mut self, block: Block, value: Value) -> Value {
        let Some(original) = self.duplicator.originals.get(&value) else {
            return value;
        };
        let regions = &self.duplicator.regions;
        if regions.get(&self.defined_in[value]) == regions.get(&block) {
            return value;
        }
        if let Some(&reloaded) = self.reloaded.get(&value) {
            return reloaded;
        }
        let mut inst = original.clone();
        if matches!(inst.op, Op::Compare(_) | Op::Field(_) | Op::Element(_)) {
            // These are computed again, since their users need to see what they are made of. Above
            // all, an unchecked address must not pass for a pointer that the program has held.
            for used in &mut inst.args {
                *used = recurse(|| self.value_in(block, *used));
            }
        } else {
            let slot = self.slots.entry(value);
            let slot = *slot
                .or_insert_with(|| self.function.add_slot(inst.ty.bytes(self.function.target)));
            inst.op = Op::Load(whole_slot(inst.ty));
            inst.args = smallvec::smallvec![slot];
        }
        let reloaded = self.function.insts.push(inst);
        self.reloads.push(reloaded);
        self.reloaded.insert(value, reloaded);
        reloaded
    }

    /// Stores each value that has a slot, and each of its copies, at the end of its block.
    fn store_definitions(&mut self) {
        let mut stored = FxHashSet::default();
        for copied in &self.duplicator.copies {
            let Some(&slot) = self.slots.get(&copied.original) else {
                continue;
            };
            if stored.insert(copied.original) {
                self.store(self.defined_in[copied.original], slot, copied.original);
            }
            self.store(copied.block, slot, copied.copy);
        }
    }

    fn store(&mut self, block: Block, slot: Value, value: Value) {
        let store = Op::Store(whole_slot(self.function[value].ty));
        self.function
            .append(block, store, Type::None, &[slot, value], 0);
    }
}
