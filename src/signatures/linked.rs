//! Finds the signatures in the objects of a link, and in the archive members that those need.
//!
//! A member is needed if it is the first to define a symbol that is still undefined, as in the
//! linker. A call that the optimiser has removed still counts as a use, so the same members are
//! checked at every level. What cannot be parsed is passed over, since the linker will report it.

use object::read::archive::ArchiveFile;

use object::{File, Object as _, ObjectSection, ObjectSymbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::section::{self, Unreadable};
use super::{Linkage, Signatures, Unit};

/// The program's own part of a link.
#[derive(Default)]
pub struct Linked<'a> {
    pub units: Vec<Unit>,
    /// The objects whose signatures could not be read, by name.
    pub unreadable: Vec<(String, Unreadable)>,
    defined: FxHashSet<&'a [u8]>,
}

impl<'a> Linked<'a> {
    /// Leaves out the platform's inputs, which have no signatures and yield to the program's.
    pub fn find(inputs: &[l3_link::Input<'a>]) -> Self {
        let mut linked = Self::default();
        let mut wanted = vec![b"main".to_vec()];
        let mut members = Vec::new();
        for (position, input) in inputs.iter().enumerate() {
            if input.system {
                continue;
            }
            match Object::parse(position, input.name.to_owned(), input.bytes) {
                Some(object) => linked.add(&object, &mut wanted),
                None => members.extend(archive_members(position, input)),
            }
        }

        let mut first_definers = FxHashMap::default();
        for member in &members {
            for &symbol in &member.defined {
                first_definers.entry(symbol).or_insert(member);
            }
        }
        let mut next = 0;
        while let Some(symbol) = wanted.get(next) {
            next += 1;
            if !linked.defined.contains(&symbol[..])
                && let Some(member) = first_definers.get(&symbol[..])
            {
                linked.add(member, &mut wanted);
            }
        }
        linked
    }

    /// Whether the program has its own definition, which then replaces the runtime's.
    pub(super) fn defines(&self, symbol: &str) -> bool {
        self.defined.contains(symbol.as_bytes())
    }

    fn add(&mut self, object: &Object<'a>, wanted: &mut Vec<Vec<u8>>) {
        self.defined.extend(&object.defined);
        wanted.extend(object.undefined.iter().map(|symbol| symbol.to_vec()));
        let Some(section) = object.section else {
            return;
        };
        match section::read(section) {
            Ok(all) => {
                for signatures in all {
                    wanted.extend(called_imports(&signatures));
                    self.units.push(Unit {
                        input: object.input,
                        name: object.name.clone(),
                        signatures,
                    });
                }
            }
            Err(problem) => self.unreadable.push((object.name.clone(), problem)),
        }
    }
}

fn called_imports(signatures: &Signatures) -> Vec<Vec<u8>> {
    let functions = &signatures.functions;
    let mut is_called = vec![false; functions.len()];
    for &callee in functions.iter().flat_map(|function| &function.calls) {
        is_called[callee] = true;
    }
    let mut symbols = Vec::new();
    for (function, is_called) in functions.iter().zip(is_called) {
        if let Some(declaration) = &function.declaration
            && declaration.linkage == Linkage::Import
            && is_called
        {
            symbols.push(declaration.symbol.clone().into_bytes());
        }
    }
    symbols
}

/// The global symbols that an object, an executable or the members of an archive define.
pub(super) fn defined_symbols(bytes: &[u8]) -> FxHashSet<&[u8]> {
    let objects = match Object::parse(0, String::new(), bytes) {
        Some(object) => vec![object],
        None => archive_members(
            0,
            &l3_link::Input {
                name: "",
                bytes,
                system: true,
            },
        ),
    };
    objects
        .into_iter()
        .flat_map(|object| object.defined)
        .collect()
}

/// An ELF file's global symbols, and its signatures if it has any.
struct Object<'a> {
    input: usize,
    name: String,
    defined: Vec<&'a [u8]>,
    /// Without the weak ones, which bring in no member.
    undefined: Vec<&'a [u8]>,
    section: Option<&'a [u8]>,
}

impl<'a> Object<'a> {
    fn parse(input: usize, name: String, bytes: &'a [u8]) -> Option<Self> {
        let file = File::parse(bytes).ok()?;
        let mut defined = Vec::new();
        let mut undefined = Vec::new();
        for symbol in file.symbols().filter(ObjectSymbol::is_global) {
            if !symbol.is_undefined() {
                defined.push(symbol.name_bytes().ok()?);
            } else if !symbol.is_weak() {
                undefined.push(symbol.name_bytes().ok()?);
            }
        }
        let section = file.section_by_name(section::NAME);
        let section = section.map(|section| section.data().unwrap_or_default());
        Some(Self {
            input,
            name,
            defined,
            undefined,
            section,
        })
    }
}

fn archive_members<'a>(position: usize, input: &l3_link::Input<'a>) -> Vec<Object<'a>> {
    let Ok(archive) = ArchiveFile::parse(input.bytes) else {
        return Vec::new();
    };
    let mut objects = Vec::new();
    for member in archive.members().map_while(Result::ok) {
        let name = format!("{}({})", input.name, member.name().escape_ascii());
        if let Ok(bytes) = member.data(input.bytes) {
            objects.extend(Object::parse(position, name, bytes));
        }
    }
    objects
}
