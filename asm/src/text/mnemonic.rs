//! From the AT&T name of an instruction to iced's mnemonic, and to what else the name says.

use rustc_hash::FxHashMap;

use super::{quoted, x87};
use crate::encode::form;
use crate::{Mnemonic, Result, Size, att, fail};

/// Other names of conditions, each with the one that iced uses.
const CONDITIONS: [(&str, &str); 14] = [
    ("z", "e"),
    ("nz", "ne"),
    ("c", "b"),
    ("nae", "b"),
    ("nc", "ae"),
    ("nb", "ae"),
    ("na", "be"),
    ("nbe", "a"),
    ("pe", "p"),
    ("po", "np"),
    ("nge", "l"),
    ("nl", "ge"),
    ("ng", "le"),
    ("nle", "g"),
];

/// What `cmpltsd` and its kin spell out, in the order of the immediate.
const PREDICATES: [&str; 8] = ["eq", "lt", "le", "unord", "neq", "nlt", "nle", "ord"];

/// Their names end in a size suffix, unless a register gives the size.
pub const STRING_INSTRUCTIONS: [&str; 7] = ["movs", "cmps", "stos", "lods", "scas", "ins", "outs"];

#[derive(Clone, Copy)]
pub struct Meaning {
    pub mnemonic: Mnemonic,
    pub size: Size,
    /// The second suffix of `movzbl` and its kin.
    pub destination: Option<Size>,
    /// A last operand that the name stands for.
    pub immediate: Option<i32>,
}

impl From<Mnemonic> for Meaning {
    fn from(mnemonic: Mnemonic) -> Self {
        Self {
            mnemonic,
            size: Size::Implied,
            destination: None,
            immediate: None,
        }
    }
}

pub struct Mnemonics(FxHashMap<String, Meaning>);

impl Mnemonics {
    pub fn new() -> Self {
        let names = form::mnemonics().chain(att::RENAMED);
        let mut table = Self(
            names
                .map(|(name, mnemonic)| (name.into(), mnemonic.into()))
                .collect(),
        );
        for stem in ["j", "set", "cmov", "loop"] {
            for (other, usual) in CONDITIONS {
                table.add_variant(format!("{stem}{other}"), &format!("{stem}{usual}"), |_| ());
            }
        }
        for (immediate, predicate) in (0..).zip(PREDICATES) {
            for kind in ["ps", "pd", "ss", "sd"] {
                let name = format!("cmp{predicate}{kind}");
                table.add_variant(name, &format!("cmp{kind}"), |meaning| {
                    meaning.immediate = Some(immediate)
                });
            }
        }
        let widenings = [
            ("bw", Size::Byte, Size::Word),
            ("bl", Size::Byte, Size::Dword),
            ("wl", Size::Word, Size::Dword),
        ];
        for stem in ["movz", "movs"] {
            for (suffixes, from, to) in widenings {
                let sizes =
                    |meaning: &mut Meaning| (meaning.size, meaning.destination) = (from, Some(to));
                table.add_variant(format!("{stem}{suffixes}"), &format!("{stem}x"), sizes);
            }
        }
        table.add_variant("movz".into(), "movzx", |_| ());
        table
    }

    fn add_variant(&mut self, name: String, usual: &str, change: impl FnOnce(&mut Meaning)) {
        if let Some(&(mut meaning)) = self.0.get(usual) {
            change(&mut meaning);
            self.0.insert(name, meaning);
        }
    }

    /// A whole name wins over a shorter one with a suffix: `setb` is "set if below".
    pub fn meaning(&self, name: &str) -> Result<Meaning> {
        let suffixes = x87::suffixes(name).unwrap_or(&att::SUFFIXES);
        let with_suffix = |&(suffix, size): &(&str, Size)| {
            Some(Meaning {
                size,
                ..*self.0.get(name.strip_suffix(suffix)?)?
            })
        };
        if let Some(meaning) = self
            .0
            .get(name)
            .copied()
            .or_else(|| suffixes.iter().find_map(with_suffix))
        {
            return Ok(meaning);
        }
        if name
            .strip_suffix('q')
            .is_some_and(|stem| self.0.contains_key(stem))
        {
            fail!(
                "`{name}` is a 64-bit instruction; this is a 32-bit assembler, so compile with `-m32`"
            );
        }
        fail!("unknown instruction {}", quoted(name.as_bytes()))
    }
}
