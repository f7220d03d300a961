//! Describes an object file as text, leaving out what two assemblers may do differently to the same
//! effect.

use object::{
    File, Object, ObjectSection, ObjectSymbol, RelocationFlags, RelocationTarget, Section,
    SectionFlags, SymbolKind, elf,
};

/// The loaded sections, but for the unwind table, and then the symbols.
pub fn summary(bytes: &[u8]) -> String {
    let file = File::parse(bytes).unwrap();
    let name = |index| file.section_by_index(index).unwrap().name().unwrap();
    let mut parts: Vec<String> = file
        .sections()
        .filter_map(|section| describe(&file, &section))
        .collect();
    for symbol in file.symbols() {
        let title = symbol.name().unwrap();
        let is_named = !matches!(symbol.kind(), SymbolKind::Section | SymbolKind::File)
            && !title.starts_with(".L");
        // GNU as adds this name to any object that has a use for the table.
        if is_named && title != "_GLOBAL_OFFSET_TABLE_" {
            let section = symbol.section_index().map(name);
            let value = symbol.address();
            let size = symbol.size();
            parts.push(format!(
                "{title}: {section:?} + {value}, size {size}, {:?}\n",
                symbol.flags()
            ));
        }
    }
    parts.sort();
    parts.concat()
}

fn describe(file: &File, section: &Section) -> Option<String> {
    let name = section.name().unwrap();
    let SectionFlags::Elf {
        sh_type: kind,
        sh_flags,
    } = section.flags()
    else {
        panic!("{name} is not an ELF section")
    };
    let flags = elf::SectionFlags(sh_flags.0 & !(elf::SHF_MERGE | elf::SHF_STRINGS).0);
    if !flags.contains(elf::SHF_ALLOC) || section.size() == 0 || name == ".eh_frame" {
        return None;
    }

    let size = section.size();
    let alignment = section.align();
    let mut bytes = section.data().unwrap().to_vec();
    let mut lines = Vec::new();
    for (offset, relocation) in section.relocations() {
        let mut addend = relocation.addend();
        if relocation.has_implicit_addend() {
            let field = &mut bytes[offset as usize..][..4];
            addend = i32::from_le_bytes(field.try_into().unwrap()).into();
            field.fill(0);
        }
        lines.push(format!(
            "  {offset:6x}: {}\n",
            describe_relocation(file, &relocation, addend)
        ));
    }
    for (offset, row) in (0..).step_by(16).zip(bytes.chunks(16)) {
        lines.push(format!("  {offset:6x}: {row:02x?}\n"));
    }
    lines.sort();
    Some(format!(
        "section {name}: {kind:?} {flags:?}, size {size}, aligned to {alignment}\n{}",
        lines.concat()
    ))
}

/// A local symbol is as good as its section and an offset.
fn describe_relocation(file: &File, relocation: &object::Relocation, addend: i64) -> String {
    let (RelocationFlags::Elf { r_type }, RelocationTarget::Symbol(index)) =
        (relocation.flags(), relocation.target())
    else {
        panic!("{relocation:?} has no symbol");
    };
    let symbol = file.symbol_by_index(index).unwrap();

    match symbol.section_index() {
        Some(section) if symbol.is_local() => {
            let section = file.section_by_index(section).unwrap().name().unwrap();
            let mut offset = addend.wrapping_add_unsigned(symbol.address());
            if !file.is_64() {
                offset = (offset as i32).into();
            }
            format!("{r_type:?} {section} + {offset}")
        }
        _ => format!("{r_type:?} {} + {addend}", symbol.name().unwrap()),
    }
}
