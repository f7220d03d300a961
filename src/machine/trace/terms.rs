//! How a trace writes expressions, statements and continuation frames.
//!
//! A frame is its construct with the first few operands `given`: the values found so far, and then
//! the hole. Each term may spend so many nodes, and the rest of it is `…`. That bounds the lines,
//! and the recursion here.

use std::cell::Cell;

use super::objects::{self, Objects};
use crate::machine::state::{Focus, Frame, State};
use crate::machine::value::Value;
use crate::tree::{
    BinaryOp, CompareOp, ExprId, ExprKind, Order, PlaceId, PlaceKind, PointerKind, Program, StmtId,
    StmtKind, Type, TypeId, UnaryOp,
};

const NODES_IN_FOCUS: u32 = 48;
const NODES_IN_FRAME: u32 = 24;
const FRAMES_SHOWN: usize = 12;

pub struct Terms<'a> {
    state: &'a State<'a>,
    program: &'a Program,
    objects: &'a Objects,
    nodes_left: Cell<u32>,
}

impl<'a> Terms<'a> {
    pub fn new(state: &'a State, objects: &'a Objects) -> Self {
        Self {
            state,
            program: state.unit.program,
            objects,
            nodes_left: Cell::new(0),
        }
    }

    pub fn focus(&self, focus: Focus) -> String {
        self.nodes_left.set(NODES_IN_FOCUS);
        match focus {
            Focus::Start(entry) => format!("{}()", self.program.functions[entry].name),
            Focus::Expression(id) => self.expr(id, &[]),
            Focus::Value(value, ty) => self.objects.value(self.state, value, ty),
            Focus::Statement(id) => self.stmt(id, None, None),
            Focus::Sequence(stmts) => self.sequence(stmts),
            Focus::Unrolled(id) => self.unrolled(id, None),
            Focus::Iteration(id) => self.iteration(id),
            Focus::Nop => "nop".into(),
        }
    }

    /// The running call's frames, the innermost first.
    pub fn continuation(&self) -> Vec<String> {
        let mut terms = Vec::new();
        let mut slots = self.state.slots.as_slice();
        // The frames that find a place make one term with the frame that uses it, as in
        // `assign(_[i].f, e)`.
        let mut hole = String::from("_");
        for &frame in self.state.frames.iter().rev() {
            self.nodes_left.set(NODES_IN_FRAME);
            match frame {
                Frame::Call { .. } => break,
                Frame::Unbind { .. } | Frame::Scope(_) => {}
                _ if terms.len() == FRAMES_SHOWN => {
                    terms.push("…".into());
                    break;
                }
                Frame::Deref(place) | Frame::Field(place, _) | Frame::Array(place, _) => {
                    hole = self.place(place, &[hole]);
                }
                Frame::Index(place, array) => {
                    hole = self.place(place, &[self.array(place, array), hole]);
                }
                _ => {
                    terms.push(self.frame(frame, hole, &mut slots));
                    hole = "_".into();
                }
            }
        }
        terms
    }

    /// A call with so many operands `ready`, which it takes off the end of `slots`.
    fn call(&self, id: ExprId, ready: usize, hole: String, slots: &mut &[Value]) -> String {
        let (earlier, values) = slots.split_at(slots.len() - ready);
        *slots = earlier;
        let given = values
            .iter()
            .zip(self.operands(id))
            .map(|(&held, operand)| self.value(held, operand));
        self.expr(id, &given.chain([hole]).collect::<Vec<_>>())
    }

    fn value(&self, value: Value, of: ExprId) -> String {
        self.objects
            .value(self.state, value, self.program.exprs[of].ty)
    }

    fn frame(&self, frame: Frame, hole: String, slots: &mut &[Value]) -> String {
        match frame {
            Frame::Operand(id) | Frame::Left(id, _) => self.expr(id, &[hole]),
            Frame::Right(id, left) => {
                self.expr(id, &[self.value(left, self.operands(id)[0]), hole])
            }
            Frame::Argument(id, ready) => self.call(id, ready as usize, hole, slots),

            Frame::Result(id) => self.expr(id, &[]),
            Frame::Statement(id)
                if matches!(self.program.stmts[id].kind, StmtKind::Loop { .. }) =>
            {
                self.unrolled(id, Some(hole))
            }
            Frame::Statement(id) => self.stmt(id, None, Some(hole)),
            Frame::TargetFirst(id) if self.checks_late(id) => {
                self.stmt(id, Some(format!("*{hole}")), None)
            }
            Frame::TargetFirst(id) => self.stmt(id, Some(hole), None),
            Frame::SourceLast(id, target) => {
                self.stmt(id, Some(self.target(id, target)), Some(hole))
            }
            Frame::TargetLast(id, source) => {
                let (_, expr) = self.state.unit.sides(id);
                self.stmt(id, Some(hole), Some(self.value(source, expr)))
            }
            Frame::Rest(stmts) => self.sequence(stmts),
            Frame::Body(id) => self.after_body(id),
            Frame::Step(id) => self.stmt(id, None, None),
            _ => hole,
        }
    }

    fn operands(&self, id: ExprId) -> Vec<ExprId> {
        let mut operands = Vec::new();
        self.program.exprs[id]
            .kind
            .for_each_operand(|operand| operands.push(operand));
        operands
    }

    fn array(&self, place: PlaceId, array: Value) -> String {
        let ty = match self.program.places[place].kind {
            PlaceKind::Element(pointer, _) => self.program.exprs[pointer].ty,
            PlaceKind::Index(whole, _) => self.program.places[whole].ty,
            _ => unreachable!("no other place has an index"),
        };
        let text = self.objects.value(self.state, array, ty);
        if array.offset() == 0 && !text.starts_with('&') {
            text
        } else {
            format!("({text})")
        }
    }

    /// Whether an assignment checks its target's pointer only after its source has run.
    fn checks_late(&self, id: StmtId) -> bool {
        let (StmtKind::Assign(place, _, Order::CheckDerefLast) | StmtKind::Update(place, ..)) =
            self.program.stmts[id].kind
        else {
            return false;
        };
        matches!(self.program.places[place].kind, PlaceKind::Deref(_))
    }

    fn target(&self, id: StmtId, target: Value) -> String {
        if target.is_null() {
            return "*null".into();
        }
        let (place, _) = self.state.unit.sides(id);
        let location =
            self.objects
                .location(self.state, target.base, self.program.places[place].ty);
        if self.checks_late(id) {
            format!("*{location}")
        } else {
            location
        }
    }

    /// Spends a node on `write`, if there is one left.
    fn node(&self, write: impl FnOnce() -> String) -> String {
        let Some(left) = self.nodes_left.get().checked_sub(1) else {
            return "…".into();
        };
        self.nodes_left.set(left);
        write()
    }

    fn expr(&self, id: ExprId, given: &[String]) -> String {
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
        self.node(|| match expr.kind {
            ExprKind::String(literal) => objects::string(&self.program.strings[literal]),
            ExprKind::FunctionAddress(function) => {
                self.value(Value::function_pointer(function), id)
            }
            ExprKind::Constant(bits) => self.value(Value::number(bits), id),
            ExprKind::Read(read) => place(read),
            ExprKind::AddressOf(taken) => format!("&{}", place(taken)),
            ExprKind::Unary(op, first) => format!("{}{}", unary(op), operand(0, first)),
            ExprKind::Binary(op, left, right) => infix(left, binary(op), right),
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
                let arguments = self.list(arguments.len(), |at| whole(at, arguments[at]));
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
                format!("{{{} : {}}}", self.sequence(stmts), whole(0, result))
            }
        })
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
            (Type::Pointer(_, ty), Some(count)) => format!("alloc({count}, {})", self.ty(ty)),
            (Type::Pointer(_, ty), None) => format!("alloc({})", self.ty(ty)),
            _ => unreachable!("an allocation is a pointer"),
        }
    }

    fn place(&self, id: PlaceId, given: &[String]) -> String {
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

    /// With its place or its expression replaced, if one is given.
    fn stmt(&self, id: StmtId, target: Option<String>, source: Option<String>) -> String {
        let place = |place| target.clone().unwrap_or_else(|| self.place(place, &[]));
        let expr = |expr| source.clone().unwrap_or_else(|| self.expr(expr, &[]));
        let stmt = |id: Option<StmtId>| id.map_or("nop".into(), |id| self.stmt(id, None, None));
        self.node(|| match self.program.stmts[id].kind {
            StmtKind::Block(ref stmts) => self.sequence(stmts),
            StmtKind::Declare(variable, first) => {
                let variable = &self.program.variables[variable];
                let first = first
                    .map(|first| format!(" = {}", expr(first)))
                    .unwrap_or_default();
                format!("decl({} : {}{first})", variable.name, self.ty(variable.ty))
            }
            StmtKind::Assign(to, from, _) => format!("assign({}, {})", place(to), expr(from)),
            StmtKind::Update(to, op, from) => {
                format!("asnop({}, {}, {})", place(to), binary(op), expr(from))
            }
            StmtKind::Evaluate(value) => format!("eval({})", expr(value)),
            StmtKind::If(test, yes, no) => {
                format!("if({}, {}, {})", expr(test), stmt(Some(yes)), stmt(no))
            }
            StmtKind::Loop {
                condition,
                body,
                step,
            } => {
                let test = expr(condition);
                match step {
                    None => format!("while({test}, {})", stmt(Some(body))),
                    Some(_) => format!("for({test}, {}, {})", stmt(step), stmt(Some(body))),
                }
            }
            StmtKind::Break => "break".into(),
            StmtKind::Continue => "continue".into(),
            StmtKind::Return(None) => "return".into(),
            StmtKind::Return(Some(result)) | StmtKind::ReturnStatus(result) => {
                format!("return({})", expr(result))
            }
            StmtKind::Assert(test) => format!("assert({})", expr(test)),
        })
    }

    fn sequence(&self, stmts: &[StmtId]) -> String {
        match *stmts {
            [] => "nop".into(),
            [only] => self.stmt(only, None, None),
            [first, ref rest @ ..] => self.node(|| {
                format!(
                    "seq({}, {})",
                    self.stmt(first, None, None),
                    self.sequence(rest)
                )
            }),
        }
    }

    fn loop_parts(&self, id: StmtId) -> (ExprId, StmtId, Option<StmtId>) {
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

    fn unrolled(&self, id: StmtId, hole: Option<String>) -> String {
        let test = hole.unwrap_or_else(|| self.expr(self.loop_parts(id).0, &[]));
        format!("if({test}, {}, nop)", self.iteration(id))
    }

    fn iteration(&self, id: StmtId) -> String {
        format!(
            "seq({}, {})",
            self.stmt(self.loop_parts(id).1, None, None),
            self.after_body(id)
        )
    }

    fn after_body(&self, id: StmtId) -> String {
        match self.loop_parts(id).2 {
            Some(step) => format!(
                "seq({}, {})",
                self.stmt(step, None, None),
                self.stmt(id, None, None)
            ),
            None => self.stmt(id, None, None),
        }
    }

    fn ty(&self, ty: TypeId) -> String {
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

fn binary(op: BinaryOp) -> &'static str {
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
