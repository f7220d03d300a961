//! Views of a whole document: its symbols, and its colours.

use lsp_types::{
    DocumentSymbol, DocumentSymbolParams, OneOf, SemanticToken, SemanticTokenModifier,
    SemanticTokenType, SemanticTokens, SemanticTokensLegend, SemanticTokensParams, WorkspaceSymbol,
    WorkspaceSymbolParams,
};
use rustc_hash::FxHashMap;

use super::Reply;
use super::positions::Positions;
use super::workspace::{Indexed, Workspace};
use crate::front::index::{Class, Origin, Symbol, SymbolId, SymbolKind};
use crate::source::Span;

/// Deeper functions are left out of the outline, since readers of JSON limit its nesting.
const MAX_OUTLINE_DEPTH: usize = 16;
const MAX_WORKSPACE_SYMBOLS: usize = 1000;

const TOKEN_TYPES: [SemanticTokenType; 11] = [
    SemanticTokenType::VARIABLE,
    SemanticTokenType::PARAMETER,
    SemanticTokenType::FUNCTION,
    SemanticTokenType::STRUCT,
    SemanticTokenType::PROPERTY,
    SemanticTokenType::TYPE,
    SemanticTokenType::KEYWORD,
    SemanticTokenType::NUMBER,
    SemanticTokenType::STRING,
    SemanticTokenType::COMMENT,
    SemanticTokenType::MACRO,
];
const MODIFIERS: [SemanticTokenModifier; 2] = [
    SemanticTokenModifier::DECLARATION,
    SemanticTokenModifier::DEFAULT_LIBRARY,
];

fn kind_of(kind: SymbolKind) -> lsp_types::SymbolKind {
    match kind {
        SymbolKind::Variable | SymbolKind::Parameter => lsp_types::SymbolKind::VARIABLE,
        SymbolKind::Function => lsp_types::SymbolKind::FUNCTION,
        SymbolKind::Struct => lsp_types::SymbolKind::STRUCT,
        SymbolKind::Field => lsp_types::SymbolKind::FIELD,
        SymbolKind::Type => lsp_types::SymbolKind::CLASS,
    }
}

/// Whether a symbol belongs in an outline: all but the variables of functions do.
fn is_listed(symbol: &Symbol) -> bool {
    match symbol.kind {
        SymbolKind::Parameter => false,
        SymbolKind::Variable => symbol.parent.is_none(),
        SymbolKind::Field => symbol.parent.is_some(),
        _ => true,
    }
}

struct Outline<'a> {
    indexed: &'a Indexed,
    positions: Positions<'a>,
    /// The symbols within each, with their names and their extents.
    children: FxHashMap<Option<SymbolId>, Vec<(SymbolId, Span, Span)>>,
}

pub fn document_symbols(
    workspace: &Workspace,
    parameters: DocumentSymbolParams,
) -> Reply<Vec<DocumentSymbol>> {
    let indexed = workspace.indexed(&parameters.text_document.uri)?;
    let mut outline = Outline {
        indexed,
        positions: Positions::new(indexed.file()),
        children: FxHashMap::default(),
    };
    for occurrence in indexed.index.occurrences() {
        let symbol = &indexed.index.symbols[occurrence.symbol];
        if let Origin::Source { name, whole } = symbol.origin
            && name == occurrence.span
            && indexed.file().span().contains(name)
            && is_listed(symbol)
        {
            outline.children.entry(symbol.parent).or_default().push((
                occurrence.symbol,
                name,
                whole,
            ));
        }
    }
    Ok(outline.within(None, 0))
}

impl Outline<'_> {
    fn within(&self, parent: Option<SymbolId>, depth: usize) -> Vec<DocumentSymbol> {
        let mut entries = Vec::new();
        for &(id, name, whole) in self.children.get(&parent).into_iter().flatten() {
            let symbol = &self.indexed.index.symbols[id];
            #[expect(deprecated, reason = "the protocol's type has a field that is")]
            entries.push(DocumentSymbol {
                name: symbol.name.clone(),
                detail: Some(symbol.declaration.clone()),
                kind: kind_of(symbol.kind),
                tags: None,
                deprecated: None,
                range: self.positions.range(whole),
                selection_range: self.positions.range(name),
                children: (depth < MAX_OUTLINE_DEPTH).then(|| self.within(Some(id), depth + 1)),
            });
        }
        entries
    }
}

/// The symbols of the open documents, and of the files before them, whose names have the letters of
/// the query in order.
pub fn workspace_symbols(
    workspace: &Workspace,
    parameters: WorkspaceSymbolParams,
) -> Vec<WorkspaceSymbol> {
    let matches = |name: &str| {
        let mut letters = name.chars();
        parameters
            .query
            .chars()
            .all(|wanted| letters.any(|letter| letter.eq_ignore_ascii_case(&wanted)))
    };
    let mut found = Vec::new();
    for indexed in workspace
        .documents
        .values()
        .filter_map(|document| workspace.indexed(&document.uri).ok())
    {
        let symbols = indexed.index.symbols.items().iter();
        for symbol in symbols
            .filter(|symbol| is_listed(symbol) && matches(&symbol.name))
            .take(MAX_WORKSPACE_SYMBOLS)
        {
            let Some(location) = symbol
                .definition()
                .and_then(|name| workspace.location(&indexed.source, name))
            else {
                continue;
            };
            let entry = WorkspaceSymbol {
                name: symbol.name.clone(),
                kind: kind_of(symbol.kind),
                tags: None,
                container_name: symbol
                    .parent
                    .map(|parent| indexed.index.symbols[parent].name.clone()),
                location: OneOf::Left(location),
                data: None,
            };
            if found.len() < MAX_WORKSPACE_SYMBOLS && !found.contains(&entry) {
                found.push(entry);
            }
        }
    }
    found
}

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: TOKEN_TYPES.to_vec(),
        token_modifiers: MODIFIERS.to_vec(),
    }
}

/// A position in [`TOKEN_TYPES`], and a bit for each of [`MODIFIERS`].
fn colour(indexed: &Indexed, class: Class) -> (u32, u32) {
    let mut modifiers = 0;
    let token_type = match class {
        Class::Name(occurrence) => {
            let symbol = &indexed.index.symbols[occurrence.symbol];
            modifiers =
                u32::from(occurrence.is_declaration) | u32::from(symbol.description.is_some()) << 1;
            match symbol.kind {
                SymbolKind::Variable => SemanticTokenType::VARIABLE,
                SymbolKind::Parameter => SemanticTokenType::PARAMETER,
                SymbolKind::Function => SemanticTokenType::FUNCTION,
                SymbolKind::Struct => SemanticTokenType::STRUCT,
                SymbolKind::Field => SemanticTokenType::PROPERTY,
                SymbolKind::Type => SemanticTokenType::TYPE,
            }
        }
        Class::Keyword => SemanticTokenType::KEYWORD,
        Class::Number => SemanticTokenType::NUMBER,
        Class::String => SemanticTokenType::STRING,
        Class::Comment => SemanticTokenType::COMMENT,
        Class::Directive => SemanticTokenType::MACRO,
    };
    let position = TOKEN_TYPES.iter().position(|known| *known == token_type);
    (
        position.expect("the legend has every type") as u32,
        modifiers,
    )
}

pub fn semantic_tokens(
    workspace: &Workspace,
    parameters: SemanticTokensParams,
) -> Reply<SemanticTokens> {
    let indexed = workspace.indexed(&parameters.text_document.uri)?;
    let file = indexed.file();
    let positions = Positions::new(file);
    let mut data = Vec::new();
    let mut previous = lsp_types::Position::default();
    for (span, class) in indexed.index.classes(file) {
        // A token of the protocol cannot have several lines.
        let mut line_start = span.start as usize;
        for line in file.snippet(span).split('\n') {
            let end = line_start + line.trim_end().len();
            let start = end - line.trim().len();
            line_start += line.len() + 1;
            if start == end {
                continue;
            }
            let range = positions.range(Span::new(start, end));
            let delta_line = range.start.line - previous.line;
            let (token_type, token_modifiers_bitset) = colour(indexed, class);
            data.push(SemanticToken {
                delta_line,
                delta_start: range.start.character
                    - if delta_line == 0 {
                        previous.character
                    } else {
                        0
                    },
                length: range.end.character - range.start.character,
                token_type,
                token_modifiers_bitset,
            });
            previous = range.start;
        }
    }
    Ok(SemanticTokens {
        result_id: None,
        data,
    })
}
