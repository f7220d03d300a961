//! An input of the link, and how messages refer to the objects in it.

use crate::error::{Error, Origin, printable};

/// An object or an archive.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// What messages call it.
    pub name: &'a str,
    pub bytes: &'a [u8],
    /// Whether it is part of the platform, such as the C library. Its definitions yield to the
    /// program's. Its references do not see the program's protected symbols, so a program may give
    /// those any name without disturbing the platform.
    pub system: bool,
}

/// Where an object comes from.
#[derive(Clone, Copy)]
pub struct Identity<'a> {
    /// The position of the input that is, or holds, the object.
    pub input: usize,
    pub file: &'a str,
    /// For a member of an archive, its offset and its name there.
    pub member: Option<(u64, &'a [u8])>,
    pub system: bool,
}

impl<'a> Identity<'a> {
    pub fn new(position: usize, input: &Input<'a>) -> Self {
        Self {
            input: position,
            file: input.name,
            member: None,
            system: input.system,
        }
    }

    pub fn of_member(self, offset: u64, name: &'a [u8]) -> Self {
        Self {
            member: Some((offset, name)),
            ..self
        }
    }

    pub fn origin(&self) -> Origin {
        let file = match self.member {
            Some((_, member)) => format!("{}({})", self.file, printable(member)),
            None => self.file.to_owned(),
        };
        Origin {
            input: self.input,
            file,
        }
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::File {
            file: self.origin().file,
            problem: problem.into(),
        }
    }
}
