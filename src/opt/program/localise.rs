//! Turns the global scalars that only `main` still uses, once inlining is done, into its slots, for
//! mem2reg to promote.
//!
//! ```text
//! int n = 5; main() { n++; }   =>   main() { int n = 5; n++; }
//! ```
//!
//! This `main` is the entry that lowering makes. The program cannot call it, so it has one frame,
//! which lasts as long as the program.
//!
//! Weakness: one use in another function keeps a variable in memory everywhere.

use crate::ssa::{Access, DataId, FuncId, Function, Module, Op, Type, Value};
use crate::support::Arena;

/// How a piece of static data is used.
#[derive(Clone, Copy)]
enum Usage {
    None,
    /// Only by loads and stores of the whole of it in `main`, at this address.
    ScalarOfMain(Value, Access),
    Other,
}

pub fn run(module: &mut Module) -> bool {
    let is_main = |&id: &FuncId| module.functions[id].name == "main";
    let Some(main) = module.functions.ids().find(is_main) else {
        return false;
    };
    let usages = usages(module, main);
    let function = &mut module.functions[main];
    let mut initialisers = Vec::new();
    for (id, &usage) in usages.iter() {
        let Usage::ScalarOfMain(address, access) = usage else {
            continue;
        };
        let data = &module.data[id];
        let mut bytes = [0; 8];
        bytes[..data.initial.len()].copy_from_slice(&data.initial);
        let slot = function.add_slot(data.size);
        let initial = function.constant(access.width.ty(), i64::from_le_bytes(bytes));
        function.replace(address, slot);
        let store = function.create(
            Op::Store(access),
            Type::None,
            &[slot, initial],
            function.line,
        );
        initialisers.push(store);
    }
    if initialisers.is_empty() {
        return false;
    }
    let entry = function.entry();
    function[entry].insts.splice(0..0, initialisers);
    function.resolve_aliases();
    true
}

fn data_of(function: &Function, address: Value) -> Option<DataId> {
    match function[address].op {
        Op::DataAddress(data) => Some(data),
        _ => None,
    }
}

fn usages(module: &Module, main: FuncId) -> Arena<DataId, Usage> {
    let mut usages = Arena::filled(module.data.len(), Usage::None);
    for (id, function) in module.functions.iter() {
        for value in function.all_insts() {
            let mut other_uses = &function[value].args[..];
            if let Op::Load(access) | Op::Store(access) = function[value].op
                && id == main
                && let Some(data) = data_of(function, other_uses[0])
                && access.width.bytes(function.target) == module.data[data].size
                && !matches!(usages[data], Usage::Other)
            {
                usages[data] = Usage::ScalarOfMain(other_uses[0], access);
                other_uses = &other_uses[1..];
            }
            for data in other_uses
                .iter()
                .filter_map(|&used| data_of(function, used))
            {
                usages[data] = Usage::Other;
            }
        }
        for block in function.blocks.items() {
            for data in block.exit.uses().filter_map(|used| data_of(function, used)) {
                usages[data] = Usage::Other;
            }
        }
    }
    usages
}
