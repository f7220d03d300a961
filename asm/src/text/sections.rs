//! The sections of a text, and the directives that move between them.

use object::elf;
use rustc_hash::FxHashMap;

use super::symbols::Definition;
use super::{Assembler, quoted};
use crate::encode::builder::SectionBuilder;
use crate::object::Header;
use crate::{Result, SectionId, SectionKind, SymbolId, fail};

/// The most that padding and repetition may add to the object, so that a short text cannot use up memory.
const MAX_FILLER: u64 = 256 << 20;

pub struct Sections {
    pub all: Vec<(Header, SectionBuilder)>,
    ids: FxHashMap<(String, Option<SymbolId>), SectionId>,
    pub current: SectionId,
    previous: SectionId,
    /// What `.pushsection` saved: the current section and the previous one.
    stack: Vec<(SectionId, SectionId)>,
    filler: u64,
}

impl Sections {
    pub fn new() -> Self {
        let first = SectionId(0);
        let (all, ids, stack) = Default::default();
        let mut sections = Self {
            all,
            ids,
            current: first,
            previous: first,
            stack,
            filler: 0,
        };
        sections.enter(usual_header(".text".into()));
        sections
    }

    pub fn header(&self) -> &Header {
        &self.all[self.current.0 as usize].0
    }

    pub fn builder(&mut self) -> &mut SectionBuilder {
        &mut self.all[self.current.0 as usize].1
    }

    pub fn here(&self) -> Definition {
        Definition::Label(self.current, self.all[self.current.0 as usize].1.position())
    }

    /// A section keeps the attributes that it was first entered with.
    fn enter(&mut self, header: Header) {
        let id = *self
            .ids
            .entry((header.name.clone(), header.group))
            .or_insert_with(|| {
                let builder = SectionBuilder::new(header.kind == elf::SHT_NOBITS, 0);
                self.all.push((header, builder));
                SectionId(self.all.len() as u32 - 1)
            });
        (self.previous, self.current) = (self.current, id);
    }

    pub fn enter_usual(&mut self, name: &str) {
        self.enter(usual_header(name.into()));
    }

    pub fn enter_previous(&mut self) {
        std::mem::swap(&mut self.current, &mut self.previous);
    }

    pub fn push(&mut self) {
        self.stack.push((self.current, self.previous));
    }

    pub fn pop(&mut self) -> Result<()> {
        let Some(saved) = self.stack.pop() else {
            fail!("`.popsection` has no `.pushsection` before it")
        };
        (self.current, self.previous) = saved;
        Ok(())
    }

    /// To be called before adding that many bytes of padding or repetition to the file.
    pub fn charge(&mut self, bytes: u64) -> Result<()> {
        self.filler = self.filler.saturating_add(bytes);
        if self.filler > MAX_FILLER {
            fail!(
                "the file would hold more than {} MB of filler; put large arrays in `.bss`",
                MAX_FILLER >> 20
            );
        }
        Ok(())
    }
}

/// The attributes that a section has by its name alone.
fn usual_header(name: String) -> Header {
    let family = name
        .strip_prefix('.')
        .and_then(|rest| rest.split('.').next())
        .unwrap_or_default();
    let kind = match family {
        "text" | "init" | "fini" => SectionKind::Text,
        "rodata" | "eh_frame" => SectionKind::Rodata,
        "data" | "tdata" | "ctors" | "dtors" | "init_array" | "fini_array" | "preinit_array" => {
            SectionKind::Data
        }
        "bss" | "tbss" => SectionKind::Bss,
        _ => SectionKind::Debug,
    };
    let mut header = Header::new(name.clone(), kind);
    match family {
        "tdata" | "tbss" => header.flags |= elf::SHF_TLS,
        "init_array" | "fini_array" | "preinit_array" => {
            header.kind = section_type(family.as_bytes()).unwrap_or(header.kind)
        }
        _ => {}
    }
    header
}

fn section_type(name: &[u8]) -> Result<elf::SectionType> {
    Ok(match name {
        b"progbits" | b"unwind" => elf::SHT_PROGBITS,
        b"nobits" => elf::SHT_NOBITS,
        b"note" => elf::SHT_NOTE,
        b"init_array" => elf::SHT_INIT_ARRAY,
        b"fini_array" => elf::SHT_FINI_ARRAY,
        b"preinit_array" => elf::SHT_PREINIT_ARRAY,
        _ => fail!("unknown section type {}", quoted(name)),
    })
}

fn section_flag(letter: u8) -> Result<elf::SectionFlags> {
    Ok(match letter {
        b'a' => elf::SHF_ALLOC,
        b'w' => elf::SHF_WRITE,
        b'x' => elf::SHF_EXECINSTR,
        b'T' => elf::SHF_TLS,
        b'R' => elf::SHF_GNU_RETAIN,
        b'e' => elf::SHF_EXCLUDE,
        // Merging equal constants is optional, and the writer marks the members of groups itself.
        b'M' | b'S' | b'G' => elf::SectionFlags(0),
        _ => fail!("unknown section flag {}", quoted(&[letter])),
    })
}

impl Assembler<'_> {
    /// section = name ["," flags ["," "@" type ["," entry size] ["," group ["," "comdat"]]]]
    pub(super) fn section(&mut self) -> Result<()> {
        let name = match self.cursor.peek() {
            Some(b'"') => self.cursor.quoted_name()?,
            _ => self.cursor.field().to_vec(),
        };
        if name.is_empty() {
            return self.cursor.unexpected("the name of a section");
        }
        let mut header = usual_header(String::from_utf8_lossy(&name).into_owned());
        let letters = if self.cursor.eat(b",") {
            self.cursor.string()?
        } else {
            Vec::new()
        };
        for &letter in &letters {
            header.flags |= section_flag(letter)?;
        }
        if self.cursor.eat(b",") {
            header.kind = section_type(&self.type_name()?)?;
        }
        if letters.contains(&b'M') {
            self.optional_constant::<u32>("the size of an entry")?;
        }
        if letters.contains(&b'G') {
            self.cursor.expect(b",")?;
            header.group = Some(self.symbol()?);
            self.cursor.expect(b",")?;
            self.cursor.expect(b"comdat")?;
        }
        self.sections.enter(header);
        Ok(())
    }
}
