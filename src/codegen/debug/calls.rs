//! The table from which the runtime prints a call stack. docs/runtime-interface.md gives its
//! format.

use l3_asm::{Item, Label, Section, SectionId, SectionKind};
use rustc_hash::FxHashMap;

use super::labels::CallSite;
use super::visibility::written_function;
use super::{DebugInfo, Routine};

/// The section of names, which will have the id `names_id`, and the table. Without calls, neither.
pub fn sections(info: &DebugInfo, names_id: SectionId) -> Vec<Section> {
    let mut table = Table {
        info,
        entries: Vec::new(),
        names: Vec::new(),
        names_id,
        name_labels: FxHashMap::default(),
    };
    for (section, routine) in &info.routines {
        for call in &routine.labels.calls {
            table.add_call(*section, routine, call);
        }
    }
    if table.entries.is_empty() {
        return Vec::new();
    }
    let section = |name: &str, alignment, items| Section {
        name: name.into(),
        kind: SectionKind::Rodata,
        alignment,
        items,
    };
    vec![
        section("l3_call_names", 1, table.names),
        section("l3_calls", info.target.word_bytes(), table.entries),
    ]
}

struct Table<'a> {
    info: &'a DebugInfo<'a>,
    entries: Vec<Item>,
    names: Vec<Item>,
    names_id: SectionId,
    name_labels: FxHashMap<&'a str, Label>,
}

impl<'a> Table<'a> {
    /// Adds a `struct call` for the function that the call is written in, and one for each function
    /// that this was inlined into.
    fn add_call(&mut self, section: SectionId, routine: &Routine, call: &CallSite) {
        let info = self.info;
        let word = info.target.word_bytes();
        // An `unsigned`, and the padding that aligns the next pointer.
        let padded =
            |number: u32| Item::Bytes(u64::from(number).to_le_bytes()[..word as usize].into());
        let mut next = Some(call.position);
        while let Some(position) = next {
            let inlined = position.within.map(|index| &routine.inlined_calls[index]);
            let symbol = inlined.map_or(&routine.symbol, |inlined| &inlined.callee);
            let function = match written_function(info, symbol, position.line) {
                Some(function) => self.name(&function.name),
                // Glue, which the runtime passes over without showing.
                None => Item::Zeros(word),
            };
            let place = info.source.file_line(position.line);
            let file = self.name(info.source.file_at(place.file).name());
            self.entries.extend([
                info.arch().label_item(section, call.return_address),
                padded(call.cfa_offset.cast_unsigned()),
                function,
                file,
                padded(place.line),
            ]);
            next = inlined.map(|inlined| inlined.at);
        }
    }

    /// A pointer to the text as a C string. Each text is stored once.
    fn name(&mut self, text: &'a str) -> Item {
        if let Some(&label) = self.name_labels.get(text) {
            return self.info.arch().label_item(self.names_id, label);
        }
        let label = Label(self.name_labels.len() as u32);
        self.name_labels.insert(text, label);
        self.names.push(Item::Label(label));
        self.names
            .push(Item::Bytes(text.bytes().chain([0]).collect()));
        self.info.arch().label_item(self.names_id, label)
    }
}
