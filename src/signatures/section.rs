//! The section `.l3.signatures`. docs/calling-c.md specifies it, and stored objects freeze it.
//!
//! It is a list of C strings, so that it is readable in assembly text. It has no relocations, and
//! `ld -r` may join several of them end to end.

use std::fmt::{self, Write};
use std::rc::Rc;

use l3_asm::{Item, Section, SectionKind};

use super::{Declaration, Function, Kind, Linkage, Signatures, Type};
use crate::tree::PointerKind;

pub const NAME: &str = ".l3.signatures";
const MAGIC: &str = "l3-signatures";
const VERSION: u32 = 1;

/// The kinds that are written as a word alone.
const PLAIN_KINDS: [(Kind, &str); 11] = [
    (Kind::Void, "void"),
    (Kind::Bool, "bool"),
    (Kind::Char, "char"),
    (Kind::Int, "int"),
    (Kind::Long, "long"),
    (Kind::Pointer(PointerKind::Thin), "thin"),
    (Kind::Pointer(PointerKind::Wide), "wide"),
    (Kind::Pointer(PointerKind::Fat), "fat"),
    (Kind::Pointer(PointerKind::Counted), "counted"),
    (Kind::Pointer(PointerKind::Tagged), "tagged"),
    (Kind::String, "string"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreadable {
    Damaged,
    Newer,
}

impl fmt::Display for Unreadable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Damaged => "are damaged",
            Self::Newer => "come from a newer l3",
        })
    }
}

impl Signatures {
    pub fn section(&self) -> Section {
        let as_c_string = |entry: String| Item::Bytes((entry + "\0").into_bytes());
        Section {
            name: NAME.into(),
            // That is the kind of every section that is not loaded.
            kind: SectionKind::Debug,
            alignment: 1,
            items: self.entries().into_iter().map(as_c_string).collect(),
        }
    }

    pub(super) fn entries(&self) -> Vec<String> {
        let mut entries = vec![format!("{MAGIC} {VERSION}")];
        entries.extend(self.types.iter().map(type_entry));
        let mut file = None;
        for function in &self.functions {
            if let Some(declaration) = &function.declaration {
                if file != Some(&declaration.file) {
                    file = Some(&declaration.file);
                    entries.push(format!("file {}", declaration.file));
                }
                entries.push(declaration_entry(declaration));
                if let Some(reason) = &declaration.unusable {
                    entries.push(format!("unusable {reason}"));
                }
            } else {
                entries.push("local".into());
            }
            if !function.calls.is_empty() {
                entries.push(with_indices("calls".into(), &function.calls));
            }
        }
        entries
    }
}

fn type_entry(ty: &Type) -> String {
    let head = match ty.kind {
        Kind::Array(length) => format!("type array:{length}"),
        Kind::Record => format!("type record:{}", ty.name),
        kind => format!("type {}", word_for(kind)),
    };
    with_indices(head, &ty.parts)
}

fn word_for(kind: Kind) -> &'static str {
    let row = PLAIN_KINDS.iter().find(|&&(known, _)| known == kind);
    row.expect("only arrays and records need more than a word")
        .1
}

fn declaration_entry(declaration: &Declaration) -> String {
    let keyword = match declaration.linkage {
        Linkage::Export => "export",
        Linkage::Import => "import",
    };
    let Declaration {
        symbol,
        line,
        result,
        ..
    } = declaration;
    let mut entry = format!("{keyword} {symbol} {line} {result}");
    for (name, ty) in &declaration.parameters {
        let _ = write!(entry, " {name}:{ty}");
    }
    entry
}

fn with_indices(mut entry: String, indices: &[usize]) -> String {
    for index in indices {
        let _ = write!(entry, " {index}");
    }
    entry
}

/// The signatures of each source that went into an object.
pub fn read(section: &[u8]) -> Result<Vec<Signatures>, Unreadable> {
    let text = str::from_utf8(section).map_err(|_| Unreadable::Damaged)?;
    let text = text.strip_suffix('\0').ok_or(Unreadable::Damaged)?;
    let mut all: Vec<Signatures> = Vec::new();
    let mut file = Rc::from("");
    for entry in text.split('\0') {
        // Names go into messages, where a control character could do harm.
        let entry = entry.replace(char::is_control, "\u{fffd}");
        let (keyword, rest) = entry.split_once(' ').unwrap_or((&entry, ""));
        match keyword {
            MAGIC => match rest.parse::<u32>() {
                Ok(VERSION) => all.push(Signatures::default()),
                Ok(version) if version > VERSION => return Err(Unreadable::Newer),
                _ => return Err(Unreadable::Damaged),
            },
            "file" => file = Rc::from(rest),
            _ => {
                let signatures = all.last_mut().ok_or(Unreadable::Damaged)?;
                read_entry(signatures, keyword, rest, &file).ok_or(Unreadable::Damaged)?;
            }
        }
    }
    if all.iter().all(indices_are_in_range) {
        Ok(all)
    } else {
        Err(Unreadable::Damaged)
    }
}

/// Adds the entry to `signatures`. `None` if it is malformed.
fn read_entry(
    signatures: &mut Signatures,
    keyword: &str,
    rest: &str,
    file: &Rc<str>,
) -> Option<()> {
    let Signatures { types, functions } = signatures;
    match keyword {
        "type" => types.push(read_type(rest)?),
        "export" => functions.push(read_function(Linkage::Export, rest, file)?),
        "import" => functions.push(read_function(Linkage::Import, rest, file)?),
        "local" => functions.push(Function::default()),
        "calls" => functions.last_mut()?.calls = read_indices(rest.split(' '))?,
        "unusable" => functions.last_mut()?.declaration.as_mut()?.unusable = Some(rest.into()),
        _ => return None,
    }
    Some(())
}

fn read_type(text: &str) -> Option<Type> {
    let mut words = text.split(' ');
    let head = words.next()?;
    let (kind, name) = match head.split_once(':') {
        Some(("array", length)) => (Kind::Array(length.parse().ok()?), ""),
        Some(("record", name)) => (Kind::Record, name),
        _ => (PLAIN_KINDS.iter().find(|&&(_, word)| word == head)?.0, ""),
    };
    let parts = read_indices(words)?;
    let has_its_parts = match kind {
        Kind::Void | Kind::Bool | Kind::Char | Kind::Int | Kind::Long | Kind::String => {
            parts.is_empty()
        }
        Kind::Pointer(_) | Kind::Array(_) => parts.len() == 1,
        Kind::Record => true,
    };
    has_its_parts.then(|| Type {
        kind,
        parts,
        name: name.into(),
    })
}

fn read_function(linkage: Linkage, text: &str, file: &Rc<str>) -> Option<Function> {
    let mut words = text.split(' ');
    let symbol = words.next()?.to_owned();
    let line = words.next()?.parse().ok()?;
    let result = words.next()?.parse().ok()?;
    let mut parameters = Vec::new();
    for word in words {
        let (name, ty) = word.split_once(':')?;
        parameters.push((name.to_owned(), ty.parse().ok()?));
    }
    let file = Rc::clone(file);
    let declaration = Declaration {
        linkage,
        symbol,
        file,
        line,
        parameters,
        result,
        unusable: None,
    };
    Some(Function {
        declaration: Some(declaration),
        calls: Vec::new(),
    })
}

fn read_indices<'a>(words: impl Iterator<Item = &'a str>) -> Option<Vec<usize>> {
    words.map(|word| word.parse().ok()).collect()
}

fn indices_are_in_range(Signatures { types, functions }: &Signatures) -> bool {
    let parts = types.iter().flat_map(|ty| ty.parts.iter().copied());
    let declarations = functions
        .iter()
        .filter_map(|function| function.declaration.as_ref());
    let mut used_types = parts.chain(declarations.flat_map(Declaration::types));
    let mut callees = functions.iter().flat_map(|function| &function.calls);
    used_types.all(|ty| ty < types.len()) && callees.all(|&callee| callee < functions.len())
}
