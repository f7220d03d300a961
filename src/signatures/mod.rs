//! The linker joins a call to a function by name alone. So that a link can check the types too,
//! each object carries the [`Signatures`] of its source.
//!
//! | Module | Job |
//! |---|---|
//! | `gather` | takes them from a checked program |
//! | `section` | writes and reads them as a section of an object |
//! | `linked` | finds them in the objects and archive members of a link |
//! | `compare` | finds the declarations that differ from their definitions |
//! | `library_calls` | finds the calls that the runtime library could not serve |
//! | `spelling` | writes a declaration for a message |

mod compare;
mod gather;
mod library_calls;
mod linked;
mod section;
mod spelling;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use compare::{Mismatch, mismatches};
pub use gather::has_unusable_declaration;
pub use library_calls::{UnusableCall, unusable_calls};
pub use linked::Linked;

use crate::tree::PointerKind;

/// What other files can know of one source file. Every index in it is in range.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Signatures {
    /// Types refer to each other by index, so a recursive or shared one is there only once.
    types: Vec<Type>,
    /// In the order of the program's own.
    functions: Vec<Function>,
}

#[derive(Debug, PartialEq, Eq)]
struct Type {
    kind: Kind,
    /// A pointer's target, an array's element, or a record's fields.
    parts: Vec<usize>,
    /// A record's name, which is only for messages.
    name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Void,
    Bool,
    Char,
    Int,
    Long,
    String,
    Pointer(PointerKind),
    Array(u64),
    Record,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Function {
    /// `None` for a function that other files cannot see.
    declaration: Option<Declaration>,
    /// The functions that its text calls, whether or not the optimiser has kept the calls.
    calls: Vec<usize>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Declaration {
    linkage: Linkage,
    pub symbol: String,
    pub file: Rc<str>,
    pub line: u32,
    /// Each with its name.
    parameters: Vec<(String, usize)>,
    result: usize,
    /// Why the runtime library's function of this symbol could not use these arguments.
    unusable: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Linkage {
    /// Defined here, for other files to call.
    Export,
    /// Declared foreign.
    Import,
}

/// The signatures of one source, among those of a whole program.
pub struct Unit {
    /// The position of the input that they came from.
    pub input: usize,
    /// The name of that input, or `ARCHIVE(MEMBER)`.
    pub name: String,
    pub signatures: Signatures,
}

/// A declaration in one of a list of units.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub unit: &'a Unit,
    /// The position of the unit in the list.
    unit_index: usize,
    /// The position of the function in its program.
    pub function: usize,
    pub declaration: &'a Declaration,
}

/// All the declarations that have this linkage, in order.
fn sites(units: &[Unit], linkage: Linkage) -> Vec<Site<'_>> {
    let mut sites = Vec::new();
    for (unit_index, unit) in units.iter().enumerate() {
        for (index, function) in unit.signatures.functions.iter().enumerate() {
            if let Some(declaration) = &function.declaration
                && declaration.linkage == linkage
            {
                sites.push(Site {
                    unit,
                    unit_index,
                    function: index,
                    declaration,
                });
            }
        }
    }
    sites
}

/// The exported functions, by symbol. A symbol that two units define fails the link anyway.
fn definitions(units: &[Unit]) -> FxHashMap<&str, Site<'_>> {
    let exports = sites(units, Linkage::Export).into_iter();
    exports
        .map(|site| (site.declaration.symbol.as_str(), site))
        .collect()
}

impl Declaration {
    /// The parameters' types, and then the result's.
    fn types(&self) -> impl Iterator<Item = usize> {
        self.parameters
            .iter()
            .map(|&(_, ty)| ty)
            .chain([self.result])
    }
}
