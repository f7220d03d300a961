//! Loading the objects, taking from the archives what they need, and binding each symbol to one definition.
//!
//! A strong definition beats a common one, which beats a weak one. Among equals the program's beats the system's,
//! and then the first wins. A protected definition in the program stands beside that contest: the program's references
//! take it, while the system's do so only if they would otherwise fail.

use goblin::elf::sym::STT_GNU_IFUNC;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::archive::Archive;
use crate::error::{Duplicate, Error, printable};
use crate::linker_symbols::{LinkerSymbol, is_c_identifier};
use crate::program::{Program, SectionId, Target};
use crate::relocatable::{Binding, Identity, Location, Object, Symbol};
use crate::{Input, Options};

pub fn resolve<'a>(inputs: &[Input<'a>], options: &Options<'a>) -> Result<Program<'a>, Error> {
    let Options {
        entry, annotations, ..
    } = *options;
    let mut resolver = Resolver::default();
    for (position, input) in inputs.iter().enumerate() {
        if Archive::is_archive(input.bytes) {
            resolver.archives.push(Archive::parse(position, input)?);
        } else {
            resolver.add(Object::parse(Identity::new(position, input), input.bytes)?);
        }
    }
    let entry_name = resolver.intern(entry.as_bytes());
    resolver.references.push(Reference {
        name: entry_name,
        by_system: false,
    });
    // The program's archives go first, lest a system member that came for another reason should stand in for them.
    resolver.search_archives(|archive| !archive.is_system())?;
    resolver.search_archives(|_| true)?;
    if !resolver.duplicates.is_empty() {
        return Err(Error::Duplicate(resolver.duplicates));
    }
    let missing = || Error::Program(format!("nothing defines the entry point `{entry}`"));
    let entry = resolver.names[entry_name]
        .for_program()
        .ok_or_else(missing)?;
    Ok(resolver.finish(entry, annotations))
}

#[derive(Default)]
struct Resolver<'a> {
    objects: Vec<Object<'a>>,
    archives: Vec<Archive<'a>>,
    /// Each global name is an index into `names`.
    indices: FxHashMap<&'a [u8], usize>,
    names: Vec<Name<'a>>,
    /// For each object, the names of its symbols that are not local, in order.
    globals: Vec<Vec<usize>>,
    references: Vec<Reference>,
    groups: FxHashSet<&'a [u8]>,
    named_sections: FxHashSet<&'a [u8]>,
    duplicates: Vec<Duplicate>,
}

struct Name<'a> {
    text: &'a [u8],
    ordinary: Option<Definition>,
    protected: Option<Definition>,
}

#[derive(Clone, Copy)]
struct Definition {
    object: u32,
    symbol: u32,
}

/// A strong reference.
#[derive(Clone, Copy)]
struct Reference {
    name: usize,
    by_system: bool,
}

impl Name<'_> {
    fn for_program(&self) -> Option<Definition> {
        self.protected.or(self.ordinary)
    }
}

impl<'a> Resolver<'a> {
    fn intern(&mut self, text: &'a [u8]) -> usize {
        *self.indices.entry(text).or_insert_with(|| {
            self.names.push(Name {
                text,
                ordinary: None,
                protected: None,
            });
            self.names.len() - 1
        })
    }

    fn symbol(&self, definition: Definition) -> &Symbol<'a> {
        &self.objects[definition.object as usize].symbols[definition.symbol as usize]
    }

    fn identity(&self, definition: Definition) -> &Identity<'a> {
        &self.objects[definition.object as usize].identity
    }

    fn add(&mut self, mut object: Object<'a>) {
        for group in object
            .groups
            .iter()
            .filter(|group| !self.groups.insert(group.signature))
        {
            group
                .sections
                .iter()
                .for_each(|&section| object.sections[section as usize].is_discarded = true);
        }
        self.named_sections.extend(
            object
                .sections
                .iter()
                .map(|section| section.name)
                .filter(|name| is_c_identifier(name)),
        );
        let (number, count, by_system) = (
            self.objects.len(),
            object.symbols.len() as u32,
            object.identity.system,
        );
        self.objects.push(object);

        let mut globals = Vec::new();
        for index in 0..count {
            let definition = Definition {
                object: number as u32,
                symbol: index,
            };
            let symbol = *self.symbol(definition);
            if symbol.binding == Binding::Local {
                continue;
            }
            let name = self.intern(symbol.name);
            globals.push(name);
            match symbol.location {
                Location::Undefined if symbol.binding == Binding::Weak => {}
                Location::Undefined => self.references.push(Reference { name, by_system }),
                Location::Section(section)
                    if self.objects[number].sections[section as usize].is_discarded => {}
                _ => self.define(name, definition),
            }
        }
        self.globals.push(globals);
    }

    fn define(&mut self, name: usize, new: Definition) {
        let Name {
            ordinary,
            protected,
            ..
        } = self.names[name];
        for old in ordinary.into_iter().chain(protected) {
            self.compare(old, new);
        }
        let is_protected =
            self.symbol(new).protected && !self.identity(new).system && self.is_strong(new);
        let rank = |definition| {
            let symbol = self.symbol(definition);
            let room = if symbol.binding == Binding::Common {
                symbol.size
            } else {
                0
            };
            (symbol.binding, room, !self.identity(definition).system)
        };
        if is_protected {
            self.names[name].protected.get_or_insert(new);
        } else if ordinary.is_none_or(|old| rank(new) > rank(old)) {
            self.names[name].ordinary = Some(new);
        }
    }

    fn is_strong(&self, definition: Definition) -> bool {
        self.symbol(definition).binding == Binding::Strong
    }

    /// Notes a clash between two definitions of a name. Two common ones both get the stricter alignment.
    fn compare(&mut self, old: Definition, new: Definition) {
        if self.is_strong(old)
            && self.is_strong(new)
            && self.identity(old).system == self.identity(new).system
        {
            let (first, second) = (self.identity(old).origin(), self.identity(new).origin());
            self.duplicates.push(Duplicate {
                symbol: printable(self.symbol(new).name),
                first,
                second,
            });
        }
        let common = |definition: Definition| match *self.symbol(definition) {
            Symbol {
                binding: Binding::Common,
                location: Location::Section(section),
                ..
            } => Some((definition.object as usize, section as usize)),
            _ => None,
        };
        if let (Some(old), Some(new)) = (common(old), common(new)) {
            let alignments = [old, new]
                .map(|(object, section)| self.objects[object].sections[section].alignment);
            for (object, section) in [old, new] {
                self.objects[object].sections[section].alignment = alignments[0].max(alignments[1]);
            }
        }
    }

    /// Takes members until the chosen archives have nothing more that is wanted.
    fn search_archives(&mut self, chosen: impl Fn(&Archive) -> bool) -> Result<(), Error> {
        let archives: Vec<usize> = (0..self.archives.len())
            .filter(|&index| chosen(&self.archives[index]))
            .collect();
        let mut next = 0;
        while let Some(&reference) = self.references.get(next) {
            next += 1;
            for &archive in &archives {
                let name = &self.names[reference.name];
                if name.ordinary.is_some() || (name.protected.is_some() && !reference.by_system) {
                    break;
                }
                if let Some(member) = self.archives[archive].take(name.text)? {
                    self.add(member);
                }
            }
        }
        Ok(())
    }

    fn finish(self, entry: Definition, annotations: &'a [&'a str]) -> Program<'a> {
        let targets = (0..self.objects.len())
            .map(|object| self.bind(object))
            .collect();
        let mut order: Vec<u32> = (0..self.objects.len() as u32).collect();
        order.sort_by_key(|&object| {
            let identity = &self.objects[object as usize].identity;
            (identity.input, identity.member)
        });
        let entry = self.target(entry);
        Program {
            objects: self.objects,
            order,
            targets,
            entry,
            annotations,
            archives: self.archives,
        }
    }

    fn bind(&self, object: usize) -> Vec<Target<'a>> {
        let mut names = self.globals[object].iter().map(|&name| &self.names[name]);
        let Object {
            symbols, identity, ..
        } = &self.objects[object];
        let bind = |(index, symbol): (usize, &Symbol)| {
            let name = if symbol.binding == Binding::Local {
                None
            } else {
                names.next()
            };
            match name {
                Some(name) => {
                    self.bind_global(name, symbol.binding == Binding::Weak, identity.system)
                }
                None => self.target(Definition {
                    object: object as u32,
                    symbol: index as u32,
                }),
            }
        };
        symbols.iter().enumerate().map(bind).collect()
    }

    fn bind_global(&self, name: &Name<'a>, weak: bool, by_system: bool) -> Target<'a> {
        if let Some(definition) = if by_system {
            name.ordinary
        } else {
            name.for_program()
        } {
            return self.target(definition);
        }
        match LinkerSymbol::named(name.text, |section| self.named_sections.contains(section)) {
            Some(mark) => Target::LinkerDefined(mark),
            None if weak => Target::Absolute(0),
            None => name
                .protected
                .map_or(Target::Undefined, |definition| self.target(definition)),
        }
    }

    fn target(&self, definition: Definition) -> Target<'a> {
        let symbol = self.symbol(definition);
        let Location::Section(index) = symbol.location else {
            return Target::Absolute(symbol.value);
        };
        let section = SectionId {
            object: definition.object,
            index,
        };
        match symbol.kind {
            STT_GNU_IFUNC => Target::Ifunc(section, symbol.value),
            _ => Target::Section(section, symbol.value),
        }
    }
}
