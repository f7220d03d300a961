//! The forms of ELF that targets use: a class, with a kind of relocation entry.

use goblin::container::{Container, Ctx};
use goblin::elf::header::{ELFCLASS32, ELFCLASS64, Header};
use goblin::elf::section_header::{SHT_REL, SHT_RELA, SectionHeader};
use goblin::elf::sym::Sym;
use goblin::{elf32, elf64};
use object::elf::{SectionHeader32, SectionHeader64, Sym32, Sym64};
use object::{LittleEndian, pod, read};
use scroll::LE;
use scroll::ctx::SizeWith;

use crate::relocation::Relocation;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// A relocation's addend is what its field holds.
    Elf32Rel,
    /// A relocation holds its own addend.
    Elf64Rela,
}

/// The section of `IRELATIVE` relocations, and the symbols by which the C library finds it.
pub struct IpltNames {
    pub section: &'static [u8],
    pub start: &'static [u8],
    pub end: &'static [u8],
}

impl Format {
    /// ELF's `EI_CLASS`.
    pub fn class(self) -> u8 {
        match self {
            Self::Elf32Rel => ELFCLASS32,
            Self::Elf64Rela => ELFCLASS64,
        }
    }

    /// The size of an address.
    pub fn word_size(self) -> usize {
        match self {
            Self::Elf32Rel => 4,
            Self::Elf64Rela => 8,
        }
    }

    /// Reduces the result of address arithmetic to the size of an address.
    pub fn wrap(self, address: u64) -> u64 {
        match self {
            Self::Elf32Rel => address & u64::from(u32::MAX),
            Self::Elf64Rela => address,
        }
    }

    /// What goblin needs to read and write the structures of this class.
    pub fn context(self) -> Ctx {
        match self {
            Self::Elf32Rel => Ctx::new(Container::Little, LE),
            Self::Elf64Rela => Ctx::new(Container::Big, LE),
        }
    }

    /// The size of one of those structures in a file.
    pub fn size_of<T: SizeWith<Ctx>>(self) -> usize {
        T::size_with(&self.context())
    }

    pub fn parse_header(self, bytes: &[u8]) -> goblin::error::Result<Header> {
        match self {
            Self::Elf32Rel => elf32::header::Header::parse(bytes).map(Header::from),
            Self::Elf64Rela => elf64::header::Header::parse(bytes).map(Header::from),
        }
    }

    /// The first `count` entries of a table of sections, if it has that many.
    pub fn section_headers(self, table: &[u8], count: usize) -> Option<Vec<SectionHeader>> {
        match self {
            Self::Elf32Rel => decode_section_headers::<SectionHeader32<_>>(table, count),
            Self::Elf64Rela => decode_section_headers::<SectionHeader64<_>>(table, count),
        }
    }

    /// Takes the first symbol off a table, unless the table has no whole entry left.
    #[inline]
    pub fn take_symbol(self, table: &mut &[u8]) -> Option<Sym> {
        match self {
            Self::Elf32Rel => take_symbol::<Sym32<_>>(table),
            Self::Elf64Rela => take_symbol::<Sym64<_>>(table),
        }
    }

    /// `SHT_REL` or `SHT_RELA`.
    pub fn relocation_section_type(self) -> u32 {
        match self {
            Self::Elf32Rel => SHT_REL,
            Self::Elf64Rela => SHT_RELA,
        }
    }

    pub fn relocation_size(self) -> usize {
        match self {
            Self::Elf32Rel => elf32::reloc::SIZEOF_REL,
            Self::Elf64Rela => elf64::reloc::SIZEOF_RELA,
        }
    }

    /// Takes the first relocation off a table, unless the table has no whole entry left.
    #[inline]
    pub fn take_relocation(self, table: &mut &[u8]) -> Option<Relocation> {
        match self {
            Self::Elf32Rel => {
                let [offset, info] = take_words(table)?.map(u32::from_le_bytes);
                Some(Relocation {
                    offset: offset.into(),
                    kind: elf32::reloc::r_type(info),
                    symbol: elf32::reloc::r_sym(info),
                    addend: None,
                })
            }
            Self::Elf64Rela => {
                let [offset, info, addend] = take_words(table)?.map(u64::from_le_bytes);
                Some(Relocation {
                    offset,
                    kind: elf64::reloc::r_type(info),
                    symbol: elf64::reloc::r_sym(info),
                    addend: Some(addend.cast_signed()),
                })
            }
        }
    }

    /// The entry for a relocation that has no symbol. With `REL`, the caller must put the addend
    /// in the field.
    pub fn encode_relocation(self, place: u64, kind: u32, addend: u64) -> Vec<u8> {
        match self {
            Self::Elf32Rel => [place as u32, kind].map(u32::to_le_bytes).concat(),
            Self::Elf64Rela => [place, kind.into(), addend].map(u64::to_le_bytes).concat(),
        }
    }

    pub fn iplt_names(self) -> IpltNames {
        match self {
            Self::Elf32Rel => IpltNames {
                section: b".rel.iplt",
                start: b"__rel_iplt_start",
                end: b"__rel_iplt_end",
            },
            Self::Elf64Rela => IpltNames {
                section: b".rela.iplt",
                start: b"__rela_iplt_start",
                end: b"__rela_iplt_end",
            },
        }
    }
}

// The big tables are read through `object`'s views, which check an entry's bounds once, where
// goblin checks each field's.

fn decode_section_headers<Raw>(table: &[u8], count: usize) -> Option<Vec<SectionHeader>>
where
    Raw: read::elf::SectionHeader<Endian = LittleEndian>,
{
    let (entries, _) = pod::slice_from_bytes::<Raw>(table, count).ok()?;
    let headers = entries.iter().map(|raw| SectionHeader {
        sh_name: raw.sh_name(LittleEndian) as usize,
        sh_type: raw.sh_type(LittleEndian).0,
        sh_flags: raw.sh_flags(LittleEndian).0,
        sh_addr: raw.sh_addr(LittleEndian).into(),
        sh_offset: raw.sh_offset(LittleEndian).into(),
        sh_size: raw.sh_size(LittleEndian).into(),
        sh_link: raw.sh_link(LittleEndian),
        sh_info: raw.sh_info(LittleEndian),
        sh_addralign: raw.sh_addralign(LittleEndian).into(),
        sh_entsize: raw.sh_entsize(LittleEndian).into(),
    });
    Some(headers.collect())
}

#[inline]
fn take_symbol<Raw: read::elf::Sym<Endian = LittleEndian>>(table: &mut &[u8]) -> Option<Sym> {
    let (raw, rest) = pod::from_bytes::<Raw>(table).ok()?;
    *table = rest;
    Some(Sym {
        st_name: raw.st_name(LittleEndian) as usize,
        st_info: raw.st_info().0,
        st_other: raw.st_other().0,
        st_shndx: raw.st_shndx(LittleEndian).0.into(),
        st_value: raw.st_value(LittleEndian).into(),
        st_size: raw.st_size(LittleEndian).into(),
    })
}

#[inline]
fn take_words<const SIZE: usize, const COUNT: usize>(
    bytes: &mut &[u8],
) -> Option<[[u8; SIZE]; COUNT]> {
    let (words, rest) = bytes.split_at_checked(SIZE * COUNT)?;
    *bytes = rest;
    words.as_chunks().0.first_chunk().copied()
}
