//! Describes a relocation as objdump does.

use object::{Object, ObjectSection, ObjectSymbol, RelocationFlags, RelocationTarget, SymbolKind};

use super::file::printable;
use crate::{Mode, Result};

/// In the order of their numbers. A number stands for one that is unassigned.
const I386_NAMES: &str = "NONE 32 PC32 GOT32 PLT32 COPY GLOB_DAT JUMP_SLOT RELATIVE GOTOFF GOTPC 32PLT 12 13 TLS_TPOFF \
    TLS_IE TLS_GOTIE TLS_LE TLS_GD TLS_LDM 16 PC16 8 PC8 TLS_GD_32 TLS_GD_PUSH TLS_GD_CALL TLS_GD_POP TLS_LDM_32 \
    TLS_LDM_PUSH TLS_LDM_CALL TLS_LDM_POP TLS_LDO_32 TLS_IE_32 TLS_LE_32 TLS_DTPMOD32 TLS_DTPOFF32 TLS_TPOFF32 \
    SIZE32 TLS_GOTDESC TLS_DESC_CALL TLS_DESC IRELATIVE GOT32X";
const X86_64_NAMES: &str = "NONE 64 PC32 GOT32 PLT32 COPY GLOB_DAT JUMP_SLOT RELATIVE GOTPCREL 32 32S 16 PC16 8 PC8 \
    DTPMOD64 DTPOFF64 TPOFF64 TLSGD TLSLD DTPOFF32 GOTTPOFF TPOFF32 PC64 GOTOFF64 GOTPC32 GOT64 GOTPCREL64 GOTPC64 \
    GOTPLT64 PLTOFF64 SIZE32 SIZE64 GOTPC32_TLSDESC TLSDESC_CALL TLSDESC IRELATIVE RELATIVE64 PC32_BND PLT32_BND \
    GOTPCRELX REX_GOTPCRELX";

/// Its type, a tab, its symbol, and its addend unless that is in the field.
pub fn describe(elf: &object::File, mode: Mode, relocation: &object::Relocation) -> Result<String> {
    let symbol = match relocation.target() {
        RelocationTarget::Symbol(index) => {
            let symbol = elf.symbol_by_index(index)?;
            match symbol.section_index() {
                Some(section) if symbol.kind() == SymbolKind::Section => {
                    elf.section_by_index(section)?.name_bytes()?
                }
                _ => symbol.name_bytes()?,
            }
        }
        _ => b"*ABS*",
    };
    let RelocationFlags::Elf { r_type } = relocation.flags() else {
        unreachable!("the file is ELF")
    };
    let (prefix, names) = match mode {
        Mode::Bits32 => ("R_386_", I386_NAMES),
        Mode::Bits64 => ("R_X86_64_", X86_64_NAMES),
    };
    let kind = match names.split(' ').nth(r_type.0 as usize) {
        Some(name) => format!("{prefix}{name}"),
        None => format!("unknown({})", r_type.0),
    };
    let addend = match relocation.addend() {
        0 => String::new(),
        addend @ 1.. => format!("+{addend:#x}"),
        addend => format!("-{:#x}", addend.unsigned_abs()),
    };
    Ok(format!("{kind}\t{}{addend}", printable(symbol)))
}
