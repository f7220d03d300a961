//! Memoisation (Michie, 1968): a recursion that is bound to solve the same problems again and again
//! keeps its latest results in a table.
//!
//! ```text
//! f(n) = n < 2 ? n : f(n - 1) + f(n - 2)
//!     =>   f(n) = table[hash(n)] holds n ? its result : the same, which is then stored there
//! ```
//!
//! The functions must take and give integers, touch no memory and call no other file. Then a call
//! that has once returned would return the same again. One that fails or never ends stores nothing,
//! so it does that every time. A module that other files can call is left alone, since their
//! threads would share the table.
//!
//! It pays when the calls branch, and their arguments are only sums and differences of what each
//! call has at hand. The calls then grow exponentially in number, but have few arguments to choose
//! from. Division into halves, or a search that gathers bits, does not qualify.
//!
//! Weaknesses: a function that reads an array does not qualify. A recursion that never repeats
//! itself after all pays for a look-up in each call.

use super::call_graph::{CallGraph, calls_in};
use crate::opt::builder::Builder;
use crate::ssa::{
    Access, Binary, Callee, Cfg, Class, Condition, Data, Edge, Exit, ExitKind, FuncId, Function,
    Loops, Module, Op, Type, Value, Values, Width,
};
use crate::support::Arena;

/// A table has 2 to the power of this many entries, and fits the second-level cache.
const INDEX_BITS: i64 = 12;
/// 2^32 over the golden ratio, which spreads neighbouring keys evenly (Knuth's multiplicative
/// hash).
const HASH_FACTOR: i64 = 0x9e37_79b1;
/// With more, the same arguments seldom come again.
const MAX_PARAMS: usize = 4;
const MAX_TABLES: usize = 64;
/// How many sums an argument is followed through.
const MAX_DEPTH: u32 = 4;
/// Each field of an entry has room for any integer.
const FIELD_BYTES: u32 = 8;

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    if graph.has_exports {
        return false;
    }
    let mut is_pure = Arena::filled(module.functions.len(), true);
    let mut chosen = Vec::new();
    for group in &graph.groups {
        let members = group.iter().map(|&id| (id, &module.functions[id]));
        let is_group_pure = members
            .clone()
            .all(|(_, member)| only_computes(member, &is_pure));
        for (id, function) in members {
            is_pure[id] = is_group_pure;
            if is_group_pure && graph.recursive[id] && repeats_itself(function, id, &graph) {
                chosen.push(id);
            }
        }
    }
    if chosen.is_empty() {
        return false;
    }
    let class = unused_class(module);
    for &id in chosen.iter().take(MAX_TABLES) {
        memoise(module, id, class);
    }
    true
}

fn only_computes(function: &Function, is_pure: &Arena<FuncId, bool>) -> bool {
    function.all_insts().all(|value| match function[value].op {
        Op::Call(Callee::Function(callee)) => is_pure[callee],
        Op::Check(_) | Op::Result(_) => true,
        op => op.is_pure(),
    })
}

fn repeats_itself(function: &Function, id: FuncId, graph: &CallGraph) -> bool {
    let is_integer = |ty: Type| matches!(ty, Type::I32 | Type::I64);
    let params = function.params();
    let maps_integers = (1..=MAX_PARAMS).contains(&params.len())
        && params.iter().all(|&param| is_integer(function[param].ty))
        && matches!(function.results[..], [ty] if is_integer(ty));
    let recursive_calls = calls_in(function).filter(|&(_, callee)| graph.leads_back(id, callee));
    let mut arguments = recursive_calls.flat_map(|(call, _)| &function[call].args);
    maps_integers
        && arguments.all(|&argument| is_additive(function, argument, MAX_DEPTH))
        && branches(function, id, graph)
}

fn is_additive(function: &Function, value: Value, depth: u32) -> bool {
    let inst = &function[value];
    match inst.op {
        Op::Constant(_) | Op::Parameter | Op::Result(_) => true,
        Op::Binary(Binary::Add | Binary::Sub) if depth > 0 => {
            let mut operands = inst.args.iter();
            operands.all(|&operand| is_additive(function, operand, depth - 1))
        }
        _ => false,
    }
}

/// Whether one call of the function can make several that lead back to it.
fn branches(function: &Function, id: FuncId, graph: &CallGraph) -> bool {
    let loops = Loops::new(function, &Cfg::new(function));
    let mut follows_call = Arena::filled(function.blocks.len(), false);
    for &block in &loops.order {
        let mut has_called = follows_call[block];
        for &value in &function[block].insts {
            if matches!(function[value].op, Op::Call(callee) if graph.leads_back(id, callee)) {
                if has_called || loops.innermost(block).is_some() {
                    return true;
                }
                has_called = true;
            }
        }
        for edge in &function[block].exit.edges {
            follows_call[edge.to] |= has_called;
        }
    }
    false
}

fn unused_class(module: &Module) -> Class {
    let mut last = Class::EXPOSED;
    for function in module.functions.items() {
        for value in function.all_insts() {
            if let Op::Load(access) | Op::Store(access) = function[value].op
                && access.class != Class::IMMUTABLE
            {
                last.0 = last.0.max(access.class.0);
            }
        }
    }
    Class(last.0 + 1)
}

/// An entry holds a *key*, which is a 1 to show that it is in use and then the arguments, and after
/// that the result.
fn memoise(module: &mut Module, id: FuncId, class: Class) {
    let function = &mut module.functions[id];
    let returns: Vec<_> = (function.blocks.ids())
        .filter(|&block| function[block].exit.kind == ExitKind::Return)
        .collect();
    let (entry, line) = (function.entry(), function.line);
    let body = function.add_block();
    function[body] = std::mem::take(&mut function[entry]);
    function[entry].params = std::mem::take(&mut function[body].params);
    let mut key = Values::from_slice(function.params());
    key.insert(0, function.int(1));

    let entry_bytes = FIELD_BYTES * (key.len() as u32 + 1);
    let table = module.data.push(Data {
        name: format!("{}.memo", function.name),
        size: entry_bytes << INDEX_BITS,
        initial: Vec::new(),
        holds_pointers: false,
    });
    let table = function.floating(Op::DataAddress(table), Type::Ptr);
    let field = |position: usize, ty: Type| Access {
        offset: position as i32 * FIELD_BYTES as i32,
        width: Width::Whole(ty),
        class,
    };
    function[entry].exit.line = line;
    let address = find_entry(function, table, entry_bytes);

    let mut block = entry;
    for (position, &part) in key.iter().enumerate() {
        let ty = function[part].ty;
        let held = function.append(block, Op::Load(field(position, ty)), ty, &[address], line);
        let is_same = function.append_compare(block, Condition::Equal, held, part);
        let next = function.add_block();
        let (hit, miss) = (Edge::new(next, &[]), Edge::new(body, &[]));
        function[block].exit = Exit::branch(is_same, hit, miss, line);
        function[next].exit.line = line;
        block = next;
    }
    let ty = function.results[0];
    let known = function.append(block, Op::Load(field(key.len(), ty)), ty, &[address], line);
    function[block].exit.kind = ExitKind::Return;
    function[block].exit.args.push(known);

    for block in returns {
        let block = if block == entry { body } else { block };
        let Exit { args, line, .. } = function[block].exit.clone();
        for (position, &stored) in key.iter().chain(&args).enumerate() {
            let store = Op::Store(field(position, function[stored].ty));
            function.append(block, store, Type::None, &[address, stored], line);
        }
    }
}

/// Computes in the entry block where the function's arguments belong in the table.
fn find_entry(function: &mut Function, table: Value, entry_bytes: u32) -> Value {
    let params = Values::from_slice(function.params());
    let mut hash = function.int(0);
    let count = function.int(1 << INDEX_BITS);
    let block = function.entry();
    let mut builder = Builder { function, block };
    for param in params {
        let low = builder.resize(param, Type::I32);
        hash = builder.binary(Binary::Add, hash, low);
        hash = builder.binary_with(Binary::Mul, hash, HASH_FACTOR);
    }
    let index = builder.binary_with(Binary::Shr, hash, i64::from(i32::BITS) - INDEX_BITS);
    builder.emit(Op::Element(entry_bytes), Type::Ptr, &[table, index, count])
}
