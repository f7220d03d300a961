//! The passes over loops, and the view of a loop that they share.

mod cache;
mod guard;
mod hoist;
mod induction;
mod rotate;
mod strength;
mod vectorise;
mod version;

pub use cache::run as cache;
pub use hoist::run as hoist;
pub use rotate::run as rotate;
pub use strength::run as reduce_strength;
pub use vectorise::run as vectorise;
pub use version::run as version;

use super::Context;
use super::program::Effect;
use crate::ssa::*;
use crate::support::Arena;

/// Gives every loop one way in and one way round, each a plain jump. Those are then the header's two predecessors.
pub fn canonical(function: &mut Function) -> Cfg {
    let cfg = Cfg::new(function);
    let blocks = function.blocks.len();
    for &header in cfg.order.iter().filter(|&&block| cfg.is_header(block)) {
        let edges = cfg.predecessors(header);
        let (entries, back_edges) = edges.split_at(edges.partition_point(|edge| !cfg.is_back_edge(edge.from, header)));
        for group in [entries, back_edges] {
            match *group {
                [only] if function[only.from].exit.kind == ExitKind::Jump => {}
                [only] => drop(function.split_edge(only.from, only.edge as usize)),
                _ => funnel(function, header, group),
            }
        }
    }
    if function.blocks.len() == blocks { cfg } else { Cfg::new(function) }
}

/// Sends several edges to a block through one new block.
fn funnel(function: &mut Function, to: Block, edges: &[Incoming]) {
    let middle = function.add_block_like(to);
    let mut args = function[edges[0]].args.clone();
    let differs: Vec<bool> = (0..args.len())
        .map(|position| edges.iter().any(|&edge| function[edge].args[position] != args[position]))
        .collect();
    for (argument, _) in args.iter_mut().zip(&differs).filter(|&(_, &differs)| differs) {
        *argument = function.add_param(middle, function[*argument].ty);
    }
    function[middle].exit = Exit::jump(Edge::new(to, &args), function[edges[0].from].exit.line);
    for &edge in edges {
        let args = function[edge]
            .args
            .iter()
            .zip(&differs)
            .filter(|&(_, &differs)| differs)
            .map(|(&argument, _)| argument)
            .collect();
        function[edge] = Edge { to: middle, args };
    }
}

/// What each block and each loop does to memory.
pub struct Effects {
    pub blocks: Arena<Block, Effect>,
    pub loops: Arena<Loop, Effect>,
}

impl Effects {
    pub fn new(function: &Function, loops: &Loops, context: &Context) -> Self {
        let none = Effect::default();
        let mut effects =
            Self { blocks: Arena::filled(function.blocks.len(), none), loops: Arena::filled(loops.loops.len(), none) };
        for &block in &loops.order {
            function[block]
                .insts
                .iter()
                .for_each(|&value| effects.blocks[block] |= context.summaries.effect_of(function[value].op));
            loops.innermost(block).into_iter().for_each(|id| effects.loops[id] |= effects.blocks[block]);
        }
        for (id, data) in loops.loops.iter() {
            let inner = effects.loops[id];
            data.parent.into_iter().for_each(|parent| effects.loops[parent] |= inner);
        }
        effects
    }
}

/// A function's loops, in canonical form.
struct Nest {
    cfg: Cfg,
    loops: Loops,
    homes: Arena<Value, Block>,
}

/// One loop of a nest.
#[derive(Clone, Copy)]
struct View<'a> {
    nest: &'a Nest,
    id: Loop,
    header: Block,
    entry: Incoming,
    back: Incoming,
}

impl Nest {
    /// `None` if there are no loops.
    fn new(function: &mut Function) -> Option<Self> {
        let cfg = canonical(function);
        cfg.has_loops().then(|| Self { loops: Loops::new(function, &cfg), homes: function.homes(&cfg.order), cfg })
    }

    fn view(&self, id: Loop) -> View<'_> {
        let header = self.loops[id].header;
        View { nest: self, id, header, entry: self.cfg.predecessors(header)[0], back: self.cfg.predecessors(header)[1] }
    }

    /// The innermost loops that are not fallbacks.
    fn hot_loops(&self, function: &Function) -> Vec<Loop> {
        self.loops
            .loops
            .iter()
            .filter(|(_, data)| data.height == 0 && !function[data.header].fallback)
            .map(|(id, _)| id)
            .collect()
    }
}

impl<'a> View<'a> {
    fn blocks(self) -> &'a [Block] {
        self.nest.loops.blocks(self.id)
    }

    fn contains(self, block: Block) -> bool {
        self.nest.loops.contains(self.id, block)
    }

    fn preheader(self) -> Block {
        self.entry.from
    }

    /// Values made since the nest was studied count as outside.
    fn is_outside(self, value: Value) -> bool {
        self.nest.homes.get(value).is_none_or(|&home| !self.contains(home))
    }

    fn runs_every_time(self, block: Block) -> bool {
        self.nest.cfg.dominates(block, self.back.from)
    }

    fn insts(self, function: &'a Function) -> impl Iterator<Item = Value> + 'a {
        self.blocks().iter().flat_map(|&block| function[block].insts.iter().copied())
    }

    /// For a block that ends in a branch with one way out of the loop, the number of the edge that stays in.
    fn staying_edge(self, function: &Function, block: Block) -> Option<usize> {
        let exit = &function[block].exit;
        (0..2).find(|&edge| {
            exit.kind == ExitKind::Branch
                && self.contains(exit.edges[edge].to)
                && !self.contains(exit.edges[1 - edge].to)
        })
    }
}
