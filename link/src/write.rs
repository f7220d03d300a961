//! The bytes of the executable: its headers, the relocated sections, the symbols, and the table of
//! sections.

use goblin::elf::header::{
    ELFCLASS32, ELFDATA2LSB, ELFMAG, ELFOSABI_GNU, EM_386, ET_EXEC, EV_CURRENT,
};
use goblin::elf::section_header::{
    SHF_INFO_LINK, SHT_FINI_ARRAY, SHT_INIT_ARRAY, SHT_NOBITS, SHT_PREINIT_ARRAY, SHT_REL,
    SHT_STRTAB, SHT_SYMTAB,
};
use goblin::elf32::header::{Header, SIZEOF_EHDR};
use goblin::elf32::program_header::SIZEOF_PHDR;
use goblin::elf32::reloc::SIZEOF_REL;
use goblin::elf32::section_header::{SIZEOF_SHDR, SectionHeader};
use goblin::elf32::sym::SIZEOF_SYM;
use scroll::ctx::{SizeWith, TryIntoCtx};
use scroll::{Endian, LE, Pwrite};

use crate::error::Error;
use crate::got_plt::GotPlt;
use crate::layout::{Area, Layout, OutputSection};
use crate::program::Program;
use crate::relocate::Relocator;
use crate::section_names::GOT_PLT;
use crate::symbol_table::{StringTable, SymbolTable};
use crate::{eh_frame, init_array};

/// Fills the gaps in code, so that a disassembler stays in step.
const NOP: u8 = 0x90;

pub fn write<'a>(
    program: &Program<'a>,
    got_plt: &GotPlt<'a>,
    layout: &Layout<'a>,
) -> Result<Vec<u8>, Error> {
    let mut file = vec![0; layout.file_size as usize];
    let relocator = Relocator::new(program, got_plt, layout);
    for output in &layout.outputs {
        if output.kind != SHT_NOBITS {
            write_section(output, program, layout, &relocator, &mut file)?;
        }
    }
    got_plt.write(layout, &mut file);
    eh_frame::write(program, layout, &mut file);
    write_headers(program, layout, &mut file)
        .map_err(|error| Error::Program(format!("cannot encode the headers: {error}")))?;
    Ok(file)
}

/// Copies the input sections of one output section into the file, and relocates them there.
fn write_section(
    output: &OutputSection,
    program: &Program,
    layout: &Layout,
    relocator: &Relocator,
    file: &mut [u8],
) -> Result<(), Error> {
    if output.area() == Area::Text {
        file[output.offset as usize..][..output.size as usize].fill(NOP);
    }
    for &id in &output.sections {
        let section = &program[id];
        if section.is_nobits() {
            continue;
        }
        let bytes = &mut file[layout.range(id)];
        bytes.copy_from_slice(&section.data);
        relocator.relocate(id, bytes)?;
        if init_array::runs_backwards(section) {
            let (pointers, _) = bytes.as_chunks_mut::<4>();
            pointers.reverse();
        }
    }
    Ok(())
}

/// Appends the symbol table and the section headers, and fills in the ELF and program headers.
fn write_headers(
    program: &Program,
    layout: &Layout,
    file: &mut Vec<u8>,
) -> goblin::error::Result<()> {
    let sections = append_symbols_and_names(program, layout, file)?;
    let table = append(file, &encode(&sections)?);

    let mut e_ident = [0; 16];
    e_ident[..4].copy_from_slice(ELFMAG);
    e_ident[4..8].copy_from_slice(&[ELFCLASS32, ELFDATA2LSB, EV_CURRENT, ELFOSABI_GNU]);
    let header = Header {
        e_ident,
        e_type: ET_EXEC,
        e_machine: EM_386,
        e_version: EV_CURRENT.into(),
        e_entry: layout.address(program.entry).unwrap_or(0),
        e_phoff: SIZEOF_EHDR as u32,
        e_shoff: table.sh_offset,
        e_flags: 0,
        e_ehsize: SIZEOF_EHDR as u16,
        e_phentsize: SIZEOF_PHDR as u16,
        e_phnum: layout.segments.len() as u16,
        e_shentsize: SIZEOF_SHDR as u16,
        e_shnum: sections.len() as u16,
        e_shstrndx: sections.len() as u16 - 1,
    };
    file.pwrite_with(header, 0, LE)?;
    file.pwrite(encode(&layout.segments)?.as_slice(), SIZEOF_EHDR)?;
    Ok(())
}

/// Gives the headers of all sections: the null one, the outputs, and the three that this appends.
fn append_symbols_and_names(
    program: &Program,
    layout: &Layout,
    file: &mut Vec<u8>,
) -> Result<Vec<SectionHeader>, scroll::Error> {
    let mut names = StringTable::default();
    let mut sections = vec![SectionHeader::default()];
    let symbols_index = layout.outputs.len() as u32 + 1;
    for output in &layout.outputs {
        sections.push(output_header(output, layout, symbols_index, &mut names));
    }

    let symbols = SymbolTable::new(program, layout);
    sections.push(SectionHeader {
        sh_name: names.add(b".symtab"),
        sh_type: SHT_SYMTAB,
        sh_link: symbols_index + 1,
        sh_info: symbols.locals,
        sh_entsize: SIZEOF_SYM as u32,
        ..append(file, &encode(&symbols.entries)?)
    });
    sections.push(SectionHeader {
        sh_name: names.add(b".strtab"),
        sh_type: SHT_STRTAB,
        ..append(file, &symbols.names.0)
    });
    let sh_name = names.add(b".shstrtab");
    sections.push(SectionHeader {
        sh_name,
        sh_type: SHT_STRTAB,
        ..append(file, &names.0)
    });
    Ok(sections)
}

fn output_header(
    output: &OutputSection,
    layout: &Layout,
    symbols_index: u32,
    names: &mut StringTable,
) -> SectionHeader {
    let header = SectionHeader {
        sh_name: names.add(output.name),
        sh_type: output.kind,
        sh_flags: output.flags,
        sh_addr: output.address,
        sh_offset: output.offset,
        sh_size: output.size,
        sh_addralign: output.alignment,
        ..SectionHeader::default()
    };
    match output.kind {
        SHT_INIT_ARRAY | SHT_FINI_ARRAY | SHT_PREINIT_ARRAY => SectionHeader {
            sh_entsize: 4,
            ..header
        },
        SHT_REL => SectionHeader {
            sh_flags: output.flags | SHF_INFO_LINK,
            sh_link: symbols_index,
            sh_info: layout
                .position_of(GOT_PLT)
                .map_or(0, |position| position as u32 + 1),
            sh_entsize: SIZEOF_REL as u32,
            ..header
        },
        _ => header,
    }
}

fn encode<T>(entries: &[T]) -> Result<Vec<u8>, scroll::Error>
where
    T: Copy + SizeWith<Endian> + TryIntoCtx<Endian, Error = scroll::Error>,
{
    let mut bytes = vec![0; entries.len() * T::size_with(&LE)];
    let mut offset = 0;
    for &entry in entries {
        bytes.gwrite_with(entry, &mut offset, LE)?;
    }
    Ok(bytes)
}

/// Appends bytes at the next multiple of 4, and gives a header with their offset and size.
fn append(file: &mut Vec<u8>, bytes: &[u8]) -> SectionHeader {
    let offset = file.len().next_multiple_of(4);
    file.resize(offset, 0);
    file.extend_from_slice(bytes);
    SectionHeader {
        sh_offset: offset as u32,
        sh_size: bytes.len() as u32,
        sh_addralign: 4,
        ..SectionHeader::default()
    }
}
