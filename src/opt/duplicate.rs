//! Copying blocks, for the passes that need two versions of some code.
//!
//! A copied value has two definitions, so its uses elsewhere must choose between them. `finish` sends such values
//! through slots, and leaves the choosing to `promote`, which has to run next.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ssa::*;
use crate::support::{Arena, recurse};

#[derive(Default)]
pub struct Duplicator {
    /// An original, and one of its copies with the copy's block.
    copies: Vec<(Value, Value, Block)>,
    /// Each original as it was when it was copied.
    originals: FxHashMap<Value, Inst>,
    /// Within one region the originals still dominate their uses. It is named by its first block.
    regions: FxHashMap<Block, Block>,
}

impl Duplicator {
    /// Copies a region that is entered only at its first block, and gives the copy of that block. The blocks must be
    /// in reverse postorder. With `closed`, edges back to the first block lead to its copy.
    pub fn copy(&mut self, function: &mut Function, region: &[Block], closed: bool) -> Block {
        let blocks: FxHashMap<Block, Block> = region
            .iter()
            .map(|&block| (block, function.add_block_like(block)))
            .collect();
        let mut values = FxHashMap::<Value, Value>::default();
        for &block in region {
            let (copy, mut data) = (blocks[&block], function[block].clone());
            for value in data.params.iter_mut().chain(&mut data.insts) {
                let mut inst = function[*value].clone();
                self.originals.insert(*value, inst.clone());
                inst.args
                    .iter_mut()
                    .for_each(|used| *used = *values.get(used).unwrap_or(used));
                let original = std::mem::replace(value, function.insts.push(inst));
                values.insert(original, *value);
                self.copies.push((original, *value, copy));
            }
            data.exit
                .uses_mut()
                .for_each(|used| *used = *values.get(used).unwrap_or(used));
            for edge in data
                .exit
                .edges
                .iter_mut()
                .filter(|edge| closed || edge.to != region[0])
            {
                edge.to = *blocks.get(&edge.to).unwrap_or(&edge.to);
            }
            function[copy] = data;
            self.regions.insert(block, region[0]);
        }
        blocks[&region[0]]
    }

    /// Has a new block count as part of a copied region, so that the region's instructions may move there.
    pub fn adopt(&mut self, block: Block, region: Block) {
        self.regions.insert(block, region);
    }

    /// Tells whether anything was copied.
    pub fn finish(self, function: &mut Function) -> bool {
        if self.regions.is_empty() {
            return false;
        }
        let blocks: Vec<Block> = function.blocks.ids().collect();
        let mut repair = Repair {
            homes: function.defining_blocks(&blocks),
            originals: &self.originals,
            regions: &self.regions,
            function,
            slots: FxHashMap::default(),
            local: FxHashMap::default(),
            prefix: Vec::new(),
        };
        blocks.iter().for_each(|&block| repair.block(block));
        let Repair { slots, homes, .. } = repair;
        let mut stored = FxHashSet::default();
        for (original, copy, block) in self.copies {
            let Some(&slot) = slots.get(&original) else {
                continue;
            };
            let first = stored
                .insert(original)
                .then_some((homes[original], original));
            for (block, value) in first.into_iter().chain([(block, copy)]) {
                function.append(
                    block,
                    Op::Store(whole(function[value].ty)),
                    Type::None,
                    &[slot, value],
                    0,
                );
            }
        }
        true
    }
}

/// An access to a slot that the optimiser has made for one value.
pub fn whole(ty: Type) -> Access {
    Access {
        offset: 0,
        width: Width::Whole(ty),
        class: Class::EXPOSED,
    }
}

struct Repair<'a> {
    function: &'a mut Function,
    homes: Arena<Value, Block>,
    originals: &'a FxHashMap<Value, Inst>,
    regions: &'a FxHashMap<Block, Block>,
    slots: FxHashMap<Value, Value>,
    /// What stands for each original in the current block, and the instructions that make those.
    local: FxHashMap<Value, Value>,
    prefix: Vec<Value>,
}

impl Repair<'_> {
    fn block(&mut self, block: Block) {
        let BlockData {
            insts,
            mut exit,
            params,
            fallback,
        } = std::mem::take(&mut self.function[block]);
        for &value in &insts {
            for position in 0..self.function[value].args.len() {
                self.function[value].args[position] =
                    self.reach(self.function[value].args[position], block);
            }
        }
        exit.uses_mut()
            .for_each(|used| *used = self.reach(*used, block));
        let insts = if self.prefix.is_empty() {
            insts
        } else {
            self.prefix.drain(..).chain(insts).collect()
        };
        self.function[block] = BlockData {
            params,
            insts,
            exit,
            fallback,
        };
        self.local.clear();
    }

    fn reach(&mut self, value: Value, block: Block) -> Value {
        if !self.originals.contains_key(&value)
            || self.regions.get(&self.homes[value]) == self.regions.get(&block)
        {
            return value;
        }
        if let Some(&local) = self.local.get(&value) {
            return local;
        }
        let Inst {
            op,
            ty,
            mut args,
            line,
        } = self.originals[&value].clone();
        // Conditions and addresses are computed again, since their users need to see what they are made of.
        let local = if matches!(op, Op::Compare(_) | Op::Field(_) | Op::Element(_)) {
            args.iter_mut()
                .for_each(|used| *used = recurse(|| self.reach(*used, block)));
            self.function.create(op, ty, &args, line)
        } else {
            let slot = *self
                .slots
                .entry(value)
                .or_insert_with(|| self.function.add_slot(ty.bytes()));
            self.function.create(Op::Load(whole(ty)), ty, &[slot], line)
        };
        self.prefix.push(local);
        self.local.insert(value, local);
        local
    }
}
