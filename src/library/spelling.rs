//! A library function's declaration, as each language writes it.

use super::{Function, Library, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// `void print_int(i : int) foreign`
    L3,
    /// `fun printint(i : int) : void`
    Prev,
    /// `fpt itof(int n);`
    C0,
    /// `void printint(long long i);`
    C,
}

impl Function {
    /// The declaration that [`Function::matches`], or `None` if the language lacks one of its
    /// types.
    pub fn declaration(&self, syntax: Syntax) -> Option<String> {
        let mut parameters = Vec::new();
        for &(name, ty) in self.parameters {
            let ty = ty.spelling(syntax)?;
            parameters.push(match syntax {
                Syntax::L3 | Syntax::Prev => format!("{name} : {ty}"),
                Syntax::C0 | Syntax::C => format!("{ty} {name}"),
            });
        }
        let name = self.name;
        let parameters = parameters.join(", ");
        let result = self.result.spelling(syntax)?;
        Some(match syntax {
            Syntax::L3 => format!("{result} {name}({parameters}) foreign"),
            Syntax::Prev => format!("fun {name}({parameters}) : {result}"),
            Syntax::C0 | Syntax::C => format!("{result} {name}({parameters});"),
        })
    }

    /// The declaration in the language that the function belongs to.
    pub fn native_declaration(&self) -> String {
        self.declaration(self.library.syntax())
            .expect("a library uses its own language's types")
    }
}

impl Library {
    pub fn syntax(self) -> Syntax {
        match self {
            Self::L3 => Syntax::L3,
            Self::Prev => Syntax::Prev,
            Self::Fpt
            | Self::Dub
            | Self::Conio
            | Self::String
            | Self::Parse
            | Self::File
            | Self::Args
            | Self::Img
            | Self::C0Support => Syntax::C0,
            Self::C => Syntax::C,
        }
    }
}

impl Type {
    fn spelling(self, syntax: Syntax) -> Option<String> {
        match (self, syntax) {
            (Self::Pointer(target), Syntax::C0) => Some(format!("{}*", target.spelling(syntax)?)),
            (Self::Array(element), Syntax::C0) => Some(format!("{}[]", element.spelling(syntax)?)),
            (Self::Handle(name), Syntax::C0) => Some(format!("{name}_t")),
            _ => self.simple_spelling(syntax).map(str::to_owned),
        }
    }

    fn simple_spelling(self, syntax: Syntax) -> Option<&'static str> {
        match (self, syntax) {
            (Self::Void, _) => Some("void"),
            (Self::Bool | Self::Char, Syntax::C) => Some("int"),
            (Self::Bool, _) => Some("bool"),
            (Self::Char, Syntax::Prev | Syntax::C0) => Some("char"),
            (Self::Int, Syntax::L3 | Syntax::C0 | Syntax::C) => Some("int"),
            (Self::Long, Syntax::Prev) => Some("int"),
            (Self::Long | Self::Dub, Syntax::C) => Some("long long"),
            (Self::Fpt, Syntax::L3 | Syntax::C) => Some("int"),
            (Self::Fpt, Syntax::C0) => Some("fpt"),
            (Self::Dub, Syntax::C0) => Some("dub"),
            (Self::Address, Syntax::C) => Some("void*"),
            (Self::String, Syntax::C0) => Some("string"),
            _ => None,
        }
    }
}
