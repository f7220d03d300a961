//! Static words that only `main` still uses, once inlining is done, become its slots.

use crate::ssa::*;
use crate::support::Arena;

pub fn run(module: &mut Module) -> bool {
    let Some((main, _)) = module
        .functions
        .iter()
        .find(|(_, function)| function.name == "main")
    else {
        return false;
    };
    let mut local: Arena<DataId, bool> = module
        .data
        .items()
        .iter()
        .map(|data| data.size <= Type::I64.bytes())
        .collect();
    let mut words: Arena<DataId, Option<(Value, Access)>> = Arena::filled(module.data.len(), None);
    for (id, function) in module.functions.iter() {
        let data_of = |value: Value| {
            if let Op::DataAddress(data) = function[value].op {
                Some(data)
            } else {
                None
            }
        };
        for value in function.all_insts() {
            let mut others = &function[value].args[..];
            if let (Op::Load(access) | Op::Store(access), true) = (function[value].op, id == main)
                && let Some(data) = data_of(others[0])
            {
                local[data] &= access.width.bytes() == module.data[data].size;
                words[data] = Some((others[0], access));
                others = &others[1..];
            }
            others
                .iter()
                .filter_map(|&used| data_of(used))
                .for_each(|data| local[data] = false);
        }
        function
            .blocks
            .items()
            .iter()
            .flat_map(|block| block.exit.uses())
            .filter_map(data_of)
            .for_each(|data| local[data] = false);
    }
    let function = &mut module.functions[main];
    let mut first_stores = Vec::new();
    for (data, (address, access)) in words
        .iter()
        .filter(|&(data, _)| local[data])
        .filter_map(|(data, &word)| Some((data, word?)))
    {
        let initial = module.data[data]
            .initial
            .iter()
            .rev()
            .fold(0, |value, &byte| value << 8 | i64::from(byte));
        let (slot, initial) = (
            function.add_slot(module.data[data].size),
            function.constant(access.width.ty(), initial),
        );
        function.replace(address, slot);
        first_stores.push(function.create(
            Op::Store(access),
            Type::None,
            &[slot, initial],
            function.line,
        ));
    }
    if first_stores.is_empty() {
        return false;
    }
    let entry = function.entry();
    function[entry].insts.splice(0..0, first_stores);
    function.resolve_aliases();
    true
}
