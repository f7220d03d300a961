//! Applies a fixup whose value has been resolved: a constant goes into the field, and an address
//! becomes a relocation.

use object::elf;

use super::field::{self, PADDED_LEB128, fitted};
use super::modifier::Modifier;
use super::resolve::Relocatable;
use crate::encode::machine_code::Fixup;
use crate::object::{Contents, Object, Referent, Relocation, RelocationKind};
use crate::{Mode, Result, SectionId, fail};

const GOT_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";

/// `section` is the one that holds the field.
pub fn apply(
    object: &mut Object,
    section: SectionId,
    fixup: &Fixup<u32>,
    value: Relocatable,
) -> Result<()> {
    let mode = object.mode;
    let (mut addend, is_relative) = without_minus(section, fixup, &value)?;
    let is_long_branch =
        fixup.width == 4 && (mode == Mode::Bits32 || fixup.kind == RelocationKind::Plt);
    let target = match value.plus {
        Some(term) => term.symbol,
        None if !is_relative => {
            return store(
                &mut object.sections[section.0 as usize].contents,
                fixup,
                addend,
            );
        }
        // Only the linker knows how far it is to a fixed address.
        None if is_long_branch => object.add_zero_symbol(),
        None => fail!("this needs a label, not a number"),
    };
    let contents = &mut object.sections[section.0 as usize].contents;
    if fixup.kind.is_relative() && fixup.width == 1 {
        return store(contents, fixup, short_displacement(section, fixup, &value)?);
    }
    if fixup.width == PADDED_LEB128 {
        fail!("a LEB128 number must come to a constant");
    }

    let symbol = &mut object.symbols[target.0 as usize];
    let kind = if let Some(modifier) = value.modifier {
        if modifier.is_tls {
            symbol.kind = elf::STT_TLS;
        }
        let start = fixup.at as usize - usize::from(fixup.offset_in_instruction);
        let before = &contents.bytes[start..fixup.at as usize];
        relaxable(
            mode,
            modified_kind(modifier, fixup.width, is_relative)?,
            before,
        )
    } else if symbol.name == GOT_SYMBOL {
        // By convention this name means the distance to the table from its instruction, whereas the
        // relocation counts from the field.
        if !is_relative {
            addend = addend.wrapping_add(fixup.offset_in_instruction.into());
        }
        distance_to_got(mode, fixup.width)?
    } else if is_relative && !fixup.kind.is_relative() {
        RelocationKind::Relative
    } else {
        fixup.kind
    };
    // The writer would find this too, but could not name the statement.
    kind.r_type(mode, fixup.width)?;
    if mode == Mode::Bits32 && fixup.width > 0 {
        fitted(addend, fixup.width)?;
    }
    contents.relocations.push(Relocation {
        offset: fixup.at,
        width: fixup.width,
        kind,
        referent: Referent::Symbol(target),
        addend,
    });
    Ok(())
}

/// Gives the addend, and whether the relocation is PC-relative.
///
/// No relocation subtracts a symbol. But `x - here`, with `here` in the field's own section, is
/// `(x - field) + (field - here)`: a PC-relative reference, plus a constant.
fn without_minus(
    section: SectionId,
    fixup: &Fixup<u32>,
    value: &Relocatable,
) -> Result<(i64, bool)> {
    let addend = value.constant.wrapping_add(fixup.addend.into());
    let Some(minus) = value.minus else {
        return Ok((addend, fixup.kind.is_relative()));
    };
    if let Some((minus_section, here)) = minus.place
        && minus_section == section
        && value.plus.is_some()
        && !fixup.kind.is_relative()
    {
        let distance = i64::from(fixup.at) - i64::from(here);
        return Ok((addend.wrapping_add(distance), true));
    }
    fail!("an address can be subtracted only from another in its section, or in its own section")
}

/// For `loop` and `jecxz`, which have no long form to be relaxed to.
fn short_displacement(section: SectionId, fixup: &Fixup<u32>, value: &Relocatable) -> Result<i64> {
    if let Some((target_section, target)) = value.place()
        && target_section == section
    {
        let distance = i64::from(target) + i64::from(fixup.addend) - i64::from(fixup.at);
        if i8::try_from(distance).is_ok() {
            return Ok(distance);
        }
    }
    fail!("the target must be in this section, within 127 bytes")
}

fn modified_kind(modifier: &Modifier, width: u8, is_relative: bool) -> Result<RelocationKind> {
    match modifier.kind(width) {
        Some(kind) if modifier.is_relative || !is_relative => Ok(kind),
        _ => fail!("`@{}` cannot be used here", modifier.name),
    }
}

fn distance_to_got(mode: Mode, width: u8) -> Result<RelocationKind> {
    Ok(RelocationKind::PerSymbol(match (mode, width) {
        (Mode::Bits32, 4) => elf::R_386_GOTPC,
        (Mode::Bits64, 4) => elf::R_X86_64_GOTPC32,
        (Mode::Bits64, 8) => elf::R_X86_64_GOTPC64,
        _ => fail!("the distance to the global offset table cannot take {width} bytes"),
    }))
}

/// Marks a load from the GOT that the linker may rewrite, so as to use the address itself. `before`
/// is the instruction up to the field.
fn relaxable(mode: Mode, kind: RelocationKind, before: &[u8]) -> RelocationKind {
    const MOV: u8 = 0x8b;
    const TEST: u8 = 0x85;
    const INDIRECT: u8 = 0xff;
    let (has_rex, opcode, modrm) = match *before {
        [opcode, modrm] => (false, opcode, modrm),
        [0x40..=0x4f, opcode, modrm] if mode == Mode::Bits64 => (true, opcode, modrm),
        _ => return kind,
    };
    // `add`, `or`, `adc`, `sbb`, `and`, `sub`, `xor` and `cmp` into a register.
    let is_arithmetic = opcode & !0b11_1000 == 0x03;
    let is_call_or_jump = opcode == INDIRECT && matches!(modrm >> 3 & 7, 2 | 4);
    if !(is_arithmetic || is_call_or_jump || matches!(opcode, MOV | TEST)) {
        return kind;
    }
    let has_no_base = modrm & 0b1100_0111 == 0b101;
    RelocationKind::PerSymbol(match (mode, kind) {
        (Mode::Bits32, RelocationKind::PerSymbol(elf::R_386_GOT32)) => elf::R_386_GOT32X,
        (Mode::Bits64, RelocationKind::PerSymbol(elf::R_X86_64_GOTPCREL)) if has_no_base => {
            if has_rex {
                elf::R_X86_64_REX_GOTPCRELX
            } else {
                elf::R_X86_64_GOTPCRELX
            }
        }
        _ => return kind,
    })
}

fn store(contents: &mut Contents, fixup: &Fixup<u32>, value: i64) -> Result<()> {
    if fixup.kind == RelocationKind::SignExtended
        && fixup.width == 4
        && i32::try_from(value).is_err()
    {
        fail!("{value} does not fit in 32 bits with a sign");
    }
    field::store(
        &mut contents.bytes[fixup.at as usize..][..fixup.width.into()],
        value,
    )
}
