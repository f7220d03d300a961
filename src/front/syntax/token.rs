//! The tokens of all four languages. Each language's lexicon picks its own from these.

use super::Name;
use crate::source::Span;
use crate::tree::{BinaryOp, CompareOp, Overflow};

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    /// Meaningful for a `Kind::Name`.
    pub name: Name,
}

macro_rules! kinds {
    ($($kind:ident $spelling:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            $($kind,)*
        }

        impl Kind {
            /// The keywords or symbols that `list` spells, with spaces between them.
            pub fn parse_list(list: &str) -> Vec<Self> {
                let kind = |spelling| match spelling {
                    $($spelling => Self::$kind,)*
                    _ => panic!("a lexicon lists `{spelling}`, which is no kind of token"),
                };
                list.split_ascii_whitespace().map(kind).collect()
            }

            /// The text of a keyword or symbol, or else a description.
            pub fn spelling(self) -> &'static str {
                match self {
                    $(Self::$kind => $spelling,)*
                }
            }
        }
    };
}

// The order matters: first the kinds that have no fixed text, and last the assignments and then the
// keywords.
kinds! {
    Name "a name"  Number "a number"  Character "a character"  EndOfFile "the end of the file"
    StringLiteral "a string"  Directive "a `#` line"
    OpenAnnotation "an annotation"  CloseAnnotation "the end of the annotation"
    // Text that the lexer has already reported.
    Invalid "invalid text"

    OpenParen "("  CloseParen ")"  OpenBracket "["  CloseBracket "]"  OpenBrace "{"  CloseBrace "}"
    Comma ","  Semicolon ";"  Colon ":"  Dot "."  Arrow "->"  Question "?"  Dollar "$"  At "@"
    Plus "+"  Minus "-"  Star "*"  Slash "/"  Percent "%"  ShiftLeft "<<"  ShiftRight ">>"
    Bang "!"  Tilde "~"  And "&"  Or "|"  Caret "^"  AndAnd "&&"  OrOr "||"  CaretCaret "^^"
    Less "<"  LessEqual "<="  Greater ">"  GreaterEqual ">="  Equal "=="  NotEqual "!="
    StarPlus "*+"  StarMinus "*-"  StarEqual "*=="  StarNotEqual "*!="  PlusPlus "++"  MinusMinus "--"
    Result "\\result"  Length "\\length"  HasTag "\\hastag"
    Assign "="  PlusAssign "+="  MinusAssign "-="  StarAssign "*="  SlashAssign "/="  PercentAssign "%="
    ShiftLeftAssign "<<="  ShiftRightAssign ">>="  AndAssign "&="  OrAssign "|="  CaretAssign "^="

    Alloc "alloc"  AllocArray "alloc_array"  Arr "arr"  Assert "assert"  Bool "bool"  Break "break"  Char "char"
    Continue "continue"  Del "del"  Do "do"  Else "else"  End "end"  False "false"  For "for"  Foreign "foreign"
    Fun "fun"  If "if"  Int "int"  New "new"  None "none"  Null "NULL"  LowerNull "null"  Offset "offset"  Ptr "ptr"
    Rec "rec"  Return "return"  Size "size"  String "string"  Struct "struct"  Then "then"  True "true"  Typ "typ"
    Typedef "typedef"  Var "var"  Void "void"  Where "where"  While "while"
    Error "error"  Requires "requires"  Ensures "ensures"  LoopInvariant "loop_invariant"
}

impl Kind {
    pub fn is_keyword(self) -> bool {
        self as u8 >= Self::Alloc as u8
    }

    pub fn is_assignment(self) -> bool {
        (Self::Assign as u8..=Self::CaretAssign as u8).contains(&(self as u8))
    }

    /// The arithmetic of a binary operator, a compound assignment, `++` or `--`.
    pub fn arithmetic(self, edge: Overflow) -> Option<BinaryOp> {
        Some(match self {
            Self::Plus | Self::PlusAssign | Self::PlusPlus => BinaryOp::Add,
            Self::Minus | Self::MinusAssign | Self::MinusMinus => BinaryOp::Subtract,
            Self::Star | Self::StarAssign => BinaryOp::Multiply,
            Self::Slash | Self::SlashAssign => BinaryOp::Divide(edge),
            Self::Percent | Self::PercentAssign => BinaryOp::Remainder(edge),
            Self::ShiftLeft | Self::ShiftLeftAssign => BinaryOp::ShiftLeft(edge),
            Self::ShiftRight | Self::ShiftRightAssign => BinaryOp::ShiftRight(edge),
            Self::And | Self::AndAssign => BinaryOp::And,
            Self::Or | Self::OrAssign => BinaryOp::Or,
            Self::Caret | Self::CaretAssign => BinaryOp::Xor,
            _ => return None,
        })
    }

    pub fn comparison(self) -> Option<CompareOp> {
        Some(match self {
            Self::Equal | Self::StarEqual => CompareOp::Equal,
            Self::NotEqual | Self::StarNotEqual => CompareOp::NotEqual,
            Self::Less => CompareOp::Less,
            Self::LessEqual => CompareOp::LessEqual,
            Self::Greater => CompareOp::Greater,
            Self::GreaterEqual => CompareOp::GreaterEqual,
            _ => return None,
        })
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if *self as u8 <= Self::Invalid as u8 {
            f.write_str(self.spelling())
        } else {
            write!(f, "`{}`", self.spelling())
        }
    }
}
