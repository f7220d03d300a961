//! Puts an [`Index`] together, and binds the names that the checker has not seen.

use rustc_hash::FxHashMap;

use super::{Index, Origin, RecordKey, Symbol, SymbolId, SymbolKind};
use crate::front::syntax::{self, Kind, Lexicon};
use crate::source::{Source, Span};
use crate::support::Arena;

/// How many symbols of one name a search looks at, so that binding takes linear time.
const MAX_HOMONYMS: usize = 256;

const BRACKETS: [(Kind, Kind); 3] = [
    (Kind::OpenParen, Kind::CloseParen),
    (Kind::OpenBracket, Kind::CloseBracket),
    (Kind::OpenBrace, Kind::CloseBrace),
];

pub struct IndexBuilder<'a> {
    source: &'a Source,
    index: Index,
    /// For each token, the position of the innermost `{` around it.
    blocks: Vec<Option<usize>>,
    /// The tokens that the parser has read as the names of types.
    type_names: Vec<bool>,
}

impl<'a> IndexBuilder<'a> {
    pub fn new(source: &'a Source, lexicon: &'static Lexicon) -> Self {
        let mut tokens = Vec::new();
        let mut partners = Vec::new();
        let mut blocks = Vec::new();
        for file in source.files() {
            let mut open = BRACKETS.map(|_| Vec::new());
            for token in syntax::tokens_of(file, lexicon) {
                let position = tokens.len();
                let [_, _, braces] = &open;
                blocks.push(braces.last().copied());
                partners.push(None);
                tokens.push(token);
                for (open, (opening, closing)) in open.iter_mut().zip(BRACKETS) {
                    if token.kind == opening {
                        open.push(position);
                    } else if token.kind == closing
                        && let Some(partner) = open.pop()
                    {
                        partners[position] = Some(partner);
                        partners[partner] = Some(position);
                    }
                }
            }
        }
        let type_names = vec![false; tokens.len()];
        let index = Index {
            symbols: Arena::default(),
            lexicon,
            meanings: vec![None; tokens.len()],
            tokens,
            partners,
            fields: FxHashMap::default(),
            by_name: FxHashMap::default(),
        };
        Self {
            source,
            index,
            blocks,
            type_names,
        }
    }

    /// The position of the token that is just this span.
    fn position(&self, span: Span) -> Option<usize> {
        let position = self
            .index
            .tokens
            .partition_point(|token| token.span.end <= span.start);
        (self.index.tokens.get(position)?.span == span).then_some(position)
    }

    pub fn declare(&mut self, symbol: Symbol) -> SymbolId {
        let name = symbol.definition();
        let id = self.index.symbols.push(symbol);
        if let Some(name) = name {
            self.declare_again(id, name);
        }
        id
    }

    pub fn declare_field(&mut self, record: RecordKey, field: Symbol) {
        let id = self.declare(field);
        self.index.fields.entry(record).or_default().push(id);
    }

    pub fn declare_again(&mut self, id: SymbolId, name: Span) {
        if let Some(position) = self.position(name) {
            self.index.meanings[position] = Some((id, true));
        }
    }

    /// Binds a name to whatever is declared by the name at `declaration`.
    pub fn bind(&mut self, name: Span, declaration: Span) {
        if let Some(id) = self.declared_at(declaration)
            && let Some(position) = self.position(name)
        {
            self.index.meanings[position].get_or_insert((id, false));
        }
    }

    pub fn declared_at(&self, name: Span) -> Option<SymbolId> {
        Some(self.index.meanings[self.position(name)?]?.0)
    }

    pub fn note_type_name(&mut self, name: Span) {
        if let Some(position) = self.position(name) {
            self.type_names[position] = true;
        }
    }

    pub fn symbol(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.index.symbols[id]
    }

    /// The innermost braces around a name. If they are never closed, they run to the end of the
    /// file.
    pub fn block_around(&self, name: Span) -> Span {
        let file = self.source.file(name).span();
        let Some(opening) = self
            .position(name)
            .and_then(|position| self.blocks[position])
        else {
            return file;
        };
        let end = self.index.partners[opening]
            .map_or(file, |closing| self.index.tokens[closing].span.before());
        self.index.tokens[opening].span.to(end)
    }

    /// A span with the blanks after it, where more of the same construct may be about to be typed.
    pub fn with_trailing_space(&self, span: Span) -> Span {
        let tokens = &self.index.tokens;
        let next = tokens.get(tokens.partition_point(|token| token.span.start < span.end));
        let file_end = self.source.file(span).span().end;
        let end = next.map_or(file_end, |token| token.span.start.min(file_end));
        Span { end, ..span }
    }

    /// Where a line can go that must be outside all the declarations of the main file.
    pub fn start_of_code(&self) -> Span {
        let main = self.source.main().span();
        let first = self
            .index
            .tokens
            .first()
            .filter(|token| main.contains(token.span));
        first.map_or(main, |token| token.span).before()
    }

    /// `library` has the functions that the program could use. Those whose names it has taken are
    /// left out.
    pub fn finish(mut self, library: impl IntoIterator<Item = Symbol>) -> Index {
        let index = &mut self.index;
        for (id, symbol) in index.symbols.iter() {
            if symbol.kind != SymbolKind::Field {
                index
                    .by_name
                    .entry(symbol.name.clone())
                    .or_default()
                    .push(id);
            }
        }
        for function in library {
            debug_assert!(matches!(function.origin, Origin::Library(_)));
            let homonyms = index.by_name.entry(function.name.clone()).or_default();
            if homonyms
                .iter()
                .all(|&id| index.symbols[id].kind != SymbolKind::Function)
            {
                homonyms.push(index.symbols.push(function));
            }
        }
        for homonyms in index.by_name.values_mut() {
            homonyms.sort_by_key(|&id| index.symbols[id].scope.map(|scope| scope.start));
        }
        // From left to right, since a field is found through the names before it.
        for position in 0..self.index.tokens.len() {
            if self.index.tokens[position].kind == Kind::Name
                && self.index.meanings[position].is_none()
            {
                self.index.meanings[position] = self.infer(position).map(|id| (id, false));
            }
        }
        self.index
    }

    fn infer(&self, position: usize) -> Option<SymbolId> {
        use SymbolKind::{Function, Parameter, Struct, Type, Variable};
        let index = &self.index;
        let span = index.tokens[position].span;
        let name = self.source.snippet(span);
        let find = |kinds: &[SymbolKind]| self.look_up(name, span.start, kinds);
        match (index.kind_before(position), index.kind_at(position + 1)) {
            (Kind::Dot | Kind::Arrow, _) => {
                let mut fields = index.fields_after(position - 1).iter().copied();
                fields.find(|&field| index.symbols[field].name == name)
            }
            (Kind::Struct, _) => find(&[Struct]),
            _ if self.type_names[position] => find(&[Type]).or_else(|| find(&[Struct])),
            (_, Kind::OpenParen) => find(&[Function]),
            _ => find(&[Variable, Parameter])
                .or_else(|| find(&[Function, Type]))
                .or_else(|| find(&[Struct])),
        }
    }

    /// The innermost symbol of one of these kinds that has this name at `offset`.
    fn look_up(&self, name: &str, offset: u32, kinds: &[SymbolKind]) -> Option<SymbolId> {
        let symbols = &self.index.symbols;
        let homonyms = self.index.by_name.get(name)?;
        let start = |id: SymbolId| symbols[id].scope.map(|scope| scope.start);
        let globals = homonyms.partition_point(|&id| start(id).is_none());
        let started = homonyms.partition_point(|&id| start(id) <= Some(offset));
        let locals = homonyms[globals..started].iter().rev().take(MAX_HOMONYMS);
        let mut candidates = locals
            .chain(homonyms[..globals].iter().take(MAX_HOMONYMS))
            .copied();
        candidates
            .find(|&id| kinds.contains(&symbols[id].kind) && symbols[id].is_visible_at(offset))
    }
}
