//! The report of undefined symbols: who uses each, and which defined name it may be a typo of.

use rustc_hash::FxHashSet;

use crate::error::{Error, Undefined, printable};
use crate::program::{Program, SectionId};
use crate::relocatable::Location;
use crate::relocation::Relocation;
use crate::section_names::is_c_identifier;

/// Each suggestion costs a pass over all names, so only the first few undefined symbols get one.
const MAX_SUGGESTIONS: usize = 20;
/// Edit distance takes quadratic time, so longer names are not compared.
const MAX_COMPARED_LENGTH: usize = 256;

/// Reports the first use of each symbol, in the order of the inputs. There must be some.
pub fn report(program: &Program, mut uses: Vec<(SectionId, Relocation)>) -> Error {
    uses.sort_by_key(|&(id, relocation)| {
        let input = program.object(id).identity.input;
        (input, id.object, id.index, relocation.offset)
    });
    let mut seen = FxHashSet::default();
    let mut symbols = Vec::new();
    for (section, relocation) in uses {
        let object = program.object(section);
        let Some(symbol) = object.symbols.get(relocation.symbol as usize) else {
            return object
                .identity
                .error("the object is damaged (a relocation names no symbol)");
        };
        if !seen.insert(symbol.name) {
            continue;
        }
        let mut undefined = Undefined {
            symbol: printable(symbol.name),
            origin: object.identity.origin(),
            user: None,
            similar: None,
        };
        if symbols.len() < MAX_SUGGESTIONS {
            undefined.user = enclosing_symbol(program, section, relocation.offset);
            undefined.similar = similar_name(program, &undefined.symbol);
        }
        symbols.push(undefined);
    }
    let first = symbols[0].symbol.as_bytes();
    let mut archives = program
        .archives
        .iter()
        .filter(|archive| !archive.is_system());
    archives
        .find_map(|archive| archive.unusable_member(first))
        .unwrap_or(Error::Undefined(symbols))
}

/// The name of the last symbol in the section that is not past `offset`.
fn enclosing_symbol(program: &Program, section: SectionId, offset: u64) -> Option<String> {
    let symbols = program.object(section).symbols.iter();
    symbols
        .filter(|symbol| symbol.location == Location::Section(section.index))
        .filter(|symbol| symbol.value <= offset && symbol.is_named())
        .max_by_key(|symbol| symbol.value)
        .map(|symbol| printable(symbol.name))
}

/// The closest defined name, if at most about a quarter of `wanted` would have to change.
fn similar_name(program: &Program, wanted: &str) -> Option<String> {
    let max_distance = (wanted.len() / 4).clamp(1, 3);
    let is_candidate = |name: &&[u8]| {
        name.len() <= MAX_COMPARED_LENGTH
            && name.len().abs_diff(wanted.len()) <= max_distance
            && is_c_identifier(name)
    };
    let symbols = program.objects.iter().flat_map(|object| &object.symbols);
    let in_objects = symbols
        .filter(|symbol| symbol.is_global_definition())
        .map(|symbol| symbol.name);
    let in_archives = program.archives.iter().flat_map(|archive| archive.names());
    let lowered = wanted.to_lowercase();
    let (distance, closest) = in_objects
        .chain(in_archives)
        .filter(is_candidate)
        .map(printable)
        .filter(|name| name != wanted)
        .map(|name| (strsim::osa_distance(&name.to_lowercase(), &lowered), name))
        .min()?;
    (distance <= max_distance && distance < wanted.len()).then_some(closest)
}
