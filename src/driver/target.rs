//! Choosing the target of a build. Sources suit any target, so the other inputs decide.

use anyhow::{Result, bail};

use super::{Input, libraries};
use crate::options::{Emit, Options};
use crate::target::Target;

/// The target that is `requested`, or else the one that the objects, archives and assembly text are
/// for. `None` if nothing decides. Fails if they disagree.
pub fn required_target(
    requested: Option<Target>,
    inputs: &[Input],
    options: &Options,
) -> Result<Option<Target>> {
    let mut files = Vec::new();
    for input in inputs {
        let target = match input {
            Input::Source(_) => None,
            Input::Assembly(source) => of_assembly(source.text()),
            Input::Binary { contents, .. } => of_binary(contents),
        };
        if let Some(target) = target {
            files.push((input.name().to_owned(), target));
        }
    }
    if options.emit == Emit::Exe {
        for name in &options.libraries {
            if let Some((path, target)) = libraries::only_target(name, &options.library_folders) {
                files.push((path.display().to_string(), target));
            }
        }
    }

    let Some((first, target)) = files.first() else {
        return Ok(requested);
    };
    if let Some((file, other)) = files.iter().find(|(_, other)| other != target) {
        bail!(
            "{file} is for {other}, but {first} is for {target}; all inputs must be for one target"
        );
    }
    if let Some(requested) = requested
        && requested != *target
    {
        bail!("{first} is for {target}, but the target was given as {requested}");
    }
    Ok(Some(*target))
}

/// The target of an object, or of an archive's first member.
pub fn of_binary(bytes: &[u8]) -> Option<Target> {
    let found = l3_link::Target::of(bytes)?;
    Target::ALL
        .into_iter()
        .find(|&target| found == target.into())
}

fn of_assembly(text: &str) -> Option<Target> {
    let mode = l3_asm::mode_of_text(text.as_bytes())?;
    Target::ALL
        .into_iter()
        .find(|&target| mode == target.into())
}
