//! Finding the sections that the program can reach. The rest are dropped, and may use undefined symbols freely.

use goblin::elf::reloc::{R_386_PC32, R_386_PLT32};
use goblin::elf::section_header::SHF_LINK_ORDER;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Undefined, printable};
use crate::layout::function_array;
use crate::linker_symbols::{LinkerSymbol, is_c_identifier};
use crate::program::{PerSection, Program, SectionId, Target};
use crate::relocatable::{Binding, Location, Relocation, Section};

const SHF_GNU_RETAIN: u32 = 1 << 21;
/// Each suggestion costs a pass over all names, so only the first few undefined symbols get one.
const SUGGESTIONS: usize = 20;

/// The sections to keep, in the order of the inputs.
pub fn live_sections(program: &Program) -> Result<Vec<SectionId>, Error> {
    let mut collector = Collector {
        program,
        live: PerSection::new(program),
        pending: Vec::new(),
        named: FxHashMap::default(),
        missing: Vec::new(),
    };
    collector.keep_roots();
    while let Some(section) = collector.pending.pop() {
        collector.visit(section);
    }
    if !collector.missing.is_empty() {
        return Err(undefined(program, collector.missing));
    }

    // Debugging information keeps nothing alive. It stays if anything of its object does; but the platform's
    // stays only if the program has some of its own.
    let is_system = |id: SectionId| program.objects[id.object as usize].identity.system;
    let is_debugged = program
        .sections()
        .any(|(id, section)| section.is_debug() && !is_system(id));
    let mut in_use = vec![false; program.objects.len()];
    for (id, section) in program.sections() {
        in_use[id.object as usize] |=
            collector.live[id] && section.size > 0 && (is_debugged || !is_system(id));
    }
    let stays = |id: SectionId, section: &Section| {
        collector.live[id] || section.is_debug() && in_use[id.object as usize]
    };
    Ok(program
        .sections()
        .filter(|&(id, section)| stays(id, section))
        .map(|(id, _)| id)
        .collect())
}

struct Collector<'p, 'a> {
    program: &'p Program<'a>,
    live: PerSection<bool>,
    /// Kept, and not yet visited.
    pending: Vec<SectionId>,
    /// The sections that a use of `__start_NAME` or `__stop_NAME` will keep.
    named: FxHashMap<&'a [u8], Vec<SectionId>>,
    missing: Vec<(SectionId, Relocation)>,
}

impl Collector<'_, '_> {
    fn keep_roots(&mut self) {
        if let Some(entry) = self.program.entry.section() {
            self.keep(entry);
        }
        for (id, section) in self
            .program
            .sections()
            .filter(|(_, section)| section.is_loaded() && !section.is_discarded)
        {
            if section.flags & SHF_GNU_RETAIN != 0 || function_array(section).is_some() {
                self.keep(id);
            } else if section.flags & SHF_LINK_ORDER == 0 && is_c_identifier(section.name) {
                self.named.entry(section.name).or_default().push(id);
            }
        }
    }

    fn keep(&mut self, section: SectionId) {
        if !self.live[section] && self.program[section].is_loaded() {
            self.live[section] = true;
            self.pending.push(section);
        }
    }

    fn visit(&mut self, section: SectionId) {
        let program = self.program;
        for index in program.object(section).dependents_of(section.index) {
            self.keep(SectionId { index, ..section });
        }
        let is_annotation = program.is_annotation(section);
        for (relocation, target) in program.relocations(section) {
            match target {
                Target::Section(other, _) if is_annotation && program[other].is_code() => {}
                Target::Section(other, _) | Target::Ifunc(other, _) => self.keep(other),
                Target::Undefined => self.missing.push((section, relocation)),
                // A call of `end` means a function that was forgotten.
                Target::LinkerDefined(_) if is_call(&program[section], relocation) => {
                    self.missing.push((section, relocation))
                }
                Target::LinkerDefined(LinkerSymbol::Start(name) | LinkerSymbol::End(name)) => {
                    self.named
                        .remove(name)
                        .into_iter()
                        .flatten()
                        .for_each(|other| self.keep(other));
                }
                Target::LinkerDefined(_) | Target::Absolute(_) => {}
            }
        }
    }
}

fn is_call(section: &Section, relocation: Relocation) -> bool {
    let opcode = section
        .data
        .get((relocation.offset as usize).wrapping_sub(1));
    section.is_code()
        && matches!(
            (relocation.kind, opcode),
            (R_386_PC32 | R_386_PLT32, Some(0xe8 | 0xe9))
        )
}

/// Reports the first use of each missing symbol.
fn undefined(program: &Program, mut uses: Vec<(SectionId, Relocation)>) -> Error {
    uses.sort_by_key(|&(id, relocation)| {
        (
            program.object(id).identity.input,
            id.object,
            id.index,
            relocation.offset,
        )
    });
    let mut seen = FxHashSet::default();
    let mut symbols = Vec::new();
    for (section, relocation) in uses {
        let object = program.object(section);
        let Some(symbol) = object.symbols.get(relocation.symbol as usize) else {
            return object
                .identity
                .error("the object is damaged (a relocation names no symbol)");
        };
        if seen.insert(symbol.name) {
            let (name, detailed) = (printable(symbol.name), symbols.len() < SUGGESTIONS);
            let user = detailed
                .then(|| holder(program, section, relocation.offset))
                .flatten();
            let similar = detailed.then(|| similar(program, &name)).flatten();
            symbols.push(Undefined {
                symbol: name,
                origin: object.identity.origin(),
                user,
                similar,
            });
        }
    }
    Error::Undefined(symbols)
}

/// The last name in the section that is not past `offset`.
fn holder(program: &Program, section: SectionId, offset: u32) -> Option<String> {
    let symbols = program.object(section).symbols.iter();
    let before = symbols.filter(|s| {
        s.location == Location::Section(section.index) && s.value <= offset && s.is_named()
    });
    before
        .max_by_key(|symbol| symbol.value)
        .map(|symbol| printable(symbol.name))
}

/// The closest of the names that are defined, if about a quarter of `wanted` or less would have to change.
fn similar(program: &Program, wanted: &str) -> Option<String> {
    const LONGEST: usize = 256;
    let allowed = (wanted.len() / 4).clamp(1, 3);
    let symbols = program.objects.iter().flat_map(|object| &object.symbols);
    let defined = symbols
        .filter(|s| s.binding != Binding::Local && s.location != Location::Undefined)
        .map(|s| s.name);
    let lowered = wanted.to_lowercase();
    defined
        .chain(program.archives.iter().flat_map(|archive| archive.names()))
        .filter(|name| {
            name.len() <= LONGEST
                && name.len().abs_diff(wanted.len()) <= allowed
                && is_c_identifier(name)
        })
        .map(printable)
        .filter(|name| name != wanted)
        .map(|name| (strsim::osa_distance(&name.to_lowercase(), &lowered), name))
        .filter(|&(distance, _)| distance <= allowed && distance < wanted.len())
        .min()
        .map(|(_, name)| name)
}
