//! The productions for the entries of a REPL, where statements, items and `#use` lines stand side
//! by side.

use super::{Memory, Parser, uses};
use crate::front::Language;
use crate::front::c0::ast::{C0, Item, Use};
use crate::front::curly::ast::{Ast, Stmt, StmtRef};
use crate::front::scopes::Scope;
use crate::front::syntax::{Kind, Tokens};
use crate::source::Diagnostic;

pub enum Entry<'a> {
    Uses(Vec<Use<'a>>),
    /// One, or none after a syntax error.
    Items(Vec<Item>),
    Statement(StmtRef),
}

/// A point to which a [`Memory`] can go back.
#[derive(Clone, Copy)]
pub struct Mark {
    typedefs: Scope,
    functions: Scope,
}

impl Memory {
    pub fn mark(&self) -> Mark {
        Mark {
            typedefs: self.typedefs.open(),
            functions: self.functions.open(),
        }
    }

    pub fn go_back(&mut self, mark: Mark) {
        self.typedefs.close(mark.typedefs);
        self.functions.close(mark.functions);
    }
}

/// entry = uses | item | statement
pub fn entry<'a>(tokens: &mut Tokens<'a>, ast: &mut Ast<C0>, memory: &mut Memory) -> Entry<'a> {
    if tokens.peek() == Kind::Directive {
        return Entry::Uses(uses(tokens));
    }
    memory.language = Language::C1;
    memory.is_built_in = false;
    let mut parser = Parser::new(tokens.lend(), ast, memory);
    let entry = if parser.starts_item() {
        Entry::Items(parser.lone_item())
    } else {
        Entry::Statement(parser.top_level_statement())
    };
    tokens.take_back(parser.tokens);
    entry
}

impl Parser<'_> {
    fn lone_item(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        if self.item(&mut items).is_err() {
            return Vec::new();
        }
        // A statement may follow a function here, so that is no sign of a stray `}`.
        if let [Item::Function(function, _)] = items.as_mut_slice()
            && let Some(body) = &mut function.body
        {
            body.is_whole = self.tokens.failures() == 0;
        }
        items
    }

    fn top_level_statement(&mut self) -> StmtRef {
        let first = self.ast.stmts.len();
        let statement = self.recovering(Self::statement);
        for inner in &self.ast.stmts.items()[first..] {
            if let Stmt::Return(keyword, _) = inner.kind {
                let error = Diagnostic::error(keyword, "`return` is outside any function");
                // The checker would only add that nothing is to be returned.
                self.tokens
                    .diagnostics()
                    .push_last(error.help("to see a value, write it alone, as in `1 + 2;`"));
            }
        }
        statement
    }
}
