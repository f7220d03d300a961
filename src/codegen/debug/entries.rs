//! Builds the tree of debugging information entries in `.debug_info`: the compilation unit, its
//! subprograms, their inlined subroutines or lexical blocks, and the variables.

use std::ops::Range;

use gimli::constants as dw;
use gimli::write::{
    self, Address, AttributeValue as Value, DwarfUnit, Expression, FileId, LineProgram, LineString,
    RangeList, UnitEntryId,
};
use gimli::{DwAt, DwTag, Encoding, Format, LineEncoding};
use l3_asm::{Item, Label, SectionId, Target};
use rustc_hash::FxHashMap;

use super::scopes::Scope;
use super::types::{TypeEntries, set_name};
use super::visibility::{is_hidden, is_on_disk, is_wrapper};
use super::{COMPILATION_DIRECTORY, DebugInfo, Routine};
use crate::lower::Storage;
use crate::source::Span;
use crate::ssa::{Convention, Op};
use crate::tree::{FunctionId, TypeId, VariableId};

const PRODUCER: &str = concat!("l3 ", env!("CARGO_PKG_VERSION"));

/// Gives the unit, and for each of gimli's symbol numbers the item that writes that address.
pub fn build(info: &DebugInfo) -> (DwarfUnit, Vec<Item>) {
    let mut dwarf = DwarfUnit::new(Encoding {
        address_size: info.target.word_bytes() as u8,
        format: Format::Dwarf32,
        version: 5,
    });
    let files = add_placeholder_line_program(&mut dwarf, info.source.files().count());
    let mut builder = Builder {
        info,
        dwarf,
        files,
        types: TypeEntries::new(info.program, info.target),
        addresses: Vec::new(),
        abstract_instances: FxHashMap::default(),
    };
    builder.compile_unit();
    builder.types.finish(&mut builder.dwarf.unit);
    (builder.dwarf, builder.addresses)
}

/// The assembler writes the real line program. This one only makes gimli refer to `.debug_line`,
/// and gives the ids of the source's files, which are numbered from 1 there.
fn add_placeholder_line_program(dwarf: &mut DwarfUnit, file_count: usize) -> Vec<FileId> {
    let text = |text: &str| LineString::String(text.into());
    let mut lines = LineProgram::new(
        dwarf.unit.encoding(),
        LineEncoding::default(),
        text("."),
        None,
        text("0"),
        None,
    );
    let mut files = Vec::new();
    for number in 1..=file_count {
        files.push(lines.add_file(text(&number.to_string()), lines.default_directory(), None));
    }
    dwarf.unit.line_program = lines;
    files
}

/// Turns the address of a string variable into its value, with `""` in place of null. A variable
/// that holds null starts with a zero byte, so its own address serves as the empty string.
fn show_null_as_empty(location: &mut Expression) {
    // address
    location.op(dw::DW_OP_dup);
    location.op_deref();
    location.op(dw::DW_OP_swap);
    // value, address
    location.op(dw::DW_OP_over);
    location.op_constu(0);
    location.op(dw::DW_OP_eq);
    // value, address, value == 0
    location.op(dw::DW_OP_mul);
    location.op(dw::DW_OP_plus);
    location.op(dw::DW_OP_stack_value);
}

struct Builder<'a> {
    info: &'a DebugInfo<'a>,
    dwarf: DwarfUnit,
    files: Vec<FileId>,
    types: TypeEntries<'a>,
    addresses: Vec<Item>,
    /// The entry that the inlined copies of each function name as their origin.
    abstract_instances: FxHashMap<FunctionId, UnitEntryId>,
}

/// The function being described.
struct Subprogram<'a> {
    section: SectionId,
    routine: &'a Routine,
    locals: FxHashMap<VariableId, Storage>,
    /// The line and the index of each run, sorted.
    runs_by_line: Vec<(u32, usize)>,
}

impl<'a> Subprogram<'a> {
    fn new(info: &DebugInfo, section: SectionId, routine: &'a Routine) -> Self {
        let locals = info.locals.get(&routine.symbol).into_iter().flatten();
        let lines = routine.labels.runs.iter().map(|run| run.position.line);
        let mut runs_by_line: Vec<_> = lines.zip(0..).collect();
        runs_by_line.sort_unstable();
        Self {
            section,
            routine,
            locals: locals.copied().collect(),
            runs_by_line,
        }
    }

    /// The indices of the runs from one line to another, in order.
    fn runs_on_lines(&self, first: u32, last: u32) -> Vec<usize> {
        let start = self.runs_by_line.partition_point(|&(line, _)| line < first);
        let end = self.runs_by_line.partition_point(|&(line, _)| line <= last);
        let mut runs = Vec::from_iter(self.runs_by_line[start..end].iter().map(|&(_, run)| run));
        runs.sort_unstable();
        runs
    }
}

impl Builder<'_> {
    fn compile_unit(&mut self) {
        let info = self.info;
        let root = self.dwarf.unit.root();
        set_name(&mut self.dwarf.unit, root, info.source.name());
        let directory = Value::String(COMPILATION_DIRECTORY.into());
        self.set(root, dw::DW_AT_comp_dir, directory);
        self.set(root, dw::DW_AT_producer, Value::String(PRODUCER.into()));
        // So that a debugger takes C's expressions.
        self.set(root, dw::DW_AT_language, Value::Language(dw::DW_LANG_C11));
        let routines = info.routines.iter();
        let code = routines.map(|(section, routine)| (*section, routine.labels.whole.clone()));
        self.set_ranges(root, code);
        for (section, routine) in &info.routines {
            self.subprogram(root, &Subprogram::new(info, *section, routine));
        }
        for &(global, _) in &info.program.globals {
            self.variable(root, dw::DW_TAG_variable, global, None);
        }
    }

    fn subprogram(&mut self, parent: UnitEntryId, subprogram: &Subprogram) {
        let routine = subprogram.routine;
        let entry = self.add(parent, dw::DW_TAG_subprogram);
        self.set_ranges(entry, [(subprogram.section, routine.labels.whole.clone())]);
        self.inlined_subroutines(entry, subprogram);
        let Some(&id) = self.info.functions.get(&routine.symbol) else {
            // An adapter from the C convention, or a dispatcher of function pointers.
            set_name(&mut self.dwarf.unit, entry, &routine.symbol);
            self.set(entry, dw::DW_AT_artificial, Value::FlagPresent);
            return;
        };
        let function = &self.info.program.functions[id];
        self.set_declaration(entry, &function.name, function.span);
        if is_wrapper(function) {
            self.set(entry, dw::DW_AT_artificial, Value::FlagPresent);
        }
        if routine.convention == Convention::C {
            self.set(entry, dw::DW_AT_external, Value::FlagPresent);
        } else {
            // Its arguments go in registers, so a debugger that called it would get nonsense.
            let convention = Value::CallingConvention(dw::DW_CC_nocall);
            self.set(entry, dw::DW_AT_calling_convention, convention);
        }
        if self.info.has_variables {
            self.signature_and_variables(entry, id, subprogram);
        }
    }

    fn signature_and_variables(
        &mut self,
        entry: UnitEntryId,
        id: FunctionId,
        subprogram: &Subprogram,
    ) {
        let function = &self.info.program.functions[id];
        let mut frame_base = Expression::new();
        frame_base.op(dw::DW_OP_call_frame_cfa);
        self.set(entry, dw::DW_AT_frame_base, Value::Exprloc(frame_base));
        self.set(entry, dw::DW_AT_prototyped, Value::FlagPresent);
        // The only function of the source with C's convention is `main`, which returns the exit
        // status.
        let is_main = subprogram.routine.convention == Convention::C;
        let result = if is_main {
            TypeId::INT
        } else {
            function.result
        };
        self.types.set_type(&mut self.dwarf.unit, entry, result);
        for &parameter in &function.parameters {
            self.variable(
                entry,
                dw::DW_TAG_formal_parameter,
                parameter,
                Some(subprogram),
            );
        }
        self.scope(entry, &Scope::of(self.info.program, id), subprogram);
    }

    /// Adds an entry for each inlined call that has any code left, nested as the calls are.
    fn inlined_subroutines(&mut self, subprogram_entry: UnitEntryId, subprogram: &Subprogram) {
        let calls = &subprogram.routine.inlined_calls;
        let mut runs_of_call = vec![Vec::new(); calls.len()];
        for (index, run) in subprogram.routine.labels.runs.iter().enumerate() {
            let mut within = run.position.within;
            while let Some(call) = within {
                runs_of_call[call].push(index);
                within = calls[call].at.within;
            }
        }
        // A call comes after the one that it lies within, so its parent's entry is there first.
        let mut entries = vec![subprogram_entry; calls.len()];
        for (index, (call, runs)) in calls.iter().zip(&runs_of_call).enumerate() {
            if runs.is_empty() {
                continue;
            }
            let parent = call
                .at
                .within
                .map_or(subprogram_entry, |outer| entries[outer]);
            let entry = self.add(parent, dw::DW_TAG_inlined_subroutine);
            entries[index] = entry;
            let origin = self.abstract_instance(self.info.functions[&call.callee]);
            self.set(entry, dw::DW_AT_abstract_origin, Value::UnitRef(origin));
            self.set_place(
                entry,
                dw::DW_AT_call_file,
                dw::DW_AT_call_line,
                call.at.line,
            );
            self.set_runs(entry, subprogram, runs);
        }
    }

    fn abstract_instance(&mut self, id: FunctionId) -> UnitEntryId {
        if let Some(&entry) = self.abstract_instances.get(&id) {
            return entry;
        }
        let entry = self.add(self.dwarf.unit.root(), dw::DW_TAG_subprogram);
        let function = &self.info.program.functions[id];
        self.set_declaration(entry, &function.name, function.span);
        self.set(entry, dw::DW_AT_inline, Value::Inline(dw::DW_INL_inlined));
        self.abstract_instances.insert(id, entry);
        entry
    }

    /// Adds a scope's variables, and a lexical block for each inner scope that has code on its
    /// lines.
    fn scope(&mut self, entry: UnitEntryId, scope: &Scope, subprogram: &Subprogram) {
        for &variable in &scope.variables {
            self.variable(entry, dw::DW_TAG_variable, variable, Some(subprogram));
        }
        for inner in &scope.inner {
            let Some(extent) = inner.extent else { continue };
            let first = self.info.source.global_line(extent);
            let last = self.info.source.global_line(extent.after());
            let runs = subprogram.runs_on_lines(first, last);
            if !runs.is_empty() {
                let block = self.add(entry, dw::DW_TAG_lexical_block);
                self.set_runs(block, subprogram, &runs);
                self.scope(block, inner, subprogram);
            }
        }
    }

    /// Adds a variable or a parameter, if it has storage. A global has no `subprogram`.
    fn variable(
        &mut self,
        parent: UnitEntryId,
        tag: DwTag,
        id: VariableId,
        subprogram: Option<&Subprogram>,
    ) {
        let variable = &self.info.program.variables[id];
        if variable.ty == TypeId::VOID || is_hidden(variable) {
            return;
        }
        let local = subprogram.and_then(|subprogram| subprogram.locals.get(&id));
        let Some(storage) = local.or_else(|| self.info.statics.get(&id)) else {
            return;
        };
        let entry = self.add(parent, tag);
        self.set_declaration(entry, &variable.name, variable.span);
        self.types
            .set_type(&mut self.dwarf.unit, entry, variable.ty);
        if let Some(mut location) = self.location(storage, subprogram) {
            if variable.ty == TypeId::STRING {
                show_null_as_empty(&mut location);
            }
            self.set(entry, dw::DW_AT_location, Value::Exprloc(location));
        }
    }

    /// The expression for a variable's address. A slot that the code never uses has none.
    fn location(
        &mut self,
        storage: &Storage,
        subprogram: Option<&Subprogram>,
    ) -> Option<Expression> {
        let mut location = Expression::new();
        match storage.address {
            Op::SlotAddress(slot) => {
                let offset = subprogram?.routine.slots[slot]?;
                location.op_fbreg(offset.into());
            }
            Op::DataAddress(data) => {
                let symbol = Target::Symbol(self.info.data_symbols[data]);
                location.op_addr(self.address(self.info.arch().address_item(symbol, 0)));
            }
            _ => return None,
        }
        if storage.indirect {
            location.op_deref();
        }
        Some(location)
    }

    fn add(&mut self, parent: UnitEntryId, tag: DwTag) -> UnitEntryId {
        self.dwarf.unit.add(parent, tag)
    }

    fn set(&mut self, entry: UnitEntryId, attribute: DwAt, value: Value) {
        self.dwarf.unit.get_mut(entry).set(attribute, value);
    }

    fn set_declaration(&mut self, entry: UnitEntryId, name: &str, span: Span) {
        set_name(&mut self.dwarf.unit, entry, name);
        let line = self.info.source.global_line(span);
        self.set_place(entry, dw::DW_AT_decl_file, dw::DW_AT_decl_line, line);
    }

    /// Sets a pair of attributes to the file and the number of a global line.
    fn set_place(&mut self, entry: UnitEntryId, file: DwAt, line: DwAt, global_line: u32) {
        if is_on_disk(self.info.source, global_line) {
            let place = self.info.source.file_line(global_line);
            self.set(entry, file, Value::FileIndex(Some(self.files[place.file])));
            self.set(entry, line, Value::Udata(place.line.into()));
        }
    }

    /// Makes a gimli symbol for the address that `item` writes.
    fn address(&mut self, item: Item) -> Address {
        let symbol = self.addresses.len();
        self.addresses.push(item);
        Address::Symbol { symbol, addend: 0 }
    }

    /// Says which code belongs to an entry: by a pair of addresses, or by a range list.
    fn set_ranges(
        &mut self,
        entry: UnitEntryId,
        code: impl IntoIterator<Item = (SectionId, Range<Label>)>,
    ) {
        let mut ranges = Vec::new();
        for (section, labels) in code {
            let begin = self.address(self.info.arch().label_item(section, labels.start));
            let end = self.address(self.info.arch().label_item(section, labels.end));
            ranges.push(write::Range::StartEnd { begin, end });
        }
        if let [write::Range::StartEnd { begin, end }] = ranges[..] {
            self.set(entry, dw::DW_AT_low_pc, Value::Address(begin));
            self.set(entry, dw::DW_AT_high_pc, Value::Address(end));
        } else {
            let list = self.dwarf.unit.ranges.add(RangeList(ranges));
            self.set(entry, dw::DW_AT_ranges, Value::RangeListRef(list));
        }
    }

    fn set_runs(&mut self, entry: UnitEntryId, subprogram: &Subprogram, runs: &[usize]) {
        let ranges = subprogram.routine.labels.ranges(runs);
        self.set_ranges(entry, ranges.map(|range| (subprogram.section, range)));
    }
}
