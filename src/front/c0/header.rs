//! Which header a C0 file has: the one given, the one beside it, or a built-in one.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::front::language::extension;
use crate::source::Source;

const LEVEL_3: &str = include_str!("fpt.h0");
const LEVEL_4: &str = concat!(include_str!("fpt.h0"), include_str!("dub.h0"));

pub struct Header {
    pub source: Source,
    /// `None` if it is built in.
    pub path: Option<PathBuf>,
}

impl Header {
    pub fn of(source: &Source, given: Option<&Path>) -> Result<Self> {
        let path = Path::new(source.name());
        let built_in = match extension(path).as_str() {
            "l1" | "l2" => "",
            "l3" => LEVEL_3,
            _ => LEVEL_4,
        };
        let beside = || {
            ["h0", "H0"]
                .map(|ending| path.with_extension(ending))
                .into_iter()
                .find(|path| path.is_file())
        };
        let path = given
            .map(Path::to_owned)
            .or_else(|| if built_in.is_empty() { None } else { beside() });
        let source = match &path {
            Some(path) => Source::load(path)?,
            None => Source::new("<built-in header>".to_owned(), built_in.to_owned()),
        };
        Ok(Self { source, path })
    }

    /// Whether it declares any of the runtime's functions that keep a double in a `struct dub*`.
    pub(super) fn has_doubles(&self) -> bool {
        const FUNCTIONS: [&str; 8] = [
            "dadd",
            "dsub",
            "dmul",
            "ddiv",
            "dless",
            "itod",
            "dtoi",
            "print_dub",
        ];
        self.source
            .text()
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .any(|word| FUNCTIONS.contains(&word))
    }
}
