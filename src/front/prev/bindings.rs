//! Name resolution: binds each use of a name to its declaration.
//!
//! Types, functions and variables share one name space, and a name is visible in the whole of its
//! scope. The parser has listed each scope's declarations at the point where it opens, so one pass
//! over its events is enough:
//!
//! ```text
//! { f(x) : 0 where var x : int; fun f(y : int) : void = g(y) }
//!
//! Open [x, f]   Use f   Use x   Open [y]   Use g   Use y   Close   Close
//! ```

use rustc_hash::FxHashSet;

use super::ast::{CompoundEnd, DeclRef, ExprRef, Role, ScopeEvent, UseRef};
use super::{Input, LEXICON, foreign_word_help};
use crate::front::errors;
use crate::front::scopes::{Scope, Scopes};
use crate::front::syntax::{Identifier, Name};
use crate::library::Library;
use crate::source::{Diagnostic, Help};
use crate::support::Arena;

/// A use that is bound has a declaration of the right kind. One that is not has been reported.
pub(super) type Bindings = Arena<UseRef, Option<DeclRef>>;

struct Resolver<'a> {
    input: Input<'a>,
    root: ExprRef,
    scopes: Scopes<DeclRef>,
    /// From the outermost to the innermost.
    open: Vec<(Scope, Option<CompoundEnd>)>,
    /// The names that get no error: each has had one, or may be declared in broken text.
    excused: FxHashSet<Name>,
    /// How many more undeclared names are put down to declarations that have lost theirs.
    nameless: usize,
}

pub(super) fn resolve(input: Input, root: ExprRef) -> Bindings {
    let mut resolver = Resolver {
        input,
        root,
        scopes: Scopes::default(),
        open: Vec::new(),
        excused: input.ast.skipped_names.clone(),
        nameless: input.ast.nameless,
    };
    let mut bindings = Arena::filled(input.ast.uses.len(), None);
    for event in &input.ast.events {
        if input.diagnostics.is_full() {
            break;
        }
        match *event {
            ScopeEvent::Open(ref declarations, end) => resolver.open_scope(declarations, end),
            ScopeEvent::Close => resolver.close_scope(),
            ScopeEvent::Use(id, role) => bindings[id] = resolver.look_up(input.ast.uses[id], role),
        }
    }
    bindings
}

impl Resolver<'_> {
    fn open_scope(&mut self, declarations: &[DeclRef], end: Option<CompoundEnd>) {
        let decls = &self.input.ast.decls;
        let scope = self.scopes.open();
        for &declaration in declarations {
            let Identifier { name, span } = decls[declaration].name;
            if let Some(first) = self.scopes.get_within(name, scope) {
                let text = self.input.names.text(name);
                let error = errors::duplicate("the name", text, span, decls[first].name.span);
                self.input.diagnostics.push(error);
            } else {
                self.scopes.bind(name, declaration);
            }
        }
        self.open.push((scope, end));
    }

    fn close_scope(&mut self) {
        let (scope, _) = self.open.pop().expect("the parser balances its scopes");
        self.scopes.close(scope);
    }

    fn look_up(&mut self, used: Identifier, role: Role) -> Option<DeclRef> {
        let broken = &self.input.ast.broken_declarations;
        if !broken.is_empty() && broken.contains(&used.name) {
            return None;
        }
        let found = self.scopes.get(used.name);
        if found.is_some_and(|found| self.input.ast.decls[found].role() == role) {
            return found;
        }
        if !self.excused.insert(used.name) {
            return None;
        }
        match found {
            Some(found) => self
                .input
                .diagnostics
                .push(self.wrong_role(used, role, found)),
            None if self.nameless > 0 => self.nameless -= 1,
            None => self.input.diagnostics.push(self.undeclared(used, role)),
        }
        None
    }

    fn wrong_role(&self, used: Identifier, role: Role, found: DeclRef) -> Diagnostic {
        let text = self.input.names.text(used.name);
        let found = &self.input.ast.decls[found];
        let message = format!(
            "`{text}` is a {}, not a {}",
            found.role().noun(),
            role.noun()
        );
        Diagnostic::error(used.span, message).related(found.name.span, "declared here")
    }

    fn undeclared(&self, used: Identifier, role: Role) -> Diagnostic {
        let Input { names, ast, .. } = self.input;
        let text = names.text(used.name);
        let error = errors::undeclared(role.noun(), text, used.span);
        if role == Role::Function
            && let Some(function) = Library::Prev.by_name(text)
        {
            return error.help(self.library_help(&function.native_declaration()));
        }
        let candidates = self
            .scopes
            .iter()
            .filter(|&(_, found)| ast.decls[found].role() == role)
            .map(|(name, _)| names.text(name))
            .chain(names.keywords());
        let help = match role {
            Role::Type => errors::absent_type_help(text, &LEXICON),
            _ => foreign_word_help(text),
        };
        error.maybe_help(help.or_else(|| errors::did_you_mean(text, used.span, candidates)))
    }

    /// The fix goes into the outermost compound expression, where it serves the later calls too.
    fn library_help(&self, declaration: &str) -> Help {
        let text = format!("it is in the library; declare it after `where`: `{declaration}`");
        let help = Help::from(text);
        let Some(&(_, Some(end))) = self.open.first() else {
            let program = self.input.ast.exprs[self.root].span;
            return help.surround(program, "{ none : ", &format!(" where {declaration} }}"));
        };
        help.replace(end.span, end.addition(declaration))
    }
}
