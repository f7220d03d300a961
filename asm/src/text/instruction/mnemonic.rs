//! From the AT&T name of an instruction to iced's mnemonic, and to what else the name says.

use rustc_hash::FxHashMap;

use super::x87;
use crate::encode::form;
use crate::text::fault::quoted;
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
        table.add_conditions();
        table.add_comparisons();
        table.add_extensions();
        table
    }

    /// `jz` for `je`, and so on.
    fn add_conditions(&mut self) {
        for stem in ["j", "set", "cmov", "loop"] {
            for (other, usual) in CONDITIONS {
                // `loop` has only two of the conditions.
                if let Some(&meaning) = self.0.get(&format!("{stem}{usual}")) {
                    self.0.insert(format!("{stem}{other}"), meaning);
                }
            }
        }
    }

    /// `cmpltsd` for `cmpsd $1`, and so on.
    fn add_comparisons(&mut self) {
        for kind in ["ps", "pd", "ss", "sd"] {
            let mut meaning = self.0[&format!("cmp{kind}")];
            for (immediate, predicate) in (0..).zip(PREDICATES) {
                meaning.immediate = Some(immediate);
                self.0.insert(format!("cmp{predicate}{kind}"), meaning);
            }
        }
    }

    /// `movzbl` for `movzx` from a byte to 32 bits, and so on.
    fn add_extensions(&mut self) {
        let sizes = [
            ("bw", Size::Byte, Size::Word),
            ("bl", Size::Byte, Size::Dword),
            ("wl", Size::Word, Size::Dword),
        ];
        for (stem, mnemonic) in [("movz", Mnemonic::Movzx), ("movs", Mnemonic::Movsx)] {
            for (suffixes, from, to) in sizes {
                let mut meaning = Meaning::from(mnemonic);
                meaning.size = from;
                meaning.destination = Some(to);
                self.0.insert(format!("{stem}{suffixes}"), meaning);
            }
        }
        self.0.insert("movz".into(), Mnemonic::Movzx.into());
    }

    /// A whole name wins over a shorter one with a suffix: `setb` is "set if below".
    pub fn meaning(&self, name: &str) -> Result<Meaning> {
        if let Some(&meaning) = self.0.get(name) {
            return Ok(meaning);
        }
        for &(suffix, size) in x87::suffixes(name).unwrap_or(&att::SUFFIXES[..3]) {
            if let Some(stem) = name.strip_suffix(suffix)
                && let Some(&meaning) = self.0.get(stem)
            {
                return Ok(Meaning { size, ..meaning });
            }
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
