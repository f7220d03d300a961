//! The arrays of constructors and destructors, and the older `.ctors` and `.dtors` that join them.

use goblin::elf::section_header::{SHT_FINI_ARRAY, SHT_INIT_ARRAY, SHT_PREINIT_ARRAY};

use crate::relocatable::Section;
use crate::section_names::{FINI_ARRAY, INIT_ARRAY, PREINIT_ARRAY};

/// For a list of constructors or destructors, the name and type of the array that it joins.
pub fn joined_by(section: &Section) -> Option<(&'static [u8], u32)> {
    if is_named(section, INIT_ARRAY) || is_named(section, b".ctors") {
        Some((INIT_ARRAY, SHT_INIT_ARRAY))
    } else if is_named(section, FINI_ARRAY) || is_named(section, b".dtors") {
        Some((FINI_ARRAY, SHT_FINI_ARRAY))
    } else if is_named(section, PREINIT_ARRAY) {
        Some((PREINIT_ARRAY, SHT_PREINIT_ARRAY))
    } else {
        None
    }
}

/// `.ctors` and `.dtors` run in the opposite direction to the arrays that they join.
pub fn runs_backwards(section: &Section) -> bool {
    is_named(section, b".ctors") || is_named(section, b".dtors")
}

/// `.init_array.N` comes before those with a greater N, and they all before the plain ones.
pub fn priority(section: &Section) -> u32 {
    let suffix = section
        .name
        .rsplit(|&byte| byte == b'.')
        .next()
        .unwrap_or_default();
    match str::from_utf8(suffix).unwrap_or_default().parse::<u16>() {
        Ok(number) if runs_backwards(section) => (u16::MAX - number).into(),
        Ok(number) => number.into(),
        Err(_) => u32::MAX,
    }
}

/// Whether the section is called `stem` or `stem.SUFFIX`.
fn is_named(section: &Section, stem: &[u8]) -> bool {
    matches!(section.name.strip_prefix(stem), Some([] | [b'.', ..]))
}
