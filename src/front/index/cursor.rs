//! Questions about one place in the text, and the classes of tokens.

use rustc_hash::FxHashSet;

use super::{Index, Occurrence, RecordKey, SymbolId, SymbolKind};
use crate::front::syntax::Kind;
use crate::source::{SourceFile, Span};

/// A bound on the links of a chain such as `a[i][j]` that are followed back to its name.
const MAX_LINKS: usize = 256;

/// What may be typed at a place.
pub enum Expected {
    /// It is in a comment, a literal or the like.
    Nothing,
    /// It is after `#use <`.
    Library,
    /// One of these fields or structs.
    OneOf(Vec<SymbolId>),
    /// One of these symbols, or a keyword.
    Anything(Vec<SymbolId>),
}

/// What some text is, for colouring it.
#[derive(Clone, Copy)]
pub enum Class {
    Name(Occurrence),
    Keyword,
    Number,
    /// Also a character.
    String,
    Comment,
    /// A `#` line, or a bracket of an annotation.
    Directive,
}

impl Index {
    pub(super) fn kind_at(&self, position: usize) -> Kind {
        self.tokens
            .get(position)
            .map_or(Kind::EndOfFile, |token| token.kind)
    }

    pub(super) fn kind_before(&self, position: usize) -> Kind {
        self.kind_at(position.wrapping_sub(1))
    }

    /// How many tokens start before `offset`.
    fn count_before(&self, offset: u32) -> usize {
        self.tokens
            .partition_point(|token| token.span.start < offset)
    }

    /// The name that the cursor is in, or just after.
    pub fn occurrence_at(&self, offset: u32) -> Option<Occurrence> {
        let next = self.count_before(offset + 1);
        let mut near = (next.saturating_sub(2)..next)
            .rev()
            .filter_map(|position| self.occurrence(position));
        near.find(|occurrence| offset <= occurrence.span.end)
    }

    /// The fields that may follow the `.` or `->` at this position.
    pub(super) fn fields_after(&self, operator: usize) -> &[SymbolId] {
        let record = operator
            .checked_sub(1)
            .and_then(|last| self.record_of(last));
        record
            .and_then(|record| self.fields.get(&record))
            .map_or(&[], Vec::as_slice)
    }

    /// The record that the operand which ends at this position leads to. Indexing and dereferencing
    /// do not change that, so only a name or a type need be found.
    fn record_of(&self, mut last: usize) -> Option<RecordKey> {
        for _ in 0..MAX_LINKS {
            last = match self.kind_at(last) {
                Kind::Name => return self.symbols[self.meanings[last]?.0].record,
                Kind::CloseBracket => self.partners[last]?.checked_sub(1)?,
                Kind::CloseParen => {
                    let opening = self.partners[last]?;
                    match self.kind_before(opening) {
                        Kind::Name => opening - 1,
                        _ => self.first_type_in(opening + 1..last).unwrap_or(last - 1),
                    }
                }
                // The value of a compound expression of PREV is before its `where`, if it has one.
                Kind::CloseBrace => {
                    let opening = self.partners[last]?;
                    let mut position = opening + 1;
                    while position < last.min(opening + MAX_LINKS)
                        && self.kind_at(position) != Kind::Where
                    {
                        position = self.partners[position].unwrap_or(position).max(position) + 1;
                    }
                    position.min(last) - 1
                }
                _ => return None,
            };
        }
        None
    }

    /// The type of a cast or an allocation, which outweighs the names beside it.
    fn first_type_in(&self, positions: std::ops::Range<usize>) -> Option<usize> {
        positions.take(MAX_LINKS).find(|&position| {
            self.meanings[position].is_some_and(|(id, _)| {
                matches!(self.symbols[id].kind, SymbolKind::Struct | SymbolKind::Type)
            })
        })
    }

    pub fn expected_at(&self, file: &SourceFile, offset: u32) -> Expected {
        let cursor = Span {
            start: offset,
            end: offset,
        };
        let mut count = self.count_before(offset);
        let previous = count.checked_sub(1).map(|position| self.tokens[position]);
        match previous.filter(|token| file.span().contains(token.span)) {
            Some(token) if offset <= token.span.end => match token.kind {
                Kind::Directive => {
                    let typed = file.snippet(token.span.to(cursor));
                    let is_library =
                        typed.starts_with("#use") && typed.contains('<') && !typed.contains('>');
                    return if is_library {
                        Expected::Library
                    } else {
                        Expected::Nothing
                    };
                }
                Kind::Number | Kind::Character | Kind::StringLiteral | Kind::Invalid => {
                    return Expected::Nothing;
                }
                // The word that is being typed does not count.
                kind if kind == Kind::Name || kind.is_keyword() => count -= 1,
                _ => {}
            },
            token => {
                let start = token.map_or(file.span().before(), |token| token.span.after());
                if ends_in_comment(file.snippet(start.to(cursor))) {
                    return Expected::Nothing;
                }
            }
        }
        match self.kind_before(count) {
            Kind::Dot | Kind::Arrow => Expected::OneOf(self.fields_after(count - 1).to_vec()),
            Kind::Struct => {
                Expected::OneOf(self.visible_at(offset, |kind| kind == SymbolKind::Struct))
            }
            _ => {
                // Only L3 names a struct without the keyword, and only C0 has typedefs.
                let needs_keyword = self.lexicon.has(Kind::Typedef);
                Expected::Anything(
                    self.visible_at(offset, |kind| kind != SymbolKind::Struct || !needs_keyword),
                )
            }
        }
    }

    /// Without fields, and without the symbols that others hide. The innermost are first.
    fn visible_at(&self, offset: u32, is_wanted: impl Fn(SymbolKind) -> bool) -> Vec<SymbolId> {
        let mut visible = Vec::new();
        for (id, symbol) in self.symbols.iter() {
            if symbol.kind != SymbolKind::Field
                && is_wanted(symbol.kind)
                && symbol.is_visible_at(offset)
            {
                visible.push(id);
            }
        }
        visible
            .sort_by_key(|&id| std::cmp::Reverse(self.symbols[id].scope.map(|scope| scope.start)));
        let mut seen = FxHashSet::default();
        visible.retain(|&id| {
            seen.insert((
                &self.symbols[id].name,
                self.symbols[id].kind == SymbolKind::Function,
            ))
        });
        visible
    }

    /// The function whose arguments the cursor is among, and how many arguments are before it.
    pub fn call_at(&self, offset: u32) -> Option<(SymbolId, u32)> {
        let mut commas = 0;
        let mut position = self.count_before(offset);
        loop {
            position = position.checked_sub(1)?;
            match self.tokens[position].kind {
                Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace => {
                    position = self.partners[position]?
                }
                Kind::Semicolon | Kind::OpenBrace => return None,
                Kind::Comma => commas += 1,
                Kind::OpenParen => match self.occurrence(position.checked_sub(1)?) {
                    Some(callee) if self.symbols[callee.symbol].kind == SymbolKind::Function => {
                        return (!callee.is_declaration).then_some((callee.symbol, commas));
                    }
                    _ => commas = 0,
                },
                _ => {}
            }
        }
    }

    /// All of a file that has a class, in order. A span may have several lines, and blanks at its
    /// ends.
    pub fn classes(&self, file: &SourceFile) -> Vec<(Span, Class)> {
        let whole = file.span();
        let positions = self.count_before(whole.start)..self.count_before(whole.end);
        let mut classes = Vec::new();
        let mut gap = whole.before();
        for position in positions {
            let token = self.tokens[position];
            // Whatever is between two tokens and is not blank is a comment.
            classes.push((gap.to(token.span.before()), Class::Comment));
            gap = token.span.after();
            let class = match token.kind {
                Kind::Name => self.occurrence(position).map(Class::Name),
                Kind::Number => Some(Class::Number),
                Kind::Character | Kind::StringLiteral => Some(Class::String),
                Kind::Directive | Kind::OpenAnnotation | Kind::CloseAnnotation => {
                    Some(Class::Directive)
                }
                Kind::Result | Kind::Length | Kind::HasTag => Some(Class::Keyword),
                kind => kind.is_keyword().then_some(Class::Keyword),
            };
            classes.extend(class.map(|class| (token.span, class)));
        }
        classes.push((gap.to(whole), Class::Comment));
        classes
    }
}

/// Whether text that has only blanks and comments stops inside a comment.
fn ends_in_comment(gap: &str) -> bool {
    let last_line = gap.rsplit('\n').next().unwrap_or(gap).trim();
    gap.matches("/*").count() > gap.matches("*/").count()
        || !(last_line.is_empty() || last_line.ends_with("*/"))
}
