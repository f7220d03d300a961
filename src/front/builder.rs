//! Adds nodes to a [`Program`], and knows of each statement whether control can pass beyond it.

use rustc_hash::FxHashMap;

use crate::source::Span;
use crate::support::Arena;
use crate::tree::{
    Expr, ExprId, ExprKind, Function, FunctionId, Place, PlaceId, PlaceKind, Program, Stmt, StmtId,
    StmtKind, TypeId, Variable, VariableId,
};

#[derive(Default)]
pub struct Builder {
    pub program: Program,
    completes: Arena<StmtId, bool>,
}

impl Builder {
    #[inline]
    pub fn expr(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        self.program.exprs.push(Expr { kind, ty, span })
    }

    #[inline]
    pub fn place(&mut self, kind: PlaceKind, ty: TypeId, span: Span) -> PlaceId {
        self.program.places.push(Place { kind, ty, span })
    }

    #[inline]
    pub fn read(&mut self, place: PlaceId) -> ExprId {
        let Place { ty, span, .. } = self.program.places[place];
        self.expr(ExprKind::Read(place), ty, span)
    }

    pub fn stmt(&mut self, kind: StmtKind, span: Span) -> StmtId {
        let completes = match &kind {
            StmtKind::Return(_)
            | StmtKind::ReturnStatus(_)
            | StmtKind::Break
            | StmtKind::Continue => false,
            StmtKind::Block(statements) => statements
                .iter()
                .all(|&statement| self.completes(statement)),
            StmtKind::If(_, then, Some(otherwise)) => {
                self.completes(*then) || self.completes(*otherwise)
            }
            _ => true,
        };
        self.completes.push(completes);
        self.program.stmts.push(Stmt { kind, span })
    }

    pub fn block(&mut self, statements: impl Into<Box<[StmtId]>>, span: Span) -> StmtId {
        self.stmt(StmtKind::Block(statements.into()), span)
    }

    /// Whether the statement can reach its end, going by shape alone: any loop may exit, and any condition may go
    /// either way.
    pub fn completes(&self, statement: StmtId) -> bool {
        self.completes[statement]
    }

    pub fn variable(
        &mut self,
        name: &str,
        span: Span,
        ty: TypeId,
        owner: Option<FunctionId>,
    ) -> VariableId {
        self.program.variables.push(Variable {
            name: name.to_owned(),
            span,
            ty,
            owner,
            hides: None,
        })
    }

    /// A foreign function with no parameters, until the caller says more.
    pub fn function(&mut self, name: &str, span: Span, result: TypeId) -> FunctionId {
        self.program.functions.push(Function {
            name: name.to_owned(),
            symbol: name.to_owned(),
            span,
            parameters: Vec::new(),
            result,
            body: None,
            exported: false,
            parent: None,
        })
    }

    /// Adds the entry function of a language in which the program is not written as one.
    pub fn entry(&mut self, span: Span, result: TypeId) -> FunctionId {
        let entry = self.function("main", span, result);
        self.program.entry = Some(entry);
        entry
    }

    /// Numbers the symbols of defined functions that share a name with the entry, a foreign function or each other.
    pub fn separate_symbols(&mut self) {
        let Program {
            functions, entry, ..
        } = &mut self.program;
        let keeps_symbol = |id, function: &Function| function.body.is_none() || Some(id) == *entry;
        let mut uses = FxHashMap::<String, u32>::default();
        for (id, function) in functions.iter() {
            if keeps_symbol(id, function) {
                uses.insert(function.symbol.clone(), 1);
            }
        }
        for (id, function) in functions.ids().zip(functions.items_mut()) {
            if !keeps_symbol(id, function) {
                let count = uses.entry(function.symbol.clone()).or_default();
                *count += 1;
                if *count > 1 {
                    function.symbol = format!("{}.{count}", function.symbol);
                }
            }
        }
    }
}
