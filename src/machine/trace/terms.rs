//! How a trace writes expressions, places and types, which the two notations nearly share.
//!
//! A frame is its construct with the first few operands `given`: the values found so far, and then
//! the hole. Each term may spend so many nodes, and the rest of it is `…`. That bounds the lines,
//! and the recursion here.

use std::cell::Cell;

use super::values::{self, Values};
use super::{Notation, c0};
use crate::machine::state::Frame;
use crate::machine::value::Value;
use crate::tree::{
    BinaryOp, CompareOp, ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, PointerKind, Program,
    StmtId, StmtKind, Type, TypeId, UnaryOp,
};

pub const NODES_IN_FOCUS: u32 = 32;

pub struct Terms<'a> {
    pub program: &'a Program,
    pub values: Values<'a>,
    nodes_left: Cell<u32>,
}

impl<'a> Terms<'a> {
    pub fn new(values: Values<'a>) -> Self {
        Self {
            program: values.state.unit.program,
            values,
            nodes_left: Cell::new(0),
        }
    }

    /// Starts a term that may spend so many nodes.
    pub fn allow(&self, nodes: u32) {
        self.nodes_left.set(nodes);
    }

    /// A frame that waits for an operand of an expression, or else `None`. A call takes the
    /// arguments that it has ready off the end of `slots`.
    pub fn operand_frame(&self, frame: Frame, hole: &str, slots: &mut &[Value]) -> Option<String> {
        let (id, ready) = match frame {
            Frame::Operand(id) | Frame::Left(id, _) => (id, &[][..]),
            Frame::Right(id, ref left) => (id, std::slice::from_ref(left)),
            Frame::Argument(id, ready) => {
                let (earlier, arguments) = slots.split_at(slots.len() - ready as usize);
                *slots = earlier;
                (id, arguments)
            }
            _ => return None,
        };
        let mut given = Vec::new();
        self.program.exprs[id].kind.for_each_operand(|operand| {
            if let Some(&value) = ready.get(given.len()) {
                given.push(self.value(value, operand));
            }
        });
        given.push(hole.into());
        Some(self.expr(id, &given))
    }

    pub fn value(&self, value: Value, of: ExprId) -> String {
        self.values.value(value, self.program.exprs[of].ty)
    }

    /// A loop's condition, body and step.
    pub fn loop_parts(&self, id: StmtId) -> (ExprId, StmtId, Option<StmtId>) {
        let StmtKind::Loop {
            condition,
            body,
            step,
        } = self.program.stmts[id].kind
        else {
            unreachable!("it is a loop")
        };
        (condition, body, step)
    }

    pub fn is_pointer(&self, id: ExprId) -> bool {
        matches!(
            self.program.types[self.program.exprs[id].ty],
            Type::Pointer(..)
        )
    }

    fn is_l3(&self) -> bool {
        self.values.notation == Notation::L3
    }

    /// L3's reference names the parameter of each argument.
    fn argument(&self, function: FunctionId, position: usize, argument: String) -> String {
        let function = &self.program.functions[function];
        if self.is_l3() && function.body.is_some() {
            let parameter = &self.program.variables[function.parameters[position]];
            format!("{} = {argument}", parameter.name)
        } else {
            argument
        }
    }

    /// Spends a node on `write`, if there is one left.
    pub fn node(&self, write: impl FnOnce() -> String) -> String {
        let Some(left) = self.nodes_left.get().checked_sub(1) else {
            return "…".into();
        };
        self.nodes_left.set(left);
        write()
    }

    pub fn expr(&self, id: ExprId, given: &[String]) -> String {
        let expr = &self.program.exprs[id];
        let whole = |at: usize, id| given.get(at).cloned().unwrap_or_else(|| self.expr(id, &[]));
        let operand = |at: usize, id| given.get(at).cloned().unwrap_or_else(|| self.operand(id));
        let infix =
            |left, op: &str, right| format!("{} {op} {}", operand(0, left), operand(1, right));
        let place = |place| {
            given
                .first()
                .cloned()
                .unwrap_or_else(|| self.place(place, &[]))
        };
        let write = || match expr.kind {
            ExprKind::String(literal) => values::string(&self.program.strings[literal]),
            ExprKind::FunctionAddress(function) => {
                self.value(Value::function_pointer(function), id)
            }
            ExprKind::Constant(_) if self.is_pointer(id) && self.is_l3() => "NULL".into(),
            ExprKind::Constant(_) if self.is_pointer(id) => "null".into(),
            ExprKind::Constant(bits) => self.value(Value::number(bits), id),
            ExprKind::Read(read) => place(read),
            ExprKind::AddressOf(taken) => format!("&{}", place(taken)),
            ExprKind::Unary(op, first) => format!("{}{}", unary(op), operand(0, first)),
            ExprKind::Binary(BinaryOp::Xor, left, right)
                if expr.ty == TypeId::BOOL && self.is_l3() =>
            {
                infix(left, "^^", right)
            }
            ExprKind::Binary(op, left, right) => infix(left, binary(op), right),
            ExprKind::Compare(op, left, right) if self.is_pointer(left) && self.is_l3() => {
                infix(left, &format!("*{}", comparison(op)), right)
            }
            ExprKind::Compare(op, left, right) => infix(left, comparison(op), right),
            ExprKind::Move(op, left, right) => infix(left, &format!("*{}", binary(op)), right),
            ExprKind::And(left, right) => infix(left, "&&", right),
            ExprKind::Or(left, right) => infix(left, "||", right),
            ExprKind::Conditional(test, yes, no) => {
                format!("{} : {}", infix(test, "?", yes), operand(2, no))
            }
            ExprKind::Convert(first) | ExprKind::Tag(first) | ExprKind::Untag(first) => {
                format!("[{}]{}", self.ty(expr.ty), operand(0, first))
            }
            ExprKind::HasTag(pointer, tag) => {
                format!("\\hastag({}, {})", self.ty(tag), whole(0, pointer))
            }
            ExprKind::Length(array) => format!("\\length({})", whole(0, array)),
            ExprKind::CallIndirect(pointer, ref arguments) => {
                let pointer = operand(0, pointer);
                let arguments = self.list(arguments.len(), |at| whole(at + 1, arguments[at]));
                format!("(*{pointer})({arguments})")
            }
            ExprKind::Call(function, ref arguments) => {
                let arguments = self.list(arguments.len(), |at| {
                    self.argument(function, at, whole(at, arguments[at]))
                });
                format!("{}({arguments})", self.program.functions[function].name)
            }
            ExprKind::Allocate(count) => {
                self.allocation(expr.ty, count.map(|count| whole(0, count)))
            }
            ExprKind::Offset(pointer) => format!("offset({})", whole(0, pointer)),
            ExprKind::Size(pointer) => format!("size({})", whole(0, pointer)),
            ExprKind::Assign(id, source) => {
                format!("{} = {}", self.program.variables[id].name, whole(0, source))
            }
            ExprKind::Block(ref stmts, result) => {
                format!("{{{} : {}}}", c0::sequence(self, stmts), whole(0, result))
            }
        };
        // A constant or a variable is hardly longer than the `…` that would stand for it.
        let is_leaf = match expr.kind {
            ExprKind::Constant(_) => true,
            ExprKind::Read(read) => {
                matches!(self.program.places[read].kind, PlaceKind::Variable(_))
            }
            _ => false,
        };
        if is_leaf { write() } else { self.node(write) }
    }

    /// As in the lectures, every operation inside another has parentheses.
    fn operand(&self, id: ExprId) -> String {
        let text = self.expr(id, &[]);
        match self.program.exprs[id].kind {
            ExprKind::Binary(..)
            | ExprKind::Compare(..)
            | ExprKind::Move(..)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Conditional(..)
            | ExprKind::Assign(..) => {
                format!("({text})")
            }
            _ => text,
        }
    }

    fn list(&self, length: usize, item: impl Fn(usize) -> String) -> String {
        let shown = length.min(NODES_IN_FOCUS as usize);
        let mut items: Vec<_> = (0..shown).map(item).collect();
        if shown < length {
            items.push("…".into());
        }
        items.join(", ")
    }

    fn allocation(&self, pointer: TypeId, count: Option<String>) -> String {
        match (self.program.types[pointer], count) {
            (Type::Pointer(PointerKind::Counted, ty), Some(count)) => {
                format!("alloc_array({}, {count})", self.ty(ty))
            }
            (Type::Pointer(_, ty), Some(count)) if self.is_l3() => {
                format!("Alloc({count}, {})", self.ty(ty))
            }
            (Type::Pointer(_, ty), Some(count)) => format!("alloc({count}, {})", self.ty(ty)),
            (Type::Pointer(_, ty), None) => format!("alloc({})", self.ty(ty)),
            _ => unreachable!("an allocation is a pointer"),
        }
    }

    pub fn place(&self, id: PlaceId, given: &[String]) -> String {
        let first = |write: &dyn Fn() -> String| given.first().cloned().unwrap_or_else(write);
        let postfix = |text: String| {
            if text.starts_with(['*', '&', '[']) {
                format!("({text})")
            } else {
                text
            }
        };
        let inner = |place| postfix(first(&|| self.node(|| self.place(place, &[]))));
        let index = |index| {
            given
                .get(1)
                .cloned()
                .unwrap_or_else(|| self.expr(index, &[]))
        };
        match self.program.places[id].kind {
            PlaceKind::Variable(variable) => self.program.variables[variable].name.clone(),
            PlaceKind::Deref(pointer) => format!("*{}", first(&|| self.operand(pointer))),
            PlaceKind::Element(array, at) => {
                format!("{}[{}]", postfix(first(&|| self.operand(array))), index(at))
            }
            PlaceKind::Index(array, at) => format!("{}[{}]", inner(array), index(at)),
            PlaceKind::Field(record, field) => {
                let fields = self.program.types.fields(self.program.places[record].ty);
                format!("{}.{}", inner(record), fields[field as usize].name)
            }
            PlaceKind::Aggregate(expr) => self.operand(expr),
        }
    }

    pub fn ty(&self, ty: TypeId) -> String {
        let types = &self.program.types;
        self.node(|| match types[ty] {
            Type::String => "string".into(),
            Type::Function(signature) => types.signatures[signature].name.clone(),
            Type::Void => "void".into(),
            Type::Bool => "bool".into(),
            Type::Char => "char".into(),
            Type::Int | Type::Long => "int".into(),
            Type::Pointer(PointerKind::Counted, element) => format!("{}[]", self.ty(element)),
            Type::Pointer(_, target) => format!("{}*", self.ty(target)),
            Type::Array(element, length) => format!("{}[{length}]", self.ty(element)),
            Type::Record(record) => types.records[record].name.clone(),
        })
    }
}

fn unary(op: UnaryOp) -> &'static str {
    match op {
        UnaryOp::Negate => "-",
        UnaryOp::Complement => "~",
        UnaryOp::Not => "!",
    }
}

pub fn binary(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Add => "+",
        BinaryOp::Subtract => "-",
        BinaryOp::Multiply => "*",
        BinaryOp::Divide(_) => "/",
        BinaryOp::Remainder(_) => "%",
        BinaryOp::ShiftLeft(_) => "<<",
        BinaryOp::ShiftRight(_) => ">>",
        BinaryOp::And => "&",
        BinaryOp::Or => "|",
        BinaryOp::Xor => "^",
    }
}

fn comparison(op: CompareOp) -> &'static str {
    match op {
        CompareOp::Equal => "==",
        CompareOp::NotEqual => "!=",
        CompareOp::Less => "<",
        CompareOp::LessEqual => "<=",
        CompareOp::Greater => ">",
        CompareOp::GreaterEqual => ">=",
    }
}
