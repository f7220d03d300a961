//! How a program's own declaration of a library function compares with the table.
//!
//! A declaration with other types may still work, because a call only pushes C words: a bool is as
//! good as an int, and arguments past the last parameter are ignored.

use std::fmt;

use super::{Function, Type};
use crate::tree::{self, PointerKind, Program, TypeId};

/// Why the runtime's function cannot use the arguments that a declaration passes. Each names the
/// table's parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unusable {
    Missing(&'static str),
    /// A pointer or an aggregate stands for a number.
    NotANumber(&'static str),
    /// 32 bits stand for 64.
    TooNarrow(&'static str),
    /// 64 bits stand for 32, so the high half would be taken for the next argument.
    TooWide(&'static str),
}

impl fmt::Display for Unusable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Missing(name) => write!(f, "nothing is passed for `{name}`"),
            Self::NotANumber(name) => write!(f, "a pointer is passed for the number `{name}`"),
            Self::TooNarrow(name) => write!(f, "32 bits are passed for `{name}`, which has 64"),
            Self::TooWide(name) => write!(f, "64 bits are passed for `{name}`, which has 32"),
        }
    }
}

/// An argument as the C convention passes it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Passed {
    Word,
    TwoWords,
    Address,
    /// Two words, which hold a double or an address.
    WidePointer,
}

impl Passed {
    /// `None` for void, which takes no room.
    fn of(ty: tree::Type) -> Option<Self> {
        match ty {
            tree::Type::Void | tree::Type::Function(_) => None,
            tree::Type::String => Some(Self::Address),
            tree::Type::Bool | tree::Type::Char | tree::Type::Int => Some(Self::Word),
            tree::Type::Long => Some(Self::TwoWords),
            tree::Type::Pointer(PointerKind::Wide, _) => Some(Self::WidePointer),
            tree::Type::Pointer(..) | tree::Type::Record(_) | tree::Type::Array(..) => {
                Some(Self::Address)
            }
        }
    }
}

impl Function {
    /// Whether `declared` has exactly this function's parameter and result types. Names play no
    /// part.
    pub fn matches(&self, program: &Program, declared: &tree::Function) -> bool {
        let mut parameters = self.parameters.iter().zip(&declared.parameters);
        self.parameters.len() == declared.parameters.len()
            && self.result.is(program, declared.result)
            && parameters.all(|(&(_, ty), &id)| ty.is(program, program.variables[id].ty))
    }

    /// Whether this function can use the arguments that a call of `declared` passes. The result
    /// plays no part.
    pub fn check_arguments(
        &self,
        program: &Program,
        declared: &tree::Function,
    ) -> Result<(), Unusable> {
        let types = declared
            .parameters
            .iter()
            .map(|&id| program.variables[id].ty);
        let mut arguments = types.filter_map(|ty| Passed::of(program.types[ty]));
        for (index, &(name, wanted)) in self.parameters.iter().enumerate() {
            let passed = arguments.next().ok_or(Unusable::Missing(name))?;
            let is_last = index + 1 == self.parameters.len();
            match (wanted, passed) {
                (Type::Long | Type::Dub, Passed::TwoWords | Passed::WidePointer) => {}
                (Type::Long | Type::Dub, Passed::Word) => return Err(Unusable::TooNarrow(name)),
                (_, Passed::Address) if wanted.is_pointer() => {}
                // A program may keep an address from C in an int.
                (_, Passed::Word) => {}
                // The low half comes first, and nothing reads the high one.
                (Type::Address, Passed::WidePointer) | (_, Passed::TwoWords) if is_last => {}
                (Type::Address, Passed::WidePointer) | (_, Passed::TwoWords) => {
                    return Err(Unusable::TooWide(name));
                }
                (_, Passed::Address | Passed::WidePointer) => {
                    return Err(Unusable::NotANumber(name));
                }
            }
        }
        Ok(())
    }
}

impl Type {
    /// Whether a value is the address of something in memory.
    pub fn is_pointer(self) -> bool {
        matches!(
            self,
            Self::Address | Self::String | Self::Pointer(_) | Self::Array(_) | Self::Handle(_)
        )
    }

    fn is(self, program: &Program, ty: TypeId) -> bool {
        match self {
            Self::Void => ty == TypeId::VOID,
            Self::Bool => ty == TypeId::BOOL,
            Self::Char => ty == TypeId::CHAR,
            Self::Int | Self::Fpt => ty == TypeId::INT,
            Self::Long => ty == TypeId::LONG,
            Self::Dub => matches!(program.types[ty], tree::Type::Pointer(PointerKind::Wide, _)),
            Self::Address => matches!(program.types[ty], tree::Type::Pointer(PointerKind::Thin, _)),
            Self::String => ty == TypeId::STRING,
            Self::Pointer(wanted) => match program.types[ty] {
                tree::Type::Pointer(PointerKind::Thin, target) => wanted.is(program, target),
                _ => false,
            },
            Self::Array(wanted) => match program.types[ty] {
                tree::Type::Pointer(PointerKind::Counted, element) => wanted.is(program, element),
                _ => false,
            },
            Self::Handle(_) => match program.types[ty] {
                tree::Type::Pointer(PointerKind::Thin, target) => {
                    matches!(program.types[target], tree::Type::Record(_))
                }
                _ => false,
            },
        }
    }
}
