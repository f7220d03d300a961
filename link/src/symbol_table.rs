//! The executable's symbols, for debuggers, profilers and the map: every name that is defined in a
//! live section.

use goblin::elf::section_header::SHN_ABS;
use goblin::elf::sym::{STB_GLOBAL, STB_LOCAL, STB_WEAK, STT_FILE, STT_TLS, Sym};
use rustc_hash::FxHashSet;

use crate::layout::Layout;
use crate::program::{Program, Referent, SectionId};
use crate::relocatable::{Binding, Location, Symbol};

/// An ELF string table. Offset 0 is the empty name.
pub struct StringTable(pub Vec<u8>);

impl Default for StringTable {
    fn default() -> Self {
        Self(vec![0])
    }
}

impl StringTable {
    pub fn add(&mut self, name: &[u8]) -> usize {
        let offset = self.0.len();
        self.0.extend_from_slice(name);
        self.0.push(0);
        offset
    }
}

pub struct SymbolTable {
    /// The local symbols come first.
    pub entries: Vec<Sym>,
    /// How many are local.
    pub locals: u32,
    pub names: StringTable,
}

impl SymbolTable {
    pub fn new(program: &Program, layout: &Layout) -> Self {
        let mut locals = vec![Sym::default()];
        let mut globals = Vec::new();
        let mut names = StringTable::default();
        let mut global_names = FxHashSet::default();
        for &object in &program.order {
            // A file's name goes before its local symbols, if any are left.
            let mut file = program.objects[object as usize]
                .symbols
                .iter()
                .find(|symbol| symbol.kind == STT_FILE);
            for (symbol, section) in definitions(program, layout, object) {
                // A name is global twice if the program has a protected definition and the system
                // another. The later one is listed as local.
                let is_global =
                    symbol.binding != Binding::Local && global_names.insert(symbol.name);
                if is_global {
                    let binding = match symbol.binding {
                        Binding::Weak => STB_WEAK,
                        _ => STB_GLOBAL,
                    };
                    globals.push(entry(symbol, section, binding, layout, &mut names));
                } else {
                    if let Some(file) = file.take() {
                        locals.push(entry(file, None, STB_LOCAL, layout, &mut names));
                    }
                    locals.push(entry(symbol, section, STB_LOCAL, layout, &mut names));
                }
            }
        }
        let count = locals.len() as u32;
        locals.append(&mut globals);
        Self {
            entries: locals,
            locals: count,
            names,
        }
    }
}

/// The symbols of an object that are in the executable, each with its section unless it is
/// absolute.
pub fn definitions<'p, 'a>(
    program: &'p Program<'a>,
    layout: &'p Layout,
    object: u32,
) -> impl Iterator<Item = (&'p Symbol<'a>, Option<SectionId>)> {
    let symbols = &program.objects[object as usize].symbols;
    let referents = &program.referents[object as usize];
    let named = symbols
        .iter()
        .zip(referents)
        .filter(|(symbol, _)| symbol.is_named());
    // A definition that lost to another has that one as its referent.
    named.filter_map(move |(symbol, &referent)| match symbol.location {
        Location::Undefined => None,
        Location::Absolute => {
            (referent == Referent::Absolute(symbol.value)).then_some((symbol, None))
        }
        Location::Section(index) => {
            let section = SectionId { object, index };
            let is_present = referent.section() == Some(section)
                && layout.output_of(section).is_some()
                && program[section].is_loaded();
            is_present.then_some((symbol, Some(section)))
        }
    })
}

fn entry(
    symbol: &Symbol,
    section: Option<SectionId>,
    binding: u8,
    layout: &Layout,
    names: &mut StringTable,
) -> Sym {
    // The value of a thread-local symbol is its offset in the TLS template.
    let origin = if symbol.kind == STT_TLS {
        layout.tls_template()
    } else {
        0
    };
    let output = section.and_then(|section| layout.output_of(section));
    Sym {
        st_name: names.add(symbol.name),
        st_value: section
            .map_or(0, |section| layout.start(section))
            .wrapping_add(symbol.value)
            .wrapping_sub(origin),
        st_size: symbol.size,
        st_info: binding << 4 | symbol.kind,
        st_other: 0,
        st_shndx: output.map_or(SHN_ABS as usize, |position| position + 1),
    }
}
