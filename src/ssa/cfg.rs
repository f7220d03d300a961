//! The control-flow graph of a function's reachable blocks: order, predecessors and dominators.

use super::{Block, Edge, ExitKind, Function};
use crate::support::{Arena, Id};

/// An edge, named from the block that it leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Incoming {
    pub from: Block,
    pub edge: u32,
}

impl std::ops::Index<Incoming> for Function {
    type Output = Edge;

    fn index(&self, incoming: Incoming) -> &Edge {
        &self[incoming.from].exit.edges[incoming.edge as usize]
    }
}

impl std::ops::IndexMut<Incoming> for Function {
    fn index_mut(&mut self, incoming: Incoming) -> &mut Edge {
        &mut self[incoming.from].exit.edges[incoming.edge as usize]
    }
}

#[derive(Clone, Copy)]
struct Node {
    /// Its number in reverse postorder.
    rank: u32,
    /// Where its predecessors start in `incoming`, and how many there are.
    first_incoming: u32,
    incoming: u32,
    dominator: Block,
    /// In the dominator tree.
    depth: u32,
    /// A further ancestor in that tree, for long climbs.
    jump: Block,
    /// It dominates the blocks whose `preorder` lies in `preorder..preorder + dominated`.
    preorder: u32,
    dominated: u32,
}

const UNREACHED: u32 = u32::MAX;

pub struct Cfg {
    /// Reverse postorder: only a loop's back edges go backwards.
    pub order: Vec<Block>,
    nodes: Arena<Block, Node>,
    incoming: Vec<Incoming>,
}

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let blank = Node {
            rank: UNREACHED,
            first_incoming: 0,
            incoming: 0,
            dominator: function.entry(),
            depth: 0,
            jump: function.entry(),
            preorder: 0,
            dominated: 1,
        };
        let mut cfg = Self {
            order: Vec::new(),
            nodes: Arena::filled(function.blocks.len(), blank),
            incoming: Vec::new(),
        };
        cfg.find_order(function);
        cfg.find_predecessors(function);
        cfg.find_dominators();
        cfg.number_dominator_tree();
        cfg
    }

    fn find_order(&mut self, function: &Function) {
        self.order.reserve(function.blocks.len());
        let visit = |block: Block| (block, function[block].exit.edges.len());
        let mut stack = vec![visit(function.entry())];
        self.nodes[function.entry()].rank = 0;
        // Edges are taken last to first, so that the first comes first in the result.
        while let Some((block, remaining)) = stack.last_mut() {
            if *remaining == 0 {
                self.order.push(*block);
                stack.pop();
                continue;
            }
            *remaining -= 1;
            let to = function[*block].exit.edges[*remaining].to;
            self.nodes[to].incoming += 1;
            if self.nodes[to].rank == UNREACHED {
                self.nodes[to].rank = 0;
                stack.push(visit(to));
            }
        }
        self.order.reverse();
    }

    fn find_predecessors(&mut self, function: &Function) {
        let mut total = 0;
        for (rank, &block) in self.order.iter().enumerate() {
            let node = &mut self.nodes[block];
            node.rank = rank as u32;
            node.first_incoming = total;
            // The search has counted the edges. They are counted again as they are filled in.
            total += std::mem::take(&mut node.incoming);
        }
        let unset = Incoming {
            from: function.entry(),
            edge: 0,
        };
        self.incoming = vec![unset; total as usize];
        for &from in &self.order {
            for (edge, Edge { to, .. }) in function[from].exit.edges.iter().enumerate() {
                let node = &mut self.nodes[*to];
                self.incoming[(node.first_incoming + node.incoming) as usize] = Incoming {
                    from,
                    edge: edge as u32,
                };
                node.incoming += 1;
            }
        }
    }

    /// In a reducible graph a block's dominator is the common ancestor of its forward predecessors,
    /// so one pass in reverse postorder builds the tree (Cooper, Harvey and Kennedy, "A Simple,
    /// Fast Dominance Algorithm").
    fn find_dominators(&mut self) {
        for position in 1..self.order.len() {
            let block = self.order[position];
            let predecessors = self.predecessors(block).iter().map(|edge| edge.from);
            let forward = predecessors.filter(|&from| !self.is_back_edge(from, block));
            let dominator = forward.reduce(|a, b| self.common_dominator(a, b));
            self.attach(
                block,
                dominator.expect("a block is first reached by a forward edge"),
            );
        }
    }

    /// Adds a leaf to the dominator tree. Two jumps of one length merge into one, which makes any
    /// climb logarithmic (Myers, "An Applicative Random-Access Stack"). Step by step, a ladder of
    /// branches would take quadratic time.
    fn attach(&mut self, block: Block, dominator: Block) {
        let parent = self.nodes[dominator];
        let once = self.nodes[parent.jump];
        let twice = self.nodes[once.jump];
        let merges = parent.depth - once.depth == once.depth - twice.depth;
        let node = &mut self.nodes[block];
        node.dominator = dominator;
        node.depth = parent.depth + 1;
        node.jump = if merges { once.jump } else { dominator };
    }

    /// Numbers the dominator tree in preorder, so that `dominates` is one comparison.
    fn number_dominator_tree(&mut self) {
        for &block in self.order[1..].iter().rev() {
            let node = self.nodes[block];
            self.nodes[node.dominator].dominated += node.dominated;
        }
        let mut numbers_taken = Arena::filled(self.nodes.len(), 1);
        for &block in &self.order[1..] {
            let node = self.nodes[block];
            self.nodes[block].preorder =
                self.nodes[node.dominator].preorder + numbers_taken[node.dominator];
            numbers_taken[node.dominator] += node.dominated;
        }
    }

    /// The lowest common ancestor in the dominator tree.
    fn common_dominator(&self, a: Block, b: Block) -> Block {
        let depth = self.nodes[a].depth.min(self.nodes[b].depth);
        let mut a = self.ancestor_at(a, depth);
        let mut b = self.ancestor_at(b, depth);
        while a != b {
            let (first, second) = (&self.nodes[a], &self.nodes[b]);
            (a, b) = if first.jump == second.jump {
                (first.dominator, second.dominator)
            } else {
                (first.jump, second.jump)
            };
        }
        a
    }

    fn ancestor_at(&self, mut block: Block, depth: u32) -> Block {
        while self.nodes[block].depth > depth {
            let node = &self.nodes[block];
            block = if self.nodes[node.jump].depth >= depth {
                node.jump
            } else {
                node.dominator
            };
        }
        block
    }

    /// The nearest edges out of branches that were surely taken on the way along an edge, latest
    /// first.
    pub fn branches_before(
        &self,
        function: &Function,
        edge: Incoming,
    ) -> impl Iterator<Item = Incoming> {
        const MAX_ANCESTORS: usize = 4;
        let ancestors =
            std::iter::successors(Some(edge.from), |&block| Some(self.dominator(block)));
        let sole_entries =
            ancestors
                .take(MAX_ANCESTORS)
                .filter_map(|block| match *self.predecessors(block) {
                    [only] => Some(only),
                    _ => None,
                });
        std::iter::once(edge)
            .chain(sole_entries)
            .filter(|edge| function[edge.from].exit.kind == ExitKind::Branch)
    }

    pub fn reaches(&self, block: Block) -> bool {
        block.index() < self.nodes.len() && self.nodes[block].rank != UNREACHED
    }

    #[inline]
    pub fn rank(&self, block: Block) -> usize {
        self.nodes[block].rank as usize
    }

    /// In the order of the blocks they leave, so back edges come last.
    #[inline]
    pub fn predecessors(&self, block: Block) -> &[Incoming] {
        let node = &self.nodes[block];
        &self.incoming[node.first_incoming as usize..][..node.incoming as usize]
    }

    pub fn is_back_edge(&self, from: Block, to: Block) -> bool {
        self.rank(from) >= self.rank(to)
    }

    pub fn is_header(&self, block: Block) -> bool {
        self.predecessors(block)
            .last()
            .is_some_and(|edge| self.is_back_edge(edge.from, block))
    }

    pub fn has_loops(&self) -> bool {
        self.order.iter().any(|&block| self.is_header(block))
    }

    /// The immediate dominator. The entry is its own.
    #[inline]
    pub fn dominator(&self, block: Block) -> Block {
        self.nodes[block].dominator
    }

    /// A block dominates itself.
    #[inline]
    pub fn dominates(&self, above: Block, below: Block) -> bool {
        self.nodes[below]
            .preorder
            .wrapping_sub(self.nodes[above].preorder)
            < self.nodes[above].dominated
    }

    /// The blocks in preorder of the dominator tree. Here too, only back edges go backwards.
    pub fn preorder(&self) -> Vec<Block> {
        let mut blocks = self.order.clone();
        for &block in &self.order {
            blocks[self.nodes[block].preorder as usize] = block;
        }
        blocks
    }
}
