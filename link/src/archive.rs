//! Static libraries. Only the symbol index is read at first; a member is touched when it is needed.

use std::collections::hash_map::Entry;

use object::read::archive::{ArchiveFile, ArchiveMember, ArchiveOffset};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Error;
use crate::input::{Identity, Input};
use crate::relocatable::{Expectation, Object, Symbol};
use crate::version::{self, Versioned};

pub struct Archive<'a> {
    expectation: &'a Expectation,
    identity: Identity<'a>,
    bytes: &'a [u8],
    file: ArchiveFile<'a>,
    /// For each symbol, the offset of the header of the first member that defines it.
    index: FxHashMap<&'a [u8], u64>,
    /// The same for the other members that define it.
    later_definers: FxHashMap<&'a [u8], Vec<u64>>,
    /// For each member that has been asked, the names that it defines as data.
    data_names: FxHashMap<u64, FxHashSet<&'a [u8]>>,
    /// The offsets of the members that have joined the link.
    taken: FxHashSet<u64>,
}

impl<'a> Archive<'a> {
    pub fn is_archive(bytes: &[u8]) -> bool {
        bytes.starts_with(&object::archive::MAGIC)
            || bytes.starts_with(&object::archive::THIN_MAGIC)
    }

    pub fn parse(
        expectation: &'a Expectation,
        position: usize,
        input: &Input<'a>,
    ) -> Result<Self, Error> {
        let identity = Identity::new(position, input);
        let file = ArchiveFile::parse(input.bytes).map_err(|error| damaged(&identity, error))?;
        if file.is_thin() {
            return Err(identity.error("thin archives must be expanded before the link"));
        }
        let mut archive = Self {
            expectation,
            identity,
            bytes: input.bytes,
            file,
            index: FxHashMap::default(),
            later_definers: FxHashMap::default(),
            data_names: FxHashMap::default(),
            taken: FxHashSet::default(),
        };
        match file.symbols().map_err(|error| damaged(&identity, error))? {
            Some(symbols) => {
                archive.index.reserve(symbols.size_hint().0);
                for symbol in symbols {
                    let symbol = symbol.map_err(|error| damaged(&identity, error))?;
                    archive.add_to_index(symbol.name(), symbol.offset().0);
                }
            }
            None => archive.index_members()?,
        }
        Ok(archive)
    }

    /// Builds the index of an archive that has none, as `ranlib` would.
    fn index_members(&mut self) -> Result<(), Error> {
        for member in self.file.members() {
            let member = member.map_err(|error| damaged(&self.identity, error))?;
            let Some(offset) = header_offset(self.bytes, &member) else {
                continue;
            };
            for symbol in self.object(&member, offset)?.symbols {
                if symbol.is_global_definition() {
                    self.add_to_index(symbol.name, offset);
                }
            }
        }
        Ok(())
    }

    fn add_to_index(&mut self, symbol: &'a [u8], offset: u64) {
        for name in std::iter::once(symbol).chain(version::default_of(symbol)) {
            match self.index.entry(name) {
                Entry::Vacant(entry) => _ = entry.insert(offset),
                Entry::Occupied(_) => self.later_definers.entry(name).or_default().push(offset),
            }
        }
    }

    pub fn is_system(&self) -> bool {
        self.identity.system
    }

    pub fn names(&self) -> impl Iterator<Item = &'a [u8]> {
        self.index.keys().copied()
    }

    /// The member that defines `symbol`, unless there is none or it has been taken before.
    pub fn take(&mut self, symbol: &[u8]) -> Result<Option<Object<'a>>, Error> {
        let as_default = || self.index.get(&Versioned::parse(symbol)?.as_default()[..]);
        match self.index.get(symbol).or_else(as_default) {
            Some(&offset) => self.take_at(offset),
            None => Ok(None),
        }
    }

    /// As [`Archive::take`], for the first member whose definition should replace a common one.
    pub fn take_data(&mut self, symbol: &[u8]) -> Result<Option<Object<'a>>, Error> {
        let Some(&first) = self.index.get(symbol) else {
            return Ok(None);
        };
        let later = self.later_definers.get(symbol).into_iter().flatten();
        for &offset in std::iter::once(&first).chain(later) {
            if !self.data_names.contains_key(&offset) {
                let symbols = self.object_at(offset)?.symbols.into_iter();
                let names = symbols
                    .filter(Symbol::is_strong_data)
                    .map(|symbol| symbol.name);
                self.data_names.insert(offset, names.collect());
            }
            if self.data_names[&offset].contains(symbol) {
                return self.take_at(offset);
            }
        }
        Ok(None)
    }

    /// What is wrong with a member that mentions `symbol` and cannot be linked. `ar` leaves what it
    /// cannot read out of the index, such as the symbols of an object for link-time optimisation.
    pub fn unusable_member(&self, symbol: &[u8]) -> Option<Error> {
        self.file
            .members()
            .map_while(Result::ok)
            .find_map(|member| {
                let error = self
                    .object(&member, header_offset(self.bytes, &member)?)
                    .err()?;
                let bytes = member.data(self.bytes).ok()?;
                let mentions = bytes
                    .windows(symbol.len().max(1))
                    .any(|text| text == symbol);
                mentions.then_some(error)
            })
    }

    fn take_at(&mut self, offset: u64) -> Result<Option<Object<'a>>, Error> {
        if self.taken.insert(offset) {
            self.object_at(offset).map(Some)
        } else {
            Ok(None)
        }
    }

    fn object_at(&self, offset: u64) -> Result<Object<'a>, Error> {
        let member = self
            .file
            .member(ArchiveOffset(offset))
            .map_err(|error| damaged(&self.identity, error))?;
        self.object(&member, offset)
    }

    fn object(&self, member: &ArchiveMember<'a>, offset: u64) -> Result<Object<'a>, Error> {
        let bytes = member
            .data(self.bytes)
            .map_err(|error| damaged(&self.identity, error))?;
        let identity = self.identity.of_member(offset, member.name());
        Object::parse(self.expectation, identity, bytes)
    }
}

/// `None` for the members of an AIX archive, whose headers have another form.
pub fn header_offset(archive: &[u8], member: &ArchiveMember) -> Option<u64> {
    let header = std::ptr::from_ref(member.header()?);
    Some((header.addr() - archive.as_ptr().addr()) as u64)
}

pub fn damage(error: object::Error) -> String {
    let detail = error.to_string().to_lowercase();
    format!("the archive is truncated or damaged ({detail})")
}

fn damaged(archive: &Identity, error: object::Error) -> Error {
    archive.error(damage(error))
}
