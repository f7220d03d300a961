//! The passes over loops, and the view of a loop that they share.

mod guard;
mod induction;
pub mod licm;
mod narrowing;
mod predictive_commoning;
mod range_checks;
pub mod rotation;
pub mod scalar_promotion;
pub mod strength_reduction;
pub mod vectorise;
pub mod versioning;

use super::Context;
use crate::ssa::*;
use crate::support::Arena;

/// Gives every loop one way in and one way round, each a plain jump. Those are then the header's two predecessors.
pub fn canonical(function: &mut Function) -> Cfg {
    let cfg = Cfg::new(function);
    let blocks = function.blocks.len();
    for &header in cfg.order.iter().filter(|&&block| cfg.is_header(block)) {
        let edges = cfg.predecessors(header);
        let (entries, back_edges) =
            edges.split_at(edges.partition_point(|edge| !cfg.is_back_edge(edge.from, header)));
        for group in [entries, back_edges] {
            match *group {
                [only] if function[only.from].exit.kind == ExitKind::Jump => {}
                [only] => drop(function.split_edge(only.from, only.edge as usize)),
                _ => funnel(function, header, group),
            }
        }
    }
    if function.blocks.len() == blocks {
        cfg
    } else {
        Cfg::new(function)
    }
}

/// Sends several edges to a block through one new block.
fn funnel(function: &mut Function, to: Block, edges: &[Incoming]) {
    let middle = function.add_block_like(to);
    let mut args = function[edges[0]].args.clone();
    let differs: Vec<bool> = (0..args.len())
        .map(|position| {
            edges
                .iter()
                .any(|&edge| function[edge].args[position] != args[position])
        })
        .collect();
    for (argument, _) in args
        .iter_mut()
        .zip(&differs)
        .filter(|&(_, &differs)| differs)
    {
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

/// What one loop writes, store by store where there are few.
struct Writes {
    /// The classes that are written in some other way.
    classes: Classes,
    stores: Vec<(Value, Access)>,
}

impl Writes {
    fn new(function: &Function, view: View, context: &Context) -> Self {
        const MOST_STORES: usize = 24;
        let mut writes = Self {
            classes: Classes::NONE,
            stores: Vec::new(),
        };
        for value in view.insts(function) {
            match function[value].op {
                Op::Store(access) if writes.stores.len() < MOST_STORES => {
                    writes.stores.push((value, access))
                }
                op => writes.classes |= context.summaries.effect_of(op).writes,
            }
        }
        writes
    }

    /// Whether the loop can change what an instruction gives for the same arguments.
    fn disturb(&self, function: &Function, value: Value) -> bool {
        let Op::Load(access) = function[value].op else {
            return !function[value].op.is_pure();
        };
        let overlaps = |&(store, how): &(Value, Access)| {
            function.may_overlap(
                (function[value].args[0], access),
                (function[store].args[0], how),
            )
        };
        self.classes.contains(access.class) || self.stores.iter().any(overlaps)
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
        cfg.has_loops().then(|| Self {
            loops: Loops::new(function, &cfg),
            homes: function.defining_blocks(&cfg.order),
            cfg,
        })
    }

    fn view(&self, id: Loop) -> View<'_> {
        let header = self.loops[id].header;
        View {
            nest: self,
            id,
            header,
            entry: self.cfg.predecessors(header)[0],
            back: self.cfg.predecessors(header)[1],
        }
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
        self.nest
            .homes
            .get(value)
            .is_none_or(|&home| !self.contains(home))
    }

    fn runs_every_time(self, block: Block) -> bool {
        self.nest.cfg.dominates(block, self.back.from)
    }

    fn insts(self, function: &'a Function) -> impl Iterator<Item = Value> + 'a {
        self.blocks()
            .iter()
            .flat_map(|&block| function[block].insts.iter().copied())
    }

    fn calls(self, function: &Function) -> bool {
        self.insts(function)
            .any(|value| matches!(function[value].op, Op::Call(_)))
    }

    /// The edges that leave the loop.
    fn exit_count(self, function: &Function) -> usize {
        self.blocks()
            .iter()
            .flat_map(|&block| &function[block].exit.edges)
            .filter(|edge| !self.contains(edge.to))
            .count()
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
