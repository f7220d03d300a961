//! Takes the signatures and the call graph from a checked program.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Declaration, Function, Kind, Linkage, Signatures, Type};
use crate::library::{self, Unusable};
use crate::source::Source;
use crate::support::{Arena, Id};
use crate::tree::{
    self, ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind, TypeId,
};

impl Signatures {
    pub fn of(program: &Program, source: &Source) -> Self {
        let mut gatherer = Gatherer {
            program,
            source,
            types: Vec::new(),
            type_indices: FxHashMap::default(),
        };
        let mut walk = CallWalk::new(program);
        let mut functions = Vec::new();
        for (id, function) in program.functions.iter() {
            functions.push(Function {
                declaration: gatherer.declaration(id),
                calls: walk.calls_in(function.body),
            });
        }
        Self {
            types: gatherer.finish_types(),
            functions,
        }
    }
}

/// Whether the program declares a library function with arguments that it could not use.
pub fn has_unusable_declaration(program: &Program) -> bool {
    let mut functions = program.functions.items().iter();
    functions.any(|function| why_unusable(program, function).is_some())
}

fn why_unusable(program: &Program, function: &tree::Function) -> Option<Unusable> {
    if function.body.is_some() {
        return None;
    }
    library::by_symbol(&function.symbol)?
        .check_arguments(program, function)
        .err()
}

struct Gatherer<'a> {
    program: &'a Program,
    source: &'a Source,
    /// The types that have been given an index, in that order.
    types: Vec<TypeId>,
    type_indices: FxHashMap<TypeId, usize>,
}

impl Gatherer<'_> {
    fn declaration(&mut self, id: FunctionId) -> Option<Declaration> {
        let program = self.program;
        let function = &program.functions[id];
        let (linkage, symbol) = if function.body.is_none() {
            (Linkage::Import, function.symbol.as_str())
        } else if program.entry == Some(id) {
            (Linkage::Export, "main")
        } else if function.exported {
            (Linkage::Export, function.symbol.as_str())
        } else {
            return None;
        };
        let mut parameters = Vec::new();
        for &parameter in &function.parameters {
            let parameter = &program.variables[parameter];
            parameters.push((parameter.name.clone(), self.index_of(parameter.ty)));
        }
        Some(Declaration {
            linkage,
            symbol: symbol.to_owned(),
            file: Rc::from(self.source.file(function.span).name()),
            line: self.source.line(function.span),
            parameters,
            result: self.index_of(function.result),
            unusable: why_unusable(program, function).map(|reason| reason.to_string()),
        })
    }

    fn index_of(&mut self, ty: TypeId) -> usize {
        *self.type_indices.entry(ty).or_insert_with(|| {
            self.types.push(ty);
            self.types.len() - 1
        })
    }

    /// Describes the types that have an index. Their parts get one too, and so join the queue.
    fn finish_types(mut self) -> Vec<Type> {
        let mut described = Vec::new();
        while let Some(&ty) = self.types.get(described.len()) {
            described.push(self.describe(ty));
        }
        described
    }

    fn describe(&mut self, ty: TypeId) -> Type {
        let types = &self.program.types;
        let mut parts = Vec::new();
        let mut name = String::new();
        let kind = match types[ty] {
            // No front end lets a function pointer reach another file.
            tree::Type::Void | tree::Type::Function(_) => Kind::Void,
            tree::Type::String => Kind::String,
            tree::Type::Bool => Kind::Bool,
            tree::Type::Char => Kind::Char,
            tree::Type::Int => Kind::Int,
            tree::Type::Long => Kind::Long,
            tree::Type::Pointer(kind, target) => {
                parts.push(self.index_of(target));
                Kind::Pointer(kind)
            }
            tree::Type::Array(element, length) => {
                parts.push(self.index_of(element));
                Kind::Array(length)
            }
            tree::Type::Record(record) => {
                for field in types.fields(ty) {
                    parts.push(self.index_of(field.ty));
                }
                name = types.records[record].name.replace(' ', "_");
                Kind::Record
            }
        };
        Type { kind, parts, name }
    }
}

/// Finds the calls in each body, with a worklist in place of recursion.
struct CallWalk<'a> {
    program: &'a Program,
    pending: Vec<Node>,
    /// For each expression, the last body that reached it. A body may use one expression twice.
    seen_in: Arena<ExprId, Option<StmtId>>,
}

enum Node {
    Stmt(StmtId),
    Expr(ExprId),
    Place(PlaceId),
}

impl<'a> CallWalk<'a> {
    fn new(program: &'a Program) -> Self {
        Self {
            program,
            pending: Vec::new(),
            seen_in: Arena::filled(program.exprs.len(), None),
        }
    }

    fn calls_in(&mut self, body: Option<StmtId>) -> Vec<usize> {
        let mut calls = Vec::new();
        self.pending.extend(body.map(Node::Stmt));
        while let Some(node) = self.pending.pop() {
            match node {
                Node::Stmt(stmt) => self.push_parts_of_stmt(stmt),
                Node::Place(place) => self.push_parts_of_place(place),
                Node::Expr(expr) if self.seen_in[expr] == body => {}
                Node::Expr(expr) => {
                    self.seen_in[expr] = body;
                    if let ExprKind::Call(callee, _) = self.program.exprs[expr].kind {
                        calls.push(callee.index());
                    }
                    self.push_parts_of_expr(expr);
                }
            }
        }
        calls.sort_unstable();
        calls.dedup();
        calls
    }

    fn push_parts_of_stmt(&mut self, stmt: StmtId) {
        let pending = &mut self.pending;
        match self.program.stmts[stmt].kind {
            StmtKind::Block(ref stmts) => pending.extend(stmts.iter().copied().map(Node::Stmt)),
            StmtKind::Declare(_, value) | StmtKind::Return(value) => {
                pending.extend(value.map(Node::Expr));
            }
            StmtKind::Assign(place, value, _) | StmtKind::Update(place, _, value) => {
                pending.extend([Node::Place(place), Node::Expr(value)]);
            }
            StmtKind::Evaluate(value) | StmtKind::ReturnStatus(value) | StmtKind::Assert(value) => {
                pending.push(Node::Expr(value));
            }
            StmtKind::If(condition, first, second)
            | StmtKind::Loop {
                condition,
                body: first,
                step: second,
            } => {
                pending.extend([Node::Expr(condition), Node::Stmt(first)]);
                pending.extend(second.map(Node::Stmt));
            }
            StmtKind::Break | StmtKind::Continue => {}
        }
    }

    fn push_parts_of_expr(&mut self, expr: ExprId) {
        let pending = &mut self.pending;
        let kind = &self.program.exprs[expr].kind;
        kind.for_each_operand(|operand| pending.push(Node::Expr(operand)));
        match kind {
            ExprKind::Read(place) | ExprKind::AddressOf(place) => pending.push(Node::Place(*place)),
            ExprKind::Block(stmts, _) => pending.extend(stmts.iter().copied().map(Node::Stmt)),
            _ => {}
        }
    }

    fn push_parts_of_place(&mut self, place: PlaceId) {
        let pending = &mut self.pending;
        match self.program.places[place].kind {
            PlaceKind::Variable(_) => {}
            PlaceKind::Deref(expr) | PlaceKind::Aggregate(expr) => pending.push(Node::Expr(expr)),
            PlaceKind::Element(array, index) => {
                pending.extend([Node::Expr(array), Node::Expr(index)]);
            }
            PlaceKind::Field(record, _) => pending.push(Node::Place(record)),
            PlaceKind::Index(array, index) => {
                pending.extend([Node::Place(array), Node::Expr(index)]);
            }
        }
    }
}
