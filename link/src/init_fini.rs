//! The sections `.init` and `.fini`, which hold pieces of code with no start or end. In the order
//! of the inputs they make up the functions `_init` and `_fini`, to which the C library's `crti.o`
//! gives a prologue and `crtn.o` an epilogue.
//!
//! A link that has such pieces and lacks those files gets an object that stands in for them. It
//! lists each function in the array of constructors or destructors, at the place where the C
//! library would call it: `_init` runs first, and `_fini` last.

use object::write::{self, Relocation, Symbol, SymbolSection};
use object::{
    BinaryFormat, Endianness, RelocationEncoding, RelocationFlags, RelocationKind, SectionKind,
    SymbolFlags, SymbolKind, SymbolScope,
};

use crate::arch::Arch;
use crate::program::Program;
use crate::relocatable::{Location, Object};

pub struct Function {
    symbol: &'static [u8],
    /// The section of the pieces, in the inputs and in the output.
    pub section: &'static [u8],
    /// The stand-in's section that goes before them.
    pub prologue: &'static [u8],
    /// The stand-in's section that lists the function.
    array: &'static [u8],
}

static FUNCTIONS: [Function; 2] = [
    Function {
        symbol: b"_init",
        section: b".init",
        prologue: b".init.prologue",
        array: b".init_array.0",
    },
    Function {
        symbol: b"_fini",
        section: b".fini",
        prologue: b".fini.prologue",
        array: b".fini_array.0",
    },
];

/// The function that a section of this name is a part of.
pub fn function_of(section: &[u8]) -> Option<&'static Function> {
    FUNCTIONS
        .iter()
        .find(|function| section == function.section || section == function.prologue)
}

/// The object to add at the end of the inputs, if one is needed.
pub fn stand_in(program: &Program) -> Option<Vec<u8>> {
    let unframed: Vec<_> = FUNCTIONS
        .iter()
        .filter(|function| lacks_prologue(program, function))
        .collect();
    if unframed.is_empty() {
        return None;
    }
    let mut object = write::Object::new(
        BinaryFormat::Elf,
        program.arch.architecture,
        Endianness::Little,
    );
    for function in unframed {
        add_frame(&mut object, program.arch, function);
    }
    Some(object.write().expect("the stand-in is valid"))
}

fn lacks_prologue(program: &Program, function: &Function) -> bool {
    let mut has_code = false;
    for object in &program.objects {
        for section in &object.sections {
            if section.name == function.prologue {
                return false;
            }
            has_code |= section.name == function.section;
        }
    }
    has_code
        && !program
            .objects
            .iter()
            .any(|object| defines(object, function))
}

/// Whether the object has the function's start, as `crti.o` does.
fn defines(object: &Object, function: &Function) -> bool {
    object.symbols.iter().any(|symbol| match symbol.location {
        Location::Section(index) => {
            symbol.name == function.symbol
                && object.sections[index as usize].name == function.section
        }
        _ => false,
    })
}

fn add_frame(object: &mut write::Object, arch: &Arch, function: &Function) {
    let word_size = arch.format.word_size();
    let mut add_section = |name: &[u8], kind, bytes: &[u8], alignment: usize| {
        let section = object.add_section(Vec::new(), name.into(), kind);
        object.append_section_data(section, bytes, alignment as u64);
        section
    };
    let prologue = add_section(
        function.prologue,
        SectionKind::Text,
        arch.init_frame.prologue,
        1,
    );
    add_section(
        function.section,
        SectionKind::Text,
        arch.init_frame.epilogue,
        1,
    );
    let array = add_section(
        function.array,
        SectionKind::Data,
        &vec![0; word_size],
        word_size,
    );

    let mut addresses = vec![(array, 0, object.section_symbol(prologue))];
    if let Some(offset) = arch.init_frame.got_address_at {
        let got = object.add_symbol(Symbol {
            name: b"_GLOBAL_OFFSET_TABLE_".into(),
            value: 0,
            size: 0,
            kind: SymbolKind::Data,
            scope: SymbolScope::Linkage,
            weak: false,
            section: SymbolSection::Undefined,
            flags: SymbolFlags::None,
        });
        addresses.push((prologue, offset, got));
    }
    let flags = RelocationFlags::Generic {
        kind: RelocationKind::Absolute,
        encoding: RelocationEncoding::Generic,
        size: 8 * word_size as u8,
    };
    for (section, offset, symbol) in addresses {
        let relocation = Relocation {
            offset,
            symbol,
            addend: 0,
            flags,
        };
        object
            .add_relocation(section, relocation)
            .expect("every target can relocate an address");
    }
}
