//! Adds nodes to a [`Program`], and knows of each statement whether control can pass beyond it.

use rustc_hash::FxHashMap;

use super::index::Index;
use crate::source::Span;
use crate::support::Arena;
use crate::tree::{
    Expr, ExprId, ExprKind, Function, FunctionId, Place, PlaceId, PlaceKind, Program, Stmt, StmtId,
    StmtKind, TypeId, Variable, VariableId,
};

#[derive(Default)]
pub struct Builder {
    pub program: Program,
    exits: Arena<StmtId, Exit>,
    /// Statements that the checks and the warnings see, but that never run: C0's contracts without
    /// `-d`.
    pub ghosts: Vec<StmtId>,
    /// Each is an `ExprKind::Block` of ghosts, which [`Builder::finish`] replaces by its value.
    pub ghost_blocks: Vec<ExprId>,
    /// `None` unless it was the goal.
    pub index: Option<Box<Index>>,
}

/// How control leaves a statement, going by shape alone. Of a sequence the greatest holds, and of a
/// choice the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Completes,
    /// Some paths end the program, and the others jump.
    Halts,
    /// Every path has a `return`, a `break` or a `continue`.
    Jumps,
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
        let exit = match &kind {
            StmtKind::Return(_)
            | StmtKind::ReturnStatus(_)
            | StmtKind::Break
            | StmtKind::Continue => Exit::Jumps,
            StmtKind::Block(statements) => {
                let exits = statements.iter().map(|&statement| self.exits[statement]);
                exits.max().unwrap_or(Exit::Completes)
            }
            StmtKind::If(_, then, Some(otherwise)) => self.exits[*then].min(self.exits[*otherwise]),
            _ => Exit::Completes,
        };
        self.exits.push(exit);
        self.program.stmts.push(Stmt { kind, span })
    }

    pub fn block(&mut self, statements: impl Into<Box<[StmtId]>>, span: Span) -> StmtId {
        self.stmt(StmtKind::Block(statements.into()), span)
    }

    /// Whether the statement can reach its end, going by shape alone: any loop may exit, and any
    /// condition may go either way.
    pub fn completes(&self, statement: StmtId) -> bool {
        self.exits[statement] == Exit::Completes
    }

    /// Whether every path through the statement has a `return`, a `break` or a `continue` that the
    /// program wrote.
    pub fn jumps(&self, statement: StmtId) -> bool {
        self.exits[statement] == Exit::Jumps
    }

    /// A call that ends the program, in a function with this `result`. A `return` follows it, since
    /// only a void function may reach its end.
    pub fn halt(&mut self, call: ExprId, result: TypeId, span: Span) -> StmtId {
        let call = self.stmt(StmtKind::Evaluate(call), span);
        let value =
            (result != TypeId::VOID).then(|| self.expr(ExprKind::Constant(0), result, span));
        let unreached = self.stmt(StmtKind::Return(value), span);
        self.exits[unreached] = Exit::Completes;
        let both = self.block([call, unreached], span);
        self.exits[both] = Exit::Halts;
        both
    }

    /// The program, without its ghosts.
    pub fn finish(mut self) -> Program {
        self.remove_ghosts();
        self.program
    }

    pub fn remove_ghosts(&mut self) {
        let program = &mut self.program;
        for ghost in self.ghosts.drain(..) {
            program.stmts[ghost].kind = StmtKind::Block([].into());
        }
        for block in self.ghost_blocks.drain(..) {
            if let ExprKind::Block(_, value) = program.exprs[block].kind {
                program.exprs[block] = program.exprs[value].clone();
            }
        }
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

    /// Numbers the symbols of defined functions that share a name with the entry, a foreign
    /// function or each other.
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
