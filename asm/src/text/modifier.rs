//! What may follow `@` after a symbol, as in `puts@PLT`, and the relocation that each asks for.

use object::elf;

use super::fault::quoted;
use crate::object::RelocationKind::{self, GotOffset, PerSymbol, Plt};
use crate::{Error, Mode, Result, fail};

#[derive(Debug)]
pub struct Modifier {
    pub name: &'static str,
    /// The relocation for each width of field that it can fill.
    kinds: &'static [(u8, RelocationKind)],
    /// Whether it gives a distance from the field, and so suits a branch or `(%rip)`.
    pub is_relative: bool,
    pub is_tls: bool,
}

const fn modifier(name: &'static str, kinds: &'static [(u8, RelocationKind)]) -> Modifier {
    Modifier {
        name,
        kinds,
        is_relative: false,
        is_tls: false,
    }
}

impl Modifier {
    const fn relative(self) -> Self {
        Self {
            is_relative: true,
            ..self
        }
    }

    const fn tls(self) -> Self {
        Self {
            is_tls: true,
            ..self
        }
    }

    pub fn named(mode: Mode, word: &[u8]) -> Result<&'static Self> {
        let find = |mode| {
            let table: &'static [Self] = match mode {
                Mode::Bits32 => &I386,
                Mode::Bits64 => &X86_64,
            };
            table
                .iter()
                .find(|modifier| word.eq_ignore_ascii_case(modifier.name.as_bytes()))
        };
        match (find(mode), find(mode.other())) {
            (Some(modifier), _) => Ok(modifier),
            (None, Some(modifier)) => {
                Err(Error::wrong_mode(&format!("`@{}`", modifier.name), mode))
            }
            (None, None) => fail!("unknown relocation {} after `@`", quoted(word)),
        }
    }

    pub fn kind(&self, width: u8) -> Option<RelocationKind> {
        self.kinds
            .iter()
            .find(|entry| entry.0 == width)
            .map(|entry| entry.1)
    }

    /// Whether it fills no field, and only marks an instruction for the linker.
    pub fn is_marker(&self) -> bool {
        self.kind(0).is_some()
    }

    /// The linker finds GOT entries, stubs and thread-local variables by name. Only `@GOTOFF`,
    /// which is a mere distance, works for any address.
    pub fn needs_name(&self) -> bool {
        self.kinds[0].1 != GotOffset
    }
}

static I386: [Modifier; 14] = [
    modifier("PLT", &[(4, Plt)]).relative(),
    modifier("GOT", &[(4, PerSymbol(elf::R_386_GOT32))]),
    modifier("GOTOFF", &[(4, GotOffset)]),
    modifier("SIZE", &[(4, PerSymbol(elf::R_386_SIZE32))]),
    modifier("NTPOFF", &[(4, PerSymbol(elf::R_386_TLS_LE))]).tls(),
    modifier("TPOFF", &[(4, PerSymbol(elf::R_386_TLS_LE_32))]).tls(),
    modifier("INDNTPOFF", &[(4, PerSymbol(elf::R_386_TLS_IE))]).tls(),
    modifier("GOTNTPOFF", &[(4, PerSymbol(elf::R_386_TLS_GOTIE))]).tls(),
    modifier("GOTTPOFF", &[(4, PerSymbol(elf::R_386_TLS_IE_32))]).tls(),
    modifier("TLSGD", &[(4, PerSymbol(elf::R_386_TLS_GD))]).tls(),
    modifier("TLSLDM", &[(4, PerSymbol(elf::R_386_TLS_LDM))]).tls(),
    modifier("DTPOFF", &[(4, PerSymbol(elf::R_386_TLS_LDO_32))]).tls(),
    modifier("TLSDESC", &[(4, PerSymbol(elf::R_386_TLS_GOTDESC))]).tls(),
    modifier("TLSCALL", &[(0, PerSymbol(elf::R_386_TLS_DESC_CALL))]).tls(),
];

static X86_64: [Modifier; 14] = [
    modifier("PLT", &[(4, Plt)]).relative(),
    modifier("PLTOFF", &[(8, PerSymbol(elf::R_X86_64_PLTOFF64))]),
    modifier(
        "GOT",
        &[
            (4, PerSymbol(elf::R_X86_64_GOT32)),
            (8, PerSymbol(elf::R_X86_64_GOT64)),
        ],
    ),
    modifier("GOTOFF", &[(8, GotOffset)]),
    modifier("GOTPLT", &[(8, PerSymbol(elf::R_X86_64_GOTPLT64))]),
    modifier(
        "GOTPCREL",
        &[
            (4, PerSymbol(elf::R_X86_64_GOTPCREL)),
            (8, PerSymbol(elf::R_X86_64_GOTPCREL64)),
        ],
    )
    .relative(),
    modifier(
        "SIZE",
        &[
            (4, PerSymbol(elf::R_X86_64_SIZE32)),
            (8, PerSymbol(elf::R_X86_64_SIZE64)),
        ],
    ),
    modifier(
        "TPOFF",
        &[
            (4, PerSymbol(elf::R_X86_64_TPOFF32)),
            (8, PerSymbol(elf::R_X86_64_TPOFF64)),
        ],
    )
    .tls(),
    modifier(
        "DTPOFF",
        &[
            (4, PerSymbol(elf::R_X86_64_DTPOFF32)),
            (8, PerSymbol(elf::R_X86_64_DTPOFF64)),
        ],
    )
    .tls(),
    modifier("GOTTPOFF", &[(4, PerSymbol(elf::R_X86_64_GOTTPOFF))])
        .relative()
        .tls(),
    modifier("TLSGD", &[(4, PerSymbol(elf::R_X86_64_TLSGD))])
        .relative()
        .tls(),
    modifier("TLSLD", &[(4, PerSymbol(elf::R_X86_64_TLSLD))])
        .relative()
        .tls(),
    modifier("TLSDESC", &[(4, PerSymbol(elf::R_X86_64_GOTPC32_TLSDESC))])
        .relative()
        .tls(),
    modifier("TLSCALL", &[(0, PerSymbol(elf::R_X86_64_TLSDESC_CALL))]).tls(),
];
