//! Symbol resolution: loads the objects, takes the archive members that they need, and binds each
//! symbol to one definition.
//!
//! 1. Every object on the command line is loaded. Its definitions compete for their names, and its
//!    strong references join a worklist.
//! 2. For each reference that is still undefined, the first archive that defines the name gives
//!    up that member, which is loaded in the same way. As in lld, every archive is searched for
//!    every reference, so archives may refer to each other in any order. A weak reference takes no
//!    member. A common symbol takes one that defines it as data, as in GNU ld.
//! 3. Each symbol of each object is bound to a [`Referent`].
//!
//! There are two sides: the *system* is the inputs with [`Input::system`] set, such as the C
//! library, and the *program* is the rest.
//!
//! A strong definition beats a common one, which beats a weak one. Of two common ones the larger
//! wins. Among equals the program's beats the system's, and then the first wins; but two strong
//! ones on the same side are an error.
//!
//! A protected definition in the program is outside that contest. The program's references take
//! it, and the system's do so only if they would otherwise fail. So a program may have its own
//! protected `write`, and the C library still calls the real one.
//!
//! Weakness: a name that has a weak definition takes no member from an archive, even one that comes
//! before that definition.

use goblin::elf::sym::STT_GNU_IFUNC;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arch::{Arch, Format};
use crate::archive::Archive;
use crate::error::{Duplicate, Error, printable};
use crate::input::{Identity, Input};
use crate::linker_symbols::LinkerSymbol;
use crate::program::{Program, Referent, SectionId};
use crate::relocatable::{Binding, Expectation, Location, Object, Symbol};
use crate::section_names::is_c_identifier;
use crate::version::{self, Versioned};

pub fn resolve<'a>(
    expectation: &'a Expectation,
    inputs: &[Input<'a>],
    entry: &'a str,
    annotations: &'a [&'a str],
) -> Result<Program<'a>, Error> {
    let mut resolver = Resolver::default();
    for (position, input) in inputs.iter().enumerate() {
        if Archive::is_archive(input.bytes) {
            resolver
                .archives
                .push(Archive::parse(expectation, position, input)?);
        } else {
            let identity = Identity::new(position, input);
            resolver.add(Object::parse(expectation, identity, input.bytes)?);
        }
    }
    let entry_name = resolver.intern(entry.as_bytes());
    resolver.references.push(Reference {
        name: entry_name,
        by_system: false,
    });
    // The program's archives go first. Otherwise a system member that is taken for one name could
    // also define another, for which the program has an archive of its own.
    resolver.search_archives(|archive| !archive.is_system())?;
    resolver.search_archives(|_| true)?;
    if !resolver.duplicates.is_empty() {
        return Err(Error::Duplicate(resolver.duplicates));
    }
    let Some(entry) = resolver.names[entry_name].for_program() else {
        return Err(Error::Program(format!(
            "nothing defines the entry point `{entry}`"
        )));
    };
    Ok(resolver.finish(expectation.target.arch(), entry, annotations))
}

#[derive(Default)]
struct Resolver<'a> {
    objects: Vec<Object<'a>>,
    archives: Vec<Archive<'a>>,
    /// Where each global name is in `names`. Elsewhere a name is such an index.
    indices: FxHashMap<&'a [u8], usize>,
    /// The same by base and version, so that `f@V1` and `f@@V1` are one name.
    versions: FxHashMap<(&'a [u8], &'a [u8]), usize>,
    names: Vec<Name<'a>>,
    /// For each object, the names of its symbols that are not local, in order.
    globals: Vec<Vec<usize>>,
    /// The worklist of the archive search.
    references: Vec<Reference>,
    /// The signatures of the COMDAT groups seen so far.
    groups: FxHashSet<&'a [u8]>,
    /// The section names for which `__start_NAME` and `__stop_NAME` exist.
    named_sections: FxHashSet<&'a [u8]>,
    duplicates: Vec<Duplicate>,
}

/// A global name, with its best definitions so far.
struct Name<'a> {
    text: &'a [u8],
    /// The winner of the contest.
    ordinary: Option<Definition>,
    /// The program's strong, protected definition.
    protected: Option<Definition>,
}

/// An index into `objects`, and one into that object's symbols.
#[derive(Clone, Copy)]
struct Definition {
    object: u32,
    symbol: u32,
}

/// A strong reference, or a common symbol.
#[derive(Clone, Copy)]
struct Reference {
    name: usize,
    by_system: bool,
}

impl Name<'_> {
    fn for_program(&self) -> Option<Definition> {
        self.protected.or(self.ordinary)
    }

    /// The definition that a reference prefers.
    fn seen_by(&self, system: bool) -> Option<Definition> {
        if system {
            self.ordinary
        } else {
            self.for_program()
        }
    }
}

impl Definition {
    fn new(object: usize, symbol: usize) -> Self {
        Self {
            object: object as u32,
            symbol: symbol as u32,
        }
    }
}

impl<'a> Resolver<'a> {
    fn intern(&mut self, text: &'a [u8]) -> usize {
        *self.indices.entry(text).or_insert_with(|| {
            let mut add = || {
                self.names.push(Name {
                    text,
                    ordinary: None,
                    protected: None,
                });
                self.names.len() - 1
            };
            match Versioned::parse(text) {
                Some(name) => *self
                    .versions
                    .entry((name.base, name.version))
                    .or_insert_with(add),
                None => add(),
            }
        })
    }

    fn symbol(&self, definition: Definition) -> &Symbol<'a> {
        &self.objects[definition.object as usize].symbols[definition.symbol as usize]
    }

    fn identity(&self, definition: Definition) -> &Identity<'a> {
        &self.objects[definition.object as usize].identity
    }

    fn add(&mut self, mut object: Object<'a>) {
        self.discard_duplicate_groups(&mut object);
        for section in &object.sections {
            if is_c_identifier(section.name) {
                self.named_sections.insert(section.name);
            }
        }
        self.objects.push(object);
        self.add_symbols(self.objects.len() - 1);
    }

    /// The first COMDAT group with each signature is the one that is kept.
    fn discard_duplicate_groups(&mut self, object: &mut Object<'a>) {
        for group in &object.groups {
            let is_first = self.groups.insert(group.signature);
            if !is_first {
                for &section in &group.sections {
                    object.sections[section as usize].is_discarded = true;
                }
            }
        }
    }

    fn add_symbols(&mut self, object: usize) {
        let by_system = self.objects[object].identity.system;
        let mut globals = Vec::new();
        for index in 0..self.objects[object].symbols.len() {
            let symbol = self.objects[object].symbols[index];
            if symbol.binding == Binding::Local {
                continue;
            }
            let name = self.intern(symbol.name);
            globals.push(name);
            match symbol.location {
                Location::Undefined if symbol.binding == Binding::Weak => {}
                Location::Undefined => self.references.push(Reference { name, by_system }),
                Location::Section(section)
                    if self.objects[object].sections[section as usize].is_discarded => {}
                Location::Section(_) | Location::Absolute => {
                    let definition = Definition::new(object, index);
                    self.define(name, definition);
                    if let Some(base) = version::default_of(symbol.name) {
                        let base = self.intern(base);
                        self.define(base, definition);
                    }
                    if symbol.binding == Binding::Common {
                        self.references.push(Reference { name, by_system });
                    }
                }
            }
        }
        self.globals.push(globals);
    }

    fn define(&mut self, name: usize, new: Definition) {
        let ordinary = self.names[name].ordinary;
        for old in ordinary.into_iter().chain(self.names[name].protected) {
            self.check_duplicate(old, new);
            self.merge_common_alignments(old, new);
        }
        if self.symbol(new).protected && !self.identity(new).system && self.is_strong(new) {
            self.names[name].protected.get_or_insert(new);
        } else if ordinary.is_none_or(|old| self.precedence(new) > self.precedence(old)) {
            self.names[name].ordinary = Some(new);
        }
    }

    /// Of two definitions of a name, the greater wins.
    fn precedence(&self, definition: Definition) -> (Binding, u64, bool) {
        let symbol = self.symbol(definition);
        let common_size = match symbol.binding {
            Binding::Common => symbol.size,
            _ => 0,
        };
        let is_programs = !self.identity(definition).system;
        (symbol.binding, common_size, is_programs)
    }

    fn is_strong(&self, definition: Definition) -> bool {
        self.symbol(definition).binding == Binding::Strong
    }

    /// Records an error for two strong definitions, unless the program's overrides the system's.
    fn check_duplicate(&mut self, old: Definition, new: Definition) {
        let is_same_side = self.identity(old).system == self.identity(new).system;
        if is_same_side && self.is_strong(old) && self.is_strong(new) && !self.is_alias(old, new) {
            self.duplicates.push(Duplicate {
                symbol: printable(self.symbol(new).name),
                first: self.identity(old).origin(),
                second: self.identity(new).origin(),
            });
        }
    }

    /// Whether the two are in one place, as `.symver f, f@@V1` leaves its names.
    fn is_alias(&self, old: Definition, new: Definition) -> bool {
        old.object == new.object && self.referent(old) == self.referent(new)
    }

    /// Whichever of two common definitions wins must be aligned for both.
    fn merge_common_alignments(&mut self, old: Definition, new: Definition) {
        if let Some(&mut first) = self.common_alignment(old)
            && let Some(&mut second) = self.common_alignment(new)
        {
            for definition in [old, new] {
                if let Some(alignment) = self.common_alignment(definition) {
                    *alignment = first.max(second);
                }
            }
        }
    }

    /// For a common symbol, the alignment of the section that it was given.
    fn common_alignment(&mut self, definition: Definition) -> Option<&mut u32> {
        let symbol = self.symbol(definition);
        let (Binding::Common, Location::Section(section)) = (symbol.binding, symbol.location)
        else {
            return None;
        };
        let object = &mut self.objects[definition.object as usize];
        Some(&mut object.sections[section as usize].alignment)
    }

    /// Takes members until the chosen archives have nothing more that is referred to. Each member
    /// adds its own references to the list that is being walked.
    fn search_archives(&mut self, chosen: impl Fn(&Archive) -> bool) -> Result<(), Error> {
        let archives: Vec<usize> = (0..self.archives.len())
            .filter(|&index| chosen(&self.archives[index]))
            .collect();
        let mut next = 0;
        while let Some(&reference) = self.references.get(next) {
            next += 1;
            for &archive in &archives {
                let name = &self.names[reference.name];
                let definition = name.seen_by(reference.by_system);
                let member = match definition.map(|definition| self.symbol(definition).binding) {
                    None => self.archives[archive].take(name.text)?,
                    Some(Binding::Common) => self.archives[archive].take_data(name.text)?,
                    Some(_) => break,
                };
                if let Some(member) = member {
                    self.add(member);
                }
            }
        }
        Ok(())
    }

    fn finish(
        self,
        arch: &'static Arch,
        entry: Definition,
        annotations: &'a [&'a str],
    ) -> Program<'a> {
        let referents = (0..self.objects.len())
            .map(|object| self.bind(object, arch.format))
            .collect();
        // Members are ordered as in their archive, whatever order they were taken in.
        let mut order: Vec<u32> = (0..self.objects.len() as u32).collect();
        order.sort_by_key(|&object| {
            let identity = &self.objects[object as usize].identity;
            (identity.input, identity.member)
        });
        let entry = self.referent(entry);
        Program {
            arch,
            objects: self.objects,
            order,
            referents,
            entry,
            annotations,
            archives: self.archives,
        }
    }

    /// The referent of each of an object's symbols.
    fn bind(&self, object: usize, format: Format) -> Vec<Referent<'a>> {
        let symbols = &self.objects[object].symbols;
        let by_system = self.objects[object].identity.system;
        let mut globals = self.globals[object].iter();
        let mut referents = Vec::with_capacity(symbols.len());
        for (index, symbol) in symbols.iter().enumerate() {
            if symbol.binding == Binding::Local {
                referents.push(self.referent(Definition::new(object, index)));
            } else {
                let &name = globals.next().expect("every global symbol has a name");
                let name = &self.names[name];
                referents.push(self.bind_global(name, symbol.binding, by_system, format));
            }
        }
        referents
    }

    /// Takes the first of these that exists: a definition, a linker-defined symbol, 0 for a weak
    /// reference, and a protected definition that the system would rather not use.
    fn bind_global(
        &self,
        name: &Name<'a>,
        binding: Binding,
        by_system: bool,
        format: Format,
    ) -> Referent<'a> {
        let has_section = |section: &[u8]| self.named_sections.contains(section);
        if let Some(definition) = name.seen_by(by_system) {
            self.referent(definition)
        } else if let Some(symbol) = LinkerSymbol::named(name.text, format, has_section) {
            Referent::LinkerDefined(symbol)
        } else if binding == Binding::Weak {
            Referent::Absolute(0)
        } else if let Some(definition) = name.protected {
            self.referent(definition)
        } else {
            Referent::Undefined
        }
    }

    fn referent(&self, definition: Definition) -> Referent<'a> {
        let symbol = self.symbol(definition);
        let Location::Section(index) = symbol.location else {
            return Referent::Absolute(symbol.value);
        };
        let section = SectionId {
            object: definition.object,
            index,
        };
        match symbol.kind {
            STT_GNU_IFUNC => Referent::Ifunc(section, symbol.value),
            _ => Referent::Section(section, symbol.value),
        }
    }
}
