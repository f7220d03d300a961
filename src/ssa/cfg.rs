//! The control-flow graph with its dominator tree.

use super::{Block, ExitKind, Function, Graph, Incoming};
use crate::support::Arena;

#[derive(Clone, Copy)]
struct Node {
    dominator: Block,
    /// In the dominator tree.
    depth: u32,
    /// A further ancestor in that tree, for long climbs.
    jump: Block,
    /// It dominates the blocks whose `preorder` lies in `preorder..preorder + dominated`.
    preorder: u32,
    dominated: u32,
}

pub struct Cfg {
    graph: Graph,
    nodes: Arena<Block, Node>,
}

impl std::ops::Deref for Cfg {
    type Target = Graph;

    #[inline]
    fn deref(&self) -> &Graph {
        &self.graph
    }
}

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let blank = Node {
            dominator: function.entry(),
            depth: 0,
            jump: function.entry(),
            preorder: 0,
            dominated: 1,
        };
        let mut cfg = Self {
            graph: Graph::new(function),
            nodes: Arena::filled(function.blocks.len(), blank),
        };
        cfg.find_dominators();
        cfg.number_dominator_tree();
        cfg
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
        for &block in self.graph.order[1..].iter().rev() {
            let node = self.nodes[block];
            self.nodes[node.dominator].dominated += node.dominated;
        }
        let mut numbers_taken = Arena::filled(self.nodes.len(), 1);
        for &block in &self.graph.order[1..] {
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
