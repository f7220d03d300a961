//! The index of a program in a C-like language.
//!
//! Each language notes its items as it checks them, since they are not kept. All else is read
//! afterwards from the syntax tree and the program, which keep even the nodes of wrong statements.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checker, Rules};
use crate::front::curly::ast::{BaseType, Function, Member, Stmt, Struct, TypeRef};
use crate::front::errors;
use crate::front::index::{IndexBuilder, Origin, RecordKey, Symbol, SymbolId, SymbolKind};
use crate::front::syntax::{Identifier, Lexicon};
use crate::library;
use crate::source::Span;
use crate::support::Id;
use crate::tree::{FunctionId, PlaceKind, RecordId, Type, TypeId, VariableId};

const SHARES_NAME: &str =
    "a global and a local have it, and so the functions that are called may mean either";

/// One item of a file.
pub enum Noted {
    Function(Head),
    /// `typedef result name(parameters);`
    FunctionType(Head),
    Struct(RecordId, Identifier, Vec<Member>),
    Typedef(Member, TypeId),
}

/// One declaration of a function. A type that is `None` is TinyC's `int`.
pub struct Head {
    pub id: FunctionId,
    pub name: Identifier,
    pub result: Option<TypeRef>,
    pub parameters: Vec<(Identifier, Option<TypeRef>)>,
    /// Each clause, from its keyword to the end of its condition.
    pub contract: Vec<Span>,
    pub has_body: bool,
    /// Of its last token.
    pub end: Span,
}

impl Head {
    pub fn new(id: FunctionId, function: &Function, contract: Vec<Span>) -> Self {
        let declaration_end = contract.last().copied().unwrap_or(function.signature);
        Self {
            id,
            name: function.name,
            result: Some(function.result),
            parameters: function
                .parameters
                .iter()
                .map(|member| (member.name, Some(member.ty)))
                .collect(),
            contract,
            has_body: function.body.is_some(),
            end: function.body.map_or(declaration_end, |body| body.end),
        }
    }
}

impl Noted {
    pub fn of_struct(record: RecordId, definition: &Struct) -> Self {
        Self::Struct(
            record,
            definition.name,
            definition.fields.iter().flatten().copied().collect(),
        )
    }
}

struct Indexer<'a, 'b, R: Rules> {
    checker: &'b Checker<'a, R>,
    index: IndexBuilder<'a>,
    /// Each with the scope of its latest parameters.
    functions: FxHashMap<FunctionId, (SymbolId, Span)>,
    structs: FxHashMap<&'a str, SymbolId>,
}

impl<'a, R: Rules> Checker<'a, R> {
    /// Notes an item, if the goal is an index.
    #[inline]
    pub fn note(&mut self, item: impl FnOnce(&Self) -> Noted) {
        if let Some(mut items) = self.noted.take() {
            items.push(item(self));
            self.noted = Some(items);
        }
    }

    /// All that the files declare and use, if the goal is an index.
    pub fn index(&self, lexicon: &'static Lexicon) -> Option<IndexBuilder<'a>> {
        let items = self.noted.as_ref()?;
        let mut indexer = Indexer {
            checker: self,
            index: IndexBuilder::new(self.source, lexicon),
            functions: FxHashMap::default(),
            structs: FxHashMap::default(),
        };
        for item in items {
            match item {
                Noted::Function(head) => indexer.function(head, SymbolKind::Function),
                Noted::FunctionType(head) => indexer.function(head, SymbolKind::Type),
                Noted::Struct(record, name, fields) => indexer.record(*record, *name, fields),
                Noted::Typedef(member, ty) => indexer.typedef(*member, *ty),
            }
        }
        indexer.variables();
        indexer.uses();
        Some(indexer.index)
    }
}

impl<'a, R: Rules> Indexer<'a, '_, R> {
    fn type_text(&self, written: Option<TypeRef>) -> String {
        let text = written.map_or("int", |ty| {
            self.checker.source.snippet(self.checker.ast.types[ty].span)
        });
        errors::excerpt(text).replace(" *", "*")
    }

    /// A name with its type, as the language declares a parameter.
    fn typed_name(&self, name: Span, written: Option<TypeRef>) -> String {
        R::typed_name(self.checker.source.snippet(name), &self.type_text(written))
    }

    fn record_key(&self, mut ty: TypeId) -> Option<RecordKey> {
        loop {
            match self.checker.types()[ty] {
                Type::Pointer(_, target) => ty = target,
                Type::Record(record) => return Some(RecordKey::new(record.index())),
                _ => return None,
            }
        }
    }

    /// A variable, a parameter, a field or a typedef.
    fn member(&self, kind: SymbolKind, name: Span, written: Option<TypeRef>, ty: TypeId) -> Symbol {
        let ty_span = written.map_or(name, |ty| self.checker.ast.types[ty].span);
        let whole = Span {
            start: name.start.min(ty_span.start),
            end: name.end.max(ty_span.end),
        };
        let text = self.checker.source.snippet(name);
        Symbol {
            record: self.record_key(ty),
            ..Symbol::new(
                text,
                kind,
                &self.typed_name(name, written),
                Origin::Source { name, whole },
            )
        }
    }

    fn variable(
        &self,
        kind: SymbolKind,
        id: VariableId,
        name: Span,
        written: Option<TypeRef>,
    ) -> Symbol {
        let variable = &self.checker.build.program.variables[id];
        let mut symbol = self.member(kind, name, written, variable.ty);
        if variable.hides.is_some() {
            symbol.name_is_fixed = Some(SHARES_NAME);
        }
        symbol
    }

    fn function(&mut self, head: &Head, kind: SymbolKind) {
        let checker = self.checker;
        let function = &checker.build.program.functions[head.id];
        let name = head.name.span;
        let whole = head
            .result
            .map_or(name, |ty| checker.ast.types[ty].span)
            .to(head.end);
        let parameters: Vec<_> = head
            .parameters
            .iter()
            .map(|&(name, ty)| self.typed_name(name.span, ty))
            .collect();
        let keyword = if kind == SymbolKind::Type {
            "typedef "
        } else {
            ""
        };
        let declaration = format!(
            "{keyword}{} {}({})",
            self.type_text(head.result),
            checker.text(head.name),
            parameters.join(", ")
        );
        let mut symbol = Symbol::new(
            checker.text(head.name),
            kind,
            &declaration,
            Origin::Source { name, whole },
        );
        symbol.record = self.record_key(function.result);
        if checker.build.program.entry == Some(head.id) {
            symbol.name_is_fixed = Some("the program starts in it");
        } else if function.body.is_none()
            && kind == SymbolKind::Function
            && R::is_external(checker, head.id)
        {
            symbol.name_is_fixed = Some("it is defined outside the program");
            symbol.description =
                library::by_symbol(&function.symbol).map(|function| function.description);
        }

        let id = match self.functions.get(&head.id) {
            None => self.index.declare(symbol),
            Some(&(id, _)) => {
                self.index.declare_again(id, name);
                if head.has_body {
                    let earlier = self.index.symbol(id);
                    earlier.origin = symbol.origin;
                    earlier.declaration = symbol.declaration;
                }
                id
            }
        };
        for &clause in &head.contract {
            let words = checker
                .source
                .snippet(clause)
                .split_whitespace()
                .filter(|&word| word != "@");
            let line = format!("//@{};", Vec::from_iter(words).join(" "));
            let contract = &mut self.index.symbol(id).contract;
            if !contract.contains(&line) {
                contract.push(line);
            }
        }

        let scope = self.index.with_trailing_space(whole);
        if head.has_body || !self.functions.contains_key(&head.id) {
            self.functions.insert(head.id, (id, scope));
        }
        for (&(name, written), &variable) in head.parameters.iter().zip(&function.parameters) {
            let parameter = self.variable(SymbolKind::Parameter, variable, name.span, written);
            self.index.declare(Symbol {
                parent: Some(id),
                scope: Some(scope),
                ..parameter
            });
        }
    }

    fn declare_struct(
        &mut self,
        name: Identifier,
        whole: Span,
        record: Option<RecordId>,
    ) -> SymbolId {
        let text = self.checker.text(name);
        let origin = Origin::Source {
            name: name.span,
            whole,
        };
        let mut symbol = Symbol::new(text, SymbolKind::Struct, &format!("struct {text}"), origin);
        symbol.record = record.map(|record| RecordKey::new(record.index()));
        let id = self.index.declare(symbol);
        self.structs.insert(text, id);
        id
    }

    fn record(&mut self, record: RecordId, name: Identifier, fields: &[Member]) {
        let checker = self.checker;
        let mut whole = name.span;
        if let Some(last) = fields.last() {
            whole.end = last.name.span.end.max(checker.ast.types[last.ty].span.end);
        }
        let id = self.declare_struct(name, whole, Some(record));
        for (member, field) in fields.iter().zip(&checker.types().records[record].fields) {
            let field = self.member(
                SymbolKind::Field,
                member.name.span,
                Some(member.ty),
                field.ty,
            );
            self.index.declare_field(
                RecordKey::new(record.index()),
                Symbol {
                    parent: Some(id),
                    ..field
                },
            );
        }
    }

    fn typedef(&mut self, member: Member, ty: TypeId) {
        let mut symbol = self.member(SymbolKind::Type, member.name.span, Some(member.ty), ty);
        symbol.declaration.insert_str(0, "typedef ");
        self.index.declare(symbol);
    }

    /// The locals, and TinyC's globals.
    fn variables(&mut self) {
        let ast = &self.checker.ast;
        let program = &self.checker.build.program;
        let declared_by = |statement: Stmt<R::Stmt>| match statement {
            Stmt::Own(own) => R::declared_by(own),
            _ => None,
        };
        let mut written_types = FxHashMap::default();
        let mut loops = FxHashMap::default();
        for statement in ast.stmts.items() {
            if let Some(member) = declared_by(statement.kind) {
                written_types.insert(member.name.span, member.ty);
            } else if let Stmt::For(header, _) = statement.kind
                && let Some(member) = header
                    .first
                    .and_then(|first| declared_by(ast.stmts[first].kind))
            {
                loops.insert(member.name.span, statement.span);
            }
        }
        let hidden: FxHashSet<_> = program
            .variables
            .items()
            .iter()
            .filter_map(|variable| variable.hides)
            .collect();
        for (id, variable) in program.variables.iter() {
            let name = variable.span;
            // Some variables are the checker's own, and parameters have been declared.
            if name == Span::default()
                || self.checker.source.snippet(name) != variable.name
                || self.index.declared_at(name).is_some()
            {
                continue;
            }
            let mut symbol = self.variable(
                SymbolKind::Variable,
                id,
                name,
                written_types.get(&name).copied(),
            );
            if hidden.contains(&id) {
                symbol.name_is_fixed = Some(SHARES_NAME);
            }
            if let Some(owner) = variable.owner {
                let function = self.functions.get(&owner);
                let mut end = self.index.block_around(name).end;
                for limit in [
                    function.map(|&(_, scope)| scope),
                    loops
                        .get(&name)
                        .map(|&span| self.index.with_trailing_space(span)),
                ]
                .into_iter()
                .flatten()
                {
                    end = end.min(limit.end);
                }
                symbol.parent = function.map(|&(id, _)| id);
                symbol.scope = Some(Span {
                    start: name.end,
                    end,
                });
            }
            self.index.declare(symbol);
        }
    }

    fn uses(&mut self) {
        let program = &self.checker.build.program;
        for place in program.places.items() {
            if let PlaceKind::Variable(variable) = place.kind
                && self.checker.source.snippet(place.span) == program.variables[variable].name
            {
                self.index
                    .bind(place.span, program.variables[variable].span);
            }
        }
        for ty in self.checker.ast.types.items() {
            match ty.kind.base.kind {
                BaseType::Alias(name) => self.index.note_type_name(name.span),
                BaseType::Struct(name) => {
                    self.index.note_type_name(name.span);
                    // In C0, to mention a struct is to declare it.
                    if !R::RECORD_PREFIX.is_empty()
                        && !self.structs.contains_key(self.checker.text(name))
                    {
                        self.declare_struct(name, name.span, None);
                    }
                }
                _ => {}
            }
        }
    }
}
