//! The one typed language that every front end elaborates to. Nothing after it knows the source
//! language.
//!
//! Nodes live in arenas, so depth costs nothing to drop, and a node may be used twice (`l op= e` in
//! L3). Operands run left to right unless a node says otherwise. A node that can fail reports the
//! line on which its `span` starts, so that span is the operator's.

mod calls;
mod fault;
mod merge;
mod operands;
mod signature;
mod types;

pub use calls::calls_in;
pub use fault::{Ending, Fault};
pub use merge::{Part, merge};
pub use signature::same_signature;
pub use types::{
    Field, PointerKind, Record, RecordId, Signature, SignatureId, Type, TypeId, Types,
};

use crate::source::Span;
use crate::support::{Arena, id};

id!(FunctionId, "function");
id!(VariableId, "variable");
id!(ExprId, "expr");
id!(PlaceId, "place");
id!(StmtId, "stmt");
id!(StringId, "string");

/// One source file, checked.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub types: Types,
    pub functions: Arena<FunctionId, Function>,
    pub variables: Arena<VariableId, Variable>,
    pub exprs: Arena<ExprId, Expr>,
    pub places: Arena<PlaceId, Place>,
    pub stmts: Arena<StmtId, Stmt>,
    pub strings: Arena<StringId, Box<[u8]>>,
    /// Variables of type `Int` that no function owns, each with its first value.
    pub globals: Vec<(VariableId, i32)>,
    /// The function that the program starts in. It has no parameters.
    pub entry: Option<FunctionId>,
    pub report: Report,
    pub ending: Ending,
}

/// What is printed once the entry function has returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Report {
    #[default]
    Nothing,
    /// Its result in decimal on a line, then a line `name = value` for each global.
    Result,
    /// A newline, then as `Result`. A bool prints as 0 or 1 and a char as its code; any other
    /// non-integer as 0.
    NewlineAndResult,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// As the source spells it.
    pub name: String,
    /// For a foreign function, the symbol to call. Otherwise its label, which no other function of
    /// the program has. The label `main` is kept for the entry function.
    pub symbol: String,
    /// Of the name.
    pub span: Span,
    /// An aggregate parameter is bound to the argument's location.
    pub parameters: Vec<VariableId>,
    /// Never an aggregate.
    pub result: TypeId,
    /// `None` for a foreign function. Only the body of a void function can reach its end.
    pub body: Option<StmtId>,
    /// Whether other files may call it by its symbol.
    pub exported: bool,
    /// The function around this one. A body may use the variables of its ancestors' latest
    /// unfinished calls.
    pub parent: Option<FunctionId>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// Of the name, where it is declared.
    pub span: Span,
    pub ty: TypeId,
    /// `None` for a global.
    pub owner: Option<FunctionId>,
    /// While this variable is in scope, every use of that global, in any function, means this
    /// variable (TinyC).
    pub hides: Option<VariableId>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A value of a type that is no aggregate. For `Void` and for pointers it is 0: nothing, and
    /// null. For `String` it is 0 too, and means the empty string.
    Constant(i64),
    String(StringId),
    /// The contents of a place, or for an aggregate its location. The place is checked even if
    /// nothing uses it.
    Read(PlaceId),
    /// A thin pointer, or a fat one of offset 0 and size 1. The place is checked. Its variable
    /// outlives its scope.
    AddressOf(PlaceId),
    Unary(UnaryOp, ExprId),
    /// Both operands have the result's type.
    Binary(BinaryOp, ExprId, ExprId),
    /// Operands of one type that is no aggregate, or two pointers of one kind. Only thin pointers
    /// are ordered.
    Compare(CompareOp, ExprId, ExprId),
    /// `&&` and `||`, which skip the right operand when the left decides.
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    Conditional(ExprId, ExprId, ExprId),
    /// To `Void` from anything, to `Int` or `Long` from `Bool` or `Char`, or to another pointer
    /// type from one that is null unless another file has made it. A bool becomes 0 or 1.
    Convert(ExprId),
    Call(FunctionId, Box<[ExprId]>),
    /// Runs the function pointer and the arguments, and then fails with `Null` or makes the call.
    CallIndirect(ExprId, Box<[ExprId]>),
    /// A pointer to a function type that the function fits. Equal functions give equal pointers.
    FunctionAddress(FunctionId),
    /// A thin pointer as a tagged one, whose tag is the operand's type.
    Tag(ExprId),
    /// A tagged pointer as a thin one. Fails with `WrongTag` unless it is null or has the result's
    /// type.
    Untag(ExprId),
    /// Whether a tagged pointer is null or has that tag.
    HasTag(ExprId, TypeId),
    /// Of a counted array; 0 for null.
    Length(ExprId),
    /// Zeroed memory, of the type that the result points to: one object, or an `Int` count of them
    /// for a fat or counted pointer. Fails if the count is negative or memory runs out.
    Allocate(Option<ExprId>),
    /// A fat pointer moved forward (`Add`) or back (`Subtract`) by an `Int`. The offset wraps; null
    /// stays null.
    Move(BinaryOp, ExprId, ExprId),
    /// Of a fat pointer; 0 for null.
    Offset(ExprId),
    Size(ExprId),
    /// Stores an `Int` in a variable and gives it.
    Assign(VariableId, ExprId),
    /// Runs the statements as `StmtKind::Block` does, then the expression, still in their scope.
    /// The statements hold no `Return`, and no `Break` or `Continue` that leaves them.
    Block(Box<[StmtId]>, ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Complement,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    /// These truncate, and fail with `DivisionByZero`. The least value over -1 wraps, or is a
    /// `DivisionOverflow`.
    Divide(Overflow),
    Remainder(Overflow),
    /// On `Int` only. A count outside 0 to 31 is taken modulo 32, or is a `BadShift`. `ShiftRight`
    /// keeps the sign.
    ShiftLeft(Overflow),
    ShiftRight(Overflow),
    /// These three also take bools, and always run both operands.
    And,
    Or,
    Xor,
}

/// What an operator does with operands at the edge of its domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    Wraps,
    Fails,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompareOp {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub kind: PlaceKind,
    pub ty: TypeId,
    pub span: Span,
}

/// A location. Finding it runs its parts and then its check.
#[derive(Clone, Copy, Debug)]
pub enum PlaceKind {
    Variable(VariableId),
    /// What a thin, wide or fat pointer points to. Fails with `Null`, or `OutOfBounds` for a fat
    /// one.
    Deref(ExprId),
    /// An element, by an `Int` index, of a fat pointer (from its offset) or a counted one. Fails
    /// with `Null` if a fat pointer is null, and otherwise with `OutOfBounds`.
    Element(ExprId, ExprId),
    /// A field of a record, by position. The record's place is found and checked first.
    Field(PlaceId, u32),
    /// An element, by a `Long` index, of an array in place. Fails with `OutOfBounds`.
    Index(PlaceId, ExprId),
    /// The location that an expression of aggregate type stands for.
    Aggregate(ExprId),
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// Starts at the statement's first token. For `Update` it is the operator's, which can fail.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// A scope. The empty block is the statement that does nothing.
    Block(Box<[StmtId]>),
    /// Runs the initialiser if there is one, then makes a fresh variable with that value, or
    /// zeroed. It stands directly in a block, and the variable is in scope until that block ends.
    Declare(VariableId, Option<ExprId>),
    /// An aggregate is copied.
    Assign(PlaceId, ExprId, Order),
    /// `place op= value` on `Int`s, in `Order::CheckDerefLast`. The old value is read after `value`
    /// has run.
    Update(PlaceId, BinaryOp, ExprId),
    Evaluate(ExprId),
    If(ExprId, StmtId, Option<StmtId>),
    /// `Continue` goes to the step.
    Loop {
        condition: ExprId,
        body: StmtId,
        step: Option<StmtId>,
    },
    Break,
    Continue,
    /// A void function may return a void expression.
    Return(Option<ExprId>),
    /// Returns from a void entry function, with an `Int` that is the program's exit status (L3). If
    /// the program itself made the call, the value is dropped.
    ReturnStatus(ExprId),
    /// Fails with `Assertion`.
    Assert(ExprId),
}

/// The order of an assignment's steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The value, then the place with its check (L3).
    ValueFirst,
    /// The place with its check, then the value (PREV).
    PlaceFirst,
    /// As `PlaceFirst`, but if the place itself is a `Deref`, its check waits until the value has
    /// run (C0).
    CheckDerefLast,
}
