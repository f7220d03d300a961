//! The index of a PREV program, from its declarations, the bindings of its names and its types.

use rustc_hash::FxHashMap;

use super::ast::{
    Decl, DeclKind, DeclRef, Expr, Function, Member, Role, ScopeEvent, TypeExpr, TypeRef,
};
use super::bindings::Bindings;
use super::types::{Shape, TypeGraph};
use super::{Input, LEXICON};
use crate::front::index::{Index, IndexBuilder, Origin, RecordKey, Symbol, SymbolId, SymbolKind};
use crate::library::Library;
use crate::source::{Edit, Source, Span};
use crate::support::Id;

/// A type may lead back to itself through arrays and pointers, with no record on the way.
const MAX_INDIRECTIONS: usize = 64;

struct Indexer<'a> {
    input: Input<'a>,
    types: &'a TypeGraph<'a>,
    index: IndexBuilder<'a>,
}

pub(super) fn index(
    source: &Source,
    input: Input,
    bindings: &Bindings,
    types: &TypeGraph,
) -> Index {
    let ast = input.ast;
    let mut indexer = Indexer {
        input,
        types,
        index: IndexBuilder::new(source, &LEXICON),
    };
    let symbols: Vec<_> = ast
        .decls
        .items()
        .iter()
        .map(|declaration| indexer.declare(declaration))
        .collect();
    indexer.nest(&symbols);
    indexer.components(&symbols);

    let mut index = indexer.index;
    for (used, declaration) in bindings.iter() {
        if let Some(declaration) = *declaration {
            index.bind(ast.uses[used].span, ast.decls[declaration].name.span);
        }
    }
    for event in &ast.events {
        if let ScopeEvent::Use(used, Role::Type) = *event {
            index.note_type_name(ast.uses[used].span);
        }
    }
    let outermost = match ast.events.first() {
        Some(&ScopeEvent::Open(_, end)) => end,
        _ => None,
    };
    index.finish(Library::Prev.functions().map(|function| {
        let import = outermost.map(|end| Edit {
            span: end.span,
            replacement: end.addition(&function.native_declaration()),
        });
        Symbol::of_library(function, import)
    }))
}

/// A record is known by the name of its first component.
fn key_of(components: &[Member]) -> Option<RecordKey> {
    Some(RecordKey::new(components.first()?.name.span.start as usize))
}

impl Indexer<'_> {
    fn record_key(&self, mut ty: TypeRef) -> Option<RecordKey> {
        for _ in 0..MAX_INDIRECTIONS {
            match self.types.shape(ty) {
                Shape::Pointer(part) | Shape::Array(part, _) => ty = part,
                Shape::Record(components) => return key_of(components),
                _ => break,
            }
        }
        None
    }

    fn typed_name(&self, Member { name, ty }: Member) -> String {
        format!(
            "{} : {}",
            self.input.names.text(name.name),
            self.types.spell(ty)
        )
    }

    fn member(&self, kind: SymbolKind, keyword: &str, member: Member) -> Symbol {
        let name = member.name.span;
        let whole = name.to(self.input.ast.types[member.ty].span);
        let declaration = format!("{keyword}{}", self.typed_name(member));
        Symbol {
            record: self.record_key(member.ty),
            ..Symbol::new(
                self.input.names.text(member.name.name),
                kind,
                &declaration,
                Origin::Source { name, whole },
            )
        }
    }

    fn parameter(&self, parameter: DeclRef) -> Option<Member> {
        match self.input.ast.decls[parameter] {
            Decl {
                name,
                kind: DeclKind::Variable(ty),
            } => Some(Member { name, ty }),
            _ => None,
        }
    }

    fn declare(&mut self, &Decl { name, ref kind }: &Decl) -> SymbolId {
        let mut symbol = match *kind {
            DeclKind::Type(ty) => self.member(SymbolKind::Type, "typ ", Member { name, ty }),
            DeclKind::Variable(ty) => {
                self.member(SymbolKind::Variable, "var ", Member { name, ty })
            }
            DeclKind::Function(ref function) => self.function(name.span, function),
        };
        symbol.scope = Some(self.index.block_around(name.span));
        self.index.declare(symbol)
    }

    /// From a function's name to its end.
    fn extent(&self, name: Span, function: &Function) -> Span {
        let ast = self.input.ast;
        let head = name.to(ast.types[function.result].span);
        function.body.map_or(head, |body| Span {
            end: head.end.max(ast.exprs[body].span.end),
            ..head
        })
    }

    fn function(&self, name: Span, function: &Function) -> Symbol {
        let text = &self.input.text[name.range()];
        let parameters = function
            .parameters
            .iter()
            .filter_map(|&parameter| self.parameter(parameter));
        let parameters: Vec<_> = parameters.map(|member| self.typed_name(member)).collect();
        let declaration = format!(
            "fun {text}({}) : {}",
            parameters.join(", "),
            self.types.spell(function.result)
        );
        let origin = Origin::Source {
            name,
            whole: self.extent(name, function),
        };
        let mut symbol = Symbol::new(text, SymbolKind::Function, &declaration, origin);
        symbol.record = self.record_key(function.result);
        if function.body.is_none() {
            symbol.name_is_fixed = Some("it is defined outside the program");
            symbol.description = Library::Prev
                .by_name(text)
                .map(|function| function.description);
        }
        symbol
    }

    /// Gives each function its parameters, and the declarations of its body.
    fn nest(&mut self, symbols: &[SymbolId]) {
        let ast = self.input.ast;
        for (id, declaration) in ast.decls.iter() {
            let DeclKind::Function(function) = &declaration.kind else {
                continue;
            };
            let parent = Some(symbols[id.index()]);
            let whole = self
                .index
                .with_trailing_space(self.extent(declaration.name.span, function));
            let scope = ast.types[function.result].span.after().to(whole);
            for &parameter in &function.parameters {
                let symbol = self.index.symbol(symbols[parameter.index()]);
                symbol.kind = SymbolKind::Parameter;
                symbol.declaration.drain(.."var ".len());
                symbol.scope = Some(scope);
                symbol.parent = parent;
            }
            if let Some(body) = function.body
                && let Expr::Compound(compound) = &ast.exprs[body].kind
            {
                for &inner in &compound.declarations {
                    self.index.symbol(symbols[inner.index()]).parent = parent;
                }
            }
        }
    }

    fn components(&mut self, symbols: &[SymbolId]) {
        let ast = self.input.ast;
        let mut owners = FxHashMap::default();
        for (id, declaration) in ast.decls.iter() {
            if let DeclKind::Type(ty) | DeclKind::Variable(ty) = declaration.kind {
                owners.insert(ty, symbols[id.index()]);
            }
        }
        for (id, ty) in ast.types.iter() {
            if let TypeExpr::Record(components) = &ty.kind
                && let Some(key) = key_of(components)
            {
                for &component in components {
                    let field = self.member(SymbolKind::Field, "", component);
                    self.index.declare_field(
                        key,
                        Symbol {
                            parent: owners.get(&id).copied(),
                            ..field
                        },
                    );
                }
            }
        }
    }
}
