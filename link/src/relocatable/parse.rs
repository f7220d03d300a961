//! Reading an ELF object, which may be damaged in any way. Names and contents are borrowed, not
//! copied.

use std::borrow::Cow;
use std::ffi::CStr;

use goblin::elf::section_header::{
    SHF_ALLOC, SHF_LINK_ORDER, SHF_TLS, SHF_WRITE, SHN_ABS, SHN_COMMON, SHN_UNDEF, SHN_XINDEX,
    SHT_GROUP, SHT_NOBITS, SHT_NULL, SHT_REL, SHT_RELA, SHT_SYMTAB, SHT_SYMTAB_SHNDX,
    SectionHeader,
};
use goblin::elf::sym::{
    STB_GLOBAL, STB_LOCAL, STT_OBJECT, STT_SECTION, STT_TLS, STV_PROTECTED, Sym, st_bind, st_type,
    st_visibility,
};
use scroll::{LE, Pread};

use super::compression::decompress;
use super::{
    Binding, Expectation, Group, LINK_TIME_OPTIMISED, Location, Object, Problem, Section, Symbol,
    alignment, damaged, header, unwind_records,
};
use crate::arch::Arch;
use crate::error::{Error, printable};
use crate::input::Identity;

const SHT_CREL: u32 = 0x4000_0014;
const GRP_COMDAT: u32 = 1;
const COMPACT_RELOCATIONS: &str = "it has CREL relocations; compile it without -Wa,--crel";
const EXECUTABLE_STACK: &str =
    "it needs an executable stack, as GNU C's nested functions do, and none is given";

impl<'a> Object<'a> {
    pub fn parse(
        expectation: &Expectation,
        identity: Identity<'a>,
        bytes: &'a [u8],
    ) -> Result<Self, Error> {
        Reader::new(expectation, bytes)
            .and_then(|reader| reader.object(identity))
            .map_err(|problem| identity.error(problem))
    }
}

struct Reader<'a> {
    arch: &'static Arch,
    bytes: &'a [u8],
    headers: Vec<SectionHeader>,
    /// The index of the section that holds the sections' names.
    names: u32,
}

impl<'a> Reader<'a> {
    fn new(expectation: &Expectation, bytes: &'a [u8]) -> Result<Self, Problem> {
        let header = header::parse(expectation, bytes)?;
        let arch = expectation.target.arch();
        let broken = || damaged("its section table");
        let table = bytes.get(header.e_shoff as usize..).unwrap_or_default();
        // Extended numbering: values too large for the ELF header are in section 0's header.
        let read = |count| arch.format.section_headers(table, count).ok_or_else(broken);
        let first = &read(1)?[0];
        let count = if header.e_shnum == 0 {
            first.sh_size
        } else {
            header.e_shnum.into()
        };
        let names = if u32::from(header.e_shstrndx) == SHN_XINDEX {
            first.sh_link
        } else {
            header.e_shstrndx.into()
        };
        let headers = read(count as usize)?;
        Ok(Self {
            arch,
            bytes,
            headers,
            names,
        })
    }

    fn object(&self, identity: Identity<'a>) -> Result<Object<'a>, Problem> {
        let mut object = Object {
            identity,
            sections: self.sections()?,
            symbols: Vec::new(),
            dependents: Vec::new(),
            groups: Vec::new(),
        };
        object.symbols = self.symbols(&mut object.sections)?;
        for (index, header) in (0..).zip(&self.headers) {
            match header.sh_type {
                SHT_REL | SHT_RELA => self.relocations(header, &mut object)?,
                SHT_CREL => return Err(COMPACT_RELOCATIONS.into()),
                SHT_GROUP => self.group(header, &mut object)?,
                _ if header.sh_flags as u32 & SHF_LINK_ORDER != 0 => {
                    object.dependents.push((header.sh_link, index))
                }
                _ => {}
            }
            if let Some(signature) = link_once_signature(object.sections[index as usize].name) {
                object.groups.push(Group {
                    signature,
                    sections: vec![index],
                });
            }
        }
        unwind_records::split(self.arch, &mut object).ok_or_else(|| damaged(".eh_frame"))?;
        object.dependents.sort_unstable();
        Ok(object)
    }

    fn checked_index(&self, section: u32) -> Result<u32, Problem> {
        if (section as usize) < self.headers.len() {
            Ok(section)
        } else {
            Err(damaged("a section number"))
        }
    }

    fn contents(&self, header: &SectionHeader) -> Result<&'a [u8], Problem> {
        if matches!(header.sh_type, SHT_NOBITS | SHT_NULL) {
            return Ok(&[]);
        }
        let rest = self.bytes.get(header.sh_offset as usize..);
        rest.and_then(|rest| rest.get(..header.sh_size as usize))
            .ok_or_else(|| damaged("a section's contents"))
    }

    fn contents_at(&self, section: u32) -> Result<&'a [u8], Problem> {
        self.contents(&self.headers[self.checked_index(section)? as usize])
    }

    fn sections(&self) -> Result<Vec<Section<'a>>, Problem> {
        let names = self.contents_at(self.names)?;
        let mut sections = Vec::with_capacity(self.headers.len());
        for header in &self.headers {
            sections.push(self.section(header, names)?);
        }

        Ok(sections)
    }

    fn section(&self, header: &SectionHeader, names: &'a [u8]) -> Result<Section<'a>, Problem> {
        let mut section = Section {
            name: string(names, header.sh_name)?,
            kind: header.sh_type,
            // No flag is defined in the upper half.
            flags: header.sh_flags as u32,
            alignment: alignment(header.sh_addralign)?,
            // Section 0 may hold the number of sections in this field.
            size: if header.sh_type == SHT_NULL {
                0
            } else {
                header.sh_size
            },
            data: Cow::Borrowed(self.contents(header)?),
            is_large: header.sh_flags as u32 & self.arch.large_section_flag != 0,
            ..Section::default()
        };
        decompress(&mut section, self.arch.format)?;
        if section.is_code() && section.name == b".note.GNU-stack" {
            return Err(EXECUTABLE_STACK.into());
        }
        Ok(section)
    }

    /// Also gives each common symbol a section of its own, after which it is like any other
    /// definition.
    fn symbols(&self, sections: &mut Vec<Section<'a>>) -> Result<Vec<Symbol<'a>>, Problem> {
        let find = |kind| self.headers.iter().find(|header| header.sh_type == kind);
        let Some(table) = find(SHT_SYMTAB) else {
            return Ok(Vec::new());
        };
        let names = self.contents_at(table.sh_link)?;
        let extended_indices = match find(SHT_SYMTAB_SHNDX) {
            Some(header) => self.contents(header)?,
            None => &[],
        };
        let broken = || damaged("its symbol table");

        let format = self.arch.format;
        let mut entries = self.contents(table)?;
        let mut symbols = Vec::with_capacity(entries.len() / format.size_of::<Sym>());
        while let Some(entry) = format.take_symbol(&mut entries) {
            let mut symbol = undefined_symbol(&entry, string(names, entry.st_name)?);
            symbol.location = match entry.st_shndx as u32 {
                SHN_UNDEF => Location::Undefined,
                SHN_ABS => Location::Absolute,
                SHN_COMMON => allocate_common(&mut symbol, sections, false)?,
                index if Some(index) == self.arch.large_common_index => {
                    allocate_common(&mut symbol, sections, true)?
                }
                SHN_XINDEX => {
                    let section = extended_indices
                        .pread_with(symbols.len() * 4, LE)
                        .map_err(|_| broken())?;
                    Location::Section(self.checked_index(section)?)
                }
                section => Location::Section(self.checked_index(section)?),
            };
            if symbol.kind == STT_SECTION
                && let Location::Section(section) = symbol.location
            {
                symbol.name = sections[section as usize].name;
            }
            symbols.push(symbol);
        }
        Ok(symbols)
    }

    /// Gives the entries of an `SHT_REL` or `SHT_RELA` section to the section that they are for.
    fn relocations(&self, header: &SectionHeader, object: &mut Object<'a>) -> Result<(), Problem> {
        if header.sh_type != self.arch.format.relocation_section_type() {
            let kind = if header.sh_type == SHT_REL {
                "REL"
            } else {
                "RELA"
            };
            let target = self.arch.name;
            return Err(format!(
                "it has {kind} relocations, which {target} does not use"
            ));
        }
        let section = self.checked_index(header.sh_info)?;
        let section = &mut object.sections[section as usize];
        if !section.relocations.is_empty() {
            let name = printable(section.name);
            return Err(format!("its section {name} has two tables of relocations"));
        }
        section.relocations = self.contents(header)?;
        Ok(())
    }

    /// Reads an `SHT_GROUP` section: a word of flags, then the members. Only COMDAT groups matter.
    fn group(&self, header: &SectionHeader, object: &mut Object<'a>) -> Result<(), Problem> {
        let (words, _) = self.contents(header)?.as_chunks();
        let [flags, members @ ..] = words else {
            return Ok(());
        };
        if u32::from_le_bytes(*flags) & GRP_COMDAT == 0 {
            return Ok(());
        }
        let Some(symbol) = object.symbols.get(header.sh_info as usize) else {
            return Err(damaged("a section group"));
        };
        let mut sections = Vec::with_capacity(members.len());
        for &member in members {
            sections.push(self.checked_index(u32::from_le_bytes(member))?);
        }
        object.groups.push(Group {
            signature: symbol.name,
            sections,
        });
        Ok(())
    }
}

/// Before there were COMDAT groups, a section's name made it one. As in GNU ld, the code of `f`
/// yields to a group called `f` too.
fn link_once_signature(section: &[u8]) -> Option<&[u8]> {
    let rest = section.strip_prefix(b".gnu.linkonce.")?;
    Some(rest.strip_prefix(b"t.").unwrap_or(section))
}

fn undefined_symbol<'a>(entry: &Sym, name: &'a [u8]) -> Symbol<'a> {
    Symbol {
        name,
        location: Location::Undefined,
        value: entry.st_value,
        size: entry.st_size,
        kind: st_type(entry.st_info),
        binding: match st_bind(entry.st_info) {
            STB_LOCAL => Binding::Local,
            STB_GLOBAL => Binding::Strong,
            _ => Binding::Weak,
        },
        protected: st_visibility(entry.st_other) == STV_PROTECTED,
    }
}

fn allocate_common<'a>(
    symbol: &mut Symbol<'a>,
    sections: &mut Vec<Section<'a>>,
    is_large: bool,
) -> Result<Location, Problem> {
    // gcc marks an object that holds only its intermediate code with this common symbol.
    if symbol.name == b"__gnu_lto_slim" {
        return Err(LINK_TIME_OPTIMISED.into());
    }
    let (kind, tls_flag) = match symbol.kind {
        STT_TLS => (STT_TLS, SHF_TLS),
        _ => (STT_OBJECT, 0),
    };
    sections.push(Section {
        name: b".common",
        kind: SHT_NOBITS,
        flags: SHF_ALLOC | SHF_WRITE | tls_flag,
        // The value of a common symbol is its alignment.
        alignment: alignment(symbol.value)?,
        size: symbol.size,
        is_large,
        ..Section::default()
    });
    *symbol = Symbol {
        value: 0,
        kind,
        binding: Binding::Common,
        ..*symbol
    };
    Ok(Location::Section(sections.len() as u32 - 1))
}

fn string(table: &[u8], offset: usize) -> Result<&[u8], Problem> {
    let text = table
        .get(offset..)
        .and_then(|rest| CStr::from_bytes_until_nul(rest).ok());
    text.map(CStr::to_bytes).ok_or_else(|| damaged("a name"))
}
