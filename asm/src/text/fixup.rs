//! Applies a fixup whose value has been resolved: a constant goes into the field, and an address
//! becomes a relocation.

use object::elf;

use super::field::{self, PADDED_LEB128, fitted};
use super::resolve::Relocatable;
use crate::encode::builder::Fixup;
use crate::object::{Contents, Object, ObjectSymbol, Referent, Relocation, RelocationKind};
use crate::{Result, SectionId, fail};

const GOT_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";

/// `section` is the one that holds the field.
pub fn apply(
    object: &mut Object,
    section: SectionId,
    fixup: &Fixup<u32>,
    value: Relocatable,
) -> Result<()> {
    let contents = &mut object.sections[section.0 as usize].contents;
    let (mut addend, is_relative) = without_minus(section, fixup, &value)?;
    let Some(term) = value.plus else {
        if is_relative {
            fail!("the target of a jump or call must be a label, not a number");
        }
        return store(contents, fixup, addend);
    };
    if fixup.kind.is_relative() && fixup.width == 1 {
        return store(contents, fixup, short_displacement(section, fixup, &value)?);
    }
    if fixup.width == PADDED_LEB128 {
        fail!("a LEB128 number must come to a constant");
    }

    let symbol = &mut object.symbols[term.symbol.0 as usize];
    let plain = if is_relative {
        RelocationKind::Relative
    } else {
        RelocationKind::Absolute
    };
    let plain = plain.r_type(object.mode, fixup.width)?;
    let kind = relocation_kind(plain, value.relocation, symbol)?;
    if is_tls(kind) {
        symbol.kind = elf::STT_TLS;
    }
    // `$_GLOBAL_OFFSET_TABLE_` counts from its instruction, and `R_386_GOTPC` from the field.
    if kind == elf::R_386_GOTPC && !is_relative {
        addend = addend.wrapping_add(fixup.offset_in_instruction.into());
    }
    contents.relocations.push(Relocation {
        offset: fixup.at,
        width: fixup.width,
        kind: match kind {
            elf::R_386_PLT32 => RelocationKind::Plt,
            elf::R_386_GOTOFF => RelocationKind::GotOffset,
            _ if kind != plain => RelocationKind::PerSymbol(kind),
            _ if is_relative => RelocationKind::Relative,
            _ => RelocationKind::Absolute,
        },
        referent: Referent::Symbol(term.symbol),
        addend: fitted(addend, fixup.width)?,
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

/// `plain` is what the field alone calls for, and `asked` is what an `@` said.
fn relocation_kind(
    plain: elf::RelocationType,
    asked: Option<elf::RelocationType>,
    symbol: &ObjectSymbol,
) -> Result<elf::RelocationType> {
    match (asked, plain) {
        // By convention this name means the distance to the table, not its address.
        (None, elf::R_386_32 | elf::R_386_PC32) if symbol.name == GOT_SYMBOL => {
            Ok(elf::R_386_GOTPC)
        }
        (None, _) => Ok(plain),
        (Some(elf::R_386_PLT32), elf::R_386_PC32) => Ok(elf::R_386_PLT32),
        (Some(kind), elf::R_386_32) if kind != elf::R_386_PLT32 => Ok(kind),
        (Some(_), _) => fail!("this `@` relocation cannot be used here"),
    }
}

fn is_tls(kind: elf::RelocationType) -> bool {
    matches!(
        kind,
        elf::R_386_TLS_GD
            | elf::R_386_TLS_LDM
            | elf::R_386_TLS_LDO_32
            | elf::R_386_TLS_IE
            | elf::R_386_TLS_GOTIE
            | elf::R_386_TLS_IE_32
            | elf::R_386_TLS_LE
            | elf::R_386_TLS_LE_32
    )
}

fn store(contents: &mut Contents, fixup: &Fixup<u32>, value: i64) -> Result<()> {
    field::store(
        &mut contents.bytes[fixup.at as usize..][..fixup.width.into()],
        value,
    )
}
