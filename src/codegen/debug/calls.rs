//! The table from which the runtime prints a call stack. docs/runtime-interface.md gives its format.

use std::iter::successors;

use l3_asm::{Item, Label, Section, SectionId, SectionKind};
use rustc_hash::FxHashMap;

use super::DebugInfo;
use crate::ssa::WORD;

/// The names in the table, which will have the id `names_id`, and the table; or nothing if there are no calls.
pub fn sections(info: &DebugInfo, names_id: SectionId) -> Vec<Section> {
    let (mut labels, mut names, mut table) = (FxHashMap::default(), Vec::new(), Vec::new());
    let mut name = |text| {
        let fresh = Label(labels.len() as u32);
        let label = *labels.entry(text).or_insert_with(|| {
            names.extend([
                Item::Label(fresh),
                Item::Bytes(str::bytes(text).chain([0]).collect()),
            ]);
            fresh
        });
        Item::LabelWord(names_id, label)
    };
    for (section, routine) in &info.routines {
        for call in &routine.landmarks.calls {
            for position in successors(Some(call.position), |inner| {
                Some(routine.inlined[inner.within?].at)
            }) {
                let symbol = position
                    .within
                    .map_or(&routine.symbol, |within| &routine.inlined[within].callee);
                // An adapter from the C convention is no function of the source. It is in the table only to be passed.
                let function = info
                    .functions
                    .get(symbol)
                    .map(|&id| name(&info.program.functions[id].name));
                table.extend([
                    Item::LabelWord(*section, call.returns_to),
                    Item::Bytes(call.depth.to_le_bytes().into()),
                    function.unwrap_or(Item::Zeros(WORD)),
                    name(info.source.name()),
                    Item::Bytes(position.line.to_le_bytes().into()),
                ]);
            }
        }
    }
    if table.is_empty() {
        return Vec::new();
    }
    let section = |name: &str, alignment, items| Section {
        name: name.into(),
        kind: SectionKind::Rodata,
        alignment,
        items,
    };
    vec![
        section("l3_call_names", 1, names),
        section("l3_calls", WORD, table),
    ]
}
