//! Telling which target the inputs are for, from their ELF headers alone.

use object::read::archive::ArchiveFile;

use crate::arch::Target;
use crate::archive::{Archive, header_offset};
use crate::error::{Error, Origin, mix_of_targets};
use crate::input::{Identity, Input};

impl Target {
    /// The target of an ELF file, or of the first member of an archive that has one. `None` for
    /// anything else, such as an empty archive or an object for another machine.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let input = Input {
            name: "",
            bytes,
            system: false,
        };
        first_object(0, &input).map(|(target, _)| target)
    }

    /// The target that the inputs share, or `None` if none has a target. A mix is an error that
    /// names a file of each kind.
    pub fn of_inputs(inputs: &[Input]) -> Result<Option<Self>, Error> {
        Ok(shared_target(inputs)?.map(|(target, _)| target))
    }
}

/// The target that the inputs share, with the first object that shows it.
pub fn shared_target(inputs: &[Input]) -> Result<Option<(Target, Origin)>, Error> {
    let mut objects = (0..)
        .zip(inputs)
        .filter_map(|(position, input)| first_object(position, input));
    let Some((target, first)) = objects.next() else {
        return Ok(None);
    };
    let first = first.origin();
    match objects.find(|&(other, _)| other != target) {
        Some((other, identity)) => Err(identity.error(mix_of_targets(other, &first, target))),
        None => Ok(Some((target, first))),
    }
}

fn first_object<'a>(position: usize, input: &Input<'a>) -> Option<(Target, Identity<'a>)> {
    let identity = Identity::new(position, input);
    if !Archive::is_archive(input.bytes) {
        return Some((Target::of_elf(input.bytes)?, identity));
    }
    let members = ArchiveFile::parse(input.bytes).ok()?.members();
    members.map_while(Result::ok).find_map(|member| {
        let target = Target::of_elf(member.data(input.bytes).ok()?)?;
        let offset = header_offset(input.bytes, &member)?;
        Some((target, identity.of_member(offset, member.name())))
    })
}
