//! Binds each use of a name to its declaration. Types, functions and variables share one name space, and a name is
//! visible in the whole of its scope.

use super::Input;
use super::ast::{Decl, DeclRef, Event, Role, UseRef};
use crate::front::errors;
use crate::front::scopes::{Scope, Scopes};
use crate::front::syntax::Identifier;
use crate::library::Library;
use crate::source::Diagnostic;
use crate::support::Arena;

/// A use that is bound has a declaration of the right kind. One that is not has been reported.
pub(super) type Bindings = Arena<UseRef, Option<DeclRef>>;

pub(super) fn resolve(input: Input) -> Bindings {
    let mut bindings = Arena::filled(input.ast.uses.len(), None);
    let (mut scopes, mut open) = (Scopes::default(), Vec::new());
    let mut doubtful = input.ast.doubtful.clone();
    for event in input
        .ast
        .events
        .iter()
        .take_while(|_| !input.diagnostics.is_full())
    {
        match *event {
            Event::OpenScope(ref declarations) => {
                open.push(open_scope(input, &mut scopes, declarations))
            }
            Event::CloseScope => scopes.close(open.pop().expect("the parser balances its scopes")),
            Event::Use(used, role) => {
                let name = input.ast.uses[used];
                bindings[used] = scopes
                    .get(name.name)
                    .filter(|&found| role_of(input, found) == role);
                if bindings[used].is_none() && doubtful.insert(name.name) {
                    input.diagnostics.push(unbound(input, &scopes, name, role));
                }
            }
        }
    }
    bindings
}

fn open_scope(input: Input, scopes: &mut Scopes<DeclRef>, declarations: &[DeclRef]) -> Scope {
    let scope = scopes.open();
    for &declaration in declarations {
        let Identifier { name, span } = input.ast.decls[declaration].1;
        match scopes
            .get_within(name, scope)
            .map(|first| input.ast.decls[first].1.span)
        {
            Some(first) => input.diagnostics.push(errors::duplicate(
                "the name",
                input.names.text(name),
                span,
                first,
            )),
            None => scopes.bind(name, declaration),
        }
    }
    scope
}

fn role_of(input: Input, declaration: DeclRef) -> Role {
    match input.ast.decls[declaration].0 {
        Decl::Type(_) => Role::Type,
        Decl::Variable(_) => Role::Variable,
        Decl::Function { .. } => Role::Function,
    }
}

fn noun(role: Role) -> &'static str {
    match role {
        Role::Variable => "variable",
        Role::Function => "function",
        Role::Type => "type",
    }
}

fn unbound(
    input: Input,
    scopes: &Scopes<DeclRef>,
    Identifier { name, span }: Identifier,
    role: Role,
) -> Diagnostic {
    let text = input.names.text(name);
    if let Some(found) = scopes.get(name) {
        let message = format!(
            "`{text}` is a {}, not a {}",
            noun(role_of(input, found)),
            noun(role)
        );
        return Diagnostic::error(span, message)
            .related(input.ast.decls[found].1.span, "declared here");
    }
    let library = Library::Prev.by_name(text).map(|function| {
        let declaration = function.native_declaration();
        format!("it is in the library; declare it after `where`: `{declaration}`").into()
    });
    let candidates = scopes
        .iter()
        .filter(|&(_, found)| role_of(input, found) == role)
        .map(|(name, _)| input.names.text(name));
    let help = library
        .or_else(|| errors::did_you_mean(text, span, candidates.chain(input.names.keywords())));
    errors::undeclared(noun(role), text, span).maybe_help(help)
}
