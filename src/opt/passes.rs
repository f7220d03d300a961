//! The table of passes, and the order in which they run.
//!
//! No pass needs another for its correctness, so `--disable` may skip any of them.

use super::context::Context;
use super::loops::{
    closed_form, licm, partial_unrolling, peeling, rotation, scalar_promotion, state_machine,
    strength_reduction, unswitching, vectorise, versioning,
};
use super::program::{
    arguments, evaluate, inline, localise, memoise, pointer_facts, tail_recursion,
};
use super::{
    dce, dead_slots, escape, expand, if_convert, jump_tables, jump_threading, load_store, mem2reg,
    prove, range_tests, simplify, simplify_cfg, sink,
};
use crate::ssa::{Function, Module};

pub struct Pass {
    /// What `--dump`, `--disable` and `--time` call it.
    pub name: &'static str,
    /// Its line in `l3 passes`.
    pub about: &'static str,
    pub(super) run: Run,
    /// The passes that follow it if it has changed anything.
    pub(super) cleanup: Pipeline,
}

#[derive(Clone, Copy)]
pub(super) enum Run {
    /// Tells whether it changed the function.
    Function(fn(&mut Function, &Context) -> bool),
    /// The same, but it runs again after its cleanup while it changes something, up to so many
    /// times.
    Repeated(fn(&mut Function, &Context) -> bool, usize),
    /// Tells whether it changed any. It may drop and renumber functions.
    Module(fn(&mut Module) -> bool),
}

pub(super) type Pipeline = &'static [&'static Pass];

/// The first half of `-O2`, which needs all the functions at once.
#[rustfmt::skip]
pub(super) const WHOLE_PROGRAM: Pipeline = &[
    // Brings each function down to its true size, for the inliner to judge.
    MEM2REG, SIMPLIFY, DCE, SIMPLIFY_CFG,
    // Equal calls are easy to see, and equal inlined loops are not.
    EVALUATE, HOIST_CALLS, SHARE_CALLS,
    MEMOISE, TAIL_RECURSION, INLINE,
    // Shows what the remaining calls really pass.
    SIMPLIFY, DCE, SIMPLIFY_CFG, JUMP_THREADING, ESCAPE,
    // Inlining has made some recursions direct, and brought some calls to the tail.
    TAIL_RECURSION, INLINE_RECURSION,
    ARGUMENTS, POINTER_FACTS, LOCALISE,
];

/// The second half of `-O2`, which each function goes through on its way to the code generator.
#[rustfmt::skip]
pub(super) const PER_FUNCTION: Pipeline = &[
    MEM2REG, SIMPLIFY, ESCAPE, LOAD_STORE, JUMP_THREADING, STATE_MACHINE,
    // Loops keep their test at the top, where it tells most, until rotation.
    LICM, PROVE, CLOSED_FORM, UNROLL, UNSWITCH, OUTER_VERSIONING, VERSIONING, SCALAR_PROMOTION,
    SIMPLIFY_CFG, JUMP_TABLES, RANGE_TESTS, IF_CONVERT,
    // Loops have lost checks, stores and branches since the first run.
    CLOSED_FORM, PARTIAL_UNROLL,
    // These make derived pointers, so nothing may be hoisted after them.
    VECTORISE, STRENGTH_REDUCTION,
    // Elements lose their counts here, so no load of one can be speculated afterwards.
    EXPAND, ROTATION, SIMPLIFY, DCE, SIMPLIFY_CFG, SINK,
];

/// All of `-O0`.
pub(super) const UNOPTIMISED: Pipeline = &[DEAD_SLOTS];

/// Every pass, in the order in which each first runs.
pub fn all() -> Vec<&'static Pass> {
    let mut passes: Vec<&'static Pass> = Vec::new();
    for &pass in [WHOLE_PROGRAM, PER_FUNCTION, UNOPTIMISED]
        .into_iter()
        .flatten()
    {
        if passes.iter().all(|known| known.name != pass.name) {
            passes.push(pass);
        }
    }
    passes
}

const CLEAN: Pipeline = &[SIMPLIFY, DCE, SIMPLIFY_CFG];
/// After a pass that has sent values through slots.
const REBUILD_SSA: Pipeline = &[BARE_MEM2REG, SIMPLIFY, DCE, SIMPLIFY_CFG];

const MEM2REG: &Pass = &Pass {
    name: "mem2reg",
    about: "turns stack slots into SSA values",
    run: Run::Function(|function, _| mem2reg::run(function)),
    cleanup: &[DCE],
};

/// For a pipeline that removes the dead parameters later.
const BARE_MEM2REG: &Pass = &Pass {
    cleanup: &[],
    ..*MEM2REG
};

const SIMPLIFY: &Pass = &Pass {
    name: "simplify",
    about: "folds constants, applies algebra and numbers values (GVN)",
    run: Run::Function(|function, _| simplify::run(function)),
    cleanup: &[],
};

const DCE: &Pass = &Pass {
    name: "dce",
    about: "removes dead code and unused block parameters",
    run: Run::Function(|function, _| dce::run(function)),
    cleanup: &[],
};

const SIMPLIFY_CFG: &Pass = &Pass {
    name: "simplify-cfg",
    about: "skips empty blocks and joins straight lines",
    run: Run::Function(|function, _| simplify_cfg::run(function)),
    cleanup: &[],
};

const EVALUATE: &Pass = &Pass {
    name: "evaluate",
    about: "runs calls whose arguments are constants, at compile time",
    run: Run::Module(evaluate::run),
    cleanup: CLEAN,
};

const HOIST_CALLS: &Pass = &Pass {
    name: "hoist-calls",
    about: "peels a loop that repeats a read-only call, so that it is made once",
    run: Run::Function(peeling::hoist_calls),
    cleanup: REBUILD_SSA,
};

const SHARE_CALLS: &Pass = &Pass {
    name: "share-calls",
    about: "removes repeated read-only calls before they are inlined",
    run: Run::Function(load_store::share_calls),
    cleanup: CLEAN,
};

const MEMOISE: &Pass = &Pass {
    name: "memoise",
    about: "gives a branching recursion over integers a table of its results",
    run: Run::Module(memoise::run),
    cleanup: &[],
};

const TAIL_RECURSION: &Pass = &Pass {
    name: "tail-recursion",
    about: "turns a function's last call of itself into a loop",
    run: Run::Module(tail_recursion::run),
    cleanup: CLEAN,
};

const INLINE: &Pass = &Pass {
    name: "inline",
    about: "inlines calls, and drops the functions that are no longer called",
    run: Run::Module(inline::run),
    cleanup: &[],
};

const JUMP_THREADING: &Pass = &Pass {
    name: "jump-threading",
    about: "sends an edge past a branch that it already decides",
    run: Run::Function(|function, _| jump_threading::run(function)),
    cleanup: REBUILD_SSA,
};

const ESCAPE: &Pass = &Pass {
    name: "escape",
    about: "moves allocations that do not escape to the stack",
    run: Run::Function(escape::run),
    cleanup: &[SIMPLIFY, DCE, BARE_MEM2REG, SIMPLIFY, DCE],
};

const INLINE_RECURSION: &Pass = &Pass {
    name: "inline-recursion",
    about: "inlines a recursive function, or its early return, into itself",
    run: Run::Module(inline::run_on_recursions),
    cleanup: &[SIMPLIFY, DCE, SIMPLIFY_CFG, JUMP_THREADING],
};

const ARGUMENTS: &Pass = &Pass {
    name: "arguments",
    about: "removes parameters that are constant, repeated or unused",
    run: Run::Module(arguments::run),
    cleanup: &[],
};

const POINTER_FACTS: &Pass = &Pass {
    name: "pointer-facts",
    about: "tells callees which pointers are not null, and the lengths of their arrays",
    run: Run::Module(pointer_facts::run),
    cleanup: &[],
};

const LOCALISE: &Pass = &Pass {
    name: "localise",
    about: "turns globals that only main uses into its variables",
    run: Run::Module(localise::run),
    cleanup: &[],
};

const LOAD_STORE: &Pass = &Pass {
    name: "load-store",
    about: "removes redundant loads, dead stores and repeated read-only calls",
    run: Run::Function(load_store::run),
    cleanup: CLEAN,
};

const STATE_MACHINE: &Pass = &Pass {
    name: "state-machine",
    about: "threads jumps through a loop whose state is always a constant",
    run: Run::Function(|function, _| state_machine::run(function)),
    cleanup: REBUILD_SSA,
};

const LICM: &Pass = &Pass {
    name: "licm",
    about: "moves invariant code out of loops",
    run: Run::Function(licm::run),
    cleanup: &[],
};

const PROVE: &Pass = &Pass {
    name: "prove",
    about: "removes the checks and branches that value ranges decide",
    run: Run::Function(|function, _| prove::run(function)),
    cleanup: CLEAN,
};

const CLOSED_FORM: &Pass = &Pass {
    name: "closed-form",
    about: "replaces loops that only compute with formulas for their results",
    run: Run::Repeated(closed_form::run, 2),
    cleanup: CLEAN,
};

const UNROLL: &Pass = &Pass {
    name: "unroll",
    about: "replaces a loop of a few iterations with that many copies of its body",
    run: Run::Repeated(|function, _| peeling::unroll(function), 3),
    cleanup: &[BARE_MEM2REG, SIMPLIFY, DCE, SIMPLIFY_CFG, LOAD_STORE, LICM],
};

const UNSWITCH: &Pass = &Pass {
    name: "unswitch",
    about: "takes an invariant branch out of a loop, by copying the loop",
    run: Run::Repeated(|function, _| unswitching::run(function), 2),
    cleanup: REBUILD_SSA,
};

const OUTER_VERSIONING: &Pass = &Pass {
    name: "outer-versioning",
    about: "replaces the invariant checks of a nest with one guard before it",
    run: Run::Function(versioning::run_on_nests),
    cleanup: REBUILD_SSA,
};

const VERSIONING: &Pass = &Pass {
    name: "versioning",
    about: "replaces a loop's checks with one guard before it",
    run: Run::Function(versioning::run),
    cleanup: &[
        BARE_MEM2REG,
        SIMPLIFY,
        DCE,
        SIMPLIFY_CFG,
        LOAD_STORE,
        LICM,
        PROVE,
    ],
};

const SCALAR_PROMOTION: &Pass = &Pass {
    name: "scalar-promotion",
    about: "keeps a word of memory in a register for the length of a loop",
    run: Run::Function(scalar_promotion::run),
    cleanup: REBUILD_SSA,
};

const JUMP_TABLES: &Pass = &Pass {
    name: "jump-tables",
    about: "turns chains of equality tests into jump tables",
    run: Run::Function(|function, _| jump_tables::run(function)),
    cleanup: &[],
};

const RANGE_TESTS: &Pass = &Pass {
    name: "range-tests",
    about: "merges the tests of a lower and an upper bound",
    run: Run::Function(|function, _| range_tests::run(function)),
    cleanup: CLEAN,
};

const IF_CONVERT: &Pass = &Pass {
    name: "if-convert",
    about: "replaces branches between short arms with selects",
    // The first round leaves short arms for the second.
    run: Run::Repeated(|function, _| if_convert::run(function), 2),
    cleanup: CLEAN,
};

const VECTORISE: &Pass = &Pass {
    name: "vectorise",
    about: "runs simple loops several elements at a time, with SSE2",
    run: Run::Function(|function, _| vectorise::run(function)),
    cleanup: CLEAN,
};

const PARTIAL_UNROLL: &Pass = &Pass {
    name: "partial-unroll",
    about: "runs a tiny loop several iterations at a time",
    run: Run::Function(|function, _| partial_unrolling::run(function)),
    cleanup: CLEAN,
};

const STRENGTH_REDUCTION: &Pass = &Pass {
    name: "strength-reduction",
    about: "walks arrays with pointers in place of indices",
    run: Run::Function(|function, _| strength_reduction::run(function)),
    cleanup: &[DCE],
};

const EXPAND: &Pass = &Pass {
    name: "expand",
    about: "spells out remainders, long divisions and small products",
    run: Run::Function(|function, _| expand::run(function)),
    cleanup: &[],
};

const ROTATION: &Pass = &Pass {
    name: "rotation",
    about: "moves a loop's test from its top to its bottom",
    run: Run::Function(|function, _| rotation::run(function)),
    cleanup: &[BARE_MEM2REG],
};

const SINK: &Pass = &Pass {
    name: "sink",
    about: "moves instructions down to their uses, to free registers",
    run: Run::Function(|function, _| sink::run(function)),
    cleanup: &[],
};

const DEAD_SLOTS: &Pass = &Pass {
    name: "dead-slots",
    about: "at -O0, clears dead variables so that the collector can free what they point to",
    run: Run::Function(dead_slots::run),
    cleanup: &[],
};
