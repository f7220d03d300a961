//! A function's loops, in the canonical form that the loop passes work on.
//!
//! The header of a canonical loop has two predecessors, each ending in a plain jump: first the
//! *preheader*, which is the only way in, and then the *latch*, which is the only way round.

use crate::ssa::{
    Block, Cfg, Convention, Edge, Exit, ExitKind, Function, Incoming, Loop, Loops, Op, Value,
    Values,
};
use crate::support::Arena;

/// Each of these may be copied several times over, so a huge function has only some improved.
const MAX_HOT_LOOPS: usize = 1000;

/// Gives every loop a preheader and a latch.
pub fn canonicalise(function: &mut Function) -> Cfg {
    let cfg = Cfg::new(function);
    let block_count = function.blocks.len();
    for &header in cfg.order.iter().filter(|&&block| cfg.is_header(block)) {
        let edges = cfg.predecessors(header);
        let forward = edges.partition_point(|edge| !cfg.is_back_edge(edge.from, header));
        for group in [&edges[..forward], &edges[forward..]] {
            match *group {
                [only] if function[only.from].exit.kind == ExitKind::Jump => {}
                [only] => {
                    function.split_edge(only.from, only.edge as usize);
                }
                _ => merge_edges(function, header, group),
            }
        }
    }
    if function.blocks.len() == block_count {
        cfg
    } else {
        Cfg::new(function)
    }
}

/// Sends several edges to a block through one new block, which has a parameter only where their
/// arguments differ.
fn merge_edges(function: &mut Function, to: Block, edges: &[Incoming]) {
    let middle = function.add_block_like(to);
    let mut args = function[edges[0]].args.clone();
    let mut differing = Vec::new();
    for (position, argument) in args.iter_mut().enumerate() {
        let differs = |&edge: &Incoming| function[edge].args[position] != *argument;
        if edges.iter().any(differs) {
            differing.push(position);
            *argument = function.add_param(middle, function[*argument].ty);
        }
    }
    let line = function[edges[0].from].exit.line;
    function[middle].exit = Exit::jump(Edge::new(to, &args), line);
    for &edge in edges {
        let old = &function[edge].args;
        let args: Values = differing.iter().map(|&position| old[position]).collect();
        function[edge] = Edge { to: middle, args };
    }
}

/// All the loops of a function. It does not follow later edits.
pub struct LoopForest {
    pub cfg: Cfg,
    pub loops: Loops,
    pub defined_in: Arena<Value, Block>,
}

impl LoopForest {
    /// `None` if there are no loops.
    pub fn new(function: &mut Function) -> Option<Self> {
        let cfg = canonicalise(function);
        if !cfg.has_loops() {
            return None;
        }
        Some(Self {
            loops: Loops::new(function, &cfg),
            defined_in: function.defining_blocks(&cfg.order),
            cfg,
        })
    }

    pub fn get(&self, id: Loop) -> CanonicalLoop<'_> {
        let header = self.loops[id].header;
        CanonicalLoop {
            forest: self,
            id,
            header,
            entry: self.cfg.predecessors(header)[0],
            back: self.cfg.predecessors(header)[1],
        }
    }

    /// The loops with at most so many levels of loops inside them, inner ones first.
    pub fn up_to_height(&self, height: u32) -> Vec<Loop> {
        let ids = self.loops.loops.ids();
        ids.filter(|&id| self.loops[id].height <= height).collect()
    }

    /// The innermost loops that are worth improving.
    pub fn hot_loops(&self, function: &Function) -> Vec<Loop> {
        self.hot_loops_of_height(function, 0)
    }

    /// The loops of that height that are not fallbacks. Of too many, the nested ones come first.
    pub fn hot_loops_of_height(&self, function: &Function, height: u32) -> Vec<Loop> {
        let mut ids = self.up_to_height(height);
        ids.retain(|&id| {
            self.loops[id].height == height && !function[self.loops[id].header].fallback
        });
        if ids.len() > MAX_HOT_LOOPS {
            ids.sort_by_key(|&id| self.loops[id].parent.is_none());
            ids.truncate(MAX_HOT_LOOPS);
        }
        ids
    }
}

/// One loop of a forest. A variable of this type is called `lp`, since `loop` is a keyword.
#[derive(Clone, Copy)]
pub struct CanonicalLoop<'a> {
    pub forest: &'a LoopForest,
    pub id: Loop,
    pub header: Block,
    /// The edge from the preheader.
    pub entry: Incoming,
    /// The edge from the latch.
    pub back: Incoming,
}

impl<'a> CanonicalLoop<'a> {
    /// In reverse postorder.
    pub fn blocks(self) -> &'a [Block] {
        self.forest.loops.blocks(self.id)
    }

    pub fn contains(self, block: Block) -> bool {
        self.forest.loops.contains(self.id, block)
    }

    pub fn preheader(self) -> Block {
        self.entry.from
    }

    pub fn latch(self) -> Block {
        self.back.from
    }

    /// Whether the value is defined outside the loop. Those newer than the forest count as such.
    pub fn is_outside(self, value: Value) -> bool {
        let block = self.forest.defined_in.get(value);
        block.is_none_or(|&block| !self.contains(block))
    }

    /// Whether every iteration that goes round again runs the block.
    pub fn runs_every_iteration(self, block: Block) -> bool {
        self.forest.cfg.dominates(block, self.latch())
    }

    pub fn insts(self, function: &'a Function) -> impl Iterator<Item = Value> + 'a {
        let blocks = self.blocks().iter();
        blocks.flat_map(|&block| function[block].insts.iter().copied())
    }

    /// Its instructions and blocks, as a measure of what a copy costs.
    pub fn size(self, function: &Function) -> usize {
        let blocks = self.blocks().iter();
        blocks.map(|&block| function[block].insts.len() + 1).sum()
    }

    /// Whether the loop may be entered many times: it is inside another, or in a function that the
    /// program calls.
    pub fn is_repeated(self, function: &Function) -> bool {
        self.forest.loops[self.id].parent.is_some() || function.convention != Convention::C
    }

    /// Whether the operation of some instruction passes the test.
    pub fn has(self, function: &Function, test: impl Fn(Op) -> bool) -> bool {
        self.insts(function).any(|value| test(function[value].op))
    }

    pub fn has_calls(self, function: &Function) -> bool {
        self.has(function, |op| matches!(op, Op::Call(_)))
    }

    /// How many edges leave the loop.
    pub fn exit_count(self, function: &Function) -> usize {
        self.blocks()
            .iter()
            .flat_map(|&block| &function[block].exit.edges)
            .filter(|edge| !self.contains(edge.to))
            .count()
    }

    /// If the block ends in a branch with one way out of the loop, the number of the other edge.
    pub fn staying_edge(self, function: &Function, block: Block) -> Option<usize> {
        let exit = &function[block].exit;
        if exit.kind != ExitKind::Branch {
            return None;
        }
        let stays = |edge: usize| self.contains(exit.edges[edge].to);
        (0..2).find(|&edge| stays(edge) && !stays(1 - edge))
    }
}
