//! Builds the tree of `.debug_info`: the file, its functions, their inlined calls or their scopes, and the variables.

use gimli::write::{
    Address, AttributeValue, DwarfUnit, Expression, FileId, LineProgram, LineString, Range,
    RangeList, UnitEntryId,
};
use gimli::*;
use l3_asm::{Item, Label, SectionId, Target};
use rustc_hash::FxHashMap;

use super::scopes::Scope;
use super::types::{TypeEntries, set_name};
use super::{DebugInfo, Routine};
use crate::lower::Storage;
use crate::source::Span;
use crate::ssa::{Op, WORD};
use crate::tree::{FunctionId, TypeId, VariableId};

/// Gives the unit, and for each of gimli's symbol numbers the word that holds that address.
pub fn describe(info: &DebugInfo) -> (DwarfUnit, Vec<Item>) {
    let encoding = Encoding {
        address_size: WORD as u8,
        format: Format::Dwarf32,
        version: 5,
    };
    let mut dwarf = DwarfUnit::new(encoding);
    // The assembler writes the real line table. This one only makes gimli refer to it, and to its file 1.
    let text = |text: &str| LineString::String(text.into());
    let mut lines = LineProgram::new(
        encoding,
        LineEncoding::default(),
        text("."),
        None,
        text("0"),
        None,
    );
    let file = lines.add_file(text("1"), lines.default_directory(), None);
    dwarf.unit.line_program = lines;

    let (types, addresses, abstracts) = (
        TypeEntries::new(info.program),
        Vec::new(),
        FxHashMap::default(),
    );
    let mut writer = Writer {
        info,
        dwarf,
        file,
        types,
        addresses,
        abstracts,
    };
    writer.compilation_unit();
    writer.types.finish(&mut writer.dwarf.unit);
    (writer.dwarf, writer.addresses)
}

struct Writer<'a> {
    info: &'a DebugInfo<'a>,
    dwarf: DwarfUnit,
    file: FileId,
    types: TypeEntries<'a>,
    addresses: Vec<Item>,
    /// The entry that the inlined copies of each function point to.
    abstracts: FxHashMap<FunctionId, UnitEntryId>,
}

/// The function being described.
struct Code<'a> {
    section: SectionId,
    routine: &'a Routine,
    storage: FxHashMap<VariableId, Storage>,
    /// The line of each run with its index, in order.
    runs_by_line: Vec<(u32, usize)>,
}

impl Writer<'_> {
    fn add(&mut self, parent: UnitEntryId, tag: DwTag) -> UnitEntryId {
        self.dwarf.unit.add(parent, tag)
    }

    fn set(&mut self, entry: UnitEntryId, attribute: DwAt, value: AttributeValue) {
        self.dwarf.unit.get_mut(entry).set(attribute, value);
    }

    fn address(&mut self, word: Item) -> Address {
        self.addresses.push(word);
        Address::Symbol {
            symbol: self.addresses.len() - 1,
            addend: 0,
        }
    }

    fn set_code(
        &mut self,
        entry: UnitEntryId,
        stretches: impl IntoIterator<Item = (SectionId, (Label, Label))>,
    ) {
        let ends = |(section, (start, end))| {
            [start, end].map(|label| self.address(Item::LabelWord(section, label)))
        };
        let stretches: Vec<[Address; 2]> = stretches.into_iter().map(ends).collect();
        if let [[start, end]] = stretches[..] {
            self.set(entry, DW_AT_low_pc, AttributeValue::Address(start));
            self.set(entry, DW_AT_high_pc, AttributeValue::Address(end));
        } else {
            let ranges = stretches
                .into_iter()
                .map(|[begin, end]| Range::StartEnd { begin, end });
            let list = self.dwarf.unit.ranges.add(RangeList(ranges.collect()));
            self.set(entry, DW_AT_ranges, AttributeValue::RangeListRef(list));
        }
    }

    fn set_runs(&mut self, entry: UnitEntryId, code: &Code, runs: &[usize]) {
        self.set_code(
            entry,
            code.routine
                .landmarks
                .stretches(runs)
                .into_iter()
                .map(|stretch| (code.section, stretch)),
        );
    }

    fn set_declaration(&mut self, entry: UnitEntryId, name: &str, span: Span) {
        set_name(&mut self.dwarf.unit, entry, name);
        self.set(
            entry,
            DW_AT_decl_file,
            AttributeValue::FileIndex(Some(self.file)),
        );
        self.set(
            entry,
            DW_AT_decl_line,
            AttributeValue::Udata(self.info.source.line(span).into()),
        );
    }

    fn compilation_unit(&mut self) {
        let (info, root) = (self.info, self.dwarf.unit.root());
        set_name(&mut self.dwarf.unit, root, info.source.name());
        self.set(
            root,
            DW_AT_comp_dir,
            AttributeValue::String(super::DIRECTORY.into()),
        );
        self.set(
            root,
            DW_AT_producer,
            AttributeValue::String(concat!("l3 ", env!("CARGO_PKG_VERSION")).into()),
        );
        // So that a debugger takes C's expressions.
        self.set(root, DW_AT_language, AttributeValue::Language(DW_LANG_C11));
        let whole = |(section, routine): &(SectionId, Routine)| {
            (*section, (routine.landmarks.start, routine.landmarks.end))
        };
        self.set_code(root, info.routines.iter().map(whole));
        for routine in &info.routines {
            let entry = self.add(root, DW_TAG_subprogram);
            self.set_code(entry, [whole(routine)]);
            self.function(entry, routine.0, &routine.1);
        }
        for (global, _) in &info.program.globals {
            self.variable(root, DW_TAG_variable, *global, None);
        }
    }

    fn function(&mut self, entry: UnitEntryId, section: SectionId, routine: &Routine) {
        let locals = self.info.locals.get(&routine.symbol).into_iter().flatten();
        let mut runs_by_line: Vec<_> = routine
            .landmarks
            .runs
            .iter()
            .map(|run| run.position.line)
            .zip(0..)
            .collect();
        runs_by_line.sort_unstable();
        let code = &Code {
            section,
            routine,
            storage: locals.copied().collect(),
            runs_by_line,
        };
        self.inlined_calls(entry, code);
        let Some(&id) = self.info.functions.get(&routine.symbol) else {
            set_name(&mut self.dwarf.unit, entry, &routine.symbol);
            return self.set(entry, DW_AT_artificial, AttributeValue::FlagPresent);
        };
        let function = &self.info.program.functions[id];
        self.set_declaration(entry, &function.name, function.span);
        if routine.follows_c {
            self.set(entry, DW_AT_external, AttributeValue::FlagPresent);
        } else {
            // Its arguments go in registers, so a debugger that called it would get nonsense.
            self.set(
                entry,
                DW_AT_calling_convention,
                AttributeValue::CallingConvention(DW_CC_nocall),
            );
        }
        if self.info.has_variables {
            let mut frame_base = Expression::new();
            frame_base.op(DW_OP_call_frame_cfa);
            self.set(entry, DW_AT_frame_base, AttributeValue::Exprloc(frame_base));
            self.set(entry, DW_AT_prototyped, AttributeValue::FlagPresent);
            self.types.set_type(
                &mut self.dwarf.unit,
                entry,
                if routine.follows_c {
                    TypeId::INT
                } else {
                    function.result
                },
            );
            for &parameter in &function.parameters {
                self.variable(entry, DW_TAG_formal_parameter, parameter, Some(code));
            }
            self.scope(entry, &Scope::of(self.info.program, id), code);
        }
    }

    fn inlined_calls(&mut self, function: UnitEntryId, code: &Code) {
        let Routine {
            inlined, landmarks, ..
        } = code.routine;
        let mut runs = vec![Vec::new(); inlined.len()];
        for (index, run) in landmarks.runs.iter().enumerate() {
            let around =
                std::iter::successors(run.position.within, |&call| inlined[call].at.within);
            around.for_each(|call| runs[call].push(index));
        }
        let mut entries = vec![function; inlined.len()];
        for (index, call) in inlined
            .iter()
            .enumerate()
            .filter(|(index, _)| !runs[*index].is_empty())
        {
            let entry = self.add(
                call.at.within.map_or(function, |outer| entries[outer]),
                DW_TAG_inlined_subroutine,
            );
            entries[index] = entry;
            let origin = self.abstract_function(self.info.functions[&call.callee]);
            self.set(
                entry,
                DW_AT_abstract_origin,
                AttributeValue::UnitRef(origin),
            );
            self.set(
                entry,
                DW_AT_call_file,
                AttributeValue::FileIndex(Some(self.file)),
            );
            self.set(
                entry,
                DW_AT_call_line,
                AttributeValue::Udata(call.at.line.into()),
            );
            self.set_runs(entry, code, &runs[index]);
        }
    }

    fn abstract_function(&mut self, id: FunctionId) -> UnitEntryId {
        if let Some(&entry) = self.abstracts.get(&id) {
            return entry;
        }
        let (entry, function) = (
            self.add(self.dwarf.unit.root(), DW_TAG_subprogram),
            &self.info.program.functions[id],
        );
        self.set_declaration(entry, &function.name, function.span);
        self.set(entry, DW_AT_inline, AttributeValue::Inline(DW_INL_inlined));
        self.abstracts.insert(id, entry);
        entry
    }

    /// A scope's code is taken to be that of its lines.
    fn scope(&mut self, entry: UnitEntryId, scope: &Scope, code: &Code) {
        for &variable in &scope.variables {
            self.variable(entry, DW_TAG_variable, variable, Some(code));
        }
        for inner in &scope.inner {
            let Some(extent) = inner.extent else { continue };
            let [first, last] = [extent, extent.after()].map(|span| self.info.source.line(span));
            let from = &code.runs_by_line[code.runs_by_line.partition_point(|run| run.0 < first)..];
            let mut runs: Vec<usize> = from
                .iter()
                .take_while(|run| run.0 <= last)
                .map(|run| run.1)
                .collect();
            runs.sort_unstable();
            if !runs.is_empty() {
                let block = self.add(entry, DW_TAG_lexical_block);
                self.set_runs(block, code, &runs);
                self.scope(block, inner, code);
            }
        }
    }

    fn variable(&mut self, parent: UnitEntryId, tag: DwTag, id: VariableId, code: Option<&Code>) {
        let variable = &self.info.program.variables[id];
        let storage = code
            .and_then(|code| code.storage.get(&id))
            .or_else(|| self.info.statics.get(&id));
        let Some(storage) = storage.filter(|_| variable.ty != TypeId::VOID) else {
            return;
        };
        let entry = self.add(parent, tag);
        self.set_declaration(entry, &variable.name, variable.span);
        self.types
            .set_type(&mut self.dwarf.unit, entry, variable.ty);
        if let Some(location) = self.location(storage, code) {
            self.set(entry, DW_AT_location, AttributeValue::Exprloc(location));
        }
    }

    fn location(&mut self, storage: &Storage, code: Option<&Code>) -> Option<Expression> {
        let mut location = Expression::new();
        match storage.home {
            Op::SlotAddress(slot) => location.op_fbreg(code?.routine.slots[slot]?.into()),
            Op::DataAddress(data) => {
                location.op_addr(self.address(Item::Word(Target::Symbol(self.info.data[data]), 0)))
            }
            _ => return None,
        }
        if storage.indirect {
            location.op_deref();
        }
        Some(location)
    }
}
