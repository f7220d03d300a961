//! The natural loops of a function, and an order of its blocks in which each loop is contiguous.
//!
//! Headers are taken from the inside out. Each loop is what a walk back from its back edges meets
//! before the header. Inner loops are stepped over by union-find, so the time is nearly linear
//! however deep they nest (Tarjan, "Testing Flow Graph Reducibility").

use std::ops::Range;

use super::{Block, Cfg, Function};
use crate::support::{Arena, id};

id!(Loop, "loop");

pub struct LoopData {
    pub header: Block,
    pub parent: Option<Loop>,
    /// 0 for an innermost loop, and one more than its highest child otherwise.
    pub height: u32,
    /// Its blocks, those of inner loops included, in `Loops::order`.
    pub span: Range<usize>,
}

pub struct Loops {
    /// A reverse postorder.
    pub order: Vec<Block>,
    /// Inner loops come before the loops around them.
    pub loops: Arena<Loop, LoopData>,
    innermost: Arena<Block, Option<Loop>>,
    position: Arena<Block, usize>,
}

impl std::ops::Index<Loop> for Loops {
    type Output = LoopData;

    fn index(&self, id: Loop) -> &LoopData {
        &self.loops[id]
    }
}

impl Loops {
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let count = function.blocks.len();
        let mut loops = Self {
            order: cfg.order.clone(),
            loops: Arena::default(),
            innermost: Arena::filled(count, None),
            position: Arena::filled(count, usize::MAX),
        };
        // The outermost loop found so far around each loop, with paths compressed.
        let mut outermost = Arena::default();
        for &block in cfg.order.iter().rev() {
            if cfg.is_header(block) {
                loops.discover(cfg, block, &mut outermost);
            }
        }
        loops.arrange(cfg);
        loops
    }

    /// Walks back from the back edges, stepping over inner loops. Leaves the number of blocks in
    /// `span.end`.
    fn discover(&mut self, cfg: &Cfg, header: Block, outermost: &mut Arena<Loop, Loop>) {
        let id = self.loops.push(LoopData {
            header,
            parent: None,
            height: 0,
            span: 0..1,
        });
        outermost.push(id);
        self.innermost[header] = Some(id);
        let sources = |block| cfg.predecessors(block).iter().map(|edge| edge.from);
        let mut pending: Vec<Block> = sources(header)
            .filter(|&from| cfg.is_back_edge(from, header))
            .collect();
        while let Some(block) = pending.pop() {
            let Some(mut inner) = self.innermost[block] else {
                self.innermost[block] = Some(id);
                self.loops[id].span.end += 1;
                pending.extend(sources(block));
                continue;
            };
            while outermost[inner] != inner {
                outermost[inner] = outermost[outermost[inner]];
                inner = outermost[inner];
            }
            if inner != id {
                outermost[inner] = id;
                self.loops[inner].parent = Some(id);
                self.loops[id].span.end += self[inner].span.end;
                self.loops[id].height = self[id].height.max(self[inner].height + 1);
                pending.extend(sources(self[inner].header));
            }
        }
    }

    /// In reverse postorder, reserves each loop's span at its header, and puts each block in the
    /// next free place of its innermost loop.
    fn arrange(&mut self, cfg: &Cfg) {
        let mut next_outside = 0;
        let mut next_inside = Arena::<Loop, usize>::filled(self.loops.len(), 0);
        for &block in &cfg.order {
            if let Some(id) = self.headed_by(block) {
                let next = match self[id].parent {
                    Some(parent) => &mut next_inside[parent],
                    None => &mut next_outside,
                };
                self.loops[id].span = *next..*next + self[id].span.end;
                *next = self[id].span.end;
                next_inside[id] = self[id].span.start;
            }
            let next = match self.innermost[block] {
                Some(id) => &mut next_inside[id],
                None => &mut next_outside,
            };
            self.order[*next] = block;
            self.position[block] = *next;
            *next += 1;
        }
    }

    pub fn innermost(&self, block: Block) -> Option<Loop> {
        self.innermost[block]
    }

    pub fn headed_by(&self, block: Block) -> Option<Loop> {
        self.innermost[block].filter(|&id| self[id].header == block)
    }

    /// The place of a block in `order`.
    pub fn position(&self, block: Block) -> usize {
        self.position[block]
    }

    /// Blocks made since the loops were found are in none of them.
    pub fn contains(&self, id: Loop, block: Block) -> bool {
        self.position
            .get(block)
            .is_some_and(|position| self[id].span.contains(position))
    }

    pub fn blocks(&self, id: Loop) -> &[Block] {
        &self.order[self[id].span.clone()]
    }
}
