//! The bytes of the executable: its headers, the relocated sections, the symbols, and the table of
//! sections.

use goblin::container::Ctx;
use goblin::elf::header::{ELFDATA2LSB, ELFMAG, ELFOSABI_GNU, ET_EXEC, EV_CURRENT, Header};
use goblin::elf::program_header::ProgramHeader;
use goblin::elf::section_header::{
    SHF_INFO_LINK, SHT_FINI_ARRAY, SHT_INIT_ARRAY, SHT_NOBITS, SHT_PREINIT_ARRAY, SHT_REL,
    SHT_RELA, SHT_STRTAB, SHT_SYMTAB, SectionHeader,
};
use goblin::elf::sym::Sym;
use scroll::ctx::{SizeWith, TryIntoCtx};
use scroll::{LE, Pwrite};

use crate::arch::{Format, NOP};
use crate::error::Error;
use crate::got_plt::GotPlt;
use crate::layout::{Area, Layout, OutputSection};
use crate::program::Program;
use crate::relocate::Relocator;
use crate::section_names::GOT_PLT;
use crate::symbol_table::{StringTable, SymbolTable};
use crate::{eh_frame, init_array};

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
    got_plt.write(layout, &mut file)?;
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
    // Gaps in code hold instructions, so that a disassembler stays in step, and so that one part
    // of `_init` runs on into the next.
    let filler = if output.area() == Area::Text { NOP } else { 0 };
    let mut gap_start = output.offset as usize;
    for &id in &output.sections {
        let section = &program[id];
        if section.is_nobits() {
            continue;
        }
        let range = layout.range(id);
        file[gap_start..range.start].fill(filler);
        gap_start = range.end;

        let bytes = &mut file[range];
        bytes.copy_from_slice(&section.data);
        relocator.relocate(id, bytes)?;
        if init_array::runs_backwards(section) {
            reverse_words(bytes, program.arch.format.word_size());
        }
    }
    file[gap_start..(output.offset + output.size) as usize].fill(filler);
    Ok(())
}

/// Reverses the order of the whole words in `bytes`.
fn reverse_words(bytes: &mut [u8], word_size: usize) {
    let whole = bytes.len() - bytes.len() % word_size;
    bytes[..whole].reverse();
    for word in bytes.chunks_exact_mut(word_size) {
        word.reverse();
    }
}

/// Appends the symbol table and the section headers, and fills in the ELF and program headers.
fn write_headers(
    program: &Program,
    layout: &Layout,
    file: &mut Vec<u8>,
) -> goblin::error::Result<()> {
    let format = program.arch.format;
    let sections = append_symbols_and_names(program, layout, file)?;
    let count = sections.len() as u16;
    let table = append(file, format, &encode(format, sections)?);
    let header_size = format.size_of::<Header>();

    let mut e_ident = [0; 16];
    e_ident[..4].copy_from_slice(ELFMAG);
    e_ident[4..8].copy_from_slice(&[format.class(), ELFDATA2LSB, EV_CURRENT, ELFOSABI_GNU]);
    let header = Header {
        e_ident,
        e_type: ET_EXEC,
        e_machine: program.arch.machine,
        e_version: EV_CURRENT.into(),
        e_entry: layout.address(program.entry).unwrap_or(0),
        e_phoff: header_size as u64,
        e_shoff: table.sh_offset,
        e_flags: 0,
        e_ehsize: header_size as u16,
        e_phentsize: format.size_of::<ProgramHeader>() as u16,
        e_phnum: layout.segments.len() as u16,
        e_shentsize: format.size_of::<SectionHeader>() as u16,
        e_shnum: count,
        e_shstrndx: count - 1,
    };
    file.pwrite_with(header, 0, LE)?;
    let segments = encode(format, layout.segments.clone())?;
    file.pwrite(segments.as_slice(), header_size)?;
    Ok(())
}

/// Gives the headers of all sections: the null one, the outputs, and the three that this appends.
fn append_symbols_and_names(
    program: &Program,
    layout: &Layout,
    file: &mut Vec<u8>,
) -> goblin::error::Result<Vec<SectionHeader>> {
    let format = program.arch.format;
    let mut names = StringTable::default();
    let mut sections = vec![SectionHeader::default()];
    let symbols_index = layout.outputs.len() as u32 + 1;
    for output in &layout.outputs {
        sections.push(output_header(
            output,
            layout,
            format,
            symbols_index,
            &mut names,
        ));
    }

    let symbols = SymbolTable::new(program, layout);
    sections.push(SectionHeader {
        sh_name: names.add(b".symtab"),
        sh_type: SHT_SYMTAB,
        sh_link: symbols_index + 1,
        sh_info: symbols.locals,
        sh_entsize: format.size_of::<Sym>() as u64,
        ..append(file, format, &encode(format, symbols.entries)?)
    });
    sections.push(SectionHeader {
        sh_name: names.add(b".strtab"),
        sh_type: SHT_STRTAB,
        ..append(file, format, &symbols.names.0)
    });
    let sh_name = names.add(b".shstrtab");
    sections.push(SectionHeader {
        sh_name,
        sh_type: SHT_STRTAB,
        ..append(file, format, &names.0)
    });
    Ok(sections)
}

fn output_header(
    output: &OutputSection,
    layout: &Layout,
    format: Format,
    symbols_index: u32,
    names: &mut StringTable,
) -> SectionHeader {
    let header = SectionHeader {
        sh_name: names.add(output.name),
        sh_type: output.kind,
        sh_flags: output.flags.into(),
        sh_addr: output.address,
        sh_offset: output.offset,
        sh_size: output.size,
        sh_addralign: output.alignment.into(),
        ..SectionHeader::default()
    };
    match output.kind {
        SHT_INIT_ARRAY | SHT_FINI_ARRAY | SHT_PREINIT_ARRAY => SectionHeader {
            sh_entsize: format.word_size() as u64,
            ..header
        },
        SHT_REL | SHT_RELA => SectionHeader {
            sh_flags: (output.flags | SHF_INFO_LINK).into(),
            sh_link: symbols_index,
            sh_info: layout
                .position_of(GOT_PLT)
                .map_or(0, |position| position as u32 + 1),
            sh_entsize: format.relocation_size() as u64,
            ..header
        },
        _ => header,
    }
}

fn encode<T>(format: Format, entries: Vec<T>) -> goblin::error::Result<Vec<u8>>
where
    T: SizeWith<Ctx> + TryIntoCtx<Ctx, Error = goblin::error::Error>,
{
    let size = format.size_of::<T>();
    let mut bytes = vec![0; entries.len() * size];
    for (entry, place) in entries.into_iter().zip(bytes.chunks_exact_mut(size)) {
        entry.try_into_ctx(place, format.context())?;
    }
    Ok(bytes)
}

/// Appends bytes, aligned as a word is, and gives a header with their offset and size.
fn append(file: &mut Vec<u8>, format: Format, bytes: &[u8]) -> SectionHeader {
    let offset = file.len().next_multiple_of(format.word_size());
    file.resize(offset, 0);
    file.extend_from_slice(bytes);
    SectionHeader {
        sh_offset: offset as u64,
        sh_size: bytes.len() as u64,
        sh_addralign: format.word_size() as u64,
        ..SectionHeader::default()
    }
}
