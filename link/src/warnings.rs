//! The warnings that a library attaches to its symbols, each as the text of a section called
//! `.gnu.warning.SYMBOL`. glibc has them for `gets`, and for functions such as `getaddrinfo` that
//! load shared libraries even in a static executable.

use rustc_hash::FxHashMap;

use crate::error::printable;
use crate::program::{Program, SectionId};
use crate::relocatable::Location;

/// One for each such symbol that the program's own live code uses.
pub fn find(program: &Program, live: &[SectionId]) -> Vec<String> {
    let mut texts = FxHashMap::default();
    for (_, section) in program.sections() {
        if let Some(symbol) = section.name.strip_prefix(b".gnu.warning.") {
            texts.insert(
                symbol,
                section
                    .data
                    .split(|&byte| byte == 0)
                    .next()
                    .unwrap_or_default(),
            );
        }
    }
    let mut warnings = Vec::new();
    for &section in live {
        let object = program.object(section);
        if texts.is_empty() || object.identity.system {
            continue;
        }
        for (relocation, _) in program.relocations(section) {
            if let Some(symbol) = object.symbols.get(relocation.symbol as usize)
                && symbol.location == Location::Undefined
                && let Some(text) = texts.remove(symbol.name)
            {
                let file = object.identity.origin().file;
                warnings.push(format!(
                    "{file} uses `{}`: {}",
                    printable(symbol.name),
                    printable(text)
                ));
            }
        }
    }
    warnings
}
