//! The sections of a text, and which of them is being written.

use object::elf;
use rustc_hash::FxHashMap;

use super::fault::quoted;
use super::symbols::Definition;
use crate::encode::builder::SectionBuilder;
use crate::object::Header;
use crate::{Mode, Result, SectionId, SectionKind, SymbolId, fail};

/// The most that padding and repetition may add to the object, so that a short text cannot use up
/// memory.
const MAX_FILLER: u64 = 256 << 20;

/// Marks data that the medium code model may put beyond 2 GB.
pub const SHF_X86_64_LARGE: elf::SectionFlags = elf::SectionFlags(0x1000_0000);

pub struct Sections {
    mode: Mode,
    pub all: Vec<(Header, SectionBuilder)>,
    /// By name, COMDAT group and the number that `unique` gives.
    ids: FxHashMap<(String, Option<SymbolId>, Option<u32>), SectionId>,
    pub current: SectionId,
    previous: SectionId,
    /// What `.pushsection` saved: the current section and the previous one.
    stack: Vec<(SectionId, SectionId)>,
    filler: u64,
}

impl Sections {
    pub fn new(mode: Mode) -> Self {
        let first = SectionId(0);
        let mut sections = Self {
            mode,
            all: Vec::new(),
            ids: FxHashMap::default(),
            current: first,
            previous: first,
            stack: Vec::new(),
            filler: 0,
        };
        sections.enter_usual(".text");
        sections
    }

    pub fn header(&self) -> &Header {
        &self.all[self.current.0 as usize].0
    }

    pub fn builder(&mut self) -> &mut SectionBuilder {
        &mut self.all[self.current.0 as usize].1
    }

    /// The value of `.`.
    pub fn here(&self) -> Definition {
        Definition::Label(self.current, self.all[self.current.0 as usize].1.position())
    }

    /// A section keeps the attributes that it was first entered with.
    pub fn enter(&mut self, header: Header, unique: Option<u32>) {
        let next = SectionId(self.all.len() as u32);
        let id = *self
            .ids
            .entry((header.name.clone(), header.group, unique))
            .or_insert(next);
        if id == next {
            let builder = SectionBuilder::new(self.mode, header.kind == elf::SHT_NOBITS, 0);
            self.all.push((header, builder));
        }
        self.previous = self.current;
        self.current = id;
    }

    pub fn enter_usual(&mut self, name: &str) {
        self.enter(usual_header(name.into()), None);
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
    pub fn reserve_filler(&mut self, bytes: u64) -> Result<()> {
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
pub fn usual_header(name: String) -> Header {
    let family = name
        .strip_prefix('.')
        .and_then(|rest| rest.split('.').next())
        .unwrap_or_default();
    let kind = match family {
        "text" | "init" | "fini" => SectionKind::Text,
        "rodata" | "rodata1" | "lrodata" | "eh_frame" => SectionKind::Rodata,
        "data" | "data1" | "ldata" | "tdata" | "ctors" | "dtors" | "init_array" | "fini_array"
        | "preinit_array" => SectionKind::Data,
        "bss" | "lbss" | "tbss" => SectionKind::Bss,
        _ => SectionKind::Debug,
    };
    let mut header = Header::new(name.clone(), kind);
    match family {
        "lrodata" | "ldata" | "lbss" => header.flags |= SHF_X86_64_LARGE,
        "note" if name != ".note.GNU-stack" => header.kind = elf::SHT_NOTE,
        "tdata" | "tbss" => header.flags |= elf::SHF_TLS,
        "init_array" | "fini_array" | "preinit_array" => {
            header.kind = section_type(family.as_bytes()).unwrap_or(header.kind)
        }
        _ => {}
    }
    header
}

pub fn section_type(name: &[u8]) -> Result<elf::SectionType> {
    Ok(match name {
        b"progbits" | b"unwind" => elf::SHT_PROGBITS,
        b"nobits" => elf::SHT_NOBITS,
        b"note" => elf::SHT_NOTE,
        b"init_array" => elf::SHT_INIT_ARRAY,
        b"fini_array" => elf::SHT_FINI_ARRAY,
        b"preinit_array" => elf::SHT_PREINIT_ARRAY,
        b"llvm_linker_options" => elf::SectionType(0x6fff_4c01),
        b"llvm_dependent_libraries" => elf::SectionType(0x6fff_4c04),
        b"llvm_bb_addr_map" => elf::SectionType(0x6fff_4c0a),
        b"llvm_lto" => elf::SectionType(0x6fff_4c0c),
        _ => fail!("unknown section type {}", quoted(name)),
    })
}
