//! Static libraries. Only the symbol index is read at first; a member is touched when it is needed.

use object::read::archive::{ArchiveFile, ArchiveMember, ArchiveOffset};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Error;
use crate::input::{Identity, Input};
use crate::relocatable::{Expectation, Object};

pub struct Archive<'a> {
    expectation: &'a Expectation,
    identity: Identity<'a>,
    bytes: &'a [u8],
    file: ArchiveFile<'a>,
    /// For each symbol, the offset of the header of the first member that defines it.
    index: FxHashMap<&'a [u8], u64>,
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
            return Err(identity.error("thin archives are not supported; make it with `ar rcs`"));
        }
        let mut archive = Self {
            expectation,
            identity,
            bytes: input.bytes,
            file,
            index: FxHashMap::default(),
            taken: FxHashSet::default(),
        };
        match file.symbols().map_err(|error| damaged(&identity, error))? {
            Some(symbols) => {
                archive.index.reserve(symbols.size_hint().0);
                for symbol in symbols {
                    let symbol = symbol.map_err(|error| damaged(&identity, error))?;
                    archive
                        .index
                        .entry(symbol.name())
                        .or_insert(symbol.offset().0);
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
                    self.index.entry(symbol.name).or_insert(offset);
                }
            }
        }
        Ok(())
    }

    pub fn is_system(&self) -> bool {
        self.identity.system
    }

    pub fn names(&self) -> impl Iterator<Item = &'a [u8]> {
        self.index.keys().copied()
    }

    /// The member that defines `symbol`, unless there is none or it has been taken before.
    pub fn take(&mut self, symbol: &[u8]) -> Result<Option<Object<'a>>, Error> {
        let Some(&offset) = self.index.get(symbol) else {
            return Ok(None);
        };
        if !self.taken.insert(offset) {
            return Ok(None);
        }
        let member = self
            .file
            .member(ArchiveOffset(offset))
            .map_err(|error| damaged(&self.identity, error))?;
        self.object(&member, offset).map(Some)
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
