//! Section garbage collection, as with `ld --gc-sections`: only what the program can reach is kept.
//!
//! This is the mark phase of a tracing collector, with a worklist. The roots are the entry point's
//! section, the constructor and destructor arrays, the parts of `_init` and `_fini`, and sections
//! flagged `SHF_GNU_RETAIN`. A live section makes these live:
//!
//! - each section that its relocations refer to, except code that an annotation refers to;
//! - its dependents: its unwind records, and `SHF_LINK_ORDER` sections that are linked to it;
//! - every section called NAME, if it refers to `__start_NAME` or `__stop_NAME`.
//!
//! ```text
//! _start -> .text.main -> .text.used -> its FDE -> their CIE        live
//!           .text.unused -> missing                                 dropped, and no error
//! ```
//!
//! Undefined symbols are found here too, since only a use in a live section is an error.
//!
//! Weaknesses: the unit is the section, so C compiled without `-ffunction-sections` is kept an
//! object at a time. Debug sections are kept whole, and still describe the dropped functions.

use goblin::elf::section_header::SHF_LINK_ORDER;
use rustc_hash::FxHashMap;

use crate::arch::{CALL_REL32, JMP_REL32};
use crate::error::Error;
use crate::linker_symbols::LinkerSymbol;
use crate::program::{PerSection, Program, Referent, SectionId};
use crate::relocation::Relocation;
use crate::section_names::is_c_identifier;
use crate::{init_array, init_fini, undefined};

const SHF_GNU_RETAIN: u32 = 1 << 21;

/// The sections to keep, in the order of the inputs.
pub fn live_sections(program: &Program) -> Result<Vec<SectionId>, Error> {
    let mut marker = Marker {
        program,
        live: PerSection::new(program),
        worklist: Vec::new(),
        by_name: FxHashMap::default(),
        undefined_uses: Vec::new(),
    };
    marker.mark_roots();
    while let Some(section) = marker.worklist.pop() {
        marker.visit(section);
    }
    if !marker.undefined_uses.is_empty() {
        return Err(undefined::report(program, marker.undefined_uses));
    }

    let keeps_debug_info = objects_keeping_debug_info(program, &marker.live);
    let sections = program.sections().filter(|&(id, section)| {
        marker.live[id] || (section.is_debug() && keeps_debug_info[id.object as usize])
    });
    Ok(sections.map(|(id, _)| id).collect())
}

/// Debug sections keep nothing alive, and stay if anything else of their object does. Those of the
/// system's objects stay only if the program has debug sections of its own.
fn objects_keeping_debug_info(program: &Program, live: &PerSection<bool>) -> Vec<bool> {
    let is_system = |id: SectionId| program.object(id).identity.system;
    let program_has_debug_info = program
        .sections()
        .any(|(id, section)| section.is_debug() && !is_system(id));
    let mut keeps = vec![false; program.objects.len()];
    for (id, section) in program.sections() {
        if live[id] && section.size > 0 && (program_has_debug_info || !is_system(id)) {
            keeps[id.object as usize] = true;
        }
    }
    keeps
}

struct Marker<'p, 'a> {
    program: &'p Program<'a>,
    live: PerSection<bool>,
    /// Live sections that have not been visited yet.
    worklist: Vec<SectionId>,
    /// The sections that a use of `__start_NAME` or `__stop_NAME` will make live.
    by_name: FxHashMap<&'a [u8], Vec<SectionId>>,
    undefined_uses: Vec<(SectionId, Relocation)>,
}

impl Marker<'_, '_> {
    /// Also fills `by_name`, in the same pass over the sections.
    fn mark_roots(&mut self) {
        if let Some(entry) = self.program.entry.section() {
            self.mark(entry);
        }
        for (id, section) in self.program.sections() {
            if !section.is_loaded() || section.is_discarded {
                continue;
            }
            let is_root = section.flags & SHF_GNU_RETAIN != 0
                || init_array::joined_by(section).is_some()
                || init_fini::function_of(section.name).is_some();
            if is_root {
                self.mark(id);
            } else if section.flags & SHF_LINK_ORDER == 0 && is_c_identifier(section.name) {
                self.by_name.entry(section.name).or_default().push(id);
            }
        }
    }

    #[inline(always)]
    fn mark(&mut self, section: SectionId) {
        if !self.live[section] && self.program[section].is_loaded() {
            self.live[section] = true;
            self.worklist.push(section);
        }
    }

    fn visit(&mut self, section: SectionId) {
        let program = self.program;
        for index in program.object(section).dependents_of(section.index) {
            self.mark(SectionId { index, ..section });
        }
        let is_annotation = program.is_annotation(section);
        for (relocation, referent) in program.relocations(section) {
            match referent {
                Referent::Section(other, _) if is_annotation && program[other].is_code() => {}
                Referent::Section(other, _) | Referent::Ifunc(other, _) => self.mark(other),
                Referent::Undefined => self.undefined_uses.push((section, relocation)),
                // Whoever calls `end` means a function of that name, and forgot to link it.
                Referent::LinkerDefined(_) if is_call_or_jump(program, section, relocation) => {
                    self.undefined_uses.push((section, relocation));
                }
                Referent::LinkerDefined(LinkerSymbol::Start(name) | LinkerSymbol::End(name)) => {
                    for other in self.by_name.remove(name).unwrap_or_default() {
                        self.mark(other);
                    }
                }
                Referent::LinkerDefined(_) | Referent::Absolute(_) => {}
            }
        }
    }
}

fn is_call_or_jump(program: &Program, section: SectionId, relocation: Relocation) -> bool {
    let section = &program[section];
    let opcode = section
        .data
        .get((relocation.offset as usize).wrapping_sub(1));
    section.is_code()
        && program.arch.branch_relocations.contains(relocation.kind)
        && matches!(opcode, Some(&(CALL_REL32 | JMP_REL32)))
}
